"""ADaM-like tables that say one thing in several columns or tables, or that have very few events."""

import numpy as np
import pandas as pd
import pytest

from mixedmi import Spec
from mixedmi.data import build_trial
from mixedmi.data.guess import guess_mapping
from tests.data.guess.layouts import (
    AGES,
    ARMS,
    DIED,
    EVENT_DAYS,
    EVENT_IDS,
    IDS,
    LAST_DAY,
    SCORES,
    SIZE,
    START,
    answered,
    as_tables,
    dates,
    guessed,
    long,
    subjects,
    warnings,
)

FEW_DIED = DIED & (np.cumsum(DIED) <= 2)
CAUSES = np.array(["Sudden death", "Stroke", "Completed suicide"])[np.arange(SIZE) % 3]


def adsl(died):
    frame = pd.DataFrame(
        {"USUBJID": IDS, "TRT01P": ARMS, "TRT01A": np.append(ARMS[1], ARMS[1:]), "AGE": AGES}
    )
    frame = frame.assign(RANDDT=START, EOSDT=dates(LAST_DAY), TRTDURD=LAST_DAY - IDS % 7)
    deaths = {"DTHCAUS": CAUSES, "DTHDT": dates(LAST_DAY), "DTHADY": LAST_DAY + 1, "DTHFL": ["Y"] * SIZE}
    return frame.assign(**{name: pd.Series(values).where(died) for name, values in deaths.items()})


def deaths_of(guess):
    return [one.settings for one in guess.candidates if one.settings.get("terminal")]


def test_death_is_read_from_the_subjects_and_not_from_its_copy_beside_adverse_events():
    adae = pd.DataFrame({"USUBJID": EVENT_IDS, "AETERM": "Rash", "ASTDT": dates(EVENT_DAYS, EVENT_IDS)})
    assert not np.isin(IDS[DIED], EVENT_IDS).all()
    guess, trial = guessed(adae=adae.merge(adsl(DIED)), adsl=adsl(DIED))
    (death,) = deaths_of(guess)
    assert death["table"] == "adsl" and not guess.questions
    assert list(trial.outcome(death["name"]).event) == list(DIED)


def test_a_time_and_a_status_are_no_copy_for_sharing_their_names():
    relapses = pd.DataFrame({"id": IDS, "time": LAST_DAY // 2, "status": IDS % 3 > 0})
    guess, _ = guessed(deaths=subjects(time=LAST_DAY, status=DIED), relapses=relapses)
    assert [outcome["table"] for outcome in guess.settings["outcomes"]] == ["deaths", "relapses"]


def test_the_cause_of_a_death_is_not_a_second_death():
    guess, _ = guessed(adsl=adsl(DIED))
    assert [death["status"] for death in deaths_of(guess)] == ["DTHFL"] and not guess.questions


def test_a_cause_that_is_blank_for_survivors_marks_an_event_by_any_value():
    guess, trial = guessed(data=subjects(days=LAST_DAY, status=pd.Series(CAUSES).where(DIED)))
    assert len(guess.questions) == 1 and list(trial.outcomes[0].event) == list(DIED)


def test_the_only_endpoints_of_a_delivery_are_ticked_however_few_their_events():
    adtte = pd.DataFrame({"USUBJID": IDS, "PARAMCD": "OS", "AVAL": LAST_DAY, "AVALU": "DAYS"})
    adtte = adtte.assign(PARAM="Overall Survival", CNSR=1 - FEW_DIED)
    responders = adtte[:8].assign(PARAMCD="DOR", PARAM="Duration of Response", CNSR=[0, 1] * 4)
    guess, trial = guessed(adsl=adsl(FEW_DIED), adtte=pd.concat([adtte, responders]))
    assert [outcome.name for outcome in trial.outcomes] == ["OS"] and not guess.questions
    assert "only 2 events" in warnings(guess)


@pytest.mark.parametrize(("answer", "name"), [("days as the time until died = 1", "death"), ("pain", "pain")])
def test_a_rare_event_can_be_chosen_as_the_main_outcome(answer, name):
    tables = as_tables(data=subjects(days=LAST_DAY, died=1 * FEW_DIED, pain=SCORES[:, 0]))
    guess = answered(tables, answer)
    assert [outcome["name"] for outcome in guess.settings["outcomes"]] == [name]
    assert [one.settings["name"] for one in guess.candidates].count("death") == 1


def test_an_event_that_is_only_offered_does_not_stop_a_measure_without_times():
    tables = as_tables(adsl=adsl(FEW_DIED).assign(PAIN=SCORES[:, 0]))
    trial = build_trial(Spec.from_dict(answered(tables, "PAIN").settings), tables)
    assert [outcome.name for outcome in trial.outcomes] == ["PAIN"]


def test_the_treatment_received_is_not_assumed_to_be_the_outcome():
    frame = adsl(DIED)[["USUBJID", "TRT01P", "TRTDURD", "TRT01A"]].rename(columns={"TRTDURD": "PAIN"})
    (question,) = guess_mapping(as_tables(adsl=frame)).questions
    assert question.taken == "PAIN"


def test_a_parameter_that_restates_another_on_a_second_scale_is_only_offered():
    noise = np.random.default_rng(0).normal(0, 1, SCORES.shape)
    values = {"LETTERS": SCORES, "LOGMAR": (1.7 - 0.02 * SCORES).round(3), "OTHER": SCORES + noise}
    visits = ["Baseline", "Week 4", "Week 24", "Week 104"]
    rows = pd.concat(long(AVISIT=visits, AVAL=own).assign(PARAMCD=code) for code, own in values.items())
    guess, trial = guessed(data=rows)
    assert [outcome.name for outcome in trial.outcomes] == ["LETTERS", "OTHER"]
    assert len(guess.candidates) == 3


def test_a_date_with_the_standard_label_for_death_is_terminal():
    tables = as_tables(adsl=adsl(DIED).drop(columns=["DTHCAUS", "DTHADY", "DTHFL"]))
    tables["adsl"].labels["DTHDT"] = "Date/Time of Death"
    assert [death["time"] for death in deaths_of(guess_mapping(tables))] == ["DTHDT"]
