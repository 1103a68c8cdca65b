import lifelines
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

from mixedmi import InputError, pool_analysis


def mi(pooled):
    return pooled.coefficients.query("method == 'mi'").set_index("term")


def test_plain_numbers_are_pooled_by_rubins_rules(results):
    def pair(subjects):
        return {1: (1.0, 0.5), 2: (2.0, 1.0), 3: (6.0, 1.5)}[subjects["imputation"][0]]

    row = mi(pool_analysis(results.imputed, pair)).loc["estimate"]
    within, between = 3.5 / 3, 7 * 4 / 3
    assert (row["estimate"], row["se"] ** 2) == pytest.approx((3, within + between))
    assert row["df"] == pytest.approx(2 * (1 + within / between) ** 2)


def test_series_and_dicts_are_matched_by_name(results):
    def by_arm(subjects):
        scores = subjects.groupby("group", observed=True)["score_2"]
        return scores.mean(), scores.sem()[::-1]

    def as_dict(subjects):
        means, errors = by_arm(subjects)
        return {arm: (means[arm], errors[arm]) for arm in means.index}

    main = results.estimates.query(
        "outcome == 'score' and estimand == 'mean' and method == 'mi' and time == 2"
    )
    for function in (by_arm, as_dict):
        np.testing.assert_allclose(
            mi(pool_analysis(results, function))[["estimate", "se"]], main[["estimate", "se"]]
        )


@pytest.mark.parametrize(
    ("function", "term"),
    [
        (lambda d: sm.OLS(d["score_2"].to_numpy(), sm.add_constant(d["score_0"].to_numpy())).fit(), "x1"),
        (lambda d: smf.mnlogit("grade_2 ~ score_0", d).fit(disp=0), "score_0: 1"),
        (lambda d: smf.phreg("relapse_time ~ score_0", d, status=d["relapse_event"]).fit(), "score_0"),
        (lambda d: smf.mixedlm("score_2 ~ score_0", d, groups=d["group"]).fit(method="powell"), "score_0"),
        (lambda d: smf.rlm("score_2 ~ score_0", d).fit(), "score_0"),
        (lambda d: lifelines.WeibullFitter().fit(d["relapse_time"], d["relapse_event"]), "rho_"),
        (
            lambda d: lifelines.WeibullAFTFitter().fit(d, "relapse_time", "relapse_event", formula="score_0"),
            "lambda_: score_0",
        ),
    ],
)
def test_the_libraries_results_are_taken_as_they_are(results, function, term):
    pooled = pool_analysis(results, function)
    assert pooled.failed == 0 and mi(pooled).loc[term, "se"] > 0


def test_collinear_terms_are_blank_rather_than_arbitrary(results):
    pooled = pool_analysis(results, lambda d: smf.ols("score_2 ~ score_0 + I(2 * score_0) + group", d).fit())
    assert mi(pooled)["estimate"].isna().tolist() == [False, False, False, True, True]


@pytest.mark.parametrize("fault", ["error", "other terms", "no convergence"])
def test_a_failed_fit_is_counted_and_left_out(results, fault):
    def function(subjects):
        fails = subjects["imputation"][0] == 2
        if fails and fault == "error":
            raise np.linalg.LinAlgError
        formula = "ok_2 ~ score_0" + " + group" * int(fails and fault == "other terms")
        return smf.logit(formula, subjects).fit(
            disp=0, maxiter=1 if fails and fault == "no convergence" else 30
        )

    with pytest.warns(RuntimeWarning, match="failed in 1 of the 3 imputations. The rest are pooled"):
        pooled = pool_analysis(results, function)
    assert (pooled.failed, len(mi(pooled))) == (1, 2)


def test_too_few_fits_are_not_pooled(results):
    with pytest.warns(RuntimeWarning, match="Too few are left"):
        pooled = pool_analysis(results, lambda d: (1 / int(d["imputation"][0] == 1), 1))
    assert pooled.failed == 2 and mi(pooled).empty


def test_a_fault_in_the_function_reaches_its_author(results):
    with pytest.raises(KeyError, match="misspelt"):
        pool_analysis(results, lambda subjects: subjects["misspelt"])
    with pytest.raises(ValueError, match="always"):
        pool_analysis(results, lambda subjects: float("always"))
    with pytest.raises(TypeError, match="returned DataFrame, which has no coefficients"):
        pool_analysis(results, lambda subjects: pd.DataFrame())
    with pytest.raises(InputError, match="no table 'events'"):
        pool_analysis(results, print, tables=["subjects", "events"])


def test_a_function_that_needs_complete_data_gives_no_naive_rows(results):
    def function(subjects, visits):
        assert subjects["score_2"].notna().all() and len(visits) == 3 * len(subjects)
        return subjects["score_2"].mean(), 1

    pooled = pool_analysis(results, function, tables=["subjects", "visits"])
    assert pooled.coefficients["method"].tolist() == ["mi"]
    assert "The fit to the observed data failed" in pooled.notes[0].text
