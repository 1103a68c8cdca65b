import numpy as np
import pandas as pd
import pytest

from mixedmi.diagnostics.dropout import Status, dropout_summary
from mixedmi.diagnostics.patterns import NO_BASELINE, trajectories, visit_patterns, visit_statuses
from mixedmi.output.figures.missingness import visit_map
from mixedmi.simulation import simulate


def test_trajectories_match_the_file_and_leave_out_a_baseline_on_another_scale(public, trials):
    visits = pd.read_csv(trials / "antidepressant" / "antidepressant.csv").query("THERAPY == 'DRUG'")
    last = visits.groupby("PATIENT")["VISIT"].transform("max").rename("last")
    expected = visits.groupby([last, "VISIT"])["CHANGE"].agg(["mean", "size"])
    found = trajectories(public("antidepressant"), "CHANGE").query("arm == 'DRUG'")
    np.testing.assert_allclose(found.sort_values(["missed_from", "time"])[["mean", "n"]], expected)
    assert trajectories(public("fev"), "FEV1")["time"].min() == 0


def test_patterns_hold_every_subject_with_completers_first(public):
    trial = public("toenail")
    patterns, counts = visit_patterns(visit_statuses(trial))
    assert counts.sum() == 294 and counts[0] == 224 and (patterns[0] == Status.OBSERVED).all()
    assert counts[-1] == 5 and (patterns[-1, 1:] == Status.DROPPED_OUT).all()


def drawn(trial, outcome, status):
    """The subjects of each arm whose band on the map has this status somewhere."""
    panels = [trace for trace in visit_map(trial, outcome).data if trace.type == "heatmap"]
    return [int(np.diff(panel.y)[(np.array(panel.z) == status).any(axis=1)].sum()) for panel in panels]


@pytest.mark.parametrize("name", ["cdisc-pilot", "pbcseq"])
def test_the_map_shows_the_gaps_and_dropouts_that_its_table_counts(public, name):
    trial = public(name)
    for outcome, rows in dropout_summary(trial).groupby("outcome"):
        assert drawn(trial, outcome or None, Status.GAP) == rows["with_gaps"].tolist()
        assert drawn(trial, outcome or None, Status.DROPPED_OUT) == rows["dropped_out"].tolist()


def test_a_missing_baseline_is_no_gap_on_the_map_either():
    trial = simulate(subjects=40).trial
    trial.outcome("continuous").values[:3, 0] = np.nan
    assert sum(drawn(trial, None, NO_BASELINE)) == 3
    assert sum(drawn(trial, None, Status.GAP)) == dropout_summary(trial)["with_gaps"].sum() == 0
