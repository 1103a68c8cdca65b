import io
import zipfile
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import mixedmi
from mixedmi.output.project import open_project
from mixedmi.simulation import simulate

SUBJECTS, IMPUTATIONS = 120, 5


def trace(app, name):
    (plot,) = app.plots()
    return next(line for line in plot if line["name"] == name)


def unadjusted(app):
    app.click("Options").page.get_by_text("Adjusted means", exact=True).click()
    return app.idle().click("Options")


def test_from_csv_files_to_plots_and_imputed_data(app, tmp_path):
    tables = simulate(subjects=SUBJECTS).tables()
    rows = tables["subjects"].merge(tables["visits"]).rename(columns={"continuous": "score"})
    rows.to_csv(tmp_path / "trial.csv", index=False)
    tables["events"].to_csv(tmp_path / "attacks.csv", index=False)

    app.open("Results")
    assert "First upload a trial" in app.text()
    app.go("Data").upload(tmp_path / "trial.csv", tmp_path / "attacks.csv").go("Variables")
    app.choose("Reference arm", "Treatment").tick("binary")
    assert f"{SUBJECTS} subjects" in app.text()
    app.click("Confirm and go to Impute")
    app.field("Imputations").fill(str(IMPUTATIONS))  # pressing the button must pick up what was just typed
    app.click("Impute").click("See the results")

    survival = trace(app.click("event"), "Control, MI")["y"]
    assert survival[0] == 1 and np.all(np.diff(survival) <= 1e-12)
    assert "At risk" in app.text() and "Control v Treatment" in app.text()
    counts = trace(app.click("attacks"), "Control, MI")["y"]
    assert counts[0] == 0 and np.all(np.diff(counts) >= -1e-12)
    assert len(trace(app.click("score"), "Control, MMRM")["y"]) == 4
    means = trace(unadjusted(app), "Control, MI")["y"]
    name, picture = app.download("SVG")
    assert name == "score.svg" and "Mean (95% CI of MI)" in "".join(
        ElementTree.fromstring(picture).itertext()
    )
    assert app.download("PNG")[1].startswith(b"\x89PNG")

    archive = zipfile.ZipFile(io.BytesIO(app.go("Download").download("Imputed data")[1]))
    subjects, visits, events = (
        pd.read_csv(archive.open(f"imputed_{name}.csv")) for name in ("subjects", "visits", "events")
    )
    assert len(visits) == IMPUTATIONS * SUBJECTS * 5 and visits["score"].notna().all()
    assert "binary" not in visits
    both = visits.merge(rows, on=["subject", "visit"], how="left", suffixes=("", "_given"))
    given = both["score_given"].notna()
    assert both["score"][given].equals(both["score_given"][given])
    assert list(both["score_flag"] == "observed") == list(given) and not given.all()

    # The plots are of these very data.
    control = subjects[subjects["arm"] == "Control"]
    assert survival[-1] == pytest.approx(1 - control["event_event"].mean())
    assert counts[-1] == pytest.approx((events["arm"] == "Control").sum() / len(control))
    assert means == pytest.approx(list(visits[visits["arm"] == "Control"].groupby("time")["score"].mean()))

    estimates = pd.read_csv(io.BytesIO(app.download("Estimates")[1]))
    again = mixedmi.run(*open_project(app.download("Project")[1]))
    np.testing.assert_allclose(estimates["estimate"], again.estimates["estimate"])
    assert mixedmi.Spec.from_toml(app.download("Analysis file")[1]).imputation.m == IMPUTATIONS
