"""Adjusted effects: against statsmodels and lifelines, in stacks, and with covariates that misbehave."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st
from lifelines import CoxPHFitter
from numpy.testing import assert_allclose

from mixedmi import InputError, Spec
from mixedmi.analysis import analyse, design, estimate
from mixedmi.analysis.cumulative_incidence import competes_with_death
from mixedmi.analysis.subgroups import splits
from mixedmi.trial import Pauses, Recurrent
from mixedmi.trial.datasets import DataSets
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

EFFECTS = ["hazard_ratio", "rate_ratio", "mean_difference", "risk_difference", "odds_ratio"]
PLANS = [
    {"adjust_for": ["age", "site"]},
    {"adjust_for": ["age"], "strata": ["site"], "rate_model": "lwyy"},
    {"strata": ["site"], "rate_model": "lwyy", "ties": "breslow"},
]


def with_plan(trial, *covariates, **analysis):
    covariates = covariates or trial.covariates
    return trial_of(trial.arm, trial.outcomes, trial.times, covariates, methods=["naive"], **analysis)


def effects(trial):
    table = analyse(trial).estimates
    return table[table["estimand"].isin(EFFECTS)][["estimate", "se"]].to_numpy()


def logged(table):
    return np.column_stack([np.log(table["estimate"]), table["se"]])


@pytest.fixture(scope="module")
def trial():
    return random_trial(11, 240, terminal=True)


def test_without_the_new_keys_only_a_continuous_outcome_is_adjusted(trial):
    table, bare = (analyse(each).estimates for each in (trial, replace(trial, covariates=())))
    same = np.isclose(table["estimate"], bare["estimate"], equal_nan=True)
    assert set(table.loc[~same, "outcome"]) == {"score"}


def test_adjust_for_and_strata_choose_the_terms_of_ancova_and_mmrm(trial):
    age, site = trial.covariates
    for plan, kept in [({"adjust_for": ["AGE"]}, (age,)), ({"adjust_for": [], "strata": ["site"]}, (site,))]:
        found = analyse(trial, trial.spec.updated(analysis=plan)).estimates
        expected = analyse(replace(trial, covariates=kept)).estimates
        for method in ("naive", "mmrm"):
            assert_allclose(
                *(rows(t, "mean_difference", method)[["estimate", "se"]] for t in (found, expected))
            )


def test_a_stratified_cox_model_with_late_entry_is_that_of_lifelines(trial):
    outcome, (age, site) = trial.outcome("first"), trial.covariates
    entry = np.floor(outcome.time * 2 * (np.arange(trial.size) % 2)) / 4 + 0.01
    frame = pd.DataFrame({"time": outcome.time, "event": outcome.event, "entry": entry, "site": site.values})
    frame = frame.assign(b=trial.arm == 1, c=trial.arm == 2, age=age.values).query("entry < time")
    fit = CoxPHFitter().fit(
        frame, "time", "event", entry_col="entry", strata="site", fit_options={"precision": 1e-10}
    )
    late = replace(trial, outcomes=(replace(outcome, entry=np.minimum(entry, outcome.time)),))
    found = rows(with_plan(late, adjust_for=["age"], strata=["site"]), "hazard_ratio")
    assert_allclose(logged(found), fit.summary.loc[["b", "c"], ["coef", "se(coef)"]], atol=1e-5)


@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_one_stratum_gives_the_plain_cox_model(trial, ties):
    plain, one = (
        with_plan(trial, ties=ties),
        with_plan(trial, covariate("all", [0] * 240, 1), strata=["all"], ties=ties),
    )
    assert_allclose(*(rows(each, "hazard_ratio")[["estimate", "se"]] for each in (plain, one)), rtol=1e-6)


def test_lwyy_of_counts_for_each_period_is_poisson_regression_with_a_sandwich():
    rng = np.random.default_rng(2)
    periods = rng.poisson(rng.gamma(2, 1, (90, 1)) * [3, 1, 2, 3]).astype(float)
    periods[:, 1:][rng.random((90, 3)) < 0.2] = np.nan
    outcome = Recurrent.of_periods("y", "y", periods, np.array([1.0, 2, 3]), np.full(90, np.inf))
    found = rows(trial_of(np.arange(90) % 2, [outcome], adjust_for=[], rate_model="lwyy"), "rate_ratio")
    long = (
        pd.DataFrame(periods[:, 1:])
        .assign(id=range(90), before=np.log1p(periods[:, 0]))
        .melt(["id", "before"])
        .dropna()
    )
    fit = smf.poisson("value ~ I(id % 2) + before + C(variable)", long).fit(
        disp=0, cov_type="cluster", cov_kwds={"groups": long["id"], "use_correction": False}
    )
    assert_allclose(logged(found), [[fit.params["I(id % 2)"], fit.bse["I(id % 2)"]]], rtol=1e-6)


def test_lwyy_leaves_a_subject_out_of_the_risk_set_in_a_pause():
    """Events at the one time 2, when the first subject of the reference arm is not at risk."""
    events = replace(
        recurring([3] * 8, [[], [2], [2], [2], [], [2], [], []]), pauses=Pauses(*np.array([[0], [1], [2]]))
    )
    found = rows(trial_of([0, 1] * 4, [events], rate_model="lwyy", ties="breslow"), "rate_ratio")
    assert found["estimate"].item() == pytest.approx((3 / 4) / (1 / 3))


@settings(max_examples=9)
@given(st.integers(0, 10_000), st.integers(6, 50), st.sampled_from(PLANS))
def test_a_stack_gives_what_each_set_gives_alone(seed, subjects, plan):
    trials = [random_trial(seed + k, subjects, terminal=True, subgroups=["site"], **plan) for k in range(3)]
    if not all(getattr(o, "scheduled", np.ones(1)).all() for trial in trials for o in trial.outcomes):
        return

    def everything(data):
        own = data.trial.spec.analysis
        within = [split.estimates for outcome in data.trial.outcomes for split in splits(data, outcome, own)]
        parts = [estimate(data, estimands=EFFECTS, times=[3]), *within]
        return np.hstack([np.hstack([part.values, part.variances]) for part in parts])

    together = everything(stacked(trials))
    assert_allclose(together, np.vstack([everything(DataSets.observed(each)) for each in trials]), 1e-3, 1e-5)
    assert not np.isinf(together).any()


@pytest.mark.parametrize("plan", PLANS)
def test_batches_and_the_order_and_units_of_the_data_do_not_matter(monkeypatch, plan):
    trials = [random_trial(seed, 90, **plan) for seed in range(3)]
    whole = estimate(stacked(trials), estimands=EFFECTS, times=[3])
    monkeypatch.setattr(design, "_MOST_CELLS", 1500)
    order, others = np.random.default_rng(0).permutation(90), []
    for each in trials:
        age, site = each.covariates
        changed = replace(age, values=1e9 + 1e3 * age.values), replace(site, values=2 - site.values)
        others.append(replace(each, covariates=changed).take(order))
    found = estimate(stacked(others), estimands=EFFECTS, times=[3])
    assert_allclose([found.values, found.variances], [whole.values, whole.variances], atol=1e-6)


@pytest.mark.parametrize("rate_model", ["negative_binomial", "lwyy"])
def test_constant_collinear_and_empty_terms_change_nothing_and_are_named(trial, rate_model):
    age, site = trial.covariates
    others = (
        covariate("one", [1] * 240),
        covariate("months", 12 * age.values),
        covariate("site", site.values, 5),
    )
    crowded = with_plan(
        trial, age, *others, adjust_for=["age", "one", "months", "site"], rate_model=rate_model
    )
    assert_allclose(
        effects(crowded), effects(with_plan(trial, adjust_for=["age", "site"], rate_model=rate_model)), 1e-6
    )
    dropped = [note for note in analyse(crowded).notes if "constant or collinear" in note.text]
    assert {name for note in dropped for name in note.outcomes} == {
        "first",
        "repeats",
        "score",
        "response",
        "grade",
        "death",
    }
    assert all("'age', 'one', 'months', 'site'" in note.text for note in dropped)


@pytest.mark.parametrize("plan", PLANS)
def test_subjects_who_lack_a_term_are_left_out_and_counted(trial, plan):
    age, site = trial.covariates
    lacking = np.arange(240) < 9
    holed = with_plan(trial, age, replace(site, values=np.where(lacking, np.nan, site.values)), **plan)
    assert_allclose(effects(holed), effects(with_plan(trial.take(np.flatnonzero(~lacking)), **plan)), 1e-6)
    results = analyse(holed)
    assert "The Cox model of first leaves out 9 subjects who lack 'site'" in note_texts(results)
    assert rows(results.estimates, "hazard_ratio")["n"].tolist() == [154] * 4


@pytest.mark.parametrize(
    "name, estimand",
    [
        ("first", "hazard_ratio"),
        ("repeats", "rate_ratio"),
        ("response", "odds_ratio"),
        ("grade", "odds_ratio"),
    ],
)
def test_a_category_with_no_events_gives_the_effect_of_the_other_subjects(trial, name, estimand):
    outcome = trial.outcome(name)
    if name in ("first", "repeats"):
        quiet = ~outcome.event if name == "first" else outcome.counts(trial.times).sum(axis=1) == 0
    else:
        quiet = outcome.values[:, 3] == 0
    rare = quiet & (np.arange(240) < 100)
    alone = replace(trial, outcomes=(outcome,))
    results = analyse(
        with_plan(alone, trial.covariates[0], covariate("rare", rare, 2), adjust_for=["age", "rare"])
    )
    expected = rows(with_plan(alone.take(np.flatnonzero(~rare)), adjust_for=["age"]), estimand, time=3)
    assert_allclose(logged(rows(results.estimates, estimand, time=3)), logged(expected), atol=1e-5)
    assert "whose outcome 'rare' predicts perfectly" in note_texts(results)


@pytest.mark.parametrize("plan", [{"adjust_for": ["group"]}, {"strata": ["group"], "rate_model": "lwyy"}])
def test_a_covariate_that_is_the_arm_leaves_every_effect_blank(trial, plan):
    confounded = with_plan(trial, covariate("group", trial.arm, 3), **plan)
    assert np.isnan(effects(confounded)).all()
    assert "the covariates or strata determine the arm" in note_texts(analyse(confounded))


def binary(response, **keys):
    outcome = measured(np.column_stack([np.full(len(response), np.nan), response]), "binary", 2)
    dose = covariate("dose", np.arange(len(response)))
    return analyse(
        trial_of(np.arange(len(response)) % 2, [outcome], [1], [dose], adjust_for=["dose"], **keys)
    )


def test_a_covariate_that_separates_everybody_leaves_no_effect():
    results = binary(np.arange(60) >= 30)
    assert results.estimates.query("versus != ''")["estimate"].isna().all()
    assert "determine the arm or the outcome" in note_texts(results)


def test_an_arm_with_no_response_keeps_its_risk_difference():
    results = binary(np.arange(120) % 6 == 0)
    assert np.isnan(rows(results.estimates, "odds_ratio")["estimate"].item())
    found = rows(results.estimates, "risk_difference")
    assert_allclose(found[["estimate", "se"]], [[-1 / 3, np.sqrt(2 / 9 / 59)]], atol=2e-3)


def test_too_many_categories_for_the_events_are_a_warning_and_far_too_many_are_refused(trial):
    sites = covariate("site", np.arange(240) // 6, 40)
    results = analyse(with_plan(trial, sites, adjust_for=["site"]))
    (note,) = (
        note
        for note in results.notes
        if "Cox model of first has too few events for its 41 coefficients" in note.text
    )
    assert Spec.from_dict(note.fix.applied(results.spec.to_dict())).analysis.adjust_for is None
    many = [replace(sites, name=name) for name in "abcdef"]
    with pytest.raises(InputError, match="234 coefficients, and the limit is 200"):
        analyse(with_plan(trial, *many, adjust_for=list("abcdef")))


def test_strata_with_one_arm_add_nothing_and_are_counted(trial):
    site = np.where((trial.arm == 1) & (np.arange(240) < 30), 3, trial.covariates[1].values)
    lone = with_plan(trial, covariate("site", site, 6), strata=["site"])
    results, without = analyse(lone), analyse(lone.take(np.flatnonzero(site != 3)))
    for estimand in ("hazard_ratio", "risk_difference"):
        assert_allclose(
            *(rows(each.estimates, estimand)[["estimate", "se"]] for each in (results, without)), 1e-6
        )
    assert "Cox model of first has only one arm in 1 of its 4 strata. The 10 subjects" in note_texts(results)


def test_with_no_censoring_the_cumulative_incidence_is_a_plain_share():
    trial = random_trial(5, 200, arms=1, terminal=True, missing=0)
    first, table = trial.outcome("first"), analyse(trial).estimates
    share = np.array([(first.event & (first.time <= time)).mean() for time in trial.times])
    found = rows(table, "cumulative_incidence")
    assert_allclose(found[["estimate", "se"]].T, [share, np.sqrt(share * (1 - share) / 200)])
    assert (found["estimate"].to_numpy() < 1 - rows(table, "survival", outcome="first")["estimate"]).all()
    assert (found["lower"] < found["estimate"]).all() and (found["estimate"] < found["upper"]).all()


def test_death_does_not_compete_with_an_event_that_includes_it():
    death = timed([1, 2, 3, 3], [1, 1, 0, 0], "death", terminal=True)
    either, progression = timed([1, 1, 2, 3], [1, 1, 1, 0], "either"), timed([1, 1, 2, 3], [0, 1, 1, 0])
    trial = trial_of([0, 1, 0, 1], [death, either, progression])
    assert [competes_with_death(trial, each) for each in trial.outcomes] == [False, False, True]
    assert "after its follow-up" not in note_texts(analyse(trial))


def test_deaths_after_the_last_assessment_are_a_warning():
    death = timed([1, 2, 3, 3], [1, 1, 0, 0], "death", terminal=True)
    results = analyse(trial_of([0] * 4, [death, timed([0.5, 1, 2, 3], [0, 0, 1, 0])]))
    assert "2 of the 2 deaths without this event came after its follow-up" in note_texts(results)


def test_lwyy_warns_of_heavy_ties_and_of_few_subjects():
    rng = np.random.default_rng(0)
    events = recurring([3] * 24, [np.flatnonzero(rng.random(3) < 0.7 - 0.4 * (k % 2)) + 1 for k in range(24)])
    efron = analyse(trial_of(np.arange(24) % 2, [events], rate_model="lwyy"))
    (note,) = (note for note in efron.notes if "many tied events" in note.text)
    breslow = analyse(efron.trial, Spec.from_dict(note.fix.applied(efron.spec.to_dict())))
    counts = rows(efron.estimates, "mcf_ratio", time=3)["estimate"].item()
    assert rows(breslow.estimates, "rate_ratio")["estimate"].item() == pytest.approx(counts)
    assert rows(efron.estimates, "rate_ratio")["estimate"].item() < 0.9 * counts
    assert "tied" not in note_texts(breslow) and "robust interval may be too narrow" in note_texts(breslow)


def test_subgroups_and_margins_without_an_effect_are_said_to_go_unused():
    trial = random_trial(1, contrasts=False, subgroups=["site"])
    assert "no treatment effect for the subgroups" in note_texts(analyse(trial))


@pytest.mark.parametrize(
    "analysis, problem",
    [
        ({"adjust_for": ["weight"]}, "'weight' is in `adjust_for` but not among"),
        ({"strata": ["site", "SITE"]}, "in `strata` twice"),
        ({"subgroups": ["arm"]}, "'arm' cannot be in `subgroups`"),
        ({"margins": {"z": 1}}, "no outcome named 'z'"),
        ({"worse": {"y": "higher"}}, "has no margin"),
    ],
)
def test_settings_that_cannot_be_met_are_refused(trial, analysis, problem):
    with pytest.raises(InputError, match=problem):
        trial.spec.updated(subjects={"arm": "arm"}, analysis=analysis)


def test_the_analysis_file_keeps_the_new_keys(trial):
    plan = {"adjust_for": [], "strata": ["site"], "margins": {"y": 1.3}, "worse": {"y": "higher"}}
    spec = trial.spec.updated(analysis=plan)
    assert Spec.from_toml(spec.to_toml()) == spec
    assert "adjust_for = []" in spec.to_toml() and "adjust_for" not in trial.spec.to_toml()
