"""What holds of every imputation, over random trials and settings."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import mixedmi
from mixedmi.messages import Cancelled
from mixedmi.simulation import simulate
from mixedmi.spec.settings import Assumption
from mixedmi.trial import Covariate
from tests.imputation.building import (
    after_dropout,
    arrays,
    assert_sound,
    first_event,
    make_trial,
    measured,
    recurrent,
)

LEVELS = {"continuous": 0, "binary": 2, "ordinal": 4, "nominal": 3}
KINDS = [*LEVELS, "time_to_event", "terminal", "recurrent"]


def random_trial(seed, kinds, arms, visits, **imputation):
    """Each outcome has its own schedule and censoring; some subjects leave at time 0."""
    rng, size = np.random.default_rng(seed), 60 * arms
    times = np.cumsum(rng.integers(1, 5, visits))
    fates = {i: rng.exponential(5 * times[-1], size) for i, kind in enumerate(kinds) if kind == "terminal"}
    fate = np.min([np.full(size, np.inf), *fates.values()], axis=0)
    leaves = np.clip(rng.uniform(-0.1, 3, size), 0, 1) * times[-1]
    death = np.where(fate <= leaves, fate, np.inf)
    outcomes = []
    for index, kind in enumerate(kinds):
        until = np.minimum(leaves, death) * np.where(rng.random(size) < 0.1, rng.random(size), 1)
        name = f"{kind} {index}"
        if kind == "terminal":
            outcomes.append(first_event(name, fates[index], np.where(death < np.inf, death, until), True))
        elif kind == "time_to_event":
            outcomes.append(first_event(name, rng.exponential(2 * times[-1], size), until))
        elif kind == "recurrent":
            outcomes.append(recurrent(name, rng.gamma(1, 0.5, size), until, rng))
        else:
            values = rng.normal(size=(size, 1)) + rng.normal(size=(size, visits + 1))
            values = np.digitize(values, [0, 1, 2.5][: LEVELS[kind] - 1]) if LEVELS[kind] else values
            values = after_dropout(values, np.searchsorted(times, until, side="right"))
            values[(rng.random(values.shape) < 0.07) | (np.r_[-1, times] >= death[:, None])] = np.nan
            scheduled = np.r_[rng.random(visits) < 0.7, True]
            outcomes.append(measured(name, values, kind, "abcd"[: LEVELS[kind]], scheduled))
    age, site = np.where(
        rng.random((2, size)) < 0.03, np.nan, [rng.normal(size=size), rng.integers(3, size=size)]
    )
    covariates = {"age": age, "site": Covariate("site", site, ("x", "y", "z"))} if seed % 2 else {}
    arm = np.arange(size) % arms
    return make_trial(arm, times.tolist(), *outcomes, covariates=covariates, m=3, iterations=2, **imputation)


trials = st.builds(
    random_trial,
    seed=st.integers(0, 10**6),
    kinds=st.lists(st.sampled_from(KINDS), min_size=1, max_size=5),
    arms=st.integers(1, 3),
    visits=st.integers(1, 4),
    history=st.sampled_from(["auto", "compact", "last"]),
    dependence=st.sampled_from(["full", "reduced", "biomarkers_first"]),
    gaps=st.sampled_from(["chained", "past_only", "interpolate"]),
    by_arm=st.sampled_from(["auto", True, False]),
)


@given(trials)
def test_every_imputation_is_sound_and_logged(trial):
    imputed = mixedmi.impute(trial)
    assert_sound(imputed)
    log = imputed.model_log
    for outcome in trial.outcomes:
        if outcome.type in LEVELS:
            missing = (
                np.isnan(outcome.values) & outcome.scheduled & (np.r_[-1, trial.times] < trial.death[:, None])
            )
            assert log.imputed[log.outcome == outcome.name].sum() == missing.sum()
    assert np.isfinite(imputed.coefficients[["estimate", "se"]].to_numpy(float)).all()


@given(trials, st.floats(-2, 2), st.booleans())
def test_imputations_stay_sound_under_assumptions(trial, delta, carries):
    strategies = ["copy_reference", "jump_to_reference", "copy_increments"]
    assumptions = [
        Assumption(
            outcome=outcome.name,
            strategy="mar"
            if len(trial.arms) == 1
            else strategies[index % 3 * (outcome.type == "continuous")],
            delta=0 if outcome.type == "nominal" else delta,
            delta_carries=carries,
        )
        for index, outcome in enumerate(trial.outcomes)
    ]
    at_random = mixedmi.impute(trial)
    before = {name: array.copy() for name, array in arrays(at_random.data).items()}
    departed = at_random.under(assumptions)
    assert_sound(departed)
    for again in (at_random, departed.under([])):
        for name, array in arrays(again.data).items():
            assert_array_equal(array, before[name])


@pytest.mark.parametrize("changes", [{}, {"terminal": True, "categorical": True}])
def test_with_nothing_missing_mi_equals_naive(changes):
    trial = simulate("paper", subjects=150, **changes).complete
    imputed = mixedmi.impute(trial)
    table = mixedmi.analyse(imputed).estimates
    columns = ["outcome", "estimand", "arm", "time", "level", "estimate", "se", "lower", "upper", "p_value"]
    mi, naive = (
        table.loc[table.method == method, columns].reset_index(drop=True) for method in ("mi", "naive")
    )
    pd.testing.assert_frame_equal(mi, naive, rtol=1e-7)
    assert set(imputed.model_log.notes) == {"nothing to impute"}


@pytest.fixture(scope="module")
def mixed():
    simulated = simulate("any_time", subjects=200, terminal=True, categorical=True, gaps=0.1)
    spec = simulated.spec.updated(imputation={"m": 4, "iterations": 3}, analysis={"methods": ["mi"]})
    return spec, simulated.tables(), mixedmi.run(spec, simulated.tables()).estimates


def test_row_order_does_not_matter(mixed):
    spec, tables, expected = mixed
    shuffled = {name: table.sample(frac=1, random_state=1) for name, table in tables.items()}
    pd.testing.assert_frame_equal(mixedmi.run(spec, shuffled).estimates, expected, check_exact=True)


@pytest.mark.parametrize("method", ["stabilised", "published"])
def test_the_time_unit_does_not_matter(method):
    simulated = simulate("any_time", subjects=1000)
    months = simulated.spec.updated(imputation={"m": 4, "method": method}, analysis={"methods": ["mi"]})
    days = months.updated(visits={"times": [time * 30.4375 for time in months.visits.times], "unit": "days"})
    tables = simulated.tables()
    rescaled = {
        name: table.assign(
            **{column: table[column] * 30.4375 for column in table if column.endswith("month")}
        )
        for name, table in tables.items()
    }
    expected, found = mixedmi.run(months, tables).estimates, mixedmi.run(days, rescaled).estimates
    factor = np.where(expected.estimand.str.startswith("rmst"), 30.4375, 1)
    for column in ("estimate", "se"):
        np.testing.assert_allclose(found[column], expected[column] * factor, rtol=1e-6)


def test_the_seed_matters(mixed):
    spec, tables, expected = mixed
    other = mixedmi.run(spec.updated(imputation={"seed": 2}), tables).estimates
    last = (expected.time == 12) & (expected.estimand == "mean")
    assert (other.estimate != expected.estimate)[last].all()


def test_the_scale_of_a_measure_does_not_matter():
    trial = simulate("gaps", subjects=200).trial
    spec = trial.spec.updated(imputation={"m": 3, "iterations": 3})
    event, counts, measure, binary = trial.outcomes
    huge = replace(measure, values=1e9 + 1e6 * measure.values)
    first, second = (
        mixedmi.impute(replace(trial, outcomes=(event, counts, each, binary)), spec).data.outcomes
        for each in (measure, huge)
    )
    np.testing.assert_allclose(
        (second["continuous"].values - 1e9) / 1e6, first["continuous"].values, atol=1e-6
    )
    assert_array_equal(second["recurrent"].counts, first["recurrent"].counts)


def test_progress_rises_and_can_cancel():
    trial, shares = simulate("gaps", subjects=100).trial, []
    spec = trial.spec.updated(imputation={"m": 2, "iterations": 2})
    mixedmi.impute(trial, spec, progress=lambda share, doing: shares.append(share))
    assert shares == sorted(shares) and shares[0] == 0 and 0.9 < shares[-1] <= 1

    def cancel(share, doing):
        raise Cancelled

    with pytest.raises(Cancelled):
        mixedmi.impute(trial, spec, progress=cancel)
