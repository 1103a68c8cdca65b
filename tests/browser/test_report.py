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
