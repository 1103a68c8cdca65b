"""The readers of binary formats. They run in a process of their own: a damaged file can crash or hang them.

They import nothing else from mixedmi, and only the one library that a file needs, so that they start quickly.
Each answers a request with:

- `sheets`: the names of the tables in the file, and `sheet`: the one that was read, if it is there
- `shape`: its rows and columns; past the request's limits there is nothing more
- for a workbook, `rows` of cells, `first_row`, and the corners of its `merged` cells
- otherwise `columns` as pairs of name and array or `Coded`, with any `labels`, `value_labels` and
  `record_bytes`, and `left_out`: the columns that cannot be read, each with the reason
- or only a `refusal`, which says why the file cannot be read
"""

from array import array
from typing import Any, NamedTuple

Message = dict[str, Any]


class Coded(NamedTuple):
    """A column of text or dates with each value once, which is far quicker to hand over than every cell."""

    distinct: list[Any]
    positions: "array[int]"


def coded(cells: list[Any]) -> Coded:
    places = {cell: place for place, cell in enumerate(dict.fromkeys(cells))}
    return Coded(list(places), array("i", map(places.__getitem__, cells)))


def candidates(names: list[str], request: Message) -> list[str]:
    """The tables that the request allows."""
    if request["names_only"] or request["sheet"] is None:
        return [] if request["names_only"] else names
    return [name for name in names if name.strip().casefold() == request["sheet"].casefold()]


def fits(answer: Message, request: Message) -> bool:
    rows, columns = answer["shape"]
    return rows <= request["max_rows"] and rows * columns <= request["max_cells"]
