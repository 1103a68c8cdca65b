"""Outcomes that contain each other in the data do so in every imputation."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import logit

import mixedmi
from benchmarks.designs.events import oncology
from mixedmi.simulation import SCENARIOS, simulate
from mixedmi.spec import Assumption
from mixedmi.trial import Recurrent
from tests.imputation.building import (
    after_dropout,
    assert_sound,
    first_event,
    make_trial,
    measured,
    recurrent,
)

SIZE = 400
ARM = np.arange(SIZE) % 2
LATER = [False, True, True, True]


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def imputed_under(trial, *assumptions):
    imputed = mixedmi.impute(trial).under([Assumption(**keys) for keys in assumptions])
    assert_sound(imputed)
    return imputed


def derived(imputed):
    log = imputed.model_log
    return dict(log.loc[log.stage == "derived", ["outcome", "notes"]].to_numpy())


def event_times(data, name):
    return np.where(data.outcomes[name].event, data.outcomes[name].time, np.inf)


class TestEvents:
    def deaths_outside_pfs(self, data):
        pfs, death = data.outcomes["pfs"], event_times(data, "death")
        return ((death <= pfs.time) & (event_times(data, "pfs") > death)).sum()

    @pytest.mark.parametrize("lost", ["at random", "after progression", "to scans only"])
    @pytest.mark.parametrize("assumed", ["death", "pfs"])
    def test_every_death_is_a_pfs_event_under_any_assumption(self, lost, assumed):
        keys = {"outcome": assumed, "strategy": "copy_reference", "delta": 0.5}
        imputed = imputed_under(oncology(SIZE, 1, lost).observed, keys)
        assert self.deaths_outside_pfs(imputed.data) == 0
        assert derived(imputed) == {"pfs": "the first of 'death' and its other events"}

    def test_it_is_noted_and_can_be_turned_off(self):
        trial = oncology(SIZE, 1).observed
        assert any("`containment` to false" in note.text for note in mixedmi.impute(trial).notes)
        apart = mixedmi.impute(trial, trial.spec.updated(imputation={"containment": False}))
        assert self.deaths_outside_pfs(apart.data) > 0 and not derived(apart)

    def test_a_delta_on_the_part_reaches_the_whole_and_one_on_the_whole_multiplies_its_hazard(self):
        trial = oncology(4000, 1, times=(24,)).observed
        imputed, pfs = mixedmi.impute(trial), trial.outcome("pfs")

        def rate(**keys):
            drawn = imputed.under([Assumption(**keys)] if keys else []).data.outcomes["pfs"]
            return drawn.event[:, ~pfs.event].sum() / (drawn.time - pfs.time)[:, ~pfs.event].sum()

        assert rate(outcome="pfs", delta=np.log(2)) / rate() == pytest.approx(2, rel=0.05)
        assert 1.1 < rate(outcome="death", delta=np.log(2)) / rate() < 1.4

    def test_a_composite_of_several_parts_and_a_cause_of_death(self, rng):
        until, (stroke, heart, other) = rng.uniform(2, 30, SIZE).clip(max=12), rng.exponential(25, (3, SIZE))
        death = np.minimum(heart, other)
        alive = np.minimum(until, death)
        outcomes = (
            first_event("composite", np.minimum(stroke, heart), alive),
            first_event("death", death, until, terminal=True),
            first_event("stroke", stroke, alive),
            first_event("heart death", heart, alive),
        )
        imputed = imputed_under(make_trial(ARM, [6, 12], *outcomes), {"outcome": "heart death", "delta": 1})
        times = {outcome.name: event_times(imputed.data, outcome.name) for outcome in outcomes}
        assert_array_equal(times["composite"], np.minimum(times["stroke"], times["heart death"]))
        of_the_heart = np.isfinite(times["heart death"])
        assert_array_equal(times["death"][of_the_heart], times["heart death"][of_the_heart])
        assert set(derived(imputed)) == {"composite", "death"}

    def test_a_first_event_and_the_severe_events_of_a_recurrent_outcome(self, rng):
        until = rng.uniform(2, 30, SIZE).clip(max=12)
        every = recurrent("every", rng.gamma(1, 0.2, SIZE), until, rng)
        first, severe = np.full(SIZE, np.inf), rng.random(len(every.time)) < 0.3
        np.minimum.at(first, every.subject, every.time)
        outcomes = first_event("first", first, until), every
        outcomes += (Recurrent("severe", "severe", until, every.subject[severe], every.time[severe]),)
        data = imputed_under(make_trial(ARM, [6, 12], *outcomes), {"outcome": "severe", "delta": 1}).data
        every, severe = data.outcomes["every"], data.outcomes["severe"]
        assert len(severe.drawn_time) and (severe.counts <= every.counts).all()
        expected = np.tile(np.where(first <= until, first, np.inf), (data.sets, 1))
        np.minimum.at(expected, (every.drawn_set, every.drawn_subject), every.drawn_time)
        assert_array_equal(event_times(data, "first"), expected)

    def test_a_record_that_breaks_the_containment_is_named(self):
        trial = oncology(SIZE, 1).observed
        pfs, death = trial.outcomes
        odd = np.flatnonzero(death.event & (pfs.time == death.time))[0]
        pfs = replace(pfs, event=pfs.event & (np.arange(SIZE) != odd))
        imputed = mixedmi.impute(replace(trial, outcomes=(pfs, death)))
        assert not derived(imputed) and f"imputed apart. See id '{odd}'" in str(
            [n.text for n in imputed.notes]
        )


class TestScores:
    @pytest.fixture
    def score(self, rng):
        values = 20 + 3 * np.cumsum(rng.normal(size=(SIZE, 4)), axis=1) - 4 * ARM[:, None] * np.array(LATER)
        values = after_dropout(values.round(2), rng.choice([1, 2, 3, 3], SIZE))
        values[:20, 1] = np.nan
        return values

    def cut(self, name, measure, cuts, kind="binary"):
        values = np.where(np.isnan(measure), np.nan, np.digitize(measure, cuts, right=True))
        return measured(name, values, kind, "abcd"[: len(cuts) + 1], LATER)

    @pytest.mark.parametrize(
        "assumption",
        [
            {"outcome": "score", "strategy": "jump_to_reference", "delta": 2},
            {"outcome": "change", "strategy": "copy_increments", "delta": 2, "delta_carries": True},
            {"outcome": "responder", "strategy": "copy_reference", "delta": 1},
        ],
    )
    def test_changes_and_categories_follow_their_score(self, score, assumption):
        def measures(values):
            change = values - values[..., :1]
            return change, 100 * change / values[..., :1]

        change, percent = measures(score)
        outcomes = (
            self.cut("responder", percent, [-20]),
            self.cut("grade", score, [15, 20, 25], "ordinal"),
            measured("percent", percent.round(1), scheduled=LATER),
            replace(measured("change", np.c_[score[:, 0], change[:, 1:]]), change=True),
            measured("score", score),
        )
        imputed = imputed_under(make_trial(ARM, [1, 2, 3], *outcomes, m=10), assumption)
        values = {name: held.values[..., 1:] for name, held in imputed.data.outcomes.items()}
        change, percent = (each[..., 1:] for each in measures(imputed.data.outcomes["score"].values))
        assert_allclose(values["change"], change, atol=1e-9)
        assert_allclose(values["percent"], percent, atol=0.051)
        assert_array_equal(values["responder"], percent > -20)
        assert_array_equal(values["grade"], np.digitize(values["score"], [15, 20, 25], right=True))
        assert derived(imputed)["responder"] == "the percent change in 'score' from baseline, cut at -20"

    def test_jump_to_reference_on_the_score_reaches_the_responder(self, score):
        trial = make_trial(ARM, [1, 2, 3], measured("score", score), self.cut("high", score, [18]))
        jumped = imputed_under(trial, {"outcome": "score", "strategy": "jump_to_reference"})
        left = np.isnan(score[:, 3])
        shares = [jumped.data.outcomes["high"].values[:, left & (arm == ARM), 3].mean() for arm in (0, 1)]
        at_random = mixedmi.impute(trial).data.outcomes["high"].values[:, left & (ARM == 1), 3].mean()
        assert shares[1] == pytest.approx(shares[0], abs=0.08) and shares[1] > at_random + 0.15

    @pytest.mark.parametrize("sign", [1, -1])
    def test_a_delta_on_a_responder_multiplies_its_odds(self, rng, sign):
        score = after_dropout(rng.normal(size=(4000, 2)), 1 * (np.arange(4000) < 2000))
        responder = measured("r", np.where(np.isnan(score), np.nan, sign * score > 0.3), "binary", "ny")
        imputed = mixedmi.impute(make_trial([0] * 4000, [1], measured("score", score), responder))
        moved = imputed.under([Assumption(outcome="r", delta=0.7)])
        before, after = (
            logit(each.data.outcomes["r"].values[:, 2000:, 1].mean()) for each in (imputed, moved)
        )
        assert after - before == pytest.approx(0.7, abs=0.03)

    def test_whole_numbers_are_cut_halfway(self, score):
        trial = make_trial(
            ARM, [1, 2, 3], measured("score", score.round()), self.cut("high", score.round(), [18])
        )
        assert derived(mixedmi.impute(trial)) == {"high": "'score', cut at 18.5"}

    def test_a_category_seen_without_its_score_binds_the_draw(self, score):
        high, score = self.cut("high", score, [18]), score.copy()
        score[50:90, 2] = np.nan
        data = imputed_under(make_trial(ARM, [1, 2, 3], measured("score", score), high)).data.outcomes
        assert_array_equal(data["high"].values[..., 1:], data["score"].values[..., 1:] > 18)

    def test_missing_coded_as_non_response_says_nothing_of_the_score(self, score):
        coded = measured("high", score > 18, "binary", "ny", LATER)
        alone, beside = (
            make_trial(ARM, [1, 2, 3], measured("score", score), *more) for more in ([], [coded])
        )
        imputed = imputed_under(beside)
        assert_array_equal(
            imputed.data.outcomes["score"].values, mixedmi.impute(alone).data.outcomes["score"].values
        )
        assert any("as if it had been filled in" in note.text for note in imputed.notes)


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_outcomes_that_are_only_related_are_left_alone(scenario):
    trial = simulate(scenario, subjects=60, categorical=True).complete
    assert not derived(mixedmi.impute(trial, trial.spec.updated(imputation={"m": 2})))
