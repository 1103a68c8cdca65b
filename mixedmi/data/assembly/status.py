"""Which rows of an event outcome are events."""

import re

import numpy as np

from mixedmi.data.assembly.findings import Findings
from mixedmi.data.assembly.rows import Rows
from mixedmi.data.values.categorical import Categories, truth
from mixedmi.messages import InputError, Rank
from mixedmi.messages.phrases import SHOWN, counted, listed, quoted, series
from mixedmi.spec import EventSpec, Spec

_CENSORING_FLAG = re.compile(r"cnsr|censor(ed)?", re.IGNORECASE)


def read_status(rows: Rows, spec: EventSpec, whole: Spec, findings: Findings) -> np.ndarray:
    """(rows,) whether each holds an event. What each status value was taken for is always said."""
    if spec.status is None:
        return np.ones(len(rows), dtype=bool)
    held = rows.categories(spec.status)
    is_event = held.positions(spec.event) >= 0
    event = is_event[held.codes]
    blank = held.among([""]) & ~event
    others = np.setdiff1d(held.codes[~event & ~blank], [-1])
    column = quoted(spec.status)
    if not event.any() and len(others) > 1 and not spec.censored:
        raise InputError(
            f"Column {column} never holds the event value {listed(spec.event)}. It holds "
            f"{_tally(rows, held, others)}: choose those that mean an event (`event`)."
        )
    if spec.censored and (unexpected := ~event & ~held.among(spec.censored)).any():
        found = listed((*held.levels, "")[code] for code in np.unique(held.codes[unexpected]))
        raise InputError(
            f"Column {column} holds the unexpected status {found} on {rows.named(unexpected)}. "
            "Correct it, or list it as an event (`event`) or as no event (`censored`)."
        )
    events = _tally(rows, held, np.flatnonzero(is_event[:-1])) or listed(spec.event)
    rest = _tally(rows, held, others) or ("a blank" if blank.any() else "")
    tally = f"An event is {events}" + (f"; no event is {rest}." if rest else ".")
    wanted = " or ".join(map(quoted, spec.event))
    no_event = [held.levels[code] for code in others]
    unexplained = others[held.positions(_events_in_column(spec, whole))[others] < 0]
    if len(unexplained) > 1 and not spec.censored:
        rarest = held.codes == unexplained[held.counts[unexplained].argmin()]
        findings.warn(
            f"In column {column}, only {wanted} counts as an event, and not {listed(no_event)}. "
            "Check that this is meant.",
            f"{tally} The rarest is on {rows.named(rarest)}. "
            "To confirm it, list the values that are no event (`censored`).",
            rank=Rank.HIGH,
            fix=findings.fix("That is meant", censored=no_event + ([""] if blank.any() else [])),
        )
    else:
        findings.inform(f"In column {column}, the event is {wanted}.", tally, rank=Rank.USUAL)
    if blank.any() and len(others) and not spec.censored:
        findings.warn(
            f"Column {column} is blank on {counted(blank.sum(), 'row')}, which was taken as no event.",
            rows.cited(blank),
            rank=Rank.of_share(blank.sum(), len(rows)),
        )
    if _CENSORING_FLAG.fullmatch(spec.status.strip()) and [truth(value) for value in spec.event] == [True]:
        findings.warn(
            f"{listed(spec.event)} was taken as the event, but in a column named {column} it usually means "
            "censored.",
            "If so, make the other value the event.",
            rank=Rank.HIGH,
            fix=findings.fix("Swap them", event=no_event, censored=None) if len(no_event) == 1 else None,
        )
    return event


def _events_in_column(spec: EventSpec, whole: Spec) -> list[str]:
    """The values of its status column that any outcome takes as its event."""
    return [
        value
        for other in whole.outcomes
        if isinstance(other, EventSpec) and (other.table, other.status) == (spec.table, spec.status)
        for value in other.event
    ]


def _tally(rows: Rows, held: Categories, codes: np.ndarray) -> str:
    """A status that is repeated on each visit's row has many more rows than subjects, so both are given."""

    def count(code: int) -> str:
        subjects = len(np.unique(rows.subject[held.codes == code]))
        whose = f" of {counted(subjects, 'subject')}" if subjects < held.counts[code] else ""
        return f"{quoted(held.levels[code])} ({counted(held.counts[code], 'row')}{whose})"

    return series([count(code) for code in codes[:SHOWN]], len(codes))
