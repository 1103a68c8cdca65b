"""What a reader must be told of a regression: who was left out, and which terms it could not bear."""

from collections.abc import Iterator, Sequence

import numpy as np

from mixedmi.analysis.adjustment import incomplete_notes, redundant_notes
from mixedmi.analysis.arrays import tally
from mixedmi.analysis.covariates import BASELINE
from mixedmi.analysis.design import Design
from mixedmi.analysis.regression import Fitted, is_partial, uses_efron
from mixedmi.messages import Fix, Note, Rank
from mixedmi.messages.phrases import counted, series
from mixedmi.spec.settings import Analysis
from mixedmi.trial import Outcome, Recurrent, VisitOutcome
from mixedmi.trial.pauses import at_risk

EVENTS_A_COEFFICIENT = 5
SUBJECTS_A_COEFFICIENT = 15  # for risk differences and rates, whose variances shrink with each one
FEWEST_FOR_A_SANDWICH = 15  # subjects with an event, for each arm
MOST_TIED = 0.1  # the mean share of a risk set that has an event at once, up to which ties hardly matter


def regression_notes(
    model: str, outcome: Outcome, settings: Analysis, design: Design, fits: Sequence[Fitted]
) -> tuple[Note, ...]:
    """`model` opens each sentence, and `fits` are those of the visits in order."""
    eligible = np.any([fit.eligible[0] for fit in fits], axis=0)
    notes = [
        *incomplete_notes(model, design.terms + design.strata, eligible),
        *_open_terms(model, design, fits),
        *stratum_notes(model, design, eligible),
        *_overfitted(model, outcome, settings, design, fits[-1]),
    ]
    if failed := max(int(np.isnan(fit.point[:, 0]).sum()) for fit in fits):
        where = f" in {counted(failed, 'imputation')}" if len(fits[0].point) > 1 else ""
        remedy = "Look for extreme values in its covariates, or adjust for fewer."
        notes.append(Note("warning", f"{model} did not converge{where}.", details=remedy))
    if isinstance(outcome, Recurrent):
        notes += _of_counts(model, outcome, design, fits[0])
        notes += _of_lwyy(model, outcome, settings, fits[0]) if is_partial(outcome, settings) else ()
    return tuple(notes)


def _open_terms(model: str, design: Design, fits: Sequence[Fitted]) -> Iterator[Note]:
    """A data set with no estimate at all, as one with no events, says nothing of the terms."""
    own = slice(design.effects, design.width)
    estimated = np.concatenate([np.isfinite(fit.values).any(axis=1) for fit in fits])
    is_open = np.concatenate([fit.open[:, own] for fit in fits])[estimated]
    infinite = np.concatenate([fit.infinite[:, own] for fit in fits])[estimated]
    yield from redundant_notes(model, design.terms, (is_open & ~infinite).any(axis=0))
    owners = [term.name for term in design.terms for _ in range(term.width)]
    if names := list(dict.fromkeys(owners[column] for column in np.flatnonzero(infinite.any(axis=0)))):
        yield Note(
            "warning",
            f"{model} learns nothing from subjects whose outcome {series(names, shown=3)} predicts "
            "perfectly.",
            details="That happens where a category has no events, or nothing else. The effect is still the "
            "maximum likelihood estimate. Pool rare categories, or leave the covariate out.",
            rank=Rank.LOW,
        )


def stratum_notes(model: str, design: Design, eligible: np.ndarray) -> Iterator[Note]:
    """Says how many of the (subjects,) eligible meet no other arm in their stratum."""
    if not design.strata:
        return
    batch, arms = next(design.batches(1)), len(design.trial.arms)
    used = eligible & batch.complete[0]
    cells = (batch.stratum[0] * arms + design.trial.arm)[used]
    counts = tally(cells[None], (batch.stratum.max() + 1) * arms).reshape(-1, arms)
    lone = (counts > 0).sum(axis=1) == 1
    if lone.any():
        yield Note(
            "warning",
            f"{model} has only one arm in {lone.sum()} of its {counts.any(axis=1).sum()} strata.",
            details=f"The {counted(int(counts[lone].sum()), 'subject')} there cannot be compared with "
            "another arm. Pool small strata, or use fewer stratifying columns.",
            rank=Rank.of_share(counts[lone].sum(), used.sum()),
        )


def shortage(outcome: Outcome, design: Design, fit: Fitted) -> str:
    """What there are too few of for the model's coefficients, if anything."""
    if fit.events.mean() < EVENTS_A_COEFFICIENT * design.width:
        return "cases of the rarer outcomes" if isinstance(outcome, VisitOutcome) else "events"
    is_few = fit.n.sum(axis=(1, 2)).mean() < SUBJECTS_A_COEFFICIENT * design.width
    return "subjects" if is_few and outcome.type in ("binary", "recurrent") else ""


def _overfitted(
    model: str, outcome: Outcome, settings: Analysis, design: Design, fit: Fitted
) -> Iterator[Note]:
    if design.terms and (short := shortage(outcome, design, fit)):
        fix = Fix("Adjust continuous outcomes only", {"analysis": {"adjust_for": None}})
        yield Note(
            "warning",
            f"{model} has too few {short} for its {design.width} coefficients.",
            details="Its ratios may lie too far from 1, and its intervals may be too narrow. Adjust for "
            "fewer covariates, or pool their categories.",
            fix=None if settings.adjust_for is None else fix,
        )


def _of_counts(model: str, outcome: Recurrent, design: Design, fit: Fitted) -> Iterator[Note]:
    if count := int((~fit.eligible).any(axis=0).sum()):
        yield Note(
            "info", f"{model} leaves out {counted(count, 'subject')} with no follow-up time.", rank=Rank.LOW
        )
    if fit.is_poisson.any():
        where = (
            f" in {fit.is_poisson.sum()} of the {len(fit.is_poisson)} imputations"
            if not fit.is_poisson.all()
            else ""
        )
        yield Note("info", f"{model} is Poisson's{where}, as the counts are not overdispersed.")
    count = 0 if outcome.baseline is None else int(np.isnan(outcome.baseline).sum())
    if count and BASELINE in [term.name for term in design.terms]:
        yield Note(
            "info", f"{model} takes the mean baseline count for {counted(count, 'subject')} with none."
        )


def _of_lwyy(model: str, outcome: Recurrent, settings: Analysis, fit: Fitted) -> Iterator[Note]:
    if 0 < (subjects := round(fit.events.mean())) < FEWEST_FOR_A_SANDWICH * fit.n.shape[1]:
        yield Note(
            "warning",
            f"{model} rests on {counted(subjects, 'subject')} with events, so its robust interval may be too "
            "narrow.",
        )
    times, ties = np.unique(outcome.time, return_counts=True)
    shares = (ties - 1) / np.maximum(at_risk(outcome.end, times, outcome.pauses), 1)
    if uses_efron(outcome, settings) and shares @ ties > MOST_TIED * ties.sum():
        yield Note(
            "warning",
            f"{model} has many tied events, which Efron's method pushes away from a ratio of 1.",
            details="It takes a subject to leave the risk set with an event. Breslow's method does not.",
            rank=Rank.HIGH,
            fix=Fix("Use Breslow's method for ties", {"analysis": {"ties": "breslow"}}),
        )
