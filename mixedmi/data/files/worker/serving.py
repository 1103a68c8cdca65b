"""Answer pickled requests from standard input on standard output, until the input ends."""

import contextlib
import os
import pickle
import sys
import warnings
from importlib import import_module

from mixedmi.data.files.worker import Message

_READERS = {"workbook": "workbook", "parquet": "parquet", "r": "r_frames", "json": "dataset_json"}


def serve(max_memory: int) -> None:
    with contextlib.suppress(ImportError, ValueError, OSError):  # not every system can limit a process
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (max_memory, max_memory))
    warnings.simplefilter("ignore")
    with os.fdopen(os.dup(1), "wb") as answers:
        os.dup2(2, 1)  # whatever a library prints stays out of the answers
        while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
            pickle.dump(_answer(pickle.load(sys.stdin.buffer)), answers, protocol=pickle.HIGHEST_PROTOCOL)
            answers.flush()


def _answer(request: Message) -> Message:
    try:
        reader = import_module(f"{__package__}.{_READERS.get(request['format'], 'statistical')}")
    except ModuleNotFoundError as error:
        return {"refusal": f"Reading it needs the package {error.name}. Install mixedmi again."}
    return reader.read(request)
