"""The third lesson must show the draws that the completed data really holds."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import special

from mixedmi import impute, read_trial
from mixedmi.output.figures.lessons.one_model import model_figure
from mixedmi.output.figures.lessons.one_subject import course_figure, futures_figure
from mixedmi.simulation import simulate
from mixedmi.simulation.examples import EXAMPLES
from mixedmi.spec.settings import Assumption
from mixedmi.teaching.algorithm import narration
from mixedmi.teaching.algorithm.steps import Category, Measurement, Risk
from mixedmi.teaching.algorithm.subjects import Futures, imputed_trial, to_follow
from mixedmi.teaching.algorithm.tracing import Trace
from mixedmi.teaching.trial import (
    ADMISSION,
    HBA1C,
    glucose_trial,
    hba1c,
    leaving_times,
    with_events,
    with_settings,
)
from mixedmi.trial import VisitOutcome
from mixedmi.trial.censoring import censor
from tests.estimands import mixed
from tests.public_trials import spec_for


def check_every_step(imputed, subjects=4):
    """Follows subjects from the whole list, and returns their steps."""
    trace, offered, found = Trace(imputed), to_follow(imputed), []
    for place in np.linspace(0, len(offered) - 1, subjects).astype(int):
        futures, imputation = Futures(imputed.data, int(offered[place])), int(place) % imputed.data.sets
        steps = trace.steps(futures.subject, imputation)
        assert futures_figure(futures).data and "nan" not in narration.futures_conclusion(futures)[0].split()
        for position, step in enumerate(steps):
            check_step(step)
            told = " ".join(narration.story(futures.trial, steps, position).values())
            assert " nan" not in told
            if step.model:
                assert not narration.coefficient_table(steps, position).isin(["nan"]).any(axis=None)
            if position < 4:
                assert course_figure(futures, steps, position).data
                assert (model_figure(futures.trial, step) is None) == (step.forecast is None)
        for outcome in futures.trial.outcomes:
            own = [step for step in steps if step.outcome.name == outcome.name]
            if isinstance(outcome, VisitOutcome):
                held = futures.values(outcome)[imputation]
                np.testing.assert_array_equal([s.kept for s in own], [held[s.column] for s in own])
            elif own:
                imputations, times = futures.drawn_events(outcome)
                told_times = [time for step in own for time in step.events]
                assert told_times == pytest.approx(np.sort(times[imputations == imputation]))
        found += steps
    assert found
    return found


def check_step(step):
    forecast = step.forecast
    if isinstance(forecast, Category):
        assert forecast.chances.sum() == pytest.approx(1)
        if step.quantile is not None:
            picked = forecast.levels[np.searchsorted(forecast.chances.cumsum(), step.quantile)]
            assert picked == step.outcome.levels[round(step.value)]
    if isinstance(forecast, Measurement):
        assert forecast.prediction == pytest.approx(forecast.intercept[1] + step.model.linear)
    if isinstance(forecast, Risk):
        assert (np.diff(forecast.chances) >= 0).all() and 0 <= forecast.chances[-1] <= 1


def one_outcome_trial(seed, subjects, events=(), **settings):
    random = np.random.default_rng(seed)
    complete = with_events(glucose_trial(subjects, random), events, random)
    return with_settings(
        censor(complete, leaving_times(hba1c(complete), "MAR", 0.4, random, 1.0)), **settings
    )


def test_a_value_is_the_drawn_prediction_plus_the_random_numbers_residual():
    steps = [step for step in check_every_step(imputed_trial(1000)) if step.outcome.name == HBA1C]
    for step in steps:
        residual = step.forecast.sd[1] * special.ndtri(step.quantile)
        assert step.kept == step.value == pytest.approx(step.forecast.prediction + residual, abs=1e-5)


def test_the_fit_shown_is_the_regression_of_those_seen_and_reads_the_last_draw():
    imputed = impute(one_outcome_trial(1000, 2000))
    subject, values = int(to_follow(imputed)[0]), hba1c(imputed.trial)
    first, second, _ = Trace(imputed).steps(subject, 0)
    seen = np.isfinite(values[:, second.column]) & (imputed.trial.arm == imputed.trial.arm[subject])
    coefficients = second.model.coefficients
    columns = [each.reads[0][1] for each in coefficients]
    fit = sm.OLS(values[seen, second.column], sm.add_constant(values[seen][:, columns])).fit()
    assert second.model.fitted == seen.sum()
    assert [each.estimate for each in coefficients] == pytest.approx(fit.params[1:], abs=0.2 * fit.bse[1])
    (read,) = [each for each in coefficients if each.imputed]
    assert read.reads == (first.cell,) and read.value == pytest.approx(first.value)


def test_the_chance_shown_for_an_event_is_how_often_it_is_drawn():
    imputed = impute(one_outcome_trial(1000, 600, [ADMISSION], m=50))
    trace, subjects = Trace(imputed), to_follow(imputed)[:15].tolist()
    steps = [step for subject in subjects for each in range(50) for step in trace.steps(subject, each)[:1]]
    chances = np.array([step.forecast.chances[-1] for step in steps])
    spread = np.sqrt(np.sum(chances * (1 - chances)))
    assert sum(len(step.events) for step in steps) == pytest.approx(chances.sum(), abs=3 * spread)


@pytest.mark.parametrize(
    ("scenario", "settings"),
    [
        ("categorical", {}),
        ("categorical", {"by_arm": False}),
        ("terminal", {"dependence": "reduced"}),
        ("paper", {"method": "published"}),
    ],
)
def test_every_type_of_outcome_can_be_followed(scenario, settings):
    trial = simulate(scenario).trial
    steps = check_every_step(impute(with_settings(trial, m=4, **settings)))
    assert {step.outcome.name for step in steps} == {outcome.name for outcome in trial.outcomes}


@pytest.mark.parametrize("how", [{"strategy": "jump_to_reference"}, {"delta": 0.7}], ids=str)
def test_an_assumption_is_part_of_what_is_shown(how):
    at_random = impute(one_outcome_trial(1000, 400, m=4))
    steps = check_every_step(at_random.under([Assumption(outcome=HBA1C, arms=["Drug"], **how)]), 8)
    assert any(step.model.assumption or step.kept != step.value for step in steps)


@pytest.mark.parametrize("name", ["diabetes", "heart_failure"])
def test_the_examples_can_be_followed(name):
    check_every_step(impute(with_settings(EXAMPLES[name].make().trial, m=3)))


@pytest.mark.parametrize("name", ["cdisc-pilot", "pbcseq", "bladder1"])
def test_public_trials_can_be_followed(name, trials):
    check_every_step(impute(read_trial(spec_for(name, trials).updated(imputation={"m": 3}))))


def test_a_predictor_that_is_said_to_come_from_a_step_has_that_steps_value():
    """Under jump to reference for one outcome, the other is drawn once for the sake of each."""
    jump = [{"outcome": "y", "strategy": "jump_to_reference"}]
    imputed = mixed.impute(("y", "b"), data=mixed.tables(gaps=0), imputation={"assumptions": jump})
    trace, origins = Trace(imputed), []
    for subject in to_follow(imputed)[:40]:
        steps = trace.steps(subject, 0)
        for position in range(len(steps)):
            cells = narration.coefficient_table(steps, position)["This subject"]
            for value, number in cells.str.extract(r"(.*) \(step (\d+)\)").dropna().to_numpy():
                assert float(value) == pytest.approx(steps[int(number) - 1].value, abs=1e-3)
            origins += cells.tolist()
    assert any("drawn apart" in origin for origin in origins) and any("step" in origin for origin in origins)
