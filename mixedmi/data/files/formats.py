"""Tell a file's format from its first bytes, and check a packed file's size before it is unpacked."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable
from pathlib import PurePath
from typing import Any

from mixedmi.data.files.limits import check_unpacked
from mixedmi.messages import InputError

NAMES = {
    "text": "a text table",
    "workbook": "an Excel workbook",
    "xport": "a SAS transport file",
    "sas7bdat": "a SAS data set",
    "dta": "a Stata file",
    "sav": "an SPSS file",
    "parquet": "a Parquet file",
    "rds": "an R data file",
    "rdata": "an R data file",
}
BY_EXTENSION = {
    **dict.fromkeys(("csv", "tsv", "txt"), "text"),
    **dict.fromkeys(("xlsx", "xlsm", "xlsb", "xls", "ods"), "workbook"),
    "xpt": "xport",
    "sas7bdat": "sas7bdat",
    "dta": "dta",
    "sav": "sav",
    "zsav": "sav",
    "parquet": "parquet",
    "rds": "rds",
    "rdata": "rdata",
    "rda": "rdata",
}
_STARTS = {
    b"PK\x03\x04": "workbook",
    b"\xd0\xcf\x11\xe0": "workbook",
    b"HEADER RECORD*******LIB": "xport",
    bytes(12) + b"\xc2\xea\x81\x60": "sas7bdat",
    b"<stata_dta>": "dta",
    b"$FL2": "sav",
    b"$FL3": "sav",
    b"PAR1\x15": "parquet",
    b"X\n\x00": "rds",
    b"RDX2\n": "rdata",
    b"RDX3\n": "rdata",
}
_PACKERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh9": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


def detect_format(content: bytes, filename: str) -> str:
    """One of `NAMES`. The content decides; the extension only where a format has no mark of its own."""
    claimed = BY_EXTENSION.get(PurePath(filename).suffix.lower().lstrip("."), "text")
    opener = next((opener for start, opener in _PACKERS.items() if content.startswith(start)), None)
    head = _unpacked_head(opener, content) if opener else content[:32]
    found = next((name for start, name in _STARTS.items() if head.startswith(start)), None)
    if opener and found not in ("rds", "rdata"):
        raise InputError("It is a compressed file. Unpack it first.")
    if head.startswith(b"**COMPRESSED**"):
        raise InputError("It was written by PROC CPORT, which only SAS can read. Save it as XPT or SAS7BDAT.")
    if head.startswith(b"PK\x03\x04"):
        _check_archive(content)
    if found is None and claimed not in ("text", "dta"):  # Stata files before version 13 have no mark
        raise InputError(
            f"It is not {NAMES[claimed]}, whatever its name says. If it is text, rename it to end in .csv."
        )
    return found or claimed


def _unpacked_head(opener: Callable[..., Any], content: bytes) -> bytes:
    try:
        with opener(io.BytesIO(content)) as file:
            head, size = file.read(32), 0
            while chunk := file.read(2**22):
                size += len(chunk)
                check_unpacked(size)
    except (OSError, EOFError, zlib.error, lzma.LZMAError):
        raise InputError("It is damaged or cut short. Copy or save it again.") from None
    return head


def _check_archive(content: bytes) -> None:
    try:
        members = zipfile.ZipFile(io.BytesIO(content)).infolist()
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        raise InputError("It is damaged or cut short. Copy or save it again.") from None
    if not _WORKBOOK_PARTS & {member.filename.replace("\\", "/").lower() for member in members}:
        raise InputError(
            "It is an archive or a document, not a workbook. Unpack it, or save the table as CSV."
        )
    check_unpacked(sum(member.file_size for member in members))
