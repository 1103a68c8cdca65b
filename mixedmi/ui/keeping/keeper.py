"""Every browser's workspace by its secret key, for a limited time and within a limited total size."""

import secrets
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from mixedmi.ui.keeping.size import bytes_held
from mixedmi.ui.state import Workspace

HOURS = 24
GIGABYTES = 2
IN_USE_SECONDS = 300  # work that was open this recently is not dropped for room, so a reload never drops it

_FULL = f"The app keeps {GIGABYTES} GB of work in all, and that was passed"
UNDO_DROPPED = f"{_FULL}, so your earlier changes can no longer be undone."
RESULTS_DROPPED = (
    f"{_FULL} while you were away, so your results were dropped. Your data and settings are kept: "
    "press Impute to get the same results again."
)
WORK_DROPPED = f"{_FULL} while you were away, so your work was erased. Upload its files or its project again."
TOO_LARGE = f"{_FULL}. Your work stays while this tab is open, but may go once it is closed. Save a project."


@dataclass(eq=False)
class _Entry:
    seen: float
    work: Workspace = field(default_factory=Workspace)
    sessions: set[str] = field(default_factory=set)  # one for each tab that has shown it
    size: int | None = None  # None if it may have changed
    warned: bool = False


class Keeper:
    """`is_open` says whether a session's tab is still connected. The clock runs on through a sleep."""

    def __init__(
        self,
        is_open: Callable[[str], bool],
        clock: Callable[[], float] = time.time,
        limit: float = GIGABYTES * 1e9,
    ) -> None:
        self._is_open, self._clock, self._limit = is_open, clock, limit
        self._entries: dict[str, _Entry] = {}
        self._closed: list[str] = []
        self._lock = threading.Lock()

    def issue(self) -> str:
        """The key to a new, empty workspace. No other key opens any, so none can be guessed or planted."""
        key = secrets.token_urlsafe(32)
        with self._lock:
            self._entries[key] = _Entry(self._clock())
        return key

    def use(self, key: str, session: str) -> Workspace | None:
        """The workspace of this key, if there still is one. Its time starts again."""
        with self._lock:
            self._expire()
            if entry := self._entries.get(key):
                entry.seen, entry.size = self._clock(), None
                entry.sessions.add(session)
            return entry.work if entry else None

    def sweep(self) -> None:
        """Erase what is past its time, and make room: undo steps go first, then results, then all else."""
        with self._lock:
            self._expire()
            entries = sorted(self._entries.values(), key=lambda entry: entry.seen)
        for drop in (_drop_undo, _drop_results, _drop_work):
            for entry in entries:
                if sum(map(_size, entries)) <= self._limit:
                    return
                with self._lock:
                    away = self._clock() - entry.seen > IN_USE_SECONDS
                    if (away or drop is _drop_undo) and (notice := drop(entry.work)):
                        entry.work.notice, entry.size = notice, None
        if sum(map(_size, entries)) > self._limit:
            for entry in entries:
                if entry.work.tables and not entry.warned:
                    entry.work.notice, entry.warned = TOO_LARGE, True

    def take_closed(self) -> list[str]:
        """The sessions whose tabs were found closed since this was last asked."""
        with self._lock:
            closed, self._closed = self._closed, []
        return closed

    def _expire(self) -> None:
        now = self._clock()
        for key, entry in list(self._entries.items()):
            closed = {session for session in entry.sessions if not self._is_open(session)}
            entry.sessions -= closed
            self._closed += closed
            if entry.sessions:
                entry.seen = now
            elif now - entry.seen > HOURS * 3600:
                self._entries.pop(key).work.erase()


def _size(entry: _Entry) -> int:
    if entry.size is not None:
        return entry.size
    growing = not all(job.wait(0) for job in list(entry.work.jobs.values()))
    size = bytes_held(entry.work)
    entry.size = None if growing else size
    return size


def _drop_undo(work: Workspace) -> str | None:
    if not (work.done or work.undone):
        return None
    work.done, work.undone = [], []
    return UNDO_DROPPED


def _drop_results(work: Workspace) -> str | None:
    if not (work.run or work.jobs):
        return None
    work.drop_results()
    return RESULTS_DROPPED


def _drop_work(work: Workspace) -> str | None:
    if not work.tables:
        return None
    work.erase()
    return WORK_DROPPED
