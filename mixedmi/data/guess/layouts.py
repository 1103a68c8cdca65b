"""Telling how a table is laid out, and so which outcomes it offers."""

from collections.abc import Iterator

from mixedmi.data.guess import events, measures
from mixedmi.data.guess import vocabulary as known
from mixedmi.data.guess.candidate import Candidate
from mixedmi.data.guess.profile import Column, Profile
from mixedmi.data.guess.schedule import find_visit
from mixedmi.data.guess.subjects import Cohort
from mixedmi.data.guess.wide import wide_measures

MOST_PARAMETERS = 300


def find_candidates(rows: Profile, cohort: Cohort) -> list[Candidate]:
    parameter = rows.find(known.PARAMETER, lambda column: column.distinct <= MOST_PARAMETERS)
    if parameter and rows.find(known.VALUE):
        return list(_stacked(rows, cohort, parameter))
    found = list(events.paired_events(rows, cohort)) if not rows.find(known.START, _is_number) else []
    if rows.repeated or (rows.name != cohort.rows.name and not found and _lists_events(rows)):
        return found + list(_several_rows(rows, cohort))
    found = found or list(events.paired_events(rows, cohort))
    taken = {candidate.settings[key] for candidate in found for key in ("time", "status")}
    return found + list(wide_measures(rows, taken))


def _is_number(column: Column) -> bool:
    return column.kind == "number"


def _stacked(rows: Profile, cohort: Cohort, parameter: Column) -> Iterator[Candidate]:
    """One value column for many parameters, as in ADaM's basic data structure and ADTTE."""
    for code in parameter.levels:
        part = rows.only(parameter, code)
        titles = part.find(known.PARAMETER_LABEL, lambda column: column.name != parameter.name)
        label = titles.levels[0] if titles else ""
        status = part.find(known.CENSORED, events.is_status)
        time = part.find(known.VALUE, _is_number)
        if status and time and part.repeated:
            yield from events.rows_with_status(part, cohort, time, status)
        elif status and time:
            yield from events.time_to_event(part, cohort, time, status, code, label)
        else:
            yield from measures.parameter_measure(part, cohort, code, label)


def _several_rows(rows: Profile, cohort: Cohort) -> Iterator[Candidate]:
    status = events.find_status(rows)
    start = rows.find(known.START, _is_number)
    stop = rows.find(known.STOP, lambda column: _is_number(column) and column is not start)
    if start and stop and status and not (rows.constant(status) and _lists_events(rows)):
        return events.rows_with_status(rows, cohort, stop, status)
    time = _event_time(rows, cohort)
    if time and not rows.find(known.VISIT):
        if status and events.ends_with_censoring(rows, cohort, time, status):
            return events.rows_with_status(rows, cohort, time, status)
        values = [column for column in measures.measure_columns(rows, time) if _is_number(column)]
        if _lists_events(rows) or not (values or find_visit(rows) or _starts_at_baseline(rows, cohort, time)):
            return events.event_rows(rows, cohort, time)
    return measures.column_measures(rows, cohort)


def _lists_events(rows: Profile) -> bool:
    if known.EVENT_TABLE.rank(rows.name) is not None and (rows.repeated or len(list(rows)) <= 2):
        return True
    changing = rows.find(known.EVENT_TIME, lambda c: c.kind != "text" and c.distinct > events.MOST_STATUSES)
    return changing is not None and not (rows.repeated and rows.constant(changing))


def _starts_at_baseline(rows: Profile, cohort: Cohort, time: Column) -> bool:
    return len(set(rows.subject[cohort.elapsed(rows, time) <= 1])) > rows.subjects / 2


def _event_time(rows: Profile, cohort: Cohort) -> Column | None:
    """Dates if follow-up ends on a date, since study days may count from 1 where dates count from 0."""
    if cohort.follow_up and cohort.follow_up.kind == "date":
        dated = rows.find(known.DATE, lambda c: c.kind == "date" and not (rows.repeated and rows.constant(c)))
        if dated and dated.name not in (cohort.follow_up.name, cohort.origin and cohort.origin.name):
            return dated
    return measures.find_clock(rows, cohort)
