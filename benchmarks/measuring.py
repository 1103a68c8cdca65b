"""Timing work, and the lines of the table that report it."""

import resource
import statistics
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from typing import Any, TypeVar

Value = TypeVar("Value")


@dataclass(frozen=True)
class Line:
    work: str
    measured: str
    target: str = ""
    met: bool | None = None  # None: a figure with no target of its own

    def __str__(self) -> str:
        verdict = {True: "yes", False: "**no**", None: ""}[self.met]
        return f"| {self.work} | {self.target} | {self.measured} | {verdict} |"


def timed(work: str, seconds: float, target: float | None = None) -> Line:
    if target is None:
        return Line(work, duration(seconds))
    return Line(work, duration(seconds), duration(target), seconds <= target)


def faster(peer: str, theirs: float, ours: float, target: float | None = None) -> Line:
    measured = f"{duration(theirs)}, {theirs / ours:.1f} times ours"
    if target is None:
        return Line(peer, measured)
    return Line(peer, measured, f"{target:g} times ours", theirs >= target * ours)


def duration(seconds: float) -> str:
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def median_seconds(work: Callable[[], object], repeats: int) -> float:
    """The median wall time, after one untimed run that pays for imports."""
    work()
    return statistics.median(seconds(work) for _ in range(repeats))


def in_fresh_process(work: Callable[..., Value], *arguments: Any) -> Value:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def peak_bytes() -> int:
    """The most memory that this process has held, interpreter and libraries included."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
