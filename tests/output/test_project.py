import datetime
import io
import json
import zipfile
from dataclasses import fields
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mixedmi
from mixedmi import InputError
from mixedmi.data.table import Table
from mixedmi.messages import Note
from mixedmi.output import project
from mixedmi.output.project import open_project, save_project
from mixedmi.output.stored_frames import frame_from_json, frame_to_json
from mixedmi.simulation import simulate
from mixedmi.spec import Reading


@pytest.fixture(scope="module")
def simulated():
    return simulate(subjects=60, terminal=True, gaps=0.05, dropout="any_time", categorical=True)


@pytest.fixture(scope="module")
def saved(simulated):
    return save_project(simulated.spec, simulated.tables())


def members(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def repacked(content, changes, compression=zipfile.ZIP_DEFLATED):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", compression) as archive:
        for name, member in (members(content) | changes).items():
            archive.writestr(name, member)
    return packed.getvalue()


def test_a_project_opens_to_identical_results(simulated):
    spec = simulated.spec.updated(imputation={"m": 3, "seed": 7})
    before = mixedmi.run(spec, simulated.tables())
    after = mixedmi.run(*open_project(save_project(spec, simulated.tables())))
    pd.testing.assert_frame_equal(after.estimates, before.estimates, check_exact=True)
    assert after.notes == before.notes


def test_every_kind_of_cell_comes_back():
    frame = pd.DataFrame(
        {
            "id": ["001", "NA", None, "=1+1"],
            "number": [0.1 + 0.2, np.nan, np.inf, 5e-324],
            "whole": [1, 2, 3, 2**62],
            "nullable": pd.array([1, None, 3, 4], dtype="Int64"),
            "flag": [True, False, True, False],
            "text": pd.array(["é", None, "", "\n"], dtype="string"),
            "date": pd.to_datetime(["2020-01-31", None, "1960-01-01", "2020-02-29"]),
            "zoned": pd.to_datetime(["2020-01-31T10:00Z"] * 4),
            "ordered": pd.Categorical(["low", "high", None, "low"], ["low", "mid", "high"], ordered=True),
            "mixed": [1, True, "1", datetime.datetime(2020, 1, 2, 3, 4)],
            7: [datetime.date(2020, 1, 2), datetime.time(3, 4), datetime.timedelta(days=2), Decimal("1.10")],
        },
        index=[2, 3, 5, 9],
    )
    restored = frame_from_json(frame_to_json(frame))
    pd.testing.assert_frame_equal(restored, frame, check_exact=True)
    assert list(map(type, restored["mixed"])) == list(map(type, frame["mixed"]))


def test_all_that_is_known_about_a_table_is_kept(simulated):
    table = Table(
        pd.DataFrame({"y": [1.0]}),
        {"y": "HbA1c (%)"},
        Reading(decimal=","),
        (Note("warning", "Look"),),
        {"y": {"Low": 1}},
        "ab12",
        {"Week 4": "y"},
    )
    _, tables = open_project(save_project(simulated.spec, {"../a b": table}))
    for field in fields(Table)[1:]:
        assert getattr(table, field.name), "give every field a value here"
        assert getattr(tables["../a b"], field.name) == getattr(table, field.name)


def test_the_archive_holds_only_text_and_is_the_same_each_time(simulated, saved):
    assert {name.rpartition(".")[2] for name in members(saved)} == {"json", "toml"}
    assert save_project(*open_project(saved)) == saved


def test_saving_drops_the_users_folders(simulated):
    spec = simulated.spec.updated(tables={"subjects": r"C:\study\adsl.xpt", "visits": "/study/v.csv"})
    analysis = members(save_project(spec, simulated.tables()))["analysis.toml"].decode()
    assert "adsl.xpt" in analysis
    assert "study" not in analysis


def test_a_path_named_in_a_project_is_never_read(simulated, tmp_path, monkeypatch):
    tables = simulated.tables()
    tables.pop("visits").to_csv(tmp_path / "visits.csv", index=False)
    monkeypatch.chdir(tmp_path)
    naming = simulated.spec.updated(tables={"visits": str(tmp_path / "visits.csv")}).to_toml()
    content = repacked(save_project(simulated.spec, tables), {"analysis.toml": naming})
    with pytest.raises(InputError, match="visits"):
        mixedmi.run(*open_project(content))


def test_a_newer_format_asks_for_an_update(saved):
    with pytest.raises(InputError, match="format 2.*Update mixedmi"):
        open_project(repacked(saved, {"project.json": json.dumps({"format": 2, "tables": "new"})}))


def test_the_unpacked_size_is_limited_both_ways(simulated, saved, monkeypatch):
    monkeypatch.setattr(project, "MAX_UNPACKED_BYTES", sum(map(len, members(saved).values())) - 1)
    with pytest.raises(InputError, match="unpacks to"):
        open_project(saved)
    with pytest.raises(InputError, match="unpacks to"):
        save_project(simulated.spec, simulated.tables())


@pytest.mark.parametrize(
    "changes",
    [
        {"project.json": b"[]"},
        {"project.json": b"[" * 100_000},
        {"tables/1.json": b"{}"},
        {"tables/1.json": b'{"rows": {"type": "int64", "values": [1e999]}, "columns": []}'},
        {"tables/2.json": b"\x80\x04N."},
        {"analysis.toml": b"\xff"},
    ],
)
def test_a_damaged_member_gets_a_plain_message(saved, changes):
    with pytest.raises(InputError, match="damaged"):
        open_project(repacked(saved, changes))


def test_a_compression_whose_size_cannot_be_bounded_is_refused(saved):
    with pytest.raises(InputError, match="damaged"):
        open_project(repacked(saved, {}, zipfile.ZIP_BZIP2))


@given(place=st.floats(0, 1), noise=st.binary(max_size=8), cut=st.booleans())
def test_a_damaged_archive_opens_whole_or_not_at_all(saved, place, noise, cut):
    start = int(place * len(saved))
    damaged = saved[:start] + noise + (b"" if cut else saved[start + len(noise) :])
    try:
        opened = open_project(damaged)
    except InputError:
        return
    assert save_project(*opened) == saved
