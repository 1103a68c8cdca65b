"""The form that builds one scenario from assumptions. A draft reaches the analysis file only when saved."""

from itertools import count
from typing import Any

import streamlit as st

from mixedmi.imputation.assumptions import resolve, strategies_of
from mixedmi.imputation.outcome_types import ASSUMABLE
from mixedmi.messages import InputError
from mixedmi.messages.phrases import counted
from mixedmi.sensitivity import describe_assumption
from mixedmi.sensitivity.deltas import dropouts, scale_of
from mixedmi.sensitivity.descriptions import departs
from mixedmi.sensitivity.premises import Premises, named_sets
from mixedmi.spec.settings import Assumption, Scenario, Variation
from mixedmi.trial import Outcome, Trial, titles
from mixedmi.ui import widgets
from mixedmi.ui.escaping import plain, show_error
from mixedmi.ui.sensitivity.pickers import delta_input, event_picker
from mixedmi.ui.sensitivity.store import is_based_on, save, saved
from mixedmi.ui.sensitivity.variations import variation_forms
from mixedmi.ui.state import Workspace

_STRATEGY_HELP = (
    "**Missing at random**: like those who stayed in the same arm.  \n"
    "**Copy reference**: like reference subjects with the same history.  \n"
    "**Jump to reference**: the treatment's effect is lost at once (continuous outcomes).  \n"
    "**Copy increments**: the effect so far is kept, and no more is gained (continuous outcomes).  \n"
    "**Washout**: as baseline predicts in the reference arm, whatever came between.  \n"
    "**Return to baseline**: back to the mean at baseline (continuous outcomes).  \n"
    "**Retrieved dropouts**: like those seen after an intercurrent event.  \n"
    "**Donor subgroup**: like subjects of your choice, such as those who stopped for one reason."
)


def open_draft(
    work: Workspace, outcome: str, arms: tuple[str, ...], scenario: Scenario | None = None
) -> None:
    """Start a new scenario for this outcome, or edit a saved one."""
    assumptions = (scenario and scenario.assumptions) or (Assumption(outcome=outcome, arms=arms),)
    taken = {each.name for each in saved(work).scenarios}
    free = next(name for number in count(1) if (name := f"Scenario {number}") not in taken)
    draft: dict[str, Any] = {"name": scenario.name if scenario else free, "replaces": scenario, "parts": []}
    draft["events"] = {
        each.name: each.model_dump() for each in (scenario.intercurrent_events if scenario else ())
    }
    work.slot("sensitivity")["draft"] = draft
    for assumption in assumptions:
        _add_part(work, assumption)


def _add_part(work: Workspace, assumption: Assumption) -> None:
    slot = work.slot("sensitivity")
    slot["parts made"] = slot.get("parts made", 0) + 1
    part: dict[str, Any] = assumption.model_dump(mode="json") | {"key": f"part {slot['parts made']}"}
    part["first outcome"] = assumption.outcome
    for name in ("where", "donors"):
        (column, values), *others = part[name].items() or [(None, [])]
        part[name] = {"column": column, f"values of {column}": values, "others": dict(others)}
    slot["draft"]["parts"].append(part)


def show_builder(work: Workspace, trial: Trial) -> None:
    slot = work.slot("sensitivity")
    draft = slot["draft"]
    assumptions: list[Assumption | None] = []
    with st.container(border=True):
        name = widgets.text("Scenario name", draft, "name", key="scenario name", width=400)
        variations = variation_forms(trial, draft["events"])
        for part in draft["parts"]:
            with st.container(border=True):
                assumptions.append(_assumption_form(trial, draft, part, [a for a in assumptions if a]))
        st.caption(
            "Where several assumptions cover a subject, the first applies. Dropouts whom none covers, and "
            "missed visits before a later one, stay missing at random."
        )
        scenario = _checked(work, trial, name, assumptions, variations)
        with st.container(horizontal=True):
            st.button(
                "Save the scenario",
                type="primary",
                disabled=not scenario,
                on_click=_keep,
                args=(work, scenario),
            )
            further = Assumption(outcome=draft["parts"][-1]["outcome"], arms=draft["parts"][-1]["arms"])
            st.button("Add an assumption", icon=":material/add:", on_click=_add_part, args=(work, further))
            st.button("Discard", on_click=slot.pop, args=("draft", None))


def _assumption_form(
    trial: Trial, draft: dict[str, Any], part: dict[str, Any], earlier: list[Assumption]
) -> Assumption | None:
    """The assumption, or None while it is unfinished or makes no sense."""
    key, labels = part["key"], titles.outcomes(trial)
    with st.container(horizontal=True):
        name = widgets.select(
            "For outcome", part, "outcome", labels, format_func=labels.get, key=f"{key} outcome", width=250
        )
        arms = widgets.multiselect(
            "In arms", part, "arms", trial.arms, placeholder="All arms", key=f"{key} arms", width=250
        )
        where = _subgroup(
            trial,
            part["where"],
            f"{key} where",
            ("Only by dropout reason", "Reasons"),
            "Optional. Any column with one value for each subject, such as the reason for leaving.",
        )
        event = event_picker(trial, part, f"{key} event", "Any dropout")
    outcome = trial.outcome(name)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        keys = _departure(trial, outcome, part) | {"event": event}
    with st.container(horizontal=True, vertical_alignment="center"):
        assumption = None
        if where is None or keys["donors"] is None:
            st.caption("Choose a column and one or more of its values.", width="stretch")
        else:
            assumption = _explained(trial, Assumption(outcome=name, arms=arms, where=where, **keys), earlier)
        if len(draft["parts"]) > 1:
            st.button("Remove", key=f"{key} remove", on_click=draft["parts"].remove, args=(part,))
    return assumption


def _departure(trial: Trial, outcome: Outcome, part: dict[str, Any]) -> dict[str, Any]:
    key = part["key"]
    strategy = widgets.select(
        "After dropout",
        part,
        "strategy",
        strategies_of(trial, outcome),
        format_func=titles.STRATEGIES.get,
        help=_STRATEGY_HELP,
        key=f"{key} strategy",
        width=250,
    )
    keys: dict[str, Any] = {"strategy": strategy, "donors": {}}
    if strategy == "donors":
        tip = "The models are fitted on these subjects alone."
        labels = ("Donors by column", "Donors' values")
        keys["donors"] = _subgroup(trial, part["donors"], f"{key} donors", labels, tip) or None
    if ASSUMABLE[outcome.type].delta is None:
        return keys
    scale = scale_of(trial, outcome)
    default = part["delta"] if part["first outcome"] == outcome.name else 0.0
    label = f"Delta: {scale.what} {scale.verb} by"
    keys["delta"] = delta_input(label, scale, part, f"{key} {outcome.name}", default)
    if ASSUMABLE[outcome.type].delta_afterwards and keys["delta"]:
        keys["delta_carries"] = widgets.checkbox(
            "Feeds later visits",
            part,
            "delta_carries",
            key=f"{key} carries",
            help="Each shifted value then helps to predict later values and other outcomes, so the shift "
            "builds up. Otherwise it is added once the imputation is finished.",
        )
    return keys


def _subgroup(
    trial: Trial, store: dict[str, Any], key: str, labels: tuple[str, str], tip: str
) -> dict[str, list[str]] | None:
    """A `where`, or None if a column is chosen and its values are not."""
    columns = trial.attributes.columns
    more = {"help": tip, "key": key, "placeholder": "Choose a column", "width": 220}
    column = widgets.select(labels[0], store, "column", columns, optional=True, **more)
    if column is None:
        return {}
    values = widgets.multiselect(
        labels[1],
        store,
        f"values of {column}",
        sorted(trial.attributes[column].fillna("").unique()),
        format_func=lambda value: value or "(blank)",
        key=f"{key} {column}",
        width=220,
    )
    return {column: values} | store["others"] if values else None


def _explained(trial: Trial, assumption: Assumption, earlier: list[Assumption]) -> Assumption | None:
    try:
        departures = resolve(trial, [*earlier, assumption])
    except InputError as error:
        show_error(error)
        return None
    outcome, sentence = trial.outcome(assumption.outcome), describe_assumption(trial, assumption)
    covered = int((departures[trial.outcomes.index(outcome)][-1].subjects & dropouts(trial, outcome)).sum())
    st.markdown(plain(f"{sentence} This covers {counted(covered, 'dropout')}."), width="stretch")
    return assumption


def _checked(
    work: Workspace,
    trial: Trial,
    name: str,
    parts: list[Assumption | None],
    variations: tuple[Variation, ...],
) -> Scenario | None:
    assumptions = tuple(assumption for assumption in parts if assumption)
    if len(assumptions) < len(parts):
        return None
    if not name.strip() or not (departs(assumptions) or variations):
        st.caption("To save it, give a name, and a delta or a strategy other than missing at random.")
        return None
    scenario, replaces = (
        Scenario(
            name=name, assumptions=assumptions if departs(assumptions) else (), intercurrent_events=variations
        ),
        work.slot("sensitivity")["draft"]["replaces"],
    )
    try:
        named_sets(trial, [*(each for each in saved(work).scenarios if each != replaces), scenario])
        Premises.of(trial, scenario).applied(trial)
    except InputError as error:
        show_error(error)
        return None
    return scenario


def _keep(work: Workspace, scenario: Scenario) -> None:
    old, settings = work.slot("sensitivity").pop("draft")["replaces"], saved(work)
    if old not in settings.scenarios:
        save(work, scenarios=[*settings.scenarios, scenario])
        return
    save(
        work,
        scenarios=[scenario if each == old else each for each in settings.scenarios],
        tipping_points=[
            each.model_copy(update={"base": scenario.name}) if is_based_on(each, old) else each
            for each in settings.tipping_points
        ],
    )
