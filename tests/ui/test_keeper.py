"""How long work is kept, and what goes when there is too much of it."""

import gc
import threading
import weakref

import numpy as np
import pandas as pd
import pytest

from mixedmi.data import Table
from mixedmi.ui.keeping import keeper as limits
from mixedmi.ui.keeping.keeper import Keeper
from mixedmi.ui.keeping.size import bytes_held
from mixedmi.ui.state import Run, Workspace

DAY, MEGABYTE = limits.HOURS * 3600, 1_000_000


class Server:
    """A keeper of 10 MB, with a clock and tabs that the test moves."""

    def __init__(self):
        self.now, self.open = 0.0, set()
        self.keeper = Keeper(self.open.__contains__, lambda: self.now, limit=10 * MEGABYTE)

    def visit(self, data=1, results=0):
        key = self.keeper.issue()
        work = self.keeper.use(key, key)
        work.tables, work.settings = {"t": table(data)}, {"outcomes": ["y"]}
        if results:
            work.run = Run(None, dict(work.tables), megabytes(results))
        self.now += 1
        return key, work

    def wait(self, seconds):
        self.now += seconds
        self.keeper.sweep()


def megabytes(count):
    return np.zeros(count * MEGABYTE // 8)


def table(count):
    return Table(pd.DataFrame({"y": megabytes(count)}))


@pytest.fixture
def server():
    return Server()


def test_only_an_issued_key_opens_a_workspace_and_each_opens_its_own(server):
    (first, one), (second, other) = server.visit(), server.visit()
    assert server.keeper.use(first, "new tab") is one and one is not other
    for key in ("", "None", first[:-1], first.swapcase(), Server().keeper.issue()):
        assert server.keeper.use(key, "stranger") is None
    assert len(first) >= 43 and first != second


def test_each_use_starts_the_time_again_and_then_the_data_is_freed(server):
    key, work = server.visit()
    data = weakref.ref(work.tables["t"])
    for _ in range(2):
        server.wait(DAY - 2)
        assert server.keeper.use(key, "tab") is work and work.tables
    server.wait(DAY + 1)
    gc.collect()
    assert data() is None and server.keeper.use(key, "tab") is None


def test_an_expired_key_opens_nothing_even_before_the_next_sweep(server):
    key, work = server.visit()
    server.now += DAY
    assert server.keeper.use(key, "tab") is None and not work.tables


def test_the_time_counts_from_the_closing_of_the_last_tab(server):
    key, work = server.visit()
    server.open.add(key)
    server.wait(3 * DAY)
    assert server.keeper.take_closed() == []
    server.open.clear()
    server.wait(DAY - 1)
    assert work.tables and server.keeper.take_closed() == [key] and server.keeper.take_closed() == []
    server.wait(2)
    assert not work.tables


def test_a_job_runs_on_without_a_tab_and_stops_when_its_work_expires(server):
    (key, work), go, found = server.visit(), threading.Event(), []
    work.start("short", lambda progress: go.wait() and 7, found.append)
    work.start("endless", lambda progress: [progress(0, "") for _ in iter(lambda: go.wait(), None)], print)
    server.wait(3600)
    go.set()
    short, endless = server.keeper.use(key, "tab").jobs.values()
    assert short.wait(30) and short.collect() is None and found == [7]
    server.wait(DAY + 1)
    assert endless.wait(30) and endless.cancelled


def test_undo_steps_go_first(server):
    _, work = server.visit(data=6)
    with work.undoable("Replaced"):
        work.tables = {"t": table(3)}
    _, other = server.visit(data=1, results=1)
    server.wait(3600)
    assert not work.done and work.tables and work.notice == limits.UNDO_DROPPED
    assert other.run and not other.notice


def test_results_go_before_anyones_data_and_the_longest_unused_first(server):
    works = [server.visit(data=1, results=3)[1] for _ in range(3)]
    server.wait(3600)
    assert [work.run is None for work in works] == [True, False, False]
    assert [work.notice for work in works] == [limits.RESULTS_DROPPED, "", ""]
    assert all(work.tables and work.settings for work in works)


def test_whole_work_goes_last_and_its_owner_is_told(server):
    (first, _), (second, _), (_, newest) = (server.visit(data=4) for _ in range(3))
    server.keeper.use(first, "tab")
    server.wait(3600)
    dropped = server.keeper.use(second, "tab")
    assert not dropped.tables and dropped.notice == limits.WORK_DROPPED
    assert server.keeper.use(first, "tab").tables and newest.tables


def test_work_in_use_is_warned_once_and_outlasts_a_reload(server):
    key, work = server.visit(data=1, results=12)
    server.open.add(key)
    server.wait(3600)
    assert work.run and work.notice == limits.TOO_LARGE
    work.notice = ""
    server.open.clear()
    server.wait(limits.IN_USE_SECONDS - 1)
    assert work.run and not work.notice
    server.wait(2)
    assert work.run is None and work.tables and work.notice == limits.RESULTS_DROPPED


def test_the_result_of_a_job_that_ends_after_its_tab_closed_counts(server):
    (_, work), go = server.visit(), threading.Event()
    work.start("large", lambda progress: go.wait() and megabytes(12), print)
    server.wait(3600)
    go.set()
    assert work.jobs["large"].wait(30)
    server.wait(60)
    assert not work.jobs and work.notice == limits.RESULTS_DROPPED


def test_sizes_count_text_and_files_and_shared_arrays_once():
    array, work = megabytes(2), Workspace()
    work.slot("any").update(views=[array[1:], array[::2]], file=bytes(MEGABYTE), program=(np, print, table))
    work.tables["t"] = Table(pd.DataFrame({"text": [f"{row:01000}" for row in range(1000)]}, dtype=object))
    assert bytes_held(work) == pytest.approx(4 * MEGABYTE, rel=0.03)
