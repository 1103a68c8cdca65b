"""The separate process in which binary files are read, within limits of time and memory."""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from mixedmi.data.files import limits
from mixedmi.data.files.formats import NAMES, claimed_format
from mixedmi.data.files.worker import Message
from mixedmi.messages import InputError

# It takes this copy of mixedmi, and nothing else from that folder or the working folder.
PROGRAM = (
    "import sys; sys.path.insert(0, sys.argv[1]); import mixedmi; del sys.path[0]; "
    "from mixedmi.data.files.worker.serving import serve; serve(int(sys.argv[2]), sys.argv[3])"
)
_HOME = Path(__file__).parents[3]


class _Worker:
    """Starts at its first request, and again after a request that it did not survive."""

    process: subprocess.Popen[bytes] | None = None

    def start(self, format: str) -> subprocess.Popen[bytes]:
        """It loads the reader of this format at once, and any other when it is asked."""
        self.process = self.process or subprocess.Popen(
            [sys.executable, "-P", "-c", PROGRAM, str(_HOME), str(limits.MAX_READER_BYTES), format],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},  # each thread's buffer counts against the memory
        )
        return self.process

    def ask(self, request: Message) -> Message:
        process = self.start(request["format"])
        assert process.stdin and process.stdout
        seconds, late = limits.reading_seconds(len(request["content"])), threading.Event()

        def give_up() -> None:
            late.set()
            process.kill()

        timer = threading.Timer(seconds, give_up)
        timer.start()
        try:
            pickle.dump(request, process.stdin, protocol=pickle.HIGHEST_PROTOCOL)
            process.stdin.flush()
            return pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            self.stop()
        finally:
            timer.cancel()
        if late.is_set():
            reason = f"Reading it took over {seconds:.0f} seconds, so it is probably damaged"
        else:
            causes = "damaged, cut short, protected by a password or too large"
            reason = f"It cannot be read as {NAMES[request['format']]}: it is {causes}"
        raise InputError(f"{reason}. Save it again, or as CSV.")

    def stop(self) -> None:
        process, self.process = self.process, None
        if process:
            with suppress(OSError), process:  # which closes its pipes and waits for it
                process.kill()


_shared: ContextVar[_Worker | None] = ContextVar("worker", default=None)


@contextmanager
def one_process(expected: Iterable[str] = ()) -> Iterator[_Worker]:
    """The files read within this block share one process, which takes longer to start than most do to read.

    The block belongs to one thread, so two users' files never meet in a process. If `expected` names a binary
    file, the process starts at once, and is ready by the time that it is needed.
    """
    if worker := _shared.get():
        yield worker
        return
    worker = _Worker()
    token = _shared.set(worker)
    try:
        for format in filter(None, map(claimed_format, expected)):
            if format not in ("text", "zip"):
                worker.start(format)
        yield worker
    finally:
        _shared.reset(token)
        worker.stop()


def ask_worker(
    content: bytes,
    format: str,
    sheet: str | None = None,
    encoding: str | None = None,
    names_only: bool = False,
) -> Message:
    request = {
        "content": content,
        "format": format,
        "sheet": sheet,
        "encoding": encoding,
        "names_only": names_only,
        "max_rows": limits.MAX_ROWS,
        "max_cells": limits.MAX_CELLS,
        "max_unpacked": limits.MAX_UNPACKED_BYTES,
    }
    with one_process() as worker:
        answer = worker.ask(request)
    if "refusal" in answer:
        raise InputError(answer["refusal"])
    return answer
