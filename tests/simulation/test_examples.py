import numpy as np
import pytest

import mixedmi
from mixedmi.data import read_table, read_trial
from mixedmi.output.exports import to_csv
from mixedmi.sensitivity import assess
from mixedmi.simulation import EXAMPLES, simulate
from mixedmi.trial import Recurrent, TimeToEvent

MAKERS = {name: example.make for name, example in EXAMPLES.items()} | {
    "everything_at_once": lambda: simulate("terminal", categorical=True, gaps=0.1, dropout="any_time")
}


def arrays(outcome):
    if isinstance(outcome, Recurrent):
        return outcome.end, outcome.subject, outcome.time
    if isinstance(outcome, TimeToEvent):
        return outcome.time, outcome.event
    return outcome.values, outcome.scheduled


@pytest.mark.parametrize("name", MAKERS)
def test_saved_tables_read_back_to_the_same_trial_without_a_warning(name):
    simulated = MAKERS[name]()
    tables = {key: read_table(to_csv(table), f"{key}.csv") for key, table in simulated.tables().items()}
    read, made = read_trial(simulated.spec, tables), simulated.trial
    assert [note.text for note in read.notes if note.level == "warning"] == []
    assert read.ids.to_numpy().tolist() == made.ids.to_numpy().tolist()
    assert (read.arms, read.visit_labels) == (made.arms, made.visit_labels)
    assert np.array_equal(read.arm, made.arm)
    for ours, theirs in zip(made.covariates, read.covariates, strict=True):
        assert ours.levels == theirs.levels
        np.testing.assert_allclose(ours.values, theirs.values, rtol=1e-12)
    for ours, theirs in zip(made.outcomes, read.outcomes, strict=True):
        assert (ours.name, ours.label, ours.type) == (theirs.name, theirs.label, theirs.type)
        for one, other in zip(arrays(ours), arrays(theirs), strict=True):
            np.testing.assert_allclose(one, other, rtol=1e-12)


def test_the_diabetes_trial_is_shaped_like_the_papers_application():
    simulated = EXAMPLES["diabetes"].make()
    trial, spec, tables = simulated.trial, simulated.spec, simulated.tables()
    assert np.bincount(trial.arm).tolist() == [449, 663]
    assert trial.times.tolist() == [4, 12, 26, 52]
    assert [outcome.type for outcome in trial.outcomes] == ["continuous"] * 4 + ["recurrent", "binary"]
    assert (spec.imputation.m, spec.imputation.by_arm, spec.analysis.mmrm_model) == (100, True, "visit_only")
    assert tables["subjects"]["STOP_DAY"].notna().mean() == pytest.approx(0.2, abs=0.03)
    assert len(trial.outcome("HYPO").time) > 25 * trial.size
    assert np.isfinite(trial.outcome("HBA1C").values[trial.had("Stopped treatment") < 52, -1]).sum() > 50


def test_the_diabetes_trial_shows_treatment_policy_beside_the_hypothetical_strategy():
    """Stopping takes the new insulin's effect away, so only treatment policy is that of the complete data."""
    simulated = EXAMPLES["diabetes"].make()
    found = assess(mixedmi.run(simulated.spec.updated(imputation={"m": 20}), simulated.tables()))
    assert [comparison.row.outcome for comparison in found.comparisons] == ["HBA1C", "TARGET"]
    query = "outcome == 'ALT' and estimand == 'mean_difference' and time == 52"
    effects = found.scenarios.query(query).set_index("scenario")
    truth = (
        mixedmi.analyse(simulated.complete)
        .estimates.query(f"{query} and method == 'naive'")["estimate"]
        .item()
    )
    policy, hypothetical = effects.loc["Treatment policy"], effects.loc["Hypothetical"]
    assert (
        policy["main"] and abs(policy["estimate"] - truth) < policy["se"] < hypothetical["estimate"] - truth
    )


def test_nothing_follows_death_in_the_heart_failure_trial():
    trial = EXAMPLES["heart_failure"].make().trial
    admissions, nyha = trial.outcome("ADMISSION"), trial.outcome("NYHA")
    assert np.isfinite(trial.death).sum() > 100
    assert (admissions.time <= trial.death[admissions.subject]).all()
    assert np.isnan(nyha.values[np.r_[0, trial.times] >= trial.death[:, None]]).all()
