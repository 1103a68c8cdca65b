"""Which rows of an event outcome are events."""

import re

import numpy as np

from mixedmi.data.assembly.findings import Findings
from mixedmi.data.assembly.rows import Rows
from mixedmi.data.values.text import Categories, truth
from mixedmi.messages import InputError
from mixedmi.spec import RecurrentSpec, TimeToEventSpec
from mixedmi.wording import counted, listed, quoted, series

_CENSORING_FLAG = re.compile(r"cnsr|censor(ed)?", re.IGNORECASE)


def read_status(rows: Rows, spec: TimeToEventSpec | RecurrentSpec, findings: Findings) -> np.ndarray:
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
            f"{_tally(held, others)}: choose those that mean an event (`event`)."
        )
    if spec.censored and (unexpected := ~event & ~held.among(spec.censored)).any():
        found = listed((*held.levels, "")[code] for code in np.unique(held.codes[unexpected]))
        raise InputError(
            f"Column {column} holds the unexpected status {found} on {rows.named(unexpected)}. "
            "Correct it, or list it as an event (`event`) or as no event (`censored`)."
        )
    events = _tally(held, np.flatnonzero(is_event[:-1])) or listed(spec.event)
    rest = _tally(held, others) or ("a blank" if blank.any() else "")
    text = f"In column {column}, an event is {events}" + (f"; no event is {rest}." if rest else ".")
    if len(others) > 1 and not spec.censored:
        rarest = held.codes == others[held.counts[others].argmin()]
        findings.warn(f"{text} Check that this is meant; the rarest is on {rows.named(rarest)}.")
    else:
        findings.inform(text)
    if blank.any() and len(others) and not spec.censored:
        findings.warn(f"Column {column} is blank on {rows.named(blank)}, which was taken as no event.")
    if _CENSORING_FLAG.fullmatch(spec.status.strip()) and [truth(value) for value in spec.event] == [True]:
        findings.warn(
            f"{listed(spec.event)} was taken as the event, but in a column named {column} it usually means "
            "censored. If so, make the other value the event."
        )
    return event


def _tally(held: Categories, codes: np.ndarray) -> str:
    counts = held.counts
    return series([f"{quoted(held.levels[code])} ({counted(counts[code], 'row')})" for code in codes])
