import io
import zipfile

from playwright.sync_api import expect


def test_a_cancelled_study_a_download_and_on_to_the_results(app):
    app.open("Simulation")
    names = {trace["name"] for trace in app.plots()[0]}
    assert {f"{method}, Control" for method in ("Truth", "Naive", "MMRM", "MI")} <= names

    app.choose("Methods", "One imputation")
    assert "One imputation, Control" in {trace["name"] for trace in app.plots()[0]}

    app.main.get_by_role("button", name="Run the study").click()
    app.main.get_by_role("button", name="Cancel").click()
    expect(app.main.get_by_text("Cancelled.")).to_be_visible()

    app.idle().fill("Trials", 10).click("Run the study")
    expect(app.main.locator(".js-plotly-plot")).to_have_count(2)
    assert {trace["name"] for trace in app.idle().plots()[1]} >= {"No censoring", "One imputation", "MI"}

    _, content = app.download("Download this trial")
    assert len(zipfile.ZipFile(io.BytesIO(content)).read("subjects.csv").splitlines()) == 1 + 500

    app.click("Analyse this trial")
    expect(app.main.locator("h1")).to_have_text("Results")
    assert app.idle().plots()
