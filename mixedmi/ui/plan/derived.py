"""Derived endpoints: changes, responders and first events."""

from functools import partial

import streamlit as st

from mixedmi.data.guess.unique_names import free_name
from mixedmi.messages.label_keys import label_key
from mixedmi.spec.plan import COMPARISONS
from mixedmi.spec.plan_checks import MADE_FROM
from mixedmi.trial import VisitOutcome
from mixedmi.ui import widgets
from mixedmi.ui.escaping import plain
from mixedmi.ui.forms import fields
from mixedmi.ui.forms.edited_mapping import Settings
from mixedmi.ui.plan.editing import DERIVED, Editing

_KINDS = {
    "responder": "Responder",
    "change": "Change from baseline",
    "percent_change": "Percent change",
    "first_event": "First of several events",
}
_SCALES = {"value": "Its value", "change": "Its change from baseline", "percent_change": "Its percent change"}
_MISSING = {"impute": "Imputed", "non_responder": "No response"}


def show_derived(editing: Editing) -> None:
    st.subheader("Derived endpoints", anchor=False)
    own = [endpoint for endpoint in editing.derived if endpoint["type"] in _KINDS]
    if not own:
        st.caption(
            "None so far. Each is formed within every imputation, and then analysed as any outcome is."
        )
    for endpoint in own:
        with st.container(border=True):
            _form(editing, endpoint)
    with st.container(horizontal=True, gap="xsmall"):
        for kind, label in _KINDS.items():
            if _sources(editing, kind):
                st.button(
                    label, icon=":material/add:", key=f"derive {kind}", on_click=partial(_add, editing, kind)
                )


def _sources(editing: Editing, kind: str, before: Settings | None = None) -> list[str]:
    """What an endpoint of this kind can be derived from: the outcomes, and the endpoints above it."""
    names = list(editing.types)
    names = names[: names.index(before["name"])] if before else names
    fitting = [name for name in names if editing.types[name] in MADE_FROM[kind][0]]
    if kind not in ("change", "percent_change"):
        return fitting
    return [
        o.name
        for o in editing.trial.measured.outcomes
        if o.name in fitting and isinstance(o, VisitOutcome) and o.scheduled[0]
    ]


def _add(editing: Editing, kind: str) -> None:
    sources = _sources(editing, kind)
    endpoint: Settings = {"name": free_name(editing.types, kind), "type": kind}
    editing.add(DERIVED, endpoint | {"of": sources if kind == "first_event" else sources[0]})


def _form(editing: Editing, endpoint: Settings) -> None:
    key, labels, kind = editing.draft.key(endpoint), editing.labels, endpoint["type"]
    with st.container(horizontal=True, vertical_alignment="center"):
        shown = labels[endpoint["name"]] if editing.trial.plan else ""
        st.markdown(f"**{_KINDS[kind]}** :gray[{plain(shown)}]", width="stretch")
        st.button("Remove", key=f"{key} remove", on_click=editing.remove, args=(DERIVED, endpoint))
    sources = _sources(editing, kind, endpoint)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        more = {"format_func": lambda name: labels.get(name, name), "key": f"{key} of"}
        if kind == "first_event":
            fields.several("The first of", endpoint, "of", sources, **more)
        else:
            widgets.select(
                "Of", endpoint, "of", dict.fromkeys([*sources, endpoint["of"]]), optional=False, **more
            )
        if kind == "responder":
            _responder(editing, endpoint)
        widgets.text(
            "Title", endpoint, "label", placeholder="From its definition", key=f"{key} label", width=200
        )


def _responder(editing: Editing, endpoint: Settings) -> None:
    """A second limit, which only a file can give, is kept."""
    key, scratch = editing.draft.key(endpoint), editing.draft.scratch(endpoint)
    scale = widgets.select(
        "When", endpoint, "scale", _SCALES, format_func=_SCALES.get, key=f"{key} scale", width=215
    )
    held = next((name for name in COMPARISONS if name in endpoint), scratch.get("comparison", "at_most"))
    scratch["comparison"] = held

    def compare_otherwise() -> None:
        if held in endpoint:
            endpoint[scratch["comparison"]] = endpoint.pop(held)

    words = {name: name.replace("_", " ") for name in COMPARISONS}
    widgets.select(
        "Is",
        scratch,
        "comparison",
        words,
        format_func=words.get,
        key=f"{key} is",
        width=120,
        on_change=compare_otherwise,
    )
    score = next((o for o in editing.trial.measured.outcomes if o.name == endpoint["of"]), None)
    levels = score.levels if isinstance(score, VisitOutcome) and scale == "value" else ()
    if levels:
        limit = {
            held: next((level for level in levels if label_key(level) == label_key(endpoint.get(held))), None)
        }
        widgets.select(
            "Limit",
            limit,
            held,
            levels,
            optional=True,
            key=f"{key} level",
            width=150,
            on_change=lambda: endpoint.update(limit) if limit else endpoint.pop(held),
        )
    else:
        if isinstance(endpoint.get(held), str):
            del endpoint[held]
        tip = "A fall is negative: halving is a percent change of at most -50."
        widgets.number("Limit", endpoint, held, format="%g", help=tip, key=f"{key} limit", width=150)
    widgets.select(
        "A missing value is",
        endpoint,
        "missing",
        _MISSING,
        format_func=_MISSING.get,
        key=f"{key} missing",
        width=150,
    )
