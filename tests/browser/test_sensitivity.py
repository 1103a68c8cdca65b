import tomllib

from playwright.sync_api import expect


def test_scenarios_a_tipping_map_and_the_bootstrap_reach_the_analysis_file(app):
    app.open().click("Impute this example").go("Sensitivity")
    app.choose("Outcome", "Continuous").click("Jump to reference")
    app.click("Build your own").fill("Delta: values shifted by", 0.3)
    assert "with their values 0.3 higher" in app.text()
    estimates = {trace["name"]: trace["x"][0] for trace in app.click("Save the scenario").plots()[0]}
    assert list(estimates) == ["Naive", "MMRM", "Missing at random", "Jump to reference", "Scenario 1"]
    assert estimates["Missing at random"] < estimates["Scenario 1"] < 0

    app.click("Tipping point").click("Both").click("Find the tipping point")
    assert "It stops being significant if" in app.text()
    assert {"heatmap", "contour"} <= {trace["type"] for trace in app.plots()[0]}

    app.click("Bootstrap").fill("Bootstrap samples", 10_000)
    app.main.get_by_role("button", name="Run the bootstrap").click()
    app.main.get_by_role("button", name="Cancel").click()
    expect(app.main.get_by_text("Cancelled.")).to_be_visible()
    app.idle().fill("Bootstrap samples", 20).click("Run the bootstrap")
    assert "The main results use the bootstrap: 20 samples" in app.text()

    assert "stale" not in app.go("Download").text()
    settings = tomllib.loads(app.download("Analysis file")[1].decode())
    assert settings["sensitivity"]["scenarios"][1]["assumptions"][0]["delta"] == 0.3
    assert settings["sensitivity"]["tipping_points"][0]["vary"] == "both"
    assert settings["analysis"]["inference"] == "bootstrap"
