"""CDISC Dataset-JSON: version 1.1, as one document or a line for each row, and version 1.0."""

import json
import re
from typing import Any

import numpy as np

from mixedmi.data.files.worker import Coded, Message, candidates, coded, fits

_SAS_DAY_ZERO = np.datetime64("1960-01-01", "s")
_SAS_UNITS = {  # display formats, and the seconds in one of their units
    re.compile(r"(date|yymmdd\w?|ddmmyy\w?|mmddyy\w?|(e|b|is)8601da)\d*\.?", re.IGNORECASE): 86_400,
    re.compile(r"(datetime|(e|b|is)8601dt)[\d.]*", re.IGNORECASE): 1,
}


def read(request: Message) -> Message:
    try:
        data_sets = _data_sets(_text(request))
    except json.JSONDecodeError as error:
        return {"refusal": f"It is not valid JSON ({error}), or it is cut short. Copy or save it again."}
    if not data_sets:
        return {"refusal": "It holds JSON, but not CDISC Dataset-JSON. Save the table as that, or as CSV."}
    answer: Message = {"sheets": list(data_sets)}
    for name in candidates(list(data_sets), request)[:1]:
        columns, rows, promised = data_sets[name]
        answer |= {"sheet": name, "shape": (len(rows), len(columns))}
        if promised is not None and str(promised) != str(len(rows)):
            return {
                "refusal": f"It should have {promised} rows and has {len(rows):,}, so it may be cut short. "
                "Copy or save it again."
            }
        if uneven := [number for number, row in enumerate(rows, 1) if len(row) != len(columns)]:
            return {"refusal": f"Row {uneven[0]} does not have one value for each column. Save it again."}
        if fits(answer, request):
            answer["labels"] = {column["name"]: column.get("label") for column in columns}
            answer["columns"] = [
                (column["name"], _values(column, [row[position] for row in rows]))
                for position, column in enumerate(columns)
                if column["name"] != "ITEMGROUPDATASEQ"  # the row's number
            ]
    return answer


def _text(request: Message) -> str:
    content = request["content"]
    try:
        return content.decode(request["encoding"] or json.detect_encoding(content)).lstrip("\ufeff \t\r\n")
    except UnicodeError:  # SAS writes in its session's encoding
        return content.decode("cp1252", errors="replace")


def _data_sets(text: str) -> dict[str, tuple[list[Message], list[list[Any]], int | None]]:
    """Each one's columns, its rows, and the number of rows that it says it has."""
    document, end = json.JSONDecoder().raw_decode(text)
    if not isinstance(document, dict):
        return {}
    if (columns := document.get("columns")) and isinstance(columns[0], dict):
        lines = [json.loads(line) for line in text[end:].split("\n") if line.strip()]
        return {document.get("name", "data"): (columns, document.get("rows", lines), document.get("records"))}
    return {
        group.get("name", key): (group["items"], group.get("itemData", []), group.get("records"))
        for kind in ("clinicalData", "referenceData")
        for key, group in document.get(kind, {}).get("itemGroupData", {}).items()
    }


def _values(column: Message, cells: list[Any]) -> Any:
    """Decimals are written as text. Dates are ISO text in version 1.1, and SAS's numbers in version 1.0."""
    if column.get("dataType", column.get("type")) not in ("integer", "float", "double", "decimal"):
        return _as_text(cells)
    try:
        numbers = np.array([None if cell == "" else cell for cell in cells], dtype=float)
    except (ValueError, TypeError):  # left to be judged as text, should the column be used
        return _as_text(cells)
    for formats, seconds in _SAS_UNITS.items():
        if formats.fullmatch(column.get("displayFormat") or ""):
            return _SAS_DAY_ZERO + np.floor(numbers * seconds).astype("timedelta64[s]")
    return _as_text(cells) if (np.abs(numbers) >= 2**53).any() else numbers


def _as_text(cells: list[Any]) -> Coded:
    return coded([None if cell is None else str(cell) for cell in cells])
