"""Who the subjects are: their id, table, arm, population, covariates and end of follow-up."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from mixedmi.data.guess import known_names as known
from mixedmi.data.guess.candidate import Clock
from mixedmi.data.guess.profile import Column, Profile
from mixedmi.data.name_hints import words
from mixedmi.messages.label_keys import label_key

MOST_ARMS = 10
MOST_COVARIATES = 6
SUBJECTS_PER_COVARIATE = 20
SMALLEST_CATEGORY = 5


@dataclass(frozen=True, eq=False)
class Cohort:
    """The subject table, and the columns in it that the outcomes depend on."""

    rows: Profile
    arm: Column | None
    origin: Column | None
    follow_up: Column | None

    def elapsed(self, rows: Profile, column: Column) -> np.ndarray:
        """(rows,) a column's times; a date counts the days since its subject's origin."""
        if column.kind != "date":
            return column.numbers
        if self.origin is None:
            return np.full(len(column.numbers), np.nan)
        origins = dict(zip(_ids(self.rows), self.origin.numbers, strict=True))
        return column.numbers - np.array([origins.get(key, np.nan) for key in _ids(rows)])

    def clock(self, rows: Profile, column: Column, events: int = 0) -> Clock:
        ends = rows.largest(self.elapsed(rows, column))
        closed = bool(np.isfinite(ends).mean() > 0.9)
        return Clock(column.name, column.unit, ends, events, column.kind == "date", closed)


def _ids(rows: Profile) -> list[object]:
    keys = [np.array([*map(label_key, rows[name].levels), ""])[rows[name].codes] for name in rows.id]
    return list(zip(*keys, strict=True)) if keys else list(rows.subject)


def find_id(tables: Sequence[Profile]) -> tuple[str, ...]:
    """The id column that most tables share, with the site before it if ids start again at each site."""

    def named(role: known.Role) -> list[tuple[Profile, Column]]:
        found = [(table, column) for table in tables for column in table.ranked(role) if column.distinct > 2]
        return sorted(found, key=lambda pair: role.rank(pair[1].name, pair[1].label) or 0)

    options = [column for _, column in named(known.ID_NAME)]
    options += [column for table, column in named(known.ID) if _acts_as_id(table, column)]
    options += [column for _, column in named(known.ANY_ID)]
    firsts = [(table, next(iter(table))) for table in tables]
    options = options or [column for table, column in firsts if _acts_as_id(table, column)]
    if not options:
        return ()
    name = max(options, key=lambda option: sum(t.column(option.name) is not None for t in tables)).name
    holders = [table.keyed((name,)) for table in tables if table.column(name)]
    site = holders[0].find(known.SITE)
    if site and all(t.column(site.name) and t.varying_share(t[site.name]) > 0.25 for t in holders):
        return site.name, name
    return (name,)


def _acts_as_id(table: Profile, column: Column) -> bool:
    """Whether a column has many values, and either never repeats one or fixes another column."""
    if column.distinct < 10 or column.fits(known.COVARIATE):
        return False
    if column.kind == "date" or (column.kind == "number" and np.any(column.numbers % 1 != 0)):
        return False
    keyed = table.keyed((column.name,))
    if column.distinct == len(column.codes):
        return not column.fits(known.TIME)
    return any(other.distinct > 1 and keyed.varying_share(other) == 0 for other in keyed)


def find_cohort(tables: Sequence[Profile]) -> Cohort:
    """The subject table is the one with an arm, the most subjects and, of those, the fewest rows."""
    arms = {table: _find_arm(table) for table in tables}
    rows = max(
        tables,
        key=lambda t: (arms[t] is not None, t.subjects, not t.repeated, not t.find(known.PARAMETER)),
    )
    origin = rows.find(known.ORIGIN, lambda c: c.kind == "date" and rows.constant(c))
    kinds = ("number", "date") if origin else ("number",)
    follow_up = rows.find(
        known.FOLLOW_UP,
        lambda c: c is not origin and c.kind in kinds and c.present.mean() > 0.5 and rows.constant(c),
    )
    return Cohort(rows, arms[rows], origin, follow_up)


def _find_arm(table: Profile) -> Column | None:
    def suits(column: Column) -> bool:
        return 2 <= column.distinct <= MOST_ARMS and column.kind != "date" and table.constant(column)

    def names_a_control(column: Column) -> bool:
        return any(word in label_key(level) for level in column.levels for word in ("placebo", "control"))

    by_contents = (column for column in table if suits(column) and names_a_control(column))
    return table.find(known.ARM, suits) or next(by_contents, None)


def find_population(rows: Profile) -> dict[str, str]:
    """The filter for the broadest analysis population that the table flags."""
    for flag in rows.ranked(known.POPULATION):
        for level in flag.levels if flag.distinct <= 2 else ():
            if label_key(level) in ("y", "yes", "1", "true"):
                return {flag.name: level}
    return {}


def find_covariates(rows: Profile, taken: Collection[str]) -> list[Column]:
    """Columns whose names show that they were known at baseline. Others may have been measured later."""
    named = [column for column in rows if column.name not in taken]
    usual = sorted(
        (column for column in named if known.COVARIATE.rank(column.name) is not None),
        key=lambda column: known.COVARIATE.rank(column.name) or 0,
    )
    marked = [column for column in named if set(words(column.name)) & known.BASELINE_WORDS]
    suited = [column for column in dict.fromkeys(usual + marked) if _suits_as_covariate(rows, column)]
    return suited[: min(MOST_COVARIATES, rows.subjects // SUBJECTS_PER_COVARIATE)]


def _suits_as_covariate(rows: Profile, column: Column) -> bool:
    if column.kind not in ("number", "text") or column.distinct < 2 or rows.varying_share(column) > 0:
        return False
    held = rows.largest(column.codes.astype(float)).astype(int)
    if np.mean(held >= 0) < 0.8 or column.numbers_rows:
        return False
    if column.kind == "number" and not is_coded(column):
        return True
    return column.distinct <= MOST_ARMS and np.bincount(held[held >= 0]).min() >= SMALLEST_CATEGORY


def is_coded(column: Column) -> bool:
    """Whether a covariate's numbers stand for categories."""
    categories = {"race", "region", "stratum", "strata", "strat", "smoker"}
    return column.kind == "number" and bool(categories & set(words(column.name)))
