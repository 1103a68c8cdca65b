"""What a table's columns hold, worked out only when asked for."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mixedmi.data import values
from mixedmi.data.guess.known_names import ARM, COVARIATE, Role, unit_in
from mixedmi.data.guess.questions import Answers
from mixedmi.data.name_hints import words
from mixedmi.data.table import Table
from mixedmi.data.values.calendar import holds_day_numbers
from mixedmi.data.values.categorical import distinct, key_of
from mixedmi.data.values.numeric import LARGEST, parse_numbers
from mixedmi.messages import InputError
from mixedmi.messages.label_keys import as_label, label_key
from mixedmi.messages.phrases import counted
from mixedmi.spec import Reading, Unit

# A few subjects with a faulty value should not hide a column's role: the checks will name them.
_NEARLY_ALL = 0.95


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    label: str
    series: pd.Series
    reading: Reading
    coding: dict[str, float] = field(default_factory=dict)  # value label to the number the file gives it

    @cached_property
    def kind(self) -> values.Kind:
        """A column that is named as a date may hold a program's numbers of days."""
        kind = values.kind(self.series, self.reading)
        dated = self.name.endswith("DT") or not {"date", "dt"}.isdisjoint(words(self.name))
        if kind == "number" and dated and holds_day_numbers(self.series, self.reading):
            return "date"
        return kind

    @cached_property
    def numbers(self) -> np.ndarray:
        """(rows,) the numbers, or a date's day number; NaN for anything else, which the checks will name."""
        if self.kind == "date":
            order = {"date_order": self.reading.date_order or "day_first"}
            try:
                return values.dates(self.series, self.reading.model_copy(update=order))
            except InputError:
                return np.full(len(self.series), np.nan)
        try:
            return values.numbers(self.series, self.reading)
        except InputError:
            codes, texts = distinct(self.series, self.reading)
            numbers = parse_numbers(texts, self.reading.decimal or ".").values[codes]
            return np.where(np.abs(numbers) < LARGEST, numbers, np.nan)

    @cached_property
    def categories(self) -> values.Categories:
        return replace(values.categories(self.series, self.reading), aliases=self.coding)

    @cached_property
    def _coded(self) -> tuple[np.ndarray, Any]:
        if self.kind == "number":
            return pd.factorize(self.numbers, sort=True)
        return self.categories.codes, self.categories.levels

    @property
    def codes(self) -> np.ndarray:
        """(rows,) positions in `levels`; -1 is blank."""
        return self._coded[0]

    @property
    def present(self) -> np.ndarray:
        return self.codes >= 0

    @property
    def distinct(self) -> int:
        return len(self._coded[1])

    @cached_property
    def levels(self) -> tuple[str, ...]:
        """The distinct values, with 24 before 104."""
        return tuple(as_label(value) for value in self._coded[1])

    @cached_property
    def counts(self) -> dict[str, int]:
        """The number of rows at each level."""
        tally = np.bincount(self.codes[self.present], minlength=self.distinct)
        return dict(zip(self.levels, tally.tolist(), strict=True))

    @property
    def unit(self) -> Unit | None:
        return "days" if self.kind == "date" else unit_in(self.name) or unit_in(self.label)

    @property
    def numbers_rows(self) -> bool:
        """Whether it is the row numbers that R and pandas save: whole, distinct and with few gaps."""
        if self.kind != "number" or self.distinct < max(len(self.codes), 20) or np.any(self.numbers % 1):
            return False
        return bool(np.ptp(self.numbers) < 1.5 * self.distinct)

    def holds(self, *levels: str) -> np.ndarray:
        """(rows,) whether each row holds one of these values; "" is a blank."""
        return self.categories.among(levels)

    def fits(self, role: Role) -> bool:
        return role.rank(self.name, self.label) is not None


@dataclass(frozen=True, eq=False)
class Profile:
    """The rows of one table that `where` selects, and the subjects they belong to."""

    name: str
    table: Table
    id: tuple[str, ...] = ()  # none: one subject a row
    where: dict[str, Any] = field(default_factory=dict)
    rows: np.ndarray | slice = field(default_factory=lambda: slice(None))
    answers: Answers = field(default_factory=Answers)
    _columns: dict[str, Column] = field(default_factory=dict)
    _ranked: dict[Role, list[str]] = field(default_factory=dict)  # shared with every subset of the rows

    @cached_property
    def _names(self) -> dict[str, str]:
        return {label_key(name): name for name in self.table.frame.columns}

    def column(self, name: str) -> Column | None:
        """The column of this name, whatever its letter case."""
        spelt = name if name in self.table.frame else self._names.get(label_key(name))
        return None if spelt is None else self[spelt]

    def __getitem__(self, name: str) -> Column:
        name = name if name in self.table.frame else self._names[label_key(name)]
        if name not in self._columns:
            series = self.table.frame[name].iloc[self.rows]
            label = self.table.labels.get(name) or ""
            self._columns[name] = Column(
                name, label, series, self.table.reading, self.table.codes.get(name, {})
            )
        return self._columns[name]

    def __iter__(self) -> Iterator[Column]:
        """The columns other than the subject's id."""
        ids = set(map(label_key, self.id))
        return (self[name] for key, name in self._names.items() if key not in ids)

    def keyed(self, id: tuple[str, ...]) -> "Profile":
        return replace(self, id=id)

    def only(self, column: Column, *levels: str) -> "Profile":
        rows = np.arange(len(self.table.frame))[self.rows][column.holds(*levels)]
        where = self.where | {column.name: levels[0] if len(levels) == 1 else list(levels)}
        return replace(self, where=where, rows=rows, _columns={})

    @cached_property
    def subject(self) -> np.ndarray:
        """(rows,) each row's subject, counted from 0."""
        if not self.id:
            return np.arange(len(self.table.frame.index[self.rows]))
        subject = np.zeros(len(self[self.id[0]].codes), dtype=int)
        for column in map(self.__getitem__, self.id):
            subject = pd.factorize(subject * (column.distinct + 1) + column.codes, sort=True)[0]
        return subject

    @cached_property
    def subjects(self) -> int:
        return int(self.subject.max(initial=-1)) + 1

    @cached_property
    def _first_rows(self) -> np.ndarray:
        return np.unique(self.subject, return_index=True)[1]

    @cached_property
    def keys(self) -> list[object]:
        """(subjects,) each one's id, as it is matched between tables."""
        if not self.id:
            return list(np.arange(len(self.table.frame))[self.rows])
        columns = map(self.__getitem__, self.id)
        parts = [np.array([*map(key_of, c.levels), ""])[c.codes[self._first_rows]] for c in columns]
        return list(zip(*parts, strict=True))

    def once_each(self, numbers: np.ndarray) -> np.ndarray:
        """(rows,) the numbers on each subject's first row, and NaN on the others."""
        single = np.full(len(numbers), np.nan)
        single[self._first_rows] = numbers[self._first_rows]
        return single

    def each(self, column: Column) -> np.ndarray:
        """(subjects,) each one's position in the levels of a column that is fixed for them; -1 is blank."""
        return self.largest(column.codes.astype(float)).astype(int)

    def place(self, column: Column) -> int:
        return int(self.table.frame.columns.get_loc(column.name))

    @cached_property
    def repeated(self) -> bool:
        """Whether subjects commonly have several rows."""
        return bool(self.subjects) and np.mean(np.bincount(self.subject) == 1) < _NEARLY_ALL

    def varying_share(self, column: Column) -> float:
        """The share of subjects who have more than one value in a column."""
        if column not in self._varying:
            held = column.present
            pairs = pd.unique(self.subject[held] * column.distinct + column.codes[held])
            changing = np.count_nonzero(np.bincount(pairs // max(column.distinct, 1)) > 1)
            self._varying[column] = changing / max(self.subjects, 1)
        return self._varying[column]

    @cached_property
    def _varying(self) -> dict[Column, float]:
        return {}

    def changes(self, column: Column) -> bool:
        """Whether a column changes within more subjects than slips of the pen would explain."""
        share = self.varying_share(column)
        if COVARIATE.rank(column.name) is not None:
            return share > 0.25
        return share > 0.02 and round(share * self.subjects) > min(2, self.subjects / 10)

    def constant(self, column: Column) -> bool:
        """Whether a column describes the subject, rather than the visit or the event."""
        return self.varying_share(column) <= 1 - _NEARLY_ALL or not self.changes(column)

    def largest(self, numbers: np.ndarray) -> np.ndarray:
        """(subjects,) each subject's largest number; NaN if there is none."""
        largest = np.full(self.subjects, np.nan)
        np.fmax.at(largest, self.subject, numbers)
        return largest

    def tally(self, column: Column) -> dict[str, str]:
        """How often each level occurs, in words: in subjects, or in rows if it changes within a subject."""
        if self.varying_share(column) > 0:
            return {level: counted(count, "row") for level, count in column.counts.items()}
        held = self.each(column)
        counts = np.bincount(held[held >= 0], minlength=column.distinct).tolist()
        return {level: counted(count, "subject") for level, count in zip(column.levels, counts, strict=True)}

    def ranked(self, role: Role) -> list[Column]:
        """The columns whose names or labels fit a role, the best first."""
        if role not in self._ranked:
            labels = self.table.labels
            ranks = {name: role.rank(name, labels.get(name) or "") for name in self._names.values()}
            fitting = {name: rank for name, rank in ranks.items() if rank is not None}
            self._ranked[role] = sorted(fitting, key=fitting.__getitem__)
        ids = set(map(label_key, self.id if len(self.id) == 1 or role is not ARM else ()))
        return [self[name] for name in self._ranked[role] if label_key(name) not in ids]

    def find(self, role: Role, suits: Callable[[Column], bool] = lambda column: True) -> Column | None:
        """The column that best fits a role, among those whose contents suit it."""
        return next((column for column in self.ranked(role) if column.distinct and suits(column)), None)


def stacked(columns: Sequence[Column]) -> Column:
    """The values of several columns, one below another."""
    if len(columns) == 1:
        return columns[0]
    series = pd.Series(np.concatenate([column.series.to_numpy() for column in columns]))
    if len({column.series.dtype for column in columns}) == 1:
        series = series.astype(columns[0].series.dtype)
    return Column("", "", series, columns[0].reading, columns[0].coding)


def stem(name: str, without: Iterable[str]) -> tuple[str, ...]:
    """The words of a name that are left when some are taken away."""
    ignored = set(without)
    return tuple(word for word in words(name) if word not in ignored)
