"""The imputed data as files for other tools."""

from typing import TYPE_CHECKING

from mixedmi.lazy import on_first_use

if TYPE_CHECKING:
    from mixedmi.output.exports.choices import FORMATS, LAYOUTS, TOOLS, XPT_VERSIONS, Format, Layout, Tool
    from mixedmi.output.exports.files import check_export, export, export_name, write_export
    from mixedmi.output.exports.safe_csv import to_csv
    from mixedmi.output.exports.tables import imputed_tables
else:
    __getattr__, __dir__ = on_first_use(
        __name__,
        {
            "choices": "FORMATS LAYOUTS TOOLS XPT_VERSIONS Format Layout Tool",
            "files": "check_export export export_name write_export",
            "safe_csv": "to_csv",
            "tables": "imputed_tables",
        },
    )

__all__ = [
    "FORMATS",
    "LAYOUTS",
    "TOOLS",
    "XPT_VERSIONS",
    "Format",
    "Layout",
    "Tool",
    "check_export",
    "export",
    "export_name",
    "imputed_tables",
    "to_csv",
    "write_export",
]
