"""Small tables written out by hand, and ways to look at the trial built from them."""

import io
import textwrap
import zipfile

import numpy as np
import pandas as pd
import pytest

from mixedmi import InputError, Spec
from mixedmi.data import read_trial

SCORE = {"name": "y", "type": "continuous", "visit": "visit", "value": "y"}
DEATH = {
    "name": "death",
    "type": "time_to_event",
    "time": "day",
    "status": "dead",
    "event": [1],
    "terminal": True,
}
FALLS = {"name": "falls", "type": "recurrent", "table": "events", "time": "day"}


def frame(text):
    return pd.read_csv(
        io.StringIO(textwrap.dedent(text)), skipinitialspace=True, keep_default_na=False, na_values=[""]
    )


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def build(tables, *outcomes, times=(4, 8), visits=None, reading=None, **subjects):
    """The first table holds the subjects, and is each outcome's table unless it names another."""
    tables = tables if isinstance(tables, dict) else {"data": tables}
    tables = {name: frame(table) if isinstance(table, str) else table for name, table in tables.items()}
    first = next(iter(tables))
    settings = {
        "reading": {first: reading or {}},
        "subjects": {"table": first, "id": "id"} | subjects,
        "visits": {"times": times} | (visits or {}),
        "outcomes": [{"table": first} | outcome for outcome in outcomes],
    }
    return read_trial(Spec.from_dict(settings), tables)


def refusal(*arguments, **keys):
    with pytest.raises(InputError) as caught:
        build(*arguments, **keys)
    return str(caught.value)


def said(source, level):
    return "\n".join(note.text for note in source.notes if note.level == level)


def values(trial, name="y"):
    return [[None if np.isnan(value) else value for value in row] for row in trial.outcome(name).values]


def events(trial, name="falls"):
    outcome = trial.outcome(name)
    return [outcome.time[outcome.subject == subject].tolist() for subject in range(trial.size)]


def assert_same_data(trial, expected, tolerance=0):
    np.testing.assert_array_equal(trial.arm, expected.arm)
    for one, other in zip(
        (*trial.covariates, *trial.outcomes), (*expected.covariates, *expected.outcomes), strict=True
    ):
        for name in ("values", "scheduled", "time", "event", "end", "subject"):
            if hasattr(other, name):
                np.testing.assert_allclose(
                    getattr(one, name), getattr(other, name), rtol=tolerance, err_msg=one.name
                )
