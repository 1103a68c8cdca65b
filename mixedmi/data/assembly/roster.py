"""Who the subjects are, and which subject each row of a table belongs to."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from mixedmi.data.assembly.findings import Findings
from mixedmi.data.assembly.rows import Rows, collapse
from mixedmi.data.values.categorical import distinct, key_of, natural_key, text_of
from mixedmi.messages import InputError, Rank
from mixedmi.messages.phrases import SHOWN, counted, listed, quoted, series
from mixedmi.spec import Reading, Subjects
from mixedmi.trial.limits import MAX_SUBJECTS

Id = tuple[str, ...]
LEFT_OUT, UNKNOWN, BLANK = -1, -2, -3


@dataclass(frozen=True, eq=False)
class Roster:
    rows: Rows  # of the subject table, each with its subject
    columns: tuple[str, ...]  # that hold the id; none: one subject a row
    ids: pd.DataFrame
    places: dict[Id, int]  # every id in the subject table: its subject, or LEFT_OUT by the filter
    located: dict[str, np.ndarray] = field(default_factory=dict)  # table name to each row's subject

    @property
    def size(self) -> int:
        return len(self.ids)

    def named(self, subjects: np.ndarray) -> str:
        """ "2 subjects (ids 7 and 12)", from a mask over subjects or from positions."""
        return f"{self.counted(subjects)} ({self._some_ids(subjects)})"

    def counted(self, subjects: np.ndarray) -> str:
        return counted(len(_positions(subjects)), "subject")

    def cited(self, subjects: np.ndarray) -> str:
        """The sentence that points to these subjects, for a note's details."""
        return f"See {self._some_ids(subjects)}."

    def rank(self, subjects: np.ndarray) -> Rank:
        """The rank of a warning on these subjects."""
        return Rank.of_share(len(_positions(subjects)), self.size)

    def _some_ids(self, subjects: np.ndarray) -> str:
        chosen = _positions(subjects)
        names = ["/".join(map(text_of, row)) for row in self.ids.iloc[chosen[:SHOWN]].itertuples(index=False)]
        noun = ("id" if self.columns else "row") + ("" if len(chosen) == 1 else "s")
        return f"{noun} {series(names, len(chosen))}"

    def one_each(self, rows: Rows, numbers: np.ndarray, column: str, remedy: str) -> np.ndarray:
        """(subjects,) the one number that each subject's rows hold; NaN if they hold none."""
        collapsed, differs = collapse(rows.subject, numbers, self.size)
        if differs.any():
            raise InputError(
                f"Column {quoted(column)} changes within {self.named(rows.subject[differs])}, "
                f"on {rows.named(differs)}. {remedy}"
            )
        return collapsed

    def locate(self, rows: Rows, findings: Findings) -> Rows:
        """Those of the rows that belong to a subject of the analysis, each with that subject."""
        if rows.name not in self.located:
            self.located[rows.name] = self._subject_of_each_row(Rows.of({rows.name: rows.table}, None))
        subject = self.located[rows.name][rows.positions]
        if (blank := subject == BLANK).any():
            findings.error(_blank_ids(self.columns, rows, blank))
        if (unknown := subject == UNKNOWN).any():
            strangers = listed("/".join(key) for key in _ids(rows.keep(unknown), self.columns)[1])
            text = f"The subject table lacks the ids {strangers}, found on {rows.named(unknown)}."
            if unknown.all():
                raise InputError(f"{text} No id matches: check that both tables spell ids alike.")
            findings.warn(
                f"Left out: {counted(unknown.sum(), 'row')} of subjects who are not in the subject table.",
                text,
                rank=Rank.of_share(unknown.sum(), len(rows)),
            )
        return replace(rows, subject=subject).keep(subject >= 0)

    def _subject_of_each_row(self, rows: Rows) -> np.ndarray:
        if not self.columns:
            raise InputError(
                f"Name the subject id column (`id`), so that {quoted(rows.name)} can be joined on it."
            )
        codes, keys = _ids(rows, self.columns)
        subjects = np.array([self.places.get(key, UNKNOWN) if all(key) else BLANK for key in keys], dtype=int)
        if (subjects == UNKNOWN).any():  # one file may have lost zeros in front, or changed the letter case
            loose: dict[Id, int] = {}
            for key, place in self.places.items():
                loose[_loosely(key)] = UNKNOWN if _loosely(key) in loose else place
            for position in np.flatnonzero(subjects == UNKNOWN):
                subjects[position] = loose.get(_loosely(keys[position]), UNKNOWN)
        return subjects[codes]


def _positions(subjects: np.ndarray) -> np.ndarray:
    return np.flatnonzero(subjects) if subjects.dtype == bool else np.unique(subjects)


def read_roster(table: Rows, spec: Subjects, findings: Findings) -> Roster:
    """Subjects stand in the natural order of their ids, or without ids in the order of the rows."""
    if not len(table):
        raise InputError(f"Table {quoted(table.name)} has column names but no rows.")
    rows = table.matching(spec.where, findings)
    codes, keys = _ids(table, spec.id) if spec.id else (table.positions, [])
    if spec.id and (blank := np.array([not all(key) for key in keys])[codes[rows.positions]]).any():
        findings.error(_blank_ids(spec.id, rows, blank))
        rows = rows.keep(~blank)
    chosen, first = np.unique(codes[rows.positions], return_index=True)
    if not 2 <= len(chosen) <= MAX_SUBJECTS:
        raise InputError(
            f"Table {quoted(table.name)} gives {counted(len(chosen), 'subject')}, and an analysis takes "
            "from 2 to "
            f"{MAX_SUBJECTS:,}. Check the id column and the filter."
        )
    if spec.id:
        order = sorted(range(len(chosen)), key=lambda at: [natural_key(part) for part in keys[chosen[at]]])
        chosen, first = chosen[order], first[order]
    place = np.full(codes.max() + 1, LEFT_OUT)
    place[chosen] = np.arange(len(chosen))
    ids = _id_frame(rows, first, spec.id, [keys[code] for code in chosen] if spec.id else [])
    if spec.where and (left_out := len(place) - len(chosen) - sum(not all(key) for key in keys)):
        findings.inform(
            f"The filter leaves out {counted(left_out, 'subject')} and keeps {len(chosen):,}.", rank=Rank.HIGH
        )
    _check_near_twins([keys[code] for code in chosen] if spec.id else [], findings)
    rows = replace(rows, subject=place[codes[rows.positions]])
    return Roster(
        rows, spec.id, ids, dict(zip(keys, place.tolist(), strict=False)), {table.name: place[codes]}
    )


def _ids(rows: Rows, columns: tuple[str, ...]) -> tuple[np.ndarray, list[Id]]:
    """Each row's position among the distinct ids, and those ids."""
    codes = np.zeros(len(rows), dtype=np.int64)
    parts, reading = [], Reading(never_missing=rows.table.reading.never_missing)  # -99 can be an id
    for name in columns:
        positions, texts = distinct(rows.column(name), reading)
        trimmed, labels = pd.factorize(np.array(texts, dtype=object))
        parts.append((trimmed[positions], labels))
        codes = pd.factorize(codes * len(labels) + trimmed[positions])[0]
    first = np.unique(codes, return_index=True)[1]
    return codes, list(zip(*(labels[positions[first]] for positions, labels in parts), strict=True))


def _id_frame(rows: Rows, first: np.ndarray, columns: tuple[str, ...], keys: list[Id]) -> pd.DataFrame:
    if not columns:
        return pd.DataFrame({"row": rows.table.frame.index[rows.positions[first]]})
    frame = {}
    for part, name in enumerate(columns):
        column = rows.column(name)
        numeric = column.dtype.kind in "iuf"
        frame[column.name] = column.iloc[first].to_numpy() if numeric else [key[part] for key in keys]
    return pd.DataFrame(frame)


def _loosely(key: Id) -> Id:
    return tuple(map(key_of, key))


def _check_near_twins(keys: list[Id], findings: Findings) -> None:
    alike = pd.Series([_loosely(key) for key in keys], dtype=object).duplicated(keep=False)
    if alike.any():
        twins = listed("/".join(keys[position]) for position in np.flatnonzero(alike))
        findings.warn(
            f"{counted(alike.sum(), 'id')} differ only in letter case, spacing or zeros, and were kept as "
            "separate subjects.",
            f"They are {twins}.",
        )


def _blank_ids(columns: tuple[str, ...], rows: Rows, blank: np.ndarray) -> str:
    return (
        f"The subject id ({listed(columns)}) is blank on {rows.named(blank)}. Fill it in, or remove the rows."
    )
