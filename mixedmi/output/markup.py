"""A table of text as HTML, for the pages and the report alike."""

import html
from collections.abc import Iterable, Sequence

import pandas as pd

_LONGEST_UNBROKEN = 16  # characters


def table_html(table: pd.DataFrame, headings: Sequence[str] = ()) -> str:
    """The `headings` columns are shown once, in a line over each run of rows that share them."""
    body = table.drop(columns=list(headings)).fillna("")
    titles = [" · ".join(row) for row in table[list(headings)].to_numpy()]
    lines, previous = [], ""
    for title, row in zip(titles, body.to_numpy(), strict=True):
        if title != previous:
            lines.append(f'<tr><th colspan="{len(row)}" scope="rowgroup">{html.escape(title)}</th></tr>')
        lines.append(_row("td", row))
        previous = title
    return f"<table><thead>{_row('th', body.columns)}</thead><tbody>{''.join(lines)}</tbody></table>"


def _row(tag: str, cells: Iterable[object]) -> str:
    texts = [str(cell) for cell in cells]
    kinds = [' class="brief"' if tag == "td" and len(text) <= _LONGEST_UNBROKEN else "" for text in texts]
    inner = (f"<{tag}{kind}>{html.escape(text)}</{tag}>" for kind, text in zip(kinds, texts, strict=True))
    return f"<tr>{''.join(inner)}</tr>"
