"""Some rows of a named table, and their columns found by name."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from pydantic import TypeAdapter

from mixedmi.data import values
from mixedmi.data.assembly.findings import Findings
from mixedmi.data.table import Table
from mixedmi.data.values.categorical import key_of
from mixedmi.data.values.missing import MISSING
from mixedmi.messages import InputError, Note
from mixedmi.messages.phrases import listed, quoted, rows_named, suggestion
from mixedmi.spec.settings import Where


@dataclass(frozen=True, eq=False)
class Rows:
    name: str
    table: Table
    positions: np.ndarray  # (rows,) in the table's frame
    subject: np.ndarray  # (rows,) each one's subject, once that is known

    @classmethod
    def of(cls, tables: Mapping[str, Table], name: str | None) -> "Rows":
        if name is None and len(tables) > 1:
            raise InputError(f"Say which table to use (`table`): {listed(tables)}.")
        name = next(iter(tables)) if name is None else name
        if name not in tables:
            raise InputError(f"There is no table named {quoted(name)}. {suggestion(name, tables)}")
        everything = np.arange(len(tables[name].frame))
        return cls(name, tables[name], everything, everything)

    def __len__(self) -> int:
        return len(self.positions)

    def keep(self, chosen: np.ndarray) -> "Rows":
        return replace(self, positions=self.positions[chosen], subject=self.subject[chosen])

    def named(self, chosen: np.ndarray) -> str:
        """ "rows 4 and 9 of 'visits'"."""
        return f"{rows_named(self.table.frame.index[self.positions[chosen]])} of {quoted(self.name)}"

    def cited(self, chosen: np.ndarray) -> str:
        """The sentence that points to these rows, for a note's details."""
        return f"See {self.named(chosen)}."

    def find(self, name: str) -> str | None:
        """The table's own spelling of a column's name."""
        if name in self.table.frame.columns:
            return name
        name = self.table.single_row_names.get(name, name)
        alike = [column for column in self.table.frame.columns if key_of(str(column)) == key_of(name.strip())]
        return alike[0] if len(alike) == 1 else None

    def column(self, name: str) -> pd.Series:
        found = self.find(name)
        if found is None:
            known = map(str, self.table.frame.columns)
            raise InputError(
                f"Table {quoted(self.name)} has no column {quoted(name)}. {suggestion(name, known)}"
            )
        column = self.table.frame[found]
        return column if len(self) == len(column) else column.iloc[self.positions]

    def kind(self, name: str) -> values.Kind:
        return values.kind(self.column(name), self.table.reading)

    def numbers(self, name: str, findings: Findings) -> np.ndarray:
        column = self.column(name)
        if codes := self.table.codes.get(str(column.name)):
            column = column.map(codes).astype(float)
        notes: list[Note] = []
        numbers = values.numbers(column, self.table.reading, notes)
        for note in notes:
            findings.add(note)
        return numbers

    def dates(self, name: str) -> np.ndarray:
        return values.dates(self.column(name), self.table.reading)

    def categories(self, name: str, naming: Iterable[str] = ()) -> values.Categories:
        """`naming` are the labels that the settings give for the column. If "NA" is one, it is a category."""
        column, reading = self.column(name), self.table.reading
        if any(label and key_of(label) in MISSING for label in naming):
            reading = reading.model_copy(update={"never_missing": (str(column.name),)})
        aliases = self.table.codes.get(str(column.name), {})
        return replace(values.categories(column, reading), aliases=aliases)

    def matching(self, where: Where, findings: Findings) -> "Rows":
        """The rows that hold the given values."""
        chosen = np.ones(len(self), dtype=bool)
        for name, wanted in where.items():
            held = self.categories(name, wanted)
            chosen &= held.among(wanted)
            matched = set(held.positions(wanted))
            absent = [label for place, label in enumerate(wanted) if label and place not in matched]
            if (spelt := [label for label in absent if key_of(label) in MISSING]) and len(self):
                findings.warn(f"In the filter on {quoted(name)}, {listed(spelt)} was taken to mean a blank.")
            if (absent := [label for label in absent if label not in spelt]) and len(self):
                findings.warn(
                    f"No row of {quoted(self.name)} has {listed(absent)} in column {quoted(name)}.",
                    suggestion(absent[0], held.levels),
                )
        if len(self) and not chosen.any():
            asked = "; ".join(f"{quoted(name)} is {listed(wanted)}" for name, wanted in where.items())
            held_text = "; ".join(
                f"{quoted(name)} holds {listed(self.categories(name).levels) or 'only blanks'}"
                for name in where
            )
            raise InputError(
                f"No row of {quoted(self.name)} passes the filter ({asked}). Correct it: {held_text}."
            )
        return self.keep(chosen)


def selected(table: Table, where: Mapping[str, object]) -> np.ndarray:
    """(rows,) whether each row passes a filter, written as in the analysis file."""
    rows, chosen = Rows.of({"data": table}, None), np.ones(len(table.frame), dtype=bool)
    for name, wanted in TypeAdapter(Where).validate_python(where).items():
        chosen &= rows.categories(name, wanted).among(wanted)
    return chosen


def collapse(cell: np.ndarray, numbers: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """(size,) the number that each cell's rows hold, blanks aside, and (rows,) whether they disagree."""
    low, high = np.full(size, np.nan), np.full(size, np.nan)
    np.fmin.at(low, cell, numbers)
    np.fmax.at(high, cell, numbers)
    # Copies of one number can differ in the last digits once a spreadsheet has saved them.
    return low, (high - low > 1e-14 * np.abs(high))[cell] & ~np.isnan(numbers)


def as_numbers(codes: np.ndarray) -> np.ndarray:
    """Positions of categories as floats, with NaN for a blank."""
    return np.where(codes < 0, np.nan, codes)
