"""The separate process in which binary files are read, within limits of time and memory."""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple

from mixedmi.data.files import limits
from mixedmi.data.files.formats import NAMES, claimed_format, marked_format
from mixedmi.data.files.worker import Message
from mixedmi.messages import InputError
from mixedmi.spec import Reading

# It takes this copy of mixedmi, and nothing else from that folder or the working folder.
PROGRAM = (
    "import sys; sys.path.insert(0, sys.argv[1]); import mixedmi; del sys.path[0]; "
    "from mixedmi.data.files.worker.serving import serve; serve(int(sys.argv[2]))"
)
_HOME = Path(__file__).parents[3]


class _Request(NamedTuple):
    content: bytes
    format: str
    sheet: str | None
    encoding: str | None
    names_only: bool = False


class _Worker:
    """Starts at its first request, and again after a request that it did not survive."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._queue = ThreadPoolExecutor(1)
        self._ahead: dict[_Request, Future[Message]] = {}

    def read_ahead(self, path: str, reading: Reading) -> None:
        """Begin on a binary file that will be asked for. Whatever is wrong with it is said then."""
        format = claimed_format(path)
        if format is None or format in ("text", "zip") or not os.path.isfile(path):
            return
        with suppress(OSError):
            content = Path(path).read_bytes() if os.path.getsize(path) <= limits.MAX_FILE_BYTES else b""
            if marked_format(content) == format:
                request = _Request(content, format, reading.sheet, reading.encoding)
                self._ahead[request] = self._queue.submit(self._exchange, request)

    def ask(self, request: _Request) -> Message:
        return (self._ahead.pop(request, None) or self._queue.submit(self._exchange, request)).result()

    def close(self) -> None:
        self._queue.shutdown(wait=False, cancel_futures=True)
        if process := self._process:
            process.kill()
        self._queue.shutdown()
        self._stop()

    def _exchange(self, request: _Request) -> Message:
        process = self._process = self._process or subprocess.Popen(
            [sys.executable, "-P", "-c", PROGRAM, str(_HOME), str(limits.MAX_READER_BYTES)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},  # each thread's buffer counts against the memory
        )
        assert process.stdin and process.stdout
        seconds, late = limits.reading_seconds(len(request.content)), threading.Event()
        most = {
            "max_rows": limits.MAX_ROWS,
            "max_cells": limits.MAX_CELLS,
            "max_unpacked": limits.MAX_UNPACKED_BYTES,
        }

        def give_up() -> None:
            late.set()
            process.kill()

        timer = threading.Timer(seconds, give_up)
        timer.start()
        try:
            pickle.dump(request._asdict() | most, process.stdin, protocol=pickle.HIGHEST_PROTOCOL)
            process.stdin.flush()
            return pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            self._stop()
        finally:
            timer.cancel()
        if late.is_set():
            reason = f"Reading it took over {seconds:.0f} seconds, so it is probably damaged"
        else:
            causes = "damaged, cut short, protected by a password or too large"
            reason = f"It cannot be read as {NAMES[request.format]}: it is {causes}"
        raise InputError(f"{reason}. Save it again, or as CSV.")

    def _stop(self) -> None:
        process, self._process = self._process, None
        if process:
            with suppress(OSError), process:  # which closes its pipes and waits for it
                process.kill()


_shared: ContextVar[_Worker | None] = ContextVar("worker", default=None)


@contextmanager
def one_process() -> Iterator[_Worker]:
    """The files read within this block share one process, which takes longer to start than most do to read.

    The block belongs to one thread, so two users' files never meet in a process.
    """
    if worker := _shared.get():
        yield worker
        return
    worker = _Worker()
    token = _shared.set(worker)
    try:
        yield worker
    finally:
        _shared.reset(token)
        worker.close()


def ask_worker(
    content: bytes,
    format: str,
    sheet: str | None = None,
    encoding: str | None = None,
    names_only: bool = False,
) -> Message:
    with one_process() as worker:
        answer = worker.ask(_Request(content, format, sheet, encoding, names_only))
    if "refusal" in answer:
        raise InputError(answer["refusal"])
    return answer
