"""Plain text and a progress bar for the command line."""

import io
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from mixedmi.messages import Note, Progress, no_progress, ranked


def allow_any_letter() -> None:
    """Print an escape for a letter that the output's code page lacks, as on Windows, instead of failing."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def plain(text: str) -> str:
    """Text without the control characters by which a label could steer the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "\N{REPLACEMENT CHARACTER}", text)


def tell(text: str) -> None:
    """Print to standard error, where nothing is read as markup."""
    print(plain(text), file=sys.stderr)


def note_lines(notes: Iterable[Note]) -> list[str]:
    return [f"{'Warning' if note.level == 'warning' else 'Note'}: {note.text}" for note in ranked(notes)]


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A callback that draws a bar on a terminal, and nothing in a log file."""
    if not sys.stderr.isatty():
        yield no_progress
        return
    from rich import progress as bars
    from rich.console import Console

    console = Console(stderr=True)
    columns = (
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
        bars.TextColumn("{task.description}", markup=False),
    )
    with bars.Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("", total=1)
        yield lambda share, doing: bar.update(task, completed=share, description=plain(doing))
