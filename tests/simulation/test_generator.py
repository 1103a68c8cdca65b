import numpy as np
import pytest
import statsmodels.api as sm

from mixedmi import InputError
from mixedmi.simulation import SCENARIOS, simulate

LARGE = 200_000


def assert_arm_means(trial, values, expected):
    """Within 3.5 standard errors, allowing for the rounding and the error of the published figure."""
    for arm, value in enumerate(expected):
        sample = values[trial.arm == arm]
        error = sample.std() * np.sqrt(1 / len(sample) + 1 / 500_000)
        assert sample.mean() == pytest.approx(value, abs=3.5 * error + 0.0005)


@pytest.fixture(scope="module")
def large():
    return simulate("paper", subjects=LARGE)


def test_the_papers_trial_has_the_known_true_values(large):
    trial = large.complete
    assert_arm_means(trial, ~trial.outcome("event").event, [0.383, 0.623])
    assert_arm_means(trial, trial.outcome("recurrent").counts(trial.times).sum(axis=1), [1.772, 0.817])
    assert_arm_means(trial, trial.outcome("continuous").values[:, -1], [0, -0.499])
    assert_arm_means(trial, trial.outcome("binary").values[:, -1], [0.500, 0.353])


@pytest.mark.parametrize(("name", "count", "rounding"), [("strong", 2.58, 0.005), ("frequent", 13.7, 0.05)])
def test_harder_scenarios_have_the_known_control_event_count(name, count, rounding):
    trial = simulate(name, subjects=60_000).complete
    counts = trial.outcome("recurrent").counts(trial.times).sum(axis=1)[trial.arm == 0]
    assert counts.mean() == pytest.approx(count, abs=3.5 * counts.std() / np.sqrt(len(counts)) + rounding)


def test_dependent_censoring_follows_the_papers_logistic_model(large):
    trial = large.trial
    end = trial.outcome("recurrent").end
    present = end >= 6
    seen = [trial.outcome(name).values[present, 2] for name in ("continuous", "binary")]
    fit = sm.Logit(end[present] == 6, sm.add_constant(np.column_stack(seen))).fit(disp=False)
    assert (np.abs(fit.params - [-1, 0.8, -0.5]) < 3.5 * fit.bse).all()


def test_independent_censoring_has_the_papers_shares():
    simulated = simulate("independent", subjects=40_000)
    end = simulated.trial.outcome("recurrent").end
    assert simulated.dropout_share == np.mean(end < 12)
    assert [np.mean(end == time) for time in (3, 6, 9, 12)] == pytest.approx(
        [0.15, 0.2, 0.25, 0.4], abs=0.009
    )


def test_rare_events_reach_one_subject_in_twenty():
    trial = simulate("rare", subjects=40_000).complete
    assert trial.outcome("event").event.mean() == pytest.approx(0.05, abs=0.005)
    assert len(np.unique(trial.outcome("recurrent").subject)) / trial.size == pytest.approx(0.05, abs=0.005)


def test_dropout_at_any_time_includes_baseline_and_the_first_interval():
    end = simulate("any_time").trial.outcome("recurrent").end
    assert (end == 0).any() and ((end > 0) & (end < 3)).any() and ((end > 9) & (end < 12)).any()


def test_a_tenth_of_intermediate_visits_are_gaps():
    outcome = simulate("gaps", subjects=20_000).trial.outcome("continuous")
    due = np.arange(1, 4) <= outcome.last_observed[:, None]
    assert np.isnan(outcome.values[:, 1:4])[due].mean() == pytest.approx(0.1, abs=0.006)


@pytest.mark.parametrize("name", SCENARIOS)
def test_the_observed_trial_is_the_complete_one_up_to_dropout_or_death(name):
    simulated = simulate(name, seed=3)
    trial, complete = simulated.trial, simulated.complete
    events, all_events = trial.outcome("recurrent"), complete.outcome("recurrent")
    assert (events.end <= trial.death).all()
    assert (np.lexsort((events.time, events.subject)) == np.arange(len(events.time))).all()
    assert np.array_equal(events.time, all_events.time[all_events.time <= events.end[all_events.subject]])
    assert (trial.outcome("event").time <= events.end).all()
    values = trial.outcome("continuous").values
    seen = ~np.isnan(values)
    assert np.array_equal(values[seen], complete.outcome("continuous").values[seen])
    due = np.r_[0, trial.times] <= events.end[:, None]
    assert not (seen & ~due).any()
    assert name == "gaps" or np.array_equal(seen, due)


def test_one_seed_gives_one_trial():
    first, again, other = (simulate(seed=seed).tables()["visits"] for seed in (5, 5, 6))
    assert first.equals(again) and not first.equals(other)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"scenario": "papers"}, "no scenario named 'papers'"),
        ({"size": 3}, "no setting 'size'"),
        ({"subjects": 10**9}, "subjects must be a whole number from 20 to 200,000"),
        ({"subjects": 100.5}, "whole number"),
        ({"event_effect": float("nan")}, "event_effect must be a number"),
        ({"terminal": "perhaps"}, "true or false"),
        ({"dropout": "never"}, "one of independent"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_settings_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        simulate(**arguments)
