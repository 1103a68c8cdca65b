"""How each kind of derived endpoint follows from its parts, in any stack of data sets."""

from collections.abc import Mapping

import numpy as np

from mixedmi.messages import InputError
from mixedmi.messages.label_keys import as_label, label_key
from mixedmi.messages.phrases import all_of, listed, quoted, suggestion
from mixedmi.spec.plan import AnyDerivedSpec, ChangeSpec, FirstEventSpec, ResponderSpec
from mixedmi.trial import Outcome, Recurrent, TimeToEvent, Trial, VisitOutcome
from mixedmi.trial.datasets import DataSets, OutcomeData, RecurrentData, TimeToEventData, VisitData
from mixedmi.trial.measures import Measure
from mixedmi.trial.outcomes import delayed

Outcomes = Mapping[str, Outcome]
RESPONSE_LEVELS = ("No", "Yes")
SIGNS = {"at_least": "≥", "above": ">", "at_most": "≤", "below": "<"}
ROUNDING = 1e-9  # so that 7.3 - 7.8 is a fall of 0.5, and not of slightly less
_OF_SCORE = {"value": "{}", "change": "Change in {}", "percent_change": "Percent change in {}"}


def change(endpoint: ChangeSpec, outcomes: Outcomes, data: DataSets) -> VisitData:
    """A change keeps in its first column the baseline that it is a change from."""
    values = _numbers(endpoint, outcomes, data)
    changes = _measure(endpoint, outcomes).of(values)
    return VisitData(np.concatenate([values[..., :1], changes], axis=2))


def responder(endpoint: ResponderSpec, outcomes: Outcomes, data: DataSets) -> VisitData:
    measure, limits = _measure(endpoint, outcomes), endpoint.limits
    score, by_name = measure.score, any(isinstance(limit, str) for limit in limits.values())
    if endpoint.missing == "non_responder":
        data = DataSets(data.trial, (), {score.name: VisitData(score.values[None])}, data.death)
    if by_name:
        measured = _held(data, score.name)[..., 1:]
        limits = {key: _position(endpoint, score, limit) for key, limit in limits.items()}
    else:
        measured = measure.of(_numbers(endpoint, outcomes, data))
    meets = np.ones(measured.shape, dtype=bool)
    for key, limit in limits.items():
        beyond = (measured - float(limit)) * (1 if key in ("at_least", "above") else -1)
        meets &= beyond > ROUNDING * max(abs(float(limit)), 1) * (-1 if key.startswith("at_") else 1)
    unknown = np.isnan(measured) & (endpoint.missing == "impute") | ~score.scheduled[1:]
    values = np.pad(np.where(unknown, np.nan, meets), [(0, 0), (0, 0), (1, 0)], constant_values=np.nan)
    return VisitData(np.broadcast_to(values, (data.sets, *values.shape[1:])))


def first_event(endpoint: FirstEventSpec, outcomes: Outcomes, data: DataSets) -> TimeToEventData:
    """The earliest event of any part. Without one, it is censored when the first part's follow-up ends."""
    firsts, ends = zip(
        *(_first_and_end(outcomes[name], data.outcomes[name]) for name in endpoint.of), strict=True
    )
    first = np.min(firsts, axis=0)
    return TimeToEventData(np.where(first < np.inf, first, np.min(ends, axis=0)), first < np.inf)


def outline(endpoint: AnyDerivedSpec, outcomes: Outcomes, trial: Trial, held: OutcomeData) -> Outcome:
    """A derived endpoint as an outcome, from its observed data."""
    if isinstance(endpoint, FirstEventSpec) and isinstance(held, TimeToEventData):
        return _first_event_outline(endpoint, [outcomes[name] for name in endpoint.of], trial, held)
    assert isinstance(endpoint, ChangeSpec | ResponderSpec) and isinstance(held, VisitData)
    measure, values = _measure(endpoint, outcomes), held.values[0]
    score, label = measure.score, _OF_SCORE[measure.form].format(measure.score.label)
    if isinstance(endpoint, ChangeSpec):
        label = endpoint.label or label
        return VisitOutcome(
            endpoint.name, label, "continuous", values, score.scheduled, (), True, score.dated
        )
    label += " " + " and ".join(f"{SIGNS[key]} {as_label(limit)}" for key, limit in endpoint.limits.items())
    if endpoint.missing == "non_responder":
        label += " (missing = no)"
        # A visit that is due after the cut-off was not missed.
        values = np.where(
            (trial.column_times > trial.ends(score)[:, None]) & np.isnan(score.values), np.nan, values
        )
    scheduled = np.append(False, score.scheduled[1:])
    return VisitOutcome(
        endpoint.name,
        endpoint.label or label,
        "binary",
        values,
        scheduled,
        RESPONSE_LEVELS,
        dated=score.dated,
    )


def _first_event_outline(
    endpoint: FirstEventSpec, parts: list[Outcome], trial: Trial, held: TimeToEventData
) -> TimeToEvent:
    time, event, entry, known = held.time[0], held.event[0], np.zeros(trial.size), np.full(trial.size, np.inf)
    for part in parts:
        assert not isinstance(part, VisitOutcome)
        known = np.minimum(known, trial.known_until(part))
        if isinstance(part, Recurrent) and part.periods is not None:
            raise _refused(
                endpoint, f"{quoted(part.name)} has counts for each period, and no event times. Leave it out."
            )
        if pauses := part.pauses:
            if ((pauses.start > 0) & (pauses.start < time[pauses.subject])).any():
                raise _refused(
                    endpoint,
                    f"Some subjects are not at risk of {quoted(part.name)} for a while before their first "
                    "event. Leave it out, or remove its `start`.",
                )
            np.maximum.at(entry, pauses.subject, np.where(pauses.start > 0, 0, pauses.stop))
    labels = [part.label for part in parts]
    label = endpoint.label or f"First {'of ' if len(parts) > 1 else ''}{all_of(labels)}"
    known = np.where(event & (time <= known), np.inf, known)
    return TimeToEvent(endpoint.name, label, time, event, entry=delayed(np.minimum(entry, time)), known=known)


def _first_and_end(outcome: Outcome, held: OutcomeData) -> tuple[np.ndarray, np.ndarray]:
    """(sets, subjects) the time of the first event, infinite without one, and the end of follow-up."""
    if isinstance(held, TimeToEventData):
        return np.where(held.event, held.time, np.inf), held.time
    assert isinstance(outcome, Recurrent) and isinstance(held, RecurrentData)
    observed = np.full(len(outcome.end), np.inf)
    np.minimum.at(observed, outcome.subject, outcome.time)
    first = np.tile(observed, (len(held.end), 1))
    np.minimum.at(first, (held.drawn_set, held.drawn_subject), held.drawn_time)
    return first, held.end


def _measure(endpoint: ChangeSpec | ResponderSpec, outcomes: Outcomes) -> Measure:
    score = outcomes[endpoint.of]
    assert isinstance(score, VisitOutcome)
    form = endpoint.scale if isinstance(endpoint, ResponderSpec) else endpoint.type
    if not score.scheduled[0] and (form == "percent_change" or (form == "change" and not score.change)):
        raise _refused(
            endpoint, f"{quoted(score.name)} has no baseline to change from. Give it one (`baseline`)."
        )
    return Measure(score, form)


def _held(data: DataSets, name: str) -> np.ndarray:
    held = data.outcomes[name]
    assert isinstance(held, VisitData)
    return held.values


def _numbers(endpoint: ChangeSpec | ResponderSpec, outcomes: Outcomes, data: DataSets) -> np.ndarray:
    """(sets, subjects, 1 + visits) a score's values; if ordinal, the numbers that its levels spell."""
    score, values = outcomes[endpoint.of], _held(data, endpoint.of)
    if not isinstance(score, VisitOutcome) or not score.levels:
        return values
    try:
        numbers = np.array([*score.levels, "nan"], dtype=float)
    except ValueError:
        remedy = f"Compare its value with one of {listed(score.levels)}."
        raise _refused(
            endpoint, f"The categories of {quoted(score.name)} are not numbers. {remedy}"
        ) from None
    return numbers[np.nan_to_num(values, nan=-1).astype(int)]


def _position(endpoint: ResponderSpec, score: VisitOutcome, limit: float | str) -> float:
    keys = [label_key(level) for level in score.levels]
    if label_key(limit) not in keys:
        choices = suggestion(as_label(limit), score.levels)
        raise _refused(endpoint, f"{quoted(score.name)} has no category {quoted(limit)}. {choices}")
    return keys.index(label_key(limit))


def _refused(endpoint: AnyDerivedSpec, reason: str) -> InputError:
    return InputError(f"Derived endpoint {quoted(endpoint.name)}: {reason}")
