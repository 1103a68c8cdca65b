"""The form for the visits: their labels in the data, their times and the unit."""

import math
import re

import streamlit as st

from mixedmi.data.values import natural_key
from mixedmi.messages.label_keys import as_label
from mixedmi.spec.time_zero import with_baseline_apart
from mixedmi.ui import widgets
from mixedmi.ui.escaping import plain
from mixedmi.ui.forms import fields
from mixedmi.ui.forms.edited_mapping import Draft, listed_labels


def visit_form(draft: Draft) -> None:
    section = draft.visits
    st.subheader("Visits", anchor=False)
    spellings = _labels_in_data(draft)
    if spellings or section.get("labels"):
        left, right = st.columns([3, 1])
        with left:
            fields.several(
                "Visits after baseline",
                section,
                "labels",
                spellings,
                key="visits-labels",
                on_change=lambda: _labels_changed(draft),
                placeholder="As their times",
                help="As the visit column spells them, in order. Rows at other visits are left out.",
            )
        with right:
            held = [label for label in listed_labels(section.get("baseline_label")) if label != "0"]
            widgets.select(
                "Baseline visit",
                section,
                "baseline_label",
                dict.fromkeys([*spellings, *held]),
                optional=True,
                key="visits-baseline",
                on_change=lambda: _baseline_changed(draft),
                placeholder="None",
                help="The visit whose rows hold the baseline values, for outcomes without a baseline column.",
            )
    left, right = st.columns([3, 1])
    with left:
        _times_field(draft)
    with right:
        fields.unit("Unit", section, "visits", "Not stated", help="Results are given in this unit of time.")
    fields.remarks(draft.visit_notes())


def _labels_in_data(draft: Draft) -> list[str]:
    labels: set[str] = set()
    for outcome in draft.outcomes:
        rows = draft.rows(outcome)
        if rows and outcome.get("visit") and (visit := rows.column(outcome["visit"])):
            labels.update(visit.levels[: fields.MOST_VALUES])
    return sorted(labels, key=natural_key)


def _times_field(draft: Draft) -> None:
    section, scratch = draft.visits, draft.scratch(draft.visits)
    times, labels = section.get("times"), listed_labels(section.get("labels"))
    if times:
        scratch.update(text=", ".join(map(as_label, times)), times=list(times))
        if len(labels) == len(times) and list(times) == sorted(set(times)):
            scratch["time_of"] = scratch.get("time_of", {}) | dict(zip(labels, times, strict=True))
    elif parse_times(scratch.get("text", "")):
        scratch.pop("text")
    typed = widgets.text(
        "Visit times",
        scratch,
        "text",
        key="visits-times",
        on_change=lambda: _times_changed(draft),
        placeholder="For example 4, 12, 26",
        help="When each visit after baseline was planned. Follow-up is imputed from one to the next, and the "
        "last ends the analysis. A first time of 0 makes that visit the baseline.",
    )
    if typed and not times:
        st.error(f"{plain(typed)} is not a list of numbers, such as 4, 12, 26.")


def parse_times(text: str) -> list[float]:
    """The numbers in a typed list; none if any part is not a number. After a semicolon, 0,5 is a half."""
    text = text.replace(",", ".") if ";" in text else text
    try:
        times = [float(part) for part in re.split(r"[\s,;]+", text) if part]
    except ValueError:
        return []
    return [int(time) if time.is_integer() else time for time in times if all(map(math.isfinite, times))]


def _times_changed(draft: Draft) -> None:
    scratch = draft.scratch(draft.visits)
    times, old = parse_times(scratch.get("text", "")), scratch.get("times", [])
    if not times:
        draft.visits.pop("times", None)
        return
    labels = listed_labels(draft.visits.get("labels"))
    if times[0] == 0 and len(times) > 1 and draft.visits.get("baseline_label", "0") != "0":
        times = times[1:]  # the baseline visit's
    if len(times) == len(old) and len(labels) in (0, len(old)):
        _move_outcomes(draft, dict(zip(old, times, strict=True)))
    elif labels and len(times) != len(labels):
        _follow_times(draft, times)
    draft.visits["times"] = times
    _set_baseline_apart(draft)
    _drop_lost_visits(draft)


def _set_baseline_apart(draft: Draft) -> None:
    """The visit at time 0 is the baseline. If no label or column is chosen yet, the 0 waits for one."""
    if draft.visits.get("labels") or any(o.get("columns") or o.get("counts") for o in draft.outcomes):
        apart = with_baseline_apart(draft.settings)
        for section, keys in zip(
            (draft.visits, *draft.outcomes), (apart["visits"], *apart["outcomes"]), strict=True
        ):
            section.update(keys)


def _follow_times(draft: Draft, times: list[float]) -> None:
    """A time that is taken out, or put back, takes its visit with it, in whatever order it was typed."""
    known, labels = draft.scratch(draft.visits).get("time_of", {}), listed_labels(draft.visits["labels"])
    label_at = {known[label]: label for label in (*known, *labels) if label in known}
    if all(time in label_at for time in times):
        draft.visits["labels"] = [label_at[time] for time in sorted(set(times))]


def _labels_changed(draft: Draft) -> None:
    """A visit that is taken out, or put back, takes its time with it."""
    section, known = draft.visits, draft.scratch(draft.visits).get("time_of", {})
    if section["labels"] and all(label in known for label in section["labels"]):
        section["labels"].sort(key=known.__getitem__)
        section["times"] = [known[label] for label in section["labels"]]
        _drop_lost_visits(draft)


def _drop_lost_visits(draft: Draft) -> None:
    """An outcome's own visits are among the trial's. Those it loses return with the visit."""
    for outcome in draft.outcomes:
        scratch = draft.scratch(outcome)
        own = {*outcome.get("times", ()), *scratch.get("lost_times", ())}
        if own and not outcome.get("columns"):
            outcome["times"] = [time for time in draft.visits["times"] if time in own]
            scratch["lost_times"] = own - set(outcome["times"])


def _baseline_changed(draft: Draft) -> None:
    section = draft.visits
    if section.get("baseline_label") in section.get("labels", ()):
        section["labels"].remove(section["baseline_label"])
        _labels_changed(draft)


def _move_outcomes(draft: Draft, moved: dict[float, float]) -> None:
    """Outcomes that are measured at some visits only keep those visits when their times change."""
    for outcome in (*draft.outcomes, *draft.unticked):
        if outcome.get("times"):
            outcome["times"] = [moved.get(time, time) for time in outcome["times"]]
