from playwright.sync_api import expect

from mixedmi.ui.learn.catalogue import LESSONS

A_CONTROL = {
    "mechanisms": "MNAR",
    "methods": "MCAR",
    "algorithm": "Many futures",
    "rubin": "1",
    "censoring": "Not at all",
    "mnar": "Jump to reference",
    "estimands": "Rescue medication",
}


def test_a_student_predicts_sees_and_moves_a_control_in_every_lesson(app):
    app.open("Learn")
    conclusion = app.main.locator(".st-key-conclusion")
    for address, lesson in LESSONS.items():
        if address != "mechanisms":
            app.click(f"Next lesson: {lesson.name}")
        assert app.page.url.endswith(f"/Learn?lesson={address}")
        assert lesson.question in app.text() and not app.main.locator(".js-plotly-plot").count()
        app.click(lesson.answers[lesson.right])
        assert "You were right" in app.text()
        picture, concluded = app.plots(), conclusion.inner_text()
        assert len(concluded.strip().splitlines()) == 2
        app.click(A_CONTROL[address])
        expect(conclusion).not_to_have_text(concluded, use_inner_text=True)
        assert app.plots() != picture

    app.open("Learn?lesson=rubin")
    assert LESSONS["rubin"].question in app.text()
