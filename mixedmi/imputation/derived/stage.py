"""Split a trial into the outcomes that are drawn and those derived from them, and put it together again."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mixedmi.imputation.assumptions import Departure
from mixedmi.imputation.derived.finding_composites import find_composites
from mixedmi.imputation.derived.finding_scores import find_scores
from mixedmi.imputation.derived.periods import PeriodCounts
from mixedmi.imputation.derived.rule import Rule
from mixedmi.imputation.derived.scores import FromScore
from mixedmi.imputation.timeline.processes import event_times
from mixedmi.messages import Note, Rank
from mixedmi.messages.phrases import counted, listed
from mixedmi.spec.settings import Assumption
from mixedmi.trial import Outcome, Recurrent, TimeToEvent, Trial, VisitOutcome, titles
from mixedmi.trial.datasets import DataSets

# Measurements go before categories: their models need no prior, and then predict the categories well.
_TYPE_ORDER = ("time_to_event", "recurrent", "continuous", "ordinal", "binary", "nominal")
TURN_OFF = "To impute them apart, set `containment` to false."


@dataclass(frozen=True, eq=False)
class Derivation:
    trial: Trial
    parts: Trial  # with the outcomes that are drawn
    rules: tuple[Rule, ...]
    found: tuple[Rule, ...]  # those of the rules that were found in the data
    warnings: tuple[Note, ...]

    @property
    def descriptions(self) -> dict[str, str]:
        return {rule.whole.name: rule.description for rule in self.rules}

    def derived(self, data: DataSets) -> DataSets:
        """The trial's data sets, from those of its parts."""
        for rule in self.rules:
            data = rule.agreeing(data) if isinstance(rule, FromScore) else data
        held = data.outcomes | {rule.whole.name: rule.derive(data) for rule in self.rules}
        return replace(data, trial=self.trial, outcomes={o.name: held[o.name] for o in self.trial.outcomes})

    def drawn_for(self, names: Collection[str]) -> set[str]:
        """The parts that these outcomes are, or follow from."""
        parts = {rule.whole.name: rule.parts for rule in self.rules}
        return {part for name in names for part in parts.get(name, (name,))}

    def passed_on(self, by_name: Mapping[str, Sequence[Departure]]) -> dict[int, list[Departure]]:
        """From the departures of the trial's outcomes by name, those of the parts by position.

        An assumption about a whole applies to its parts, except in what a part's own assumption states.
        """
        wholes = {rule.whole.name for rule in self.rules}
        passed = {name: list(own) for name, own in by_name.items() if name not in wholes}
        for rule in self.rules:
            for departure in by_name.get(rule.whole.name, ()):
                for part in rule.parts:
                    passed[part] = merged(passed.get(part, []), rule.passed(departure))
        return {i: passed[o.name] for i, o in enumerate(self.parts.outcomes) if o.name in passed}

    def notes(self, assumptions: Sequence[Assumption], together: Collection[str]) -> Iterator[Note]:
        """`together` are the outcomes that are reported from these draws."""
        yield from self.warnings
        for rule in self.found:
            name = rule.whole.name
            if apart := [part for part in rule.parts if part not in together]:
                line = f"It has another strategy than {listed(apart)}, so their imputations may disagree."
                note = Note(
                    "warning", line, details=f"In the data it is {rule.description}.", outcomes=(name,)
                )
                yield note.under(titles.outcomes(self.trial)[name])
                continue
            details = f"It is {rule.description}. "
            if any(assumption.outcome == name for assumption in assumptions):
                others = [part for part in rule.parts if part != name]
                details += f"What is assumed of it therefore applies to {listed(others)} too. "
            line = "In the data it follows from other outcomes, so it does in every imputation."
            note = Note("info", line, details=details + TURN_OFF, outcomes=(name,), rank=Rank.HIGH)
            yield note.under(titles.outcomes(self.trial)[name])


def merged(own: list[Departure], passed: Departure) -> list[Departure]:
    """A part's departures, and one passed on from its whole. No two of the result cover one subject."""
    found, left = [], passed.subjects
    for departure in own:
        if (both := departure.subjects & passed.subjects).any():
            way = passed if departure.strategy == "mar" else departure
            shift = departure if departure.model_delta or departure.final_delta else passed
            odds = departure.odds_delta or passed.odds_delta
            shift = replace(shift, assumption=way.assumption, since=way.since, until=way.until)
            found.append(replace(shift, subjects=both, odds_delta=odds, planned_donors=way.planned_donors))
        found.append(replace(departure, subjects=departure.subjects & ~both))
        left = left & ~both
    return [each for each in (*found, replace(passed, subjects=left)) if each.subjects.any()]


def find_derivation(trial: Trial) -> Derivation:
    """What is drawn, and what follows from it. The published method looks for no containment."""
    settings = trial.spec.imputation
    periods = [PeriodCounts(o) for o in trial.outcomes if isinstance(o, Recurrent) and o.periods is not None]
    measures = {rule.whole.name: rule.measure(trial) for rule in periods}
    drawn = {o.name: measures[o.name][0] if o.name in measures else o for o in trial.outcomes}
    found: list[Rule] = []
    warnings = []
    if settings.method == "stabilised" and settings.containment and len(drawn) > 1:
        others = replace(trial, outcomes=tuple(o for o in trial.outcomes if o.name not in measures))
        (from_scores, scores), (composites, timed, near) = find_scores(others), find_composites(others)
        found, drawn = [*from_scores, *composites], {name: drawn[name] for name in measures} | scores | timed
        warnings = [_nearly(trial, *each) for each in near] + [
            _not_binding(trial, r) for r in from_scores if not r.binds
        ]
    drawn_for = {o.name: (o.name,) for o in trial.outcomes} | {rule.whole.name: rule.parts for rule in found}
    predictors = {
        name: tuple(part for source in sources for part in drawn_for[source])
        for name, sources in settings.predictors.items()
    }
    changes = {
        "imputation": settings.model_copy(update={"predictors": predictors}),
        "outcomes": tuple(measures[o.name][1] if o.name in measures else o for o in trial.spec.outcomes),
    }
    outcomes = tuple(drawn.values())
    outcomes = _in_order_of_content(outcomes) if settings.method == "stabilised" else outcomes
    parts = replace(trial, spec=trial.spec.model_copy(update=changes), outcomes=outcomes)
    return Derivation(trial, parts, (*periods, *found), tuple(found), tuple(warnings))


def _nearly(trial: Trial, whole: str, part: str, subjects: np.ndarray) -> Note:
    ids = listed(" ".join(map(str, row)) for row in trial.ids.iloc[subjects].to_numpy())
    labels, which = (
        titles.outcomes(trial),
        f"See id{'s' if len(subjects) > 1 else ''} {ids}. " if trial.ids.shape[1] else "",
    )
    return Note(
        "warning",
        f"{labels[whole]}: It holds every event of {labels[part]}, except for "
        f"{counted(len(subjects), 'subject')}, so the two were imputed apart.",
        details=f"{which}The two may contradict each other. If those records are wrong, correct them.",
        outcomes=(whole, part),
    )


def _not_binding(trial: Trial, rule: FromScore) -> Note:
    labels = titles.outcomes(trial)
    return Note(
        "warning",
        f"{labels[rule.whole.name]}: It always has the same category where {labels[rule.parts[0]]} is "
        "missing, as if it had been filled in.",
        details="Those values were kept, and say nothing of the score. To impute them, blank them.",
        outcomes=(rule.whole.name,),
        rank=Rank.HIGH,
    )


def _in_order_of_content(outcomes: Sequence[Outcome]) -> tuple[Outcome, ...]:
    """An order that neither the analysis file's order, nor names or units, can change."""

    def key(outcome: Outcome) -> tuple[int, float, int, bytes]:
        if isinstance(outcome, VisitOutcome):
            later = outcome.values[:, 1:][:, outcome.scheduled[1:]]
            return (
                2,
                np.isnan(later).mean(),
                _TYPE_ORDER.index(outcome.type),
                (later[1:] > later[:-1]).tobytes(),
            )
        terminal = isinstance(outcome, TimeToEvent) and outcome.terminal
        return 0 if terminal else 1, 0.0, _TYPE_ORDER.index(outcome.type), event_times(outcome)[0].tobytes()

    return tuple(sorted(outcomes, key=key))
