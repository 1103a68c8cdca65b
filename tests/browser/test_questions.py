from playwright.sync_api import expect

QUESTION = "Which value of 'status' means death"


def test_a_question_follows_the_results_until_it_is_answered(app, trials):
    app.open("Data").upload(trials / "bladder1" / "bladder1.csv").click("Check the variables")
    green = app.main.get_by_test_id("stAlertContentSuccess")
    assert QUESTION in app.text() and "death: 2 events" not in app.text()
    expect(green).to_have_count(0)

    app.click("Go to Impute without answering").fill("Imputations", 3).click("Impute")
    assert f"Unanswered question: {QUESTION}" in app.go("Results").text()

    app.go("Variables").click("2")
    expect(green).to_contain_text("death: 2 events")
    app.click("Confirm and go to Impute").click("Impute")
    assert QUESTION not in app.go("Results").text()
