"""Naive adjusted effects, incidence and subgroups against R and SAS on the public trials."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mixedmi
from mixedmi import Spec
from mixedmi.analysis.joint_test import joint_test
from mixedmi.data import read_table
from tests.analysis.builders import rows
from tests.public_trials import planned, spec_for

EXACT, NUMERICAL = 1e-6, 1e-4  # the second where R's own optimiser or Hessian is no better


def timed(time, status, event, kind="time_to_event", name="y", **keys):
    return {"name": name, "type": kind, "time": time, "status": status, "event": event, **keys}


def once(kind, column, **keys):
    return {"name": "y", "type": kind, "columns": [column], **keys}


def antidepressant(folder):
    long = pd.read_csv(folder / "antidepressant.csv")
    last = long.loc[long["VISIT"] == 7, ["PATIENT", "CHANGE", "PGIIMP"]]
    frame = long.drop_duplicates("PATIENT").drop(columns=["CHANGE", "PGIIMP"]).merge(last, how="left")
    frame["responds"] = (frame["CHANGE"] <= -frame["BASVAL"] / 2).astype(int)
    return frame, {"arm": "THERAPY", "reference": "PLACEBO"}


def pilot(folder):
    subjects, events, adas, cibic = (
        read_table(folder / f"{name}.xpt").frame for name in ("adsl", "adtte", "adadas", "adcibc")
    )

    def at_week_24(rows, column):
        rows = rows[(rows["DTYPE"].fillna("") == "") & (rows["ANL01FL"] == "Y") & (rows["AVISITN"] == 24)]
        return subjects["USUBJID"].map(rows.set_index("USUBJID")[column])

    adas = adas[adas["PARAMCD"] == "ACTOT"]
    frame = subjects[["USUBJID", "TRT01P", "AGE", "SEX", "AGEGR1"]].assign(
        cibic=at_week_24(cibic, "AVAL"),
        responds=((at_week_24(adas, "CHG") <= 0) & (subjects["EOSSTT"] == "COMPLETED")).astype(int),
        BASE=subjects["USUBJID"].map(adas.query("AVISITN == 0").set_index("USUBJID")["AVAL"]),
    )
    return frame.merge(events[["USUBJID", "AVAL", "CNSR"]]), {"arm": "TRT01P", "reference": "Placebo"}


def pbcseq(folder):
    frame = pd.read_csv(folder / "pbcseq.csv").query("day == 0")
    return frame.assign(log_bili=np.log(frame["bili"])), {"arm": "trt", "reference": 0}


def toenail(folder):
    wide = pd.read_csv(folder / "toenail.csv").pivot(index=["ID", "treatment"], columns="visit")["outcome"]
    return wide.assign(last=wide[7], first=wide[1])[["first", "last"]].reset_index(), {"arm": "treatment"}


def hfaction(folder):
    frame = pd.read_csv(folder / "hfaction_cpx9.csv").query("time > 0")
    return frame, {"id": "patid", "arm": "trt_ab"}


def as_it_is(file, query="index >= 0", **subjects):
    return lambda folder: (pd.read_csv(folder / file).query(query), subjects)


LOADERS = {
    "antidepressant": antidepressant,
    "cdisc-pilot": pilot,
    "pbcseq": pbcseq,
    "toenail": toenail,
    "hfaction": hfaction,
    "actg175": as_it_is("ACTG175.csv", arm="arms"),
    "trial01": as_it_is("trial01.csv", arm="trtp"),
    "fev": as_it_is("fev.csv", "AVISIT == 'VIS4'", arm="ARMCD", reference="PBO"),
    "cgd": as_it_is("cgd.csv", id="id", arm="treat", reference="placebo"),
    "bladder1": as_it_is("bladder1.csv", "id not in (1, 49)", id="id", arm="treatment", reference="placebo"),
}
ENDS = {"pbcseq": 1461, "cdisc-pilot": 198, "actg175": 1231, "cgd": 439, "bladder1": 64, "hfaction": 60}
DEATH, RASH = timed("futime", "status", [2]), timed("AVAL", "CNSR", [0])
INFECTIONS, RECURRENCES = (timed(time, "status", [1], "recurrent") for time in ("tstop", "stop"))
RESPONSE = once("binary", "responds")


@pytest.fixture(scope="module")
def naive(trials):
    loaded = {}

    def run(name, *outcomes, covariates=(), times=None, where=None, **analysis):
        if name not in loaded:
            loaded[name] = LOADERS[name](trials / name)
        frame, subjects = loaded[name]
        subjects = {"reference": 0, "covariates": analysis.get("adjust_for", covariates), **subjects}
        settings = {
            "subjects": subjects | {"where": where or {}},
            "visits": {"times": times or [ENDS.get(name, 1)]},
            "outcomes": outcomes,
            "analysis": {"methods": ["naive"], **analysis},
        }
        return mixedmi.run(Spec.from_dict(settings), {"data": frame})

    return run


def assert_matches(table, estimand, expected, estimate, se, tolerance=EXACT):
    """A reference whose name starts with "log" is of the estimate's logarithm."""
    assert expected
    for row in expected:
        found = rows(table, estimand, arm=str(row["arm"]))
        value = np.log(found["estimate"]) if estimate.startswith("log") else found["estimate"]
        assert_allclose(
            [value.item(), found["se"].item()], [row[estimate], row[se]], tolerance, tolerance / 10
        )


@pytest.mark.parametrize("ties", ["efron", "breslow"])
@pytest.mark.parametrize(
    "name, block, outcome, adjust_for, strata",
    [
        ("pbcseq", "cox_adjusted", DEATH, ["age", "log_bili", "albumin"], []),
        ("pbcseq", "cox_stratified", DEATH, [], ["edema"]),
        ("pbcseq", "cox_adjusted_stratified", DEATH, ["age", "log_bili"], ["edema"]),
        ("cdisc-pilot", "cox_stratified", RASH, [], ["SEX", "AGEGR1"]),
        ("cdisc-pilot", "cox_adjusted_stratified", RASH, ["AGE", "SEX"], ["SEX"]),
        ("actg175", "cox_adjusted_stratified", timed("days", "cens", [1]), ["cd40", "age"], ["strat"]),
        ("cgd", "lwyy", INFECTIONS, [], []),
        ("cgd", "lwyy_adjusted_stratified", INFECTIONS, ["age", "inherit"], ["hos.cat"]),
        ("bladder1", "lwyy", RECURRENCES, [], []),
        ("bladder1", "lwyy_adjusted", RECURRENCES, ["number", "size"], []),
        ("bladder1", "lwyy_with_death", RECURRENCES | {"event": [1, 2, 3]}, [], []),
        ("hfaction", "lwyy_with_death", timed("time", "status", [1, 2], "recurrent"), [], ["age60"]),
    ],
)
def test_cox_and_lwyy(trials, naive, name, block, outcome, adjust_for, strata, ties):
    table = naive(name, outcome, adjust_for=adjust_for, strata=strata, ties=ties, rate_model="lwyy").estimates
    expected = [row for row in planned(name, trials)[block]["values"] if row["ties"] == ties]
    names = ("hazard_ratio", "log_hr") if block.startswith("cox") else ("rate_ratio", "log_rate_ratio")
    assert_matches(table, names[0], expected, names[1], "se")


@pytest.mark.parametrize(
    "name, outcome, adjust_for",
    [("cgd", INFECTIONS, ["age", "inherit"]), ("bladder1", RECURRENCES, ["number", "size"])],
)
def test_negative_binomial(trials, naive, name, outcome, adjust_for):
    expected = planned(name, trials)["negative_binomial_adjusted"]["values"]
    table = naive(name, outcome, adjust_for=adjust_for).estimates
    assert_matches(table, "rate_ratio", expected, "log_rate_ratio", "se")


@pytest.mark.parametrize(
    "name, block, outcome, adjust_for",
    [
        ("trial01", "logistic", once("binary", "aval"), ["bl_cov"]),
        ("toenail", "logistic", once("binary", "last", baseline="first"), []),
        ("antidepressant", "responder_nri_logistic", RESPONSE, ["BASVAL", "GENDER"]),
        ("cdisc-pilot", "composite_logistic", RESPONSE, ["BASE", "SEX"]),
    ],
)
def test_logistic(trials, naive, name, block, outcome, adjust_for):
    table, block = naive(name, outcome, adjust_for=adjust_for).estimates, planned(name, trials)[block]
    differences = [row for row in block["values"] if row["estimand"] == "risk_difference"]
    assert_matches(table, "risk_difference", differences, "estimate", "se_ye")
    assert_matches(table, "adjusted_proportion", block["risks"], "risk", "se_ye")
    assert_matches(table, "odds_ratio", block["conditional"], "log_odds_ratio", "se")


def test_a_responder_is_adjusted_for_the_baseline_of_its_score(trials):
    responder = {
        "name": "responds",
        "type": "responder",
        "of": "HAMDTL17",
        "scale": "percent_change",
        "at_most": -50,
        "missing": "non_responder",
    }
    score = {
        "name": "HAMDTL17",
        "type": "continuous",
        "value": "HAMDTL17",
        "visit": "VISIT",
        "baseline": "BASVAL",
    }
    spec = spec_for("antidepressant", trials).updated(
        subjects={"covariates": ["GENDER"]}, analysis={"adjust_for": ["GENDER"], "methods": ["naive"]}
    )
    table = mixedmi.run(
        Spec.from_dict(spec.to_dict() | {"outcomes": [score], "derived": [responder]})
    ).estimates
    expected = planned("antidepressant", trials)["responder_nri_logistic"]["values"][:1]
    assert_matches(table.query("time == 6"), "risk_difference", expected, "estimate", "se_ye")


def test_the_risk_difference_is_that_of_sas(trials, naive):
    """SAS's macros take the covariates as fixed, so their standard error is a little smaller than Ye's."""
    found = rows(naive("trial01", once("binary", "aval"), adjust_for=["bl_cov"]).estimates, "risk_difference")
    for macro in planned("trial01", trials)["published_sas"]["values"]:
        assert found["estimate"].item() == pytest.approx(macro["estimate"], abs=EXACT)
        assert 1 < found["se"].item() / macro["se"] < 1.005


@pytest.mark.parametrize(
    "name, block, outcome, stratum",
    [
        ("toenail", "cmh", once("binary", "last", baseline="first"), "first"),
        ("antidepressant", "responder_nri_cmh", RESPONSE, "GENDER"),
        ("cdisc-pilot", "composite_cmh", RESPONSE, "AGEGR1"),
    ],
)
def test_mantel_haenszel(trials, naive, name, block, outcome, stratum):
    table, expected = naive(name, outcome, strata=[stratum]).estimates, planned(name, trials)[block]["values"]
    assert_matches(table, "risk_difference", expected, "risk_difference", "se_sato")
    assert_matches(table, "odds_ratio", expected, "log_odds_ratio", "se_log_odds_ratio")


@pytest.mark.parametrize(
    "name, column, adjust_for",
    [("antidepressant", "PGIIMP", ["BASVAL", "GENDER"]), ("cdisc-pilot", "cibic", ["AGE", "SEX"])],
)
def test_proportional_odds(trials, naive, name, column, adjust_for):
    table = naive(name, once("ordinal", column, levels=list(range(1, 8))), adjust_for=adjust_for).estimates
    expected = planned(name, trials)["proportional_odds"]["values"]
    assert_matches(table, "odds_ratio", expected, "log_odds_ratio", "se", NUMERICAL)


@pytest.mark.parametrize(
    "name, time, causes, where",
    [("pbcseq", "futime", ([2], [1]), {}), ("bladder1", "stop", ([1], [2, 3]), {"enum": 1})],
)
def test_cumulative_incidence(trials, naive, name, time, causes, where):
    block = planned(name, trials)["competing_risks"]
    expected = pd.DataFrame(block["values"]).astype({"arm": str})
    outcomes = [
        timed(time, "status", codes, name=str(cause), terminal=True, where=where)
        for cause, codes in enumerate(causes, 1)
    ]
    times = sorted({*expected["time"], ENDS[name]})
    table = naive(name, *outcomes, times=times, where=where).estimates
    found = rows(table, "cumulative_incidence").assign(cause=lambda own: own["outcome"].astype(int))
    both = expected.merge(found, on=["arm", "cause", "time"])
    assert len(both) == len(expected)
    assert_allclose(both[["estimate", "se_y"]], both[["cif", "se_x"]], EXACT, 1e-12)
    assert_matches(table.query("outcome == '1'"), "hazard_ratio", block["cause_specific"], "log_hr", "se")


@pytest.mark.parametrize(
    "name, outcome, subgroup",
    [
        ("antidepressant", once("continuous", "CHANGE", baseline="BASVAL"), "GENDER"),
        ("fev", once("continuous", "FEV1", baseline="FEV1_BL"), "RACE"),
        ("toenail", once("binary", "last"), "first"),
        ("pbcseq", DEATH, "sex"),
        ("cdisc-pilot", RASH, "AGEGR1"),
        ("cgd", INFECTIONS, "inherit"),
    ],
)
def test_subgroups(trials, naive, name, outcome, subgroup):
    block, table = planned(name, trials)["subgroups"], naive(name, outcome, subgroups=[subgroup]).subgroups
    expected = pd.DataFrame(block["values"]).astype({"arm": str, "subgroup": str})
    both = expected.merge(table, left_on=["arm", "subgroup"], right_on=["arm", "level"])
    assert len(both) == len(expected) == len(table)
    found = both["estimate_y"] if outcome["type"] == "continuous" else np.log(both["estimate_y"])
    assert_allclose([found, both["se_y"]], [both["estimate_x"], both["se_x"]], EXACT)
    line, test = table.iloc[0], block["interaction"]
    assert line["interaction_terms"] == test["df"]
    assert_allclose(
        [line["interaction_f"] * test["df"], line["interaction_p"]],
        [test["wald_chisq"], test["p"]],
        EXACT,
        1e-9,
    )


@pytest.mark.parametrize("key, complete_df", [("D1", np.inf), ("D1_df100", 100)])
def test_the_pooled_joint_test_matches_mitml(trials, key, complete_df):
    block = planned("pooling", trials)["joint_test"]
    found = joint_test(np.array(block["estimates"]), np.array(block["covariances"]), complete_df)
    assert_allclose([*found, found.p_value], [block[key][name] for name in ("F", "df1", "df2", "p")], EXACT)
