"""Find the visit outcomes that, wherever both were observed, follow from a score."""

from collections.abc import Iterator
from dataclasses import replace
from typing import get_args

import numpy as np

from mixedmi.imputation.derived.scores import FromScore
from mixedmi.trial import Trial, VisitOutcome
from mixedmi.trial.measures import Form, Measure

FEWEST_CELLS = 20
LEAST_EVIDENCE = 20.0  # minus the log of the chance that unrelated categories would be sorted so well
COARSE = 0.05  # in SDs: a step between possible values that is too wide to put a threshold at its end
COMMON = 0.05  # a value that this share of the cells holds cannot be in two categories by rounding


def find_scores(trial: Trial) -> tuple[list[FromScore], dict[str, VisitOutcome]]:
    """The rules, and the visit outcomes to draw. A score gains the values that its changes imply."""
    rules, drawn = [], dict[str, VisitOutcome]()
    for whole in sorted((o for o in trial.outcomes if isinstance(o, VisitOutcome)), key=_finest_first):
        found = (
            rule
            for score in drawn.values()
            if _may_follow(trial, whole, score)
            for rule in _rules(whole, score)
        )
        if (rule := next(found, None)) is None:
            drawn[whole.name] = whole
            continue
        rules.append(rule)
        if rule.thresholds is None:
            values = rule.measure.score.values.copy()
            implied = rule.measure.score_at(values[:, :1], whole.values[:, 1:])
            np.copyto(values[:, 1:], implied, where=np.isnan(values[:, 1:]))
            drawn[rule.parts[0]] = replace(rule.measure.score, values=values)
    return rules, drawn


def _finest_first(outcome: VisitOutcome) -> tuple[int, ...]:
    """Of two outcomes that follow from each other, the first in this order is drawn."""
    levels, scheduled = len(outcome.levels), outcome.scheduled
    return (
        bool(levels),
        -levels,
        not scheduled[0],
        -scheduled.sum(),
        outcome.change,
        np.isnan(outcome.values).sum(),
    )


def _may_follow(trial: Trial, whole: VisitOutcome, score: VisitOutcome) -> bool:
    at_its_visits = not (whole.scheduled[1:] & ~score.scheduled[1:]).any()
    return score.type in ("continuous", "ordinal") and at_its_visits and not trial.options(whole).log


def _rules(whole: VisitOutcome, score: VisitOutcome) -> Iterator[FromScore]:
    forms = set(get_args(Form)) - {"change" if score.change else "level"} if score.scheduled[0] else {"value"}
    if score.levels or (score.values[:, 0] <= 0).any():
        forms.discard("percent_change")
    for measure in (Measure(score, form) for form in get_args(Form) if form in forms):
        measured, own = measure.of(score.values), whole.values[:, 1:]
        both = ~np.isnan(measured + own)
        if both.sum() < FEWEST_CELLS:
            continue
        rule = (_as_cut if whole.levels else _as_equal)(whole, measure, measured[both], own[both])
        if rule and _baseline_follows(rule):
            yield rule


def _baseline_follows(rule: FromScore) -> bool:
    """Whether the whole's baseline is absent, complete, or what the score's gives."""
    own, source = rule.whole.values[:, 0], rule.measure.score.values[:, 0]
    if not rule.whole.scheduled[0] or not np.isnan(own).any():
        return True
    both = ~np.isnan(own + source)
    return bool(both.any()) and np.allclose(rule.at_baseline(source[both]), own[both], rtol=1e-6)


def _as_equal(
    whole: VisitOutcome, measure: Measure, measured: np.ndarray, own: np.ndarray
) -> FromScore | None:
    """Equal but for rounding in the whole's last decimal, and to within a twentieth of an SD."""
    if not (apart := np.abs(measured - own).max()) < own.std() / 20:
        return None
    decimals = next((d for d in range(7) if np.abs(own - np.round(own, d)).max() < 1e-9), 7)
    return FromScore(whole, measure) if apart < 1.5 * 10.0**-decimals + 1e-6 * np.abs(own).max() else None


def _as_cut(whole: VisitOutcome, measure: Measure, measured: np.ndarray, own: np.ndarray) -> FromScore | None:
    """Each category holds one stretch of the measure, and no two stretches overlap."""
    levels, counts = np.unique(own, return_counts=True)
    if -(counts * np.log(counts / len(own))).sum() < LEAST_EVIDENCE:
        return None
    stretches = sorted(
        (measured[own == level].min(), measured[own == level].max(), level) for level in levels
    )
    lows, highs, levels = np.array(stretches).T
    slack = 1e-9 * np.abs(measured).max()  # a change at its threshold may be computed to lie on either side
    gaps, order = lows[1:] - highs[:-1], np.diff(levels)
    if (gaps < -slack).any() or (whole.type == "ordinal" and (order > 0).any() and (order < 0).any()):
        return None
    if any(np.mean(np.abs(measured - shared) <= slack) > COMMON for shared in lows[1:][gaps <= slack]):
        return None
    coarse = np.diff(np.unique(np.round(measured / measured.std(), 7))).min() > COARSE
    thresholds = [_threshold(*pair, coarse, slack) for pair in zip(highs[:-1], lows[1:], strict=True)]
    alone = whole.values[:, 1:][np.isnan(measure.score.values[:, 1:]) & ~np.isnan(whole.values[:, 1:])]
    # One category for every missing score, as when missing counts as non-response, says nothing of the score.
    binds = len(np.unique(alone)) > 1 or len(alone) < FEWEST_CELLS / 2
    return FromScore(whole, measure, np.array(thresholds), levels, binds)


def _threshold(below: float, above: float, coarse: bool, slack: float) -> float:
    """Between two categories' values: halfway where values move in steps, and else the roundest number."""
    middle = (below + above) / 2
    if coarse or above - below <= 2 * slack:
        return middle
    roundest = next(
        near for d in range(-9, 30) if below - slack <= (near := round(middle, d)) <= above + slack
    )
    return float(np.clip(roundest, below + slack / 2, above - slack / 2))
