"""Compressed files and zip archives, unpacked in memory and never past the size limits."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import Any

import pyarrow as pa

from mixedmi.data.files import limits
from mixedmi.data.files.formats import claimed_format, marked_format
from mixedmi.messages import InputError

_OPENERS: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
    rb"\x28\xb5\x2f\xfd": lambda file: pa.CompressedInputStream(file, "zstd"),
}
_PACKED_ENDING = re.compile(r"\.(gz|bz2|xz|zst)$", re.IGNORECASE)
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_NO_TABLE = re.compile(r"(^|/)(__MACOSX/|\.[^./]|~\$)|(^|/)(read_?me|licen[cs]e)[^/]*$", re.IGNORECASE)
_DAMAGE = (OSError, EOFError, ValueError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, NotImplementedError)
_DAMAGED = "It is damaged or cut short. Copy or save it again."


def unpacked(content: bytes, filename: str) -> tuple[bytes, str]:
    """The content and name of the file within a compressed one; any other file's own."""
    opener = next((opener for start, opener in _OPENERS.items() if re.match(start, content)), None)
    try:
        if opener:
            with opener(io.BytesIO(content)) as file:
                content = file.read(limits.MAX_FILE_BYTES + 1)
                if marked_format(content) == "r":  # R compresses what it saves, so its files may be larger
                    content += file.read(max(limits.MAX_UNPACKED_BYTES + 1 - len(content), 0))
        elif filename.lower().endswith(".dsjc"):  # Dataset-JSON's own compression
            content = zlib.decompressobj().decompress(content, limits.MAX_FILE_BYTES + 1)
    except _DAMAGE:
        raise InputError(_DAMAGED) from None
    if marked_format(content) == "r":
        limits.check_unpacked(len(content))
    else:
        limits.check_file_size(len(content), unpacked=True)
    return content, _PACKED_ENDING.sub("", filename)


class Archive:
    """A zip archive: a workbook, or a folder of tables."""

    def __init__(self, content: bytes) -> None:
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(content))
        except _DAMAGE:
            raise InputError(_DAMAGED) from None
        self._members = {member.filename.replace("\\", "/"): member for member in self._zip.infolist()}
        self.is_workbook = bool(_WORKBOOK_PARTS & {path.lower() for path in self._members})
        if self.is_workbook:
            self._check_size(list(self._members))

    def tables(self) -> dict[str, str]:
        """The path of each file that may hold a table, by the shortest name that tells it from the others."""
        paths = {
            path: PurePosixPath(_PACKED_ENDING.sub("", path)).stem.strip()
            for path in sorted(self._members)
            if claimed_format(_PACKED_ENDING.sub("", path)) not in (None, "zip")
            and not _NO_TABLE.search(path)
        }
        if not paths:
            raise InputError("It is an archive or a document with no table in it. Save the table as CSV.")
        limits.check_archive_tables(len(paths))
        self._check_size(list(paths))
        uses = Counter(stem.casefold() for stem in paths.values())
        return {stem if uses[stem.casefold()] == 1 else path: path for path, stem in paths.items()}

    def read(self, path: str) -> bytes:
        member = self._members[path]
        if member.flag_bits & 1:
            raise InputError("It is protected by a password. Unpack it first.")
        # Only a deflated member that is read with a size is sure to unpack to no more than it declares.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError("It is compressed by an unusual method. Unpack it first.")
        limits.check_file_size(member.file_size, unpacked=True)
        try:
            with self._zip.open(member) as file:
                return file.read(member.file_size)
        except _DAMAGE:
            raise InputError(_DAMAGED) from None

    def _check_size(self, paths: list[str]) -> None:
        limits.check_unpacked(sum(self._members[path].file_size for path in paths))
