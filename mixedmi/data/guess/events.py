"""Times to event and recurrent events: in pairs of columns, in start-stop rows, or a row for each event."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from mixedmi.data.guess import vocabulary as known
from mixedmi.data.guess.candidate import Candidate, Clock, outcome_settings
from mixedmi.data.guess.profile import Column, Profile, ranked, stem
from mixedmi.data.guess.subjects import Cohort
from mixedmi.labels import label_key
from mixedmi.messages import Note
from mixedmi.wording import counted, series

MOST_STATUSES = 8
_FILLERS = {*known.UNITS, *known.TIME.hints.split(), *known.CENSORED.hints.split()}
_FILLERS |= {"status", "event", "to", "of", "t", "date", "dt", "flag", "fl", "indicator", "ind", "observed"}


def is_status(column: Column) -> bool:
    return column.kind != "date" and 1 <= column.distinct <= MOST_STATUSES


def find_status(rows: Profile) -> Column | None:
    return rows.find(known.CENSORED, is_status) or rows.find(known.STATUS, is_status)


def event_values(status: Column) -> list[str]:
    """The values of a status column that most likely mean "event"."""
    negative = [level for level in status.levels if known.NEGATIVE.search(label_key(level))]
    others = [level for level in status.levels if level not in negative]
    if status.fits(known.CENSORED) and not any("censor" in label_key(level) for level in negative):
        return negative or others[:1]
    if status.kind == "number" and not negative:
        others = others[1:] or others
    deaths = [level for level in others if known.DEATH.search(label_key(level))]
    return deaths or sorted(others, key=lambda level: -status.counts[level])[:1]


def status_counts(rows: Profile, status: Column, event: Sequence[str]) -> str:
    """Which values of a status column are taken as events and which are not, with their counts."""
    is_event = status.categories.positions(event) >= 0
    events = {level for level, held in zip(status.categories.levels, is_event, strict=False) if held}
    tally = rows.tally(status)
    chosen, others = (
        series([f"{level} ({count})" for level, count in tally.items() if (level in events) == wanted])
        for wanted in (True, False)
    )
    return f"Event: {status.name} = {chosen or series(event)}." + (f" No event: {others}." if others else "")


def _status_notes(rows: Profile, status: Column, event: list[str]) -> tuple[Note, ...]:
    counts = Note("info", status_counts(rows, status, event))
    spoken = status.kind == "text" and any(known.NEGATIVE.search(label_key(v)) for v in status.levels)
    usual = status.distinct == 2 and (spoken or set(status.levels) == {"0", "1"})
    if label_key(status.name) == "cnsr" or (usual and not status.fits(known.CENSORED)):
        return (counts,)
    return counts, Note(
        "warning", f"'{status.name}' could be coded another way: check which values are events."
    )


def _candidate(
    rows: Profile, cohort: Cohort, kind: str, name: str, time: Column, status: Column, event: list[str]
) -> Candidate:
    settings = outcome_settings(rows, name, type=kind, time=time.name, status=status.name, event=event)
    if status.distinct > 2 and status.present.all():
        settings["censored"] = [level for level in status.levels if level not in event]
    happened = status.holds(*event)
    events = happened.sum() if kind == "recurrent" else len(np.unique(rows.subject[happened]))
    clock = Clock(
        time.name, time.unit, rows.largest(cohort.elapsed(rows, time)), int(events), time.kind == "date"
    )
    return Candidate(settings, clock=clock, notes=_status_notes(rows, status, event), priority=2)


def time_to_event(
    rows: Profile, cohort: Cohort, time: Column, status: Column, name: str = "", label: str = ""
) -> Iterator[Candidate]:
    if not (event := event_values(status)):
        return
    topic = stem(status.name, _FILLERS) or stem(time.name, {*_FILLERS, "futime", "aval", "follow", "up"})
    name = name or "_".join(topic) or "event"
    found = _candidate(rows, cohort, "time_to_event", name, time, status, event)
    texts = (name, label, status.label, *event)
    ends_life = any(known.DEATH.search(" ".join(known.words(text))) for text in texts)
    composite = {"or", "free", "first"} & set(known.words(" ".join(texts)))
    notes = found.notes
    if ends_life and not composite:
        found.settings["terminal"] = True
        notes += (Note("info", "It is taken to be terminal: nothing is imputed after it."),)
    elif not topic and not label:
        notes += (
            Note("warning", "If the event is death, mark it as terminal: nothing is then imputed after it."),
        )
    if label and not rows.column("PARAM"):
        found.settings["label"] = label
    units = rows.column("AVALU")
    unit = time.unit or known.unit_in(" ".join([label, *(units.levels[:1] if units else ())]))
    clock = found.clock and replace(found.clock, unit=unit)
    yield replace(found, clock=clock, notes=notes, marks=tuple(rows.where)[:1], title=label)


def paired_events(rows: Profile, cohort: Cohort) -> Iterator[Candidate]:
    """A time and a status that are fixed for each subject, and whose names go together."""
    fixed = [column for column in rows if column.present.mean() > 0.9 and column is not cohort.arm]
    times = [column for column in fixed if _is_duration(column, cohort) and rows.constant(column)]
    flags = [
        column for column in fixed if is_status(column) and column.distinct > 1 and rows.constant(column)
    ]
    statuses = list(dict.fromkeys(ranked(flags, known.CENSORED) + ranked(flags, known.STATUS)))
    pairs: dict[Column, Column] = {}
    for time in times:
        topic = stem(time.name, _FILLERS)
        named = [flag for flag in statuses + flags if flag is not time and (topic or flag in statuses)]
        if status := next((flag for flag in named if stem(flag.name, _FILLERS) == topic), None):
            pairs[time] = status
    spare_times = [time for time in times if time not in pairs and time.kind == "number"]
    spare = [flag for flag in statuses if flag not in (*pairs.values(), *times) and _names_an_event(flag)]
    general = [time for time in spare_times if time is cohort.follow_up or not stem(time.name, _FILLERS)]
    if spare and len(options := general or spare_times) == 1:
        pairs[options[0]] = spare[0]
    for time, status in pairs.items():
        yield from time_to_event(rows, cohort, time, status)


def _is_duration(column: Column, cohort: Cohort) -> bool:
    if column.kind == "date":
        return cohort.origin not in (None, column) and column.fits(known.DATE)
    timed = (
        column is cohort.follow_up or known.TIME.rank(column.name) is not None or column.name.endswith("DY")
    )
    return timed and column.kind == "number" and not any(map(str.isdigit, known.words(column.name)[-1:]))


def _names_an_event(status: Column) -> bool:
    """Whether a name such as "status" or "died" stands alone, unlike "smoking_status"."""
    rest = " ".join(stem(status.name, _FILLERS))
    return not rest or bool(known.DEATH.search(rest))


def rows_with_status(rows: Profile, cohort: Cohort, time: Column, status: Column) -> Iterator[Candidate]:
    """Rows that each end in an event or in censoring, as start-stop rows do."""
    times = cohort.elapsed(rows, time)
    earlier = times < rows.largest(times)[rows.subject]
    tally = np.bincount(status.codes[earlier & status.present], minlength=status.distinct)
    likely = event_values(status)
    censoring = [level for level in status.levels if known.NEGATIVE.search(label_key(level))]
    if status.fits(known.CENSORED):
        censoring = [level for level in status.levels if level not in likely]
    censoring = censoring or [level for level in status.levels[:1] if level not in likely]
    happenings = {level: n for level, n in zip(status.levels, tally, strict=True) if level not in censoring}
    repeating = [level for level, count in happenings.items() if count]
    closing = [level for level, count in happenings.items() if not count]
    if not repeating:
        yield from time_to_event(rows, cohort, time, status)
        return
    name = rows.name if rows.name != cohort.rows.name else "events"
    yield _candidate(rows, cohort, "recurrent", name, time, status, repeating)
    if closing:
        found = _candidate(rows, cohort, "time_to_event", "terminal_event", time, status, closing)
        found.settings["terminal"] = True
        died = all(known.DEATH.search(label_key(level)) for level in closing)
        yield replace(found, priority=2 if died else 0)


def ends_with_censoring(rows: Profile, cohort: Cohort, time: Column, status: Column) -> bool:
    """Whether a subject's rows are events, but for the last: unlike a yes/no measured again and again."""
    times = cohort.elapsed(rows, time)
    earlier = times < rows.largest(times)[rows.subject]
    happened = status.holds(*event_values(status))
    return earlier.any() and happened[earlier].mean() > 0.9 and happened[~earlier].mean() < 0.5


def event_rows(rows: Profile, cohort: Cohort, time: Column) -> Iterator[Candidate]:
    """A row for each event. Subjects without one had none, up to the end of their follow-up."""
    notes = []
    emergent = rows.column("TRTEMFL")
    if emergent and emergent.holds("Y").any():
        if others := int(np.sum(~emergent.holds("Y"))):
            text = f"Left out: {counted(others, 'row')} that {emergent.name} does not flag as emergent."
            notes.append(Note("info", text))
        rows = rows.only(emergent, "Y")
    if cohort.follow_up is None:
        text = "Its rows hold only events: choose the column that gives each subject's end of follow-up."
        notes.append(Note("warning", text))
    kinds = rows.find(known.EVENT_KIND, lambda column: column.kind == "text" and is_status(column))
    adverse = rows.column("AETERM") or rows.column("AEDECOD")
    parts = {rows.name: rows}
    if kinds:
        parts = {level: rows.only(kinds, level) for level in kinds.levels}
    for name, part in parts.items():
        settings = outcome_settings(
            part, name, "Adverse events" if adverse and not kinds else "", type="recurrent", time=time.name
        )
        ends = part.largest(cohort.elapsed(part, part[time.name]))
        clock = Clock(time.name, time.unit, ends, int(part[time.name].present.sum()), time.kind == "date")
        yield Candidate(settings, None, clock, tuple(notes), 2, (kinds.name,) if kinds else ())
