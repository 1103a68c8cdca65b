"""Data at the edges gives a sound number, or a blank and a note."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from mixedmi.analysis import analyse, estimate, pool
from mixedmi.analysis.notes import with_blanks_explained
from tests.analysis.builders import (
    covariate,
    measured,
    note_texts,
    random_trial,
    recurring,
    rows,
    stacked,
    timed,
    trial_of,
)

NAN = np.nan
LIMITS = ["estimate", "lower", "upper"]
INFERENCE = ["estimate", "se", "df"]


def categories(tables, kind):
    """A trial with one visit, from each arm's counts by level."""
    arm = np.repeat(np.arange(len(tables)), np.sum(tables, axis=1))
    values = np.concatenate([np.repeat(np.arange(len(counts)), counts) for counts in tables])
    return trial_of(arm, [measured(np.column_stack([NAN * values, values]), kind, len(tables[0]))], [1])


def test_an_arm_with_no_events_has_exact_limits_and_no_hazard_ratio():
    time, event = [1, 2, 3, 3, 1.5, 2, 2.5, 3, 0.5, 3, 3, 3], [1, 1, 0, 0, 1, 0, 1, 1, 0, 0, 0, 0]
    trial = trial_of(np.repeat([0, 1, 2], 4), [timed(time, event)])
    results = analyse(trial)
    exact = stats.binomtest(3, 3).proportion_ci().low
    assert_allclose(rows(results.estimates, "survival", arm="C", time=3)[LIMITS], [[1, exact, 1]])
    assert_allclose(rows(results.estimates, "rmst", arm="C")[LIMITS], [[3, 3 * exact, 3]])
    two_arms = replace(trial.take(np.arange(8)), arms=("A", "B"))
    expected = [*rows(two_arms, "hazard_ratio")[INFERENCE].to_numpy(), [NAN] * 3]
    assert_allclose(rows(results.estimates, "hazard_ratio")[INFERENCE], expected)
    assert "hazard ratio for y is blank at Visit 3. This holds for C against A" in note_texts(results)


def test_no_hazard_ratio_when_one_arm_fails_before_the_other_starts_to():
    trial = trial_of([0, 0, 1, 1], [timed([0.5, 1, 2, 3], [1, 1, 1, 1])])
    assert rows(trial, "hazard_ratio")["estimate"].isna().all()


def test_a_curve_stops_with_follow_up_unless_it_has_reached_zero():
    time, event = [0.5, 1.5, 0.5, 1.5, 0.5, 1.5], [1, 0, 1, 1, 0, 1]
    results = analyse(trial_of([0, 0, 1, 1, 2, 2], [timed(time, event)]))
    survival = rows(results.estimates, "survival", time=2)
    exact = stats.binomtest(0, 2).proportion_ci().high
    assert_allclose(survival[LIMITS], [[NAN, NAN, NAN], [0, 0, exact], [0, NAN, NAN]])
    assert_allclose(rows(results.estimates, "rmst")["estimate"], [NAN, 1, 1.5])
    assert results.curves.groupby("arm")["time"].max().tolist() == [1.5, 3, 3]
    assert "for A at Visit 2, Visit 3: nobody in the arm is followed" in note_texts(results)
    assert "has no interval at 2 visits. This holds for C at Visit 2, Visit 3" in note_texts(results)


def test_counts_in_an_arm_with_no_events_or_short_follow_up():
    events = [[1], [], [1, 2, 2, 2.5, 3, 3], [1, 1.5, 1.5, 2], [], [], [], [], []]
    trial = trial_of(np.repeat([0, 1, 2], 3), [recurring([3, 3, 3, 2, 2, 1, 3, 3, 3], events)])
    results = analyse(trial)
    exact = stats.chi2.ppf(0.975, 2) / 2 / 3
    assert_allclose(rows(results.estimates, "mcf", time=3)[LIMITS][1:], [[NAN] * 3, [0, 0, exact]])
    two_arms = replace(trial.take(np.arange(6)), arms=("A", "B"))
    expected = [*rows(two_arms, "rate_ratio")[INFERENCE].to_numpy(), [NAN] * 3]
    assert_allclose(rows(results.estimates, "rate_ratio")[INFERENCE], expected, rtol=1e-6)
    assert "an arm has no events" in note_texts(results)


def test_the_mean_count_stays_level_once_everybody_has_died():
    outcomes = [recurring([1, 2, 0.5], [[0.5], [1, 2], []]), timed([1, 2, 0.5], [1, 1, 0], "death", True)]
    assert_allclose(rows(trial_of([0, 0, 0], outcomes), "mcf")["estimate"], [5 / 6, 4 / 3, 4 / 3])


def test_a_zero_cell_leaves_the_risk_difference_but_no_odds_ratio():
    results = analyse(categories([[6, 4], [10, 0]], "binary"))
    wilson = stats.binomtest(0, 10).proportion_ci(method="wilson")
    assert_allclose(rows(results.estimates, "proportion", arm="B")[LIMITS], [[0, *wilson]])
    assert_allclose(rows(results.estimates, "risk_difference")[["estimate", "se"]], [[-0.4, 0.024**0.5]])
    assert rows(results.estimates, "odds_ratio")[[*LIMITS, "se", "p_value"]].isna().all(axis=None)
    assert "odds ratio for y is blank at Visit 1. This holds for B against A" in note_texts(results)


def test_a_difference_with_no_variation_has_no_test():
    results = analyse(categories([[3, 0], [0, 3]], "binary"))
    assert_allclose(rows(results.estimates, "risk_difference")[[*LIMITS, "p_value"]], [[1, NAN, NAN, NAN]])
    assert "has no interval" in note_texts(results)


def test_ordinal_odds_ratio_skips_empty_categories_and_separated_arms():
    found = rows(categories([[6, 0, 4, 0], [3, 0, 7, 0], [0, 0, 2, 5]], "ordinal"), "odds_ratio")
    woolf = np.sqrt(1 / 6 + 1 / 4 + 1 / 3 + 1 / 7)
    assert_allclose(found[["estimate", "se"]], [[3.5, woolf], [NAN, NAN]])


def test_an_empty_arm_and_a_single_subject():
    values = [[NAN, 1, 2], [NAN, 2, 5], [NAN, 6, 5], [NAN, 7, NAN], [NAN, NAN, NAN]]
    results = analyse(trial_of([0, 0, 0, 1, 1], [measured(values)], [1, 2]))
    found = rows(results.estimates, "mean", arm="B")
    assert_allclose(found[["n", "estimate", "se", "lower"]], [[1, 7, NAN, NAN], [0, NAN, NAN, NAN]])
    for method in ("naive", "mmrm"):
        assert rows(results.estimates, "mean_difference", method)["estimate"].isna().tolist() == [False, True]
    assert "for B at Visit 2: nobody in the arm has a value" in note_texts(results)
    assert "has no interval at Visit 1. This holds for B at Visit 1" in note_texts(results)
    assert "MMRM: The mean for y is blank at Visit 2. This holds for B" in note_texts(results)


@pytest.fixture(scope="module")
def scores():
    trial = random_trial(1)
    return replace(trial, outcomes=(trial.outcome("score"),))


@pytest.mark.parametrize("kind", ["constant", "multiple", "unused level"])
def test_a_redundant_covariate_changes_nothing_and_is_named(scores, kind):
    age = scores.covariates[0].values
    extra = {
        "constant": covariate("extra", np.full(scores.size, 0.1)),
        "multiple": covariate("extra", 12 * age + 3),
        "unused level": covariate("extra", np.ones(scores.size), 3),
    }[kind]
    results = analyse(replace(scores, covariates=(*scores.covariates, extra)))
    assert_allclose(results.estimates[INFERENCE], analyse(scores).estimates[INFERENCE], rtol=1e-7)
    assert sum("collinear" in note.text and "'extra'" in note.text for note in results.notes) == 2


def test_a_covariate_that_determines_the_arm_gives_no_difference(scores):
    results = analyse(replace(scores, covariates=(covariate("dose", scores.arm == 2),)))
    expected = analyse(replace(scores, covariates=())).estimates
    for method in ("naive", "mmrm"):
        assert rows(results.estimates, "mean_difference", method, arm="B")["se"].notna().all()
    assert rows(results.estimates, "mean_difference", arm="C")["estimate"].isna().all()
    assert rows(results.estimates, "mean_difference", "mmrm", arm="C")["estimate"].isna().all()
    assert_allclose(
        *(rows(table, "mean_difference", arm="B")[INFERENCE] for table in (results.estimates, expected))
    )
    assert "the covariates determine the arm" in note_texts(results)


def test_subjects_without_a_baseline_or_covariate_are_left_out_and_counted(scores):
    (outcome,), (age, site) = scores.outcomes, scores.covariates
    lacking = np.flatnonzero(~np.isnan(outcome.values[:, 3]))[:3]
    values, sites = outcome.values.copy(), site.values.copy()
    values[lacking[:2], 0] = sites[lacking[1:]] = NAN
    results = analyse(
        replace(
            scores, outcomes=(replace(outcome, values=values),), covariates=(age, replace(site, values=sites))
        )
    )
    without = analyse(scores.take(np.setdiff1d(np.arange(scores.size), lacking))).estimates
    for method in ("naive", "mmrm"):
        assert_allclose(
            *(
                rows(table, "mean_difference", method)[["n", *INFERENCE]]
                for table in (results.estimates, without)
            )
        )
    assert note_texts(results).count("leaves out 3 subjects who lack the baseline value or 'site'") == 2


def test_a_constant_outcome_has_means_but_no_test():
    results = analyse(trial_of([0, 0, 1, 1, 1], [measured([[NAN, 0.1, 0.1, 0.1]] * 5)]))
    assert (rows(results.estimates, "mean")[LIMITS] == 0.1).all(axis=None)
    assert rows(results.estimates, "mean_difference")["p_value"].isna().all()
    assert "do not vary around the model's means" in note_texts(results)


def test_an_estimate_that_some_imputations_lack_is_blank_not_averaged_over_the_rest():
    data = stacked([categories([[6, 4], counts], "binary") for counts in ([9, 1], [10, 0], [8, 2])])
    estimates = estimate(data)
    assert rows(pool(estimates, "mi"), "odds_ratio", "mi")[[*LIMITS, "fmi"]].isna().all(axis=None)
    explained = with_blanks_explained(data.trial, data.trial.spec.analysis, "mi", estimates)
    assert "in up to 1 of the 3 imputations" in explained.notes[0].text


def test_limits_stay_modest_when_one_imputation_in_fifty_holds_an_event():
    def trial(events):
        had = np.arange(100) < events
        values = np.column_stack([np.full(100, NAN), had])
        outcomes = [
            timed(np.where(had, 0.5, 1), had, "first"),
            recurring(np.ones(100), [[0.5] * int(flag) for flag in had], "repeats"),
            measured(values, "binary", 2, "response"),
        ]
        return trial_of([0] * 100, outcomes, [1])

    none, rare, certain = (
        pool(estimate(stacked([trial(first), *[trial(rest)] * 49])), "mi")
        for first, rest in [(0, 0), (1, 0), (1, 1)]
    )
    for estimand in ("survival", "mcf"):
        widths = [
            np.ptp(rows(table, estimand, "mi")[["lower", "upper"]].to_numpy())
            for table in (none, rare, certain)
        ]
        assert widths[0] == pytest.approx(widths[1], rel=0.01)
        assert widths[1] < widths[2]
    # The imputations vary as much as the sample does, which halves the effective sample size.
    wilson = stats.binomtest(0, 50).proportion_ci(method="wilson").high
    assert_allclose(rows(rare, "proportion", "mi")["upper"], wilson, atol=0.005)
