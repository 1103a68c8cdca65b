"""Event rows whose times count from the subject's row before, and not from entry."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mixedmi.data.guess import known_names as known
from mixedmi.data.guess.candidate import Candidate
from mixedmi.data.guess.cohort import Cohort
from mixedmi.data.guess.column import Column
from mixedmi.data.guess.profile import Profile
from mixedmi.data.guess.recurrent import course_of, event_outcomes
from mixedmi.data.guess.status import censoring_values, is_status
from mixedmi.data.guess.structure import counts_rows, rising_share, spread_like_durations, varying
from mixedmi.messages import Note
from mixedmi.messages.phrases import quoted


def gap_rows(rows: Profile, cohort: Cohort) -> list[Candidate]:
    """Asks, if every row but a subject's last is an event, and yet no time rises from row to row."""
    numbers, order = varying(rows, "number", "date"), _order(rows)
    turn = order.numbers if order else np.arange(len(rows.subject), dtype=float)
    others = [column for column in numbers if not counts_rows(rows, column) and not is_status(column)]
    times = [c for c in others if c.kind == "number" and spread_like_durations(c.numbers)]
    sizes = np.bincount(rows.subject)
    if not times or np.median(sizes) > 0.7 * sizes.max():  # most subjects attend most visits
        return []
    if any(rising_share(rows, column.numbers, turn) > 0.95 for column in others):
        return []
    last = turn == rows.largest(turn)[rows.subject]
    statuses = filter(is_status, varying(rows, "number", "text"))
    if not (status := next((column for column in statuses if _ends_last(column, last)), None)):
        return []
    gap = min(times, key=lambda column: not (column.fits(known.TIME) or "gap" in column.name.lower()))
    prompt = f"Is {quoted(gap.name)} the time since the subject's previous event?"
    agreed, question = rows.answers.confirm(prompt, "outcome.gaps")
    cohort.doubts.extend([] if agreed else [question])
    return from_gaps(rows, cohort, gap, status, question) if agreed else []


def from_gaps(rows: Profile, cohort: Cohort, gap: Column, status: Column, question: Note) -> list[Candidate]:
    """The outcomes that the running totals give."""
    order = _order(rows)
    gaps = pd.Series(gap.numbers).iloc[np.argsort(order.numbers, kind="stable") if order else slice(None)]
    total = replace(gap, series=gaps.groupby(rows.subject[gaps.index]).cumsum().sort_index())
    keys = {"gaps": True} | ({"order": order.name} if order else {})
    found = event_outcomes(rows, cohort, total, [course_of(rows, total.numbers, status)])
    return [
        replace(one, settings=one.settings | keys, notes=(question, *one.notes))
        for one in found
        if one.settings.get("where", {}) == rows.where  # a part of the rows would not add up
    ]


def _order(rows: Profile) -> Column | None:
    return next((column for column in varying(rows, "number") if counts_rows(rows, column)), None)


def _ends_last(status: Column, last: np.ndarray) -> bool:
    events = status.present & ~status.holds(*censoring_values(status))
    usual = status.codes == np.bincount(status.codes[~last] + 1).argmax() - 1
    return bool((events & usual)[~last].mean() > 0.97 and usual[last].mean() < 0.4)
