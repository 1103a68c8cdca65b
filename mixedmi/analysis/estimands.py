"""An outcome's estimand as one sentence: the summary, the endpoint, the arms, the subjects and the events."""

from mixedmi.analysis.estimators import BY_ARM, CONTRASTS
from mixedmi.messages.phrases import all_of, counted, series
from mixedmi.trial import Endpoint, Trial, VisitOutcome, titles
from mixedmi.trial.estimand_words import before_events, clauses
from mixedmi.trial.populations import Among, among, ended_by_strategy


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
    between = f"comparing {all_of(arms[1:])} with {arms[0]}" if compared else "arm by arm"
    parts = [
        f"The {summary} {'in' if summary.endswith('difference') else 'for'} {titles.endpoints(trial)[name]} "
        f"{when}",
        *([between] if len(arms) > 1 else []),
        f"in {_population(trial, outcome)}",
    ]
    events = clauses(trial, name)
    return ", ".join(filter(None, [*parts, all_of(events)])) + "."


def _population(trial: Trial, outcome: Endpoint) -> str:
    """An estimate at a visit is among those who could have a value there."""
    who = among(trial, outcome)
    states = [] if who is Among.ALL else ["alive"]
    if isinstance(outcome, VisitOutcome):
        if ended_by_strategy(trial, outcome).any():
            states.append(before_events(trial, outcome.name))
        if (trial.cutoff_of(outcome) < trial.column_times[outcome.scheduled][-1]).any():
            states.append("not past their cut-off")
    if not states:
        return f"all {counted(trial.size, 'subject')}"
    also = " or died after failing" if who is Among.SURVIVORS_AND_FAILURES else ""
    return f"those of the {trial.size:,} subjects who are {series(states)} then{also}"
