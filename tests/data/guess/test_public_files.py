"""Public trials go from their files to results by answers alone, which pandas and lifelines then check."""

import numpy as np
import pandas as pd
import pytest
from lifelines import KaplanMeierFitter

import mixedmi
from mixedmi.data import read_table
from tests.data.guess.layouts import answered


def results_of(trials, name, *answers):
    files = sorted((trials / name).glob("*.csv"))
    tables = {path.stem: read_table(path) for path in files}
    guess = answered(tables, *answers)
    assert not guess.questions
    results = mixedmi.run(mixedmi.Spec.from_dict(guess.settings | {"imputation": {"m": 3}}), tables)
    assert np.isfinite(results.estimates.query("method == 'mi'")["estimate"]).all()
    return results, pd.read_csv(files[0])


def assert_estimates(results, outcome, estimand, expected, spread):
    """Naive estimates are those of `expected(arm, time)`, and MI's lie within `spread` of them."""
    rows = results.estimates.query("outcome == @outcome and estimand == @estimand and time > 0")
    naive, imputed = (rows[rows["method"] == method] for method in ("naive", "mi"))
    wanted = [expected(arm, time) for arm, time in zip(naive["arm"], naive["time"], strict=True)]
    assert len(wanted) >= 2 and list(naive["estimate"]) == pytest.approx(wanted)
    assert list(imputed["estimate"]) == pytest.approx(wanted, abs=spread)


def survival(rows, arm, time, event):
    def at(label, when):
        own = rows[arm].astype(str) == label
        return KaplanMeierFitter().fit(time[own], event[own]).predict(when)

    return at


def means(rows, arm, visit, value):
    return lambda label, when: rows[value][(rows[arm].astype(str) == label) & (rows[visit] == when)].mean()


def test_aids_keeps_its_measure_beside_death(trials):
    results, rows = results_of(trials, "aids", "ddC")
    people = rows.drop_duplicates("patient")
    assert_estimates(
        results, "death", "survival", survival(people, "drug", people["Time"], people["death"]), 0.05
    )
    assert_estimates(results, "CD4", "mean", means(rows, "drug", "obstime", "CD4"), 2.5)


def test_colorectal_has_lesions_death_and_tumour_size(trials):
    results, rows = results_of(trials, "colorectal", "S", "Yes")
    last, trial = rows.groupby("id").tail(1), results.trial
    assert [outcome.name for outcome in trial.outcomes] == ["new_lesions", "state", "tumor.size"]
    assert_estimates(
        results, "state", "survival", survival(last, "treatment", last["time1"], last["state"]), 0.05
    )
    assert (
        len(trial.outcome("new_lesions").time) == rows["new.lesions"][rows["time1"] <= trial.times[-1]].sum()
    )


def test_hfaction_has_admissions_and_death(trials):
    results, rows = results_of(trials, "hfaction", "1")
    last, trial = rows[rows["status"] < 2], results.trial
    assert_estimates(
        results, "death", "survival", survival(last, "trt_ab", last["time"], last["status"]), 0.05
    )
    assert len(trial.outcome("events").time) == np.sum(
        (rows["status"] == 2) & (rows["time"] <= trial.times[-1])
    )


def test_asthma(trials):
    results, rows = results_of(trials, "asthma", "1")
    assert results.trial.spec.outcome("fev").baseline == "base"
    assert_estimates(results, "fev", "mean", means(rows, "treat", "time", "fev"), 0.3)


def test_schizophrenia_needs_no_answer(trials):
    results, rows = results_of(trials, "schizophrenia")
    assert [outcome.name for outcome in results.trial.outcomes] == ["imps79"]
    assert_estimates(results, "imps79", "mean", means(rows, "TxDrug", "Week", "imps79"), 0.4)


def test_actg175(trials):
    results, rows = results_of(trials, "actg175", "1 (521 subjects)", "Weeks")
    assert_estimates(
        results, "event", "survival", survival(rows, "arms", rows["days"] / 7, rows["cens"]), 0.03
    )
    counts = rows.rename(columns={"cd420": 20, "cd496": 96}).melt("arms", [20, 96], "week")
    assert_estimates(results, "cd4", "mean", means(counts, "arms", "week", "value"), 50)


def test_trial01_needs_no_answer(trials):
    results, rows = results_of(trials, "trial01")
    assert_estimates(
        results, "aval", "proportion", means(rows.assign(visit=1), "trtp", "visit", "aval"), 0.02
    )
