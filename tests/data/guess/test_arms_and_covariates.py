"""The ids, arm, control and covariates that are proposed for the subjects."""

import numpy as np
import pandas as pd
import pytest

from mixedmi import InputError, Spec
from mixedmi.data import build_trial
from mixedmi.data.guess import guess_mapping
from tests.data.guess.layouts import (
    ACTIVE,
    AGES,
    ARMS,
    DIED,
    IDS,
    NAMED,
    SCORES,
    SIZE,
    WEEKS,
    answered,
    as_tables,
    guessed,
    long,
    warnings,
    wide,
)


def test_a_slip_in_a_covariate_is_named_and_does_not_make_it_an_outcome():
    rows = long(visit=NAMED, score=SCORES, age=AGES, height=AGES + 100).query("id < 141")
    rows.loc[1, ["age", "height"]] += 9
    tables = as_tables(data=rows)
    guess = guess_mapping(tables)
    assert [candidate.settings["name"] for candidate in guess.candidates] == ["score"]
    with pytest.raises(InputError, match="'age'.*101"):
        build_trial(Spec.from_dict(guess.settings), tables)


def test_a_complete_arm_column_comes_before_an_incomplete_one():
    rows = long(week=WEEKS, score=SCORES, TxDrug=ACTIVE, treatment=np.where(IDS % 3, IDS % 5, np.nan))
    guess, trial = guessed(data=rows.drop(columns="arm"))
    assert list(trial.arm) == list(ACTIVE)
    assert "leaving out 20 subjects" in guess.questions[0].answers[2]


def test_only_columns_known_at_baseline_become_covariates():
    frame = wide("y_bl", "y_w4", "y_w24", "y_w104").assign(region=IDS % 3, total_dose=AGES, completed=DIED)
    people = guessed(data=frame)[0].settings["subjects"]
    assert (people["covariates"], people["categorical"]) == (["age", "region"], ["region"])


def test_ids_by_name_by_contents_and_within_site():
    rows = long(visit=NAMED, score=SCORES)
    assert guessed(data=rows.rename(columns={"id": "Nummer"}))[1].size == SIZE
    numbered = rows.rename(columns={"id": "Patient No."}).assign(id=range(len(rows)))
    assert guessed(data=numbered)[0].settings["subjects"]["id"] == ["Patient No."]
    by_site = rows.assign(site=rows["id"] // 7, id=rows["id"] % 7)
    guess, trial = guessed(data=by_site)
    assert (guess.settings["subjects"]["id"], trial.size) == (["site", "id"], SIZE)


def test_the_arm_is_found_by_its_values_and_an_unclear_reference_is_flagged():
    rows = long(visit=NAMED, score=SCORES)
    assert guessed(data=rows.rename(columns={"arm": "Behandlung"}))[1].arms == ("Placebo", "Drug")
    assert "is the control" in warnings(
        guessed(data=long(visit=NAMED, score=SCORES, arm=np.where(ARMS == "Drug", "B", "A")))[0]
    )
    guess, trial = guessed(data=rows.drop(columns="arm"))
    assert len(trial.arms) == 1 and "one arm" in warnings(guess)


def test_a_table_that_cannot_be_linked_is_named():
    guess, _ = guessed(data=long(visit=NAMED, score=SCORES), notes=pd.DataFrame({"text": ["a", "b"]}))
    assert "'notes' is not used" in warnings(guess)


def test_a_placebo_among_numbered_doses_is_an_arm_and_no_blank():
    doses = np.array(["Placebo", "10", "20"])[IDS % 3]
    guess, trial = guessed(data=long(visit=NAMED, score=SCORES, arm=doses))
    assert not guess.questions and trial.arms == ("Placebo", "10", "20")


def test_one_answer_settles_both_the_arm_and_its_control():
    rows = long(
        visit=NAMED, score=SCORES, arm=np.where(ARMS == "Drug", "Oats", "Rye"), housing=IDS // 2 % 2 + 1
    )
    tables = as_tables(data=rows.rename(columns={"arm": "diet"}))
    for arm, control in (("diet", "Rye"), ("housing", "2")):
        guess = answered(tables, f"{arm}, with {control} as control")
        people = guess.settings["subjects"]
        assert not guess.questions and (people["arm"], people["reference"]) == (arm, control)


@pytest.mark.parametrize(
    ("control", "other", "asked"),
    [
        ("Unfed", "Fed", False),
        ("0 mg", "10 mg", False),
        ("E000", "E100", False),
        ("N", "Y", False),
        ("C", "T", False),
        ("Surgery", "Radiation + surgery", True),  # a trial may as well leave a treatment out
        ("0 mg aspirin", "5 mg warfarin", True),
        ("C", "S", True),
    ],
)
def test_the_control_is_asked_for_unless_the_labels_show_which_arm_goes_without(control, other, asked):
    guess, trial = guessed(data=long(visit=NAMED, score=SCORES, arm=np.where(ARMS == "Drug", other, control)))
    assert trial.arms == (control, other) and len(guess.questions) == asked


@pytest.mark.parametrize(("drug", "questions"), [(IDS % 3 == 0, 0), ((ARMS == "Drug") & (IDS % 5 > 0), 1)])
def test_a_yes_or_no_rivals_the_treatment_only_if_it_goes_with_it(drug, questions):
    rows = long(visit=NAMED, score=SCORES, drug=np.where(drug, "Yes", "No"))
    guess, trial = guessed(data=rows.rename(columns={"arm": "treatment"}))
    assert len(guess.questions) == questions and trial.arms == ("Placebo", "Drug")


def test_names_that_only_look_like_a_covariates_are_left_out():
    later = {"X..visits.attended": AGES[::-1], "X1st.missed": AGES % 7, "Pre.eclampsia": IDS % 3, "x2": AGES}
    guess, _ = guessed(data=long(visit=NAMED, score=SCORES, **later))
    assert guess.settings["subjects"]["covariates"] == ["x2"]
