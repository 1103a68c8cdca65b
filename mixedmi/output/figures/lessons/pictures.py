"""The pictures of the lessons that compare methods with the truth."""

import numpy as np
import plotly.graph_objects as go

from mixedmi.output.figures.lessons.parts import (
    FONT,
    axis,
    band,
    bars,
    line,
    margins,
    months,
    panel,
    points,
    rows,
    rule,
)
from mixedmi.output.figures.simulation import METHOD_COLOURS
from mixedmi.output.figures.style import NEUTRAL, colour, translucent
from mixedmi.simulation.display import METHOD_NAMES
from mixedmi.teaching import dependent_censoring, two_truths
from mixedmi.teaching.estimands import TARGET, Estimands
from mixedmi.teaching.mechanisms import Mechanisms
from mixedmi.teaching.methods import COMPARED, Comparison
from mixedmi.teaching.rubin import CHOICES, Pooling
from mixedmi.teaching.trial import ADMISSION, DEATH, DRUG, MONTHS, PLACEBO
from mixedmi.trial import titles

_DOTS = 900  # subjects in a scatter plot
_BLUE, _RED, _MI, _NAIVE = colour(0), colour(1), METHOD_COLOURS["mi"], METHOD_COLOURS["naive"]
_MEAN = "Mean HbA1c (%)"


def mechanisms_picture(lesson: Mechanisms) -> list[go.Figure]:
    clouds, lines = [], []
    for left, name, hue in ((False, "Stayed", _BLUE), (True, "Left: month 6 never seen", _RED)):
        shown = np.flatnonzero(lesson.left[:_DOTS] == left)
        dots = translucent(hue, 0.75 if left else 0.3)
        clouds.append(points(name, lesson.seen[shown], lesson.following[shown], dots, 7 if left else 6))
        span = np.quantile(lesson.seen[lesson.left == left], [0.002, 0.998])
        lines.append(line("", span, np.polyval(lesson.line(left), span), hue, "dash" if left else "solid"))
    courses = [
        band("Truth", MONTHS, lesson.courses["truth"]),
        line("Observed mean", MONTHS, lesson.courses["naive"], _NAIVE, "dot"),
        line("Multiple imputation", MONTHS, lesson.courses["mi"], _MI),
    ]
    before, after = (
        axis("HbA1c (%) at month 3", range=[4.5, 11.7]),
        axis("HbA1c (%) at month 6", range=[4.2, 11.4]),
    )
    return [
        panel("Who leaves after month 3", clouds + lines, before, after),
        panel("What that does to the mean", courses, months(), axis(_MEAN, range=[6.3, 8.6])),
    ]


def methods_picture(lesson: Comparison) -> list[go.Figure]:
    dashes = {
        "complete_cases": "solid",
        "locf": "solid",
        "mean_imputation": "dot",
        "mmrm": "solid",
        "mi": "dash",
    }
    courses = [band("Truth", lesson.course("truth")["time"], lesson.course("truth")["estimate"])]
    for method in COMPARED:
        course = lesson.course(method)
        hue = METHOD_COLOURS[method]
        courses.append(line(METHOD_NAMES[method], course["time"], course["estimate"], hue, dashes[method]))
    errors = [lesson.error(method) for method in COMPARED]
    labels = {"text": [f"{error:+z.2f}" for error in errors], "textposition": "outside", "cliponaxis": False}
    hues = [METHOD_COLOURS[method] for method in COMPARED]
    return [
        panel("The drug arm, by each method", courses, months(), axis(_MEAN, range=[6.5, 8.6])),
        panel(
            "Each method's error at month 12",
            [bars("", errors, range(len(COMPARED)), hues, orientation="h", width=0.55, **labels)],
            axis("Estimate minus truth (points of HbA1c)", range=[-0.85, 0.85]),
            rows([METHOD_NAMES[method] for method in COMPARED]),
            shapes=[rule(x=0)],
        ),
    ]


def rubin_picture(lesson: Pooling) -> list[go.Figure]:
    m, pooled, settled = lesson.m, lesson.pooled, lesson.in_the_long_run
    places, slim = (np.arange(m) + 0.5) / m, m > 20
    own = margins(lesson.margins, lesson.margins, translucent(_BLUE, 0.6), 1 if slim else 2)
    whole = margins([pooled["estimate"] - pooled["lower"]], [pooled["upper"] - pooled["estimate"]], _MI, 5)
    intervals = [
        points(
            "Each imputation, as if observed", lesson.estimates, places, _BLUE, 4 if slim else 8, error_x=own
        )
    ]
    if m > 1:
        intervals.append(points("Pooled", [pooled["estimate"]], [1.15], _MI, 15, "diamond", error_x=whole))
    centre, reach = settled.pooled["estimate"], 4 * lesson.real_error(1)
    counts = np.arange(1, CHOICES[-1] + 1)
    errors = [
        band("Real", counts, [lesson.real_error(count) for count in counts.tolist()]),
        line(
            "Claimed if taken as observed",
            counts,
            np.full(len(counts), np.sqrt(settled.within)),
            _BLUE,
            "dot",
        ),
        points(f"Reported at m = {m}", [m], [pooled["se"]], _MI if m > 1 else _BLUE, 15, "diamond"),
    ]
    return [
        panel(
            "Each imputation's answer, with its 95% interval",
            intervals,
            axis("Drug minus placebo, in HbA1c at month 12", range=[centre - reach, centre + reach]),
            axis(visible=False, range=[1.27, -0.05]),
        ),
        panel(
            "The standard error as m grows",
            errors,
            axis("Imputations, m", type="log", tickvals=list(CHOICES)),
            axis("Standard error", rangemode="tozero"),
        ),
    ]


def censoring_picture(lesson: dependent_censoring.Censoring) -> list[go.Figure]:
    times = dependent_censoring.TIMES

    def of(outcome: str, title: str) -> go.Figure:
        curves = [
            band("Truth", times, lesson.risk(outcome, "truth")),
            line("MI without HbA1c", times, lesson.risk(outcome, "reduced"), METHOD_COLOURS["reduced"]),
            line("Kaplan-Meier", times, lesson.risk(outcome, "naive"), _RED, "dot"),
            line("MI with HbA1c", times, lesson.risk(outcome, "mi"), _MI),
        ]
        return panel(title, curves, months(), axis("Risk so far", tickformat=".0%", rangemode="tozero"))

    return [of(DEATH, "Death"), of(ADMISSION, "Admission to hospital")]


def two_truths_picture(lesson: two_truths.TwoTruths) -> list[go.Figure]:
    seen, unseen = np.s_[: two_truths.LAST_VISIT + 1], np.s_[two_truths.LAST_VISIT :]
    leavers, analysis = lesson.leavers, two_truths.ANALYSES[lesson.analysis]
    courses = [
        band("Truth A", MONTHS[unseen], leavers["A"][unseen], _BLUE),
        band("Truth B", MONTHS[unseen], leavers["B"][unseen], _RED),
        line("Placebo arm", MONTHS, lesson.arms[PLACEBO], NEUTRAL, "dot", 2),
        line(
            "Observed", MONTHS[seen], leavers["A"][seen], NEUTRAL, mode="lines+markers", marker={"size": 10}
        ),
        line(f"Imputed: {analysis}", MONTHS[unseen], leavers["imputed"][unseen], _MI),
    ]
    grid, tips = lesson.tipping.grid, lesson.tipping_point
    deltas = grid["arm_delta"].to_numpy()
    outline = np.append(deltas, deltas[::-1]), np.append(grid["lower"], grid["upper"][::-1])
    effects = [
        line("", *outline, translucent(NEUTRAL, 0), fill="toself", fillcolor=translucent(NEUTRAL, 0.25)),
        line("Each delta, with 95% CI", deltas, grid["estimate"], NEUTRAL, width=2),
        line(analysis, deltas[[0, -1]], [lesson.effects["imputed"]] * 2, _MI),
        points("Truth A", [0], [lesson.effects["A"]], _BLUE, 15, cliponaxis=False),
        points("Truth B", [lesson.worse_by], [lesson.effects["B"]], _RED, 15),
    ]
    pointer = {"x": tips, "y": 0, "text": f"Tipping point: {tips:.1f}", "ax": -60, "ay": -40}
    return [
        panel("Those who left the drug after month 6", courses, months(), axis(_MEAN, range=[6.9, 9.7])),
        panel(
            "The treatment effect at month 12",
            effects,
            axis("Delta: leavers' HbA1c above MAR"),
            axis("Drug minus placebo, in HbA1c"),
            shapes=[rule(y=0)],
            annotations=[pointer | {"arrowcolor": NEUTRAL, "arrowhead": 2, "font": {"size": FONT}}],
        ),
    ]


def estimands_picture(lesson: Estimands) -> list[go.Figure]:
    found, places = 100 * lesson.estimates, np.arange(len(lesson.estimates))
    strategies = rows([titles.EVENT_STRATEGIES[strategy] for strategy in found.index])
    shares = [
        bars(arm, found[arm], places, hue, orientation="h", texttemplate="%{x:.0f}%", textposition="outside")
        for arm, hue in ((PLACEBO, _BLUE), (DRUG, _RED))
    ]
    interval = margins(found["estimate"] - found["lower"], found["upper"] - found["estimate"], _MI, 3)
    differences = [
        points(
            "Its own truth", 100 * lesson.truths[found.index], places, translucent(NEUTRAL, 0.5), 26, "square"
        ),
        points("Estimate, with 95% CI", found["estimate"], places, _MI, 11, error_x=interval),
    ]
    return [
        panel(
            f"HbA1c below {TARGET:g}% at month 12", shares, axis("Subjects (%)", range=[0, 56]), strategies
        ),
        panel(
            "The treatment effect",
            differences,
            axis("Drug minus placebo (percentage points)", range=[0, 40]),
            strategies,
        ),
    ]
