"""R's NA, and values that Stata or SPSS label as missing."""

import csv

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mixedmi.data import read_table, selected
from mixedmi.data.guess import guess_mapping
from mixedmi.spec import Reading
from tests.data.small import assert_same_data, build, refusal, said, values

Y = {"name": "y", "type": "continuous", "columns": ["y"]}


def as_r_writes(frame, quote=True):
    def cell(value):
        return "NA" if pd.isna(value) else f'"{value}"' if quote and isinstance(value, str) else str(value)

    return "".join(",".join(map(cell, row)) + "\n" for row in [frame.columns, *frame.to_numpy()]).encode()


def table_of(content, **reading):
    return read_table(content, "trial.csv", Reading(**reading))


def trial_with_gaps(seed):
    random = np.random.default_rng(seed)

    def words(*choices):
        return np.where(random.random(40) < 0.2, None, random.choice(choices, 40))

    return pd.DataFrame(
        {
            "id": [f"S{number}" for number in range(40)],
            "arm": ["Placebo", "Drug"] * 20,
            "sex": words("M", "F"),
            "colour_4": words("Red", "Green", "Blue"),
            "colour_8": words("Red", "Green", "Blue"),
            "best_4": words("Responder", "Non-responder"),
            "best_8": words("Responder", "Non-responder"),
            "day": random.integers(1, 9, 40),
            "status": words("Dead", "Alive"),
        }
    )


@settings(max_examples=8)
@given(st.integers(0, 999))
def test_na_gives_the_trial_and_the_proposal_that_blanks_give(seed):
    frame = trial_with_gaps(seed)
    outcomes = (
        {"name": "colour", "type": "nominal", "columns": ["colour_4", "colour_8"]},
        {"name": "death", "type": "time_to_event", "time": "day", "status": "status", "event": ["Dead"]},
    )
    blank = table_of(frame.to_csv(index=False).encode())
    expected = build(blank, *outcomes, arm="arm", covariates=["sex"])
    assert expected.outcome("colour").levels == ("Blue", "Green", "Red")
    for content in (
        as_r_writes(frame),
        as_r_writes(frame, quote=False),
        frame.to_csv(index=False, na_rep="NA", quoting=csv.QUOTE_ALL).encode(),
        frame.to_csv(index=False, na_rep="#N/A", sep=";").encode(),
    ):
        trial = build(table_of(content), *outcomes, arm="arm", covariates=["sex"])
        assert_same_data(trial, expected)
        assert "is blank on" in said(trial, "warning")  # the status
        assert guess_mapping({"t": table_of(content)}).settings == guess_mapping({"t": blank}).settings


def covariate(name, cells, quote=False, **reading):
    frame = pd.DataFrame({"id": range(len(cells)), name: cells, "y": [np.nan, *range(1, len(cells))]})
    trial = build(table_of(as_r_writes(frame, quote), **reading), Y, times=[4], covariates=[name])
    return trial.covariates[0].levels, int(np.isnan(trial.covariates[0].values).sum()), said(trial, "warning")


@pytest.mark.parametrize(
    ("name", "cells"),
    [("x", ["NA", "EU", "APAC"]), ("x", ["NA", "Western Europe"]), ("COUNTRY", ["NA", "ZA", "KE"])],
)
def test_na_among_places_is_kept_and_asked_about(name, cells):
    levels, missing, warnings = covariate(name, cells)
    assert (levels, missing) == (tuple(sorted(cells)), 0)
    assert f"'NA' in column '{name}' was kept as a category" in warnings


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("zone", ["NA", "A", "B"]),
        ("region", ["NA", "Europe", "North America"]),
        ("region", ["NA", "Up", "Down"]),
    ],
)
def test_any_other_na_is_missing_until_the_options_say_otherwise(name, cells):
    levels, missing, warnings = covariate(name, cells)
    assert (levels, missing) == (tuple(sorted(cells[1:])), 1)
    assert f"'NA' in column '{name}' was taken as missing" in warnings and "`never_missing`" in warnings
    levels, missing, warnings = covariate(name, cells, never_missing=[name.upper()])
    assert (levels, missing) == (tuple(sorted(cells)), 0) and "'NA'" not in warnings


def test_quotation_marks_tell_the_word_from_the_missing_value():
    levels, missing, warnings = covariate("zone", ["NA", None, "B"], quote=True)
    assert (levels, missing) == (("B", "NA"), 1) and "'NA'" not in warnings
    assert covariate("region", ["EU", None, "APAC"], quote=True)[:2] == (("APAC", "EU"), 1)


def test_a_word_that_resembles_na_is_a_category():
    assert covariate("gstm1", ["null", "present", "present"])[:2] == (("null", "present"), 0)


@pytest.mark.parametrize("quote", [True, False])
def test_a_filter_finds_rs_blanks_by_either_name(quote):
    frame = pd.DataFrame({"DTYPE": [None, "LOCF", None], "PARAMCD": ["NA", "K", "K"], "AVAL": [1, 2, 3]})
    table = table_of(as_r_writes(frame, quote))
    assert selected(table, {"DTYPE": ""}).tolist() == [True, False, True]
    assert selected(table, {"DTYPE": "NA"}).tolist() == [True, False, True]
    assert selected(table, {"PARAMCD": "NA"}).tolist() == [True, False, False]


def test_na_is_neither_an_id_nor_an_arm_unless_it_is_named():
    assert "id ('id') is blank on row 3" in refusal(table_of(b"id,y\nA,1\nNA,2\nB,3\n"), Y, times=[4])
    table = table_of(b"id,arm,y\n1,Drug,1\n2,NA,2\n3,Drug,3\n")
    problem = refusal(table, Y, times=[4], arm="arm")
    assert "gives no arm to 1 subject" in problem and "'NA' counts as a blank" in problem
    assert build(table, Y, times=[4], arm="arm", reference="NA").arms == ("NA", "Drug")


@pytest.fixture(scope="module", params=["dta", "sav"])
def labelled(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("labelled") / f"trial.{request.param}"
    columns = {
        "y": ([0, 5, 10, 99], {0: "No pain", 10: "Worst", 99: "Not done"}),
        "age": ([50, 60, 70, -8], {-8: "Refused"}),
        "grade": ([1, 2, 3, 9], {1: "Mild", 2: "Bad", 3: "Worse", 9: "Don't know"}),
        "reason": ([1, 2, 3, 3], {1: "Missing teeth", 2: "Refused", 3: "Unknown"}),
        "weight": ([50, 60, 70, 999], {999: "Ei tiedossa"}),
    }
    data = pd.DataFrame({"id": [1, 2, 3, 4]} | {name: cells for name, (cells, _) in columns.items()})
    named = {name: labels for name, (_, labels) in columns.items()}
    getattr(pyreadstat, f"write_{request.param}")(data, path, variable_value_labels=named)
    return path


def test_values_labelled_as_missing_are_missing(labelled):
    grade = {"name": "grade", "type": "ordinal", "columns": ["grade"]}
    trial = build(read_table(labelled), Y, grade, times=[4], covariates=["age", "reason"])
    assert [row[1] for row in values(trial)] == [0, 5, 10, None]
    assert [row[1] for row in values(trial, "grade")] == [0, 1, 2, None]
    assert trial.outcome("grade").levels == ("Mild", "Bad", "Worse")
    np.testing.assert_array_equal(trial.covariates[0].values, [50, 60, 70, np.nan])
    assert trial.covariates[1].levels == ("Missing teeth", "Refused", "Unknown")
    assert "'y', 99 ('Not done', 1 row) was taken as missing" in said(trial, "warning")
    assert "'weight', 999 ('Ei tiedossa', 1 row) was kept as a number" in said(trial, "warning")


def test_a_labelled_value_can_be_kept(labelled):
    table = read_table(labelled, reading=Reading(never_missing=["grade"]))
    assert table.frame["grade"].tolist() == ["Mild", "Bad", "Worse", "Don't know"]
