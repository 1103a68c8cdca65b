import numpy as np
import pandas as pd
import pytest

from mixedmi import Spec
from mixedmi.data import build_trial
from mixedmi.data.guess import guess_mapping
from mixedmi.imputation import impute
from mixedmi.simulation import EXAMPLES, simulate
from tests.data.guess.layouts import (
    AGES,
    ARMS,
    DIED,
    EVENT_DAYS,
    EVENT_IDS,
    IDS,
    LAST_DAY,
    SCORES,
    START,
    WEEKS,
    answered,
    as_tables,
    dates,
    guessed,
    long,
    subjects,
    warnings,
)

DEATH_DAY = np.where(DIED, LAST_DAY, np.nan)
TIMES_TO_EVENT = {
    "0 and 1": lambda: subjects(time=LAST_DAY, status=1 * DIED),
    "1 and 2": lambda: subjects(time=LAST_DAY, status=1 + DIED),
    "CNSR": lambda: subjects(os_days=LAST_DAY, os_cnsr=1 - DIED),
    "censored": lambda: subjects(time=LAST_DAY, censored=np.where(DIED, "No", "Yes")),
    "words": lambda: subjects(futime=LAST_DAY, status=np.where(DIED, "Dead", "Alive")),
    "a shared stem": lambda: subjects(days_to_relapse=LAST_DAY, relapse=DIED, smoking_status=IDS % 3),
    "no id": lambda: subjects(time=LAST_DAY, event=DIED).drop(columns="id"),
    "a time for events only": lambda: subjects(death_day=DEATH_DAY, died=1 * DIED, last_day=LAST_DAY),
    "dates": lambda: subjects(
        rand_date=START, death_date=dates(DEATH_DAY), died=DIED, last_contact_date=dates(LAST_DAY)
    ),
}


@pytest.mark.parametrize("layout", TIMES_TO_EVENT)
def test_every_coding_of_a_time_to_event_gives_the_simulated_events_and_shows_the_counts(layout):
    guess, trial = guessed(data=TIMES_TO_EVENT[layout]())
    (outcome,) = trial.outcomes
    assert sorted(outcome.time[outcome.event]) == sorted(LAST_DAY[DIED])
    assert sorted(outcome.time[~outcome.event]) == sorted(LAST_DAY[~DIED])
    text = " ".join(note.text for note in guess.notes)
    assert f"({DIED.sum()} subjects). No event:" in text and f"({(~DIED).sum()} subjects)" in text
    assert not guess.questions  # those who reach the end of the trial show which value is censoring
    assert outcome.terminal == (layout in ("CNSR", "words", "a time for events only", "dates"))


def closed_rows(closing=0):
    ends = pd.DataFrame({"id": IDS, "stop": LAST_DAY, "status": closing})
    rows = pd.concat([pd.DataFrame({"id": EVENT_IDS, "stop": EVENT_DAYS, "status": 1}), ends])
    rows = rows.sort_values(["id", "stop"]).assign(arm=lambda rows: ARMS[rows["id"] - IDS[0]])
    return rows.assign(start=rows.groupby("id")["stop"].shift(fill_value=0).to_numpy())


RECURRENT = {
    "start-stop rows": lambda: {"data": closed_rows()},
    "a closing row": lambda: {"data": closed_rows().drop(columns="start").rename(columns={"stop": "day"})},
    "event rows": lambda: {
        "people": subjects(follow_up_days=LAST_DAY),
        "falls": pd.DataFrame(
            {"id": EVENT_IDS, "day": EVENT_DAYS, "place": np.where(EVENT_DAYS % 2, "In", "Out")}
        ),
    },
    "dated rows": lambda: {
        "people": subjects(randomised=START, last_seen=dates(LAST_DAY)),
        "seizures": pd.DataFrame(
            {"id": EVENT_IDS, "onset": dates(EVENT_DAYS, EVENT_IDS), "grade": EVENT_DAYS % 3}
        ),
    },
}


@pytest.mark.parametrize("layout", RECURRENT)
def test_every_layout_of_recurrent_events_gives_the_simulated_events(layout):
    (outcome,) = guessed(**RECURRENT[layout]())[1].outcomes
    assert outcome.type == "recurrent"
    assert (list(IDS[outcome.subject]), list(outcome.time)) == (list(EVENT_IDS), list(EVENT_DAYS))
    assert list(outcome.end) == list(LAST_DAY)


def test_a_status_that_only_ever_ends_follow_up_is_asked_about_and_assumed_terminal():
    guess, trial = guessed(data=closed_rows(closing=2 * DIED))
    assert list(np.isfinite(trial.death)) == list(DIED) and len(guess.questions) == 1
    other = answered(as_tables(data=closed_rows(closing=2 * DIED)), "None: it is censoring")
    assert [outcome["type"] for outcome in other.settings["outcomes"]] == ["recurrent"]


def test_a_death_that_is_marked_on_all_of_a_subjects_rows_falls_at_the_last():
    rows = closed_rows()
    _, trial = guessed(data=rows.assign(died=1 * DIED[rows["id"] - IDS[0]]))
    np.testing.assert_array_equal(trial.death, np.where(DIED, LAST_DAY, np.inf))


@pytest.mark.parametrize("name", ["cens", "status"])
def test_a_coding_that_neither_the_name_nor_the_times_settle_is_asked(name):
    staggered = LAST_DAY + np.arange(len(IDS))
    tables = as_tables(data=subjects(time=staggered, **{name: 1 * DIED + (name == "status")}))
    (question,) = guess_mapping(tables).questions
    events = [answered(tables, answer).settings["outcomes"][0]["event"] for answer in question.answers]
    assert events == ([["2"], ["1"]] if name == "status" else [["1"], ["0"]])


def test_a_name_that_the_times_contradict_is_asked_about():
    guess, trial = guessed(data=subjects(time=LAST_DAY, status=1 - DIED))
    assert list(trial.outcomes[0].event) == list(DIED) and len(guess.questions) == 1


def test_the_first_of_a_table_of_episodes_is_offered():
    tables = as_tables(**RECURRENT["event rows"]())
    guess = guess_mapping(tables)
    (first,) = build_trial(Spec.from_dict(guess.choosing(guess.candidates[1:]).settings), tables).outcomes
    days = pd.Series(EVENT_DAYS).groupby(EVENT_IDS).min()
    assert list(first.time[first.event]) == list(days[days <= first.time.max()])


def test_delayed_entry_is_asked_about():
    guess, trial = guessed(data=subjects(entry=LAST_DAY // 4, exit=LAST_DAY, died=DIED))
    assert list(trial.outcomes[0].entry) == list(LAST_DAY // 4) and len(guess.questions) == 1


def test_a_paired_design_is_not_taken_for_parallel_groups_unasked():
    eyes = [
        subjects(time=np.roll(LAST_DAY, n), status=np.roll(DIED, n)).assign(arm=arm)
        for n, arm in enumerate(ARMS[:2])
    ]
    guess, trial = guessed(data=pd.concat(eyes))
    assert trial.size == 2 * len(IDS) and any("paired design" in note.text for note in trial.notes)


def test_kinds_of_event_become_outcomes_of_their_own():
    kinds = np.where(EVENT_DAYS % 2, "Fall", "Fracture")
    events = pd.DataFrame({"id": [*EVENT_IDS, *IDS[DIED]], "day": [*EVENT_DAYS, *LAST_DAY[DIED]]})
    _, trial = guessed(
        people=subjects(last_day=LAST_DAY), events=events.assign(type=[*kinds, *["Death"] * DIED.sum()])
    )
    assert list(trial.outcome("Fall").time) == list(EVENT_DAYS[kinds == "Fall"])
    assert trial.outcome("Death").terminal and list(trial.outcome("Death").event) == list(DIED)


def test_event_rows_without_an_end_of_follow_up_ask_for_one():
    guess = guess_mapping(
        as_tables(people=subjects(), events=pd.DataFrame({"id": EVENT_IDS, "day": EVENT_DAYS}))
    )
    assert "end of follow-up" in warnings(guess)


@pytest.mark.parametrize(
    ("days_in_unit", "unit"), [(1, "days"), (7, "weeks"), (365.25 / 12, "months"), (365.25, "years")]
)
def test_an_unstated_unit_is_settled_by_when_visits_stop_and_else_asked(days_in_unit, unit):
    guess, trial = guessed(data=long(week=WEEKS, score=SCORES, time=LAST_DAY / days_in_unit, died=DIED))
    np.testing.assert_allclose(trial.outcome("death").time, LAST_DAY / 7)
    assert not guess.questions
    unrelated = long(week=WEEKS, score=SCORES, time=LAST_DAY[::-1] / days_in_unit, relapse_status=DIED[::-1])
    asked = guess_mapping(as_tables(data=unrelated.rename(columns={"time": "relapse_time"}))).questions
    assert [question.taken for question in asked] == [unit.capitalize()] * (unit != "weeks")


@pytest.mark.parametrize("seed", range(6))
def test_the_intervals_proposed_for_a_trial_without_visits_can_be_imputed(seed):
    random = np.random.default_rng(seed)
    scale = 10.0 ** (seed - 2)
    event, censoring = (
        random.exponential(scale * (1 + seed), len(IDS)),
        random.uniform(0, 3 * scale, len(IDS)),
    )
    _, trial = guessed(data=subjects(time=np.minimum(event, censoring), status=event < censoring))
    assert np.mean(trial.outcomes[0].time >= trial.times[-1]) >= 0.25
    assert impute(trial, trial.spec.updated(imputation={"m": 2})).data.sets == 2


@pytest.mark.parametrize("name", ["paper", "heart_failure"])
def test_the_examples_files_are_read_back_as_they_were_made(name):
    made = simulate(subjects=80) if name == "paper" else EXAMPLES[name].make()
    _, trial = guessed(**made.tables())
    assert (trial.arms, list(trial.times)) == (made.trial.arms, list(made.trial.times))
    found = {outcome.type: outcome for outcome in trial.outcomes}
    for outcome in made.trial.outcomes:
        array = "values" if hasattr(outcome, "values") else "time"
        np.testing.assert_allclose(getattr(found[outcome.type], array), getattr(outcome, array), atol=1e-6)


def test_days_that_are_blank_without_the_event_and_the_earliest_of_them():
    relapse = np.where(IDS % 3, np.nan, LAST_DAY // 2)
    tables = as_tables(data=subjects(last_day=LAST_DAY, death_day=DEATH_DAY, relapse_day=relapse))
    earliest, apart = (
        build_trial(
            Spec.from_dict(answered(tables, f"{answer} of death_day and relapse_day").settings), tables
        )
        for answer in ("The earliest event", "Each")
    )
    np.testing.assert_array_equal(earliest.outcomes[0].time, np.fmin(relapse, LAST_DAY))
    np.testing.assert_array_equal(apart.death, np.where(DIED, LAST_DAY, np.inf))
    assert list(apart.outcome("relapse").event) == list(IDS % 3 == 0)


def test_unformatted_sas_dates_are_dates():
    origin = (START - pd.Timestamp("1960-01-01")).days
    _, trial = guessed(data=subjects(RANDDT=origin, ADT=dates(LAST_DAY), CNSR=1 - DIED))
    np.testing.assert_array_equal(trial.outcomes[0].time, LAST_DAY)


def test_leaving_the_trial_is_not_ticked_as_an_outcome():
    status = np.where(LAST_DAY < 728, "Discontinued", "Completed")
    guess, trial = guessed(data=long(week=WEEKS, score=SCORES, last_day=LAST_DAY, status=status))
    assert [outcome.name for outcome in trial.outcomes] == ["score"] and len(guess.candidates) == 2


def test_a_reading_that_gives_a_trial_is_assumed_before_a_likelier_one_that_does_not():
    counts = np.random.default_rng(0).poisson(np.exp(np.nan_to_num(SCORES) / 2 - 9))
    rows = long(week=WEEKS, y=counts * 10**5)
    assert guess_mapping(as_tables(data=rows.assign(y=rows["y"] // 10**5))).questions[0].taken == "Yes"
    guess, trial = guessed(data=rows)  # more events than a trial may hold
    assert (guess.questions[0].taken, trial.outcomes[0].type) == ("No", "continuous")


@pytest.mark.parametrize("epoch", ["1960-01-01", "1899-12-30"])
@pytest.mark.parametrize("names", [("randomised", "last_seen"), ("entry", "exit"), ("dor", "dolf")])
def test_day_numbers_are_dates_whatever_their_names(epoch, names):
    origin = (START - pd.Timestamp(epoch)).days
    guess, trial = guessed(data=subjects(**{names[0]: origin, names[1]: origin + LAST_DAY}, died=DIED))
    assert not guess.questions and list(trial.outcomes[0].time) == list(LAST_DAY)


def test_a_measure_with_five_digits_is_not_a_date():
    steps = {f"steps_w{week}": np.round(15_000 + 100 * SCORES[:, at]) for at, week in enumerate(WEEKS)}
    assert guessed(data=subjects(**steps))[1].outcomes[0].type == "continuous"


@pytest.mark.parametrize(
    ("others", "questions"), [({}, 1), ({"diabetes": IDS // 2 % 2}, 1), ({"status": "Dead"}, 0)]
)
def test_a_time_with_no_censoring_is_an_event_for_everyone(others, questions):
    times = np.ceil(np.random.default_rng(0).exponential(100, len(IDS)))
    guess, trial = guessed(data=subjects(**others, time=times))
    (outcome,) = trial.outcomes
    assert list(outcome.event) == list(times <= trial.times[-1]) and len(guess.questions) == questions
    assert list(outcome.time) == list(np.minimum(times, trial.times[-1]))


def test_a_flag_named_after_an_event_is_the_status_of_the_time_that_it_fits():
    guess, trial = guessed(data=subjects(ttr=LAST_DAY, relapse=1 * (LAST_DAY < 728)))
    assert not guess.questions and list(trial.outcomes[0].event) == list(LAST_DAY < 728)


def test_a_column_that_numbers_the_events_is_no_second_status_whatever_its_name():
    rows = closed_rows()
    turn = rows.groupby("id").cumcount() + 1
    guess, trial = guessed(data=rows.assign(event=turn)[turn <= 4])
    assert not guess.questions and [outcome.type for outcome in trial.outcomes] == ["recurrent"]


def test_an_entry_date_decades_back_is_told_from_a_birth_by_its_narrow_spread():
    end = dates(12 * LAST_DAY)
    frame = subjects(first=dates(-365 * AGES), second=START, last=end, death=end.where(DIED))
    guess, trial = guessed(data=frame)
    assert guess.settings["subjects"]["origin"] == "second"
    np.testing.assert_array_equal(trial.outcomes[0].time, 12 * LAST_DAY)


@pytest.mark.parametrize("death", [True, False])
def test_one_answer_gives_an_event_beside_a_measure_and_says_whether_it_is_death(death):
    tables = as_tables(data=long(week=WEEKS, score=SCORES, span=LAST_DAY, dc=1 * (LAST_DAY < 728)))
    guess = answered(tables, f"span as the time until dc = 1, which is {'' if death else 'not '}death")
    assert not guess.questions and guess.settings["outcomes"][1].get("terminal", False) == death
