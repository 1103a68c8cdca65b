"""What a mapping uses each column for."""

from collections.abc import Iterator, Mapping
from typing import Any

from mixedmi.data.table import Table
from mixedmi.messages.label_keys import label_key
from mixedmi.messages.phrases import quoted

NOT_USED = "not used"
_OF_SUBJECTS = {
    "id": "subject id",
    "arm": "arm",
    "covariates": "covariate",
    "follow_up": "end of follow-up",
    "cutoff": "cut-off",
    "discontinuation": "time of stopping treatment",
    "origin": "origin date",
    "where": "population filter",
}
_OF_OUTCOMES = {
    "value": "values",
    "columns": "values",
    "count": "counts",
    "counts": "counts",
    "visit": "visit",
    "time": "time",
    "start": "start of time at risk",
    "order": "order of the rows",
    "status": "status",
    "baseline": "baseline",
    "baseline_flag": "baseline rows",
    "follow_up": "end of follow-up",
    "where": "row filter",
}
_OF_INTERCURRENT_EVENTS = {"time": "time", "first_visit": "first visit", "where": "filter"}


def _named(section: Mapping[str, Any], key: str) -> list[str]:
    held = section.get(key) or []
    return [str(held)] if isinstance(held, str | int | float) else list(map(str, held))


def outcome_columns(outcome: Mapping[str, Any]) -> list[str]:
    """Every column that an outcome's settings name."""
    return [name for key in _OF_OUTCOMES for name in _named(outcome, key)]


def column_uses(settings: Mapping[str, Any], tables: Mapping[str, Table]) -> dict[str, dict[str, str]]:
    """By table and column, its uses in words. The settings may be incomplete."""
    spelt = {name: {label_key(c): c for c in table.frame.columns} for name, table in tables.items()}
    uses: dict[tuple[str, str], list[str]] = {}
    for homes, column, use in _mentions(settings, next(iter(tables), "")):
        if home := next((name for name in homes if label_key(column) in spelt.get(name, ())), None):
            uses.setdefault((home, spelt[home][label_key(column)]), []).append(use)
    return {
        name: {c: "; ".join(dict.fromkeys(uses.get((name, c), [NOT_USED]))) for c in table.frame.columns}
        for name, table in tables.items()
    }


def used_nowhere(uses: Mapping[str, Mapping[str, str]]) -> list[str]:
    """The columns with no use in any table. ADaM tables repeat the subject table's, such as the age."""
    every = [pair for own in uses.values() for pair in own.items()]
    used = {column for column, use in every if use != NOT_USED}
    return list(dict.fromkeys(column for column, _ in every if column not in used))


def _mentions(settings: Mapping[str, Any], only_table: str) -> Iterator[tuple[list[str], str, str]]:
    """The tables in which a column is looked for, the column, and its use."""
    subjects = settings.get("subjects", {})
    home = subjects.get("table") or only_table
    for key, use in _OF_SUBJECTS.items():
        yield from (([home], column, use) for column in _named(subjects, key))
    for outcome in settings.get("outcomes", ()):
        own = outcome.get("table") or only_table
        yield from (([own], column, _OF_SUBJECTS["id"]) for column in _named(subjects, "id"))
        for key, use in _OF_OUTCOMES.items():
            homes = {"baseline": [own, home], "follow_up": [home]}.get(key, [own])
            yield from ((homes, c, f"{use} of {quoted(outcome['name'])}") for c in _named(outcome, key))
    for key in ("strata", "subgroups"):
        yield from (([home], column, key) for column in _named(settings.get("analysis", {}), key))
    for event in settings.get("intercurrent_events", ()):
        for key, use in _OF_INTERCURRENT_EVENTS.items():
            yield from (([home], c, f"{use} of {quoted(event.get('name', ''))}") for c in _named(event, key))
    imputation = settings.get("imputation", {})
    scenarios = settings.get("sensitivity", {}).get("scenarios", ())
    for assumption in (one for part in (imputation, *scenarios) for one in part.get("assumptions", ())):
        columns = _named(assumption, "where") + _named(assumption, "donors")
        yield from (([home], column, "filter of an assumption") for column in columns)
