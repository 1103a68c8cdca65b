"""Effects within subgroups: the model, its test, the imputation's part in it, and the bootstrap."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats

import mixedmi
from mixedmi import InputError, Spec
from mixedmi.analysis import analyse
from mixedmi.analysis.joint_test import joint_test
from mixedmi.analysis.pooling import rubin
from mixedmi.sensitivity import assess, bootstrap
from mixedmi.simulation import simulate
from mixedmi.spec.settings import Assumption
from tests.analysis.builders import covariate, note_texts, random_trial, trial_of


def by(values, levels, seed=3):
    trial = random_trial(seed, 180)
    covariates = [trial.covariates[0], covariate("site", values, levels)]
    return analyse(
        trial_of(trial.arm, trial.outcomes, covariates=covariates, subgroups=["site"], methods=["naive"])
    )


def test_three_arms_and_three_levels_give_the_f_test_of_statsmodels():
    results = by(np.arange(180) // 60, 3)
    trial, table = results.trial, results.subgroups.query("outcome == 'score'")
    values, (age, site) = trial.outcome("score").values, trial.covariates
    frame = pd.DataFrame(
        {"y": values[:, 3], "b": values[:, 0], "age": age.values, "g": site.values, "arm": trial.arm}
    )
    full, plain = (smf.ols(f"y ~ C(arm) {join} C(g) + b + age", frame).fit() for join in "*+")
    statistic, p_value, terms = full.compare_f_test(plain)
    columns = ["interaction_f", "interaction_p", "interaction_terms", "interaction_df"]
    assert_allclose(table[columns], [[statistic, p_value, terms, full.df_resid]] * 6, rtol=1e-6)
    assert set(results.subgroups["outcome"]) == {"first", "repeats", "score", "response", "grade"}
    assert not results.subgroups.duplicated(["outcome", "method", "subgroup", "level", "arm"]).any()


def test_an_empty_level_and_one_without_the_reference_arm_are_blank_named_and_not_tested():
    site = np.arange(180) // 90
    lone = (np.arange(180) % 3 == 1) & (np.arange(180) % 5 == 0)
    results = by(np.where(lone, 3, site), 4)
    table = results.subgroups
    assert (table["estimate"].isna() == table["level"].isin(["2", "3"])).all()
    assert (table["interaction_terms"] == 2).all() and table["interaction_p"].notna().all()
    assert note_texts(results).count("by 'site' lacks an effect in '2' and '3'") == 5


def test_a_tiny_subgroup_is_a_warning_except_for_least_squares():
    def warned(cut):
        notes = by(np.arange(180) < cut, 2).notes
        return {note.outcomes[0] for note in notes if "to be trusted" in note.text}

    assert {"repeats", "grade"} <= warned(21) and "score" not in warned(21) and not warned(90)


def test_with_one_level_left_there_is_no_test():
    assert by(np.zeros(180), 2).subgroups["interaction_p"].isna().all()


@pytest.mark.parametrize(
    "values, levels, problem", [(np.arange(180) % 30, 0, "30 values"), ([0] * 180, 1, "the same for")]
)
def test_a_column_with_too_many_values_or_one_is_refused(values, levels, problem):
    with pytest.raises(InputError, match=problem):
        by(values, levels)


@pytest.mark.parametrize("sets, complete_df", [(2, np.inf), (3, 6), (40, 5), (40, 30), (40, np.inf)])
def test_the_pooled_test_of_one_term_is_close_to_rubins(sets, complete_df):
    values, variances = np.random.default_rng(0).normal(1, 0.3, (sets, 1)), np.full((sets, 1), 0.2)
    pooled, found = (
        rubin(values, variances, np.array([complete_df])),
        joint_test(values, variances[..., None], complete_df),
    )
    assert found.statistic == pytest.approx((pooled.estimate / pooled.se).item() ** 2)
    assert 0 < found.df <= complete_df
    assert found.p_value == pytest.approx(2 * stats.t.sf(found.statistic**0.5, pooled.df.item()), abs=0.01)


def two_groups(size=1200, outcome="continuous", lost=0.5, **sections):
    """Treatment adds 2, or multiplies the hazard by e, in group b alone. Some subjects have no later data."""
    rng = np.random.default_rng(5)
    arm, group, gone = np.arange(size) % 2, np.arange(size) // 2 % 2, rng.random(size) < lost
    time = rng.exponential(np.exp(-1.0 * arm * group))
    frame = pd.DataFrame({"arm": arm, "g": np.array(["a", "b"])[group], "x": rng.normal(size=size)}).assign(
        y=np.where(gone, np.nan, 2 * arm * group + rng.normal(size=size)), time=time * ~gone, status=~gone * 1
    )
    keys = (
        {"columns": ["y"]} if outcome == "continuous" else {"time": "time", "status": "status", "event": [1]}
    )
    settings = {
        "subjects": {"arm": "arm", "reference": 0, "covariates": ["x"]},
        "visits": {"times": [1]},
        "outcomes": [{"name": "y", "type": outcome, **keys}],
    }
    spec = Spec.from_dict(settings).updated(analysis={"subgroups": ["g"], "methods": ["mi", "naive"]})
    return spec.updated(imputation={"m": 20, "by_arm": False}).updated(**sections), {"data": frame}


def gaps(table):
    """By method, the effect in b less that in a, on the model's scale."""
    values = table["estimate"].where(table["estimand"] == "mean_difference", np.log(table["estimate"].abs()))
    return values.groupby(table["method"]).agg(lambda pair: pair.iloc[1] - pair.iloc[0])


@pytest.mark.parametrize(
    "outcome, imputation",
    [
        ("continuous", {}),
        ("continuous", {"by_arm": True}),
        ("continuous", {"method": "published"}),
        ("time_to_event", {}),
    ],
)
def test_the_imputation_keeps_the_interaction(outcome, imputation):
    """Dropout is completely at random, so the observed data give the right answer."""
    found = gaps(mixedmi.run(*two_groups(outcome=outcome, imputation=imputation)).subgroups)
    assert found["mi"] == pytest.approx(found["naive"], abs=0.12) and found["naive"] > 0.7


def test_subgroups_that_are_asked_for_after_imputing_are_diluted_and_say_so():
    spec, tables = two_groups(subjects={"covariates": ["x", "g"]})
    imputed = mixedmi.impute(mixedmi.read_trial(spec.updated(analysis={"subgroups": []}), tables))
    results = mixedmi.analyse(imputed, spec)
    assert gaps(results.subgroups)["mi"] < 0.65 * gaps(results.subgroups)["naive"]
    assert "did not know of the subgroups by 'g'" in note_texts(results)


def test_models_too_small_for_the_interaction_say_so():
    assert "keep the subgroups' interactions" in note_texts(mixedmi.run(*two_groups(28)))
    assert "keep the subgroups' interactions" not in note_texts(mixedmi.run(*two_groups(80)))


def test_copy_reference_takes_the_interaction_away_with_the_arm():
    spec, tables = two_groups()
    copy = Assumption(outcome="y", strategy="copy_reference").model_dump()
    results = mixedmi.run(
        spec.updated(sensitivity={"scenarios": [{"name": "Copy", "assumptions": [copy]}]}), tables
    )
    table = assess(results).subgroups.query("level == 'b'").set_index("scenario")["estimate"]
    assert table["Copy"] == pytest.approx(table["Missing at random"] / 2, abs=0.15)


def test_a_subgroup_column_is_imputed_but_joins_ancova_only_as_a_covariate():
    spec, tables = two_groups(200)
    tables["data"].loc[:19, "g"] = None
    results, plain = mixedmi.run(spec, tables), mixedmi.run(spec.updated(analysis={"subgroups": []}), tables)
    naive = [each.estimates.query("method == 'naive'")["estimate"] for each in (results, plain)]
    assert_allclose(*naive)
    assert results.subgroups.query("method == 'mi'")["n"].sum() == 200
    assert "Naive: The model of y by 'g' leaves out" in note_texts(results)


def test_the_bootstrap_gives_about_what_rubins_rules_give():
    spec, tables = two_groups(300, lost=0.3)
    tables["data"]["y"] -= 1.4 * tables["data"]["arm"] * (tables["data"]["g"] == "b")
    results = mixedmi.run(spec, tables)
    found = bootstrap(results, samples=120, workers=1).subgroups
    is_mi = found["method"] == "mi"
    pd.testing.assert_frame_equal(found[~is_mi], results.subgroups[~is_mi])
    assert (found.loc[is_mi, "se"] != results.subgroups.loc[is_mi, "se"]).all()
    assert_allclose(found[["estimate", "se"]], results.subgroups[["estimate", "se"]], rtol=0.25)
    assert_allclose(found["interaction_f"] ** 0.5, results.subgroups["interaction_f"] ** 0.5, rtol=0.25)


def test_every_outcome_type_is_bootstrapped_with_its_adjustment():
    simulated = simulate("terminal", subjects=150, categorical=True)
    tables = simulated.tables()
    tables["subjects"] = tables["subjects"].assign(band=lambda own: own["x"] > 0, sex=np.arange(150) % 2)
    plan = {"adjust_for": ["x"], "strata": ["band"], "subgroups": ["sex"], "rate_model": "lwyy"}
    derived = [{"name": "first", "type": "first_event", "of": ["recurrent"]}]
    spec = Spec.from_dict(
        simulated.spec.updated(analysis=plan, imputation={"m": 5}).to_dict() | {"derived": derived}
    )
    results = mixedmi.run(spec, tables)
    found = bootstrap(results, samples=20, workers=1)
    last = (results.estimates["time"] == 12) & results.estimates["se"].notna()
    assert {"cumulative_incidence", "adjusted_proportion"} <= set(found.estimates.loc[last, "estimand"])
    assert 0.8 < np.median(found.estimates.loc[last, "se"] / results.estimates.loc[last, "se"]) < 1.25
    curves = found.curves.query("estimand == 'cumulative_incidence' and method == 'mi' and time == 12")
    at_12 = found.estimates.query("estimand == 'cumulative_incidence' and method == 'mi' and time == 12")
    assert_allclose(curves[["lower", "upper"]], at_12[["lower", "upper"]])
    assert found.subgroups["interaction_p"].notna().mean() > 0.7
