import numpy as np
import pandas as pd
import pytest

from mixedmi import Spec, run
from mixedmi.output.exports import imputed_tables
from tests.data.small import build, refusal, said
from tests.public_trials import spec_for

RANDOM = np.random.default_rng(1)
BASE = RANDOM.normal(20, 2, 60)
STEPS = RANDOM.normal(-2, 3, (60, 2))
GROWTH = np.abs(STEPS)


def wide(later, columns=("y4", "y8"), base=BASE, baseline="y0", **keys):
    table = pd.DataFrame({"id": range(60), baseline: base} | dict(zip(columns, later.T, strict=True)))
    return build(table, {"name": "y", "type": "continuous", "columns": columns, "baseline": baseline} | keys)


@pytest.mark.parametrize(
    ("later", "keys", "change"),
    [
        (STEPS, {}, True),
        (-STEPS, {"base": -BASE}, True),
        (GROWTH, {"columns": ("CHG4", "CHG8")}, True),
        (GROWTH, {"label": "Change in height"}, True),
        (STEPS, {"columns": ("chg4", "chg8"), "base": BASE - 20}, True),
        (GROWTH, {"change": True}, True),
        (STEPS, {"change": False}, False),
        (BASE[:, None] + STEPS, {}, False),
        (BASE[:, None] + STEPS, {"columns": ("exchange4", "exchange8")}, False),
        (STEPS, {"base": BASE - 20}, False),
        (STEPS, {"columns": ("change4", "change8"), "baseline": "change0", "base": BASE - 20}, False),
    ],
)
def test_a_change_is_told_by_its_key_its_names_or_its_values(later, keys, change):
    trial = wide(later, **keys)
    assert trial.outcomes[0].course.tolist() == [not change, True, True]
    assert ("taken as a change" in said(trial, "info")) == (change and "change" not in keys)
    assert said(trial, "warning") == ""


def test_values_that_fall_far_without_crossing_zero_keep_their_baseline_with_a_warning():
    trial = wide(GROWTH)
    assert not trial.outcomes[0].change
    assert "lies far from its later values" in said(trial, "warning")
    assert said(wide(GROWTH, change=False), "warning") == ""


def test_only_a_continuous_outcome_can_be_a_change():
    outcome = {"name": "y", "type": "binary", "columns": ["a", "b"], "change": True}
    assert "`change` is for continuous outcomes" in refusal("id,a,b\n1,0,1", outcome)


def test_a_change_has_no_mean_at_time_zero_and_the_same_effects_as_the_score(trials):
    settings = spec_for("antidepressant", trials).to_dict()
    settings["imputation"]["m"] = 3
    change = run(Spec.from_dict(settings)).estimates
    settings["outcomes"][0] |= {"name": "score", "value": "HAMDTL17"}
    score = run(Spec.from_dict(settings)).estimates
    assert change["time"].min() == 1
    assert score.query("time == 0 and arm == 'PLACEBO'")["estimate"].tolist() == pytest.approx(
        [17.193] * 2, abs=1e-3
    )
    effects = "estimand == 'mean_difference' and method != 'mi'"
    np.testing.assert_allclose(change.query(effects)["estimate"], score.query(effects)["estimate"], rtol=1e-5)


def test_exports_keep_the_baseline_apart_from_the_change():
    base = np.append(np.nan, BASE[1:])
    table = pd.DataFrame({"id": range(60), "base": base, "y4": STEPS[:, 0], "y8": STEPS[:, 1]})
    outcome = {"name": "y", "type": "continuous", "columns": ["y4", "y8"], "baseline": "base"}
    imputed = run(build(table, outcome).spec.updated(imputation={"m": 2}), {"data": table}).imputed
    visits = imputed_tables(imputed)["visits"].query("imputation == 1")
    start = visits[visits["time"] == 0]
    assert start["y"].isna().all() and set(start["y_flag"]) == {"not scheduled"}
    np.testing.assert_array_equal(visits.query("time == 8")["y"], STEPS[:, 1])
    subjects = imputed_tables(imputed, "wide")["subjects"].query("imputation == 1")
    assert "y_0" not in subjects
    for rows in (start, subjects):
        np.testing.assert_array_equal(rows["y_baseline"][1:], BASE[1:])
        assert rows["y_baseline"].notna().all()
        assert rows["y_baseline_flag"].tolist() == ["imputed"] + ["observed"] * 59
