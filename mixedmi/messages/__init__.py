"""How the library talks to its caller: errors, notes and progress."""

from collections.abc import Callable

from mixedmi.messages.notes import Fix as Fix
from mixedmi.messages.notes import Note as Note
from mixedmi.messages.notes import Rank as Rank
from mixedmi.messages.notes import concerning as concerning
from mixedmi.messages.notes import ranked as ranked


class InputError(ValueError):
    """One or more problems in the user's data or settings, each with its remedy."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class Cancelled(Exception):
    """Raised by a progress callback to stop the work that called it."""


Progress = Callable[[float, str], None]
"""Called with the share of the work done, from 0 to 1, and what is under way."""


def no_progress(share: float, doing: str) -> None:
    """The progress callback for callers who do not watch."""


def stage(progress: Progress, start: float, end: float) -> Progress:
    """A callback for one part of a job, which fills `start` to `end` of the whole."""
    return lambda share, doing: progress(start + (end - start) * share, doing)


def saying(progress: Progress, doing: str) -> Progress:
    """A callback that passes on the share done, with these words for what is under way."""
    return lambda share, _: progress(share, doing)
