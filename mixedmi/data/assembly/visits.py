"""Outcomes measured at visits, from a long or a wide table."""

from collections.abc import Callable

import numpy as np

from mixedmi.data.assembly.adam import check_baselines_kept, flagged_baselines, outcome_label
from mixedmi.data.assembly.change import is_change
from mixedmi.data.assembly.context import Context
from mixedmi.data.assembly.findings import Findings
from mixedmi.data.assembly.measurements import Source, read_values
from mixedmi.data.assembly.rows import Rows, collapse
from mixedmi.data.assembly.windows import baseline_time, nearest_in_windows, window_edges
from mixedmi.messages import InputError, Rank
from mixedmi.messages.phrases import counted, listed, quoted
from mixedmi.spec import VisitOutcomeSpec
from mixedmi.trial import VisitOutcome

_RETRIEVED = "They count as observed, as retrieved dropouts do. If that is not meant, check the dates. "


def read_visit_outcome(
    rows: Rows, spec: VisitOutcomeSpec, context: Context, findings: Findings, *, counts: bool = False
) -> VisitOutcome:
    visits = context.clock.visits
    planned = 1 + np.flatnonzero(np.isin(visits, spec.times or visits))
    dated = None
    if spec.columns:
        values, levels = _from_wide(rows, spec, planned, context, findings)
    else:
        values, levels, dated = _from_long(rows, spec, planned, context, findings)
    check_baselines_kept(rows, spec, np.isnan(values[:, 0]), context.roster, findings)
    recorded = ~np.isnan(values).all(axis=0)
    _set_aside_late_values(values, spec, context, findings)
    scheduled = ~np.isnan(values).all(axis=0)
    _check_schedule(scheduled, recorded, planned, spec, context, findings)
    if scheduled[0] and (missing := np.isnan(values[:, 0])).any():
        fate = (
            "is imputed only to predict later counts: exports leave it blank" if counts else "will be imputed"
        )
        findings.inform(
            f"The baseline is missing for {context.roster.counted(missing)}, and {fate}.",
            context.roster.cited(missing),
            rank=Rank.USUAL,
        )
    if levels and spec.baseline is not None:
        _check_baseline_categories(values, spec.baseline, findings)
    change = is_change(values, rows, spec, findings)
    label = outcome_label(rows, spec)
    return VisitOutcome(spec.name, label, spec.type, values, scheduled, levels, change, dated)


def _check_baseline_categories(values: np.ndarray, column: str, findings: Findings) -> None:
    baseline = values[~np.isnan(values[:, 0]), 0]
    if 2 * np.isin(baseline, values[:, 1:]).sum() < len(baseline):
        findings.warn(
            f"Most values of its baseline {quoted(column)} are never seen later, yet were taken as its "
            "categories at time 0.",
            "If that column is another measure, make it a covariate instead.",
        )


def _baseline_sources(rows: Rows, spec: VisitOutcomeSpec, context: Context) -> list[Source]:
    """The flagged rows, or the baseline column from the outcome's table or else from the subject table."""
    if spec.baseline_flag is not None:
        return [(flagged_baselines(rows, spec, context.roster), spec.value or "")]
    if spec.baseline is None:
        return []
    subjects = context.roster.rows
    return [
        (subjects if subjects.find(spec.baseline) and not rows.find(spec.baseline) else rows, spec.baseline)
    ]


def _from_wide(
    rows: Rows, spec: VisitOutcomeSpec, planned: np.ndarray, context: Context, findings: Findings
) -> tuple[np.ndarray, tuple[str, ...]]:
    sources = [(rows, column) for column in spec.columns] + _baseline_sources(rows, spec, context)
    read, levels = read_values(sources, spec, findings)
    values = np.full((context.roster.size, 1 + len(context.clock.visits)), np.nan)
    remedy = "A wide table has one row for each subject: remove the extra rows, or use the long layout."
    for visit, (source, column), numbers in zip([*planned, 0], sources, read, strict=False):
        values[:, visit] = context.roster.one_each(source, numbers, column, remedy)
    return values, levels


def _from_long(
    rows: Rows, spec: VisitOutcomeSpec, planned: np.ndarray, context: Context, findings: Findings
) -> tuple[np.ndarray, tuple[str, ...], np.ndarray | None]:
    """The values, their levels, and their actual times if the rows have them."""
    assert spec.value is not None
    visit = None
    filled = _has_value(rows, spec)
    if spec.baseline_flag is not None:
        filled &= ~rows.categories(spec.baseline_flag).among(["Y"])
    with findings.step():
        place = _visits_by_label if spec.visit else _visits_by_time
        visit = place(rows.keep(filled), spec, planned, context, findings)
    baselines = _baseline_sources(rows, spec, context)
    used = rows.keep(filled)
    if visit is not None:
        wanted = visit >= (1 if baselines else 0)
        used, visit = used.keep(wanted), visit[wanted]
    read = None
    with findings.step():
        read, levels = read_values([(used, spec.value), *baselines], spec, findings)
    if visit is None:
        raise InputError
    if read is None:  # still look for duplicates, so that they are reported with the other problems
        _one_per_visit(used, visit, used.categories(spec.value).codes.astype(float), context, findings)
        raise InputError
    values = _one_per_visit(used, visit, read[0], context, findings)
    for source, column in baselines:
        values[:, 0] = context.roster.one_each(
            source, read[1], column, "Each subject needs one baseline value."
        )
    if spec.time is None:
        return values, levels, None
    dated = np.full(values.shape, np.nan)
    dated[used.subject, visit] = context.clock.read(used, spec.time, spec.unit, Findings())
    return values, levels, dated


def _has_value(rows: Rows, spec: VisitOutcomeSpec) -> np.ndarray:
    """(rows,) a blank row is no measurement: it neither duplicates one nor wins a window."""
    assert spec.value is not None
    if spec.type == "continuous":
        try:
            return ~np.isnan(rows.numbers(spec.value, Findings()))
        except InputError:
            pass  # reported later, if it is on a row that is used
    held = rows.categories(spec.value)
    if spec.type == "nominal" and not spec.levels:
        return held.codes >= 0
    return held.among(spec.levels) | ~held.among([""])


def _visits_by_label(
    rows: Rows, spec: VisitOutcomeSpec, planned: np.ndarray, context: Context, findings: Findings
) -> np.ndarray:
    """(rows,) each one's column among the outcome's values; -1 if it has none."""
    assert spec.visit is not None
    names, held = context.clock.spec.visits.names, rows.categories(spec.visit)
    visit = held.positions(names)[held.codes]
    if names[0] == "0" and not (visit == 0).any():
        visit[(visit < 0) & held.among(["Baseline"])] = 0
    if (unknown := visit < 0).any():
        found = listed((*held.levels, "(blank)")[code] for code in np.unique(held.codes[unknown]))
        text = f"Column {quoted(spec.visit)} holds the unknown visits {found}, on {rows.named(unknown)}."
        if not (visit > 0).any():
            raise InputError(
                f"{text} None is among {listed(names[1:])}: give the visits these labels (`labels`)."
            )
        findings.warn(
            f"Left out: {counted(unknown.sum(), 'row')} at visits that are not in the list of visits.",
            f"{text} To use them, add the visits or correct their labels.",
            rank=Rank.of_share(unknown.sum(), len(rows)),
        )
    if (unplanned := (visit > 0) & ~np.isin(visit, planned)).any():
        findings.inform(
            f"{counted(unplanned.sum(), 'value')} stood at visits outside its schedule: left out.",
            rows.cited(unplanned),
        )
    return np.where(unplanned, -1, visit)


def _visits_by_time(
    rows: Rows, spec: VisitOutcomeSpec, planned: np.ndarray, context: Context, findings: Findings
) -> np.ndarray:
    assert spec.time is not None
    clock = context.clock
    times, targets = clock.read(rows, spec.time, spec.unit, findings), clock.visits[planned - 1]
    baseline = baseline_time(times, targets[0], clock)
    if baseline and spec.baseline is None and (np.abs(times - baseline) <= clock.tolerance).any():
        findings.inform(f"Column {quoted(spec.time)} has no day 0, so day 1 was taken as baseline.")
    if (undated := np.isnan(times)).any():
        findings.warn(
            f"{counted(undated.sum(), 'value')} had a blank {quoted(spec.time)}: left out.",
            rows.cited(undated),
            rank=Rank.of_share(undated.sum(), len(rows)),
        )
    if (negative := times < 0).any():
        findings.inform(
            f"{counted(negative.sum(), 'value')} had a negative time, and can serve only as baseline.",
            rows.cited(negative),
        )
    if (dead := times > context.death[rows.subject] + clock.tolerance).any():
        findings.warn(
            f"{counted(dead.sum(), 'value')} had a date after the subject's terminal event: left out.",
            rows.cited(dead),
            rank=Rank.of_share(dead.sum(), len(rows)),
        )
    stopped = ~dead & (times > np.maximum(context.discontinuation[rows.subject], baseline) + clock.tolerance)
    if stopped.any():
        findings.inform(
            f"{counted(int(stopped.sum()), 'value')} came after discontinuation: set aside, to be imputed.",
            rank=Rank.HIGH,
        )
    usable = ~(undated | dead | stopped)
    window = nearest_in_windows(
        rows.subject, np.where(usable, times, np.inf), targets, baseline, clock.tolerance
    )
    if (unused := usable & (window < 0)).any():
        say = findings.warn if unused.sum() > 0.75 * len(rows) else findings.inform
        say(
            f"The row nearest each visit was taken, which leaves {unused.sum():,} of "
            f"{counted(len(rows), 'row')} unused.",
            "They lay outside every visit's window, or were not the nearest in it.",
        )
    return np.where(window < 0, -1, np.append(0, planned)[window])


def _one_per_visit(
    rows: Rows, visit: np.ndarray, numbers: np.ndarray, context: Context, findings: Findings
) -> np.ndarray:
    """(subjects, 1 + visits)."""
    width = 1 + len(context.clock.visits)
    cell = rows.subject * width + visit
    values, differs = collapse(cell, numbers, context.roster.size * width)
    if differs.any():
        visits = listed(context.clock.spec.visits.names[column] for column in np.unique(visit[differs]))
        findings.error(
            "There are duplicate rows with different values for "
            f"{context.roster.named(rows.subject[differs])} at "
            f"visit {visits}, on {rows.named(differs)}. "
            "Remove the extra rows, or choose among them with a filter (`where`)."
        )
    elif (repeated := np.bincount(cell)[cell] > 1).any():
        findings.warn(
            "Duplicate rows give one subject and visit the same value. It was used once.",
            rows.cited(repeated),
            rank=Rank.LOW,
        )
    return values.reshape(-1, width)


def _set_aside_late_values(
    values: np.ndarray, spec: VisitOutcomeSpec, context: Context, findings: Findings
) -> None:
    """Blank, in place, the values at visits that fall at or after death, or after discontinuation."""
    visits, later, tolerance = context.clock.visits, values[:, 1:], context.clock.tolerance

    def tell(say: Callable[..., None], cells: np.ndarray, what: str, rank: Rank, why: str = "") -> None:
        whose = np.nonzero(cells)[0]
        line = f"{counted(cells.sum(), 'value')} of {context.roster.counted(whose)} {what}."
        say(line, why + context.roster.cited(whose), rank=rank)

    # A death after discontinuation is itself set aside, and rows with their own times were judged by those.
    death = np.where(context.death <= context.discontinuation + tolerance, context.death, np.inf)
    if (dead := ~np.isnan(later) & (visits >= death[:, None])).any():
        # A value that is dated before the death is no fault of the data: only its visit's time is later.
        say = findings.warn if spec.time is None else findings.inform
        tell(
            say, dead, "stood at a visit whose time is at or after their terminal event: set aside", Rank.LOW
        )
        later[dead] = np.nan
    if (
        spec.time is None
        and (stopped := ~np.isnan(later) & (visits > context.discontinuation[:, None])).any()
    ):
        tell(findings.inform, stopped, "came after discontinuation: set aside, to be imputed", Rank.HIGH)
        later[stopped] = np.nan
    if context.follow_up is not None:
        late = ~np.isnan(later) & (window_edges(visits)[:-1] > context.follow_up[:, None])
        if late.any():
            what = "stood at a visit after their end of follow-up: kept"
            tell(findings.warn, late, what, Rank.LOW, _RETRIEVED)


def _check_schedule(
    scheduled: np.ndarray,
    recorded: np.ndarray,
    planned: np.ndarray,
    spec: VisitOutcomeSpec,
    context: Context,
    findings: Findings,
) -> None:
    if not scheduled[1:].any():
        raise InputError(
            "It has no value at any visit after baseline. Check its columns, the visits and their unit."
        )
    if spec.baseline is not None and not scheduled[0]:
        findings.warn(
            f"Its baseline column {quoted(spec.baseline)} is blank throughout, so it has no baseline."
        )
    if not len(empty := planned[~scheduled[planned]]):
        return
    text = (
        f"It is never observed at visit {listed(context.clock.spec.visits.names[column] for column in empty)}"
    )
    if spec.times or recorded[empty].any():
        findings.error(
            f"{text}, so it cannot be imputed there. "
            "Take that off its visits, or choose an earlier last visit."
        )
    else:
        findings.warn(
            f"{text}, so it was taken as not measured there.", "It is neither imputed nor analysed there."
        )
