"""The Variables page keeps what the Plan page set, and accounts for its columns."""

import copy

import numpy as np

from tests.data.guess.layouts import IDS, SCORES, WEEKS, long
from tests.ui.forms.test_variables_page import variables
from tests.ui.forms.using import enter, press, work_of
from tests.ui.pages import open_page, page_text

STOPPED = {"name": "Stopped", "time": "stopped", "where": {"why": ["Rash"]}, "strategy": "hypothetical"}
CHANGES = [{"name": f"{name} change", "type": "change", "of": name} for name in ("score", "pulse")]


def planned():
    columns = {"stopped": np.where(IDS % 5, np.nan, 10), "why": np.where(IDS % 2, "Rash", "Moved")}
    rows = long(
        week=WEEKS, score=SCORES, pulse=SCORES[::-1, :1] + 3 * SCORES**2 % 7, closed=IDS + 9, **columns
    )
    work = work_of(variables(data=rows.fillna({"pulse": 25})))
    work.settings |= copy.deepcopy({"intercurrent_events": [STOPPED], "derived": CHANGES})
    work.settings["subjects"]["cutoff"] = "closed"
    return open_page("Variables", work), work


def test_edits_and_a_new_proposal_keep_the_plan():
    app, work = planned()
    before = work.spec()
    assert "Not used" not in page_text(app)
    press(enter(app, "Covariates", ["why"]), "Replace this mapping with a new proposal")
    assert work.spec() == before and before.subjects.cutoff == "closed" and len(before.derived) == 2


def test_only_what_names_an_unticked_outcome_is_dropped_and_only_on_request():
    app, work = planned()
    enter(app, "pulse", False)
    assert work.settings["derived"] == CHANGES and "no outcome named" in page_text(app)
    press(app, "Drop the settings that no longer fit")
    spec = work.spec()
    assert [one.name for one in (*spec.derived, *spec.intercurrent_events)] == ["score change", "Stopped"]
    work.undo()
    assert work.settings["derived"] == CHANGES
