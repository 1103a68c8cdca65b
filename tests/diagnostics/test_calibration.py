from dataclasses import replace

import numpy as np
import pytest

from benchmarks.diagnostic_studies import driven, skewed
from mixedmi import InputError, impute
from mixedmi.diagnostics import held_out, self_check
from mixedmi.messages import Cancelled
from mixedmi.simulation import simulate
from mixedmi.trial.censoring import censor

pytestmark = pytest.mark.slow


def flagged(check):
    return set(check.checks.loc[check.checks["flagged"], ["outcome", "check"]].itertuples(index=False))


def test_a_right_model_passes_with_death_and_dependent_dropout_at_any_time():
    trial = simulate("terminal", dropout="any_time", subjects=4000, dropout_dependence=2).trial
    check = self_check(trial)
    assert check.passed and "predicts the hidden data well" in check.verdicts[0].text
    rows = check.checks.set_index(["outcome", "check"])
    assert rows.loc[("continuous", "coverage"), "actual"] == pytest.approx(0.95, abs=0.015)
    for name in ("event", "recurrent"):
        actual, predicted = rows.loc[(name, "overall"), ["actual", "predicted"]]
        assert abs(actual - predicted) < 3 * np.sqrt(actual)


def test_scoring_completers_instead_would_discredit_the_right_model():
    trial = simulate("strong", subjects=2000).trial
    truth = trial.outcome("continuous").values[:, -1]
    hidden = ~np.isnan(truth) & (np.arange(trial.size) % 3 == 0)
    drawn = impute(censor(trial, np.where(hidden, 3.0, 12.0))).data.outcomes["continuous"].values
    errors = truth[hidden] - drawn[:, hidden, -1].mean(axis=0)
    assert errors.mean() < -2 * errors.std() / np.sqrt(len(errors))


def test_a_skewed_outcome_is_flagged_until_it_is_imputed_on_the_log_scale(monkeypatch):
    monkeypatch.setattr(held_out, "MAX_PASSES", 2)
    wrong = self_check(skewed(1, model="normal"))
    assert ("continuous", "shape") in flagged(wrong)
    assert any("the log scale" in verdict.text for verdict in wrong.verdicts)
    assert self_check(skewed(1, log=True)).passed


def test_leaving_out_the_outcome_that_drives_events_and_dropout_is_flagged():
    wrong = self_check(driven(1, "reduced"))
    assert ("recurrent", "other_outcomes") in flagged(wrong)
    assert any("'Recurrent events (Y2)' too low" in verdict.text for verdict in wrong.verdicts)
    assert self_check(driven(1, "full")).passed


def test_intervals_that_are_too_narrow_are_flagged(monkeypatch):
    def overconfident(trial, progress):
        imputed = impute(trial)
        values = imputed.data.outcomes["continuous"].values
        values[:] = 0.6 * values + 0.4 * values.mean(axis=0)
        return imputed

    monkeypatch.setattr(held_out, "impute", overconfident)
    monkeypatch.setattr(held_out, "MAX_PASSES", 1)
    check = self_check(simulate(subjects=300).trial)
    assert "'Continuous outcome (Y3)' are too narrow" in check.verdicts[0].text


def test_every_observed_value_and_event_is_scored_once_whatever_the_assumptions():
    trial = simulate("any_time", subjects=80, categorical=True).trial
    shifted = trial.spec.updated(imputation={"assumptions": [{"outcome": "continuous", "delta": 50}]})
    cells = self_check(replace(trial, spec=shifted)).cells
    assert not cells.duplicated(["outcome", "level", "subject", "column"]).any()
    totals = cells.groupby("outcome")[["actual", "predicted"]].sum()
    assert totals["actual"]["event"] == trial.outcome("event").event.sum()
    assert totals["actual"]["recurrent"] == len(trial.outcome("recurrent").time)
    assert totals["actual"]["nominal"] == (~np.isnan(trial.outcome("nominal").values[:, 1:])).sum()
    assert totals["actual"]["continuous"] == pytest.approx(
        np.nansum(trial.outcome("continuous").values[:, 1:])
    )
    assert abs(totals["actual"]["continuous"] - totals["predicted"]["continuous"]) < 50


@pytest.mark.parametrize("name", ["cgd", "bladder1"])
def test_event_only_trials_are_checked(public, name):
    checks = self_check(public(name)).checks
    assert {"coverage", "overall"} <= set(checks["check"])
    assert np.isfinite(checks[["actual", "predicted", "p_value"]]).all(axis=None)


def test_a_trial_that_cannot_be_imputed_is_refused_with_the_reason():
    trial = simulate(subjects=30).trial
    with pytest.raises(InputError, match="self-check cannot run.*Nobody was observed"):
        self_check(censor(trial, np.full(30, 3.0)))


def test_it_can_be_cancelled():
    def cancel(share, doing):
        raise Cancelled

    with pytest.raises(Cancelled):
        self_check(simulate(subjects=50).trial, progress=cancel)


@pytest.mark.parametrize("kept", [slice(0, 1), slice(2, 3)], ids=["time to event", "continuous"])
def test_one_arm_with_one_outcome_and_nothing_missing_is_checked(kept, monkeypatch):
    monkeypatch.setattr(held_out, "MAX_PASSES", 1)
    complete = simulate(subjects=200).complete
    trial = replace(
        complete, outcomes=complete.outcomes[kept], arm=0 * complete.arm, arms=("All",), covariates=()
    )
    check = self_check(trial)
    assert "overall" in set(check.checks["check"]) and "like_dropouts" not in set(check.checks["check"])
    assert "Dropout could not be modelled" in check.notes[0].text
