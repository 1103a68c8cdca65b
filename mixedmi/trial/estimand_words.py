"""What the strategies for intercurrent events mean for each outcome, in words."""

from collections.abc import Callable, Iterator

from mixedmi.messages.label_keys import label_key
from mixedmi.messages.phrases import all_of, series
from mixedmi.spec.coverage import covered, with_parts
from mixedmi.spec.plan import IntercurrentEvent
from mixedmi.spec.settings import Where
from mixedmi.trial import Trial, VisitOutcome, titles
from mixedmi.trial.populations import non_responder_score

STOPPED = "Stopped treatment"  # the name of an event that has words of its own
_STOPPING, _STAYED = "stopping treatment", "had everyone stayed on treatment"
_MARKS = {"y", "yes", "1", "true", "discontinued"}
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
    """How each intercurrent event bears on the endpoint of this name, as in "regardless of 'Rescue'".

    An event that no entry gives a strategy for this endpoint is ignored, which is treatment policy.
    """
    parts, events = with_parts(trial.spec, [name]), trial.spec.intercurrent_events if trial.plan else ()
    found, handled = ([_STAYED] if trial.spec.subjects.discontinuation else []), set()
    for event in events:
        if names := [each for each in covered(trial.spec, event) if each in parts]:
            words, failure = _event(trial, event), _failure(trial, event, names[-1])
            failure += f" for {titles.endpoints(trial)[names[-1]]}" if names[-1] != name else ""
            stayed = event.strategy == "hypothetical" and words == _STOPPING
            found.append(_STAYED if stayed else _CLAUSES[event.strategy].format(event=words, failure=failure))
            handled.add(event.name)
    found += [f"regardless of {_named(event)}" for event in events if event.name not in handled]
    found += ["counting a missing value as no response"] if non_responder_score(trial, name) else []
    return list(dict.fromkeys(found + (["up to each subject's cut-off"] if trial.cutoff is not None else [])))


def before_events(trial: Trial, name: str) -> str:
    """What is true of the subjects whom the while-on-treatment strategy keeps for this endpoint."""
    parts = with_parts(trial.spec, [name])
    events = dict.fromkeys(
        _event(trial, event)
        for event in trial.spec.intercurrent_events
        if event.strategy == "while_on_treatment" and parts.intersection(covered(trial.spec, event))
    )
    return "on treatment" if list(events) == [_STOPPING] else f"free of {series(list(events))}"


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
        f"{'Every outcome' if 1 < len(own) == len(labels) else all_of(own)}: {text}."
        for text, own in sharing.items()
    ]


def whose(where: Where) -> str:
    return " and ".join(
        f"whose {column} is {' or '.join(repr(value) if value else 'blank' for value in values)}"
        for column, values in where.items()
    )


def _named(event: IntercurrentEvent) -> str:
    return _STOPPING if event.name == STOPPED else f"'{event.name}'"


def _event(trial: Trial, event: IntercurrentEvent) -> str:
    """With the arms and reasons that it is limited to. A flag that only marks who had it goes unsaid."""
    arms = [titles.arm(trial, trial.arms[trial.arm_position(arm)]) for arm in event.arms]
    reasons = {
        column: values for column, values in event.where.items() if not set(map(label_key, values)) <= _MARKS
    }
    return (
        _named(event)
        + (f" in {all_of(arms)}" if arms else "")
        + (f" (in those {whose(reasons)})" if reasons else "")
    )


def _failure(trial: Trial, event: IntercurrentEvent, name: str) -> str:
    outcome = next((each for each in trial.outcomes if each.name == name), None)
    if name in event.failure:
        return f"a value of {event.failure[name]}"
    if not isinstance(outcome, VisitOutcome):
        return "an event" if outcome else "the worst outcome"
    mapped = any(each.name == name for each in trial.spec.outcomes)
    return f"'{outcome.levels[0]}'" if mapped and outcome.levels else "no response"
