import re

import numpy as np
import pytest

import mixedmi
from mixedmi.data import read_tables
from mixedmi.output.report import report
from mixedmi.sensitivity import assess
from mixedmi.simulation import simulate

MARKUP = "</script><b id=odd>{{ 1 }}</b>"
A4_TEXT_WIDTH = 688  # pixels, inside the report's margins


def test_the_report_draws_offline_fits_a_page_and_keeps_text_as_text(chromium, tmp_path):
    simulated = simulate(subjects=60, categorical=True)
    frames, settings = simulated.tables(), simulated.spec.to_dict()
    frames["subjects"]["arm"] = frames["subjects"]["arm"].replace("Treatment", MARKUP)
    settings["outcomes"][2]["label"] = MARKUP
    settings["imputation"]["m"] = 3
    scenario = {"name": MARKUP, "assumptions": [{"outcome": "continuous", "delta": 1}]}
    tipping = {"outcome": "continuous", "vary": "both", "points": 3}
    spec = mixedmi.Spec.from_dict(
        settings | {"sensitivity": {"scenarios": [scenario], "tipping_points": [tipping]}}
    )
    tables = read_tables(spec, frames)
    results = mixedmi.run(spec, tables)
    path = tmp_path / "report.html"
    path.write_text(report(results, tables, assess(results), title=MARKUP), encoding="utf-8")

    with chromium.new_context(offline=True, viewport={"width": A4_TEXT_WIDTH, "height": 1000}) as context:
        page, requests, faults = context.new_page(), [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: faults.append(message.text))
        page.emulate_media(media="print")
        page.goto(path.as_uri(), timeout=90_000)
        assert (requests, faults) == ([path.as_uri()], [])
        drawn = page.locator("figure").filter(has=page.locator(".main-svg .trace"))
        assert drawn.count() == page.locator("figure").count() >= 8
        assert page.evaluate("document.documentElement.scrollWidth") <= A4_TEXT_WIDTH
        assert page.locator("#odd").count() == 0
        assert page.locator("h1").inner_text() == MARKUP
        assert MARKUP in page.locator(".legendtext").all_text_contents()


def many_outcomes(count):
    simulated = simulate(subjects=90)
    frames, settings = simulated.tables(), simulated.spec.to_dict()
    frames["subjects"]["arm"] = ["Control", "Low dose", "High dose"] * 30
    visits, own = frames["visits"], settings["outcomes"][2]
    for number in range(count - 4):
        noise = np.random.default_rng(number).normal(size=len(visits))
        visits[f"lab{number}"] = visits["continuous"] + noise
        settings["outcomes"].append(
            own | {"name": f"lab{number}", "value": f"lab{number}", "label": f"Lab {number}"}
        )
    spec = mixedmi.Spec.from_dict(settings).updated(imputation={"m": 2, "history": "last"})
    tables = read_tables(spec, frames)
    return mixedmi.run(spec, tables), tables


@pytest.mark.parametrize(("count", "all_fit"), [(4, True), (14, False)])
def test_the_summary_prints_on_one_page_and_every_outcome_is_in_a_forest_plot(
    chromium, tmp_path, count, all_fit
):
    results, tables = many_outcomes(count)
    path = tmp_path / "report.html"
    path.write_text(report(results, tables), encoding="utf-8")
    with chromium.new_context(offline=True) as context:
        page = context.new_page()
        page.goto(path.as_uri(), timeout=90_000)
        first, everywhere = (
            [
                text.partition(" · ")[0]
                for text in page.locator(f"{part} .annotation-text").all_text_contents()
                if " · " in text
            ]
            for part in ("#front", "body")
        )
        assert sorted(everywhere) == sorted(outcome.label for outcome in results.trial.outcomes)
        assert (len(first) == count) == all_fit
        assert page.evaluate("getComputedStyle(front).zoom >= 0.62")
        assert page.evaluate(
            "[...document.querySelectorAll('nav a')].every(a => document.querySelector(a.hash))"
        )
        page.evaluate("document.querySelectorAll('#front ~ *').forEach(part => part.remove())")
        for paper in ("A4", "Letter"):
            assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) == 1
