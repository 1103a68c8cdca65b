"""Outcomes held as several columns, one for each visit."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from mixedmi.data.guess import known_names as known
from mixedmi.data.guess.baselines import is_baseline, likely_baseline, seems_before_treatment
from mixedmi.data.guess.candidate import Candidate, Schedule, outcome_settings
from mixedmi.data.guess.cohort import Cohort
from mixedmi.data.guess.column import Column, stacked
from mixedmi.data.guess.counts import as_counts_if_so
from mixedmi.data.guess.families import Member, named_families
from mixedmi.data.guess.levels import described
from mixedmi.data.guess.profile import Profile
from mixedmi.data.guess.schedule import counts_visits
from mixedmi.data.guess.structure import correlation, evidence, on_one_scale
from mixedmi.data.guess.visit_labels import in_one_unit
from mixedmi.messages import Note
from mixedmi.messages.phrases import listed, quoted

_NOT_MEASURES = (known.COVARIATE, known.SITE, known.POPULATION)


def named_measures(rows: Profile, cohort: Cohort, taken: Collection[str]) -> list[Candidate]:
    """A measure for each family of names whose values bear that out."""
    free = [column for column in rows if column.name not in taken]
    families = [members for members in named_families(free) if _holds_together(rows, cohort, members)]
    general = rows.find(known.BASELINE) if sum(len(members) > 1 for members in families) == 1 else None
    return list(filter(None, (_from_names(rows, cohort, members, general) for members in families)))


def _holds_together(rows: Profile, cohort: Cohort, members: list[Member]) -> bool:
    """Numbered columns may be visits, but as well items, or whatever a program called V1, V2 and V3."""
    if any(member.certain for member in members):
        return True
    if len(members) < 2 or (len(members) < 3 and min(member.time for member in members) > 1):
        return False  # CD4 and CD8, SF12 and SF36
    columns = [member.column for member in sorted(members, key=lambda member: member.time)]
    if columns[0].present.mean() < 0.5 or any(map(cohort.is_arm, columns)):
        return False
    weakest = min(correlation(*map(_ranks, pair)) for pair in pairwise(columns))
    if len(members[0].stem) > 1 and len(members) < 0.8 * len(list(rows)):
        return weakest > 0
    return weakest > 0.6 or all(_alike(*pair) for pair in pairwise(columns))  # growth changes the scale


def _ranks(column: Column) -> np.ndarray:
    return np.where(column.present, column.codes, np.nan)


def _alike(first: Column, second: Column) -> bool:
    if (
        first.kind != second.kind
        or first.kind not in ("number", "text")
        or min(first.distinct, second.distinct) < 2
    ):
        return False
    if first.kind == "number" and max(first.distinct, second.distinct) > 7:
        return min(first.distinct, second.distinct) > 3 and on_one_scale(first.numbers, second.numbers)
    return 2 * len(set(first.levels) & set(second.levels)) > max(first.distinct, second.distinct)


def _from_names(
    rows: Profile, cohort: Cohort, members: list[Member], general: Column | None
) -> Candidate | None:
    timed = [(member.time, member.unit) for member in members if member.unit and member.time]
    times, unit = [member.time for member in members], None
    if timed:
        times, unit = in_one_unit([(member.time, member.unit or timed[0][1]) for member in members])
    ordered = sorted(zip(times, members, strict=True), key=lambda pair: pair[0])
    later = {time: member.column for time, member in ordered if time > 0}
    name, columns = members[0].stem or "value", list(later.values())
    if not later or len(set(times)) < len(times):
        return None
    baseline = ordered[0][1].column if ordered[0][0] == 0 else None
    if baseline is None and (len(later) > 1 or members[0].certain):
        baseline = (rows.column(members[0].stem) if members[0].stem else None) or general
    if len(later) + bool(baseline) < 2:
        return None
    schedule = Schedule(tuple(later), unit, numbered=unit is None and counts_visits(later))
    notes: tuple[Note, ...] = ()
    certain = any(member.certain for member in members)
    if baseline is None:
        first = cohort.gather(rows, columns[0].numbers)
        families = [
            member.column.name for family in named_families(rows) if len(family) > 1 for member in family
        ]
        baseline, notes = likely_baseline(cohort, [rows], name, first, families)
    if baseline is None and (unit is None or (unit == "days" and schedule.times[0] == 1)):
        return _asking(rows, cohort, name, columns, schedule, certain)
    if not certain:
        notes += (Note("warning", "The numbers in its columns' names are taken to be visits."),)
    return _candidate(rows, name, columns, baseline, schedule, notes)


def likely_measures(
    rows: Profile, cohort: Cohort, taken: Collection[str], fewest: int
) -> Iterator[Candidate]:
    """Neighbouring columns that are alike and go together, each run of them with a question."""
    runs: list[list[Column]] = []
    for column in rows:
        if (
            column.name in taken
            or cohort.is_arm(column)
            or any(r.rank(column.name) is not None for r in _NOT_MEASURES)
        ):
            continue
        if runs and _alike(runs[-1][-1], column) and _go_together(runs[-1][-1], column):
            runs[-1].append(column)
        else:
            runs.append([column])
    for run in runs:
        dwindling = run[-1].present.sum() < run[0].present.sum()
        if (
            len(run) >= fewest
            and run[0].present.mean() > 0.5
            and (dwindling or (len(run) >= 3 and run[0].distinct > 7))
        ):
            schedule = Schedule(tuple(map(float, range(1, len(run) + 1))), numbered=True)
            yield from filter(None, [_asking(rows, cohort, run[-1].name, run, schedule, certain=False)])


def _go_together(first: Column, second: Column) -> bool:
    one, other = _ranks(first), _ranks(second)
    missed_together = evidence(1.0 * first.present, 1.0 * second.present) > 3
    return missed_together or (correlation(one, other) > 0.15 and evidence(one, other) > 2)


def _asking(
    rows: Profile, cohort: Cohort, name: str, columns: Sequence[Column], schedule: Schedule, certain: bool
) -> Candidate | None:
    """Nothing says whether the first column is the baseline, nor perhaps that these are visits at all."""
    first = columns[0]
    likely = seems_before_treatment(cohort, cohort.gather(rows, _ranks(first)))
    before: bool | None
    if certain:
        before, question = rows.answers.confirm(
            f"Is {quoted(first.name)} before treatment?", "outcome.baseline", likely
        )
    else:
        answers = [
            (f"Yes, and {first.name} is before treatment", True),
            ("Yes, all after treatment began", False),
        ]
        prompt = f"Are {listed(column.name for column in columns)} one measure at successive visits?"
        options = {**dict(answers if likely else answers[::-1]), "No": None}
        before, question = rows.answers.ask(prompt, options, "outcome.baseline outcome.columns")
    if before is None:
        return None
    if before:
        return _candidate(rows, name, columns[1:], first, schedule.from_first(), (question,))
    return _candidate(rows, name, columns, None, schedule, (question,))


def _candidate(
    rows: Profile,
    name: str,
    columns: Sequence[Column],
    baseline: Column | None,
    schedule: Schedule,
    notes: tuple[Note, ...],
) -> Candidate | None:
    every = [*columns, *filter(None, [baseline])]
    if len({column.kind for column in every}) > 1:
        return None
    kind, remarks = described(stacked(every), changed=known.CHANGE.rank(name) is not None)
    if kind is None:
        return None
    names = [column.name for column in columns]
    settings = outcome_settings(rows, name, **kind, columns=names, baseline=baseline and baseline.name)
    return as_counts_if_so(rows, Candidate(settings, schedule, notes=notes + remarks), stacked(columns))


def single_measure(rows: Profile, cohort: Cohort, named: bool) -> list[Candidate]:
    """An outcome that is measured once: in a column `named` as one, or else in one that the user picks."""
    free = [
        column
        for column in rows
        if not cohort.is_arm(column) and described(column)[0] and rows.constant(column)
        if not any(map(column.fits, _NOT_MEASURES)) and not is_baseline(column)
    ]
    outcomes = [column for column in free if column.fits(known.OUTCOME)]
    notes: tuple[Note, ...] = ()
    chosen = outcomes[0] if len(outcomes) == 1 and named else None
    if not named and len(free) == 1 and len(list(rows)) == 2 and cohort.arms.named:
        chosen, notes = free[0], (Note("info", "It is the only column beside the arm."),)
    elif not named and free:
        # Outcomes tend to have blanks, and to stand last.
        ranked = sorted(free, key=lambda c: (c not in outcomes, c.present.all(), -rows.place(c)))
        options = {**{column.name: column for column in ranked[:11]}, "None of these": None}
        chosen, question = rows.answers.ask("Which column holds the outcome?", options, "outcome.columns")
        notes = (question,)
    if chosen is None:
        return []
    baseline = rows.find(known.BASELINE, lambda column: column.kind == chosen.kind)
    if baseline is None:
        baseline, remarks = likely_baseline(
            cohort, [rows], chosen.name, cohort.gather(rows, chosen.numbers), [chosen.name]
        )
        notes += remarks
    found = _candidate(rows, chosen.name, [chosen], baseline, Schedule((1.0,), numbered=True), notes)
    return [replace(found, title=chosen.label)] if found else []
