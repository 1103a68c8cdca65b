"""An outcome's estimand as one sentence: the summary, the endpoint, the arms, the subjects and the events."""

from mixedmi.analysis.estimators import BY_ARM, CONTRASTS
from mixedmi.messages.phrases import counted, series
from mixedmi.trial import Trial, VisitOutcome, titles
from mixedmi.trial.estimand_words import clauses


def estimand_sentence(trial: Trial, name: str) -> str:
    """Of the outcome's usual treatment effect or, where it has none, of its estimate within each arm."""
    outcome, arms = trial.endpoint(name), [titles.arm(trial, arm) for arm in trial.arms]
    compared = len(arms) > 1 and bool(CONTRASTS[outcome.type])
    summary = titles.ESTIMANDS[
        (CONTRASTS if compared or not BY_ARM[outcome.type] else BY_ARM)[outcome.type][0]
    ].lower()
    if isinstance(outcome, VisitOutcome):
        when = f"at {titles.visit(trial, trial.column_times[outcome.scheduled][-1])}"
    else:
        when = f"up to {titles.visit(trial, trial.times[-1])}"
    between = f"comparing {series(arms[1:], shown=len(arms))} with {arms[0]}" if compared else "arm by arm"
    who = (
        f"those of the {trial.size:,} subjects who are alive then"
        if titles.among_survivors(trial, outcome)
        else f"all {counted(trial.size, 'subject')}"
    )
    parts = [
        f"The {summary} {'in' if summary.endswith('difference') else 'for'} {titles.endpoints(trial)[name]} "
        f"{when}",
        *([between] if len(arms) > 1 else []),
        f"in {who}",
    ]
    events = clauses(trial, name)
    return ", ".join(filter(None, [*parts, series(events, shown=len(events))])) + "."
