"""Each public trial, from its files as they are to results, through the pages alone."""

import numpy as np
import pytest

from tests.public_trials import reference
from tests.ui.forms.using import enter, press, upload, work_of
from tests.ui.pages import open_page, page_text


def results_of(trials, name, edits=()):
    files = {path.name: path.read_bytes() for path in (trials / name).glob("*.csv")}
    work = work_of(upload(open_page("Data"), files))
    app = open_page("Variables", work)
    for edit in edits:
        enter(app, *edit)
    assert "What was understood" in page_text(app)
    press(enter(open_page("Impute", work), "Imputations", 3), "Impute")
    estimates = work.results.estimates
    assert np.isfinite(estimates.loc[estimates["method"] == "mi", "estimate"]).all()
    return work


def assert_observed(work, outcome, estimand, rows, figure):
    """The naive estimates are the reference's, at every visit after baseline that both have."""
    trial = work.results.trial
    time_of = dict(zip(trial.visit_labels[1:], trial.times, strict=True))
    naive = work.results.estimates.query(
        "method == 'naive' and outcome == @outcome and estimand == @estimand"
    )
    found = naive.set_index(["arm", "time"])["estimate"]
    wanted = {
        (str(row["arm"]), time_of.get(str(row.get("visit", row.get("time"))))): row[figure] for row in rows
    }
    shared = [key for key in wanted if key[1]]
    assert len(shared) >= 3 * len(trial.arms)
    assert [found[key] for key in shared] == pytest.approx([wanted[key] for key in shared], rel=1e-9)


@pytest.mark.parametrize(
    ("name", "outcome", "estimand", "times"),
    [
        ("antidepressant", "HAMDTL17", "mean", [7, 14, 28, 42]),
        ("fev", "FEV1", "mean", [1, 2, 3, 4]),
        ("toenail", "outcome", "proportion", [1, 2, 3, 6, 9, 12]),
    ],
)
def test_trials_with_visits_need_no_edit(trials, name, outcome, estimand, times):
    work = results_of(trials, name)
    assert list(work.results.trial.times) == times and work.results.trial.outcome(outcome).scheduled.all()
    assert_observed(
        work, outcome, estimand, reference(name, trials)[f"observed_{outcome}"]["values"], estimand
    )


def test_cgd_needs_no_edit_and_takes_other_visit_times(trials):
    assert len(results_of(trials, "cgd").results.trial.times) == 4
    work = results_of(trials, "cgd", [("Visit times", "90, 180, 270, 300")])
    assert_observed(work, "events", "mcf", reference("cgd", trials)["mcf"]["values"], "mcf")


def test_bladder1(trials):
    work = results_of(trials, "bladder1", [("Visit times", "6, 12, 24, 36")])
    assert_observed(work, "events", "mcf", reference("bladder1", trials)["ghosh_lin"]["values"], "mean")


def test_pbcseq(trials):
    edits = [
        ("Visit times", "182, 365, 730, 1095, 1461"),
    ]
    work = results_of(trials, "pbcseq", edits)
    assert [o.type for o in work.results.trial.outcomes] == [
        "time_to_event",
        "binary",
        "ordinal",
        "continuous",
    ]
    assert_observed(
        work, "event", "survival", reference("pbcseq", trials)["kaplan_meier"]["values"], "survival"
    )
