"""Mapping a function over chunks of the data.

Callers cut chunks that do not depend on the number of threads, and results come back in order, so
every sum is the same on any number of threads.
"""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import lru_cache
from typing import TypeVar

from omtmodel.errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")

_this_thread = threading.local()


def thread_count() -> int:
    """OMTMODEL_THREADS if it is set, otherwise the CPUs that this process may run on."""
    if setting := os.environ.get("OMTMODEL_THREADS"):
        if not setting.isdecimal() or int(setting) < 1:
            raise InputError(f"OMTMODEL_THREADS is {setting!r}. Set it to 1 or more, or unset it.")
        return int(setting)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def thread_map(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """`[function(item) for item in items]`, on as many threads as are allowed."""
    if len(items) <= 1 or getattr(_this_thread, "alone", False) or (threads := thread_count()) == 1:
        return [function(item) for item in items]
    return list(_pool(os.getpid(), threads).map(function, items))


@contextmanager
def single_threaded() -> Iterator[None]:
    """For work that some other scheduler has already spread over the cores."""
    before, _this_thread.alone = getattr(_this_thread, "alone", False), True
    try:
        yield
    finally:
        _this_thread.alone = before


@lru_cache(maxsize=1)
def _pool(process: int, threads: int) -> ThreadPoolExecutor:
    # Keyed by process, because a forked child inherits a pool without its threads.
    # A worker does its own work alone: if it waited for the pool, it could wait for itself.
    return ThreadPoolExecutor(threads, "omtmodel-worker", setattr, (_this_thread, "alone", True))
