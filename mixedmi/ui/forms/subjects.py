"""The form for the subjects: id, arm, covariates, population, follow-up and discontinuation."""

import streamlit as st

from mixedmi.messages import Note
from mixedmi.ui import widgets
from mixedmi.ui.forms import fields
from mixedmi.ui.forms.edited_mapping import Draft, follow_covariates, listed_labels, propose


def subject_form(draft: Draft) -> None:
    section, rows = draft.subjects, draft.rows(draft.subjects)
    st.subheader("Subjects", anchor=False)
    cells = st.columns(2) + st.columns(2)
    with cells[0]:
        fields.columns(
            "Subject id",
            section,
            "id",
            rows,
            key="subjects-id",
            on_change=lambda: _id_changed(draft),
            placeholder="One subject a row",
            help="The column that identifies a subject in every table; with the site, if ids repeat.",
        )
    with cells[2]:
        arm = fields.column(
            "Arm",
            section,
            "arm",
            rows,
            key="subjects-arm",
            on_change=lambda: section.pop("reference", None),
            placeholder="A single arm",
            help="The treatment that each subject was assigned to.",
        )
    with cells[3]:
        arms = [*(arm.levels[: fields.MOST_VALUES] if arm else ()), *listed_labels(section.get("reference"))]
        widgets.select(
            "Reference arm",
            section,
            "reference",
            dict.fromkeys(arms),
            optional=True,
            key="subjects-reference",
            disabled=not arms,
            placeholder="Choose an arm",
            help="The other arms are compared with this one.",
        )
    covariates = listed_labels(section.get("covariates"))
    with cells[1]:
        fields.columns(
            "Covariates",
            section,
            "covariates",
            rows,
            key="subjects-covariates",
            on_change=lambda: _covariates_changed(draft, covariates),
            placeholder="None",
            help="Known at baseline, one value a subject. They enter the imputation models and the "
            "adjusted analyses. An outcome's own baseline goes with that outcome, not here.",
        )
    fields.remarks([*draft.subject_notes(), *_summary(draft)])
    widgets.fold(
        "Population, follow-up and stopping treatment",
        "subjects-further",
        lambda: _further_fields(draft),
        opened=draft.scratch(section).setdefault("open", rows is None),
        type="compact",
    )


def _id_changed(draft: Draft) -> None:
    """With the id known, tables in which nothing was recognised may make sense after all."""
    if draft.subjects["id"] and not draft.outcomes and not draft.unticked:
        propose(draft.work, draft.subjects["id"])


def _covariates_changed(draft: Draft, before: list[str]) -> None:
    follow_covariates(draft.settings, before)
    section = draft.subjects
    section["categorical"] = [
        name for name in section.get("categorical", ()) if name in section["covariates"]
    ]


def _further_fields(draft: Draft) -> None:
    section, rows = draft.subjects, draft.rows(draft.subjects)
    fields.table(draft, section, "subjects", help="The table that lists every subject, with their arm.")
    fields.row_filter(
        "Population: filter on", draft, section, "subjects", "Only the subjects who pass are analysed."
    )
    left, right = st.columns(2)
    with left:
        fields.column(
            "End of follow-up",
            section,
            "follow_up",
            rows,
            key="subjects-follow_up",
            placeholder="Each event outcome's last time",
            help="The time or date up to which events were watched for. A table that lists only events "
            "needs it.",
        )
        fields.column(
            "Origin date",
            section,
            "origin",
            rows,
            key="subjects-origin",
            placeholder="No dates are used",
            help="Times that are given as dates count from this one, such as the date of randomisation.",
        )
    with right:
        fields.column(
            "Cut-off",
            section,
            "cutoff",
            rows,
            key="subjects-cutoff",
            placeholder="The last visit",
            help="Each subject's planned end of follow-up, as a time or date. No event is imputed past it.",
        )
        fields.column(
            "Treatment stopped at",
            section,
            "discontinuation",
            rows,
            key="subjects-discontinuation",
            placeholder="Use all the data",
            help="The hypothetical strategy: whatever was observed after this time or date is set aside "
            "and imputed. A blank means that the subject never stopped.",
        )
        fields.unit("Unit of these times", section, "subjects", help="Dates need no unit.")
    fields.several(
        "Covariates whose numbers are categories",
        section,
        "categorical",
        section.get("covariates", ()),
        key="subjects-categorical",
        placeholder="None",
        help="Codes such as site numbers. Covariates that hold text are always categories.",
    )


def _summary(draft: Draft) -> list[Note]:
    """The settings that are folded away, so that none acts unseen."""
    section = draft.subjects
    unit = f" ({section['unit']})" if section.get("unit") else ""
    sentences = {
        "table": "From table {}." if len(draft.work.tables) > 1 else "",
        "follow_up": "Follow-up ends at {}" + unit + ".",
        "cutoff": "No event is imputed past {}.",
        "origin": "Dates count from {}.",
        "discontinuation": "Data after {} is set aside and imputed.",
    }
    parts = [text.format(section[key]) for key, text in sentences.items() if text and section.get(key)]
    if population := fields.filter_text(section):
        parts.append(f"Population: {population}.")
    return [Note("info", " ".join(parts))] if parts else []
