import numpy as np
import pandas as pd
import pytest

from mixedmi import run
from mixedmi.output.exports import imputed_tables
from tests.data.small import build, refusal, said

Y = {"name": "y", "type": "continuous", "columns": ["y4", "y8"]}


def table(**columns):
    random = np.random.default_rng(2)
    usual = {name: random.normal(50, 5, 24).round(1) for name in ("y4", "y8", "age")}
    return pd.DataFrame({"id": range(24), **usual, **columns})


@pytest.mark.parametrize("column", ["y8", "age"])
@pytest.mark.parametrize("code", [-99, 999])
def test_a_code_for_missing_is_pointed_out_until_it_is_listed(column, code):
    data = table()
    data.loc[2, column] = code
    warned = said(build(data, Y, covariates=["age"]), "warning")
    assert f"'{column}' holds '{code}'" in warned and "See row 3" in warned
    trial = build(data, Y, covariates=["age"], reading={"missing": [code]})
    assert said(trial, "warning") == ""
    assert np.isnan(trial.outcome("y").values[2, 2] + trial.covariates[0].values[2])


def test_nines_among_their_like_are_numbers():
    assert said(build(table(y8=np.arange(76, 100)), Y), "warning") == ""


def test_an_infinite_value_is_refused():
    assert "row 1" in refusal(table(y8=[np.inf, *range(23)]), Y)


def test_a_baseline_of_another_measure_does_not_add_categories_in_silence():
    grades = np.arange(24) % 3
    outcome = Y | {"type": "ordinal", "baseline": "y0"}
    assert "never seen later" in said(build(table(y4=grades, y8=grades, y0=grades + 10), outcome), "warning")
    assert said(build(table(y4=grades, y8=grades, y0=grades + 1), outcome), "warning") == ""


def test_a_part_of_the_id_may_be_a_covariate_or_the_arm():
    data = table(id=np.arange(24) // 4, site=["a", "a", "b", "b"] * 6, arm=["x", "z"] * 12)
    keys = {"arm": "arm", "reference": "x", "covariates": ["site"]}
    trial = build(data, Y, id=["site", "arm", "id"], **keys)
    results = run(trial.spec.updated(imputation={"m": 2}), {"data": data})
    expected = run(results.spec.updated(subjects={"id": []}), {"data": data})
    pd.testing.assert_frame_equal(results.estimates, expected.estimates, rtol=1e-6)
    subjects = imputed_tables(results.imputed)["subjects"]
    assert len(subjects.drop_duplicates(["imputation", "site", "arm", "id"])) == 48
    assert "used twice" in refusal(data, Y, covariates=["id"])
