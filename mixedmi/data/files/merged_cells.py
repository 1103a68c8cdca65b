"""Values that a sheet shows once for several rows."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from mixedmi.data.files.header import Merged
from mixedmi.messages import Note
from mixedmi.messages.phrases import listed, quoted

_FEWEST_BLOCKS = 4


def filled_down(
    columns: list[pa.Array], merged: Sequence[Merged], names: list[str], start: int, notes: list[Note]
) -> list[pa.Array]:
    """From row `start` on, each row of a merged cell gets its value. A value is never copied sideways."""
    sources: dict[int, np.ndarray] = {}
    for top, left, bottom, _ in merged:
        if start <= top < min(bottom, len(columns[0])) and left < len(columns):
            if left not in sources:
                sources[left] = np.arange(len(columns[left]))
            sources[left][top : bottom + 1] = top
    if sources:
        where = listed(names[position] for position in sorted(sources))
        notes.append(Note("info", f"Merged cells in {where} gave their value to each of their rows."))
    return [column.take(sources[at]) if at in sources else column for at, column in enumerate(columns)]


def with_ids_filled_down(frame: pd.DataFrame, notes: list[Note]) -> pd.DataFrame:
    """Fill in a first column that names each subject on the first of its rows only, as saved merged cells do.

    Another column must show the same blocks: it starts each with one value, as a visit does with baseline.
    """
    given = frame.iloc[:, 0].notna().to_numpy()
    if not _FEWEST_BLOCKS <= given.sum() <= 0.7 * len(given) or not given[0]:
        return frame
    if not frame.iloc[given, 0].is_unique:
        return frame
    for position in range(1, frame.shape[1]):
        codes = pd.factorize(frame.iloc[:, position])[0]
        if codes.min() >= 0 and (codes[~given] != 0).all() and (codes[given] == 0).mean() >= 0.8:
            text = (
                f"Column {quoted(frame.columns[0])} is given once for each block of rows, so its blanks were "
                "filled from above."
            )
            notes.append(Note("warning", text, details="Check that the rows were not sorted after that."))
            frame.isetitem(0, frame.iloc[:, 0].to_numpy()[given][np.cumsum(given) - 1])
            break
    return frame
