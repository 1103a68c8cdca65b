"""Apply the strategies for intercurrent events to a trial, and add its derived endpoints."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from mixedmi.messages import InputError
from mixedmi.messages.label_keys import label_key
from mixedmi.messages.phrases import quoted, suggestion
from mixedmi.spec import Spec
from mixedmi.spec.coverage import covered, types_of
from mixedmi.spec.plan import IntercurrentEvent
from mixedmi.trial import Outcome, TimeToEvent, Trial, VisitOutcome
from mixedmi.trial.censoring import set_aside
from mixedmi.trial.derivations import RESPONSE_LEVELS
from mixedmi.trial.endpoints import observed_endpoints
from mixedmi.trial.plan import Entry, Handling, Occurrences, Plan

_WHO_AND_WHEN = {"time", "first_visit", "unit", "where", "arms"}


def planned(trial: Trial, occurrences: Sequence[Occurrences] = ()) -> Trial:
    """The trial as it is analysed, from one as recorded and the occurrences of its settings' events."""
    spec = trial.spec
    if not spec.intercurrent_events and not spec.derived:
        return trial
    recorded = list(zip(spec.intercurrent_events, occurrences, strict=True))
    deaths = _handlings(trial, recorded, [outcome.name for outcome in trial.terminal]).values()
    kept_until = np.min([np.full(trial.size, np.inf), *map(_kept_until, deaths)], axis=0)
    entries = [(event, _less_deaths_set_aside(trial, event, times, kept_until)) for event, times in recorded]
    handling = _handlings(trial, entries, types_of(spec))
    for endpoint in spec.derived:
        ends = np.min([handling[name].ends for name in (endpoint.name, *endpoint.parts)], axis=0)
        handling[endpoint.name] = replace(handling[endpoint.name], ends=ends)
    if problems := list(_deaths_set_aside_alone(trial, handling)):
        raise InputError(*problems)
    kept = tuple(set_aside(trial, outcome, _kept_until(handling[outcome.name])) for outcome in trial.outcomes)
    measured = replace(trial, outcomes=kept, plan=Plan(tuple(occurrences), handling, trial.outcomes, kept))
    return replace(measured, outcomes=observed_endpoints(measured))


def replanned(trial: Trial, spec: Spec) -> Trial:
    """The trial under other settings, which may change its strategies and its derived endpoints."""
    if (spec.intercurrent_events, spec.derived) == (trial.spec.intercurrent_events, trial.spec.derived):
        return replace(trial, spec=spec)
    read = [event.model_dump(include=_WHO_AND_WHEN) for event in trial.spec.intercurrent_events]
    occurrences = []
    for event in spec.intercurrent_events:
        if not trial.plan or (wanted := event.model_dump(include=_WHO_AND_WHEN)) not in read:
            raise InputError(
                f"The trial was read without the intercurrent event {quoted(event.name)}, or with other "
                "subjects or times for it. Read the trial again with these settings."
            )
        occurrences.append(trial.plan.occurrences[read.index(wanted)])
    recorded = trial.plan.recorded if trial.plan else trial.outcomes
    return planned(replace(trial, spec=spec, outcomes=recorded, plan=None), occurrences)


def _handlings(trial: Trial, entries: Sequence[Entry], names: Iterable[str]) -> dict[str, Handling]:
    levels = {o.name: o.levels for o in trial.outcomes if isinstance(o, VisitOutcome)}
    levels |= {each.name: RESPONSE_LEVELS for each in trial.spec.derived if each.type == "responder"}
    reaching, found = [(entry, covered(trial.spec, entry[0])) for entry in entries], {}
    for name in names:
        own = [entry for entry, reached in reaching if name in reached]
        found[name] = _handling(own, name, levels.get(name, ()), np.isfinite(trial.death))
    return found


def _less_deaths_set_aside(
    trial: Trial, event: IntercurrentEvent, times: Occurrences, kept_until: np.ndarray
) -> Occurrences:
    """A composite event that stands for a death goes when that death is set aside, to be imputed anew.

    It stands for one if it came with it, or if nobody who had the event survived.
    """
    if event.strategy != "composite":
        return times
    death, cutoff = trial.death, np.inf if trial.cutoff is None else trial.cutoff
    had = times.time <= np.minimum(trial.times[-1], cutoff)
    is_death = ((times.time <= death) & (death <= times.known_by)) | np.isfinite(death[had]).all()
    gone = is_death & np.isfinite(death) & (kept_until < np.minimum(death, times.known_by))
    return Occurrences(np.where(gone, np.inf, times.time), np.where(gone, np.inf, times.known_by))


def _handling(entries: Sequence[Entry], name: str, levels: tuple[str, ...], died: np.ndarray) -> Handling:
    """Each strategy's earliest event counts, and of two at one time the one that is listed first.

    One that departs from missing at random outranks one that does not.
    """
    size = len(died)

    def earliest(chosen: Sequence[Entry]) -> tuple[np.ndarray, np.ndarray]:
        """The time, and the entry counted from 1; 0 is none."""
        times = np.array([np.full(size, np.inf), *(each.time for _, each in chosen)])
        return times.min(axis=0), times.argmin(axis=0)

    def under(strategy: str) -> list[Entry]:
        return [entry for entry in entries if entry[0].strategy == strategy]

    hypothetical, ends = earliest(under("hypothetical"))[0], earliest(under("while_on_treatment"))[0]
    departing = [entry for entry in under("treatment_policy") if entry[0].then != "mar"]
    policy, which = earliest(departing)
    policy = np.where(which > 0, policy, earliest(under("treatment_policy"))[0])
    overruled = policy >= np.minimum(hypothetical, ends)
    then = np.array(["mar", *(event.then for event, _ in departing)])[which * ~overruled]
    failing = under("composite")
    failed, which = earliest(failing)
    failed_by = np.min([np.full(size, np.inf), *(each.known_by for _, each in failing)], axis=0)
    values = [_failure(event, name, levels) for event, _ in failing]
    # An imputed death fails as the observed ones do: by the event that the most of the dead had.
    deaths = [np.isfinite(each.time[died]).sum() for _, each in failing]
    failure = np.array([values[int(np.argmax(deaths))] if failing else np.nan, *values])[which]
    return Handling(hypothetical, ends, np.where(overruled, np.inf, policy), then, failed, failed_by, failure)


def _failure(event: IntercurrentEvent, name: str, levels: tuple[str, ...]) -> float:
    """The value, or the position among the levels, that a composite event gives an outcome."""
    if name not in event.failure:
        return 0.0
    given, keys = event.failure[name], [label_key(level) for level in levels]
    start = (
        f"Intercurrent event {quoted(event.name)}: The `failure` of {quoted(name)} cannot be {quoted(given)}."
    )
    if levels and label_key(given) not in keys:
        raise InputError(f"{start} {suggestion(given, levels)} A level that is never seen goes in `levels`.")
    try:
        value = keys.index(label_key(given)) if levels else float(given)
    except ValueError:
        value = np.nan
    if not np.isfinite(value):
        raise InputError(f"{start} Give a number.")
    return value


def _kept_until(handling: Handling) -> np.ndarray:
    return np.minimum(handling.hypothetical, handling.ends)


def _deaths_set_aside_alone(trial: Trial, handling: Mapping[str, Handling]) -> Iterator[str]:
    """Other outcomes that go on show who was alive, and end with the deaths that were to be ignored."""

    def until(outcome: Outcome) -> np.ndarray:
        return np.minimum(_kept_until(handling[outcome.name]), trial.times[-1])

    for death in trial.terminal:
        assert isinstance(death, TimeToEvent)
        wanted = np.minimum(handling[death.name].ends, trial.times[-1])
        for other in trial.outcomes:
            unfinished = np.minimum(handling[other.name].ends, trial.times[-1]) > wanted
            if (until(other) > until(death)).any() or unfinished.any():
                yield (
                    f"The terminal event {quoted(death.name)} cannot be set aside after an intercurrent "
                    "event "
                    f"while {quoted(other.name)} goes on, since that shows who lived. Give both the same "
                    f"strategy, or leave {quoted(death.name)} out of the event's `outcomes`."
                )
                break
