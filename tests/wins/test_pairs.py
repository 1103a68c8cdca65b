"""Both ways of counting, against the rules applied to one pair at a time."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mixedmi.analysis import analyse, estimate
from mixedmi.analysis.wins import tallies
from mixedmi.analysis.wins.standings import standings
from mixedmi.messages import InputError
from mixedmi.spec.plan import HierarchySpec
from mixedmi.trial import Recurrent, TimeToEvent
from mixedmi.trial.datasets import DataSets
from tests.analysis.builders import covariate, measured, note_texts, random_trial, stacked, timed, trial_of

TIERS = st.lists(
    st.fixed_dictionaries(
        {
            "outcome": st.sampled_from(["death", "first", "repeats", "score", "grade", "response"]),
            "better": st.sampled_from(["higher", "lower"]),
            "margin": st.sampled_from([0, 0, 0.5, 1, 2]),
        }
    ),
    min_size=1,
    max_size=4,
)


def with_tiers(trial, tiers, **analysis):
    derived = (HierarchySpec(name="wins", type="hierarchy", tiers=tiers),)
    settings = trial.spec.analysis.model_copy(update={"methods": ("naive",), **analysis})
    return replace(trial, spec=trial.spec.model_copy(update={"derived": derived, "analysis": settings}))


def is_above(outcome, i, j, margin):
    if isinstance(outcome, TimeToEvent):
        gap = outcome.time[i] - outcome.time[j]
        return outcome.event[j] and gap >= margin and (gap > 0 or not outcome.event[i])
    if isinstance(outcome, Recurrent):
        shared = outcome.subject[outcome.time <= min(outcome.end[i], outcome.end[j])]
        gap = (shared == i).sum() - (shared == j).sum()
    else:
        gap = outcome.values[i, -1] - outcome.values[j, -1]
    return gap > 0 and gap >= margin


def result_of(trial, tiers, i, j):
    for tier in tiers:
        above, below = (
            is_above(trial.outcome(tier["outcome"]), *pair, tier["margin"]) for pair in ((i, j), (j, i))
        )
        if above or below:
            return 1 if above == (tier["better"] == "higher") else -1
    return 0


def by_hand(trial, tiers, arm, strata):
    """The net benefit, its variance, and the shares of wins and losses."""
    parts = []
    for stratum in np.unique(strata):
        own, reference = (np.flatnonzero((trial.arm == each) & (strata == stratum)) for each in (arm, 0))
        if len(own) and len(reference):
            pairs = np.array([result_of(trial, tiers, *pair) for pair in product(own, reference)])
            pairs = pairs.reshape(len(own), len(reference))
            variance = pairs.mean(axis=1).var() / len(own) + pairs.mean(axis=0).var() / len(reference)
            parts.append([pairs.size / sum(pairs.shape), variance, (pairs > 0).mean(), (pairs < 0).mean()])
    weight, variance, won, lost = np.transpose(parts)
    weight = weight / weight.sum()
    return weight @ (won - lost), weight**2 @ variance, weight @ won, weight @ lost


@given(tiers=TIERS, seed=st.integers(0, 1000), missing=st.sampled_from([0, 0.3]), stratified=st.booleans())
def test_every_set_and_arm_follows_the_rules(tiers, seed, missing, stratified):
    each = [random_trial(seed + offset, 36, terminal=True, missing=missing) for offset in (0, 1)]
    data = stacked(each)
    data = replace(data, trial=with_tiers(data.trial, tiers, strata=("site",) * stratified))
    found = estimate(data, outcomes=["wins"])
    for (number, trial), arm in product(enumerate(each), (1, 2)):
        net, variance, won, lost = by_hand(trial, tiers, arm, trial.covariates[1].values * stratified)
        at = {row.estimand: index for index, row in enumerate(found.rows) if row.arm == trial.arms[arm]}
        assert found.values[number, at["net_benefit"]] == pytest.approx(net, abs=1e-12)
        assert found.variances[number, at["net_benefit"]] == pytest.approx(variance, abs=1e-12)
        ratio = won / lost if won and lost else np.nan
        assert np.exp(found.values[number, at["win_ratio"]]) == pytest.approx(ratio, nan_ok=True)


def test_one_horizon_is_sorted_and_gives_what_each_pair_gives():
    tiers = [
        {"outcome": "death"},
        {"outcome": "repeats"},
        {"outcome": "score", "better": "lower", "margin": 1},
    ]
    trial = with_tiers(random_trial(1, 700, arms=2, terminal=True, missing=0), tiers)
    ranked = standings(DataSets.observed(trial), trial.hierarchies[0])
    arguments = ranked, np.arange(700), trial.arm == 1, (np.arange(700) // 500)[None]
    np.testing.assert_array_equal(tallies.by_sorting(*arguments), tallies.pair_by_pair(*arguments))


def test_too_many_pairs_are_refused(monkeypatch):
    monkeypatch.setattr(tallies, "MAX_PAIRS", 100)
    with pytest.raises(InputError, match="400 pairs one by one"):
        analyse(with_tiers(random_trial(1, terminal=True), [{"outcome": "death"}, {"outcome": "repeats"}]))


def test_a_difference_of_exactly_the_margin_wins_despite_rounding():
    values = [[0, 0.1 + 0.2], [0, 0.7], [0, 0.3], [0, 0.7 + 0.1]]
    trial = trial_of([0, 0, 1, 1], [measured(values)], times=[1])
    for margin, won in ((0.1, 2), (0, 2), (0.5, 1)):
        shares = analyse(with_tiers(trial, [{"outcome": "y", "better": "higher", "margin": margin}])).wins
        assert shares.loc[0, ["wins", "losses"]].tolist() == [won / 4, (margin < 0.4) / 4]


def test_counts_stop_at_the_first_missed_period():
    periods = np.array([[0, 1, np.nan, 9], [0, 2, 0, 0]])
    outcome = Recurrent.of_periods("y", "y", periods, np.array([1.0, 2, 3]), np.full(2, np.inf))
    shares = analyse(with_tiers(trial_of([0, 1], [outcome]), [{"outcome": "y"}])).wins
    assert shares.loc[0, ["wins", "losses"]].tolist() == [0, 1]


def test_an_arm_that_wins_every_pair_has_no_ratio_and_is_told_why():
    trial = trial_of([0, 0, 1, 1], [timed([1, 2, 3, 3], [1, 1, 0, 0])])
    results = analyse(with_tiers(trial, [{"outcome": "y"}]))
    rows = results.estimates.query("outcome == 'wins'")
    np.testing.assert_array_equal(rows[["estimate", "lower"]], [[np.nan] * 2, [np.nan] * 2, [1, np.nan]])
    assert "an arm wins no pair" in note_texts(results) and "an arm wins every pair" in note_texts(results)


def test_subjects_without_a_partner_and_small_strata_are_reported():
    site = covariate("site", [0, 0, 1, np.nan, 0, 0, 2, 2], 3)
    trial = trial_of([0] * 4 + [1] * 4, [timed([1, 3, 1, 1, 2, 2.5, 3, 3], [1] * 8)], covariates=[site])
    results = analyse(with_tiers(trial, [{"outcome": "y"}], strata=("site",)))
    assert results.estimates.query("estimand == 'win_ratio'")[["n", "estimate"]].to_numpy().tolist() == [
        [4, 1]
    ]
    assert "the pairs leave out 4 subjects" in note_texts(results) and "strata are small" in note_texts(
        results
    )


def test_a_death_that_no_tier_ranks_gets_a_warning():
    trial, score = random_trial(1, terminal=True), {"outcome": "score", "better": "higher"}
    assert "'death' is not a tier" in note_texts(analyse(with_tiers(trial, [score])))
    assert "is not a tier" not in note_texts(analyse(with_tiers(trial, [{"outcome": "death"}, score])))
