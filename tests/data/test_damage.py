"""Whatever is done to a table or a file, the outcome is a sound trial or an InputError."""

import contextlib

import numpy as np
import pandas as pd
import pytest

from mixedmi import InputError, Spec
from mixedmi.data import build_trial, describe, read_table, read_trial
from mixedmi.simulation import simulate
from mixedmi.trial import Recurrent, TimeToEvent
from tests.data.small import assert_same_data

ODD_CELLS = [
    *(
        None,
        np.nan,
        pd.NA,
        pd.NaT,
        np.inf,
        -1,
        0,
        1,
        2.5,
        1e300,
        10**400,
        True,
        "",
        " ",
        ".",
        "NA",
        "None",
        "<5",
        "1,234",
    ),
    *(
        "yes",
        "Week 4",
        "03/04/2020",
        "2020-13-45",
        "=1+1",
        "<b>",
        "²",
        "٣",
        "\x00",
        "\ud800",
        b"\xff",
        [1],
        1j,
    ),
    *(pd.Timestamp("2020-01-01"), pd.Timedelta(days=3)),
]
ODD_BYTES = [
    b'"',
    b",",
    b";",
    b"\n",
    b"\r",
    b"\t",
    b" ",
    b"\x00",
    b"\xff",
    b"\xef\xbb\xbf",
    b"-",
    b"e",
    b".",
    b"9" * 30,
]


@pytest.fixture(scope="module")
def simulated():
    return simulate("paper", subjects=30, terminal=True, categorical=True, gaps=0.1, dropout="any_time")


def pick(random, options):
    return options[random.integers(len(options))]


def damaged(table, random):
    column, rows = pick(random, table.columns), random.random(len(table)) < pick(random, [0.03, 0.5, 1])
    match random.integers(8):
        case 0:
            return table.drop(columns=column) if table.shape[1] > 1 else table
        case 1:
            return table[~rows]
        case 2:
            return pd.concat([table, table[rows]])
        case 3:
            return table.assign(**{column: table[pick(random, table.columns)]})
        case 4:
            return table.assign(**{column: random.permutation(table[column].to_numpy())})
    odd = pick(random, ODD_CELLS)
    cells = [odd if hit else cell for hit, cell in zip(rows, table[column], strict=True)]
    return table.assign(**{column: pd.Series(cells, index=table.index, dtype=object)})


def remapped(spec, tables, random):
    """The settings with a wrong column chosen somewhere, as a slip in a form would give."""
    settings = spec.to_dict(minimal=True)
    section = pick(random, [settings["subjects"], *settings["outcomes"]])
    keys = [key for key in ("id", "arm", "follow_up", "time", "status", "value", "visit") if key in section]
    keys += ["origin", "discontinuation"] if "id" in section else []
    section[pick(random, keys)] = pick(random, tables[section["table"]].columns)
    if "visit" in section and random.random() < 0.5:
        section["time"] = pick(random, tables["visits"].columns)
        section.pop("visit")
        section.pop("levels", None)
    return Spec.from_dict(settings)


def assert_sound(trial):
    end = np.minimum(trial.death, trial.times[-1])
    for outcome in trial.outcomes:
        if isinstance(outcome, TimeToEvent):
            assert ((outcome.time >= 0) & (outcome.time <= end)).all()
        elif isinstance(outcome, Recurrent):
            assert ((outcome.end >= 0) & (outcome.end <= end)).all()
            assert ((outcome.time >= 0) & (outcome.time <= outcome.end[outcome.subject])).all()
        else:
            assert np.isnan(outcome.values[:, 1:][trial.times >= trial.death[:, None]]).all()
            assert not np.isinf(outcome.values).any()
    assert len(describe(trial)) > len(trial.outcomes)


def try_damaged_tables(simulated, seed):
    random, tables = np.random.default_rng(seed), simulated.tables()
    try:
        spec = remapped(simulated.spec, tables, random) if random.random() < 0.3 else simulated.spec
        for _ in range(random.integers(1, 3)):
            name = pick(random, list(tables))
            tables[name] = damaged(tables[name], random)
        assert_sound(read_trial(spec, tables))
    except InputError as error:
        assert str(error), seed
        return "refused"
    return "built"


def try_damaged_bytes(simulated, seed):
    random = np.random.default_rng(seed)
    files = {name: table.to_csv(index=False).encode() for name, table in simulated.tables().items()}
    name = pick(random, list(files))
    for _ in range(random.integers(1, 4)):
        at = random.integers(pick(random, [40, len(files[name]) + 1]))
        files[name] = (
            files[name][:at] + pick(random, ODD_BYTES) + files[name][at + pick(random, [0, 1, 20, 10**6]) :]
        )
    try:
        assert_sound(
            build_trial(simulated.spec, {name: read_table(file, "t.csv") for name, file in files.items()})
        )
    except InputError as error:
        assert str(error), seed
        return "refused"
    return "built"


@pytest.mark.parametrize(("attempt", "seeds"), [(try_damaged_tables, 100), (try_damaged_bytes, 40)])
def test_damage_gives_a_sound_trial_or_an_input_error(simulated, attempt, seeds):
    assert {attempt(simulated, seed) for seed in range(seeds)} == {"built", "refused"}


def test_any_bytes_give_a_table_or_an_input_error():
    random, pieces = np.random.default_rng(1), [*ODD_BYTES, b"a", b"1", b",", b"\n", b"sep=", b"\xff\xfe"]
    read = 0
    for _ in range(200):
        with contextlib.suppress(InputError):
            frame = read_table(
                b"".join(pick(random, pieces) for _ in range(random.integers(25))), "t.csv"
            ).frame
            assert frame.columns.is_unique and len(frame)
            read += 1
    assert read > 10


@pytest.mark.parametrize("seed", range(3))
def test_shuffled_rows_saved_in_any_locale_read_back_to_the_same_trial(simulated, seed):
    style = [{}, {"sep": ";", "decimal": ",", "na_rep": "NA"}, {"sep": "\t", "na_rep": "."}][seed]
    tables = {
        name: read_table(
            table.sample(frac=1, random_state=seed).to_csv(index=False, **style).encode("utf-16")
        )
        for name, table in simulated.tables().items()
    }
    assert_same_data(build_trial(simulated.spec, tables), simulated.trial)
