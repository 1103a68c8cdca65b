"""Answering the proposal's questions, and what there is to check the mapping against."""

import numpy as np

from mixedmi import Spec
from mixedmi.data.timeline import timeline
from mixedmi.ui.state import Workspace
from tests.data.guess.layouts import AGES, DIED, IDS, LAST_DAY, SCORES, WEEKS, guessed, long, subjects
from tests.ui.forms.test_variables_page import variables
from tests.ui.forms.using import enter, press, unfold, work_of
from tests.ui.pages import open_page, page_text

NUMBERED = subjects(height=AGES + 100, **{f"y{visit + 1}": values for visit, values in enumerate(SCORES.T)})
BEFORE, AFTER = (
    f"y1 to y4 as visits, {end}" for end in ("with y1 before treatment", "all after treatment began")
)


def test_an_answer_changes_what_it_concerns_and_keeps_other_edits():
    app = variables(data=NUMBERED)
    work = work_of(app)
    assert not app.success and any("y1 before" in note.text for note in work.trial().notes)
    enter(enter(app, "Covariates", ["height"]), "Highest possible", 60.0)
    press(app, AFTER)
    spec = work.spec()
    assert (spec.subjects.covariates, spec.outcomes[0].maximum) == (("height",), 60)
    np.testing.assert_array_equal(work.trial().outcomes[0].values[:, 1:], SCORES)
    assert app.success and not spec.open_questions
    press(press(app, "Ask again"), BEFORE)
    np.testing.assert_array_equal(work.trial().outcomes[0].values, SCORES)


def test_an_unlikely_answer_is_chosen_from_a_list_and_its_neighbours_can_then_be_ticked():
    app = enter(variables(data=NUMBERED), "Other answers", "y3")
    trial = work_of(enter(app, "y4", True)).trial()
    assert app.success and [outcome.name for outcome in trial.outcomes] == ["y3", "y4"]
    np.testing.assert_array_equal(trial.outcomes[0].values[:, 1], SCORES[:, 2])


def test_an_open_question_survives_saving_and_can_be_answered_later():
    first = work_of(variables(data=NUMBERED))
    saved = Spec.from_toml(first.spec().to_toml()).to_dict()
    saved["open_questions"].append("Is this the final data?")
    work = Workspace()
    work.load(first.tables, Spec.from_dict(saved))
    app = press(open_page("Variables", work), AFTER)
    assert len(work.trial().times) == 4 and work.spec().open_questions == ("Is this the final data?",)
    assert press(app, "I have checked this").success and not work.spec().open_questions


def test_every_column_is_accounted_for_as_the_mapping_changes():
    app = variables(data=NUMBERED)
    assert "Not used: height." in page_text(app)
    assert "Not used: age." in page_text(enter(app, "Covariates", ["height"]))
    shown = "".join(part.proto.body for part in unfold(app).get("html"))
    assert "baseline of" in shown and f"{SCORES[0, 0]:g} at baseline" in shown


def test_a_proposed_scale_does_not_stay_with_another_column():
    app = variables(
        data=long(week=WEEKS, crp=np.exp(SCORES / 4), crp_bl=np.exp(SCORES[:, 0] / 4), z2=SCORES - 20)
    )
    assert work_of(app).spec().outcomes[0].log
    assert not work_of(enter(app, "Value", "z2")).spec().outcomes[0].log


def test_a_timeline_ends_with_death_and_marks_what_will_be_imputed():
    _, trial = guessed(data=long(week=WEEKS, score=SCORES, days=LAST_DAY, died=DIED))
    dead, lost = (np.flatnonzero((LAST_DAY < 728) & (died == DIED))[0] for died in (True, False))
    assert list(trial.ids["id"]) == list(IDS)
    time, _, what = timeline(trial, dead).iloc[-1]
    assert (round(7 * float(time)), what) == (LAST_DAY[dead], "Event, which ends everything")
    assert list(timeline(trial, lost).iloc[-1]) == ["104", "score", "Missing: to be imputed"]
