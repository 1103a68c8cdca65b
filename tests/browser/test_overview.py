from xml.etree import ElementTree

from playwright.sync_api import expect

import mixedmi
from mixedmi.simulation import simulate


def test_the_overview_asks_for_more_imputations_and_takes_the_stress_test_in_one_press(app):
    (forest,) = app.open().click("Impute this example").plots()
    assert len(forest) == 2 + 2 + 3 + 2 and "More imputations are needed" in app.idle().text()
    app.click("Add the stress test")
    expect(app.main.get_by_text("Tips at", exact=True)).to_have_count(4)

    app.click("Use 100 imputations")
    expect(app.main.get_by_text("MI pools 100 imputations")).to_be_visible()
    assert "More imputations are needed" not in app.idle().text()
    expect(app.main.get_by_text("Tips at", exact=True)).to_have_count(4)
    assert sum(line["name"] == "Treatment, Copy ref." for line in app.plots()[0]) == 4
    simulated = simulate()
    results = mixedmi.run(simulated.spec.updated(imputation={"m": 100}), simulated.tables())
    found, shown = mixedmi.overview(results, stress=True), app.idle().text()
    said = [found.conclusion, *(part for finding in found.findings for part in finding.parts)]
    assert [text for text in said if text not in shown] == []

    name, picture = app.download("SVG")
    assert name == "overview.svg" and "by Rubin's rules" in " ".join(
        ElementTree.fromstring(picture).itertext()
    )
    assert b"Under copy reference" in app.go("Download").download("Report")[1]
