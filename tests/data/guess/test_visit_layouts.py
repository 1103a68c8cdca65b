import numpy as np
import pandas as pd
import pytest

from mixedmi.data.guess import guess_mapping
from tests.data.guess.layouts import (
    ACTIVE,
    AGES,
    ARMS,
    DIED,
    IDS,
    JITTER,
    LAST_DAY,
    NAMED,
    SCORES,
    SIZE,
    START,
    WEEKS,
    answered,
    as_tables,
    dates,
    guessed,
    long,
    subjects,
    warnings,
    wide,
)

DAYS = 7 * WEEKS + JITTER


def dated():
    days = START.to_numpy()[:, None] + DAYS.astype("timedelta64[D]")
    return long(randomisation_date=START, visit_date=days, score=SCORES)


LAYOUTS = {
    "labels with a unit": (lambda: long(visit=NAMED, score=SCORES), "weeks"),
    "short labels": (lambda: long(Visit=["BL", "W4", "W24", "W104"], score=SCORES), "weeks"),
    "day 1 among weeks": (lambda: long(visit=["Day 1", *NAMED[1:]], score=SCORES), "weeks"),
    "number first": (lambda: long(timepoint=["0 wk", "4 wk", "24 wk", "104 wk"], score=SCORES), "weeks"),
    "a named last visit": (
        lambda: long(visit=[*NAMED[:3], "Week 104 (End of study)"], score=SCORES),
        "weeks",
    ),
    "weeks that start again": (
        lambda: long(visit=[*NAMED[:3], "Follow-up Week 8"], day=DAYS, score=SCORES),
        "days",
    ),
    "cycles": (
        lambda: long(
            visit=["Baseline", "Cycle 1 Day 15", "Cycle 6 Day 8", "Cycle 26 Day 1"], day=DAYS, score=SCORES
        ),
        "days",
    ),
    "a column of weeks": (lambda: long(week=WEEKS, score=SCORES), "weeks"),
    "a column of times": (lambda: long(time=WEEKS, score=SCORES), None),
    "codes with days": (lambda: long(visit=[2, 3, 4, 5], study_day=DAYS, score=SCORES), "days"),
    "names with days": (
        lambda: long(visit=["Start", "Soon", "Later", "Close"], ADY=DAYS, score=SCORES),
        "days",
    ),
    "only days": (lambda: long(day=DAYS, score=SCORES), "days"),
    "only dates": (dated, "days"),
    "a baseline column": (
        lambda: long(visit=NAMED, score=SCORES, score_bl=SCORES[:, 0]).query("visit != 'Baseline'"),
        "weeks",
    ),
    "stacked": (lambda: long(visit=NAMED, test=["score"] * 4, result=SCORES), "weeks"),
    "wide": (lambda: wide("score_bl", "score_w4", "score_w24", "score_w104"), "weeks"),
    "wide, time first": (
        lambda: wide("Baseline score", "Week 4 score", "Week 24 score", "Week 104 score"),
        "weeks",
    ),
    "wide, camel case": (lambda: wide("fev1Base", "fev1Wk4", "fev1Wk24", "fev1Wk104"), "weeks"),
    "wide, unit last": (lambda: wide("hba1c_0", "hba1c_4wk", "hba1c_24wk", "hba1c_104wk"), "weeks"),
    "wide, bare numbers": (lambda: wide("y0", "y4", "y24", "y104"), None),
    "wide, no stem": (lambda: wide("Baseline", "Week 4", "Week 24", "Week 104"), "weeks"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_simulated_values_at_the_right_times(layout):
    make, unit = LAYOUTS[layout]
    frame = make()
    _, trial = guessed(data=frame.sample(frac=1, random_state=1)[frame.columns[::-1]])
    (outcome,) = trial.outcomes
    np.testing.assert_array_equal(outcome.values, SCORES)
    assert trial.spec.visits.unit == unit
    assert list(trial.times) == list(WEEKS[1:] * (7 if unit == "days" else 1))
    assert trial.arms == ("Placebo", "Drug") and list(trial.arm) == list(ACTIVE)


def test_screening_and_unscheduled_rows_are_not_visits():
    rows = long(visit=NAMED, score=SCORES)
    extra = [
        rows.drop_duplicates("id").assign(visit=label)
        for label in ("Screening", "Unscheduled 4.1", "End of Treatment")
    ]
    guess, trial = guessed(data=pd.concat([rows, *extra]))
    assert trial.visit_labels == tuple(NAMED)
    assert any("Screening" in note.text for note in trial.notes)


def test_a_measure_in_days_is_an_outcome_and_not_the_clock():
    guess, trial = guessed(data=long(visit=[0, 1, 2, 3], headache_days=SCORES, walk_time=SCORES + 1))
    assert [outcome.name for outcome in trial.outcomes] == ["headache_days", "walk_time"]
    assert list(trial.times) == [1, 2, 3]


def test_a_baseline_column_in_the_subject_table():
    visits = long(visit=NAMED, score=SCORES).query("visit != 'Baseline'").drop(columns="arm")
    guess, trial = guessed(people=subjects(baseline_score=SCORES[:, 0]), visits=visits)
    np.testing.assert_array_equal(trial.outcome("score").values, SCORES)
    assert guess.settings["subjects"]["covariates"] == ["age"]


def test_saved_row_numbers_are_neither_an_outcome_nor_a_covariate():
    for frame in (long(visit=NAMED, y=SCORES), wide("y_bl", "y_w4", "y_w24", "y_w104")):
        _, trial = guessed(data=frame.assign(X=range(1, len(frame) + 1)))
        assert "X" not in [one.name for one in (*trial.outcomes, *trial.covariates)]


def test_one_visit_after_baseline():
    before, after = SCORES[:, 0], SCORES[:, 2]
    for frame in (
        subjects(sbp_pre=before, sbp_post=after),
        subjects(visit="Week 24", baseline=before, sbp=after),
    ):
        np.testing.assert_array_equal(guessed(data=frame)[1].outcome("sbp").values, SCORES[:, [0, 2]])


def test_outcomes_on_different_schedules_share_one_set_of_visits():
    frame = wide("a_bl", "a_w4", "a_w24", "a_w104").assign(b_bl=SCORES[:, 0], b_w24=SCORES[:, 2])
    guess, trial = guessed(data=frame)
    assert list(trial.outcome("b").scheduled) == [True, False, True, False]
    assert guess.choosing(guess.candidates[1:]).settings["visits"]["times"] == [24]


@pytest.mark.parametrize(
    ("values", "kind", "levels"),
    [
        (["Yes", "No"], "binary", ["No", "Yes"]),
        (["Responder", "Non-responder"], "binary", ["Non-responder", "Responder"]),
        (["Severe", "None", "Moderate", "Mild"], "ordinal", ["None", "Mild", "Moderate", "Severe"]),
        (["Worse", "Better", "Same"], "ordinal", ["Worse", "Same", "Better"]),
        (["Class IV", "Class II", "Class I"], "ordinal", ["Class I", "Class II", "Class IV"]),
        ([10, 2, 1], "ordinal", ["1", "2", "10"]),
        (["Home", "Ward", "Clinic"], "nominal", ["Clinic", "Home", "Ward"]),
    ],
)
def test_types_and_the_order_of_levels(values, kind, levels):
    drawn = np.random.default_rng(1).choice(values, SCORES.shape)
    guess, trial = guessed(data=long(visit=NAMED, state=drawn))
    assert (trial.outcomes[0].type, list(trial.outcomes[0].levels)) == (kind, levels)
    assert ("no order" in warnings(guess)) == (kind == "nominal")


def test_a_change_column_shows_whose_baseline_a_column_is_and_is_not_ticked():
    rows = long(
        visit=NAMED, other=SCORES[:, ::-1], score=SCORES, base=SCORES[:, 0], chg=SCORES - SCORES[:, :1]
    )
    guess, _ = guessed(data=rows)
    assert [(o["name"], o["baseline"]) for o in guess.settings["outcomes"]] == [("score", "base")]
    assert [candidate.settings["name"] for candidate in guess.candidates] == ["other", "score", "chg"]


def test_numbered_columns_that_are_not_visits():
    random = np.random.default_rng(0)
    noise = {name: random.normal(size=SIZE) for name in ("x1", "x2", "cd4", "cd8", "AGEGR1", "AGEGR2")}
    tables = as_tables(data=subjects(**noise))
    assert [question.prompt for question in guess_mapping(tables).questions] == ["Which is the main outcome?"]
    guess = answered(tables, "None of these")
    assert not guess.candidates and "No outcome" in warnings(guess)


@pytest.mark.parametrize("stem", ["y", "score_visit"])
def test_the_first_of_numbered_columns_is_asked_about(stem):
    tables = as_tables(data=wide(*(f"{stem}{number}" for number in range(1, 5))))
    (question,) = guess_mapping(tables).questions
    assumed, other = (answered(tables, answer).settings["outcomes"][0] for answer in question.answers[:2])
    assert (assumed["baseline"], len(assumed["columns"])) == (f"{stem}1", 3)
    assert "baseline" not in other and len(other["columns"]) == 4


def test_a_first_visit_at_which_the_arms_differ_is_not_assumed_to_be_baseline():
    guess, trial = guessed(data=long(visit=[1, 2, 3, 4], score=SCORES + 6 * ACTIVE[:, None]))
    assert len(trial.times) == 4 and [question.taken for question in guess.questions] == ["No"]


def test_visits_take_their_order_from_a_factor_and_otherwise_it_is_asked():
    order = ["Baseline", "Soon", "Midway", "Close"]
    rows = long(visit=order, score=SCORES).sort_values(["id", "visit"])
    guess, trial = guessed(data=rows.assign(visit=pd.Categorical(rows["visit"], order)))
    assert trial.visit_labels == tuple(order) and not guess.questions
    assert "Soon, Midway, Close" in guessed(data=rows)[0].questions[0].answers


def test_functions_of_the_visit_and_arm_are_not_outcomes_and_a_cut_score_is_not_ticked():
    terms = {"root": np.sqrt(WEEKS), "slope": np.outer(ACTIVE, WEEKS), "high": SCORES > 21}
    guess, trial = guessed(data=long(week=WEEKS, score=SCORES, **terms))
    assert [candidate.settings["name"] for candidate in guess.candidates] == ["score", "high"]
    assert [outcome.name for outcome in trial.outcomes] == ["score"]


@pytest.mark.parametrize(
    ("values", "keys"),
    [
        (SCORES, {}),
        (np.exp(SCORES / 4), {"log": True}),
        (np.abs(SCORES - 17), {"minimum": 0}),
        (np.clip(SCORES, 16, 24), {"minimum": 16, "maximum": 24}),
        (SCORES - 20, {}),
    ],
)
def test_a_skewed_or_bounded_measure_gets_its_scale(values, keys):
    (outcome,) = guessed(data=long(week=WEEKS, score=values))[0].settings["outcomes"]
    assert {key: outcome[key] for key in ("log", "minimum", "maximum") if key in outcome} == keys


def test_counted_visits_are_never_set_against_event_times():
    guess = guess_mapping(as_tables(data=long(visit=[0, 1, 2, 3], score=SCORES, time=LAST_DAY, died=DIED)))
    assert "times" not in guess.settings["visits"] and "Enter the visit times" in warnings(guess)


def test_a_time_that_nothing_marks_as_one_is_asked_about():
    guess, trial = guessed(data=long(age=np.round(8 + DAYS / 365, 2), score=SCORES).drop(columns="arm"))
    assert "says when each row was measured" in guess.questions[0].prompt
    assert trial.spec.outcomes[0].time == "age"


def test_a_measure_that_misses_a_first_visit_at_baseline_keeps_its_later_ones():
    late = np.where(WEEKS == 0, np.nan, SCORES[:, ::-1])
    guess, trial = guessed(data=long(visit=[1, 2, 3, 4], score=SCORES, late=late))
    assert len(guess.questions) == 1
    np.testing.assert_array_equal(trial.outcome("late").values, np.where(np.isnan(SCORES), np.nan, late))


def test_a_measure_that_always_rises_is_not_a_time_of_events():
    growth = SCORES + 30 * np.arange(4)
    _, trial = guessed(data=long(occ=[0, 5, 9, 20], size=growth))
    np.testing.assert_array_equal(trial.outcomes[0].values, growth)


def test_a_stray_full_stop_does_not_make_a_category():
    history = np.where(IDS % 3, "Responder", "Non-responder").astype(object)
    clean = guessed(data=long(visit=NAMED, score=SCORES, stratum=history))[1].covariates
    history[np.flatnonzero(IDS % 3)[0]] = "Responder."
    (stray,) = guessed(data=long(visit=NAMED, score=SCORES, stratum=history))[1].covariates
    assert stray.levels == ("Non-responder", "Responder") and list(stray.values) == list(clean[0].values)


def test_a_missing_baseline_count_is_not_promised_to_the_exports():
    counts = np.random.default_rng(0).poisson(3, SCORES.shape)
    rows = long(period=[1, 2, 3, 4], seizures=counts, base=np.where(IDS[0] == IDS, np.nan, counts[::-1, 0]))
    (text,) = (note.text for note in guessed(data=rows)[1].notes if "baseline is missing" in note.text)
    assert "exports leave it blank" in text


def test_numbered_columns_that_outgrow_their_first_keep_it_as_the_baseline():
    start = np.random.default_rng(0).normal(50, 4, SIZE)
    sizes = {f"wt{week}": np.round(start + 25 * week + np.sin(week * IDS), 1) for week in range(5)}
    guess, _ = guessed(data=pd.DataFrame({"trt": ARMS, **sizes}))
    assert not guess.questions and guess.settings["outcomes"][0]["baseline"] == "wt0"


def test_the_only_column_beside_the_arm_is_the_outcome():
    frame = pd.DataFrame({"Randomization": IDS % 2, "pain_free": np.where(DIED, "yes", "no")})
    guess, trial = guessed(data=frame)
    responders = np.bincount(trial.arm, trial.outcomes[0].values[:, 1])
    assert not guess.questions and list(responders) == list(np.bincount(IDS % 2, DIED))


def test_a_calendar_that_runs_with_the_subjects_age_is_no_outcome():
    calendar = 400 + 9 * np.arange(SIZE)[:, None] + DAYS
    growing = 100 + AGES[:, None] + np.cumsum(np.nan_to_num(SCORES), axis=1)
    frame = long(visit=NAMED, score=SCORES, height=growing, age=AGES[:, None] + DAYS / 365.25, stamp=calendar)
    assert [outcome.name for outcome in guessed(data=frame)[1].outcomes] == ["score", "height"]


def test_the_only_date_that_changes_is_when_a_row_was_measured():
    visits = long(score=SCORES, seen=DAYS + 3).drop(columns="arm")
    visits["seen"] = dates(visits["seen"].to_numpy(), visits["id"].to_numpy())
    guess, _ = guessed(people=subjects(randdt=START), clinic=visits)
    assert not guess.questions
    assert [(one["value"], one["time"]) for one in guess.settings["outcomes"]] == [("score", "seen")]


@pytest.mark.parametrize(
    ("name", "first", "effect", "asked"),
    [
        ("time", 2, 8, False),
        ("time", 2, 0, True),
        ("time", 1, 8, True),
        ("visit", 2, 8, True),
        ("time_point", 2, 8, True),
    ],
)
def test_a_later_first_time_at_which_the_arms_differ_is_no_baseline(name, first, effect, asked):
    rows = long(**{name: first + np.array([0, 1, 3, 6])}, score=SCORES + effect * ACTIVE[:, None])
    guess, trial = guessed(data=rows)
    assert ["before treatment" in question.prompt for question in guess.questions] == [True] * asked
    assert asked or list(trial.times) == [2, 3, 5, 8]
