"""When an intercurrent event happens, and to whom."""

import numpy as np
import streamlit as st

from mixedmi.messages.phrases import counted, series
from mixedmi.ui import widgets
from mixedmi.ui.forms import fields
from mixedmi.ui.forms.edited_mapping import Settings, listed_labels
from mixedmi.ui.plan.editing import Editing

_TIMINGS = {"time": "A time or date", "first_visit": "The first visit that it affects"}


def event_summary(editing: Editing, event: Settings) -> str:
    """The settings that are folded away, so that none acts unseen."""
    trial, parts = editing.trial, []
    if trial.plan:
        place = next(place for place, each in enumerate(editing.events) if each is event)
        times = trial.plan.occurrences[place].time
        later = int(np.sum(np.isfinite(times) & (times > trial.times[-1])))
        parts.append(counted(int(np.sum(times <= trial.times[-1])), "subject"))
        parts += [f"and {later:,} more after the last visit"] if later else []
    parts += [f"at {fields.in_unit(event, 'time')}"] if event.get("time") else []
    parts += [f"from visit {event['first_visit']}"] if event.get("first_visit") else []
    parts += [f"where {text}" for text in [fields.filter_text(event)] if text]
    parts += [f"in {series(arms)}" for arms in [listed_labels(event.get("arms"))] if arms]
    return ", ".join(parts)


def event_details(editing: Editing, event: Settings) -> None:
    draft, key = editing.draft, editing.draft.key(event)
    scratch, named = draft.scratch(event), {"name": event["name"]}
    left, right = st.columns(2)
    with left:
        widgets.text(
            "Name", named, "name", key=f"{key} name", on_change=lambda: _rename(editing, event, named)
        )
        timing = widgets.segments(
            "It is known by",
            scratch,
            "timing",
            _TIMINGS,
            default="first_visit" if event.get("first_visit") else "time",
            format_func=_TIMINGS.get,
            key=f"{key} timing",
            on_change=lambda: [event.pop(name, None) for name in (*_TIMINGS, "unit")],
        )
        if timing == "time":
            _time(editing, event)
        else:
            columns = editing.rows.table.frame.columns if editing.rows else ()
            options = dict.fromkeys(
                [*editing.trial.visit_labels[1:], *columns, *listed_labels(event.get("first_visit"))]
            )
            tip = "One visit for everybody, or a column that names each subject's. A blank means never."
            widgets.select(
                "First visit", event, "first_visit", options, optional=True, help=tip, key=f"{key} visit"
            )
    with right:
        _who(editing, event)
        fields.several(
            "Only in arms", event, "arms", editing.trial.arms, placeholder="All arms", key=f"{key} arms"
        )


def _time(editing: Editing, event: Settings) -> None:
    draft, key = editing.draft, editing.draft.key(event)
    tip = "A column of the subject table. A blank means never."
    column = fields.column("Time of the event", event, "time", editing.rows, help=tip, key=f"{key} time")
    if column and column.kind == "date":
        fields.column("Dates count from", draft.subjects, "origin", editing.rows, key=f"{key} origin")
    elif column and draft.visits.get("unit"):
        fields.unit(
            "Its unit", event, key, f"{draft.subjects.get('unit') or draft.visits['unit']}, as other times"
        )


def _who(editing: Editing, event: Settings) -> None:
    """The filter, with the reasons offered at once where the data has them."""
    draft, key = editing.draft, editing.draft.key(event)
    reasons = draft.scratch(event).get("reasons")
    if (
        reasons
        and editing.rows
        and reasons not in event.get("where", {})
        and (column := editing.rows.column(reasons))
    ):
        chosen: Settings = {}
        tally = editing.rows.tally(column)
        fields.several(
            "Only for these reasons",
            chosen,
            reasons,
            column.levels,
            format_func=lambda level: f"{level} ({tally[level]})",
            placeholder="Any reason",
            key=f"{key} reasons",
            on_change=lambda: event.setdefault("where", {}).update(chosen),
        )
    fields.row_filter(
        "Only subjects with",
        draft,
        event,
        key,
        "Such as a flag for having stopped, or its reason.",
        draft.subjects,
    )


def _rename(editing: Editing, event: Settings, named: Settings) -> None:
    """Scenarios and tipping points that name the event follow it, unless another entry keeps the old name."""
    old, event["name"] = event["name"], named.get("name", "").strip() or event["name"]
    if any(each["name"] == old for each in editing.events):
        return
    settings = editing.draft.settings
    sensitivity = settings.get("sensitivity", {})
    holders = [settings.get("imputation", {}), *sensitivity.get("scenarios", ())]
    mentions = [(each, "event") for holder in holders for each in holder.get("assumptions", ())]
    mentions += [(each, "name") for holder in holders for each in holder.get("intercurrent_events", ())]
    mentions += [(each, "event") for each in sensitivity.get("tipping_points", ())]
    for section, key in mentions:
        if section.get(key) == old:
            section[key] = event["name"]
