"""CSV and other delimited text."""

import codecs
import csv
import io
import itertools
import re
from collections import Counter

import numpy as np
import pyarrow as pa
import pyarrow.csv

from mixedmi.data.files.grid import HEADER_SEARCH, Grid, table_from_grid
from mixedmi.data.files.limits import check_shape
from mixedmi.data.table import Table
from mixedmi.messages import InputError, Note
from mixedmi.messages.phrases import quoted, rows_named
from mixedmi.spec import Reading

DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "vertical bars", ",": "commas", " ": "spaces"}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1255",
    "cp1256",
    "cp932",
    "gb18030",
    "cp949",
    "cp950",
]
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")
_SAMPLE = 200_000  # bytes or characters


def read_delimited(content: bytes, reading: Reading) -> Table:
    notes: list[Note] = []
    text, encoding = decode(content, reading.encoding, notes)
    text = re.sub(r"\r+\n?", "\n", text) if "\r" in text and "\n" in text else text.replace("\r", "\n")
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if "\x00" in text:  # fixed-width exports pad text with it
        text = re.sub(r'(?<=[^\W\d])\x00{1,200}(?=[",;\t\n])', "", text)
    if "\x00" in text or len(_CONTROL.findall(text[:_SAMPLE])) > len(text[:_SAMPLE]) / 100:
        raise InputError("It is not a text table, or it is damaged. Save it again as CSV.")
    if re.match(r"\s*(<[!?a-zA-Z][^,;\t\n]*>\s*(<|\n)|[\[{]\s*[\[{\"]|%PDF)", text):
        raise InputError("It holds a web page, XML, JSON or PDF, not a table. Save the table as CSV.")
    declared = re.match(
        r'"?sep=([\t ,:;|^~])"?[,;]*\n', text
    )  # the line with which Excel is told the delimiter
    if declared:
        text = text[declared.end() - 1 :]
    delimiter = reading.delimiter or (declared[1] if declared else _detect_delimiter(text))
    if delimiter != "," and reading.delimiter is None:
        notes.append(
            Note("info", f"Columns are separated by {DELIMITERS.get(delimiter, quoted(delimiter))}.")
        )
    found = reading.model_copy(update={"encoding": encoding, "delimiter": delimiter})
    columns, lengths = _split(text, delimiter)
    table = table_from_grid(Grid(columns), found, notes)
    return (
        table if lengths is None else _checked_for_ragged_rows(table, columns, lengths, text.endswith("\n"))
    )


def decode(content: bytes, encoding: str | None, notes: list[Note]) -> tuple[str, str]:
    """The text, and the encoding that gave it."""
    encoding = encoding or _marked_encoding(content)
    try:
        return content.decode(encoding or "utf-8"), encoding or "utf-8"
    except UnicodeError as error:
        if encoding is None and isinstance(error, UnicodeDecodeError) and _mostly_utf8(content):
            line = content.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"It is UTF-8 text, but line {line} has a character in another encoding. "
                "Retype that character."
            ) from None
        if encoding is not None:
            raise InputError(
                f"It is not valid {encoding} text: it is cut short, or needs another encoding in its "
                "reading options."
            ) from None
    encoding = _code_page(content)
    text = (
        f"The text is not UTF-8, and was read as {encoding}. If letters look wrong, choose another encoding."
    )
    notes.append(Note("info", text))
    return content.decode(encoding, errors="replace"), encoding


def _mostly_utf8(content: bytes) -> bool:
    """Any code page would then garble some spellings of a word and not others, and split its category."""
    text = content.decode(errors="replace")
    broken = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", errors="ignore")) - broken >= 4 * broken


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:400]
    for zeros, others, encoding in (
        (head[1::2], head[::2], "utf-16-le"),
        (head[::2], head[1::2], "utf-16-be"),
    ):
        if zeros.count(0) > len(zeros) / 2 and others.count(0) < len(others) / 10:
            return encoding
    return None


def _code_page(content: bytes) -> str:
    """Western European unless whole words are outside ASCII: a few accents are too little to detect from."""
    words = re.findall(rb"[A-Za-z]{0,20}[\x80-\xff][A-Za-z\x80-\xff]*", content[: 10 * _SAMPLE])
    sample = b" ".join(dict.fromkeys(words))[:_SAMPLE]
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]|[A-Za-z][\xb3\xb9\x9c\x9f][a-z]", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "latin-1"


def _records(text: str, delimiter: str, strict: bool = False) -> "csv._reader":  # type: ignore[name-defined]
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict)


def _detect_delimiter(text: str) -> str:
    """The one that cuts most rows into equally many cells. A comma loses ties, since it may be decimal."""

    def agreement(delimiter: str) -> int:
        try:
            records = itertools.islice(filter(None, _records(text[:_SAMPLE], delimiter)), 4 * HEADER_SEARCH)
            widths = Counter(len(record) for record in records if len(record) > 1)
        except csv.Error:
            return 0
        return max(widths.values(), default=0)

    best = max("\t;|,", key=agreement)
    if agreement(best):
        return best
    lines = min(len(text[:_SAMPLE].strip().splitlines()), 4 * HEADER_SEARCH)
    return " " if agreement(" ") >= max(2, lines - 1) else ","


def _split(text: str, delimiter: str) -> tuple[list[pa.Array], np.ndarray | None]:
    """The columns of text, and each row's number of cells unless all are alike."""
    lines = text.count("\n") + (not text.endswith("\n"))
    width = text.partition("\n")[0].count(delimiter) + 1
    check_shape(lines, width)
    if delimiter != " " and f'{delimiter} "' not in text and text.count('"') % 2 == 0:
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(text.encode()),
                pyarrow.csv.ReadOptions(column_names=[str(n) for n in range(width)], use_threads=False),
                pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(column_types={str(n): pa.string() for n in range(width)}),
            )
            if table.num_rows == lines:
                return [column.combine_chunks() for column in table.columns], None
        except pa.ArrowInvalid:
            pass  # a title, ragged rows or line breaks in cells: the slower reader allows them
    records = _uneven_records(text, delimiter, lines)
    columns = [pa.array(column, pa.string()) for column in itertools.zip_longest(*records, fillvalue="")]
    return columns, np.array([len(record) for record in records])


def _uneven_records(text: str, delimiter: str, lines: int) -> list[tuple[str, ...]]:
    records: list[tuple[str, ...]] = []
    widest = 0
    if delimiter not in " \t":  # spaces after a closing quote are harmless
        text = re.sub(rf'" +(?=[{re.escape(delimiter)}\n])', '"', text)
    try:
        for record in _records(text, delimiter, strict=True):
            if len(record) > widest:
                widest = len(record)
                check_shape(lines, widest)
            records.append(tuple(record))
    except csv.Error:
        raise InputError(
            f"A quotation mark on row {len(records) + 1} is not closed where its cell ends. "
            "The file may be cut short; if not, correct that row."
        ) from None
    return records


def _checked_for_ragged_rows(
    table: Table, columns: list[pa.Array], lengths: np.ndarray, ended: bool
) -> Table:
    """Cells that have slipped into the wrong column would be read as plausible values."""
    header = (table.reading.header_row or 1) - 1
    rows = table.frame.index.to_numpy()
    spilt = np.zeros(len(lengths), dtype=bool)
    for column in columns[lengths[header] :]:
        spilt |= np.array([bool(cell.strip()) for cell in column.to_pylist()])
    if spilt[rows - 1].any():
        raise InputError(
            f"There are more cells than column names on {rows_named(rows[spilt[rows - 1]])}. "
            "Put quotation marks "
            "around values that hold the delimiter, or choose the delimiter and header row in its reading "
            "options."
        )
    named = max(position for position, column in enumerate(columns, 1) if column[header].as_py().strip())
    short = rows[lengths[rows - 1] < named]
    if len(short) == 1 and short[0] == len(lengths) and not ended:
        raise InputError(
            f"It ends in the middle of row {short[0]}, so it seems cut short. Copy or save it again."
        )
    if not len(short):
        return table
    text = (
        f"There are fewer cells than column names on {rows_named(short)}. "
        "The last columns were taken as blank there."
    )
    return Table(table.frame, table.labels, table.reading, (*table.notes, Note("warning", text)))
