import datetime
import gzip
import hashlib
import io
import shutil
import subprocess
import zipfile

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import xlsxwriter

from mixedmi import InputError
from mixedmi.data import read_table, sheets
from mixedmi.data.files import limits, process
from mixedmi.spec import Reading
from tests.data.small import DEATH, assert_same_data, build, said

DATA = pd.DataFrame(
    {
        "id": ["001", "002", "003"],
        "arm": ["Placébo", "Drug", "Drug"],
        "flag": ["Y", None, "Y"],
        "start": [datetime.date(2020, 1, day) for day in (1, 2, 3)],
        "day": [datetime.date(2020, 1, day) for day in (4, 9, 30)],
        "dead": [0.0, 1, 0],
        "y": [0, 1.125, np.nan],
    }
)
Y = {"name": "y", "type": "continuous", "columns": ["y"], "times": [4]}
LABELS = {"y": "Pain score"}
WRITERS = {
    "xlsx": lambda path: DATA.to_excel(path, index=False, startrow=2, startcol=1),
    "xpt": lambda path: pyreadstat.write_xport(DATA, path, column_labels=LABELS, file_format_version=5),
    "dta": lambda path: pyreadstat.write_dta(DATA, path, column_labels=LABELS),
    "sav": lambda path: pyreadstat.write_sav(DATA, path, column_labels=LABELS),
    "parquet": lambda path: DATA.set_index("id").to_parquet(path),
}


def trial_of(table):
    return build(
        table,
        DEATH | {"event": [0]},
        Y,
        arm="arm",
        reference="Placébo",
        origin="start",
        visits={"unit": "days"},
    )


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("formats")
    for extension, write in WRITERS.items():
        write(folder / f"trial.{extension}")
    return {extension: (folder / f"trial.{extension}").read_bytes() for extension in WRITERS}


@pytest.mark.parametrize("extension", WRITERS)
def test_every_format_gives_the_same_trial(files, extension):
    table = read_table(files[extension], f"trial.{extension}")
    trial = trial_of(table)
    assert_same_data(trial, trial_of(DATA))
    assert trial.ids["id"].tolist() == ["001", "002", "003"]
    assert trial.outcome("death").event.tolist() == [True, False, False]  # so a zero is exactly zero
    assert table.frame["flag"].isna().tolist() == [False, True, False]
    assert trial.outcome("y").label == ("y" if extension in ("xlsx", "parquet") else "Pain score")
    assert table.checksum == hashlib.sha256(files[extension]).hexdigest()


@pytest.mark.parametrize("extension", WRITERS)
def test_a_file_cut_short_is_refused(files, extension):
    cut = {"xpt": 80, "dta": 150}.get(extension, 30)
    with pytest.raises(InputError, match=f"trial.{extension}.*cut short"):
        read_table(files[extension][:-cut], f"trial.{extension}")


def test_the_content_decides_the_format(files):
    assert list(read_table(files["xlsx"], "trial.csv").frame) == list(DATA)
    with pytest.raises(InputError, match="not an Excel workbook"):
        read_table(b"id,arm\n1,A\n", "trial.xlsx")


def test_labelled_values_answer_to_their_labels_and_their_numbers(tmp_path):
    data = pd.DataFrame({"id": [1, 2, 3], "arm": [1, 0, 1], "y": [10, 30, 20]})
    named = {"arm": {0: "Usual", 1: "New"}, "y": {10: "None", 20: "Mild", 30: "Bad"}}
    pyreadstat.write_sav(data, tmp_path / "labelled.sav", variable_value_labels=named)
    table, outcome = read_table(tmp_path / "labelled.sav"), {"name": "y", "columns": ["y"]}
    for reference in (1, "New"):
        trial = build(table, outcome | {"type": "ordinal"}, times=[4], arm="arm", reference=reference)
        assert (trial.arms, trial.outcome("y").levels) == (("New", "Usual"), ("None", "Mild", "Bad"))
    assert build(table, outcome | {"type": "continuous"}, times=[4]).outcome("y").values[:, 1].tolist() == [
        10,
        30,
        20,
    ]


def workbook(**cells):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        for name, written in cells.items():
            sheet = book.add_worksheet(name)
            for place, value in written.items():
                sheet.write(place, value)
    return content.getvalue()


def test_a_sheet_can_be_chosen():
    content = workbook(
        Notes={"A1": "Read me"},
        First={"A1": "a", "B2": 1},
        Second={"B3": "b", "B4": 1.234, "C3": "c", "C4": "1,5"},
    )
    assert sheets(content, "book.xlsx") == ["Notes", "First", "Second"]
    assert "'First' was read" in said(read_table(content, "book.xlsx"), "info")
    assert read_table(content, "book.xlsx", Reading(sheet="second")).frame.to_dict("index") == {
        4: {"b": 1.234, "c": 1.5}
    }
    with pytest.raises(InputError, match="Did you mean 'Second'"):
        read_table(content, "book.xlsx", Reading(sheet="Secnd"))


def test_a_sheet_that_would_fill_the_memory_stops_only_its_reader():
    with pytest.raises(InputError, match="too large"):
        read_table(workbook(Far={"A1": "a", "XFD1048576": 1}), "book.xlsx")


def test_packed_files_are_measured_before_they_are_unpacked(monkeypatch, files):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 2**20)
    content = io.BytesIO(files["xlsx"])
    with zipfile.ZipFile(content, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", bytes(2**21))
    for name, packed in {
        "book.xlsx": content.getvalue(),
        "data.rds": gzip.compress(b"X\n" + bytes(2**21)),
    }.items():
        with pytest.raises(InputError, match="unpacks to more than"):
            read_table(packed, name)


def test_too_many_cells_are_refused_from_the_files_header(monkeypatch, files):
    monkeypatch.setattr(limits, "MAX_CELLS", 20)
    with pytest.raises(InputError, match="3 rows of 7 columns"):
        read_table(files["sav"], "trial.sav")


def test_a_reader_that_hangs_is_stopped(monkeypatch, files):
    monkeypatch.setattr(process, "PROGRAM", "import time; time.sleep(60)")
    monkeypatch.setattr(limits, "reading_seconds", lambda size: 0.2)
    with pytest.raises(InputError, match="Reading it took over"):
        read_table(files["dta"], "trial.dta")


R_TRIAL = """
trial <- data.frame(id = c("001", "002", "003"), arm = factor(c("Plac\\u00e9bo", "Drug", "Drug")),
  start = as.Date("2020-01-01") + 0:2, dead = c(FALSE, TRUE, FALSE), y = c(0, 1.125, NA),
  count = c(1L, NA, 3L), day = as.POSIXct(paste0("2020-01-", c(4, 9, 30), " 23:30"), tz = "America/New_York"))
attr(trial$y, "label") <- "Pain score"
other <- data.frame(a = 1); helper <- function(x) x
saveRDS(trial, "trial.rds"); save(helper, other, trial, file = "trial.RData", compress = "xz")
"""


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R writes the files")
def test_files_written_by_r(tmp_path):
    (tmp_path / "write.R").write_text(R_TRIAL)
    subprocess.run(["Rscript", "write.R"], cwd=tmp_path, check=True)
    for name, sheet in {"trial.rds": None, "trial.RData": "trial"}.items():
        table = read_table(tmp_path / name, reading=Reading(sheet=sheet))
        assert_same_data(trial_of(table), trial_of(DATA))
        np.testing.assert_array_equal(table.frame["count"], [1, np.nan, 3])
        assert table.labels == LABELS


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R's haven package has the sample")
def test_a_data_set_written_by_sas():
    ask = ["Rscript", "-e", "cat(system.file('examples', 'iris.sas7bdat', package = 'haven'))"]
    if not (path := subprocess.run(ask, capture_output=True, text=True, check=True).stdout):
        pytest.skip("R's haven package is not installed")
    frame = read_table(path).frame
    assert frame.shape == (150, 5)
    assert frame["Sepal_Length"].sum() == pytest.approx(876.5)


def test_an_spss_portable_file_is_read(tmp_path):
    data = pd.DataFrame({"ID": [1.0, 2], "Y": [1.5, np.nan]})
    pyreadstat.write_por(data, tmp_path / "trial.por")
    np.testing.assert_array_equal(read_table(tmp_path / "trial.por").frame, data)


@pytest.mark.parametrize("extension", ["xport", "dta", "sav"])
def test_dates_may_start_with_a_blank(tmp_path, extension):
    data = pd.DataFrame({"id": [1, 2], "day": [None, datetime.date(2020, 1, 4)]})
    getattr(pyreadstat, f"write_{extension}")(data, tmp_path / "a.dta")
    assert read_table(tmp_path / "a.dta").frame["day"].tolist() == [pd.NaT, pd.Timestamp("2020-01-04")]


def test_an_impossible_date_costs_only_its_column(tmp_path):
    data = pd.DataFrame({"start": [13_630_723_200.0] * 2, "typo": [13_630_723_200.0, 6e12]})
    pyreadstat.write_sav(data, tmp_path / "a.sav", variable_format=dict.fromkeys(data, "DATETIME20"))
    table = read_table(tmp_path / "a.sav")
    assert table.frame.to_dict("list") == {"start": [pd.Timestamp("2014-09-22")] * 2}
    assert "'typo' was left out" in said(table, "warning")


def test_a_file_that_is_read_ahead_is_parsed_once_and_a_damaged_one_fails_only_when_asked_for(
    monkeypatch, files, tmp_path
):
    good, cut, changed = (tmp_path / f"{name}.sav" for name in ("good", "cut", "changed"))
    for path, content in {cut: files["sav"][:300], good: files["sav"], changed: files["sav"][:200]}.items():
        path.write_bytes(content)
    expected, sent, exchange = read_table(good).frame, [], process._Worker._exchange
    monkeypatch.setattr(process._Worker, "_exchange", lambda *both: sent.append(1) or exchange(*both))
    with process.one_process() as worker:
        for path in (cut, changed, good, tmp_path / "absent.sav"):
            worker.read_ahead(str(path), Reading())
        assert read_table(good).frame.equals(expected)
        assert len(sent) == 3
        with pytest.raises(InputError, match=r"cut\.sav.*damaged"):
            read_table(cut)
        changed.write_bytes(files["sav"])
        assert read_table(changed).frame.equals(expected)
