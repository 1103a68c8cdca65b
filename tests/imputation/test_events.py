"""Events in continuous time: the Cox fit, agreement with the naive estimators, and the end of follow-up."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.duration.hazard_regression import PHReg

import mixedmi
from benchmarks.designs.catalogue import DESIGNS
from benchmarks.designs.events import event_driven, exacerbations, jump_for_counts, uneven_events
from mixedmi.imputation.models import cox
from mixedmi.output.tables import effects_table, estimates_table
from mixedmi.spec import Assumption
from mixedmi.trial import Recurrent
from tests.imputation.building import after_dropout, assert_sound, first_event, make_trial, measured


def by_method(trial, estimand, **imputation):
    table = mixedmi.analyse(mixedmi.impute(trial, trial.spec.updated(imputation=imputation))).estimates
    return (table[(table.method == m) & (table.estimand == estimand)].reset_index() for m in ("mi", "naive"))


def warnings(imputed):
    return " ".join(note.text for note in imputed.notes if note.level == "warning")


def test_the_cox_fit_matches_statsmodels_with_late_starts_strata_and_ties():
    rng = np.random.default_rng(1)
    design, stratum, start = rng.normal(size=(400, 2)), rng.integers(2, size=400), rng.integers(0, 10, 400)
    stop = np.minimum(start + 1 + rng.exponential(12 * np.exp(-design @ [0.5, -0.3])).astype(int), 30)
    events = 1.0 * ((stop < 30) & (rng.random(400) < 0.8))
    risk = cox.Risk(start + 31 * stratum, stop + 31 * stratum, events, 2, np.ones(31), once=False)
    fit = cox.fit(design, risk, np.full(2, 1e6), np.zeros(2))
    expected = PHReg(stop, design, events, entry=start + 0.5, strata=stratum, ties="breslow").fit()
    assert_allclose(fit.estimate[0], expected.params, atol=1e-4)
    assert_allclose(fit.covariance[0], expected.cov_params(), rtol=1e-2)


@given(st.integers(0, 10**6), st.floats(0.3, 4), st.floats(0.3, 4), st.sampled_from([0, 0, 4]), st.booleans())
def test_with_nothing_to_predict_from_mi_is_kaplan_meier(seed, first, second, step, one_visit):
    trial = event_driven(1000, seed, (first, second), (28,) if one_visit else (8, 20, 28), step).observed
    for estimand in ("survival", "rmst"):
        mi, naive = by_method(trial, estimand, m=100, seed=seed)
        assert (abs(mi.estimate - naive.estimate) <= 4.5 * mi.mc_se + 0.05 * naive.se + 1e-12).all()
    assert_allclose(mi.se, naive.se, rtol=0.1)


@given(st.integers(0, 10**6), st.floats(0.3, 4), st.sampled_from([0, 1]), st.sampled_from([0, 0, 3]))
def test_with_independent_dropout_mi_is_the_mean_cumulative_function(seed, power, bunch, step):
    """The counts so far predict, so the two differ, by part of a standard error."""
    mi, naive = by_method(uneven_events(600, seed, power, bunch, step).observed, "mcf", m=20, seed=seed)
    assert (abs(mi.estimate - naive.estimate) < 1.5 * naive.se).all()
    assert_allclose(mi.se, naive.se, rtol=0.3)


def test_events_on_a_coarse_grid_are_drawn_on_it():
    drawn = mixedmi.impute(uneven_events(500, 1, step=3).observed).data.outcomes["events"]
    assert set(drawn.drawn_time) == {6, 9, 12}  # nobody leaves before 3


def test_the_time_since_an_event_enters_only_where_events_cluster():
    def predictors(**keys):
        return " ".join(mixedmi.impute(exacerbations(500, 1, **keys).observed).model_log.predictors)

    assert "last events" in predictors(frailty="none", offspring=0.45)
    assert "last events" not in predictors() and "events so far" in predictors()


def test_a_delta_multiplies_a_frail_subjects_rate_and_does_not_feed_on_its_own_events():
    imputed = mixedmi.impute(exacerbations(3000, 1).observed)
    doubled = imputed.under([Assumption(outcome="events", delta=np.log(2))])
    counts = [len(each.data.outcomes["events"].drawn_time) for each in (imputed, doubled)]
    assert counts[1] / counts[0] == pytest.approx(2, rel=0.04)


def test_a_delta_multiplies_the_counts_of_periods_after_dropout_and_not_missed_ones():
    trial = DESIGNS["period counts"][0](1000, 1).observed
    imputed, outcome = mixedmi.impute(trial), trial.outcome("events")
    doubled = imputed.under([Assumption(outcome="events", delta=np.log(2))])
    before, after = (each.data.outcomes["events"].counts for each in (imputed, doubled))
    left = trial.times > outcome.end[:, None]
    assert after[:, left].sum() / before[:, left].sum() == pytest.approx(2, rel=0.02)
    assert_array_equal(after[:, ~left], before[:, ~left])
    assert (before == outcome.periods[:, 1:])[:, ~np.isnan(outcome.periods[:, 1:])].all()


def test_jump_to_reference_keeps_more_of_the_frailty_than_copy_reference():
    """A count that is high for the active arm is not so high for the reference arm."""
    imputed = mixedmi.impute(jump_for_counts(2000, 1).observed)
    strategies = ("mar", "copy_reference", "jump_to_reference")
    data = [imputed.under([Assumption(outcome="events", strategy=each)]).data for each in strategies]
    drawn = [len(each.outcomes["events"].drawn_time) for each in data]
    assert drawn == sorted(drawn)


def test_the_published_method_refuses_to_jump_for_events():
    trial = jump_for_counts(100, 1).observed
    with pytest.raises(mixedmi.InputError, match='needs the "stabilised" method'):
        mixedmi.impute(trial, trial.spec.updated(imputation={"method": "published"}))


class TestFlags:
    ARM = np.arange(300) % 2

    def test_nothing_is_estimated_past_the_end_of_all_follow_up(self):
        rng = np.random.default_rng(1)
        outcome = first_event("d", rng.exponential(15, 300), rng.uniform(6.5, 8, 300))
        results = mixedmi.analyse(mixedmi.impute(make_trial(self.ARM, [6, 60], outcome)))
        assert_sound(results.imputed)
        table = results.estimates.query("method == 'mi' and estimand != 'hazard_ratio'")
        assert table[table.time == 60].estimate.isna().all() and table[table.time == 6].estimate.notna().all()
        assert results.curves.time.max() <= 8
        assert "past the end of all follow-up" in warnings(results.imputed)
        assert "Follow-up ends earlier" in set(effects_table(results, "d").Caution)

    def test_counts_beyond_any_seen(self):
        """Two endpoints read as one recurrent outcome, whose follow-up ends with the second."""
        rng = np.random.default_rng(1)
        times = np.cumsum(rng.exponential(4, (300, 2)), axis=1)
        seen = times <= 24
        outcome = Recurrent("e", "e", np.minimum(times[:, 1], 24), np.nonzero(seen)[0], times[seen])
        results = mixedmi.analyse(mixedmi.impute(make_trial(self.ARM, [12, 24], outcome)))
        assert "of subjects get more than 2 events" in warnings(results.imputed)
        table = estimates_table(results, "e", time=12).set_index("Method")
        assert table.Caution["MI"].str.contains("eyond the data").all() and not table.Caution["Naive"].any()

    @pytest.mark.parametrize(("stayers", "words"), [(200, ""), (100, "mostly imputed (67%"), (14, "handful")])
    def test_few_subjects_behind_an_estimate(self, stayers, words):
        values = after_dropout(np.random.default_rng(1).normal(size=(300, 2)), 1 * (np.arange(300) < stayers))
        imputed = mixedmi.impute(make_trial(self.ARM, [1], measured("y", values)))
        assert words in warnings(imputed) and bool(imputed.cautions) == bool(words)

    def test_a_delta_that_has_no_later_event_to_multiply(self):
        rng = np.random.default_rng(1)
        outcome = first_event(
            "d", np.where(rng.random(300) < 0.1, rng.random(300), 99), rng.uniform(2, 30, 300)
        )
        imputed = mixedmi.impute(make_trial(self.ARM, [12], outcome))
        assert "hardly acts" in warnings(imputed.under([Assumption(outcome="d", delta=1)]))
        assert "hardly acts" not in warnings(imputed)


def test_the_order_of_the_outcomes_changes_nothing():
    trial = DESIGNS["biomarker stops, events go on"][0](300, 1).observed
    jump = [{"outcome": name, "strategy": "jump_to_reference"} for name in ("y", "events")]
    spec = trial.spec.updated(imputation={"m": 3, "iterations": 3, "assumptions": jump})
    tables = [
        mixedmi.analyse(mixedmi.impute(replace(trial, outcomes=outcomes), spec))
        .estimates.sort_values("outcome", kind="stable")
        .reset_index(drop=True)
        for outcomes in (trial.outcomes, trial.outcomes[::-1])
    ]
    pd.testing.assert_frame_equal(*tables, check_exact=True)
