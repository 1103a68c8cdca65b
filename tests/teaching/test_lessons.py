"""Every claim of every lesson, on trials that the page does not open with."""

import numpy as np
import pytest
from scipy import stats

from mixedmi.analysis import pool
from mixedmi.teaching import dependent_censoring, estimands, mechanisms, methods, rubin, two_truths
from mixedmi.teaching.trial import ADMISSION, DEATH, DRUG, MEANS, MONTHS, RISK_SLOPE, STRONG, hba1c
from mixedmi.teaching.wording import CLOSE
from mixedmi.trial.censoring import censor

pytestmark = pytest.mark.slow

SEEDS = range(1000, 1002)
SHARES = (0.2, 0.5)  # the ends of the sliders
TRUE_EFFECT = MEANS[1, -1] - MEANS[0, -1]

every_seed = pytest.mark.parametrize("seed", SEEDS)


@every_seed
@pytest.mark.parametrize("share", SHARES)
def test_the_observed_mean_needs_mcar_and_imputation_needs_mar(seed, share):
    mcar, mar, mnar = (mechanisms.mechanisms(name, share, seed) for name in ("MCAR", "MAR", "MNAR"))
    assert mcar.courses["truth"] == pytest.approx(MEANS[1], abs=0.03)
    assert max(abs(mcar.error("naive")), abs(mcar.error("mi")), abs(mar.error("mi"))) < CLOSE
    assert max(mar.error("naive"), mnar.error("naive"), mnar.error("mi")) < -2 * CLOSE

    def leavers_above_stayers(lesson):
        return np.polyval(lesson.line(True) - lesson.line(False), lesson.seen[lesson.left].mean())

    assert max(abs(leavers_above_stayers(mcar)), abs(leavers_above_stayers(mar))) < 0.07
    assert leavers_above_stayers(mnar) > 0.4
    assert "too low" in mar.conclusion[1] and f"within {CLOSE}" in mar.conclusion[1]


@every_seed
@pytest.mark.parametrize("share", SHARES)
def test_only_mmrm_and_imputation_find_the_truth_under_mar(seed, share):
    lesson = methods.compare_methods("MAR", share, seed)
    assert lesson.conclusion[0].startswith(f"Within {CLOSE} of the drug arm's true mean: MMRM and MI.")
    assert lesson.error("locf") > CLOSE > -CLOSE > lesson.error("complete_cases")
    assert lesson.error("mean_imputation") == pytest.approx(lesson.error("complete_cases"))
    assert lesson.last("mean_imputation")["se"] < lesson.last("truth")["se"] < lesson.last("mi")["se"]


@every_seed
def test_chance_dropout_defeats_locf_alone_and_mnar_defeats_the_models(seed):
    mcar, mnar = (methods.compare_methods(name, SHARES[0], seed) for name in ("MCAR", "MNAR"))
    assert [method for method in methods.COMPARED if abs(mcar.error(method)) > CLOSE] == ["locf"]
    assert max(mnar.error("mmrm"), mnar.error("mi")) < -CLOSE


@every_seed
@pytest.mark.parametrize("share", SHARES)
def test_the_worked_rules_are_rubins_and_one_imputation_claims_too_much(seed, share):
    every = rubin.imputed_effects(share, seed)
    for m in rubin.CHOICES[1:]:
        lesson, values, variances = rubin.Pooling(every, m), every.values[:m, 0], every.variances[:m, 0]
        total = variances.mean() + (1 + 1 / m) * values.var(ddof=1)
        shown = lesson.table.set_index("Quantity")["Result"]
        assert float(shown["Estimate"]) == pytest.approx(values.mean(), abs=5e-4)
        assert float(shown["Total, T"]) == pytest.approx(total, abs=5e-6)
        assert float(shown["Standard error"]) == pytest.approx(np.sqrt(total), abs=5e-4)
    single = rubin.Pooling(every, 1)
    assert single.pooled["se"] == pytest.approx(np.sqrt(every.variances[0, 0]))
    assert single.pooled["se"] < single.real_error(100) < single.real_error(1)
    assert single.single_coverage < 0.93


def test_one_imputations_stated_coverage_is_what_repeated_trials_give():
    trials = [rubin.imputed_effects(0.5, seed, imputations=20) for seed in range(1000, 1150)]
    stated = np.mean([rubin.Pooling(each, 1).single_coverage for each in trials])
    covered = [abs(each.values - TRUE_EFFECT) < 1.96 * np.sqrt(each.variances) for each in trials]
    assert np.mean(covered) == pytest.approx(stated, abs=3 * np.mean(covered, axis=(1, 2)).std() / 150**0.5)
    pooled = sum(pool(each, "mi").eval(f"lower < {TRUE_EFFECT} < upper").iloc[0] for each in trials)
    assert stats.binomtest(int(pooled), len(trials), 0.95).pvalue > 0.003


def errors_in_risk(lesson, outcome):
    truth = lesson.risk(outcome, "truth")[-1]
    return {method: lesson.risk(outcome, method)[-1] - truth for method in ("naive", "reduced", "mi")}


@every_seed
@pytest.mark.parametrize("link", [1.0, STRONG])
def test_only_imputing_with_hba1c_mends_kaplan_meier(seed, link):
    lesson = dependent_censoring.censoring(link, RISK_SLOPE, seed)
    for outcome in (DEATH, ADMISSION):
        error = errors_in_risk(lesson, outcome)
        assert max(error["naive"], error["reduced"]) < -1.5 * abs(error["mi"])


@every_seed
@pytest.mark.parametrize("links", [(0.0, RISK_SLOPE), (STRONG, 0.0)])
def test_kaplan_meier_is_right_unless_one_thing_drives_both_dropout_and_risk(seed, links):
    lesson = dependent_censoring.censoring(*links, seed)
    assert not lesson.dependent
    for outcome in (DEATH, ADMISSION):
        assert abs(errors_in_risk(lesson, outcome)["naive"]) < 0.012


@every_seed
def test_two_truths_share_their_data_and_each_analysis_finds_the_one_it_assumes(seed):
    shared = two_truths.evidence(seed)
    np.testing.assert_array_equal(hba1c(censor(shared.truth(2.0), shared.left)), hba1c(shared.imputed.trial))
    shown = {analysis: two_truths.two_truths(shared, 1.5, analysis) for analysis in two_truths.ANALYSES}
    effects, truths = {name: each.effects["imputed"] for name, each in shown.items()}, shown["mar"].effects
    assert effects["mar"] == pytest.approx(truths["A"], abs=0.08)
    assert effects["delta"] == pytest.approx(truths["B"], abs=0.08)
    assert effects["mar"] < effects["copy_reference"] < effects["jump_to_reference"] < 0
    assert shown["jump_to_reference"].leavers["imputed"][-1] == pytest.approx(MEANS[0, -1], abs=0.15)
    at_tipping = two_truths.two_truths(shared, shown["mar"].tipping_point, "delta")
    assert -0.09 < at_tipping.effects["imputed"] < -0.05  # about two standard errors below 0
    assert len(shown["mar"].arms[DRUG]) == len(MONTHS)


@every_seed
@pytest.mark.parametrize(("share", "rescued"), [(0.2, False), (0.5, False), (0.5, True)])
def test_each_estimand_finds_its_own_truth(seed, share, rescued):
    lesson = estimands.estimands(share, rescued, seed)
    found = lesson.estimates["estimate"]
    assert (found - lesson.truths).abs().max() < 0.03
    assert found.max() - found.min() > 0.05
    assert rescued or found.drop("while_on_treatment").idxmax() == "hypothetical"


def test_the_estimands_agree_when_nobody_stops():
    lesson = estimands.estimands(0.0, False, SEEDS[0])
    assert lesson.estimates["estimate"].to_numpy() == pytest.approx(lesson.truths["hypothetical"])
    assert lesson.conclusion[0].startswith("When nobody stops")
