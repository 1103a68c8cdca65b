"""Who had each intercurrent event and when, and each subject's cut-off."""

from dataclasses import replace

import numpy as np

from mixedmi.data.assembly.clock import Clock
from mixedmi.data.assembly.event_rows import latest
from mixedmi.data.assembly.findings import Findings
from mixedmi.data.assembly.rows import Rows
from mixedmi.data.assembly.ties import tied
from mixedmi.data.assembly.windows import window_edges
from mixedmi.messages import InputError, Rank
from mixedmi.messages.label_keys import as_label, label_key
from mixedmi.messages.phrases import counted, listed, quoted, suggestion
from mixedmi.spec import Unit
from mixedmi.spec.plan import IntercurrentEvent
from mixedmi.trial import Outcome, Recurrent, Trial, VisitOutcome
from mixedmi.trial.censoring import records_in, set_aside
from mixedmi.trial.plan import Occurrences

_NEARLY_ALL = 0.95


def cut_off(trial: Trial, clock: Clock, findings: Findings) -> Trial:
    """The trial with its cut-off, and less what came later.

    A close-out visit is held before it is due. So a value with no time of its own stays if its window had
    opened.
    """
    if (column := trial.spec.subjects.cutoff) is None:
        return trial
    cutoff = _times(trial, clock, column, findings)
    if (blank := np.isinf(cutoff)).any():
        findings.warn(
            f"The cut-off is blank for {clock.roster.counted(blank)}, so it was taken as the last visit.",
            clock.roster.cited(blank),
            rank=clock.roster.rank(blank),
        )
    opened = np.searchsorted(window_edges(trial.times)[:-1], cutoff, side="right")
    close_out = np.maximum(cutoff, trial.column_times[opened])
    outcomes = []
    for outcome in trial.outcomes:
        undated = isinstance(outcome, VisitOutcome) and outcome.dated is None
        outcomes.append(set_aside(trial, outcome, close_out if undated else cutoff))
        if lost := records_in(outcome) - records_in(outcomes[-1]):
            noun = "value" if isinstance(outcome, VisitOutcome) else "event"
            findings.of_outcome(outcome.name).warn(
                f"{counted(lost, noun)} came after the cut-off: left out.",
                f"If that is not meant, check column {quoted(column)} and its unit.",
                rank=Rank.of_share(lost, records_in(outcome)),
            )
    trial = replace(trial, outcomes=tuple(outcomes), cutoff=cutoff)
    return replace(trial, visit_cutoff=_with_close_out_visits(trial, cutoff))


def _with_close_out_visits(trial: Trial, cutoff: np.ndarray) -> np.ndarray:
    """(subjects,) the cut-off, moved on to the next visit if anybody with no later cut-off attended that.

    The visit is then due for dropouts as well. Otherwise its estimate would keep only those who came.
    """
    moved, measured = cutoff.copy(), [o for o in trial.outcomes if isinstance(o, VisitOutcome)]
    for column in range(1, len(trial.column_times) if measured else 0):
        start, time = trial.interval(column)
        early = (start <= cutoff) & (cutoff < time)
        came = early & np.any([~np.isnan(outcome.values[:, column]) for outcome in measured], axis=0)
        moved[early & (cutoff >= cutoff[came].min(initial=np.inf))] = time
    return moved


def read_occurrences(event: IntercurrentEvent, trial: Trial, clock: Clock, findings: Findings) -> Occurrences:
    roster, chosen = clock.roster, np.zeros(trial.size, dtype=bool)
    rows = roster.rows.matching(event.where, findings)
    chosen[rows.subject] = True
    if event.arms:
        chosen &= np.isin(trial.arm, [trial.arm_position(arm) for arm in event.arms])
    if event.time is not None:
        time = known_by = _times(trial, clock, event.time, findings, event.unit)
    else:
        time, known_by = _between_visits(trial, _first_columns(str(event.first_visit), rows, trial, clock))
    if event.where and (blank := chosen & np.isinf(time)).any():
        findings.warn(
            f"It has no time for {roster.counted(blank)} whom its filter picks, so they count as not having "
            "had it.",
            f"Column {quoted(event.time or event.first_visit)} is blank. {roster.cited(blank)}",
            rank=roster.rank(blank),
        )
    time, known_by = (np.where(chosen, each, np.inf) for each in (time, known_by))
    if not (time <= trial.times[-1]).any():
        findings.warn(
            "Nobody had it by the last visit, so it changes nothing.",
            "Check its column, its filter and the unit of its times (`unit`).",
            rank=Rank.HIGH,
        )
    elif event.time and 3 * (time <= trial.times[-1]).sum() < np.isfinite(time).sum() and event.where:
        findings.warn("Most of its times lie after the last visit. Check their unit.", rank=Rank.HIGH)
    elif event.time and np.isfinite(time).mean() > _NEARLY_ALL:
        _check_completers(time, trial, clock, findings)
    return Occurrences(time, known_by)


def _check_completers(time: np.ndarray, trial: Trial, clock: Clock, findings: Findings) -> None:
    """A last dose shortly before the last visit is, as a rule, the planned end of treatment."""
    late = (window_edges(trial.times)[-2] < time) & (time < trial.times[-1])
    if late.any():
        findings.warn(
            f"Nearly all have a time for it, and {clock.roster.counted(late)} soon before the last visit: "
            "they may have finished as planned.",
            "Keep it to those who stopped early, with a filter (`where`).",
            rank=clock.roster.rank(late),
        )


def _times(
    trial: Trial, clock: Clock, column: str, findings: Findings, unit: Unit | None = None
) -> np.ndarray:
    """(subjects,) infinite where blank. One that differs from an outcome's time by rounding is that time."""
    times = np.fmin(clock.each_subject(column, findings, unit), np.inf)
    exact = np.concatenate([trial.column_times, *(_own_times(outcome) for outcome in trial.outcomes)])
    return tied(times, np.unique(exact[np.isfinite(exact)]), clock.tolerance)


def _own_times(outcome: Outcome) -> np.ndarray:
    if isinstance(outcome, VisitOutcome):
        return np.empty(0) if outcome.dated is None else outcome.dated.ravel()
    return np.append(outcome.time, outcome.end if isinstance(outcome, Recurrent) else [])


def _first_columns(given: str, rows: Rows, trial: Trial, clock: Clock) -> np.ndarray:
    """(subjects,) the column of the first visit that is affected; NaN where none is.

    A visit goes by its label or, where that is no other visit's label, by its time. `rows` passed the filter.
    Where that picks some of a subject's rows, as a flag for being off treatment does, the earliest counts.
    """
    names = [*trial.visit_labels, *map(as_label, trial.column_times)]
    keys = [label_key(name) for name in names]
    if label_key(given) in keys:
        return np.full(trial.size, float(keys.index(label_key(given)) % len(trial.visit_labels)))
    if rows.find(given) is None:
        choices = suggestion(given, [*trial.visit_labels[1:], *map(str, rows.table.frame.columns)])
        raise InputError(f"{quoted(given)} is neither a visit nor a column of {quoted(rows.name)}. {choices}")
    held = rows.categories(given)
    position = held.positions(names)[held.codes]
    if (unknown := (position < 0) & (held.codes >= 0)).any():
        raise InputError(
            f"Column {quoted(given)} holds "
            f"{listed(held.levels[code] for code in np.unique(held.codes[unknown]))} "
            f"on {rows.named(unknown)}, but the visits are {listed(trial.visit_labels[1:])}. "
            "Correct it, or give the column as `time`."
        )
    columns = np.where(held.codes < 0, np.nan, position % len(trial.visit_labels))
    if len(rows) < np.isin(clock.roster.rows.subject, rows.subject).sum():
        return -latest(rows, -columns, trial.size)
    return clock.roster.one_each(rows, columns, given, "It needs one visit for each subject.")


def _between_visits(trial: Trial, first: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(subjects,) when the visit before the `first` affected one was held, and when that first one is due."""
    column = np.maximum(np.nan_to_num(first), 1).astype(int)
    time = trial.column_times[column - 1]
    for outcome in trial.outcomes:
        if isinstance(outcome, VisitOutcome) and outcome.dated is not None:
            time = np.fmax(time, np.where(column > 1, outcome.dated[np.arange(trial.size), column - 1], 0))
    return np.where(np.isnan(first), np.inf, time), np.where(
        np.isnan(first), np.inf, trial.column_times[column]
    )
