"""Sharing work among the cores."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def usable_cores() -> int:
    """The cores that this process may use, which under a batch scheduler are fewer than the machine's."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_threads(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """`[function(item) for item in items]`, on NUMBA_NUM_THREADS threads (by default, one for each core).

    It pays when the time goes to compiled kernels, which release the interpreter's lock.
    """
    threads = int(os.environ.get("NUMBA_NUM_THREADS", usable_cores()))
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(function, items))
