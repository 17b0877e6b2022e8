"""The one way in which kernels are compiled. Importing this module imports numba.

Kernels are serial and release the GIL. numba's own `parallel=True` is avoided because it kills
forked children, aborts under two Python threads, and sums in an order that depends on the number
of threads.

A kernel that Python calls returns no NamedTuple, only a plain tuple: numba crashes the process if
Ctrl-C is pending while it builds one.
"""

import sys
import zlib
from collections.abc import Callable
from numbers import Number
from pathlib import Path
from types import ModuleType
from typing import Any, cast

import numba
import numpy as np
from numba.cpython.unsafe import numbers
from numba.extending import is_jitted

from omtmodel.runtime.clock import paused
from omtmodel.runtime.interrupts import plain_interrupts

_VECTOR_MATH = {"contract", "nnan", "nsz"}

_ONLY_FOR_KERNELS = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}

_CONSTANTS = (Number, str, tuple, np.ndarray, np.generic, type(None))
"""The types of global values that numba writes into compiled code."""

_LIBRARIES = {"numba", "numpy", *sys.stdlib_module_names}


def _interpreted_trailing_zeros(bits: np.uint64) -> int:
    return (int(bits) & -int(bits)).bit_length() - 1


trailing_zeros = _interpreted_trailing_zeros if numba.config.DISABLE_JIT else numbers.trailing_zeros
"""The position of the lowest bit that is set, for use in kernels."""


signed = cast(Callable[[Any], int], np.int64)
"""A number as an int64. numba compiles a subroutine once for each type that it is called with."""

unsigned = cast(Callable[[Any], int], np.uint64)
unsigned32 = cast(Callable[[Any], int], np.uint32)
"""A number as an index for which numba need not test whether it is negative."""


def kernel[Function: Callable[..., Any]](function: Function) -> Function:
    """A decorator that compiles with strict IEEE arithmetic, which compensated sums rely on."""
    return _compile(function, fastmath=False)


def vector_kernel[Function: Callable[..., Any]](function: Function) -> Function:
    """A decorator for loops that must vectorise. Infinities stay meaningful; NaN must not occur.

    Where the last bit matters, write `np.square(x)`, not `x ** 2`. numba compiles its power once in
    a process, with the arithmetic of the first caller, so its rounding depends on what ran before.
    """
    return _compile(function, fastmath=_VECTOR_MATH)


def summing_kernel[Function: Callable[..., Any]](function: Function) -> Function:
    """A `vector_kernel` that may add in any order, so that its sums vectorise too."""
    return _compile(function, fastmath=_VECTOR_MATH | {"reassoc"})


def inline[Function: Callable[..., Any]](function: Function) -> Function:
    """A decorator that compiles into the callers, which saves counting references to arrays."""
    return _jitted(function, inline="always")


def subroutine[Function: Callable[..., Any]](function: Function) -> Function:
    """A decorator for a part of a kernel that makes no array, and that Python never calls.

    It compiles sooner than `inline`, and counts no references. Its arithmetic is its caller's.
    """
    return _jitted(function, error_model="numpy", **_ONLY_FOR_KERNELS)


def loop_step[Function: Callable[..., Any]](function: Function) -> Function:
    """A `subroutine` for one step of a loop that must vectorise. It is merged into that loop."""
    options = {"fastmath": _VECTOR_MATH, "forceinline": True, **_ONLY_FOR_KERNELS}
    return _jitted(function, error_model="numpy", **options)


def _compile[Function: Callable[..., Any]](
    function: Function, fastmath: bool | set[str]
) -> Function:
    """The function compiled, and cached on disk if that is possible."""
    if numba.config.DISABLE_JIT:  # For debuggers. Compiled code overflows without a warning too.
        return np.errstate(all="ignore")(function)
    # numba files compiled code under this name, and itself looks only at the function's own file.
    function.__qualname__ += f"_{_checksum_of_inputs(function.__globals__):x}"
    # Without `_nrt`, a kernel that a `subroutine` happens to call first could make no array.
    options = {"nogil": True, "error_model": "numpy", "fastmath": fastmath, "_nrt": True}
    try:
        return _jitted(function, cache=True, **options)
    except RuntimeError:  # Neither the package nor the home folder is writable.
        return _jitted(function, **options)


def _jitted[Function: Callable[..., Any]](function: Function, **options: object) -> Function:
    """numba's form of the function, whose compiling heeds Ctrl-C and survives a full disk.

    No time limit runs meanwhile.
    """
    if numba.config.DISABLE_JIT:
        return function
    dispatcher = numba.njit(**options)(function)
    compile_and_save = dispatcher.compile

    def compile_for(signature: object) -> object:
        with plain_interrupts(), paused():
            try:
                return compile_and_save(signature)
            except OSError:  # The code could not be saved. numba has kept it, and now returns it.
                return compile_and_save(signature)

    dispatcher.compile = compile_for
    return cast(Function, dispatcher)


def _checksum_of_inputs(namespace: dict[str, Any]) -> int:
    """A checksum of all that goes into the kernels of a module, given its global names.

    That is this file, the module's own, and the constants and records that it imports; and the
    same for each module that it imports or takes kernels from.
    """
    inputs: list[object] = [numba.__version__]
    files, waiting = {Path(__file__)}, [namespace]
    while waiting:
        namespace = waiting.pop()
        if (file := Path(namespace.get("__file__") or __file__)) in files:
            continue
        files.add(file)
        for name, value in list(namespace.items()):
            if is_jitted(value):
                waiting.append(value.py_func.__globals__)
            elif isinstance(value, ModuleType) and value.__name__.split(".")[0] not in _LIBRARIES:
                waiting.append(vars(value))
            elif isinstance(value, _CONSTANTS) and not name.startswith("__"):
                inputs.append((name, value))
            elif isinstance(value, type) and issubclass(value, tuple):
                inputs.append((name, getattr(value, "_fields", ())))
    with np.printoptions(threshold=sys.maxsize, floatmode="unique"):
        values = repr(inputs).encode()
    return zlib.crc32(values + b"".join(f.read_bytes() for f in sorted(files) if f.is_file()))
