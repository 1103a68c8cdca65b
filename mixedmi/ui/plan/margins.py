"""Non-inferiority margins. The side of harm has no default: a margin counts only once it is chosen."""

from typing import Any

import streamlit as st

from mixedmi.analysis import CONTRASTS, RATIOS
from mixedmi.analysis.margins import harms, margin_of
from mixedmi.messages import InputError
from mixedmi.messages.phrases import capital_first, series
from mixedmi.trial import Endpoint, Trial, titles
from mixedmi.ui import widgets
from mixedmi.ui.escaping import plain
from mixedmi.ui.state import Workspace

Section = dict[str, Any]


def margin_summary(trial: Trial) -> str:
    labels = [titles.endpoints(trial).get(name, name) for name in trial.spec.analysis.margins]
    return f"Non-inferiority is judged for {series(labels)}." if labels else ""


def margin_form(work: Workspace, section: Section, trial: Trial) -> None:
    st.caption(
        "An arm is non-inferior if the whole interval of its effect lies on the good side of the margin. "
        "The overview and the tipping points then judge that, in place of significance."
    )
    for outcome in (each for each in trial.endpoints if CONTRASTS[each.type]):
        _one_margin(section, trial, outcome, work.slot("unfinished margins").setdefault(outcome.name, {}))


def _one_margin(section: Section, trial: Trial, outcome: Endpoint, typed: dict[str, Any]) -> None:
    """`typed` keeps what is entered for as long as it makes no margin."""
    name, estimand = outcome.name, CONTRASTS[outcome.type][0]
    sides = dict(zip(("higher", "lower"), harms(outcome), strict=True))
    if name in section.get("margins", {}):
        given = section["margins"][name]
        evident = estimand in RATIOS or given < 0
        side = "higher" if given > (estimand in RATIOS) else "lower"
        typed.update(size=abs(given), worse=section.get("worse", {}).get(name, side if evident else None))
    elif typed.pop("was set", False):  # the margin has been undone, or its trial replaced
        typed.clear()
    typed["was set"] = name in section.get("margins", {})

    def problem() -> str:
        asked = {"margins": {name: typed["size"]}, "worse": {name: typed["worse"]}}
        try:
            margin_of(trial, trial.spec.analysis.model_copy(update=asked), name)
        except InputError as error:
            return error.problems[0]
        return ""

    def store() -> None:
        complete = typed["was set"] = typed.get("size") is not None and typed.get("worse") and not problem()
        for key, entry in (("margins", "size"), ("worse", "worse")):
            others = {other: value for other, value in section.get(key, {}).items() if other != name}
            section[key] = others | ({name: typed[entry]} if complete else {})

    left, right = st.columns(2)
    with left:
        widgets.number(
            f"**{plain(titles.endpoints(trial)[name])}**: margin for the "
            f"{titles.ESTIMANDS[estimand].lower()}",
            typed,
            "size",
            key=f"margin-{name}",
            min_value=0.0,
            step=0.05,
            format="%g",
            placeholder="None" + {"risk_difference": "; 0.1 is 10 percentage points"}.get(estimand, ""),
            on_change=store,
        )
    with right:
        widgets.select(
            "Worse for the patient",
            typed,
            "worse",
            sides,
            optional=True,
            key=f"worse-{name}",
            format_func=lambda side: capital_first(sides[side]),
            placeholder="Choose",
            on_change=store,
        )
    if typed.get("size") is None:
        return
    if not typed.get("worse"):
        st.warning(
            "Higher is taken as worse until you choose."
            if typed["was set"]
            else "Choose which is worse. Until then this margin is not used."
        )
    elif text := problem():
        st.warning(plain(f"This margin is not used. {text}"))
    elif margin := margin_of(trial, trial.spec.analysis, name):
        limit = "upper limit is below" if margin.worse > 0 else "lower limit is above"
        st.caption(f"Non-inferior if the {limit} {margin.number}.")
