"""Layouts that cannot be read as they stand: multi-state rows, gap times, and a column for each repeat."""

import re
from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

import numpy as np

from mixedmi.data.guess import known_names as known
from mixedmi.data.guess.candidate import Candidate
from mixedmi.data.guess.cohort import Cohort
from mixedmi.data.guess.column import Column
from mixedmi.data.guess.event_times import first_event
from mixedmi.data.guess.profile import Profile
from mixedmi.data.guess.status import censoring_values, is_status
from mixedmi.data.guess.structure import counts_rows, repeats, rising_share, spread_like_durations, varying
from mixedmi.messages import Note
from mixedmi.messages.phrases import listed, quoted

_NUMBERED = re.compile(r"(\D*)(\d{1,3})(\D*)")
_ROW_EACH = "To count every event, reshape them to a row for each, with its time since entry."
_ONE_EACH = "Reshape them to a time since entry and a status for each subject and endpoint."


def _unread(rows: Profile, what: str, remedy: str) -> Note:
    return Note("warning", f"No outcome is read from the {what} of {quoted(rows.name)}. {remedy}")


def gaps_unread(rows: Profile) -> Note:
    return _unread(
        rows, "gap times", "Add up each subject's gaps, so that every row holds the time since entry."
    )


def is_misfit(rows: Profile, cohort: Cohort) -> bool:
    """Whether a table holds multi-state rows or gap times. It asks, if it seems to."""
    if not rows.repeated:
        return False
    if states := _states(rows):
        prompt = f"Do the rows of {quoted(rows.name)} hold moves between states ({listed(states)})?"
        note = _unread(rows, "multi-state rows", _ONE_EACH)
    elif gap := _gap_times(rows):
        prompt = f"Is {quoted(gap.name)} the time since the subject's previous event?"
        note = gaps_unread(rows)
    else:
        return False
    misfit, question = rows.answers.ask(
        prompt, {"Yes: I will reshape the table": True, "No": False}, "outcome.type"
    )
    cohort.doubts.extend([question, note] if misfit else [question])
    return misfit


def _states(rows: Profile) -> list[str]:
    """The columns that name states or transitions, or the limits of rows that repeat for each transition."""
    named = [c for c in rows.ranked(known.STATE) if is_status(c) and rows.changes(c)]
    if len(named) > 1 or any(_has_final_state(rows, column) for column in named):
        return [column.name for column in named]
    start, stop = (rows.find(role, rows.changes) for role in (known.START, known.STOP))
    if start and stop and start is not stop and start.kind == stop.kind == "number":
        parallel = repeats(rows, start, stop) > 0.2 and rows.find(known.STATUS, rows.changes)
        return [start.name, stop.name] if parallel else []
    return []


def _has_final_state(rows: Profile, state: Column) -> bool:
    """Whether, unlike the grades of a scale, one of several states is never held twice."""
    held = (rows.subject[state.codes == code] for code in range(state.distinct))
    return state.distinct > 2 and any(len(np.unique(who)) == len(who) >= 5 for who in held)


def _gap_times(rows: Profile) -> Column | None:
    """Every row but a subject's last is an event, and yet no time rises from one row to the next."""
    numbers = varying(rows, "number", "date")
    counters = [column for column in numbers if counts_rows(rows, column)]
    turn = counters[0].numbers if counters else np.arange(len(rows.subject), dtype=float)
    others = [column for column in numbers if column not in counters and not is_status(column)]
    times = [c for c in others if c.kind == "number" and spread_like_durations(c.numbers)]
    sizes = np.bincount(rows.subject)
    if not times or np.median(sizes) > 0.7 * sizes.max():  # most subjects attend most visits
        return None
    if any(rising_share(rows, column.numbers, turn) > 0.95 for column in others):
        return None
    last = turn == rows.largest(turn)[rows.subject]
    for status in filter(is_status, varying(rows, "number", "text")):
        events = status.present & ~status.holds(*censoring_values(status))
        usual = status.codes == np.bincount(status.codes[~last] + 1).argmax() - 1
        if (events & usual)[~last].mean() > 0.97 and usual[last].mean() < 0.4:
            return min(
                times, key=lambda column: not (column.fits(known.TIME) or "gap" in column.name.lower())
            )
    return None


def repeat_columns(cohort: Cohort) -> tuple[list[Candidate], set[str]]:
    """Of columns that time each subject's first, second and later events: the first event, and the names."""
    rows, found, taken = cohort.rows, [], set[str]()
    families = defaultdict(list)
    for column in () if rows.repeated else rows:
        if (parts := _NUMBERED.fullmatch(column.name)) and column.kind in ("number", "date"):
            families[parts[1], parts[3]].append((int(parts[2]), column))
    for members in families.values():
        numbers, columns = zip(*sorted(members, key=lambda member: member[0]), strict=True)
        if numbers[:2] != (1, 2) or not _follow_one_another([cohort.elapsed(rows, c) for c in columns]):
            continue
        names = [column.name for column in columns]
        prompt = f"Are {listed(names)} the times of each subject's first, second and later events?"
        answers = {"Yes: analyse only the first": "first", "Yes: I will reshape them": "all", "No": ""}
        wanted, question = rows.answers.ask(prompt, answers, "outcome.time")
        taken.update(names if wanted else ())
        if wanted == "first":
            note = Note("warning", f"The events in the later columns are not analysed. {_ROW_EACH}")
            found.append(replace(first_event(cohort, columns[0]), notes=(question, note)))
        else:
            cohort.doubts.append(question)
            cohort.doubts.extend([_unread(rows, "repeated columns", _ROW_EACH)] if wanted else [])
    return found, taken


def _follow_one_another(times: list[np.ndarray]) -> bool:
    """Each is later than the one before and blank if that is, and far fewer subjects have the last."""
    held = [np.isfinite(own) for own in times]
    if not spread_like_durations(times[0]) or not held[1].any() or held[-1].sum() > 0.7 * held[0].sum():
        return False
    later = np.concatenate([(after > before)[np.isfinite(after)] for before, after in pairwise(times)])
    return bool(later.mean() > 0.95)
