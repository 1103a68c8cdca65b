import re

import pytest


def test_a_reviewer_sees_why_data_is_missing_and_checks_the_imputation(app):
    app.open().click("Impute this example").go("Missingness")
    assert [trace["type"] for trace in app.plots()[0]].count("heatmap") == 2
    dropped_out = re.search(r"Control\s+\d+\s+\d+ \(\d+%\)\s+\d+ \((\d+)%\)", app.text())[1]
    control, _ = app.click("Time to dropout").plots()[0]
    assert 100 * control["y"][-1] == pytest.approx(int(dropped_out), abs=0.5)
    text = app.click("Predictors of dropout").text()
    assert "Earlier outcomes predict dropout" in text and "missing not at random" in text

    app.go("Diagnostics").choose("Outcome", "Continuous")
    assert {trace["name"] for trace in app.plots()[0] if trace["type"] == "box"} == {"Observed", "Imputed"}
    assert "Imputation 5" in [trace["name"] for trace in app.click("One subject").plots()[0]]
    text = app.click("Self-check").click("Run the self-check").text()
    assert "predicts the hidden data well" in text and "Inside their 95% predictive interval" in text
    assert sum(app.plots()[0][0]["y"]) == pytest.approx(1)
