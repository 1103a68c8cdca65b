"""Late entry, pauses and missed periods, against other software and against sums written out in full."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from lifelines import KaplanMeierFitter
from lifelines.utils import restricted_mean_survival_time

from mixedmi.analysis import analyse, estimate, pool
from mixedmi.trial import Pauses, Recurrent
from mixedmi.trial.datasets import DataSets, RecurrentData
from tests.analysis.builders import recurring, rows, stacked, timed, trial_of

TIMES = np.array([1.0, 2, 3])


def late_entry(seed, size=120):
    """Quarter times, so that entries, events and censorings are tied."""
    rng = np.random.default_rng(seed)
    entry = np.random.default_rng(0).integers(0, 8, size) / 4 * (np.arange(size) % 2)
    leaves = entry + np.ceil(rng.exponential(8, size)) / 4
    outcome = timed(np.minimum(leaves, 3), (leaves <= 3) & (rng.random(size) < 0.7))
    return trial_of(np.arange(size) % 3, [replace(outcome, entry=entry)])


def with_pauses(seed, size=40, terminal=False):
    rng = np.random.default_rng(seed)
    end, start = np.minimum(rng.integers(6, 18, size) / 4, 3), rng.integers(0, 3, size) / 4
    stop = start + rng.integers(0, 4, size) / 4
    grid = np.arange(1, 13) / 4
    watched = (grid <= end[:, None]) & ~((grid > start[:, None]) & (grid <= stop[:, None]))
    counts = rng.poisson(0.5 * rng.gamma(1, 1, (size, 1)) * watched)
    outcome = recurring(end, [np.repeat(grid, each) for each in counts])
    outcomes = [replace(outcome, pauses=Pauses.of(np.arange(size), start, stop))]
    if terminal:
        death = timed(end, (end < 3) & (rng.random(size) < 0.7), "death", terminal=True)
        outcomes.append(replace(death, entry=np.where(start == 0, stop + 0.75, 0)))
    return trial_of(np.arange(size) % 2, outcomes), grid, watched, counts


@pytest.mark.parametrize("seed", range(3))
def test_left_truncated_curves_and_hazard_ratios(seed):
    trial = late_entry(seed)
    outcome, results = trial.outcomes[0], analyse(trial)
    for arm, label in enumerate(trial.arms):
        own = outcome.take(np.flatnonzero(trial.arm == arm))
        fit = KaplanMeierFitter().fit(own.time, own.event, entry=own.entry)
        found = rows(results.estimates, "survival", arm=label)
        np.testing.assert_allclose(found.estimate, fit.predict(TIMES))
        risk = ((own.entry[:, None] < own.time) & (own.time <= own.time[:, None])).sum(axis=0)
        tied = (own.event[:, None] & (own.time == own.time[:, None])).sum(axis=0)
        greenwood = (own.time <= TIMES[:, None]) @ (own.event / (risk * (risk - tied)))
        np.testing.assert_allclose(found.se, found.estimate * np.sqrt(greenwood))
        area = restricted_mean_survival_time(fit, 3)
        np.testing.assert_allclose(rows(results.estimates, "rmst", arm=label).estimate, area)
        at_risk = [(own.entry == 0).sum(), *(((own.entry < t) & (t <= own.time)).sum() for t in TIMES)]
        assert results.at_risk[results.at_risk.arm == label].at_risk.tolist() == at_risk
    # statsmodels has a subject at risk at the very time of entry.
    arms = np.eye(3)[trial.arm][:, 1:]
    cox = sm.PHReg(outcome.time, arms, outcome.event, entry=outcome.entry + 0.01, ties="efron").fit()
    found = rows(results.estimates, "hazard_ratio")
    np.testing.assert_allclose([np.log(found.estimate), found.se], [cox.params, cox.bse], rtol=1e-6)


def test_each_set_of_a_stack_is_truncated():
    trials = [late_entry(seed) for seed in range(3)]
    each = [estimate(DataSets.observed(trial)).values[0] for trial in trials]
    np.testing.assert_allclose(estimate(stacked(trials)).values, each)


def test_a_subject_who_leaves_on_entering_changes_nothing():
    trial = late_entry(0)
    outcome = trial.outcomes[0]
    never = (outcome.entry > 0) & (np.arange(trial.size) < 20)
    idle = replace(trial, outcomes=(replace(outcome, time=np.where(never, outcome.entry, outcome.time)),))
    found, expected = (analyse(one).estimates for one in (idle, trial.take(np.flatnonzero(~never))))
    np.testing.assert_allclose(found[["estimate", "se"]], expected[["estimate", "se"]])


@pytest.mark.parametrize("terminal", [False, True])
@pytest.mark.parametrize("seed", range(2))
def test_the_mean_count_and_its_jackknife_variance_use_risk_sets(seed, terminal):
    trial, grid, watched, counts = with_pauses(seed, terminal=terminal)
    own, death = trial.arm == 0, trial.outcomes[-1]

    def mean(weights):
        steps = weights @ counts[own] / (weights @ watched[own])
        if terminal:
            alive = (death.entry[own, None] < grid) & (grid <= death.time[own, None])
            hazard = weights @ (trial.death[own, None] == grid) / (weights @ alive)
            steps = steps * np.append(1, np.cumprod(1 - hazard)[:-1])
        return steps.cumsum()[3::4]

    ones = np.ones(own.sum())
    slopes = np.array([(mean(ones + step) - mean(ones - step)) / 2e-6 for step in 1e-6 * np.eye(len(ones))])
    found = rows(trial, "mcf", arm="A")
    np.testing.assert_allclose(found.estimate, mean(ones))
    np.testing.assert_allclose(found.se, np.sqrt((slopes**2).sum(axis=0)), rtol=1e-6)


def test_the_rate_ratio_uses_time_at_risk():
    trial, _, watched, counts = with_pauses(0, size=200)
    design, exposure = sm.add_constant(trial.arm), watched.sum(axis=1) / 4
    fit = sm.NegativeBinomial(counts.sum(axis=1), design, exposure=exposure).fit(method="newton", disp=False)
    np.testing.assert_allclose(np.log(rows(trial, "rate_ratio").estimate), fit.params[1], rtol=1e-5)


def counted(periods, arm):
    never = np.full(len(periods), np.inf)
    return trial_of(arm, [Recurrent.of_periods("y", "y", periods, TIMES, never)])


def test_missed_periods_are_left_out_until_they_are_filled():
    rng = np.random.default_rng(1)
    arm, complete = np.arange(200) % 2, rng.poisson(rng.gamma(2, 1, (200, 1)), (200, 4)).astype(float)
    seen = np.where(rng.random(complete.shape) < 0.25, np.nan, complete)
    trial, counts = counted(seen, arm), pd.DataFrame(seen[:, 1:])
    means = counts.groupby(arm).mean().cumsum(axis=1)
    np.testing.assert_allclose(rows(trial, "mcf").estimate, means.to_numpy().ravel())
    assert analyse(trial).at_risk.at_risk.tolist()[:4] == [100, *counts[arm == 0].count()]
    some = counts.count(axis=1) > 0
    model = sm.NegativeBinomial(
        counts.sum(axis=1)[some], sm.add_constant(arm)[some], exposure=counts.count(axis=1)[some]
    )
    effect = model.fit(method="newton", disp=False).params.iloc[1]
    np.testing.assert_allclose(np.log(rows(trial, "rate_ratio").estimate), effect, rtol=1e-5)

    drawn = Recurrent.of_periods("y", "y", complete * np.isnan(seen), TIMES, trial.death)
    filled = RecurrentData(
        np.full((1, 200), 3.0), complete[None, :, 1:], 0 * drawn.subject, drawn.subject, drawn.time
    )
    found = pool(estimate(DataSets(trial, (), {"y": filled}, trial.death[None])), "naive")
    expected = analyse(counted(complete, arm)).estimates
    np.testing.assert_allclose(found[["estimate", "se"]], expected[["estimate", "se"]])


def test_the_mean_count_is_blank_from_a_period_that_a_whole_arm_missed():
    periods = np.ones((6, 4))
    periods[:3, 2] = np.nan
    found = rows(counted(periods, np.repeat([0, 1], 3)), "mcf").estimate
    np.testing.assert_allclose(found, [1, np.nan, np.nan, 1, 2, 3])
