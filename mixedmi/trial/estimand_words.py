"""What the strategies for intercurrent events mean for each outcome, in words."""

from collections.abc import Callable, Iterator

from mixedmi.messages.phrases import series
from mixedmi.spec.coverage import covered, with_parts
from mixedmi.spec.plan import IntercurrentEvent
from mixedmi.trial import Trial, VisitOutcome, titles

_CLAUSES = {
    "treatment_policy": "regardless of {event}",
    "hypothetical": "had {event} not happened",
    "composite": "counting {event} as {failure}",
    "while_on_treatment": "up to {event}",
}
THEN = {
    "mar": "are missing at random",
    "copy_reference": "go on like subjects in {reference} with the same covariates and history",
    "jump_to_reference": "lose the whole effect of their treatment at once, and fare as {reference} does",
    "copy_increments": "keep the effect gained by then, and later change as {reference} does",
    "washout": "get the values that their baseline and covariates predict in {reference}",
    "return_to_baseline": "return, on average, to the mean at baseline",
    "retrieved_dropout": "go on like the subjects who were followed off treatment and had the same history",
}


def clauses(trial: Trial, name: str) -> list[str]:
    """How each intercurrent event bears on the endpoint of this name, as in "regardless of 'Rescue'"."""
    found = ["had everyone stayed on treatment"] * bool(trial.spec.subjects.discontinuation)
    parts = with_parts(trial.spec, [name])
    for event in trial.spec.intercurrent_events if trial.plan else ():
        names = [each for each in covered(trial.spec, event) if each in parts]
        strategy = event.strategy if names else "treatment_policy"
        if names or not any(
            other.name == event.name and parts & set(covered(trial.spec, other))
            for other in trial.spec.intercurrent_events
        ):
            failure = _failure(trial, event, names[-1]) if strategy == "composite" else ""
            found.append(
                _CLAUSES[strategy].format(
                    event=_event(trial, event) if names else f"'{event.name}'", failure=failure
                )
            )
    return list(dict.fromkeys(found + ["up to each subject's cut-off"] * (trial.cutoff is not None)))


def imputation_claims(trial: Trial, name: str) -> Iterator[str]:
    """How a measured outcome is imputed after each event that departs from missing at random."""
    for event in trial.spec.intercurrent_events if trial.plan else ():
        if event.then != "mar" and name in covered(trial.spec, event):
            what = THEN[event.then].format(reference=titles.arm(trial, trial.arms[0]))
            yield f"after {_event(trial, event)}, subjects with no data {what}"


def by_outcome(labels: dict[str, str], say: Callable[[str], str]) -> list[str]:
    """A sentence for each set of outcomes of which the same is said. `labels` are by name."""
    sharing: dict[str, list[str]] = {}
    for name, label in labels.items():
        if text := say(name):
            sharing.setdefault(text, []).append(label)
    return [
        f"{'Every outcome' if 1 < len(own) == len(labels) else series(own, shown=len(own))}: {text}."
        for text, own in sharing.items()
    ]


def _event(trial: Trial, event: IntercurrentEvent) -> str:
    arms = [titles.arm(trial, trial.arms[trial.arm_position(arm)]) for arm in event.arms]
    return f"'{event.name}'" + f" in {series(arms, shown=len(arms))}" * bool(arms)


def _failure(trial: Trial, event: IntercurrentEvent, name: str) -> str:
    outcome = next((each for each in trial.outcomes if each.name == name), None)
    if name in event.failure:
        return f"a value of {event.failure[name]}"
    if not isinstance(outcome, VisitOutcome):
        return "an event" if outcome else "the worst outcome"
    return (
        f"'{outcome.levels[0]}'" if any(each.name == name for each in trial.spec.outcomes) else "no response"
    )
