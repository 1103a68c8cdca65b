"""Whether an outcome is a change from baseline, whose baseline column is then on another scale."""

import numpy as np

from mixedmi.data.assembly.findings import Findings
from mixedmi.data.assembly.rows import Rows
from mixedmi.data.name_hints import CHANGE_WORDS, words
from mixedmi.messages import Rank
from mixedmi.messages.phrases import quoted
from mixedmi.spec import VisitOutcomeSpec

_SHARE_PAST_ZERO = 0.05


def is_change(values: np.ndarray, rows: Rows, spec: VisitOutcomeSpec, findings: Findings) -> bool:
    """For (subjects, 1 + visits) values: as the analysis file says, else as the names or the values do."""
    if spec.change is not None:
        return spec.change
    baseline = values[~np.isnan(values[:, 0]), 0]
    if spec.type != "continuous" or spec.baseline is None or not len(baseline):
        return False
    later, column = values[:, 1:], quoted(spec.baseline)
    if _named_as_change(rows, spec) or _straddles_zero(baseline, later):
        findings.inform(
            "It was taken as a change from baseline.",
            f"So {column} is adjusted for but is not its value at time 0. If it is not a change, say so "
            "(`change`).",
            rank=Rank.HIGH,
            fix=findings.fix("It is not a change", change=False),
        )
        return True
    low, high = np.nanquantile(later, [0.025, 0.975])
    if not low <= np.median(baseline) <= high:
        findings.warn(
            f"Its baseline {column} lies far from its later values, yet was taken as its value at time 0.",
            "Say whether it is a change from baseline (`change`).",
            fix=findings.fix("It is a change from baseline", change=True),
        )
    return False


def _named_as_change(rows: Rows, spec: VisitOutcomeSpec) -> bool:
    """A baseline named likewise ("weight_change_0") is the same quantity, measured at time 0."""

    def says_change(*texts: str | None) -> bool:
        return not CHANGE_WORDS.isdisjoint(words(" ".join(filter(None, texts))))

    columns = spec.columns or [spec.value or ""]
    labelled = all(says_change(name, rows.table.labels.get(rows.find(name) or "")) for name in columns)
    return (labelled or says_change(spec.name, spec.label)) and not says_change(spec.baseline)


def _straddles_zero(baseline: np.ndarray, later: np.ndarray) -> bool:
    """Every baseline is on one side of zero, while the next values cross it and centre nearer to it.

    Values that only fall far, as a viral load can, do not cross zero.
    """
    seen = ~np.isnan(later)
    following = later[:, seen.any(axis=0).argmax()]
    following, centre = following[~np.isnan(following)], np.median(baseline)
    side = np.sign(centre)
    return bool(
        (side * baseline >= 0).all()
        and (side * following < 0).mean() >= _SHARE_PAST_ZERO
        and side * np.median(following) < abs(centre) / 2
    )
