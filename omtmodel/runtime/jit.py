"""The one way in which kernels are compiled. Importing this module imports numba.

Kernels are serial and release the GIL. numba's own `parallel=True` is avoided because it kills
forked children, aborts under two Python threads, and sums in an order that depends on the number
of threads.

numba's cache does not notice a change in another file, so a kernel calls only kernels of its own.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile with strict IEEE arithmetic, which compensated sums rely on."""
    return _compile(function, fastmath=False)


def vector_kernel(function: Function) -> Function:
    """Compile a loop that must vectorise. Infinities stay meaningful; NaN must not occur."""
    return _compile(function, fastmath={"contract", "nnan", "nsz"})


def inline(function: Function) -> Function:
    """Compile into the kernels that call it, which saves counting references to its arrays."""
    return cast(Function, numba.njit(inline="always")(function))


def _compile(function: Function, fastmath: bool | set[str]) -> Function:
    options = {"nogil": True, "error_model": "numpy", "fastmath": fastmath}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # Neither the package nor the home folder is writable.
        return cast(Function, numba.njit(**options)(function))
