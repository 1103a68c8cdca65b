from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mixedmi
from benchmarks.known_departures import Truth, draw
from mixedmi.inference.anova import bootstrap_spread
from mixedmi.messages import Cancelled
from mixedmi.pipeline import run_trial
from mixedmi.sensitivity import Bootstrapped, bootstrap
from mixedmi.simulation import simulate
from tests.sensitivity.builders import main_line, small_results, small_trial, tipping


def warnings(results):
    return " ".join(note.text for note in results.notes if note.level == "warning")


def test_the_mean_squares_are_those_of_a_one_way_anova():
    random = np.random.default_rng(1)
    values = 5 + random.normal(size=(30, 1, 1)) + random.normal(size=(30, 2, 1))
    within = np.mean(np.diff(values, axis=1) ** 2) / 2
    between = within * stats.f_oneway(*values[..., 0]).statistic
    assert bootstrap_spread(values, 10).variance == pytest.approx((between - within) / 2 + within / 10)


def test_the_variance_and_its_degrees_of_freedom_match_their_sampling_distribution():
    random = np.random.default_rng(2)
    spread = bootstrap_spread(
        2 * random.normal(size=(100, 1, 4000)) + 2 * random.normal(size=(100, 2, 4000)), 8
    )
    assert spread.variance.mean() == pytest.approx(4 + 4 / 8, rel=0.01)
    assert np.median(spread.df) == pytest.approx(
        2 * spread.variance.mean() ** 2 / spread.variance.var(), rel=0.08
    )


def test_a_negative_component_gives_an_upper_bound_and_never_a_tiny_variance():
    random = np.random.default_rng(3)
    spread = bootstrap_spread(
        0.3 * random.normal(size=(20, 1, 2000)) + random.normal(size=(20, 2, 2000)), 1000
    )
    assert spread.unresolved.mean() > 0.3 and (spread.df >= 3).all()
    assert (spread.variance[spread.unresolved] > 0.3**2).all()


def test_samples_without_an_estimate_are_left_out_until_they_are_too_many():
    values = np.random.default_rng(4).normal(size=(20, 1, 3)).repeat(2, axis=1)
    values[:3, 0, 0], values[:5, 1, 1], values[..., 2] = np.nan, np.nan, 0.1
    spread = bootstrap_spread(values, 10)
    assert spread.variance[0] == pytest.approx(values[3:, 0, 0].var(ddof=1))
    assert np.isnan(spread.variance[1]) and spread.variance[2] == 0
    assert spread.usable.tolist() == [17, 15, 20]


def test_with_nothing_missing_it_finds_the_usual_standard_errors():
    complete = draw(["continuous", "time_to_event"], Truth(), 300, visits=2, seed=1)[1]
    results = bootstrap(run_trial(complete), samples=200, workers=1)
    assert (results.estimates["se"] / results.rubin.estimates["se"]).between(0.8, 1.2).all()


def test_only_the_inference_of_mi_changes_and_the_curves_follow_the_table():
    rubin = small_results("time_to_event", "recurrent")
    results = bootstrap(rubin, workers=1)
    same = ["estimate", "n", "fmi", "mc_se"]
    pd.testing.assert_frame_equal(results.estimates[same], rubin.estimates[same])
    is_mi = rubin.estimates["method"] == "mi"
    pd.testing.assert_frame_equal(results.estimates[~is_mi], rubin.estimates[~is_mi])
    assert (results.estimates["lower"] != rubin.estimates["lower"])[is_mi].all()
    at_visits = results.curves.merge(results.estimates, on=["outcome", "estimand", "method", "arm", "time"])
    assert len(at_visits) == 16
    for column in ("estimate", "lower", "upper"):
        np.testing.assert_allclose(at_visits[f"{column}_x"], at_visits[f"{column}_y"])
    assert results.curves[["lower", "upper"]].notna().all(axis=None)
    assert (results.spec.analysis.inference, rubin.spec.analysis.inference) == ("bootstrap", "rubin")
    assert bootstrap(results, workers=1).notes == results.notes


def test_any_number_of_workers_gives_one_result():
    results = small_results("binary", "nominal")
    alone, shared = (bootstrap(results, workers=workers).estimates for workers in (1, 2))
    pd.testing.assert_frame_equal(alone, shared, check_exact=True)


def test_every_public_route_applies_the_bootstrap_or_says_that_it_did_not():
    simulated = simulate(subjects=150)
    spec = simulated.spec.updated(
        imputation={"m": 5}, analysis={"inference": "bootstrap", "bootstrap_samples": 20}
    )
    spec = spec.model_copy(update={"outcomes": spec.outcomes[2:3]})
    results = mixedmi.run(spec, simulated.tables())
    imputed = mixedmi.impute(mixedmi.read_trial(spec, simulated.tables()))
    assert isinstance(results, Bootstrapped) and "Rubin" not in warnings(results)
    pd.testing.assert_frame_equal(mixedmi.analyse(imputed).estimates, results.estimates)
    assert "by Rubin's rules" in warnings(mixedmi.analysis.analyse(imputed))
    assert "Tipping points use Rubin's rules" in warnings(tipping(results, outcome="continuous", points=3))


def with_few_completers(count):
    """Only `count` subjects of the active arm reach the last visit."""
    trial = small_trial("continuous", subjects=100)
    values = trial.outcomes[0].values.copy()
    values[np.flatnonzero((trial.arm == 1) & ~np.isnan(values[:, 2]))[count:], 2] = np.nan
    return run_trial(replace(trial, outcomes=(replace(trial.outcomes[0], values=values),)))


def test_failed_samples_are_counted_and_too_many_are_refused():
    results = bootstrap(with_few_completers(3), samples=100, workers=1)
    assert results.failed > 0 and np.isfinite(main_line(results, "mean_difference")["se"])
    assert f"{results.failed} of the 100 bootstrap samples could not be imputed" in warnings(results)
    with pytest.raises(mixedmi.InputError, match="Nobody was observed.*too many"):
        bootstrap(with_few_completers(1), samples=100, workers=1)


def test_an_effect_that_many_samples_lack_gets_no_interval_and_a_warning():
    complete = draw(["time_to_event"], Truth(), 100, visits=2, seed=1)[1]
    (outcome,) = complete.outcomes
    event = outcome.event.copy()
    event[np.flatnonzero(event & (complete.arm == 1))[1:]] = False
    lone = replace(outcome, event=event, time=np.where(event, outcome.time, 2.0))
    results = bootstrap(run_trial(replace(complete, outcomes=(lone,))), samples=100, workers=1)
    line = main_line(results, "hazard_ratio")
    assert np.isfinite(line["estimate"]) and line[["se", "lower", "p_value"]].isna().all()
    assert "no bootstrap interval for" in warnings(results)


def test_progress_can_cancel():
    def cancel(share, doing):
        if share > 0:
            raise Cancelled

    with pytest.raises(Cancelled):
        bootstrap(small_results("continuous"), samples=10_000, workers=1, progress=cancel)
