"""What must hold of the estimates whatever the data."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mixedmi import InputError
from mixedmi.analysis import analyse, ancova, estimate, estimate_curves, estimators, events_per, mcf
from mixedmi.trial import Recurrent, TimeToEvent
from mixedmi.trial.datasets import DataSets
from tests.analysis.builders import note_texts, random_trial, rows, stacked

KEYS = ["outcome", "estimand", "arm", "versus", "time", "level"]
NUMBERS = ["n", "estimate", "se", "df", "lower", "upper", "p_value"]
RANGES = {
    "survival": (0, 1),
    "proportion": (0, 1),
    "rmst": (0, 3),
    "risk_difference": (-1, 1),
    "rmst_difference": (-3, 3),
    **dict.fromkeys(["mcf", "odds_ratio", "hazard_ratio", "rate_ratio", "mcf_ratio"], (0, np.inf)),
}
GRID = np.linspace(0, 3, 25)
seeds = st.integers(0, 10_000)


def as_imputed(trial, data):
    return SimpleNamespace(trial=trial, data=data, notes=())


def assert_same(found, expected):
    assert found.rows == expected.rows
    assert_allclose(found.values, expected.values, rtol=1e-6, atol=1e-9)
    assert_allclose(found.variances, expected.variances, rtol=1e-6, atol=1e-9)


def test_the_table_has_each_estimand_at_its_times():
    table = analyse(random_trial(1)).estimates
    assert list(table.columns) == [*KEYS[:2], "method", *KEYS[2:], *NUMBERS, "fmi", "mc_se"]
    times = table.groupby(["outcome", "estimand", "method"], sort=False)["time"].unique().map(list)
    visits, with_baseline = [1, 2, 3], [0, 1, 2, 3]
    assert list(times.items()) == [
        (("first", "survival", "naive"), visits),
        (("first", "rmst", "naive"), [3]),
        (("first", "hazard_ratio", "naive"), [3]),
        (("first", "rmst_difference", "naive"), [3]),
        (("repeats", "mcf", "naive"), visits),
        (("repeats", "rate_ratio", "naive"), [3]),
        (("repeats", "mcf_ratio", "naive"), visits),
        (("score", "mean", "naive"), with_baseline),
        (("score", "mean", "mmrm"), visits),
        (("score", "adjusted_mean", "naive"), visits),
        (("score", "adjusted_mean", "mmrm"), visits),
        (("score", "mean_change", "naive"), visits),
        (("score", "adjusted_change", "naive"), visits),
        (("score", "adjusted_change", "mmrm"), visits),
        (("score", "mean_difference", "naive"), visits),
        (("score", "mean_difference", "mmrm"), visits),
        (("response", "proportion", "naive"), with_baseline),
        (("response", "risk_difference", "naive"), visits),
        (("response", "odds_ratio", "naive"), visits),
        (("grade", "proportion", "naive"), with_baseline),
        (("grade", "mean", "naive"), with_baseline),
        (("grade", "odds_ratio", "naive"), visits),
        (("kind", "proportion", "naive"), with_baseline),
    ]
    assert not table.duplicated([*KEYS, "method"]).any()
    assert set(rows(table, "proportion", outcome="response")["level"]) == {"q"}
    assert (table["p_value"].notna() == (table["versus"] == "A")).all()


@pytest.mark.parametrize("terminal", [False, True])
def test_with_nothing_missing_mi_equals_naive(terminal):
    trial = random_trial(2, terminal=terminal, missing=0)
    results = analyse(as_imputed(trial, stacked([trial] * 5)))
    for table, columns in [(results.estimates, NUMBERS), (results.curves, ["estimate", "lower", "upper"])]:
        mi, naive = (table[table["method"] == method] for method in ("mi", "naive"))
        both = mi.merge(naive, on=[key for key in KEYS if key in table])
        assert len(both) == len(mi)
        assert_allclose(*(both[[name + side for name in columns]] for side in ("_x", "_y")), rtol=1e-9)
    assert (results.estimates.query("method == 'mi'")[["fmi", "mc_se"]] == 0).all(axis=None)


@settings(max_examples=25)
@given(seeds, st.integers(3, 40), st.booleans(), st.sampled_from([0, 0.5]))
def test_a_stack_gives_what_each_set_gives_alone(seed, subjects, terminal, missing):
    trials = [
        random_trial(seed + offset, subjects, terminal=terminal, missing=missing) for offset in range(3)
    ]
    scheduled = [getattr(o, "scheduled", np.ones(1)).all() for trial in trials for o in trial.outcomes]
    if not all(scheduled):
        return
    for function in (estimate, lambda data: estimate_curves(data, GRID)):
        together = function(stacked(trials))
        for index, trial in enumerate(trials):
            one = replace(together, values=together.values[[index]], variances=together.variances[[index]])
            assert_same(one, function(DataSets.observed(trial)))


@pytest.mark.parametrize("terminal", [False, True])
def test_the_shortcut_for_uncensored_counts_agrees_with_the_general_formula(terminal):
    trial = random_trial(3, terminal=terminal, missing=0)
    outcome, data = trial.outcome("repeats"), DataSets.observed(trial)
    # Half of the events are observed and the later ones drawn.
    drawn = outcome.time > 1.5
    observed = replace(outcome, subject=outcome.subject[~drawn], time=outcome.time[~drawn])
    events = replace(
        data.outcomes["repeats"],
        drawn_set=np.zeros(drawn.sum(), dtype=int),
        drawn_subject=outcome.subject[drawn][::-1],
        drawn_time=outcome.time[drawn][::-1],
    )
    # With a later last visit everybody counts as censored.
    longer = DataSets.observed(replace(trial, times=np.array([1, 2, 4.0])))
    for times in (trial.times, GRID):
        quick = mcf.mean_cumulative_function(
            replace(data, outcomes=data.outcomes | {"repeats": events}), observed, times
        )
        general = mcf.mean_cumulative_function(longer, outcome, times)
        assert_allclose([quick.values, quick.variances], [general.values, general.variances], atol=1e-12)


@given(
    seeds,
    st.integers(1, 8),
    st.integers(1, 3),
    st.booleans(),
    st.floats(0, 1),
    st.sampled_from(["adjusted", "visit_only"]),
)
@example(1960, 3, 2, False, 0.259, "adjusted")  # an MMRM that converges but determines no mean
def test_tiny_trials_give_sound_numbers_or_explained_blanks(seed, size, arms, terminal, missing, model):
    trial, *others = (
        random_trial(seed + k, size * arms, arms, terminal, missing, mmrm_model=model) for k in range(3)
    )
    results = analyse(as_imputed(trial, stacked([trial, *others])))
    table = pd.concat([results.estimates, results.curves])
    assert not np.isinf(results.estimates[["estimate", "se", "p_value"]]).any(axis=None)
    assert not (
        (table["lower"] > table["estimate"] + 1e-9) | (table["upper"] < table["estimate"] - 1e-9)
    ).any()
    for estimand, (least, most) in RANGES.items():
        values = table.loc[table["estimand"] == estimand, ["estimate", "lower", "upper"]]
        assert not ((values < least) | (values > most)).any(axis=None)
    names = {"mi": "MI", "naive": "aive", "mmrm": "MMRM"}
    blank = results.estimates[results.estimates[["estimate", "se", "lower", "upper"]].isna().any(axis=1)]
    warnings = [note.text.split(":", 1) for note in results.notes if note.level == "warning"]
    for row in blank.itertuples():
        assert any(
            names[row.method] in title
            and f" {row.outcome} " in text
            and (row.arm in text or "not fitted" in text)
            for title, text in warnings
        ), row


def test_ancova_gives_the_same_in_batches(monkeypatch):
    data = stacked([random_trial(seed) for seed in range(5)])
    whole = estimate(data, estimands=["mean_difference"])
    monkeypatch.setattr(ancova, "_MOST_DESIGN_CELLS", 1000)
    assert_same(estimate(data, estimands=["mean_difference"]), whole)


def test_ancova_when_sets_differ_in_who_is_alive_at_later_visits_only():
    trial = random_trial(1, missing=0)
    score = trial.outcome("score")
    values = score.values.copy()
    values[:5, 3] = np.nan
    trials = [replace(trial, outcomes=(outcome,)) for outcome in (score, replace(score, values=values))]
    alone = [estimate(DataSets.observed(trial)).variances[0] for trial in trials]
    assert_allclose(estimate(stacked(trials)).variances, alone)


def test_subject_order_and_units_do_not_matter():
    trial = random_trial(4, terminal=True)

    def converted(outcome):
        if isinstance(outcome, Recurrent):
            return replace(outcome, end=7 * outcome.end, time=7 * outcome.time)
        if isinstance(outcome, TimeToEvent):
            return replace(outcome, time=7 * outcome.time)
        return replace(outcome, values=1e-6 * (outcome.values + 1e5)) if outcome.name == "score" else outcome

    age, site = trial.covariates
    other = replace(
        trial,
        times=7 * trial.times,
        outcomes=tuple(map(converted, trial.outcomes)),
        covariates=(site, replace(age, values=1e9 + 1e3 * age.values)),
    ).take(np.random.default_rng(0).permutation(trial.size))
    before, after = analyse(trial).estimates, analyse(other).estimates
    is_score = before["outcome"] == "score"
    unit = np.select([is_score, before["estimand"].str.startswith("rmst")], [1e-6, 7], 1)
    shift = 1e5 * (is_score & before["estimand"].isin(["mean", "adjusted_mean"]))
    assert_allclose(after["estimate"] / unit - shift, before["estimate"], atol=1e-7)
    assert_allclose(after["se"] / unit, before["se"], rtol=1e-6)
    assert_allclose(after[["df", "p_value"]], before[["df", "p_value"]], rtol=1e-6)


def test_filters_return_the_same_rows_as_the_whole():
    data = DataSets.observed(random_trial(5))
    whole = estimate(data)
    for outcome, estimand, time in {(row.outcome, row.estimand, row.time) for row in whole.rows}:
        chosen = [
            k
            for k, row in enumerate(whole.rows)
            if (row.outcome, row.estimand, row.time) == (outcome, estimand, time)
        ]
        expected = replace(
            whole,
            rows=tuple(whole.rows[k] for k in chosen),
            values=whole.values[:, chosen],
            variances=whole.variances[:, chosen],
        )
        assert_same(estimate(data, outcomes=[outcome], estimands=[estimand], times=[time]), expected)
    assert {row.time for row in estimate(data, times=[0, 2]).rows} == {0, 2}
    assert estimate(data, outcomes=["kind"], estimands=["mean"]).values.shape == (1, 0)


def test_filters_skip_the_work(monkeypatch):
    for name in ("hazard_ratios", "model_ratios", "ancova", "common_odds_ratios"):
        monkeypatch.setattr(estimators, name, None)
    data = DataSets.observed(random_trial(5))
    assert {row.versus for row in estimate(data, outcomes=["first", "grade"], contrasts=False).rows} == {""}
    assert {row.estimand for row in estimate(data, estimands=["mean"]).rows} == {"mean"}
    assert {row.estimand for row in estimate(data, estimands=["rmst_difference"]).rows} == {"rmst_difference"}
    assert {row.outcome for row in estimate(data, outcomes=["response"]).rows} == {"response"}


@pytest.mark.parametrize("keys", [{"outcomes": ["nothing"]}, {"estimands": ["median"]}, {"times": [2.5]}])
def test_an_unknown_filter_is_refused(keys):
    with pytest.raises(InputError, match="Choose"):
        estimate(DataSets.observed(random_trial(5)), **keys)


def test_settings_choose_methods_and_contrasts():
    trial = random_trial(6)
    spec = trial.spec.updated(analysis={"methods": ["mmrm"], "contrasts": False})
    results = analyse(trial, spec)
    assert set(zip(results.estimates["method"], results.estimates["versus"], strict=True)) == {("mmrm", "")}
    assert results.curves.empty
    with pytest.raises(InputError, match="MI needs an imputed trial"):
        analyse(trial, trial.spec.updated(analysis={"methods": ["mi"]}))


def test_rubins_rules_do_not_pass_for_the_bootstrap():
    trial = random_trial(6, inference="bootstrap")
    results = analyse(as_imputed(trial, stacked([trial] * 2)))
    assert results.spec.analysis.inference == "rubin"
    assert "by Rubin's rules" in note_texts(results)


def test_curves_pass_through_the_estimates_and_scale_to_rates():
    results = analyse(random_trial(7, terminal=True))
    both = results.curves.merge(results.estimates, on=["outcome", "estimand", "method", "arm", "time"])
    assert len(both) == 4 * 3 * 3
    assert_allclose(both[["estimate_x", "lower_x", "upper_x"]], both[["estimate_y", "lower_y", "upper_y"]])
    yearly = rows(events_per(results.curves, 12), "mcf", time=3)
    columns = ["estimate", "lower", "upper"]
    assert_allclose(yearly[columns], 4 * rows(results.estimates, "mcf", time=3)[columns])
    assert np.isfinite(events_per(results.curves, 12)[columns]).all(axis=None)
    with pytest.raises(InputError, match="positive"):
        events_per(results.curves, 0)


def test_notes_say_what_death_does_to_each_estimate():
    with_death, without = (note_texts(analyse(random_trial(8, terminal=flag))) for flag in (True, False))
    for phrase in ("among survivors", "implicitly imputes", "Ghosh-Lin", "as censoring"):
        assert phrase in with_death
        assert phrase not in without
