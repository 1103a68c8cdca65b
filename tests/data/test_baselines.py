"""Baselines given as a visit at time 0, or as flagged rows."""

import numpy as np
import pandas as pd
import pytest

from mixedmi import InputError, Spec
from mixedmi.data import build_trial
from tests.data.guess.layouts import SCORES, as_tables, long, subjects

NAMED = ["Start", "Week 4", "Week 24", "Week 104"]
WIDE = ["y1", "y2", "y3", "y4"]


def built(frame, visits, **outcome):
    settings = {
        "subjects": {"id": "id"},
        "visits": visits,
        "outcomes": [{"name": "y", "type": "continuous", **outcome}],
    }
    spec = Spec.from_dict(settings)
    assert Spec.from_toml(spec.to_toml()) == spec
    return build_trial(spec, as_tables(data=frame))


@pytest.mark.parametrize(
    ("visits", "outcome"),
    [
        ({"labels": NAMED}, {"visit": "visit", "value": "y"}),
        ({"labels": NAMED[1:], "baseline_label": "Start"}, {"visit": "visit", "value": "y"}),
        ({}, {"columns": WIDE}),
        ({}, {"columns": WIDE, "times": [0, 4, 24, 104]}),
        ({}, {"columns": WIDE[1:], "baseline": "y1"}),
    ],
)
def test_a_time_of_0_is_the_baseline(visits, outcome):
    frame = long(visit=NAMED, y=SCORES) if visits else subjects(**dict(zip(WIDE, SCORES.T, strict=True)))
    trial = built(frame, {"times": [0, 4, 24, 104], **visits}, **outcome)
    assert list(trial.times) == [4, 24, 104]
    np.testing.assert_array_equal(trial.outcomes[0].values, SCORES)


def test_two_baselines_are_refused():
    with pytest.raises(InputError, match="4 columns for 3 visits"):
        built(subjects(), {"times": [0, 4, 24, 104]}, columns=WIDE, baseline="age")


def test_flagged_baselines_are_read_whatever_their_visit_and_analysis_flag():
    rows = long(AVISIT=NAMED, AVAL=SCORES, ABLFL=["Y", "", "", ""], ANL01FL=["", "Y", "Y", "Y"])
    rows.loc[(rows["id"] < 110) & (rows["ABLFL"] == "Y"), "AVISIT"] = "Screening"
    frame = pd.concat([rows.assign(PARAMCD="A"), rows.assign(PARAMCD="B", AVAL=0.0)])
    visits = {"times": [4, 24, 104], "labels": NAMED[1:], "baseline_label": "Start"}
    keys = {"visit": "AVISIT", "value": "AVAL", "where": {"PARAMCD": "A", "ANL01FL": "Y"}}
    trial = built(frame, visits, baseline_flag="ABLFL", **keys)
    np.testing.assert_array_equal(trial.outcomes[0].values, SCORES)
    assert not [note for note in trial.notes if note.level == "warning"]
    assert any("`baseline_flag`" in note.text for note in built(frame, visits, **keys).notes)
    with pytest.raises(InputError, match="holds Y on none"):
        built(frame, visits, baseline_flag="AVISIT", **keys)
