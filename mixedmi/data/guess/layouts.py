"""Telling how a table is laid out, and so which outcomes it offers."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from mixedmi.data.guess import known_names as known
from mixedmi.data.guess import measures, recurrent
from mixedmi.data.guess.candidate import Candidate
from mixedmi.data.guess.profile import Column, Profile
from mixedmi.data.guess.schedule import find_clock, find_visit
from mixedmi.data.guess.status import MOST_STATUSES, find_status, is_status
from mixedmi.data.guess.subjects import Cohort
from mixedmi.data.guess.time_to_event import paired_events, time_to_event
from mixedmi.data.guess.wide import wide_measures

MOST_PARAMETERS = 300


def find_candidates(rows: Profile, cohort: Cohort) -> list[Candidate]:
    parameter = rows.find(known.PARAMETER, lambda column: column.distinct <= MOST_PARAMETERS)
    if parameter and rows.find(known.VALUE):
        return list(_stacked(rows, cohort, parameter))
    status = find_status(rows)
    if status and (stop := _stop_column(rows)):
        return list(recurrent.rows_with_status(rows, cohort, stop, status))
    found = list(paired_events(rows, cohort))
    if rows.repeated or (rows is not cohort.rows and not found and _lists_events(rows)):
        return [*found, *_several_rows(rows, cohort, status)]
    visit = rows.find(known.VISIT_NAME)
    if visit and visit.distinct == 1:
        return [*found, *measures.column_measures(rows, cohort)]
    taken = {candidate.settings[key] for candidate in found for key in ("time", "status")}
    return [*found, *wide_measures(rows, taken)]


def _is_number(column: Column) -> bool:
    return column.kind == "number"


def _stacked(rows: Profile, cohort: Cohort, parameter: Column) -> Iterator[Candidate]:
    """One value column for many parameters, as in ADaM's basic data structure and ADTTE."""
    carried = rows.find(known.CENSORED, is_status)
    by_visit = carried is not None and rows.constant(carried) and _has_visits(rows)
    if by_visit:  # the status is the subject's, repeated beside each visit's value
        yield from paired_events(rows, cohort)
    for code in parameter.levels:
        part = rows.only(parameter, code)
        titles = part.find(known.PARAMETER_LABEL, lambda column: column.name != parameter.name)
        label = titles.levels[0] if titles else ""
        status, time = part.find(known.CENSORED, is_status), part.find(known.VALUE, _is_number)
        if by_visit or not (status and time):
            found = measures.parameter_measure(part, cohort, code, label)
        elif part.repeated:
            found = recurrent.rows_with_status(part, cohort, time, status, code)
        else:
            found = time_to_event(part, cohort, time, status, code, label)
        for candidate in found:
            if label and not part.column("PARAM"):  # which is taken as the label in any case
                candidate.settings["label"] = label
            yield replace(candidate, marks=(parameter.name,), title=label)


def _has_visits(rows: Profile) -> bool:
    visit = rows.find(known.VISIT_NAME)
    return visit is not None and rows.varying_share(visit) > 0.5


def _stop_column(rows: Profile) -> Column | None:
    """The stop column of start-stop rows, in which nearly every subject starts at the beginning."""
    start = rows.find(known.START, _is_number)
    stop = rows.find(known.STOP, lambda column: _is_number(column) and column is not start)
    if not (start and stop) or np.mean(start.numbers <= stop.numbers) < 0.9:
        return None
    return stop if np.mean(-rows.largest(-start.numbers) <= 1) > 0.8 else None


def _several_rows(rows: Profile, cohort: Cohort, status: Column | None) -> Iterable[Candidate]:
    time = _event_time(rows, cohort)
    by_visit = rows.find(known.VISIT_NAME)
    if time and status and not by_visit and recurrent.ends_with_censoring(rows, cohort, time, status):
        return recurrent.rows_with_status(rows, cohort, time, status)
    if time and _are_events(rows, cohort, time):
        return recurrent.event_rows(rows, cohort, time)
    return measures.column_measures(rows, cohort)


def _are_events(rows: Profile, cohort: Cohort, time: Column) -> bool:
    """Rows are events if names say so, or if they have no visit, no number and no common starting time."""
    if rows.column("AETERM") or rows.column("AEDECOD"):
        return True
    if find_visit(rows):
        return False
    measured = any(map(_is_number, measures.measure_columns(rows, None, time)))
    at_start = len(set(rows.subject[cohort.elapsed(rows, time) <= 1])) > rows.subjects / 2
    return _lists_events(rows) or not (measured or at_start)


def _lists_events(rows: Profile) -> bool:
    if known.EVENT_TABLE.rank(rows.name) is not None or len(list(rows)) == 1:
        return True
    time = rows.find(
        known.EVENT_TIME, lambda column: column.kind != "text" and column.distinct > MOST_STATUSES
    )
    return time is not None and not (rows.repeated and rows.constant(time))


def _event_time(rows: Profile, cohort: Cohort) -> Column | None:
    """Dates if follow-up ends on a date, since study days may count from 1 where dates count from 0."""
    dates_first = cohort.follow_up is not None and cohort.follow_up.kind == "date"
    return find_clock(rows, cohort, None, ("date", "number") if dates_first else ("number", "date"))
