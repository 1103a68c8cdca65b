"""Tables with a row for each subject and many columns: one question, however many outcomes there could be."""

import numpy as np
import pytest

from mixedmi import Spec
from mixedmi.data import build_trial
from mixedmi.data.guess import guess_mapping
from tests.data.guess.layouts import (
    ACTIVE,
    AGES,
    DIED,
    IDS,
    LAST_DAY,
    SCORES,
    SIZE,
    answered,
    as_tables,
    dates,
    guessed,
    subjects,
    warnings,
)

_random = np.random.default_rng(1)
CLUTTER = {name: _random.lognormal(2, 1, SIZE).round(1) for name in ("urea", "ferritin", "dose")}
CLUTTER |= {name: _random.integers(0, 2, SIZE) for name in ("insulin", "stent", "married")}
WHOLE = _random.normal(20, 3, (SIZE, 1)) + _random.normal(0, 1, (SIZE, 3))


def read(guess):
    keys = ("columns", "baseline", "time", "status", "event")
    return [tuple(one[key] for key in keys if key in one) for one in guess.settings["outcomes"]]


@pytest.mark.parametrize(
    ("answer", "expected"),
    [
        ("ferritin", (["ferritin"],)),
        ("pain1 to pain3 as visits, with pain1 before treatment", (["pain2", "pain3"], "pain1")),
        ("stay as the time until home = 0", ("stay", "home", ["0"])),
        ("stay as the time until home = 1", ("stay", "home", ["1"])),
    ],
)
def test_one_answer_settles_the_main_outcome_among_many(answer, expected):
    numbered = {f"pain{n + 1}": WHOLE[:, n] for n in range(3)}
    stay = np.random.default_rng(2).exponential(20, SIZE).round(1)
    tables = as_tables(data=subjects(**CLUTTER, **numbered, stay=stay, home=1 * DIED))
    (question,) = guess_mapping(tables).questions
    guess = answered(tables, answer)
    assert len(question.likeliest) <= 9 and not guess.questions and read(guess) == [expected]


def test_the_assumed_outcome_is_not_the_one_in_which_the_arms_differ_most():
    chosen = [
        read(guessed(data=subjects(**CLUTTER | {name: CLUTTER[name] + 40 * ACTIVE}))[0])
        for name in ("urea", "dose")
    ]
    assert chosen[0] == chosen[1]


def test_measures_that_are_marked_alike_share_a_question():
    other = 50 + 10 * (_random.normal(size=(SIZE, 1)) + _random.normal(0, 0.3, (SIZE, 2)))
    columns = {"alt.a": WHOLE[:, 0], "ggt.a": other[:, 0], "alt.b": WHOLE[:, 1], "ggt.b": other[:, 1]}
    guess, _ = guessed(data=subjects(**columns))
    assert len(guess.questions) == 1 and read(guess) == [(["alt.b"], "alt.a"), (["ggt.b"], "ggt.a")]
    visits = {
        f"{stem}_visit{n + 1}": SCORES[:, n] + len(stem) for stem in ("pain", "sleep") for n in range(3)
    }
    guess = answered(as_tables(data=subjects(**visits)), "No")
    assert not guess.questions and [len(columns) for (columns,) in read(guess)] == [3, 3]


def test_the_only_column_that_could_be_an_outcome_needs_no_question():
    assert not guessed(data=subjects(sex=IDS // 2 % 2, relief=WHOLE[:, 0]))[0].questions
    assert guessed(data=subjects(bmi=WHOLE[:, 1] + 40, height=CLUTTER["urea"]))[0].questions


def test_names_run_together_still_pair_a_time_with_its_status():
    stay = np.where(IDS % 2, LAST_DAY // 2, LAST_DAY)
    frame = subjects(linkstatus=1 * DIED, carestatus=IDS % 2, dayscare=stay, dayslink=LAST_DAY, **CLUTTER)
    assert read(guessed(data=frame)[0]) == [
        ("dayslink", "linkstatus", ["1"]),
        ("dayscare", "carestatus", ["1"]),
    ]


def test_one_question_asks_which_of_several_events_is_death():
    frame = subjects(
        time_a=LAST_DAY, status_a=1 * DIED, time_b=LAST_DAY, status_b=1 * ((LAST_DAY < 728) & ~DIED)
    )
    guess = answered(as_tables(data=frame), "status_b = 1")
    assert not guess.questions and [one.get("terminal") for one in guess.settings["outcomes"]] == [None, True]


def test_one_answer_does_for_flags_of_censoring_that_look_alike():
    ends, early = LAST_DAY + np.arange(SIZE), IDS % 3 == 0
    frame = subjects(time_a=ends, cens_a=1 * DIED, time_b=np.where(early, ends // 3, ends), cens_b=1 * early)
    guess = answered(as_tables(data=frame), f"0 ({SIZE - DIED.sum()} subjects)")
    assert [event for *_, event in read(guess)] == [["0"], ["0"]]


def test_an_age_that_stands_alone_beside_the_arm_is_asked_about():
    guess, trial = guessed(data=subjects())
    assert len(guess.questions) == 1 and trial.outcomes[0].name == "age"


def test_the_id_of_a_cluster_is_not_taken_for_the_subjects():
    frame = subjects(response=WHOLE[:, 0]).rename(columns={"id": "pupil_id"})
    frame.insert(0, "school_id", IDS % 4)
    assert guessed(data=frame)[0].settings["subjects"]["id"] == ["pupil_id"]


def test_a_death_is_the_outcome_unless_a_column_could_be_its_time():
    assert not guessed(data=subjects(died=1 * DIED, weight=WHOLE[:, 0], stent=CLUTTER["stent"]))[0].questions
    tables = as_tables(data=subjects(died=1 * DIED, stent=CLUTTER["stent"], lenfol=CLUTTER["urea"]))
    assert read(answered(tables, "lenfol as the time until died = 1")) == [("lenfol", "died", ["1"])]


def test_event_dates_that_were_not_chosen_leave_a_measure_at_one_visit_alone():
    days = {"entry": 0 * LAST_DAY, "last_contact": LAST_DAY, "relapse": np.where(DIED, LAST_DAY // 2, np.nan)}
    tables = as_tables(data=subjects(**{name: dates(own) for name, own in days.items()}, relief=WHOLE[:, 0]))
    trial = build_trial(Spec.from_dict(answered(tables, "relief").settings), tables)
    assert list(trial.outcomes[0].values[:, 1]) == list(WHOLE[:, 0])


def test_a_baseline_that_stands_after_its_outcome_is_asked_about():
    tables = as_tables(data=subjects(y=WHOLE[:, 1], entry_level=WHOLE[:, 0]))
    assert guess_mapping(tables).questions
    assert read(answered(tables, "y, with entry_level before treatment")) == [(["y"], "entry_level")]


def test_a_column_that_the_arm_decides_is_not_assumed_to_be_the_outcome_or_a_status():
    frame = subjects(relief=WHOLE[:, 0], wait=CLUTTER["urea"], capsules=ACTIVE)
    (question,) = guess_mapping(as_tables(data=frame)).questions
    assert not any("until capsules" in answer for answer in question.answers)
    assert question.answers[-2:] == ("capsules", "None of these")


def test_a_covariate_is_proposed_once_however_it_is_restated():
    frame = subjects(response=WHOLE[:, 0], age10=AGES / 10, age_over_60=1 * (AGES > 60), bmi=WHOLE[:, 1])
    assert guessed(data=frame)[0].settings["subjects"]["covariates"] == ["age", "bmi"]


def test_an_event_that_is_unknown_for_many_is_only_offered_beside_a_complete_one():
    partial = {"time_a": LAST_DAY // 2, "status_a": IDS % 2}
    partial = {name: np.where(IDS % 3, values, np.nan) for name, values in partial.items()}
    guess, _ = guessed(data=subjects(**partial, time_b=LAST_DAY, status_b=1 * DIED))
    assert read(guess) == [("time_b", "status_b", ["1"])] and len(guess.candidates) == 2
    alone, _ = guessed(data=subjects(**partial))
    assert read(alone) == [("time_a", "status_a", ["1"])]
    assert not any("end of follow-up" in note.text for note in alone.notes)


def test_a_numbered_no_is_not_the_response():
    guess, _ = guessed(data=subjects(outcome=np.where(DIED, "1_yes", "2_no")))
    assert guess.settings["outcomes"][0]["levels"] == ["2_no", "1_yes"]


@pytest.mark.parametrize(
    ("values", "kind"), [([14, 19, 80, 170, 300], "continuous"), ([0, 0.5, 1, 2, 3], "ordinal")]
)
def test_a_few_numbers_are_a_scale_only_if_they_are_spaced_like_one(values, kind):
    assert guessed(data=subjects(outcome=np.resize(values, SIZE)))[0].settings["outcomes"][0]["type"] == kind


def test_a_flag_for_death_is_preferred_to_a_code_that_would_need_questions():
    frame = subjects(futime=LAST_DAY, status=np.where(DIED, 2, LAST_DAY < 728), death=1 * DIED)
    guess, _ = guessed(data=frame)
    assert not guess.questions and read(guess) == [("futime", "death", ["1"])]


def test_a_response_is_not_offered_as_the_time_to_one():
    assert not guessed(data=subjects(response=CLUTTER["urea"]))[0].questions


def test_a_rescaled_baseline_is_no_covariate():
    frame = subjects(aval=WHOLE[:, 1], base=WHOLE[:, 0], base_scaled=WHOLE[:, 0] / 4)
    assert guessed(data=frame)[0].settings["subjects"]["covariates"] == ["age"]


def test_a_table_with_many_measures_at_visits_asks_for_the_main_outcome():
    stems = ("pain", "sleep", "mood", "grip", "gait", "itch", "cough")
    visits = {f"{stem}_{when}": WHOLE[:, n] for stem in stems for n, when in enumerate(("bl", "week4"))}
    tables = as_tables(data=subjects(**visits, birthweight=CLUTTER["urea"]))
    assert read(answered(tables, "birthweight")) == [(["birthweight"],)]
    guess = answered(tables, "gait at each visit")
    assert read(guess) == [(["gait_week4"], "gait_bl")] and len(guess.candidates) == len(stems)


def test_the_square_of_an_age_is_not_the_subjects_id():
    ages = np.random.default_rng(3).integers(20, 40, SIZE)
    frame = subjects(age=ages, squared=ages**2, outcome=WHOLE[:, 0]).drop(columns="id")
    guess, trial = guessed(data=frame.rename(columns={"arm": "offer"}))
    assert "id" not in guess.settings["subjects"] and trial.size == SIZE


def test_an_arm_coded_0_is_marked_for_checking_as_the_control():
    assert "arm = 0 is taken as the reference" in warnings(guessed(data=subjects(arm=ACTIVE, y=AGES))[0])
    assert "reference" not in warnings(guessed(data=subjects(y=AGES))[0])


def test_a_question_about_an_arm_in_numbers_settles_its_control_too():
    frame = subjects(V1=ACTIVE, y=WHOLE[:, 0]).drop(columns="arm")
    guess = answered(as_tables(data=frame), "V1, with 1 as control")
    assert guess.settings["subjects"]["reference"] == "1" and not warnings(guess)
    assert guess_mapping(as_tables(data=frame)).settings["subjects"]["reference"] == "0"


def test_a_flag_for_the_placebo_has_1_as_its_control():
    frame = subjects(placebo=1 - ACTIVE, y=WHOLE[:, 0]).drop(columns="arm")
    assert guess_mapping(as_tables(data=frame)).settings["subjects"]["reference"] == "1"


def test_a_status_is_found_when_the_censored_outlast_every_event():
    times = np.random.default_rng(5).exponential(2, SIZE).round(3)
    tables = as_tables(data=subjects(V1=times, V2=1 * (times < np.quantile(times, 0.85))))
    assert read(answered(tables, "V1 as the time until V2 = 1")) == [("V1", "V2", ["1"])]


def test_any_of_very_many_numbered_measures_can_be_the_main_one():
    random, stems = np.random.default_rng(2), ["anx", "dep", "fear", "mood", "pain", "rage", "sleep", "worry"]
    values = {stem: random.normal(20, 3, (SIZE, 1)) + random.normal(0, 1, (SIZE, 3)) for stem in stems}
    columns = {f"{stem}{n + 1}": values[stem][:, n] for stem in stems for n in range(3)}
    tables = as_tables(data=subjects(**columns, **CLUTTER))
    guess = answered(tables, "sleep1 to sleep3 as visits, with sleep1 before treatment")
    assert not guess.questions and read(guess) == [(["sleep2", "sleep3"], "sleep1")]
    assert set(stems) <= {one.settings["name"] for one in guess.candidates}


@pytest.mark.parametrize("stem", ["", "pain_"])
def test_before_and_after_are_a_baseline_and_its_outcome(stem):
    guess, _ = guessed(data=subjects(**{f"{stem}before": WHOLE[:, 0], f"{stem}after": WHOLE[:, 1]}))
    assert not guess.questions and read(guess) == [([f"{stem}after"], f"{stem}before")]


@pytest.mark.parametrize("control", ["ctrl", "PBO", "Sham"])
def test_a_column_that_holds_a_control_is_the_arm_whatever_its_name(control):
    frame = subjects(y=WHOLE[:, 0], bras=np.array([control, "cells"])[ACTIVE]).drop(columns="arm")
    guess, trial = guessed(data=frame)
    assert not guess.questions and list(trial.arms) == [control, "cells"]


def test_a_count_with_a_standard_name_does_not_displace_the_arm():
    sessions = np.repeat([0, 1, 2, 3], [40, 12, 6, 2])
    guess, _ = guessed(data=subjects(trtp=sessions, y=WHOLE[:, 0]).rename(columns={"arm": "trt"}))
    assert guess.settings["subjects"]["arm"] == "trt" and "randomised arm" in guess.questions[0].prompt
