"""What to check the mapping against: each column's use, the data itself, and one subject's timeline."""

from functools import partial

import pandas as pd
import streamlit as st

from mixedmi.data.guess.account import NOT_USED, column_uses, used_nowhere
from mixedmi.data.timeline import timeline
from mixedmi.messages.label_keys import as_label
from mixedmi.messages.phrases import series
from mixedmi.trial import titles
from mixedmi.ui import widgets
from mixedmi.ui.display import show_table
from mixedmi.ui.escaping import plain
from mixedmi.ui.forms.edited_mapping import Draft
from mixedmi.ui.forms.tables import PREVIEW_COLUMNS, preview

MOST_SUBJECTS = 2000  # in the list to choose from


def evidence(draft: Draft) -> None:
    uses = column_uses(draft.settings, draft.work.tables)
    unused = used_nowhere(uses)
    with st.container(gap="xxsmall"):
        st.caption(plain(f"Not used: {series(unused, shown=12)}." if unused else "Every column is used."))
        widgets.fold("Columns and data", "evidence-columns", partial(_columns, draft, uses), type="compact")
        if draft.work.mapped:
            widgets.fold(
                "One subject's timeline", "evidence-subject", partial(_subject, draft), type="compact"
            )


def _columns(draft: Draft, uses: dict[str, dict[str, str]]) -> None:
    name = next(iter(uses))
    if len(uses) > 1:
        name = widgets.select(
            "Table to look at", draft.work.slot("evidence"), "table", uses, key="evidence-table"
        )
    preview(name, draft.work.tables[name])
    rows = sorted(uses[name].items(), key=lambda pair: pair[1] == NOT_USED)[:PREVIEW_COLUMNS]
    show_table(pd.DataFrame(rows, columns=["Column", "Used as"]))


def _subject(draft: Draft) -> None:
    trial = draft.work.trial()
    ids = [" / ".join(map(as_label, row)) for row in trial.ids.head(MOST_SUBJECTS).itertuples(index=False)]
    label = "Subject" if trial.spec.subjects.id else "Subject on row"
    subject = ids.index(widgets.select(label, draft.work.slot("evidence"), "subject", ids, key="evidence-id"))
    if len(trial.arms) > 1:
        st.caption(plain(f"Arm: {titles.arm(trial, trial.arms[trial.arm[subject]])}"))
    show_table(timeline(trial, subject))
