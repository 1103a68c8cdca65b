"""Imputation of real trials, against SAS and against MMRM."""

import json

import numpy as np
import pytest

import mixedmi
from mixedmi.analysis import estimate
from mixedmi.spec import Assumption
from tests.imputation.building import assert_sound
from tests.public_trials import reference, spec_for


def rows(results, method, estimand):
    table = results.estimates
    return table[(table.method == method) & (table.estimand == estimand)].set_index(
        ["outcome", "arm", "time"]
    )


def test_antidepressant_matches_the_sas_macros(trials):
    results = mixedmi.run(spec_for("antidepressant", trials).updated(imputation={"m": 1000}))
    last = rows(results, "mi", "mean_difference").iloc[-1]
    assert last.estimate == pytest.approx(-2.80, abs=0.05)
    assert last.se == pytest.approx(1.115, abs=0.03)


def test_fev_with_its_many_gaps_agrees_with_mmrm(trials):
    results = mixedmi.run(spec_for("fev", trials).updated(imputation={"m": 200}))
    means, mmrm = rows(results, "mi", "mean"), rows(results, "mmrm", "mean")
    assert len(mmrm) == 8
    assert ((means.estimate - mmrm.estimate) / mmrm.se).dropna().abs().max() < 0.25
    differences = rows(results, "mi", "mean_difference")
    expected = reference("fev", trials)["mmrm_baseline_by_visit"]["differences"]
    for found, sas in zip(differences.itertuples(), expected, strict=True):
        assert abs(found.estimate - sas["refined_estimate"]) < 0.25 * sas["refined_se"]
        assert found.se == pytest.approx(sas["refined_se_kenward_roger"], rel=0.06)


@pytest.mark.parametrize("name", ["pbcseq", "bladder1", "cgd", "toenail", "cdisc-pilot"])
def test_default_settings_give_plausible_results(trials, name):
    """Dropout can move an estimate, but not by many standard errors, nor make it much more certain."""
    results = mixedmi.run(spec_for(name, trials))
    assert_sound(results.imputed)
    table = results.estimates.set_index(["outcome", "estimand", "arm", "time", "level"])
    mi, naive = table[table.method == "mi"], table[table.method == "naive"]
    assert np.isfinite(mi[["estimate", "se", "lower", "upper"]].to_numpy(float)).all()
    by_arm = (mi.versus == "") & (naive.se > 0)
    assert ((mi.estimate - naive.estimate).abs() < 3 * np.maximum(mi.se, naive.se))[by_arm].all()
    assert (mi.se > 0.5 * naive.se)[by_arm].all()


def test_bilirubin_is_kept_positive_unless_a_normal_model_is_asked_for(trials):
    settings = spec_for("pbcseq", trials).updated(imputation={"m": 10}).to_dict()
    death, bilirubin = settings["outcomes"][:2]

    def impute(**options):
        spec = mixedmi.Spec.from_dict(settings | {"outcomes": [death, bilirubin | {"log": False} | options]})
        imputed = mixedmi.impute(mixedmi.read_trial(spec))
        warned = any("are negative" in note.text and note.outcomes == ("bili",) for note in imputed.notes)
        return warned, np.nanmin(imputed.data.outcomes["bili"].values) < 0

    assert impute(model="normal") == (True, True)
    assert impute() == impute(log=True) == impute(minimum=0.1) == impute(model="matching") == (False, False)


def test_asthma_follows_carpenter_roger_and_kenward_with_a_model_for_each_arm(trials):
    settings = {
        "tables": {"asthma": str(trials / "asthma" / "asthma.csv")},
        "subjects": {"id": "id", "arm": "treat", "reference": 1},
        "visits": {"times": [2, 4, 8, 12]},
        "outcomes": [
            {"name": "fev", "type": "continuous", "visit": "time", "value": "fev", "baseline": "base"}
        ],
        "imputation": {"m": 2000},
    }
    imputed = mixedmi.impute(mixedmi.read_trial(mixedmi.Spec.from_dict(settings)))
    assert "all" not in set(imputed.model_log.query("imputed > 0").group)
    strategies = {"MAR": "mar", "J2R": "jump_to_reference", "CR": "copy_reference", "CIR": "copy_increments"}
    plan = json.loads((trials / "asthma" / "plan.json").read_text())
    for expected in plan["reference_based_by_arm"]["values"]:
        data = imputed.under([Assumption(outcome="fev", strategy=strategies[expected["strategy"]])]).data
        found = estimate(data, estimands=["mean_difference"], times=[12]).values.mean()
        assert found == pytest.approx(expected["estimate"], abs=0.015)
