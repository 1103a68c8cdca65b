import copy

import numpy as np
import pandas as pd
import pytest

from mixedmi.simulation import simulate
from mixedmi.ui.forms import uploads
from mixedmi.ui.forms.visits import parse_times
from mixedmi.ui.state import Upload, Workspace
from tests.data.guess.layouts import DIED, EVENT_DAYS, EVENT_IDS, IDS, LAST_DAY, SCORES, WEEKS, long, subjects
from tests.ui.forms.using import csv_files, enter, field, press, unfold, work_of
from tests.ui.pages import imputed_workspace, open_page, page_text

NAMED = ["Baseline", "Week 4", "Week 24", "Week 104"]


def variables(**frames):
    work = Workspace()
    assert uploads.receive(work, [Upload(*file) for file in csv_files(**frames).items()]) == []
    return open_page("Variables", work)


def test_opened_too_early_it_says_what_to_do():
    assert "First upload" in page_text(open_page("Variables"))


def test_opening_the_page_changes_nothing_and_an_edit_keeps_what_the_forms_do_not_show():
    made = simulate(subjects=60, categorical=True)
    assumption = {"outcome": "continuous", "delta": 1.0}
    spec = made.spec.updated(imputation={"m": 2, "assumptions": [assumption]}, analysis={"confidence": 0.9})
    work = imputed_workspace(made.tables(), spec)
    before = copy.deepcopy(work.settings)
    app = open_page("Variables", work)
    open_page("Data", work)
    assert work.settings == before and not work.stale
    enter(app, "Covariates", [])
    assert work.stale and work.spec() == spec.updated(subjects={"covariates": []})


def test_an_outcome_that_an_assumption_names_can_be_put_back_or_the_assumption_dropped():
    app = variables(data=long(visit=NAMED, a=SCORES, b=SCORES + 1))
    work = work_of(app)
    work.settings["imputation"] = {
        "assumptions": [{"outcome": "a", "delta": 1}, {"outcome": "b", "delta": 2}]
    }
    enter(app, "b", False)
    assert not work.mapped
    press(app, "Drop the settings that no longer fit")
    assert [assumption.outcome for assumption in work.trial().spec.imputation.assumptions] == ["a"]


def test_mistakes_lose_nothing():
    app = variables(data=long(visit=NAMED, score=SCORES))
    work = work_of(app)
    enter(app, "Impute on the log scale", True)
    enter(app, "Highest possible", 50.0)
    spec = work.spec()
    for label, wrong, right in [
        ("Type", "recurrent", "continuous"),
        ("Layout", "columns", "visit"),
        ("score", False, True),
        ("Visits after baseline", ["Week 24"], ["Week 24", "Week 104", "Week 4"]),
        ("Visit times", "4, twelve", "4 24 104"),
    ]:
        enter(app, label, wrong)
        app = open_page("Variables", work)
        assert field(app, label).value == wrong
        enter(app, label, right)
        assert work.spec() == spec, label


def test_a_table_with_nothing_recognisable_is_mapped_by_hand():
    frame = pd.DataFrame(
        {"a": SCORES[:, 0], "b": SCORES[:, 1], "c": SCORES[:, 2], "g": IDS % 2, "l": LAST_DAY, "e": DIED}
    )
    app = variables(data=frame)
    for answer in ("None: one arm", "None of these"):
        press(app, answer)
    assert "Tick or add an outcome" in page_text(app)
    enter(app, "Arm", "g")
    press(app, "Add an outcome")
    enter(app, "Layout", "columns")
    enter(app, "Visit columns", ["b", "c"])
    enter(app, "Baseline column", "a")
    enter(app, "Model", "matching")
    press(app, "Add an outcome")
    enter(app, "Type", "time_to_event", nth=1)
    enter(app, "Time or date", "l")
    enter(app, "Status", "e")
    assert "choose the values that mean an event" in page_text(app) and "Enter the visit times" in page_text(
        app
    )
    event = field(app, "Values of e that mean an event")
    assert event.value == [] and event.options == [
        f"False ({(~DIED).sum()} subjects)",
        f"True ({DIED.sum()} subjects)",
    ]
    enter(app, "Values of e that mean an event", ["True"])
    enter(app, "Visit times", "28, 168")
    trial = work_of(app).trial()
    assert sorted(trial.outcome("b").values[:, 1]) == sorted(SCORES[:, 1])
    assert trial.outcome("e").event.sum() == (DIED & (LAST_DAY <= 168)).sum()
    assert trial.spec.outcome("b").model == "matching" and "60 subjects" in page_text(app)


def test_population_discontinuation_and_the_rules_for_events():
    events = pd.DataFrame({"id": EVENT_IDS, "day": EVENT_DAYS})
    people = subjects(
        last_day=LAST_DAY, quit=np.where(IDS < 111, 100, np.nan), country=np.where(IDS < 151, "NA", "FR")
    )
    app = variables(people=people, visits=long(week=WEEKS, score=SCORES), events=pd.concat([events, events]))
    enter(app, "Population: filter on", ["country"])
    assert "choose the values of country" in page_text(app)
    enter(app, "country is", ["NA"])
    enter(app, "Treatment stopped at", "quit")
    enter(app, "Repeats at one time", "count_once")
    trial = work_of(app).trial()
    expected = SCORES[:50].copy()
    expected[:10, 2:] = np.nan
    np.testing.assert_array_equal(trial.outcome("score").values, expected)
    assert len(trial.outcome("events").time) == np.sum(
        (EVENT_IDS < 151) & ((EVENT_IDS > 110) | (EVENT_DAYS <= 100))
    )


def test_visits_follow_the_ticks_until_they_are_edited_and_outcomes_keep_their_visits():
    late = np.where(WEEKS == 4, np.nan, SCORES)
    app = variables(data=long(visit=NAMED, often=SCORES, seldom=late))
    work = work_of(app)
    enter(app, "often", False)
    assert work.spec().visits.times == (24, 104)
    enter(app, "often", True)
    enter(app, "Visit times", "1, 6, 24")
    np.testing.assert_array_equal(work.trial().outcome("seldom").values, late)
    assert work.spec().outcome("seldom").times == (6, 24)
    enter(app, "often", False)
    assert work.spec().visits.times == (1, 6, 24)


@pytest.mark.parametrize("edit", [("Baseline visit", "1"), ("Visit times", "0, 4, 24, 104")])
def test_a_first_visit_can_be_made_the_baseline_in_the_forms(edit):
    apart = SCORES + 6 * (IDS % 2)[:, None]
    app = variables(data=long(visit=[1, 2, 3, 4], score=apart))
    assert "Is visit '1' before treatment?" in page_text(app)
    enter(app, *edit)
    np.testing.assert_array_equal(work_of(app).trial().outcomes[0].values, apart)
    assert "before treatment?" not in page_text(app) and not work_of(app).spec().open_questions


def test_an_outcome_does_not_keep_the_name_of_a_column_that_it_no_longer_reads():
    app = enter(variables(data=long(visit=NAMED, a=SCORES, b=SCORES + 1, a_bl=SCORES[:, 0])), "Value", "b")
    assert [outcome.label for outcome in work_of(app).trial().outcomes] == ["b"]


def test_nor_the_name_of_a_parameter():
    rows = long(visit=NAMED, AVAL=SCORES)
    app = enter(
        variables(adlb=pd.concat([rows.assign(PARAMCD=code) for code in ("ALT", "AST")])), "AST", False
    )
    enter(enter(app, "PARAMCD is", []), "PARAMCD is", ["AST"])
    assert [outcome.name for outcome in work_of(app).trial().outcomes] == ["AST"]


def test_all_problems_are_shown_at_once():
    rows = long(visit=NAMED, score=SCORES)
    rows.loc[0, "arm"] = "Drug"
    text = page_text(variables(data=pd.concat([rows, rows.tail(1).assign(score=1)])))
    assert "To put right" in text and "id 101" in text and "duplicate" in text


def test_names_that_hold_markup_stay_text():
    name = "[x](y) **b** <i>"
    app = variables(
        data=long(visit=NAMED, time=LAST_DAY, status=np.where(DIED, name, "Alive"), **{name: SCORES})
    )
    shown = [e.value for kind in ("markdown", "caption", "success") for e in getattr(app, kind)]
    shown += [box.label for box in app.checkbox]
    assert name in page_text(app) and not any(
        "[x](" in text or "**b" in text or "<i>" in text for text in shown
    )


@pytest.mark.parametrize(
    ("text", "times"),
    [("4,12 , 26", [4, 12, 26]), ("0,5; 1", [0.5, 1]), ("1, inf", []), ("week 4", []), ("", [])],
)
def test_typed_times(text, times):
    assert parse_times(text) == times


def test_folded_fields_are_drawn_only_once_opened():
    app = variables(data=long(visit=NAMED, score=SCORES))
    folded = {"Type", "End of follow-up"}
    assert not folded & {box.label for box in app.selectbox}
    assert folded <= {box.label for box in unfold(app).selectbox}


@pytest.mark.parametrize(
    ("typed", "columns"),
    [
        (["24, 4", "4, 24"], [0, 1, 2]),
        (["24, 4, 104", "4, 104"], [0, 1, 3]),
        (["4, 24", "4, 24, 104"], [0, 1, 2, 3]),
        (["4, 24", "104, 4, 24", "4, 24, 104"], [0, 1, 2, 3]),
    ],
)
def test_visits_keep_their_own_values_through_slips_in_the_times(typed, columns):
    app = variables(data=long(visit=NAMED, score=SCORES))
    for times in typed:
        enter(app, "Visit times", times)
    np.testing.assert_array_equal(work_of(app).trial().outcome("score").values, SCORES[:, columns])


def test_a_card_tells_of_the_bounds_and_model_that_are_folded_away():
    app = enter(variables(data=long(visit=NAMED, score=SCORES)), "Highest possible", 90.0)
    assert "at most 90 · predictive mean matching" in page_text(enter(app, "Model", "matching"))


def test_an_outcome_can_be_marked_as_a_change_from_baseline_or_not():
    app = variables(data=long(visit=NAMED, score=SCORES, score_bl=SCORES[:, 0]))
    work = work_of(app)
    enter(app, "Baseline column", "score_bl")
    for answer in (False, True):
        enter(app, "Change from baseline", answer)
        assert work.spec().outcome("score").change is answer
        assert work.trial().outcome("score").change is answer
    enter(app, "Type", "ordinal")
    assert "change" not in work.settings["outcomes"][0]
