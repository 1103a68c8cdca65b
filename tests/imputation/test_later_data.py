"""What is seen later informs what is drawn earlier, against conditional distributions that are known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mixedmi
from mixedmi.spec import Assumption
from tests.imputation.building import after_dropout, assert_sound, first_event, make_trial, measured

SIZE, OPEN = 6000, 1500
ONE_ARM = [0] * SIZE
STOPPED = np.arange(SIZE) < OPEN


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def impute(times, *outcomes, **settings):
    imputed = mixedmi.impute(make_trial(ONE_ARM, times, *outcomes, m=10, **settings))
    assert_sound(imputed)
    return imputed


def test_a_measure_that_stopped_is_drawn_given_later_survival(rng):
    values = rng.normal(size=(SIZE, 2))
    death = 1 + rng.exponential(np.exp(-values[:, 1]))
    seen = np.c_[after_dropout(values, 1 * ~STOPPED), np.full(SIZE, np.nan)]
    outcomes = measured("y", seen, scheduled=[True, True, False]), first_event("death", death, 2.0, True)
    imputed = impute([1, 2], *outcomes)
    for group in (STOPPED & (death < 1.3), STOPPED & (death > 2)):
        drawn = imputed.data.outcomes["y"].values[:, group, 1]
        assert (drawn.mean(), drawn.std()) == pytest.approx(
            (values[group, 1].mean(), values[group, 1].std()), abs=0.1
        )
    assert "later data informs the draws of 1,500 subjects" in " ".join(imputed.model_log.notes)
    shifted = imputed.under([Assumption(outcome="y", delta=1, delta_carries=True)])
    moved = shifted.data.outcomes["y"].values - imputed.data.outcomes["y"].values
    assert_allclose(moved[:, STOPPED, 1], 1)
    past_only = impute([1, 2], *outcomes, gaps="past_only").data.outcomes["y"].values
    assert past_only[:, STOPPED & (death < 1.3), 1].mean() == pytest.approx(0, abs=0.1)


def test_an_event_that_stopped_being_followed_is_drawn_given_later_survival(rng):
    """A stroke, at rate 0.5, raises the hazard of death from 0.1 to 1.5."""
    stroke, early = rng.exponential(2, SIZE), rng.exponential(10, SIZE)
    death = np.where(early < stroke, early, stroke + rng.exponential(1 / 1.5, SIZE))
    until = np.minimum(np.where(STOPPED, 0, 2.0), death)
    imputed = impute([2], first_event("stroke", stroke, until), first_event("death", death, 2.0, True))
    for group in (STOPPED & (death < 2), STOPPED & (death > 2)):
        expected = (stroke < np.minimum(death, 2))[group].mean()
        assert imputed.data.outcomes["stroke"].event[:, group].mean() == pytest.approx(expected, abs=0.045)


@pytest.mark.parametrize(("kind", "levels"), [("binary", "ab"), ("nominal", "abc")])
def test_a_missed_category_follows_its_markov_chain(rng, kind, levels):
    count, values = len(levels), rng.integers(len(levels), size=(SIZE, 3))
    for column in (1, 2):
        values[:, column] = np.where(rng.random(SIZE) < 0.7, values[:, column - 1], values[:, column])
    seen = np.where(STOPPED[:, None] & (np.arange(3) == 1), np.nan, values)
    drawn = impute([1, 2], measured("y", seen, kind, levels)).data.outcomes["y"].values[:, :OPEN, 1]
    stay, move = 0.7 + 0.3 / count, 0.3 / count
    alike = values[:OPEN, 0] == values[:OPEN, 2]
    kept = (drawn == values[:OPEN, 0]).mean(axis=0)
    assert kept[alike].mean() == pytest.approx(stay**2 / (stay**2 + (count - 1) * move**2), abs=0.015)
    assert kept[~alike].mean() == pytest.approx(stay / (2 * stay + (count - 2) * move), abs=0.05)


def test_a_run_of_gaps_in_a_smooth_course_is_a_bridge(rng):
    values = 50 * rng.normal(size=(SIZE, 1)) + np.cumsum(rng.normal(size=(SIZE, 5)), axis=1)
    seen = np.where(STOPPED[:, None] & np.isin(range(5), [1, 2, 3]), np.nan, values)
    drawn = impute([1, 2, 3, 4], measured("y", seen)).data.outcomes["y"].values[:, :OPEN]
    errors = drawn - np.linspace(values[:OPEN, 0], values[:OPEN, 4], 5).T
    assert_allclose(errors.var(axis=(0, 1)), [0, 0.75, 1, 0.75, 0], atol=0.06)


def test_a_total_stays_the_sum_of_its_parts_where_one_part_is_missing(rng):
    first, second = rng.normal(size=(2, SIZE, 3))
    seen = np.where(STOPPED[:, None] & (np.arange(3) == 1), np.nan, first)
    outcomes = measured("first", seen), measured("second", second), measured("total", first + second)
    assert np.abs(impute([1, 2], *outcomes).data.outcomes["first"].values - first).max() < 1e-3


def test_the_seed_moves_an_estimate_by_no_more_than_its_monte_carlo_error(rng):
    """The imputations share one fit of each model, whose own noise must not stay in their mean."""
    values = rng.normal(size=(160, 1)) + rng.normal(size=(160, 5))
    values[:, 1:][rng.random((160, 4)) < 0.35] = np.nan
    trial = make_trial(np.arange(160) % 2, [1, 2, 3, 4], measured("y", values), m=200)
    tables = [
        mixedmi.analyse(mixedmi.impute(trial, trial.spec.updated(imputation={"seed": seed}))).estimates.query(
            "method == 'mi' and estimand == 'mean' and time > 0"
        )
        for seed in range(6)
    ]
    spread = np.std([table.estimate for table in tables], axis=0, ddof=1) / tables[0].mc_se
    assert np.sqrt(np.mean(spread**2)) < 1.4
