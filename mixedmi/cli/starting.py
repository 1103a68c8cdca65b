"""Loading the libraries takes longer than a usual trial's analysis. These shorten it."""

import gc
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module


@contextmanager
def loading_libraries() -> Iterator[None]:
    """Their objects last as long as the process, so no garbage is sought among them, now or at the exit."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


@contextmanager
def importing_meanwhile(module: str) -> Iterator[None]:
    """Import a module while the block waits for another process, as it does for each binary file."""

    def load() -> None:
        with suppress(Exception):  # it is raised again where the module is needed
            import_module(module)

    thread = threading.Thread(target=load)
    thread.start()
    try:
        yield
    finally:
        thread.join()
