"""Entering event dates, a start column and counts for each period in the form."""

import numpy as np

from tests.data.small import build, frame
from tests.data.test_dates_spans_and_counts import BY_DATE, COUNTS, DATES, FLARES, SPANS, WIDE, first
from tests.ui.forms.test_variables_page import variables
from tests.ui.forms.using import enter, work_of
from tests.ui.pages import open_page, page_text


def opened(table, outcome, **keys):
    """The Variables page with one outcome mapped."""
    work = work_of(variables(data=frame(table)))
    work.settings = build(table, outcome, **keys).spec.to_dict(minimal=True)
    return open_page("Variables", work), work


def test_a_second_date_column_makes_a_composite():
    app, work = opened(DATES, first(time="died"), **BY_DATE)
    enter(app, "Or, if earlier", ["graft"])
    assert work.trial().outcomes[0].time.tolist() == [8, 2, 4, 3]
    assert "at the earliest of died and graft" in page_text(app)
    enter(app, "Or, if earlier", [])
    enter(app, "Terminal, such as death", True)
    assert work.spec().outcomes[0].time == "died" and work.trial().terminal


def test_choosing_the_start_column_settles_its_warning():
    app, work = opened(SPANS, FLARES)
    assert "looks like the start" in page_text(app)
    enter(app, "At risk from", "start")
    assert "looks like the start" not in page_text(app)
    assert work.trial().outcomes[0].pauses.stop.tolist() == [3, 1]


def test_event_times_can_be_exchanged_for_counts_and_back():
    app, work = opened(WIDE, FLARES | {"time": "day", "status": "dead"}, times=(4, 8, 12))
    before = work.spec()
    enter(app, "The table holds", "wide")
    assert "choose the columns of counts" in page_text(app)
    enter(app, "Columns of counts", COUNTS["counts"])
    enter(app, "Baseline column", "n0")
    expected = build(WIDE, COUNTS, times=(4, 8, 12)).outcomes[0]
    np.testing.assert_array_equal(work.trial().outcomes[0].periods, expected.periods)
    enter(app, "The table holds", "times")
    assert work.spec() == before


def test_gap_times_and_their_order_can_be_entered():
    rows = "id, n, gap, flare\n1, 2, 3, 1\n1, 1, 2, 1\n1, 3, 1, 0\n2, 1, 8, 0"
    app, work = opened(
        rows, {"name": "y", "type": "recurrent", "time": "gap", "status": "flare", "event": [1]}
    )
    enter(enter(app, "Each time counts from the row before", True), "Order of the rows", "n")
    assert work.trial().outcomes[0].time.tolist() == [2, 5]
    enter(app, "Each time counts from the row before", False)
    assert work.trial().outcomes[0].time.tolist() == [2, 3]
