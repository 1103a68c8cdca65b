"""The labels that Stata and SPSS give to a column's numbers."""

import re
from typing import Any

import numpy as np
import pandas as pd

from mixedmi.data.values import kind
from mixedmi.data.values.categorical import text_of
from mixedmi.data.values.missing import is_kept
from mixedmi.messages import Note, Rank
from mixedmi.messages.phrases import counted, quoted, series
from mixedmi.spec import Reading

# The whole label, but for a number in front and a reason behind: "Missing teeth" is a finding.
_LABEL = r"[-\d\W]*(?:{})\s*(?:[-:,;/(.].*)?"
_SAYS_MISSING = re.compile(
    _LABEL.format(
        r"(?:system[- ])?missing(?: (?:data|value|visit|information))?|missed visit|n/a|blank"
        r"|no (?:answer|data|information)"
        r"|not (?:done|assessed|measured|recorded|collected|available|answered|asked|performed|obtained)"
        r"|fehlend|keine angabe|manquante?|perdido|mancante|ontbrekend"
    ),
    re.IGNORECASE,
)
# These can be true categories, such as a reason for leaving, so their number must be a code for missing too.
_MAY_SAY_MISSING = re.compile(
    _LABEL.format(
        r"na|nd|dk|unk|unknown|refused|refusal|declined|skipped|(?:don['’]?t|do not|doesn['’]?t) know"
        r"|not (?:known|applicable|evaluable|reported|stated|specified)|prefer not to (?:say|answer)"
    ),
    re.IGNORECASE,
)
_CODE = re.compile(r"-\d+|[789]|9+[5-9]|7{2,}|8{2,}")


def with_value_labels(
    column: pd.Series, labels: dict[Any, str], reading: Reading, notes: list[Note]
) -> tuple[pd.Series, dict[str, float]]:
    """The column, as ordered labels if every value has its own; and then the number behind each label.

    A number whose label says that it is missing becomes blank, whether or not the file declares it so.
    """
    if column.dtype.kind not in "iuf":
        return column, {}
    numeric = sorted(code for code in labels if isinstance(code, int | float) and np.isfinite(code))
    named = {float(code): text_of(labels[code]) for code in numeric}
    if not is_kept(column.name, reading):
        column, named = _without_missing(column, named, notes)
    if not column.dropna().isin(named).all():
        _note_labelled_outliers(column, named, notes)
        return column, {}
    if not named or not all(named.values()) or len(set(named.values())) < len(named):
        return column, {}
    column = column.map(named).astype(pd.CategoricalDtype(list(named.values()), ordered=True))
    return column, {} if kind(column) == "number" else {label: code for code, label in named.items()}


def _without_missing(
    column: pd.Series, named: dict[float, str], notes: list[Note]
) -> tuple[pd.Series, dict[float, str]]:
    doubtful = [code for code, label in named.items() if _MAY_SAY_MISSING.fullmatch(label)]
    missing = [code for code, label in named.items() if _SAYS_MISSING.fullmatch(label)]
    others = np.setdiff1d([*column.dropna().unique(), *named], doubtful + missing)
    is_measure = not np.isin(others, list(named)).all()
    missing += [code for code in doubtful if is_measure or _stands_apart(code, others)]
    if (blank := column.isin(missing)).any():
        line = f"In column {quoted(column.name)}, {_tally(column[blank], named)} was taken as missing"
        remedy = "To keep it, list the column in the table's reading options (`never_missing`)."
        notes.append(Note("warning", f"{line} because of its label.", details=remedy))
        column = column.mask(blank)
    return column, {code: label for code, label in named.items() if code not in missing}


def _note_labelled_outliers(column: pd.Series, named: dict[float, str], notes: list[Note]) -> None:
    """Among measurements, a labelled 999 or -1 is a code for something else, in whatever language."""
    measured = column[~column.isin(named)].dropna().to_numpy()
    if (apart := column.isin([code for code in named if _stands_apart(code, measured)])).any():
        line = f"In column {quoted(column.name)}, {_tally(column[apart], named)} was kept as a number."
        remedy = "If it means a missing value, list it in the table's reading options (`missing`)."
        notes.append(Note("warning", line, details=remedy, rank=Rank.HIGH))


def _stands_apart(code: float, others: np.ndarray) -> bool:
    """Whether it is a number such as 9, 99 or -1 that does not continue the run of the others."""
    if not _CODE.fullmatch(text_of(code)) or not len(others):
        return False
    return code > others.max() + 1 or code < min(others.min() - 1, 0) or code < 0 <= others.min()


def _tally(values: pd.Series, named: dict[float, str]) -> str:
    counts = values.value_counts().sort_index()
    return series(
        [f"{code:g} ({quoted(named[code])}, {counted(rows, 'row')})" for code, rows in counts.items()]
    )
