"""Excel and OpenDocument workbooks."""

import io

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from mixedmi.data.files.worker import Message, candidates, fits


def read(request: Message) -> Message:
    book = CalamineWorkbook.from_filelike(io.BytesIO(request["content"]))
    worksheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [
        sheet.name for sheet in sorted(worksheets, key=lambda one: one.visible != SheetVisibleEnum.Visible)
    ]
    chosen = None
    for sheet in map(book.get_sheet_by_name, candidates(names, request)):
        if sheet.height > 1 and sheet.width > 1:  # more than a sheet of notes
            chosen = sheet
            break
        chosen = chosen or (sheet if sheet.start else None)
    if chosen is None or chosen.start is None:
        return {"sheets": names}
    answer: Message = {"sheets": names, "sheet": chosen.name, "shape": (chosen.height, chosen.width)}
    if fits(answer, request):
        top, left = chosen.start
        merged = [
            (first[0] - top, first[1] - left, last[0] - top, last[1] - left)
            for first, last in chosen.merged_cell_ranges or ()
            if first[0] >= top and first[1] >= left
        ]
        answer |= {"rows": chosen.to_python(), "first_row": top + 1, "merged": merged}
    return answer
