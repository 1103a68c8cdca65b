"""Which column tells the subjects apart."""

from collections.abc import Sequence

import numpy as np

from mixedmi.data.guess import known_names as known
from mixedmi.data.guess.column import Column
from mixedmi.data.guess.profile import Profile
from mixedmi.data.guess.structure import is_cut_from, is_whole, ranks_alike, repeats

FEWEST_SUBJECTS = 10
_NOT_IDS = (known.COVARIATE, known.TIME, known.SITE, known.VISIT_NAME)


def find_id(tables: Sequence[Profile]) -> tuple[str, ...]:
    """The id column that most tables share, with the site before it if ids start again at each site."""

    def named(role: known.Role) -> list[tuple[Profile, Column]]:
        found = [(table, column) for table in tables for column in table.ranked(role) if column.distinct > 2]
        return sorted(found, key=lambda pair: role.rank(pair[1].name, pair[1].label) or 0)

    options = [column for _, column in named(known.ID_NAME)]
    options += [column for table, column in named(known.ID) if _strength(table, column, tables)]
    any_ids = sorted(named(known.ANY_ID), key=lambda pair: not _strength(pair[0], pair[1], tables))
    options += [column for _, column in any_ids]  # a pupil's before a school's
    if not options:
        scores = {column: _strength(table, column, tables) for table in tables for column in table}
        options = sorted(filter(scores.get, scores), key=lambda column: -scores[column])
    if not options:
        return ()
    name = max(options, key=lambda option: sum(_shares(table, option) for table in tables)).name
    holders = [table.keyed((name,)) for table in tables if table.column(name)]
    site = holders[0].find(known.SITE)
    if site and all(t.column(site.name) and t.varying_share(t[site.name]) > 0.25 for t in holders):
        return site.name, name
    return (name,)


def _shares(table: Profile, column: Column) -> bool:
    """Whether a table has this column, with some of the same values."""
    own = table.column(column.name)
    return own is not None and (own is column or own.kind == column.kind)


def _strength(table: Profile, column: Column, tables: Sequence[Profile]) -> int:
    """0 if a column does not behave as an id; 1 if it never repeats; more for each column that it fixes."""
    if column.kind not in ("number", "text") or any(map(column.fits, _NOT_IDS)):
        return 0
    if column.distinct < FEWEST_SUBJECTS or column.present.mean() < 0.95:
        return 0
    if column.kind == "number" and not is_whole(column.numbers):
        return 0
    if column.distinct < len(column.codes):
        return _grouping_strength(table.keyed((column.name,)), column)
    linked = sum(_shares(other, column) for other in tables) > 1
    in_order = column.kind == "text" or column.numbers_rows or bool(np.all(np.diff(column.codes) > 0))
    return int(linked or in_order or column.fits(known.ID))


def _grouping_strength(rows: Profile, column: Column) -> int:
    """A subject's rows share the arm and the covariates, and stand together or are told apart by a visit."""
    sizes = np.bincount(rows.subject)
    several = np.count_nonzero(sizes > 1)
    arm = rows.find(known.ARM)
    if several < FEWEST_SUBJECTS or (arm and not rows.constant(arm)):
        return 0
    # That a number fixes its own square or logarithm tells nothing.
    others = [other for other in rows if other.distinct > 1 and not ranks_alike(other, column)]
    fixed = [
        other
        for other in others
        if rows.varying_share(other) * rows.subjects <= 0.03 * several
        if max(other.counts.values()) < 0.9 * len(other.codes) and other.present.mean() > 0.5
    ]
    visited = any(
        0.3 * other.distinct * rows.subjects <= len(other.codes) and repeats(rows, other) < 0.02
        for other in others
    )
    together = np.count_nonzero(np.diff(rows.subject)) < 1.1 * rows.subjects
    # Times that happen to tie fix their status too, but few rows tie, or else very many at the trial's end.
    even = sizes.mean() >= 1.5 and sizes.max() < 0.1 * sizes.sum()
    telling = sum(not is_cut_from(other, column) for other in fixed) >= (1 if even else 2)
    found = telling or sum(map(bool, (together, visited, fixed))) >= 2
    return 2 + len(fixed) + bool(column.present.all()) if found and (visited or sizes.mean() <= 20) else 0
