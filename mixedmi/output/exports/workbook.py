"""An Excel workbook in which text is only ever text."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd


def write_workbook(sheets: Mapping[str, Iterator[pd.DataFrame]], path: Path) -> None:
    """Write each sheet from frames with the same columns."""
    import xlsxwriter

    with (
        TemporaryDirectory() as scratch,
        path.open("wb") as file,
        xlsxwriter.Workbook(
            file, {"constant_memory": True, "tmpdir": scratch, "use_zip64": True}
        ) as workbook,
    ):
        for name, frames in sheets.items():
            sheet = workbook.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            for row, cells in enumerate(_rows(frames)):
                for column, cell in enumerate(cells):
                    if isinstance(cell, str):
                        _write_text(sheet, row, column, cell)
                    elif cell is not None:
                        sheet.write_number(row, column, cell)


def _rows(frames: Iterator[pd.DataFrame]) -> Iterator[list[Any]]:
    for position, frame in enumerate(frames):
        if position == 0:
            yield list(frame.columns)
        yield from frame.astype(object).where(frame.notna(), None).to_numpy().tolist()


def _write_text(sheet: Any, row: int, column: int, text: str) -> None:
    # XlsxWriter passes a string within <r> tags through as markup; in pieces it is escaped.
    if text.startswith("<r>") and text.endswith("</r>"):
        sheet.write_rich_string(row, column, text[0], text[1], text[2:])
    else:
        sheet.write_string(row, column, text)
