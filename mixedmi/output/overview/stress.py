"""The standard stress test of every treatment effect: copy reference, and the tipping point."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from mixedmi.analysis import RATIOS, Results, Row
from mixedmi.analysis.results import imputed_of
from mixedmi.messages import InputError, Note, Progress, saying, stage
from mixedmi.output.overview.headlines import Reading, readings_of
from mixedmi.sensitivity import SensitivityResults, Tipping, assess
from mixedmi.sensitivity.deltas import Scale
from mixedmi.sensitivity.effects import effect_of
from mixedmi.sensitivity.levers import Lever
from mixedmi.sensitivity.usual import usual_scenarios
from mixedmi.spec.settings import Sensitivity, TippingPoint
from mixedmi.trial import Trial, titles

COPY_REFERENCE = titles.STRATEGIES["copy_reference"]
ABOUT_STRESS = (
    "Under copy reference, dropouts go on like subjects of the reference arm. The tipping point is how far "
    "the arm's own dropouts would have to differ from the main analysis for the conclusion to change."
)
_POINTS = 3  # the crossing is placed between them, and no curve is drawn


@dataclass(frozen=True, eq=False)
class Tip:
    brief: str  # for the forest plot
    clause: str  # a sentence without its capital and full stop


@dataclass(frozen=True, eq=False)
class Stress:
    copied: dict[Row, Reading]  # under copy reference
    tips: dict[Row, Tip]
    notes: tuple[Note, ...]  # the warnings that only copy reference gives


def stress_test(results: Results, rows: Sequence[Row], progress: Progress) -> Stress:
    """Of these treatment effects. One that has no tipping point is told why, and holds up no other."""
    trial = imputed_of(results).trial
    if not rows:
        raise InputError(
            "The stress test needs a treatment effect with an interval, and these results have none. "
            "Compare scenarios in the sensitivity analysis instead."
        )
    share = 0.6 if results.spec.analysis.inference == "bootstrap" else 1 / (1 + len(rows))
    scenario = usual_scenarios(trial, trial.outcomes[0])[COPY_REFERENCE]
    run = partial(assess, results, memo={})
    copied = run(
        Sensitivity(scenarios=(scenario,)), progress=saying(stage(progress, 0, share), COPY_REFERENCE)
    )
    readings = readings_of(copied.scenarios[copied.scenarios["scenario"] == COPY_REFERENCE])
    labels, tips = titles.endpoints(trial), {}
    for done, row in enumerate(rows):
        own = stage(stage(progress, share, 1), done / len(rows), (done + 1) / len(rows))
        tips[row] = _tip(
            trial, row, partial(run, progress=saying(own, f"Tipping point of {labels[row.outcome]}"))
        )
    notes = tuple(note for note in copied.notes if note.text.startswith(COPY_REFERENCE))
    return Stress({row: readings[row]["mi"] for row in rows if row in readings}, tips, notes)


def _tip(trial: Trial, row: Row, run: Callable[[Sensitivity], SensitivityResults]) -> Tip:
    left = Lever.of(trial, row).dropouts & (trial.arm == trial.arms.index(row.arm))
    if not left.any():
        return Tip("nothing to shift", "it has no tipping point, since no dropout of the arm is imputed")
    try:
        request = TippingPoint(**effect_of(row).model_dump(), points=_POINTS)
        return _worded(run(Sensitivity(tipping_points=(request,))).tipping_points[0])
    except InputError as error:
        reason = error.problems[0].partition(": ")[2].rstrip(".")
        return Tip("not available", f"no tipping point could be sought. {reason}")


def _worded(found: Tipping) -> Tip:
    scale, delta = found.scale, found.deltas["arm"]
    what = scale.what.partition(" ")[0] if scale.what.startswith("odds") else scale.what
    if delta is not None:
        side = f"{'above' if delta * found.direction > 0 else 'below'} {int(found.row.estimand in RATIOS)}"
        change = "stops being significant" if found.significant else f"becomes significantly {side}"
        if found.bound:
            change = f"{'stops being' if found.significant else 'becomes'} non-inferior"
        return Tip(f"{what} {scale.brief(delta)}", f"it {change} with dropouts' {scale.phrase(delta)}")
    ends = [end for end in found.grid["arm_delta"].iloc[[0, -1]] if end]
    reach = " or ".join(
        f"÷{math.exp(-end):.3g}" if scale.is_ratio and end < 0 else scale.brief(end) for end in ends
    )
    stays = "significant" if found.significant else "non-significant"
    if found.bound:
        stays = "non-inferior" if found.significant else "short of non-inferiority"
    return Tip(f"none, even at {reach}", f"it stays {stays} even with dropouts' {_in_words(scale, ends)}")


def _in_words(scale: Scale, ends: Sequence[float]) -> str:
    """ "hazard divided by 54.6", "values 12 lower"."""
    if not scale.is_ratio:
        return " or ".join(scale.phrase(end) for end in ends)
    return f"{scale.what} " + " or ".join(
        f"{'multiplied' if end > 0 else 'divided'} by {math.exp(abs(end)):.3g}" for end in ends
    )
