"""The ways in which imputed data can be exported, and their names on screen."""

from typing import Literal

Layout = Literal["long", "wide"]
Format = Literal["csv", "xlsx", "parquet", "xpt", "xpt5"]
Tool = Literal["any", "mice", "sas"]

LAYOUTS: dict[Layout, str] = {"long": "Long: a row for each visit", "wide": "Wide: a row for each subject"}
FORMATS: dict[Format, str] = {
    "csv": "CSV",
    "xlsx": "Excel",
    "parquet": "Parquet",
    "xpt": "SAS XPT version 8",
    "xpt5": "SAS XPT version 5",
}
XPT_VERSIONS: dict[Format, Literal[5, 8]] = {"xpt": 8, "xpt5": 5}
TOOLS: dict[Tool, str] = {"any": "Any tool", "mice": "R (mice)", "sas": "SAS"}
