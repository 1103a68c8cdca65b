"""Independent tasks spread over workers by joblib, whose backend is left to the caller."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from functools import cache
from typing import Any, TypeVar

from mixedmi.messages import Cancelled, InputError, Progress

Item = TypeVar("Item")
Value = TypeVar("Value")


def in_parallel(
    task: Callable[[Item], Value],
    items: Sequence[Item],
    *,
    workers: int | None,
    batch: int,
    progress: Progress,
    doing: str,
) -> list[Value]:
    """`task` of each item, in order, `batch` items to a call. `workers` is joblib's `n_jobs`."""
    from joblib import Parallel, delayed

    if workers == 0:
        raise InputError("The number of workers cannot be 0. Give 1 or more, or -1 for every core.")
    values: list[Value] = []
    cancelled = False

    def calls() -> Iterator[Any]:
        for start in range(0, len(items), batch):
            if not cancelled:
                yield delayed(_run_batch)(task, items[start : start + batch])

    progress(0, doing)
    # Batches under way are left to finish: to abort would kill workers that other sessions share.
    for finished in Parallel(workers, return_as="generator", batch_size=1)(calls()):
        values.extend(finished)
        try:
            progress(len(values) / len(items), f"{doing}: {len(values):,} of {len(items):,}")
        except Cancelled:
            cancelled = True
    if cancelled:
        raise Cancelled
    return values


def one_thread() -> AbstractContextManager[object]:
    """Keeps linear algebra on one thread.

    More threads sum in another order, so that results would depend on the number of cores. On matrices as
    narrow as ours they are also slower.
    """
    limiter: AbstractContextManager[object] = _thread_pools().limit(limits=1)
    return limiter


def _run_batch(task: Callable[[Item], Value], items: Sequence[Item]) -> list[Value]:
    with one_thread():
        return [task(item) for item in items]


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
