"""Late entry, pauses and counts for each period in the exports, the timeline and the diagnostics."""

import numpy as np

from mixedmi.diagnostics.comparison import imputed_subjects, observed_and_imputed
from mixedmi.diagnostics.dropout import Status, follow_up
from mixedmi.diagnostics.patterns import events_so_far
from mixedmi.output.exports.tables import export_tables
from mixedmi.output.figures.timeline import subject_figure
from mixedmi.trial import Recurrent
from mixedmi.trial.datasets import DataSets, RecurrentData
from tests.data.small import DEATH, build
from tests.data.test_dates_spans_and_counts import COUNTS, FLARES, SPANS, WIDE, first


def with_spans():
    return DataSets.observed(build(SPANS, FLARES | {"start": "start"}, FLARES | first(start="start")))


def with_counts():
    """One completed set, in which each unknown count is 5."""
    trial = build(WIDE, COUNTS, DEATH, times=(4, 8, 12))
    periods = trial.outcomes[0].periods
    drawn = Recurrent.of_periods("", "", 5.0 * np.isnan(periods), trial.times, trial.death)
    counts = drawn.counts(trial.times) + trial.outcomes[0].counts(trial.times)
    filled = RecurrentData(drawn.end[None], counts[None], 0 * drawn.subject, drawn.subject, drawn.time)
    return DataSets(trial, (), DataSets.observed(trial).outcomes | {"falls": filled}, trial.death[None])


def exported(data, layout="long", tool="any"):
    tables = export_tables(data, layout, tool)
    assert [table.rows for table in tables] == [len(table.frame()) for table in tables]
    return {table.name: table.frame() for table in tables}


def test_exports_give_entry_time_at_risk_and_pauses():
    tables = exported(with_spans())
    assert tables["subjects"].falls_time.tolist() == [7, 5, 8]
    assert tables["subjects"].first_entry.tolist() == [0, 1, 0]
    assert tables["pauses"].to_numpy().tolist() == [[1, "falls", 2, 3], [2, "falls", 0, 1]]


def test_counts_are_exported_at_their_visits():
    tables = exported(with_counts())
    visits = tables["visits"].set_index("id")
    assert list(tables) == ["subjects", "visits"]
    np.testing.assert_array_equal(visits.falls[[2, 3]], [np.nan, 5, 3, 5, np.nan, 2, 1, np.nan])
    assert visits.falls_flag[2].tolist() == ["not scheduled", "imputed", "observed", "imputed"]
    assert visits.falls_flag[3].tolist() == ["not scheduled", "observed", "observed", "died"]
    np.testing.assert_array_equal(tables["subjects"].falls_baseline, [4, 2, np.nan, 1, 0])
    wide = exported(with_counts(), "wide", "mice")["subjects"]
    np.testing.assert_array_equal(wide.falls_4, [1, np.nan, 2, 1, np.nan, 1, 5, 2, 1, 5])
    np.testing.assert_array_equal(wide.falls_count, [3, np.nan, 3, 3, np.nan, 3, 13, 3, 3, 15])


def test_the_timeline_is_broken_where_nothing_was_watched():
    line = subject_figure(with_spans(), 0).data[0]
    assert list(line.x) == [0, 2, 2, 2, 3, 5, 8]
    np.testing.assert_array_equal(line.y, [0, 1, 1, np.nan, 1, 2, 2])
    assert subject_figure(with_spans(), 1).data[1].x[0] == 1
    drawn = subject_figure(with_counts(), 1).data[0]
    assert list(drawn.x) == [0, *[4] * 5, *[8] * 3, *[12] * 6]


def test_a_missed_period_is_a_gap_and_a_pause_is_not():
    data = with_counts()
    followed = follow_up(data.trial, "falls")
    assert followed.status[1, 1:].tolist() == [Status.GAP, Status.OBSERVED, Status.DROPPED_OUT]
    assert followed.has_gap.tolist() == [False, True, False, False, False]
    assert np.isnan(events_so_far(data.trial, data.trial.outcomes[0])[1, 1:]).all()
    assert imputed_subjects(data.trial).tolist() == [4, 1]
    rates = observed_and_imputed(data, "falls").query("time == 4")
    assert rates[["events", "exposure"]].to_numpy().tolist() == [[4, 12], [10, 8]]
    assert not follow_up(with_spans().trial).has_gap.any()
    assert observed_and_imputed(with_spans(), "falls").exposure.tolist() == [10, 10]
