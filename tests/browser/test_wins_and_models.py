import tomllib

import pytest

import mixedmi
from mixedmi.output.project import open_project


def test_a_win_ratio_a_model_and_a_second_opinion_reach_the_report(app):
    app.open().click("Impute this example").go("Plan").unfold("Win ratio")
    app.choose("Start a hierarchy with", "Recurrent events (Y2): a lower count wins")
    app.choose("Add a tier", "a later event wins").click("Up", nth=1)
    app.choose("Add a tier", "Continuous outcome (Y3): a lower value wins").fill("By at least", 0.25, nth=1)
    app.go("Impute").click("Impute").go("Results").click("Hierarchy")
    wins, _, losses = app.plots()[0]
    assert "3. Continuous outcome (Y3) at Month 12 (a lower value wins, by at least 0.25)" in app.text()

    app.unfold("Your own model").choose("Response", "Continuous").choose("Interactions", "arm × x")
    app.click("Fit the model")
    assert "MI pools 50 fits of 500 subjects by Rubin's rules; none failed." in app.text()
    assert "and all agree" in app.click("Get a second opinion").text()

    assert "stale" not in app.go("Download").text()
    report = app.download("Report")[1].decode()
    assert all(text in report for text in ("Still tied", "arm: Treatment v Control × x", "and all agree"))
    settings = tomllib.loads(app.download("Analysis file")[1].decode())
    assert [tier["outcome"] for tier in settings["derived"][0]["tiers"]] == [
        "event",
        "recurrent",
        "continuous",
    ]
    assert settings["models"][0]["interactions"] == [["arm", "x"]]
    again = mixedmi.run(*open_project(app.download("Project")[1])).estimates
    net = again.query("estimand == 'net_benefit' and method == 'mi'")["estimate"].item()
    assert wins["x"][3] - losses["x"][3] == pytest.approx(net)
