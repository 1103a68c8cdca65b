from dataclasses import replace

import numpy as np
import pytest

import mixedmi
from mixedmi.analysis import estimators
from mixedmi.data import table_from_frame
from mixedmi.output.report import report
from mixedmi.second_opinion import comparison, second_opinion
from mixedmi.simulation import simulate
from mixedmi.trial import Pauses
from tests.analysis.builders import random_trial

ANALYSES = {"Kaplan-Meier", "Cox", "ANCOVA", "Logistic regression", "Proportional odds", "Negative binomial"}


def analysed(**settings):
    """Three arms with tied times, late entry that ties with events, pauses and a blank covariate."""
    trial = random_trial(5, 150, terminal=True, methods=["naive"])
    first, repeats, *others = trial.outcomes
    late = np.arange(150) % 4 == 0
    quiet = np.flatnonzero((repeats.end > 1) & ~np.isin(np.arange(150), repeats.subject[repeats.time <= 1]))
    outcomes = (
        replace(first, entry=np.minimum(first.time, 0.5) * late),
        replace(repeats, pauses=Pauses.of(quiet, np.full(len(quiet), 0.25), np.ones(len(quiet)))),
        *others,
    )
    age, site = trial.covariates
    age = replace(age, values=np.where(np.arange(150) < 3, np.nan, age.values))
    spec = trial.spec.model_copy(update={"analysis": trial.spec.analysis.model_copy(update=settings)})
    return mixedmi.analyse(replace(trial, spec=spec, outcomes=outcomes, covariates=(age, site)))


@pytest.mark.parametrize(
    ("settings", "analyses"),
    [
        ({}, ANALYSES),
        ({"adjust_for": ("age",), "strata": ("site",)}, ANALYSES),
        ({"strata": ("site",), "ties": "breslow"}, ANALYSES - {"Logistic regression"} | {"Mantel-Haenszel"}),
    ],
)
def test_the_libraries_agree_under_the_settings_of_the_analysis(settings, analyses):
    opinion = second_opinion(analysed(**settings))
    assert opinion.largest < 1e-4 and opinion.unchecked == () and opinion.notes == ()
    assert set(opinion.table["analysis"]) == analyses and len(opinion.table) == 42


@pytest.mark.parametrize("column", ["estimate", "se"])
def test_each_wrong_number_is_caught(column):
    results = mixedmi.analyse(simulate(subjects=150).trial)
    table = results.estimates.copy()
    kinds = ["survival", "hazard_ratio", "rate_ratio", "mean_difference", "odds_ratio"]
    wrong = table[table["estimand"].isin(kinds) & (table["method"] == "naive")].groupby("estimand").tail(1)
    table.loc[wrong.index, column] *= 1.01
    opinion = second_opinion(replace(results, estimates=table))
    caught = opinion.table[opinion.table["difference"] > comparison.TOLERANCE]
    keys = ["estimand", "arm", "time"]
    assert caught[keys].to_numpy().tolist() == wrong[keys].to_numpy().tolist()
    assert not opinion.agrees and "found a difference in 5" in opinion.sentence


def test_a_fault_in_an_estimator_is_caught_and_leads_the_report(monkeypatch):
    right = estimators.hazard_ratios
    monkeypatch.setattr(estimators, "hazard_ratios", lambda *given: right(*given[:3], False))
    simulated = simulate(subjects=150)
    tables = simulated.tables()
    time = simulated.spec.outcome("event").time
    tables["subjects"][time] = np.ceil(tables["subjects"][time])
    results = mixedmi.run(simulated.spec.updated(analysis={"methods": ["naive"]}), tables)
    opinion = second_opinion(results)
    assert not opinion.agrees and "hazard ratio" in opinion.sentence
    page = report(results, {name: table_from_frame(table) for name, table in tables.items()}, opinion=opinion)
    assert page.index("The second opinion disagrees") < page.index(
        f"difference is {opinion.largest:.2g} standard"
    )


def test_what_cannot_be_checked_is_said():
    results = mixedmi.analyse(
        simulate(subjects=60).trial, simulate(subjects=60).spec.updated(analysis={"rate_model": "lwyy"})
    )
    assert [text[:8] for text in second_opinion(results).unchecked] == ["LWYY for"]
    with pytest.raises(mixedmi.InputError, match="Add 'naive'"):
        second_opinion(replace(results, spec=results.spec.updated(analysis={"methods": ["mi"]})))
