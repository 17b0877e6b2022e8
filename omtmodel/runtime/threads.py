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

from omtmodel.errors import InputError

_this_thread = threading.local()


def thread_count() -> int:
    """How many threads to use: OMTMODEL_THREADS, or else the CPUs that this process may run on."""
    if setting := os.environ.get("OMTMODEL_THREADS"):
        if not setting.isdecimal() or int(setting) < 1:
            raise InputError(f"OMTMODEL_THREADS is {setting!r}. Set it to 1 or more, or unset it.")
        return int(setting)
    return os.process_cpu_count() or 1


def thread_map[Item, Result](
    function: Callable[[Item], Result], items: Sequence[Item]
) -> list[Result]:
    """`[function(item) for item in items]`, on as many threads as are allowed."""
    if len(items) <= 1 or getattr(_this_thread, "alone", False) or (threads := thread_count()) == 1:
        return [function(item) for item in items]
    return list(_pool(os.getpid(), threads).map(function, items))


def thread_map_if_large[Item, Result](
    function: Callable[[Item], Result], items: Sequence[Item], operations: int
) -> list[Result]:
    """`thread_map`, unless so few operations are done in all that waking a thread takes longer."""
    if operations < 2**20:
        return [function(item) for item in items]
    return thread_map(function, items)


@contextmanager
def single_threaded() -> Iterator[None]:
    """A context in which `thread_map` uses no threads, for work that Dask has spread already."""
    before = getattr(_this_thread, "alone", False)
    _this_thread.alone = True
    try:
        yield
    finally:
        _this_thread.alone = before


@lru_cache(maxsize=1)
def _pool(process: int, threads: int) -> ThreadPoolExecutor:
    """The pool of a process. A forked child needs a new one: it inherits none of the threads."""
    # A worker hands out no work: if it waited for the pool, it could wait for itself.
    return ThreadPoolExecutor(threads, "omtmodel-worker", setattr, (_this_thread, "alone", True))
