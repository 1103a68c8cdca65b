import re
from xml.etree import ElementTree

from playwright.sync_api import expect

import mixedmi
from mixedmi.output.project import open_project

# Pairs of a figure's texts that overlap, and texts that leave it.
CLASHES = """plot => {
  const texts = [...plot.querySelectorAll(".annotation-text, .textpoint text, [class$=tick] text")];
  const boxes = texts.map(text => [text.textContent, text.getBoundingClientRect()]).filter(([text]) => text);
  const whole = plot.getBoundingClientRect(), slack = 4;
  const meet = (a, b) => Math.min(a.right, b.right) > Math.max(a.left, b.left)
    && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > slack;
  return boxes.flatMap(([text, box], at) => [
    ...boxes.slice(0, at).filter(([, other]) => meet(box, other)).map(([other]) => `${text} | ${other}`),
    ...(box.left < whole.left - 1 || box.right > whole.right + 1 ? [text] : []),
  ]);
}"""


def test_the_pilots_overview_answers_at_a_glance_and_is_legible_in_a_narrow_dark_window(new_app, trials):
    app = new_app(theme="dark")
    app.page.set_viewport_size({"width": 800, "height": 900})
    app.open("Data").upload(*sorted((trials / "cdisc-pilot").glob("*.xpt"))).click("Check the variables")
    app.click("Confirm and go to Impute").fill("Imputations", 10).click("Impute").go("Results")
    (forest,) = app.plots()
    text = app.text()
    assert len(forest) == 2 * (3 + 4 + 2 + 2)  # two doses; the adverse events have two ratios
    assert "51% v 24% missing" in text  # of ADAS-Cog: 43 of 84 on the high dose, and 21 of 86 on placebo
    assert "2.38 (1.12, 5.04)" in text and "Most of that gap comes from the rate model" in text

    app.click(re.search(r"Use \d+ imputations", text)[0])
    expect(app.main.get_by_text("The conclusion depends on the method for CIBIC")).to_be_visible()
    assert "by naive (p = 0.024), but not significant by MI" in app.text()
    assert "More imputations are needed" not in app.text()
    name, picture = app.download("SVG")
    assert name == "overview.svg" and "by Rubin's rules" in " ".join(
        ElementTree.fromstring(picture).itertext()
    )

    shown = app.text()
    found = mixedmi.overview(mixedmi.run(*open_project(app.go("Download").download("Project")[1])))
    assert all(sentence in shown for sentence in (found.conclusion, *found.sentences.values()))

    app.go("Results")
    for label in ("Overview", *(finding.label for finding in found.findings)):
        assert app.click(label).plots()
        assert app.main.locator(".js-plotly-plot").evaluate(CLASHES) == [], label


def test_one_press_adds_the_stress_test_to_every_row_and_to_the_report(app):
    app.open().click("Impute this example").plots()
    app.click("Add the stress test")
    expect(app.main.get_by_text("Tips at", exact=True)).to_have_count(4)
    assert sum(line["name"] == "Treatment, Copy ref." for line in app.plots()[0]) == 4
    assert "Add the stress test" not in app.text()
    assert b"Under copy reference" in app.go("Download").download("Report")[1]
