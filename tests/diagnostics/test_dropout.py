import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mixedmi import Spec, read_trial
from mixedmi.diagnostics import dropout_summary
from mixedmi.diagnostics.dropout import Status, dropout_curves, follow_up
from mixedmi.simulation import simulate

ENDED, SEEN, GAP, OUT, DIED = Status


@pytest.fixture(scope="module")
def six():
    """A completer, a gap, a dropout, a death, a dropout who is known to die, and a relapse before leaving."""
    table = pd.DataFrame(
        {
            "id": list("abcdef"),
            "y1": [1, None, 2, 3, None, 2],
            "y2": [2, 1, None, None, None, 3],
            "y3": [3, 2, None, None, None, None],
            "end": [3, 3, 1.5, 1.5, 2.5, 2],
            "dead": [0, 0, 0, 1, 1, 0],
            "relapse_time": [3, 3, 1.5, 1.5, 2.5, 0.5],
            "relapsed": [0, 0, 0, 0, 0, 1],
        }
    )
    event = {"type": "time_to_event", "event": [1]}
    outcomes = [
        {"name": "y", "type": "continuous", "columns": ["y1", "y2", "y3"]},
        event | {"name": "death", "time": "end", "status": "dead", "terminal": True},
        event | {"name": "relapse", "time": "relapse_time", "status": "relapsed"},
    ]
    spec = Spec.from_dict({"subjects": {"id": "id"}, "visits": {"times": [1, 2, 3]}, "outcomes": outcomes})
    return read_trial(spec, {"data": table})


def test_each_visit_has_the_status_worked_out_by_hand(six):
    assert follow_up(six, "y").status[:, 1:].tolist() == [
        [SEEN, SEEN, SEEN],
        [GAP, SEEN, SEEN],
        [SEEN, OUT, OUT],
        [SEEN, DIED, DIED],
        [OUT, OUT, DIED],
        [SEEN, SEEN, OUT],
    ]
    assert follow_up(six, "relapse").status[4:, 1:].tolist() == [[SEEN, SEEN, DIED], [SEEN, SEEN, SEEN]]
    assert follow_up(six).dropout_time.tolist() == [np.inf, np.inf, 1.5, np.inf, 1, 2]


def test_summary_counts_death_apart_from_dropout(six):
    summary = dropout_summary(six).set_index("outcome")[["completed", "dropped_out", "died", "with_gaps"]]
    assert summary.T.to_dict("list") == {
        "": [2, 3, 1, 1],
        "y": [2, 3, 1, 1],
        "death": [2, 2, 2, 0],
        "relapse": [3, 1, 2, 0],
    }


@pytest.mark.parametrize(
    ("name", "outcome", "expected"),
    [
        ("antidepressant", "", {"subjects": 172, "dropped_out": 43, "with_gaps": 1}),
        ("fev", "", {"with_gaps": 118}),
        ("toenail", "", {"with_gaps": 44}),
        ("pbcseq", "death", {"died": 75, "dropped_out": 12}),
        ("cgd", "", {"completed": 15}),
    ],
)
def test_summary_agrees_with_the_description_of_a_public_trial(public, name, outcome, expected):
    summary = dropout_summary(public(name))
    assert summary[summary["outcome"] == outcome][list(expected)].sum().to_dict() == expected


def test_curves_are_the_cumulative_incidence_with_death_competing():
    from statsmodels.duration.survfunc import CumIncidenceRight

    trial = simulate("terminal", dropout="any_time").trial
    death, control = trial.outcome("event"), trial.arm == 0
    cause = np.where(death.event, 2, death.time < 12)
    expected = CumIncidenceRight(death.time[control], cause[control])
    curve = dropout_curves(trial, "event").query("arm == 'Control'")
    at_steps = np.searchsorted(expected.times, curve["time"], side="right")
    np.testing.assert_allclose(curve["share"], np.append(0, expected.cinc[0])[at_steps], atol=1e-12)


@given(st.integers(0, 10_000), st.booleans(), st.sampled_from(["at_visits", "any_time"]))
def test_nobody_returns_from_dropout_or_death_and_all_are_counted(seed, terminal, dropout):
    trial = simulate(seed=seed, subjects=40, terminal=terminal, dropout=dropout, gaps=0.2).trial
    for name in (None, "event", "recurrent", "binary"):
        assert (np.diff(np.maximum(follow_up(trial, name).status, GAP), axis=1) >= 0).all()
    seen = follow_up(trial, "binary").status == SEEN
    assert (seen == ~np.isnan(trial.outcome("binary").values)).all()
    summary = dropout_summary(trial)
    assert (summary[["completed", "dropped_out", "died"]].sum(axis=1) == summary["subjects"]).all()
