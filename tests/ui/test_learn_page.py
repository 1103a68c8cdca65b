from mixedmi.simulation import simulate
from mixedmi.ui.state import Workspace
from tests.ui.pages import imputed_workspace, open_page, page_text, settle


def press(app, label):
    return settle(next(button for button in app.button if button.label == label).click().run())


def on_own_trial(work):
    work.slot("learn")["lesson"] = "algorithm"
    work.slot("lesson algorithm").update(prediction=None, source="My own trial")
    return open_page("Learn", work)


def test_a_wrong_prediction_is_corrected_and_can_be_asked_again():
    app = press(open_page("Learn"), "Too high")
    assert "Not quite" in page_text(app) and "**Too low.**" in page_text(app)
    assert "Too low." not in page_text(press(app, "Ask again"))


def test_the_steps_go_through_the_users_own_trial():
    simulated = simulate(subjects=150)
    app = on_own_trial(imputed_workspace(simulated.tables(), simulated.spec.updated(imputation={"m": 3})))
    assert "Step 1 of" in page_text(app) and "Who is fitted" in page_text(app)
    assert "Step 2 of" in page_text(press(app, "Next step"))
    assert "Imputation 2 of 3" in page_text(press(app, "Another future"))


def test_without_a_trial_the_lesson_says_where_to_start():
    app = on_own_trial(Workspace())
    assert app.info and "Step 1 of" not in page_text(app)
