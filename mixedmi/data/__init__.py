"""From the user's files to a checked `Trial`."""

from typing import TYPE_CHECKING

from mixedmi.lazy import on_first_use

if TYPE_CHECKING:
    from mixedmi.data.assembly.build import build_trial, check_table_names, read_tables, read_trial
    from mixedmi.data.assembly.rows import selected
    from mixedmi.data.files.frames import table_from_frame
    from mixedmi.data.files.process import one_process
    from mixedmi.data.files.reader import read_table, sheets
    from mixedmi.data.summary import describe
    from mixedmi.data.table import Table
else:
    __getattr__, __dir__ = on_first_use(
        __name__,
        {
            "assembly.build": "build_trial check_table_names read_tables read_trial",
            "assembly.rows": "selected",
            "files.frames": "table_from_frame",
            "files.process": "one_process",
            "files.reader": "read_table sheets",
            "summary": "describe",
            "table": "Table",
        },
    )

__all__ = [
    "Table",
    "build_trial",
    "check_table_names",
    "describe",
    "one_process",
    "read_table",
    "read_tables",
    "read_trial",
    "selected",
    "sheets",
    "table_from_frame",
]
