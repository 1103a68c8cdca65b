from playwright.sync_api import expect

from tests.data.guess.layouts import SCORES, subjects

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


def test_a_narrow_window_shows_long_answers_whole_and_the_verdict_at_full_width(app, tmp_path):
    columns = {f"throat_pain_in_recovery{n}": SCORES[:, n - 1] for n in (1, 2, 3)}
    subjects(**columns).to_csv(tmp_path / "wide.csv", index=False)
    app.page.set_viewport_size({"width": 800, "height": 900})
    app.open("Data").upload(tmp_path / "wide.csv").click("Check the variables")
    answer = app.main.locator("button:visible p").filter(has_text="as visits, with").first
    assert answer.evaluate("text => text.offsetHeight > 1.5 * parseFloat(getComputedStyle(text).lineHeight)")
    assert app.main.locator(".st-key-verdict").bounding_box()["width"] > 450
