"""The imputed subjects, visits and events as data frames, a few imputations at a time."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import count
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from mixedmi.messages.label_keys import as_label
from mixedmi.output.exports import columns
from mixedmi.output.exports.choices import Layout, Tool
from mixedmi.output.exports.columns import Column
from mixedmi.output.exports.names import sas_name
from mixedmi.trial import TimeToEvent
from mixedmi.trial.datasets import DataSets, OutcomeData, RecurrentData

if TYPE_CHECKING:
    from mixedmi.imputation import Imputed

ROWS_AT_A_TIME = 250_000
NUMBER_COLUMN: dict[Tool, str] = {"any": "imputation", "mice": ".imp", "sas": "_Imputation_"}
ROW_COLUMN = ".id"


@dataclass(frozen=True, eq=False)
class ExportTable:
    """One table of an export. Its size and columns are known before any rows are built."""

    name: str
    data: DataSets
    layout: Layout
    tool: Tool

    @cached_property
    def columns(self) -> list[Column]:
        """The columns under their final names, with the values of the first imputation alone."""
        return _with_distinct_names(self._columns(_some_sets(self.data, 0, 1), 1)[1], self.tool)

    @property
    def rows(self) -> int:
        trial, sets = self.data.trial, self.data.sets + (self.tool == "mice")
        if self.name == "pauses":
            return len(self.columns[0].values)
        if self.name != "events":
            return sets * trial.size * (len(trial.visit_labels) if self.name == "visits" else 1)
        timed = columns.with_event_times(trial)
        observed, held = sum(len(o.time) for o in timed), (self.data.outcomes[o.name] for o in timed)
        drawn = sum(len(o.drawn_time) for o in held if isinstance(o, RecurrentData))
        return sets * observed + drawn

    @property
    def missing_text(self) -> str | None:
        """R's read.csv takes a blank among text for a category of its own, and "NA" for a missing value."""
        spelt = self.tool == "mice" and not any("NA" in column.levels for column in self.columns)
        return "NA" if spelt else None

    def frames(self) -> Iterator[pd.DataFrame]:
        """The rows in order, in pieces small enough that the largest trial is never copied whole."""
        if self.name == "pauses":  # the same in every imputation
            yield self._frame(*self._columns(self.data, 1))
            return
        if self.tool == "mice":
            shape, original = self._columns(DataSets.observed(self.data.trial), 0)
            yield self._frame(shape, [column.as_original() for column in original])
        step = max(1, ROWS_AT_A_TIME * self.data.sets // max(1, self.rows))
        for start in range(0, self.data.sets, step):
            yield self._frame(*self._columns(_some_sets(self.data, start, start + step), start + 1))

    def frame(self) -> pd.DataFrame:
        return pd.concat(self.frames(), ignore_index=True)

    def one(self, number: int) -> pd.DataFrame:
        """The rows of the data set at this position."""
        return self._frame(*self._columns(_some_sets(self.data, number, number + 1), number + 1))

    def _frame(self, shape: tuple[int, ...], found: list[Column]) -> pd.DataFrame:
        return pd.DataFrame(
            {
                named.name: _cells(np.broadcast_to(column.values, shape).ravel(), column.levels)
                for named, column in zip(self.columns, found, strict=True)
            }
        )

    def _columns(self, data: DataSets, first: int) -> tuple[tuple[int, ...], list[Column]]:
        """The shape of the rows and their columns, for sets that are numbered from `first`."""
        if self.name == "pauses":
            found = columns.pause_columns(data.trial)
            return found[0].values.shape, found
        number = Column(NUMBER_COLUMN[self.tool], "Imputation number", first + np.arange(data.sets)[:, None])
        if self.name == "events":
            sets, found = columns.recurrent_event_columns(data)
            return sets.shape, [replace(number, values=first + sets), *found]
        shape: tuple[int, ...] = (data.sets, data.trial.size)
        found = [number, *columns.identity_columns(data.trial), *columns.covariate_columns(data)]
        if self.name == "visits":
            shape += (len(data.trial.visit_labels),)
            found = [*(column.at_each_visit() for column in found), *columns.long_visit_columns(data)]
        else:
            found += columns.event_summary_columns(data)
            found += columns.wide_visit_columns(data) if self.layout == "wide" else ()
        if self.tool == "mice":
            row = 1 + np.arange(math.prod(shape[1:])).reshape(shape[1:])
            found.insert(1, Column(ROW_COLUMN, "Row number within the imputation", row))
        return shape, found


def export_tables(data: DataSets, layout: Layout, tool: Tool) -> list[ExportTable]:
    timed = columns.with_event_times(data.trial)
    at_visits = [o for o in data.trial.outcomes if not isinstance(o, TimeToEvent) and o not in timed]
    wanted = {
        "subjects": True,
        "visits": layout == "long" and bool(at_visits),
        "events": bool(timed),
        "pauses": any(outcome.pauses for outcome in timed),
    }
    return [ExportTable(name, data, layout, tool) for name in wanted if wanted[name]]


def imputed_tables(
    imputed: "Imputed", layout: Layout = "long", tool: Tool = "any"
) -> dict[str, pd.DataFrame]:
    """Give the imputed data as data frames, with the imputations one beneath another.

    Args:
        imputed: What `impute` returned, or `results.imputed`.
        layout: "long" for a row for each visit, or "wide" for a row for each subject.
        tool: "mice" or "sas" to number the imputations as that tool expects, or "any".

    Returns:
        The "subjects" table and, where the trial and layout have them, "visits", "events" and "pauses".

    Example:
        >>> import mixedmi
        >>> from mixedmi.output.exports import imputed_tables
        >>> from mixedmi.simulation import simulate
        >>> frames = imputed_tables(mixedmi.impute(simulate(subjects=100).trial))
        >>> list(frames), len(frames["subjects"])
        (['subjects', 'visits', 'events'], 5000)
    """
    return {table.name: table.frame() for table in export_tables(imputed.data, layout, tool)}


def _some_sets(data: DataSets, start: int, stop: int) -> DataSets:
    def part(outcome: OutcomeData) -> OutcomeData:
        if not isinstance(outcome, RecurrentData):
            return type(outcome)(*(getattr(outcome, field.name)[start:stop] for field in fields(outcome)))
        kept = np.flatnonzero((start <= outcome.drawn_set) & (outcome.drawn_set < stop))
        drawn = outcome.drawn_set[kept] - start, outcome.drawn_subject[kept], outcome.drawn_time[kept]
        return RecurrentData(outcome.end[start:stop], outcome.counts[start:stop], *drawn)

    return DataSets(
        data.trial,
        tuple(values[start:stop] for values in data.covariates),
        {name: part(outcome) for name, outcome in data.outcomes.items()},
        data.death[start:stop],
    )


def _cells(
    values: np.ndarray, levels: tuple[str, ...]
) -> np.ndarray | pd.Categorical | pd.arrays.IntegerArray:
    """Numbers as they are; positions as their labels, which become numbers if none would change by it."""
    if not levels:
        return values
    codes = np.nan_to_num(values, nan=-1).astype(np.int32)
    if not are_plain_numbers(levels):
        return pd.Categorical.from_codes(codes, pd.Index(levels))
    numbers = np.array(levels, dtype=float)
    if np.all(numbers % 1 == 0):
        return pd.arrays.IntegerArray(numbers.astype(np.int64)[codes], codes < 0)
    return np.where(codes < 0, np.nan, numbers[codes])


def are_plain_numbers(levels: tuple[str, ...]) -> bool:
    return all(map(_is_plain_number, levels))


def _is_plain_number(label: str) -> bool:
    """Not "001" or "1.0", nor an id longer than the 15 digits that a spreadsheet keeps."""
    return re.fullmatch(r"-?[0-9]{1,15}(\.[0-9]+)?", label) is not None and as_label(float(label)) == label


def _with_distinct_names(found: list[Column], tool: Tool) -> list[Column]:
    """Where names clash, the one that the next tool needs stays, then the user's; the other gets a number."""
    needed = {"any": 0, "mice": 2 if found[1].name == ROW_COLUMN else 1, "sas": 1}[tool]
    names = [sas_name(column.name) if tool == "sas" else column.name for column in found]
    wanted = {name.casefold() for name in names}
    taken: set[str] = set()
    for position in sorted(range(len(found)), key=lambda p: (p >= needed, not found[p].users)):
        if names[position].casefold() in taken:
            numbered = (f"{names[position]}_{number}" for number in count(2))
            used = wanted | taken
            names[position] = next(name for name in numbered if name.casefold() not in used)
        taken.add(names[position].casefold())
    return [replace(column, name=name) for column, name in zip(found, names, strict=True)]
