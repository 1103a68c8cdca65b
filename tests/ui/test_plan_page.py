import pytest

from mixedmi.analysis.estimands import estimand_sentence
from mixedmi.data import table_from_frame
from mixedmi.data.guess.intercurrent import suggested_cutoff, suggested_events
from mixedmi.data.guess.profile import Profile
from mixedmi.diagnostics.treatment import STATES, before_and_after
from mixedmi.ui.state import Workspace
from tests.estimands import mixed
from tests.ui.pages import open_page, page_text, settle


@pytest.fixture
def work():
    work = Workspace()
    work.load(mixed.tables(), mixed.spec(("y", "b", "death", "falls")))
    return work


def labelled(widgets, label):
    return next(widget for widget in widgets if widget.label == label)


def press(app, label):
    return settle(labelled(app.main.button, label).click().run())


def test_opening_the_page_changes_nothing(work):
    before = work.spec()
    text = page_text(open_page("Plan", work))
    assert work.spec() == before
    assert "The data suggests: Stopped treatment" in text and "The reasons are in reason" in text


def test_one_press_takes_the_suggestion_and_a_strategy_keeps_to_the_outcomes_that_it_suits(work):
    app = press(open_page("Plan", work), "Had everyone stayed on treatment")
    assert [(e.time, e.strategy, e.outcomes) for e in work.spec().intercurrent_events] == [
        ("stop", "hypothetical", ())
    ]
    assert estimand_sentence(work.trial(), "y").endswith("had everyone stayed on treatment.")
    assert estimand_sentence(work.trial(), "y") in page_text(app) and "The data suggests" not in page_text(
        app
    )
    settle(labelled(app.radio, "Estimate the effect").set_value("treatment_policy").run())
    settle(labelled(app.selectbox, "What is missing after it").set_value("jump_to_reference").run())
    assert work.spec().intercurrent_events[0].outcomes == ("y", "death", "falls")
    settle(labelled(app.radio, "Estimate the effect").set_value("composite").run())
    assert [(e.then, e.outcomes) for e in work.spec().intercurrent_events] == [("mar", ("b",))]


def test_a_responder_is_unfinished_until_it_has_a_limit_and_then_takes_the_composite_event(work):
    app = press(press(open_page("Plan", work), "Stopping counts as failure"), "Responder")
    assert "Say who responds" in page_text(app)
    assert "First finish or correct the plan" in page_text(open_page("Impute", work))
    settle(labelled(app.number_input, "Limit").set_value(19.5).run())
    settle(labelled(app.selectbox, "Is").set_value("below").run())
    assert work.spec().derived[0].limits == {"below": 19.5}
    assert work.spec().intercurrent_events[0].outcomes == ("b", "responder")
    assert "counting stopping treatment as no response" in page_text(app)


def test_removing_an_event_takes_its_scenarios_along_and_can_be_undone(work):
    app = press(open_page("Plan", work), "Regardless of stopping treatment")
    other = {
        "name": "Other",
        "intercurrent_events": [{"name": "Stopped treatment", "strategy": "hypothetical"}],
    }
    work.settings["sensitivity"]["scenarios"] = [other]
    before = work.spec()
    press(settle(app.run()), "Remove")
    assert not work.spec().intercurrent_events and not work.spec().sensitivity.scenarios
    work.undo()
    assert work.spec() == before


def test_a_discontinuation_column_can_become_an_event(work):
    work.settings["subjects"]["discontinuation"] = "stop"
    press(open_page("Plan", work), "While on treatment")
    assert work.spec().subjects.discontinuation is None and work.spec().intercurrent_times == ["stop"]


def test_flags_rescue_dates_and_cut_offs_are_suggested_and_a_last_day_for_everybody_is_not():
    subjects = mixed.tables()["s"]
    frame = subjects[["id"]].assign(
        offtrt=subjects["stop"].notna() * 1,
        stop_day=subjects["end"],
        RescueDay=subjects["stop"],
        DCUTDY=subjects["left"],
    )
    rows = Profile("s", table_from_frame(frame)).keyed(("id",))
    found = suggested_events(rows, {"subjects": {}, "visits": {"unit": "weeks"}}, "Week 12")
    assert [each.event for each in found] == [
        {"name": "Rescue medication", "time": "RescueDay", "unit": "days"},
        {"name": "Stopped treatment", "first_visit": "Week 12", "where": {"offtrt": ["1"]}},
    ]
    assert suggested_cutoff(rows) == "DCUTDY"


def test_who_is_on_and_off_treatment_is_counted_before_anything_is_set_aside():
    table = mixed.tables()["s"]
    counts = before_and_after(mixed.read(("y", "death"), [mixed.stopped("hypothetical")]), "y").set_index(
        ["arm", "time"]
    )
    own = table[(table["arm"] == "H") & ~((table["died"] == 1) & (table["end"] <= 8))]
    off, seen = own["stop"] < 8, own["y2"].notna()
    expected = [
        (~off & seen).sum(),
        (~off & ~seen).sum(),
        (off & seen).sum(),
        (off & ~seen).sum(),
        0,
        80 - len(own),
    ]
    assert counts.loc[("H", 8), list(STATES)].tolist() == expected
