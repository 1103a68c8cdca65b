"""Conventions of CDISC ADaM tables that bear on an outcome."""

import re

import numpy as np

from mixedmi.data.assembly.findings import Findings
from mixedmi.data.assembly.roster import Roster
from mixedmi.data.assembly.rows import Rows
from mixedmi.data.values.categorical import key_of
from mixedmi.messages import InputError, Rank
from mixedmi.messages.phrases import counted, listed, quoted
from mixedmi.spec import OutcomeSpec, TimeToEventSpec, VisitOutcomeSpec

_LATER_ROWS_ONLY = re.compile(r"anl\d\dfl|dtype")  # a baseline may be unflagged, or an average
_PARAMETER_VALUES = {
    "aval": "",
    "avalc": "",
    "chg": ", change from baseline",
    "pchg": ", % change from baseline",
}


def outcome_label(rows: Rows, spec: OutcomeSpec) -> str:
    """The label asked for, else the file's, else the outcome's name."""
    if spec.label:
        return spec.label
    column = _value_column(spec)
    if key_of(column) in _PARAMETER_VALUES:  # whose own label is only "Analysis Value"
        parameters = rows.categories("PARAM").levels if rows.find("PARAM") else ()
        return parameters[0] + _PARAMETER_VALUES[key_of(column)] if len(parameters) == 1 else spec.name
    own = rows.table.labels.get(rows.find(column) or "") if isinstance(spec, VisitOutcomeSpec) else None
    return own or spec.name


def check_selection(rows: Rows, spec: OutcomeSpec, findings: Findings) -> None:
    """Warn of rows that an analysis of observed data would have filtered out."""
    filtered = {key_of(column) for column in spec.where}
    if (
        key_of(_value_column(spec)) in _PARAMETER_VALUES
        and rows.find("PARAMCD")
        and "paramcd" not in filtered
    ):
        parameters = rows.categories("PARAMCD").levels
        if len(parameters) > 1:
            findings.error(
                f"Its rows mix the parameters {listed(parameters)}. Filter on 'PARAMCD' (`where`)."
            )
    if isinstance(spec, VisitOutcomeSpec) and rows.find("DTYPE") and "dtype" not in filtered:
        derived = ~rows.categories("DTYPE").among([""])
        if derived.any():
            findings.warn(
                f"Column 'DTYPE' marks {counted(derived.sum(), 'row')} as derived, yet they were used as "
                "observed.",
                f"{rows.cited(derived)} To impute them instead, keep only the rows where it is blank "
                "(`where`).",
                rank=Rank.HIGH,
                fix=findings.fix("Impute them instead", where={rows.find("DTYPE"): [""]}),
            )


def flagged_baselines(rows: Rows, spec: VisitOutcomeSpec, roster: Roster) -> Rows:
    """The outcome's rows that `baseline_flag` marks, whatever their visit, analysis flags and DTYPE."""
    assert spec.baseline_flag is not None
    if spec.baseline is not None or spec.value is None:
        raise InputError(
            "`baseline_flag` marks rows of a long table in place of a `baseline` column. Keep one of them."
        )
    flagged = _marked(rows, spec, spec.baseline_flag)
    if not len(flagged):
        raise InputError(
            f"Column {quoted(spec.baseline_flag)} holds Y on none of its rows. "
            "Name the column that marks the baseline rows (`baseline_flag`), or leave that out."
        )
    return roster.locate(flagged, Findings())


def check_baselines_kept(
    rows: Rows, spec: VisitOutcomeSpec, lacking: np.ndarray, roster: Roster, findings: Findings
) -> None:
    """Warn if ABLFL marks a row for any of the (subjects,) who are `lacking` a baseline."""
    if spec.value is None or spec.baseline or spec.baseline_flag or not rows.find("ABLFL"):
        return
    flagged = roster.locate(_marked(rows, spec, "ABLFL"), Findings())
    if (lost := lacking[flagged.subject] & ~flagged.categories(spec.value).among([""])).any():
        findings.warn(
            f"The filter or the baseline visit leaves out {counted(lost.sum(), 'row')} that 'ABLFL' marks as "
            "baseline.",
            f"{flagged.cited(lost)} To use them, name that column as the baseline's flag (`baseline_flag`).",
            rank=Rank.of_share(lost.sum(), roster.size),
            fix=findings.fix("Use them as baseline", baseline_flag=rows.find("ABLFL")),
        )


def _marked(rows: Rows, spec: VisitOutcomeSpec, flag: str) -> Rows:
    where = {name: held for name, held in spec.where.items() if not _LATER_ROWS_ONLY.fullmatch(key_of(name))}
    own = Rows.of({rows.name: rows.table}, rows.name).matching(where, Findings())
    return own.keep(own.categories(flag).among(["Y"]))


def _value_column(spec: OutcomeSpec) -> str:
    if isinstance(spec, VisitOutcomeSpec):
        return spec.columns[0] if len(spec.columns) == 1 else spec.value or ""
    return spec.time_columns[0] if isinstance(spec, TimeToEventSpec) else ""
