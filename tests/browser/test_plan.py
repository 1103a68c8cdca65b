"""The Plan page on the CDISC pilot: from what ADSL suggests to the estimand in the report."""


def test_a_plan_is_made_by_point_and_click_and_reaches_the_results(app, trials):
    files = [trials / "cdisc-pilot" / f"{name}.xpt" for name in ("adsl", "adadas")]
    app.open("Data").upload(*files).click("Check the variables").go("Plan")
    assert "144 subjects with EOSSTT = DISCONTINUED" in app.text() and "DCSREAS" in app.text()
    app.click("Regardless of stopping treatment").choose("What is missing after it", "Retrieved dropouts")
    assert "Off treatment, observed" in app.text() and len(app.plots()) == 1
    app.click("Responder").choose("When", "Its change from baseline").fill("Limit", "0")
    sentence = (
        "The risk difference in Change in Adas-Cog(11) Subscore ≤ 0 at Week 24, comparing Xanomeline High "
        "Dose and "
        "Xanomeline Low Dose with Placebo, in all 254 subjects, regardless of stopping treatment."
    )
    assert sentence in app.text()
    app.go("Impute").click("Impute").go("Sensitivity").click("Hypothetical")
    assert "the effect had everyone stayed on treatment" in app.text()
    assert sentence in app.go("Download").download("Report")[1].decode()
