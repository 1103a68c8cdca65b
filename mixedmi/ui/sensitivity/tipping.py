"""Ask for a tipping point, and show those that have been found."""

import math
from typing import Any

import streamlit as st

from mixedmi.analysis import Results, Row
from mixedmi.messages import InputError
from mixedmi.output import exports
from mixedmi.output.figures.sensitivity import grid_table, tipping_figure
from mixedmi.sensitivity import Tipping
from mixedmi.sensitivity.effects import effect_of
from mixedmi.sensitivity.levers import Lever, shifted_outcome
from mixedmi.sensitivity.premises import Premises, named_sets
from mixedmi.sensitivity.tipping import plan
from mixedmi.spec.settings import TippingPoint
from mixedmi.trial import Hierarchy, Trial, titles
from mixedmi.ui import widgets
from mixedmi.ui.display import show_figure, show_table
from mixedmi.ui.downloads import offer
from mixedmi.ui.escaping import bullets, plain
from mixedmi.ui.notes import show_notes
from mixedmi.ui.sensitivity.pickers import delta_input, event_picker
from mixedmi.ui.sensitivity.store import JOB, assessed, save, saved
from mixedmi.ui.state import Workspace


def show_tipping(work: Workspace, results: Results, row: Row) -> None:
    with st.container():
        try:
            _ask(work, results.trial, row)
        except InputError as error:
            st.info(bullets(error.problems), icon=":material/info:")
    requests = saved(work).tipping_points
    with st.container():
        found = assessed(work, results)
    for number, request in enumerate(requests):
        with st.container(border=True):
            tipping = found.tipping_points[number] if found else None
            with st.container(horizontal=True, vertical_alignment="center"):
                name = tipping.title if tipping else f"Tipping point {number + 1}: {request.outcome}"
                st.markdown(f"**{plain(name)}**", width="stretch")
                st.button("Remove", key=f"remove search {number}", on_click=_remove, args=(work, request))
            if tipping:
                _show(results.trial, tipping, number)
    if found and requests:
        offer(
            work,
            "Every point of each grid",
            "tipping_points.csv",
            lambda: exports.to_csv(found.tipping_table),
        )


def _ask(work: Workspace, trial: Trial, row: Row) -> None:
    choices = work.slot("sensitivity").setdefault("tipping", {})
    sets, keys = named_sets(trial, saved(work).scenarios), effect_of(row).model_dump()
    plan(trial, TippingPoint(**keys), sets)
    main = next(name for name, premises in sets.items() if premises == Premises.main(trial))
    arms = {"arm": titles.arm(trial, row.arm), "reference": titles.arm(trial, row.versus), "both": "Both"}
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        keys["vary"] = widgets.segments(
            "Vary the delta of",
            choices,
            "vary",
            arms,
            format_func=arms.get,
            help="One arm's dropouts give a curve; both arms' give a map with the boundary of significance.",
        )
        base = widgets.select(
            "Added to",
            choices,
            "base",
            sets,
            default=main,
            help="The assumption that the delta is added to: missing at random, or one of your scenarios.",
            width=260,
        )
        keys["base"] = None if base == main else base
        keys["tier"] = _choose_tier(trial, row, choices)
        keys["event"] = event_picker(trial, choices, "tipping event", "All dropouts")
        keys["points"] = widgets.number(
            "Points",
            choices,
            "points",
            default=11,
            min_value=3,
            max_value=41,
            step=2,
            help="Along each axis. The tipping point is interpolated, so few are needed.",
            width=130,
        )
        own_range = widgets.checkbox(
            "Set the range",
            choices,
            "own range",
            help="Otherwise it runs a little past the tipping point, in the direction that weakens the "
            "result. The search goes as far as 4 standard deviations, or a multiplier of 55.",
        )
    if own_range:
        sides = [side for side in ("arm", "reference") if keys["vary"] in (side, "both")]
        with st.container(horizontal=True):
            lever = Lever.of(trial, row, keys["tier"])
            keys |= {f"{side}_range": _range(lever, arms[side], choices) for side in sides}
    request = TippingPoint(**keys)
    plan(trial, request, sets)
    st.button("Find the tipping point", type="primary", on_click=_add, args=(work, request))


def _choose_tier(trial: Trial, row: Row, choices: dict[str, Any]) -> str | None:
    if not isinstance(hierarchy := trial.endpoint(row.outcome), Hierarchy):
        return None
    return widgets.select(
        "Delta on",
        choices,
        "tier",
        dict.fromkeys(tier.outcome.name for tier in hierarchy.tiers),
        default=shifted_outcome(trial, row.outcome, row.arm).name,
        format_func=titles.outcomes(trial).get,
        help="The tier whose outcome is shifted for the dropouts.",
        width=220,
    )


def _range(lever: Lever, arm: str, choices: dict[str, Any]) -> tuple[float, ...]:
    scale, name = lever.scale, lever.outcome.name
    size = math.log(4) if scale.is_ratio else float(f"{scale.unit:.1g}")
    return tuple(
        delta_input(f"{arm}: {scale.verb} {end}", scale, choices, f"{name} {arm} {end}", default)
        for end, default in (("from", -size), ("to", size))
    )


def _show(trial: Trial, tipping: Tipping, number: int) -> None:
    st.markdown(plain(tipping.sentence))
    show_figure(tipping_figure(trial, tipping), f"Tipping point {number + 1}")
    cells = "Each cell shows its p-value. " if len(tipping.deltas) == 2 else ""
    st.caption(plain(cells + tipping.assumes))
    show_notes(tipping.notes)
    widgets.fold("Every point", f"points {number}", lambda: show_table(grid_table(tipping)))


def _add(work: Workspace, request: TippingPoint) -> None:
    """The newest comes first, and replaces one that differs only in its grid."""
    grid = {"arm_range", "reference_range", "points"}
    same = request.model_dump(exclude=grid)
    others = [each for each in saved(work).tipping_points if each.model_dump(exclude=grid) != same]
    save(work, tipping_points=[request, *others])
    work.forget(JOB)


def _remove(work: Workspace, request: TippingPoint) -> None:
    save(work, tipping_points=[each for each in saved(work).tipping_points if each != request])
