"""What a row of the estimates is called."""

from mixedmi.analysis.estimates import WHOLE_STUDY, Row
from mixedmi.messages.phrases import lower_first
from mixedmi.trial import Trial, titles


def quantity(trial: Trial, row: Row) -> str:
    name = titles.quantity(trial, trial.endpoint(row.outcome), row.estimand)
    return f"{name}, category {row.level}" if row.level else name


def title(trial: Trial, row: Row) -> str:
    """ "HbA1c: mean difference, Drug against Placebo, Week 26"."""
    name = quantity(trial, row)
    parts = [lower_first(name)]
    if len(trial.arms) > 1:
        parts.append(" against ".join(titles.arm(trial, arm) for arm in (row.arm, row.versus) if arm))
    if row.estimand not in WHOLE_STUDY:
        parts.append(titles.visit(trial, row.time))
    return f"{titles.endpoints(trial)[row.outcome]}: {', '.join(parts)}"
