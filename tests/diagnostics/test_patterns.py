import numpy as np
import pandas as pd

from mixedmi.diagnostics.dropout import Status, follow_up
from mixedmi.diagnostics.patterns import trajectories, visit_patterns


def test_trajectories_match_the_file_and_leave_out_a_baseline_on_another_scale(public, trials):
    visits = pd.read_csv(trials / "antidepressant" / "antidepressant.csv").query("THERAPY == 'DRUG'")
    last = visits.groupby("PATIENT")["VISIT"].transform("max").rename("last")
    expected = visits.groupby([last, "VISIT"])["CHANGE"].agg(["mean", "size"])
    found = trajectories(public("antidepressant"), "CHANGE").query("arm == 'DRUG'")
    np.testing.assert_allclose(found.sort_values(["missed_from", "time"])[["mean", "n"]], expected)
    assert trajectories(public("fev"), "FEV1")["time"].min() == 0


def test_patterns_hold_every_subject_with_completers_first(public):
    trial = public("toenail")
    patterns, counts = visit_patterns(follow_up(trial), np.ones(trial.size, dtype=bool))
    assert counts.sum() == 294 and counts[0] == 224 and (patterns[0] == Status.OBSERVED).all()
    assert counts[-1] == 5 and (patterns[-1, 1:] == Status.DROPPED_OUT).all()
