"""Compressed files, zip archives and Dataset-JSON."""

import bz2
import gzip
import io
import json
import lzma
import zlib

import pandas as pd
import pyarrow as pa
import pytest

from mixedmi import InputError
from mixedmi.data import one_process, read_table, sheets
from mixedmi.data.files import limits
from mixedmi.spec import Reading
from tests.data.small import said, zipped

CSV = b"id,y\n1,2.5\n2,4\n"
FRAME = pd.DataFrame({"id": [1, 2], "y": [2.5, 4]})


def cells(content, filename, **reading):
    return read_table(content, filename, Reading(**reading)).frame.to_dict("list")


@pytest.mark.parametrize(
    ("filename", "content"),
    [
        ("a.csv.gz", gzip.compress(CSV)),
        ("a.csv.bz2", bz2.compress(CSV, 1)),
        ("a.csv.xz", lzma.compress(CSV)),
        ("a.csv.zst", pa.compress(CSV, "zstd", asbytes=True)),
        ("a.parquet.gz", gzip.compress(FRAME.to_parquet())),
        (
            "a.zip",
            zipped({"x/a.csv.gz": gzip.compress(CSV), "__MACOSX/x/._a.csv": b"\0", "README.txt": b"Hi"}),
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_packed_file_reads_as_the_file_within(filename, content):
    assert cells(content, filename) == FRAME.to_dict("list")
    with pytest.raises(InputError, match=f"{filename}.*cut short"):
        read_table(content[:-9], filename)


def test_an_archives_tables_are_chosen_by_name():
    book = io.BytesIO()
    with pd.ExcelWriter(book, engine="xlsxwriter") as writer:
        for name in ("One", "Two"):
            FRAME.assign(id=name).to_excel(writer, sheet_name=name, index=False)
    members = {"adam/adsl.csv": CSV, "old/ae.csv": b"a\n1\n", "new\\ae.csv": b"a\n2\n", "define.xml": b"<a/>"}
    content = zipped(members | {"book.xlsx": book.getvalue(), "bad.xpt": b"no"})
    assert sheets(content, "t.zip") == ["adsl", "bad", "book: One", "book: Two", "new/ae.csv", "old/ae.csv"]
    assert "'adsl' was read" in said(read_table(content, "t.zip"), "info")
    for name in ("ADSL", "adsl.csv", "adam/adsl.csv"):
        assert cells(content, "t.zip", sheet=name) == FRAME.to_dict("list")
    assert cells(content, "t.zip", sheet="new/ae.csv") == {"a": [2]}
    assert cells(content, "t.zip", sheet="book: Two")["id"] == ["Two", "Two"]
    for name, expected in {"ae.csv": "no table of data named", "bad": "'bad.xpt' is not a SAS"}.items():
        with pytest.raises(InputError, match=f"t.zip.*{expected}"):
            cells(content, "t.zip", sheet=name)


def test_unpacking_stops_at_the_limits(monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 2**20)
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 2**22)
    large = CSV + b"1,2\n" * 2**18
    for name, content, expected in [
        ("a.csv.gz", gzip.compress(large), "unpacks to more than the limit of 1 MB"),
        ("a.dsjc", zlib.compress(large), "unpacks to more than the limit of 1 MB"),
        ("a.zip", zipped({"a.csv": large}), "unpacks to more than the limit of 1 MB"),
        ("a.zip", zipped({f"{n}.csv": large[:-99] for n in range(5)}), "more than the limit of 4 MB"),
        ("a.zip", zipped({f"{n}.csv": CSV for n in range(101)}), "101 tables"),
        ("a.zip", zipped({"a.csv": zipped({"b.csv": CSV})}), "archive within an archive"),
        ("a.docx", zipped({"word/document.xml": b""}), "no table in it"),
    ]:
        with pytest.raises(InputError, match=expected):
            read_table(content, name)


COLUMNS = [
    {"name": "USUBJID", "label": "Subject", "dataType": "string"},
    {"name": "AVAL", "label": "Value", "dataType": "decimal", "targetDataType": "decimal"},
    {
        "name": "ADT",
        "label": "Date",
        "dataType": "date",
        "targetDataType": "integer",
        "displayFormat": "DATE9.",
    },
    {"name": "DTYPE", "label": "Derived", "dataType": "string"},
]
ROWS = [["001", "1.125", "2020-01-31", ""], ["002", None, None, "LOCF"]]
HEAD = {"datasetJSONVersion": "1.1.0", "name": "ADX", "records": 2, "columns": COLUMNS}
LINES = "\n".join(map(json.dumps, [HEAD, *ROWS])).encode()
FIRST_VERSION = {
    "records": 2,
    "name": "ADX",
    "items": [
        {"name": "ITEMGROUPDATASEQ", "type": "integer"},
        {"name": "USUBJID", "label": "Subject", "type": "string"},
        {"name": "AVAL", "label": "Value", "type": "float"},
        {"name": "ADT", "label": "Date", "type": "integer", "displayFormat": "DATE9."},
        {"name": "DTYPE", "label": "Derived", "type": "string"},
    ],
    "itemData": [[1, "001", 1.125, 21_945, ""], [2, "002", None, None, "LOCF"]],
}


def test_dataset_json_in_each_form():
    files = {
        "a.json": json.dumps(HEAD | {"rows": ROWS}, indent=2).encode("utf-8-sig"),
        "a.ndjson": LINES,
        "a.dsjc": zlib.compress(LINES),
        "b.dsjc": gzip.compress(LINES),
        "b.json": json.dumps({"clinicalData": {"itemGroupData": {"IG.ADX": FIRST_VERSION}}}).encode(),
    }
    with one_process():
        for name, content in files.items():
            table = read_table(content, name)
            frame = table.frame.assign(ADT=pd.to_datetime(table.frame["ADT"]))
            assert frame.iloc[0].tolist() == ["001", 1.125, pd.Timestamp("2020-01-31"), None]
            assert frame.iloc[1].isna().tolist() == [False, True, True, False]
            assert table.labels["AVAL"] == "Value"


def test_a_bad_file_leaves_the_shared_process_fit_for_the_next():
    with one_process():
        for content, expected in [
            (LINES.rpartition(b"\n")[0], "should have 2 rows and has 1"),
            (LINES[:-5], "cut short"),
            (LINES.replace(b', "LOCF"', b""), "Row 2 does not have one value for each column"),
            (b'{"id": [1, 2]}', "not CDISC Dataset-JSON"),
        ]:
            with pytest.raises(InputError, match=expected):
                read_table(content, "a.json")
            assert len(read_table(LINES, "a.ndjson").frame) == 2
