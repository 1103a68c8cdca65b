"""Each strategy against the complete data of its estimand, and against closed forms."""

import numpy as np
import pandas as pd
import pytest

import mixedmi
from benchmarks.estimands.judging import read, replicate
from benchmarks.estimands.trials import CASES, CORRELATION, DRIFT, EFFECT

pytestmark = pytest.mark.slow

SUBJECTS = 20_000


@pytest.mark.parametrize("name", [name for name in CASES if not name.startswith("few")])
def test_a_strategy_recovers_its_estimand(name):
    """Within 0.4 standard errors of a trial of 500, which is three times this test's own noise."""
    rows = replicate(name, SUBJECTS, 3, seed=0)
    assert len(rows) >= 3
    assert (
        (rows["estimate"] - rows["estimate_complete"]).abs() < 0.4 * rows["se"] * np.sqrt(SUBJECTS / 500)
    ).all()


@pytest.mark.parametrize("then", ["jump_to_reference", "copy_increments", "copy_reference"])
def test_a_visit_missed_before_a_retrieved_value_is_drawn_from_the_normal_distribution_given_it(then):
    case = CASES[then.replace("_", " ")](40_000, 1)
    table, imputed = case.observed.tables["subjects"], mixedmi.impute(read(case.observed, m=4))
    chosen = (
        (table["arm"] == "Active") & table["stop"].between(8, 12) & table["y12"].isna() & table["y16"].notna()
    )
    means = (
        DRIFT
        + {
            "jump_to_reference": EFFECT * [1, 1, 1, 0, 0],
            "copy_increments": EFFECT[[0, 1, 2, 2, 2]],
            "copy_reference": 0,
        }[then]
    )
    residuals = imputed.data.outcomes["y"].values[:, chosen] - means
    weight = CORRELATION / (1 + CORRELATION**2)
    errors = residuals[..., 3] - weight * (residuals[..., 2] + residuals[..., 4])
    assert chosen.sum() > 300 and errors.mean() == pytest.approx(0, abs=0.05)
    assert errors.std() == pytest.approx(np.sqrt((1 - CORRELATION**2) / (1 + CORRELATION**2)), rel=0.06)
    assert abs(np.corrcoef(errors.ravel(), residuals[..., 4].ravel())[0, 1]) < 0.08


def test_the_effect_is_not_taken_away_again_after_a_value_seen_off_treatment():
    """Those off treatment have lost the effect by the second visit.

    At the third they are as the reference is.
    """
    rng, size = np.random.default_rng(0), 6000
    active, off = np.arange(size) % 2 == 1, np.arange(size) % 6 == 1
    y = 10 + 2 * rng.normal(size=(size, 1)) + rng.normal(size=(size, 4)) - 3 * np.outer(active, [0, 1, 1, 1])
    y[off, 2:] += 3
    table = pd.DataFrame(y, columns=list("abcd")).assign(
        id=range(size), arm=active * 1, off=off, d=np.where(off, np.nan, y[:, 3])
    )
    settings = {
        "subjects": {"id": "id", "arm": "arm", "reference": 0},
        "visits": {"times": [1, 2, 3]},
        "outcomes": [{"name": "y", "type": "continuous", "columns": list("bcd"), "baseline": "a"}],
    }
    event = {"name": "Off", "first_visit": 2, "where": {"off": True}, "strategy": "treatment_policy"}
    jump = {"outcome": "y", "strategy": "jump_to_reference"}
    for more in (
        {"intercurrent_events": [event | {"then": "jump_to_reference"}]},
        {"intercurrent_events": [event], "imputation": {"assumptions": [jump]}},
    ):
        imputed = mixedmi.impute(mixedmi.read_trial(mixedmi.Spec.from_dict(settings | more), {"t": table}))
        assert imputed.data.outcomes["y"].values[:, off, 3].mean() == pytest.approx(
            y[off, 3].mean(), abs=0.12
        )


@pytest.mark.parametrize(
    ("followed", "steps", "said"),
    [
        ((30, 30), set(), None),
        ((30, 5), {"shared slopes"}, "share the slopes"),
        ((30, 1), {"pooled arms"}, "all arms together"),
        ((3, 3), {"washout", "missing at random"}, "by washout"),
    ],
)
def test_too_few_retrieved_dropouts_step_down_and_say_so(followed, steps, said):
    rng, size = np.random.default_rng(0), 300
    table = pd.DataFrame(rng.normal(size=(size, 2)), columns=["a", "b"]).assign(
        id=range(size), arm=np.arange(size) % 2
    )
    table["stop"] = np.where(table["id"] < 120, 0.5, np.nan)
    table.loc[(table["id"] < 120) & (table["id"] // 2 >= np.array(followed)[table["arm"]]), "b"] = np.nan
    settings = {
        "subjects": {"id": "id", "arm": "arm", "reference": 0},
        "visits": {"times": [1]},
        "outcomes": [{"name": "y", "type": "continuous", "columns": ["b"], "baseline": "a"}],
        "intercurrent_events": [
            {"name": "Off", "time": "stop", "strategy": "treatment_policy", "then": "retrieved_dropout"}
        ],
    }
    imputed = mixedmi.impute(mixedmi.read_trial(mixedmi.Spec.from_dict(settings), {"t": table}))
    assert (
        set(imputed.model_log["notes"].str.extract("retrieved dropouts, so ([a-z ]+)")[0].dropna()) == steps
    )
    warnings = [note.text for note in imputed.notes if "too few retrieved" in note.text]
    assert any(said in text for text in warnings) if said else not warnings


@pytest.mark.parametrize("seed", range(4))
def test_a_few_days_off_treatment_are_no_model_for_the_rest_of_the_trial(seed):
    """Nearly half stop, and leave within days. Stopping changes nobody's rate, which is 3 events a year."""
    rng, size = np.random.default_rng(seed), 250
    stop = np.where(rng.random(size) < 0.45, rng.uniform(1, 50, size), np.nan)
    end = np.fmin(stop + rng.uniform(0.1, 1, size), 52)
    who = np.repeat(np.arange(size), rng.poisson(3 / 52 * end * rng.gamma(1, 1, size)))
    tables = {
        "s": pd.DataFrame({"id": range(size), "arm": np.arange(size) % 2, "stop": stop, "end": end}),
        "e": pd.DataFrame({"id": who, "time": rng.random(len(who)) * end[who]}),
    }
    settings = {
        "subjects": {"table": "s", "id": "id", "arm": "arm", "reference": 0},
        "visits": {"times": [17, 34, 52]},
        "outcomes": [{"name": "y", "type": "recurrent", "table": "e", "time": "time", "follow_up": "end"}],
        "intercurrent_events": [
            {"name": "Off", "time": "stop", "strategy": "treatment_policy", "then": "retrieved_dropout"}
        ],
    }
    results = mixedmi.run(mixedmi.Spec.from_dict(settings), tables)
    counts = results.estimates.query("method == 'mi' and estimand == 'mcf' and time == 52")
    assert (counts["se"] < 0.6).all() and ((counts["estimate"] - 3).abs() < 3 * counts["se"]).all()
    assert any("too few retrieved dropouts, so some dropouts copy" in note.text for note in results.notes)


@pytest.mark.parametrize("order", ["yw", "wy"])
@pytest.mark.parametrize(
    "event",
    [
        {"strategy": "hypothetical", "outcomes": ["y"]},
        {"strategy": "hypothetical", "outcomes": ["w"]},
        {"strategy": "treatment_policy", "then": "jump_to_reference", "outcomes": ["w"]},
        {"strategy": "treatment_policy", "then": "jump_to_reference"},
    ],
)
def test_every_outcome_keeps_its_slope_on_a_covariate_that_is_imputed(order, event):
    """Each outcome follows one covariate with a slope of 3. The event changes nothing, nor does treatment."""
    rng, size = np.random.default_rng(0), 4000
    covariates = rng.normal(size=(2, size))
    table = pd.DataFrame({"id": range(size), "arm": np.arange(size) % 2})
    table["stop"] = np.where(rng.random(size) < 0.3, 0.5, np.nan)
    for name, own in zip("yw", covariates, strict=True):
        table[[f"{name}1", f"{name}2"]] = 3 * own[:, None] + rng.normal(size=(size, 2))
        table[f"before {name}"] = np.where(rng.random(size) < 0.25, np.nan, own)
    settings = {
        "subjects": {"id": "id", "arm": "arm", "reference": 0, "covariates": ["before y", "before w"]},
        "visits": {"times": [1, 2]},
        "outcomes": [{"name": n, "type": "continuous", "columns": [f"{n}1", f"{n}2"]} for n in order],
        "intercurrent_events": [{"name": "Rescue", "time": "stop"} | event],
        "imputation": {"m": 10},
    }
    imputed = mixedmi.impute(mixedmi.read_trial(mixedmi.Spec.from_dict(settings), {"t": table}))
    for name, drawn in zip("yw", imputed.data.covariates, strict=True):
        slope = np.polyfit(drawn.ravel(), imputed.data.outcomes[name].values[..., 2].ravel(), 1)[0]
        assert slope == pytest.approx(3, abs=0.08)
    assert (imputed.model_log["outcome"] == "before y").sum() == 1
    assert not imputed.gap_trace.duplicated([c for c in imputed.gap_trace if c != "mean"]).any()
