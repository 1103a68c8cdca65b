import io

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.public_trials import reference

WEEK_OF = {"Week 8": 8, "Week 16": 16, "Week 24": 24, 56: 8, 112: 16, 168: 24}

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


def check_results_in_a_narrow_window(app):
    app.page.set_viewport_size({"width": 800, "height": 900})
    text = app.idle().text()
    assert "51% v 24% missing" in text  # of ADAS-Cog: 43 of 84 on the high dose, and 21 of 86 on placebo
    assert "1.91 (1.45, 2.53)" in text and "Most of that gap comes from the rate model" in text
    for label in ("CIBIC Score", "Adas-Cog(11) Subscore", "Time to First Dermatologic Event", "Overview"):
        assert app.click(label).plots()
        assert app.main.locator(".js-plotly-plot").evaluate(CLASHES) == [], label


def test_the_pilot_goes_from_its_five_files_to_joint_results_with_no_edit(app, trials):
    answers = reference("cdisc-pilot", trials)
    app.open("Data").upload(*sorted((trials / "cdisc-pilot").glob("*.xpt"))).click("Check the variables")
    text = app.text()
    assert "254 subjects" in text and "CNSR = 0 (152 subjects). No event: 1 (102 subjects)" in text

    # The cards move up, and must not take on each other's answers.
    app.tick("Adas-Cog(11) Subscore (ACTOT)").tick("Adverse events (adae)")
    app.tick("Adas-Cog(11) Subscore (ACTOT)").tick("Adverse events (adae)")

    app.click("Confirm and go to Impute").click("Impute")
    app.go("Results")
    expect(app.main.get_by_text("Time to First Dermatologic Event").first).to_be_visible()
    check_results_in_a_narrow_window(app)
    estimates = pd.read_csv(io.BytesIO(app.go("Download").download("Estimates")[1]))

    imputed = estimates[estimates["method"] == "mi"]
    assert set(imputed["outcome"]) == {"ACTOT", "CIBICVAL", "TTDE", "adae"}
    assert np.isfinite(imputed["estimate"]).all()
    naive = estimates[(estimates["method"] == "naive") & estimates["versus"].isna()]
    for outcome, estimand, block in [
        ("ACTOT", "mean", "observed_ACTOT_AVAL"),
        ("CIBICVAL", "proportion", "observed_CIBIC_categories"),
        ("TTDE", "survival", "kaplan_meier"),
    ]:
        own = naive[(naive["outcome"] == outcome) & (naive["estimand"] == estimand) & (naive["time"] > 0)]
        found = own.fillna({"level": 0}).set_index(["arm", "time", "level"])["estimate"].to_dict()
        expected = {
            (row["arm"], WEEK_OF[when], row.get("category", 0)): row[estimand]
            for row in answers[block]["values"]
            if (when := row.get("visit", row.get("time"))) in WEEK_OF
        }
        assert {key: found.get(key, 0) for key in expected} == pytest.approx(expected, rel=1e-9)
