"""The one way in which kernels are compiled. Importing this module imports numba.

Kernels are serial and release the GIL. numba's own `parallel=True` is avoided because it kills
forked children, aborts under two Python threads, and sums in an order that depends on the number
of threads.

A kernel that Python calls returns no NamedTuple, only a plain tuple: numba crashes the process if
Ctrl-C is pending while it builds one.
"""

import inspect
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.cpython.unsafe import numbers
from numba.extending import is_jitted

Function = TypeVar("Function", bound=Callable[..., Any])

_VECTOR_MATH = {"contract", "nnan", "nsz"}

_ONLY_FOR_KERNELS = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}


def _interpreted_trailing_zeros(bits: np.uint64) -> int:
    return (int(bits) & -int(bits)).bit_length() - 1


trailing_zeros = _interpreted_trailing_zeros if numba.config.DISABLE_JIT else numbers.trailing_zeros
"""The position of the lowest bit that is set, for use in kernels."""


signed = cast(Callable[[Any], int], np.int64)
"""A number as an int64. numba compiles a subroutine once for each type that it is called with."""

unsigned = cast(Callable[[Any], int], np.uint64)
unsigned32 = cast(Callable[[Any], int], np.uint32)
"""A number as an index for which numba need not test whether it is negative."""


def kernel(function: Function) -> Function:
    """A decorator that compiles with strict IEEE arithmetic, which compensated sums rely on."""
    return _compile(function, fastmath=False)


def vector_kernel(function: Function) -> Function:
    """A decorator for loops that must vectorise. Infinities stay meaningful; NaN must not occur.

    Where the last bit matters, write `np.square(x)`, not `x ** 2`. numba compiles its power once in
    a process, with the arithmetic of the first caller, so its rounding depends on what ran before.
    """
    return _compile(function, fastmath=_VECTOR_MATH)


def summing_kernel(function: Function) -> Function:
    """A `vector_kernel` that may add in any order, so that its sums vectorise too."""
    return _compile(function, fastmath=_VECTOR_MATH | {"reassoc"})


def inline(function: Function) -> Function:
    """A decorator that compiles into the callers, which saves counting references to arrays."""
    return cast(Function, numba.njit(inline="always")(function))


def subroutine(function: Function) -> Function:
    """A decorator for a part of a kernel that makes no array, and that Python never calls.

    It compiles sooner than `inline`, and counts no references. Its arithmetic is its caller's.
    """
    return cast(Function, numba.njit(error_model="numpy", **_ONLY_FOR_KERNELS)(function))


def loop_step(function: Function) -> Function:
    """A `subroutine` for one step of a loop that must vectorise. It is merged into that loop."""
    options = {"fastmath": _VECTOR_MATH, "forceinline": True, **_ONLY_FOR_KERNELS}
    return cast(Function, numba.njit(error_model="numpy", **options)(function))


def _compile(function: Function, fastmath: bool | set[str]) -> Function:
    """The function compiled, and cached on disk if that is possible."""
    if numba.config.DISABLE_JIT:  # For debuggers. Compiled code overflows without a warning too.
        return np.errstate(all="ignore")(function)
    function.__qualname__ += _checksum_of_imported_kernels(function)
    # Without `_nrt`, a kernel that a `subroutine` happens to call first could make no array.
    options = {"nogil": True, "error_model": "numpy", "fastmath": fastmath, "_nrt": True}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # Neither the package nor the home folder is writable.
        return cast(Function, numba.njit(**options)(function))


def _checksum_of_imported_kernels(function: Callable[..., Any]) -> str:
    """A suffix for the function's name, which changes with the files that it takes kernels from.

    numba files compiled code under that name, and notices a change only in the function's own file.
    """
    files, waiting = {inspect.getfile(function)}, [function]
    while waiting:  # The imported kernels may import others.
        for value in list(waiting.pop().__globals__.values()):
            if is_jitted(value) and (file := inspect.getfile(value.py_func)) not in files:
                files.add(file)
                waiting.append(value.py_func)
    files.remove(inspect.getfile(function))
    readable = sorted(path for path in map(Path, files) if path.is_file())
    return "".join(f"_{zlib.crc32(path.read_bytes()):x}" for path in readable)
