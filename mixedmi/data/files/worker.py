"""Runs the readers of binary formats, in a process of its own: a damaged file can crash or hang them.

Started as a script, with a pickled request on standard input and a pickled answer on standard output. It
imports nothing from mixedmi and only the one reader it needs, so that it starts quickly. An answer holds:

- `sheets`: the names of the tables in the file, and `sheet`: the one that was read, if it is there
- `shape`: its rows and columns; past the request's limits there is nothing more
- for a workbook, `rows` of cells and `first_row`
- otherwise `columns` as pairs of name and values, with any `labels`, `value_labels` and `record_bytes`
"""

import contextlib
import io
import pickle
import sys
import warnings
from typing import Any

Message = dict[str, Any]


def read_workbook(request: Message) -> Message:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(request["content"]))
    worksheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [
        sheet.name for sheet in sorted(worksheets, key=lambda one: one.visible != SheetVisibleEnum.Visible)
    ]
    chosen = None
    for sheet in map(book.get_sheet_by_name, _candidates(names, request)):
        if sheet.height > 1 and sheet.width > 1:  # more than a sheet of notes
            chosen = sheet
            break
        chosen = chosen or (sheet if sheet.start else None)
    if chosen is None or chosen.start is None:
        return {"sheets": names}
    answer: Message = {"sheets": names, "sheet": chosen.name, "shape": (chosen.height, chosen.width)}
    if _fits(answer, request):
        answer |= {"rows": chosen.to_python(), "first_row": chosen.start[0] + 1}
    return answer


def _candidates(names: list[str], request: Message) -> list[str]:
    if request["names_only"] or request["sheet"] is None:
        return [] if request["names_only"] else names
    return [name for name in names if name.strip().casefold() == request["sheet"].casefold()]


def _fits(answer: Message, request: Message) -> bool:
    rows, columns = answer["shape"]
    return rows <= request["max_rows"] and rows * columns <= request["max_cells"]


def read_statistical(request: Message) -> Message:
    """SAS, Stata and SPSS."""
    import pyreadstat

    def read(**options: Any) -> Any:
        reader = getattr(pyreadstat, f"read_{request['format']}")
        try:
            return reader(
                io.BytesIO(request["content"]), output_format="dict", encoding=request["encoding"], **options
            )
        except (UnicodeError, pyreadstat.ReadstatError):  # older files do not say how their text is encoded
            return reader(
                io.BytesIO(request["content"]), output_format="dict", encoding="WINDOWS-1252", **options
            )

    header = read(metadataonly=True)[1]
    record_bytes = sum(header.variable_storage_width.values())
    rows = (
        len(request["content"]) // record_bytes if request["format"] == "xport" else header.number_rows or 0
    )
    answer: Message = {"shape": (rows, header.number_columns)}
    if not _fits(answer, request):
        return answer
    columns, header = read()
    if request["format"] != "xport" and any(len(column) < rows for column in columns.values()):
        raise EOFError
    return answer | {
        "columns": list(columns.items()),
        "labels": header.column_names_to_labels,
        "value_labels": header.variable_value_labels,
        "record_bytes": record_bytes,
    }


def read_parquet(request: Message) -> Message:
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(io.BytesIO(request["content"]))
    groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
    answer: Message = {
        "shape": (file.metadata.num_rows, file.metadata.num_columns),
        "unpacked": sum(group.total_byte_size for group in groups),
    }
    if not _fits(answer, request) or answer["unpacked"] > request["max_unpacked"]:
        return answer
    table = file.read(use_threads=False)
    frame = table.to_pandas(use_threads=False)
    frame = frame.reset_index(drop=frame.index.names == [None])
    labels = {field.name: (field.metadata or {}).get(b"label", b"").decode() for field in table.schema}
    return answer | {"columns": [(name, column.array) for name, column in frame.items()], "labels": labels}


def read_r(request: Message) -> Message:
    """RDS and RData. R code in the file is never run."""
    import numpy as np
    from rdata.conversion import SimpleConverter
    from rdata.parser import RObjectType, parse_data

    parsed = parse_data(request["content"], extension=".rds" if request["format"] == "rds" else ".rda")
    encoding = request["encoding"] or parsed.extra.encoding or "utf-8"
    convert = SimpleConverter(constructor_dict=_r_classes(), default_encoding=encoding).convert

    def chain(link: Any) -> dict[str, Any]:
        """R keeps an object's attributes, and the objects of an RData file, as linked pairs."""
        named = {}
        while link is not None and link.info.type == RObjectType.LIST:
            named[str(convert(link.tag))], link = link.value
        return named

    def attribute(owner: Any, name: str) -> list[Any]:
        found = chain(owner.attributes).get(name) if owner else None
        return np.asarray(convert(found)).ravel().tolist() if found else []

    def value_labels(column: Any) -> dict[Any, str]:
        """Those that the haven package keeps from Stata and SPSS."""
        names = attribute(chain(column.attributes).get("labels"), "names")
        return dict(zip(attribute(column, "labels"), names, strict=False))

    top = parsed.object
    objects = chain(top) or {"data": top}
    if top.info.type == RObjectType.VEC and "data.frame" not in attribute(top, "class"):
        objects = dict(zip(attribute(top, "names"), top.value, strict=False))
    frames = {name: one for name, one in objects.items() if "data.frame" in attribute(one, "class")}
    answer: Message = {"sheets": list(frames)}
    for name in _candidates(list(frames), request)[:1]:
        parts = list(zip(attribute(frames[name], "names"), frames[name].value, strict=True))
        columns = [(column, _r_column(convert(part))) for column, part in parts]
        answer |= {
            "sheet": name,
            "shape": (max((len(values) for _, values in columns), default=0), len(columns)),
            "columns": columns,
            "labels": {column: label for column, part in parts for label in attribute(part, "label")[:1]},
            "value_labels": {column: value_labels(part) for column, part in parts},
        }
    return answer


def _r_classes() -> dict[str | bytes, Any]:
    import numpy as np
    import pandas as pd
    from rdata.conversion import DEFAULT_CLASS_MAP

    def floats(values: Any) -> np.ndarray:
        return np.array(np.ma.filled(np.ma.asarray(values).astype(float), np.nan)) * 1.0

    def moments(values: Any, attributes: Any) -> Any:
        zone = str(attributes.get("tzone", [""])[0]) or "UTC"
        return (
            pd.to_datetime(floats(values), unit="s", utc=True).tz_convert(zone).tz_localize(None).to_numpy()
        )

    seconds = {"secs": 1, "mins": 60, "hours": 3600, "days": 86_400, "weeks": 604_800}
    return {
        "factor": DEFAULT_CLASS_MAP["factor"],
        "ordered": DEFAULT_CLASS_MAP["ordered"],
        "Date": lambda values, _: np.floor(floats(values)).astype("datetime64[D]"),
        "POSIXct": moments,
        "difftime": lambda values, held: (floats(values) * seconds[held["units"][0]]).astype(
            "timedelta64[s]"
        ),
        "integer64": lambda values, _: np.ma.masked_equal(np.asarray(values, float).view(np.int64), -(2**63)),
    }


def _r_column(values: Any) -> Any:
    import numpy as np
    import pandas as pd

    if isinstance(values, pd.Categorical):
        return values
    if isinstance(values, list | dict) or values.size > len(values):  # a list or a matrix cannot be analysed
        return []
    if isinstance(values, np.ma.MaskedArray):
        return values.ravel().tolist()
    values = np.asarray(values).ravel()
    return values * 1.0 if values.dtype == float else values  # R's NA is a signalling NaN until it is used


def main() -> None:
    request = pickle.load(sys.stdin.buffer)
    with contextlib.suppress(ImportError, ValueError, OSError):  # not every system can limit a process
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (request["max_memory"], request["max_memory"]))
    warnings.simplefilter("ignore")
    readers = {"workbook": read_workbook, "parquet": read_parquet, "rds": read_r, "rdata": read_r}
    with contextlib.redirect_stdout(sys.stderr):
        answer = readers.get(request["format"], read_statistical)(request)
    pickle.dump(answer, sys.stdout.buffer, protocol=pickle.HIGHEST_PROTOCOL)


if __name__ == "__main__":
    main()
