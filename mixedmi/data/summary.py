"""What was understood of a trial, in a few lines."""

import numpy as np

from mixedmi.messages.phrases import counted
from mixedmi.trial import Outcome, TimeToEvent, Trial, VisitOutcome, titles


def describe(trial: Trial) -> list[str]:
    """One line for the subjects, one for the arms if there are several, and one for each outcome."""
    lines = [counted(trial.size, "subject")]
    if len(trial.arms) > 1:
        arms = [titles.arm(trial, arm) for arm in trial.arms]
        arms[0] += " (reference)"
        sizes = np.bincount(trial.arm, minlength=len(arms))
        lines.append(
            "Arms: " + "; ".join(f"{size:,} in {arm}" for arm, size in zip(arms, sizes, strict=True))
        )
    return lines + [f"{outcome.label}: {_observed(trial, outcome)}" for outcome in trial.outcomes]


def _observed(trial: Trial, outcome: Outcome) -> str:
    if isinstance(outcome, VisitOutcome):
        missing = trial.wanted(outcome)[:, 1:]
        due = missing | ~np.isnan(outcome.values[:, 1:])
        visits = counted(int(outcome.scheduled[1:].sum()), "visit")
        baseline = " after baseline" if outcome.scheduled[0] else ", with no baseline"
        return (
            f"{due.sum() - missing.sum():,} of {counted(int(due.sum()), 'value')} observed at "
            f"{visits}{baseline}"
        )
    full = np.minimum(np.minimum(trial.death, trial.ends(outcome)), trial.times[-1])
    if isinstance(outcome, TimeToEvent):
        early = (~outcome.event & (outcome.time < full)).sum()
        late = f"; {np.count_nonzero(outcome.entry):,} entered late" if outcome.entry is not None else ""
        return f"{counted(int(outcome.event.sum()), 'event')}; {early:,} censored early{late}"
    events = f"{counted(len(outcome.time), 'event')} in {counted(len(np.unique(outcome.subject)), 'subject')}"
    if outcome.periods is not None:
        due, seen = trial.column_times[:-1] < trial.death[:, None], ~np.isnan(outcome.periods)
        baseline = "after a baseline count" if outcome.baseline is not None else "with no baseline count"
        return f"{events}; {seen[:, 1:].sum():,} of {counted(int(due.sum()), 'period')} counted, {baseline}"
    paused = f"; {len(np.unique(outcome.pauses.subject)):,} with time not at risk" if outcome.pauses else ""
    return f"{events}; {(outcome.end < full).sum():,} censored early{paused}"
