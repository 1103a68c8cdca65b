"""Each family against the library's own formula interface, run on the exported tables."""

import subprocess
import sys
from dataclasses import replace

import lifelines
import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from statsmodels.miscmodels.ordinal_model import OrderedModel

from mixedmi import InputError, Spec, pool_analysis
from mixedmi.messages import Cancelled
from mixedmi.output.model_tables import about_coefficients, coefficient_table
from mixedmi.own_model import fit_model, fit_models
from mixedmi.spec.models import Model
from tests.own_model.conftest import AGE


def aft(fitter):
    def fit(d):
        found = fitter().fit(
            d, "relapse_time", "relapse_event", formula="group * age", fit_options={"ftol": 1e-14}
        )
        location = found.params_.index[0][0]
        return found.params_[location], found.standard_errors_[location]

    return fit


def cox(d):
    d = d[["relapse_time", "relapse_event", "group", "age", "site"]].astype({"site": str})
    return lifelines.CoxPHFitter().fit(
        d, "relapse_time", "relapse_event", formula="group * age", strata="site"
    )


def counts(d, family, **options):
    d = d[d["fits_time"] > 0]
    return smf.glm("fits_count ~ group * age", d, family=family, exposure=d["fits_time"]).fit(**options)


def negative_binomial(d):
    d = d[d["fits_time"] > 0]
    joint = smf.negativebinomial("fits_count ~ group * age", d, exposure=d["fits_time"]).fit(
        disp=0, maxiter=500
    )
    return counts(d, sm.families.NegativeBinomial(alpha=joint.params["alpha"]))


def ordinal(d):
    d = d.dropna(subset="grade_2").assign(age=d["age"] / 50)
    found = OrderedModel.from_formula("grade_2 ~ group * age", d, distr="logit").fit(method="newton", disp=0)
    unit = np.array([1, 1, 50, 50, 50])
    return found.params[:5] / unit, found.bse[:5] / unit


def gee(response, family):
    def fit(d):
        d = d[d["time"] > 0].dropna(subset=response).astype({"id": int})
        return smf.gee(
            f"{response} ~ group * age", "id", d, family=family, cov_struct=sm.cov_struct.Exchangeable()
        ).fit()

    return fit


CASES = {
    ("score", "linear"): lambda d: smf.ols("score_2 ~ group * age", d).fit(),
    ("ok", "logistic"): lambda d: smf.logit("ok_2 ~ group * age", d).fit(disp=0),
    ("grade", "ordinal"): ordinal,
    ("fits", "poisson"): lambda d: counts(d, sm.families.Poisson(), cov_type="HC0"),
    ("fits", "negative_binomial"): negative_binomial,
    ("score", "gee"): gee("score", sm.families.Gaussian()),
    ("ok", "gee"): gee("ok", sm.families.Binomial()),
    ("fits", "gee"): gee("fits", sm.families.Poisson()),
    ("relapse", "cox"): cox,
    ("relapse", "weibull_aft"): aft(lifelines.WeibullAFTFitter),
    ("relapse", "log_normal_aft"): aft(lifelines.LogNormalAFTFitter),
    ("relapse", "log_logistic_aft"): aft(lifelines.LogLogisticAFTFitter),
}


@pytest.mark.parametrize(("response", "family"), CASES)
def test_a_picked_model_is_the_one_that_the_formula_gives(results, response, family):
    model = Model(
        response=response, family=family, interactions=[["group", AGE]], strata=["site"] * (family == "cox")
    )
    ours = fit_model(results, model).fits.coefficients

    def by_formula(frame):
        frame = frame.rename(columns={AGE: "age"}).dropna(subset="age")
        return CASES[response, family](frame.filter(regex="^(id|group|age|site|time)$|^" + response))

    theirs = pool_analysis(
        results, by_formula, tables="visits" if family == "gee" else "subjects"
    ).coefficients
    spelling = {f"group: {arm} v A": f"group[T.{arm}]" for arm in "BC"} | {f" × {AGE}": ":age", AGE: "age"}
    for old, new in spelling.items():
        ours["term"] = ours["term"].str.replace(old, new, regex=False)
    both = ours.merge(theirs, on=["term", "method"])
    assert len(both) == len(ours) == len(theirs) >= 10
    np.testing.assert_allclose((both["estimate_x"] - both["estimate_y"]) / both["se_y"], 0, atol=1e-3)
    np.testing.assert_allclose(both["se_x"], both["se_y"], rtol=1e-3)


def test_a_linear_model_of_the_usual_terms_is_the_main_analysis(results):
    model = Model(response="score", time=1, terms=["GROUP", "score at baseline", AGE], strata=["site"])
    found = fit_model(results, model)
    ours = found.fits.coefficients.query("term == 'group: C v A'")
    main = results.estimates.query("estimand == 'mean_difference' and arm == 'C' and time == 1")[:2]
    columns = ["estimate", "se", "df", "lower", "upper", "p_value", "fmi", "mc_se"]
    np.testing.assert_allclose(ours[columns], main[columns], rtol=1e-8)
    assert "MI pools 3 fits of 180 subjects by Rubin's rules; none failed." in about_coefficients(found)
    assert any("The naive fit leaves out" in note.text and AGE in note.text for note in found.fits.notes)


@pytest.mark.parametrize("response", ["score", "ok", "relapse"])
def test_terms_that_follow_from_each_other_are_blank_and_change_no_other(results, response):
    alone = fit_model(results, Model(response=response, terms=["group"], strata=["site"]))
    both = fit_model(results, Model(response=response, terms=["group", "region"], strata=["site"]))
    rows, arms = both.fits.coefficients, "term.str.startswith('group')"
    assert (
        rows.query("term.str.startswith('region') or term.str.startswith('site: west')")["estimate"]
        .isna()
        .all()
    )
    np.testing.assert_allclose(
        rows.query(arms)["lower"], alone.fits.coefficients.query(arms)["lower"], rtol=1e-6
    )
    text = " ".join(note.text for note in both.fits.notes)
    assert "cannot be estimated" in text and "The imputation did not use 'region'" in text


@pytest.mark.parametrize("family", ["cox", "weibull_aft", "log_normal_aft", "log_logistic_aft"])
def test_a_category_with_no_events_has_no_ratio(results, family):
    trial = results.trial
    spared = ~trial.outcome("relapse").event & (np.arange(trial.size) % 4 == 0)
    trial = replace(trial, attributes=trial.attributes.assign(kind=np.where(spared, "spared", "other")))
    model = Model(response="relapse", family=family, terms=["group", "kind"])
    table = coefficient_table(fit_model(replace(results, trial=trial, imputed=None), model))
    assert [cell == "–" for cell in table["Naive (95% CI)"]] == [False, False, True]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"terms": ["group + site"]}, "no term named 'group + site'"),
        ({"terms": ["score at 2"]}, "no term named 'score at 2'"),
        ({"terms": ["visit"]}, "no term named 'visit'"),
        ({"family": "cox"}, "Choose from 'linear' and 'gee'"),
        ({"time": 7}, "not measured at time 7"),
        ({"family": "gee", "time": 1}, "Leave its `time` out"),
        ({"strata": [AGE]}, "is a number"),
        ({"response": "relapse"}, "nothing to estimate"),
        ({"response": "gone"}, "no outcome named 'gone'"),
    ],
)
def test_a_model_that_does_not_suit_the_trial_says_why_and_stops_no_other(results, settings, message):
    models = [Model(**{"response": "score"} | settings), Model(response="score", terms=["group"])]
    refused, fitted = fit_models(results, models).values()
    assert isinstance(refused, InputError) and message in str(refused)
    assert fitted.title == "score at Time 2: Linear regression"


def test_fitting_can_be_cancelled_between_data_sets(results):
    shares = []

    def progress(share, doing):
        shares.append(share)
        if len(shares) == 2:
            raise Cancelled

    with pytest.raises(Cancelled):
        fit_model(results, Model(response="score", terms=["group"]), progress=progress)
    assert shares == [0, 1 / 3]


def test_models_survive_the_analysis_file(results):
    model = {"response": "score", "terms": [AGE], "interactions": [["group", "site"]]}
    spec = Spec.from_dict(results.spec.to_dict() | {"models": [model]})
    assert Spec.from_toml(spec.to_toml()).models == (Model(**model),)
    with pytest.raises(InputError, match="Model 1: .*two or three terms"):
        Spec.from_dict(spec.to_dict() | {"models": [model | {"interactions": ["group", "site"]}]})


def test_neither_library_is_imported_until_a_model_is_fitted():
    program = (
        "import sys, mixedmi.cli.run_folder, mixedmi.output.any_analysis, mixedmi.ui.own_model.section;"
        "slow = {'statsmodels', 'lifelines', 'matplotlib', 'scipy.stats', 'scipy.optimize'};"
        "print(sorted(slow & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout == "[]\n"
