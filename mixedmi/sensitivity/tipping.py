"""How far dropouts must differ before a treatment effect's significance, or non-inferiority, changes."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from mixedmi.analysis import Row
from mixedmi.analysis.margins import Margin, margin_of
from mixedmi.analysis.row_titles import title
from mixedmi.imputation import Imputed
from mixedmi.messages import InputError, Note, Progress, formats, no_progress
from mixedmi.messages.label_keys import label_key
from mixedmi.messages.phrases import counted, suggestion
from mixedmi.sensitivity.deltas import Scale, check_adds, scale_of, with_deltas
from mixedmi.sensitivity.effects import contrasts_of, row_of
from mixedmi.sensitivity.levers import Lever, shifted_outcome
from mixedmi.sensitivity.premises import MAR, Premises
from mixedmi.sensitivity.surface import Side, Surface
from mixedmi.spec.settings import Analysis, TippingPoint
from mixedmi.trial import Trial, titles

LADDER = (0.25, 0.5, 1.0, 2.0, 4.0)  # in a scale's units: up to 4 SD, or a multiplier of 55
MAP_REACH = 2.0  # units, for the reference arm of a map, unless the other arm's range is longer
ROOM = 1.5  # a proposed range runs about this many times as far as the tipping point
_ROUND_STEPS = np.array([1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10])
_SLOPE_STEP = 0.1  # units
_EXTRA_POINTS = 10  # about how many it takes to propose a range and place a crossing


@dataclass(frozen=True)
class Search:
    """A checked request."""

    row: Row
    base: str
    premises: Premises  # the base's
    ranges: dict[Side, tuple[float, float] | None]  # for each side that is varied; None is to be proposed
    points: int
    event: str | None  # the intercurrent event whose dropouts alone get the delta
    tier: str | None  # the outcome in a hierarchy that gets it


@dataclass(frozen=True, eq=False)
class Tipping:
    row: Row
    title: str
    base: str  # the name of the scenario that the deltas are added to
    arms: dict[Side, str]  # as they are shown
    scale: Scale
    direction: int  # whether the estimate rises (1) or falls (-1) with the delta of its own arm
    grid: pd.DataFrame  # arm_delta, reference_delta, estimate, se, df, lower, upper, p_value, margin
    deltas: dict[Side, float | None]  # each varied side's tipping point, with the other side's delta at 0
    mc_se: dict[Side, float]  # the Monte Carlo standard error of each tipping point that was found
    significant: bool  # with no delta; with a bound, whether the arm is non-inferior
    confidence: float
    sentence: str  # the finding
    assumes: str  # what the deltas are added to, and how intervals are made
    notes: tuple[Note, ...]
    bound: Margin | None = None  # the non-inferiority margin that is judged, in place of no effect


def plan(trial: Trial, request: TippingPoint, sets: Mapping[str, Premises]) -> Search:
    outcome = trial.endpoint(request.outcome)
    if len(trial.arms) == 1:
        raise InputError(
            "A tipping point needs a treatment effect, and a trial with one arm has none. "
            "Compare scenarios with different deltas instead."
        )
    scale_of(trial, shifted_outcome(trial, outcome.name))
    row = row_of(trial, request)
    if not row.versus:
        raise InputError(
            f"A tipping point needs a treatment effect, and '{row.estimand}' is an estimate within one arm. "
            f"Choose '{contrasts_of(trial, outcome)[0]}'."
        )
    given: dict[Side, tuple[float, float] | None]
    given = {"arm": request.arm_range, "reference": request.reference_range}
    for side, ends in given.items():
        if ends and request.vary not in (side, "both"):
            raise InputError(f"'{side}_range' is given, but that delta is not varied. Set vary to 'both'.")
        if ends and ends[0] == ends[1]:
            raise InputError(f"Both ends of the {side} range are the same. Give two different deltas.")
    base = _base(trial, request.base, sets)
    ranges = {side: ends for side, ends in given.items() if request.vary in (side, "both")}
    if request.event:
        trial.had(request.event)
    return Search(row, base, sets[base], ranges, request.points, request.event, request.tier)


def _base(trial: Trial, asked: str | None, sets: Mapping[str, Premises]) -> str:
    for name, premises in sets.items():
        if premises == Premises.main(trial) if asked is None else label_key(name) == label_key(asked):
            return name
    raise InputError(f"There is no scenario '{asked}' to add the delta to. {suggestion(asked or '', sets)}")


def find_tipping(
    imputed: Imputed, search: Search, settings: Analysis, progress: Progress = no_progress
) -> Tipping:
    assumes, imputed = _assumes(imputed.trial, search), search.premises.imputed(imputed)
    trial, row, sides = imputed.trial, search.row, list(search.ranges)
    expected = search.points ** len(sides) + _EXTRA_POINTS * len(sides)
    lever = Lever.of(trial, row, search.tier)
    check_adds(imputed, lever.outcome, [row.arm if side == "arm" else row.versus for side in sides])
    surface = Surface(
        imputed,
        row,
        partial(with_deltas, trial, search.premises.assumptions, lever.outcome, event=search.event),
        lever.direction,
        settings,
        lambda done, doing: progress(min(done / expected, 1), doing),
    )
    if not np.isfinite(surface.at().margin):
        raise InputError(
            f"{title(trial, row)} has no confidence interval to begin with, so it has no tipping point. "
            "Choose another effect."
        )
    scale = lever.scale
    axes: dict[Side, list[float]] = {}
    for side in sides:
        # A distant tipping point in the reference arm would stretch a map over deltas that nobody believes.
        farthest = max(MAP_REACH * scale.unit, *np.abs(axes["arm"])) if axes else np.inf
        axes[side] = _axis(surface, search, side, scale.unit, farthest)
    grid = pd.DataFrame(
        {"arm_delta": arm, "reference_delta": reference, **point.line, "margin": point.margin}
        for reference in axes.get("reference", [0.0])
        for arm in axes.get("arm", [0.0])
        for point in [surface.at(arm, reference)]
    )
    deltas = {side: _nearest_crossing(surface, side, axes[side]) for side in sides}
    found = {side: delta for side, delta in deltas.items() if delta is not None}
    mc_se = {
        side: surface.monte_carlo_se(side, delta, _SLOPE_STEP * scale.unit) for side, delta in found.items()
    }
    sentences = [_opening(surface, search, settings.confidence)]
    sentences += [_finding(trial, search, side, deltas[side], axes[side], surface) for side in sides]
    return Tipping(
        row,
        title(trial, row),
        search.base,
        {"arm": titles.arm(trial, row.arm), "reference": titles.arm(trial, row.versus)},
        scale,
        lever.direction,
        grid,
        deltas,
        mc_se,
        surface.at().margin > 0,
        settings.confidence,
        " ".join(sentences),
        assumes + _precision(trial, scale, found, mc_se),
        tuple(_notes(grid, settings, margin_of(trial, settings, row.outcome), row)),
        surface.bound,
    )


def _axis(surface: Surface, search: Search, side: Side, unit: float, farthest: float) -> list[float]:
    if ends := search.ranges[side]:
        return np.linspace(min(ends), max(ends), search.points).tolist()
    significant = surface.at().margin > 0
    way = surface.weakening(side) * (1 if significant else -1)
    found, last = surface.reach(side, (way * rung * unit for rung in LADDER if rung * unit <= farthest))
    # Both ways for the reference arm of a map, whose dropouts may differ just as the other arm's do.
    two_way = not (significant or surface.bound) or (side == "reference" and len(search.ranges) == 2)
    steps = np.arange(search.points) - ((search.points - 1) // 2 if two_way else 0)
    step = abs(last or LADDER[0] * unit) / steps[-1]
    if found is not None:
        wanted = max(ROOM * abs(found), LADDER[0] * unit / 2) / steps[-1]
        step = min(_rounded_up(wanted), ROOM * step)
    elif last:
        step = _rounded_down(step)
    return sorted((way * steps * step + 0.0).tolist())


def _rounded_up(value: float) -> float:
    steps = _ROUND_STEPS * 10 ** np.floor(np.log10(value))
    return float(steps[steps >= value * (1 - 1e-9)][0])


def _rounded_down(value: float) -> float:
    steps = _ROUND_STEPS * 10 ** np.floor(np.log10(value))
    return float(steps[steps <= value * (1 + 1e-9)][-1])


def _nearest_crossing(surface: Surface, side: Side, axis: list[float]) -> float | None:
    found = [surface.crossing(side, [delta for delta in axis if way * delta > 0]) for way in (-1, 1)]
    return min((delta for delta in found if delta is not None), key=abs, default=None)


def _opening(surface: Surface, search: Search, confidence: float) -> str:
    start = surface.at()
    under = f"Under '{search.base}'" if search.base != MAR else "Under missing at random"
    if bound := surface.bound:
        verdict = "is non-inferior" if start.margin > 0 else "is not shown to be non-inferior"
        return (
            f"{under}, the arm {verdict} at {bound.text} "
            f"({bound.evidence(start.line['lower'], start.line['upper'])})."
        )
    verdict = "significant" if start.margin > 0 else "not significant to begin with,"
    p_value = formats.p_value(start.line["p_value"])
    return (
        f"{under}, the effect is {verdict} at the two-sided {100 * (1 - confidence):.3g}% level "
        f"(p {'< ' + p_value[1:] if p_value[0] == '<' else '= ' + p_value})."
    )


def _finding(
    trial: Trial, search: Search, side: Side, delta: float | None, axis: list[float], surface: Surface
) -> str:
    row = search.row
    arm, lever = row.arm if side == "arm" else row.versus, Lever.of(trial, row, search.tier)
    scale, significant = lever.scale, surface.at().margin > 0
    moved = lever.dropouts & (trial.arm == trial.arm_position(arm))
    count = int((moved & np.isfinite(trial.had(search.event)) if search.event else moved).sum())
    arm = titles.arm(trial, arm)
    who = f"the {counted(count, 'dropout')} in {arm}" + (f" after '{search.event}'" if search.event else "")
    shown, unshown = (
        ("non-inferior", "short of non-inferiority") if surface.bound else ("significant", "non-significant")
    )
    if delta is not None:
        change = f"stops being {shown}" if significant else f"would become {shown}"
        if not (significant or surface.bound) and surface.weakening(side) * delta > 0:
            change += " in the opposite direction"
        return f"It {change} if {who} had their {scale.phrase(delta)}."
    if not count:
        return f"No delta changes that in {arm}, which has no dropouts by {titles.visit(trial, row.time)}."
    ends = min(axis[0], 0.0), max(axis[-1], 0.0)
    low, high = (scale.brief(end).lstrip("×") for end in ends)
    text = (
        f"There is no tipping point in range for {who}: the effect stays {shown if significant else unshown} "
        f"with their {scale.what} {scale.verb} by anything from {low} to {high}."
    )
    if significant and not any(surface.weakening(side) * end > 0 for end in ends):
        text += " But this range only strengthens the effect: try deltas on the other side."
    return text


def _assumes(trial: Trial, search: Search) -> str:
    base = f"the scenario '{search.base}'" if search.base != MAR else "missing at random"
    alone = (
        " Each tipping point leaves the other arm's dropouts as they are." if len(search.ranges) == 2 else ""
    )
    return (
        f"The delta is added on top of {base}. {search.premises.described(trial)}{alone} "
        "Every point uses the same random numbers, and Rubin's rules."
    )


def _precision(trial: Trial, scale: Scale, found: dict[Side, float], mc_se: dict[Side, float]) -> str:
    spans = [
        f"between {scale.brief(delta - 2 * mc_se[side])} and {scale.brief(delta + 2 * mc_se[side])}"
        if mc_se[side] < scale.unit
        else "far from here"
        for side, delta in found.items()
    ]
    if not spans:
        return ""
    return (
        f" With {trial.spec.imputation.m:,} imputations, the seed could put the tipping point "
        f"{', and the second '.join(spans)}; more imputations narrow that."
    )


def _notes(grid: pd.DataFrame, settings: Analysis, bound: Margin | None, row: Row) -> Iterator[Note]:
    if bound and bound.estimand != row.estimand:
        effect = titles.ESTIMANDS[bound.estimand].lower()
        yield Note(
            "warning", f"This is the tipping point of significance. The margin is for the {effect} alone."
        )
    if settings.inference == "bootstrap":
        yield Note(
            "warning",
            "Tipping points use Rubin's rules, although the main analysis uses the bootstrap.",
            details="To check a delta by the bootstrap, add it as a scenario.",
        )
    if blank := int(grid["margin"].isna().sum()):
        yield Note(
            "warning",
            f"The effect has no interval at {counted(blank, 'point')} of the grid.",
            details="An arm is left with no events or no variation there. The search passes over them.",
        )
