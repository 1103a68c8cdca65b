"""Conventions of CDISC ADaM tables that bear on an outcome."""

from mixedmi.data.assembly.findings import Findings
from mixedmi.data.assembly.rows import Rows
from mixedmi.data.values.categorical import key_of
from mixedmi.messages.phrases import listed
from mixedmi.spec import OutcomeSpec, TimeToEventSpec, VisitOutcomeSpec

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
                f"Column 'DTYPE' marks {rows.named(derived)} as derived, not observed, yet they were used as "
                "observed. To impute them instead, keep only the rows where it is blank (`where`)."
            )


def _value_column(spec: OutcomeSpec) -> str:
    if isinstance(spec, VisitOutcomeSpec):
        return spec.columns[0] if len(spec.columns) == 1 else spec.value or ""
    return spec.time if isinstance(spec, TimeToEventSpec) else ""
