"""The form for an outcome that is measured at visits."""

import streamlit as st

from mixedmi.data.guess.column import Column, stacked
from mixedmi.data.guess.levels import level_order
from mixedmi.messages.label_keys import as_label
from mixedmi.messages.phrases import series
from mixedmi.spec import MAX_LEVELS
from mixedmi.ui import widgets
from mixedmi.ui.forms import fields
from mixedmi.ui.forms.edited_mapping import Draft, Settings, listed_labels

LAYOUTS = {
    "visit": "A row for each visit",
    "time": "Rows at actual times",
    "columns": "A column for each visit",
}
_WHEN = {
    "visit": ("Visit", "The column that names each row's visit."),
    "time": ("Time or date", "The row nearest each visit's time is taken, from a window around it."),
}
_LEVELS = {
    "binary": ("Levels, the response second", "Proportions and odds are those of the second."),
    "ordinal": ("Levels, lowest first", "An odds ratio above 1 means a shift towards the later levels."),
    "nominal": ("Levels", "Their order affects only how results are shown."),
}
_CHANGE = {True: "Yes: the values are changes", False: "No: they are on the baseline's scale"}
MODELS = {
    "continuous": (
        {"default": "Linear model", "normal": "Always normal", "matching": "Predictive mean matching"},
        "The linear model is normal unless the measure is skewed or presses on a bound. Matching borrows the "
        "observed value of a subject with a similar prediction, so only values that occur are imputed.",
    ),
    "ordinal": (
        {"default": "Proportional odds", "normal": "Normal, then categorise"},
        "The normal model treats the levels as equally spaced scores, which suits long scales.",
    ),
}


def layout_of(draft: Draft, outcome: Settings) -> str:
    return next((key for key in LAYOUTS if outcome.get(key)), draft.scratch(outcome).get("layout", "visit"))


def measure_keys(kind: str, layout: str) -> set[str]:
    """The keys that an outcome of this type and layout may have."""
    keys = {layout, "baseline", "times"} | (set() if layout == "columns" else {"value", "baseline_flag"})
    keys |= {"unit"} if layout == "time" else set()
    return keys | ({"log", "minimum", "maximum", "change"} if kind == "continuous" else {"levels"})


def measure_needs(draft: Draft, outcome: Settings) -> list[str]:
    layout = layout_of(draft, outcome)
    needs = {"visit": "the visit column", "time": "the time column", "columns": "a column for each visit"}
    wanted = {layout: needs[layout]} | ({} if layout == "columns" else {"value": "the value column"})
    return [words for key, words in wanted.items() if not outcome.get(key)]


def measure_summary(outcome: Settings) -> list[str]:
    parts = []
    if outcome.get("columns"):
        parts.append(series(outcome["columns"]))
    elif outcome.get("value"):
        when = f" by {outcome['visit']}" if outcome.get("visit") else ""
        if outcome.get("time"):
            when = f" nearest each visit by {fields.in_unit(outcome, 'time')}"
        parts.append(outcome["value"] + when)
    if outcome.get("baseline"):
        parts.append(f"baseline {outcome['baseline']}")
    if outcome.get("baseline_flag"):
        parts.append(f"baseline where {outcome['baseline_flag']} is Y")
    if levels := listed_labels(outcome.get("levels")):
        order = {"binary": f"response {levels[-1]}", "ordinal": " < ".join(levels)}
        parts.append(order.get(outcome["type"], ", ".join(levels)))
    return parts + _model_summary(outcome)


def _model_summary(outcome: Settings) -> list[str]:
    flags = {"change": "a change from baseline", "log": "log scale"}
    parts = [words for key, words in flags.items() if outcome.get(key)]
    bounds = {"minimum": "at least", "maximum": "at most"}
    parts += [f"{words} {outcome[key]:g}" for key, words in bounds.items() if outcome.get(key) is not None]
    models = MODELS[outcome["type"]][0] if outcome["type"] in MODELS else {}
    return parts + [name.lower() for key, name in models.items() if key == outcome.get("model") != "default"]


def measure_fields(draft: Draft, outcome: Settings, key: str) -> None:
    rows, layout = draft.rows(outcome), layout_of(draft, outcome)
    chosen = {"layout": layout}

    def change_layout() -> None:
        draft.scratch(outcome)["layout"] = chosen["layout"]
        draft.keep_only(outcome, measure_keys(outcome["type"], chosen["layout"]))

    def values_changed() -> None:
        draft.name_after(outcome, outcome.get("value") or next(iter(outcome.get("columns", ())), None))
        fill_levels(draft, outcome)

    draft.remember_source(outcome, outcome.get("value") or next(iter(outcome.get("columns", ())), None))
    widgets.segments(
        "Layout",
        chosen,
        "layout",
        LAYOUTS,
        key=f"{key}-layout",
        format_func=LAYOUTS.get,
        on_change=change_layout,
        help="How the table holds it: long with a column of visit names, long with the day or date of each "
        "measurement, or wide.",
    )
    cells = st.columns([2, 1] if layout == "columns" else 3)
    if layout == "columns":
        with cells[0]:
            tip = "One for each visit after baseline, in order."
            fields.columns(
                "Visit columns",
                outcome,
                "columns",
                rows,
                key=f"{key}-columns",
                on_change=values_changed,
                help=tip,
            )
    else:
        with cells[0]:
            fields.column("Value", outcome, "value", rows, key=f"{key}-value", on_change=values_changed)
        with cells[1]:
            label, tip = _WHEN[layout]
            fields.column(label, outcome, layout, rows, key=f"{key}-{layout}", help=tip)
    with cells[-1]:
        fields.column(
            "Baseline column",
            outcome,
            "baseline",
            rows,
            key=f"{key}-baseline",
            on_change=lambda: outcome.pop("baseline_flag", None),
            placeholder="None" if layout == "columns" else "The baseline row, if any",
            help="The value before treatment. It enters the imputation models, the ANCOVA and the MMRM.",
        )
    if layout != "columns" and (outcome.get("baseline_flag") or (rows and rows.column("ABLFL"))):
        fields.column(
            "Baseline rows are flagged in",
            outcome,
            "baseline_flag",
            rows,
            key=f"{key}-baseline-flag",
            on_change=lambda: outcome.pop("baseline", None),
            placeholder="No column",
            help="A column that holds Y on each subject's baseline row, whatever its visit.",
        )
    if outcome["type"] == "continuous":
        _scale_fields(outcome, key)
    else:
        _level_field(draft, outcome, key)
    _model_and_visits(draft, outcome, key)


def _values(draft: Draft, outcome: Settings) -> Column | None:
    rows = draft.rows(outcome)
    names = outcome.get("columns") or listed_labels(outcome.get("value"))
    columns = list(filter(None, map(rows.column, names))) if rows else []
    return stacked(columns) if columns else None


def fill_levels(draft: Draft, outcome: Settings) -> None:
    """Give a categorical outcome the levels in its data, unless those that it has cover them."""
    values = _values(draft, outcome)
    if outcome["type"] == "continuous" or values is None:
        return
    if values.distinct > MAX_LEVELS:
        outcome.pop("levels", None)
    elif not set(values.levels) <= set(listed_labels(outcome.get("levels"))):
        outcome["levels"] = list(level_order(values) or values.levels)


def _level_field(draft: Draft, outcome: Settings, key: str) -> None:
    values = _values(draft, outcome)
    label, tip = _LEVELS[outcome["type"]]
    found = values.levels[:MAX_LEVELS] if values else ()
    fields.several(
        label,
        outcome,
        "levels",
        found,
        key=f"{key}-levels",
        accept_new_options=True,
        placeholder="As in the data",
        help=f"{tip} To change the order, clear the list and pick them again. Type to add one that is not in "
        "the data.",
    )


def _scale_fields(outcome: Settings, key: str) -> None:
    widgets.select(
        "Change from baseline",
        outcome,
        "change",
        _CHANGE,
        optional=True,
        key=f"{key}-change",
        format_func=_CHANGE.get,
        placeholder="Judged from the names and values",
        help="The baseline of a change is adjusted for, but is not the outcome's value at time 0.",
    )
    cells = st.columns(3, vertical_alignment="bottom")
    for cell, name, label in zip(
        cells, ("minimum", "maximum"), ("Lowest possible", "Highest possible"), strict=False
    ):
        with cell:
            tip = "Imputed values are kept within this bound."
            widgets.number(
                label, outcome, name, key=f"{key}-{name}", format="%g", placeholder="No bound", help=tip
            )
    with cells[2]:
        tip = "For positive, skewed values such as many laboratory tests. Results stay on the original scale."
        widgets.checkbox("Impute on the log scale", outcome, "log", key=f"{key}-log", help=tip)


def _model_and_visits(draft: Draft, outcome: Settings, key: str) -> None:
    cells = iter(st.columns(3))
    if outcome["type"] in MODELS:
        names, tip = MODELS[outcome["type"]]
        with next(cells):
            widgets.select(
                "Model",
                outcome,
                "model",
                names,
                key=f"{key}-model",
                format_func=names.get,
                help=tip,
            )
    with next(cells):
        shown = {"times": outcome.get("times", [])}
        fields.several(
            "Measured only at",
            shown,
            "times",
            map(as_label, draft.visits.get("times", ())),
            key=f"{key}-times",
            on_change=lambda: outcome.update(times=sorted(map(float, shown["times"]))),
            placeholder="Every visit",
            help="The times of the visits at which it was planned. It is imputed only at those.",
        )
    if layout_of(draft, outcome) == "time":
        with next(cells):
            fields.unit("Unit of the times", outcome, key, help="Dates need no unit.")
