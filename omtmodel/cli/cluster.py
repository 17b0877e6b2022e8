"""Deciding whether a verb runs on Dask, and connecting it to the user's cluster."""

from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from typing import Any, cast

from omtmodel.errors import InputError
from omtmodel.runtime.arrays import Floats
from omtmodel.runtime.extras import import_optional
from omtmodel.runtime.inputs import Argument

TIMEOUT_SECONDS = 10
"""How long to wait for a scheduler to answer, and then again for it to have a worker."""

_FILES_OF_POINTS = "sources", "targets", "utility", "production"
"""The arguments that may be folders."""

_NOT_DISTRIBUTED = (
    *("--skip-incomplete", "--costs", "--pairs", "--transpose", "--per-point"),
    *("--opening-costs", "--open", "--price-ranges", "--save", "--report", "--keep-columns"),
)
"""The options that need all the points in one process."""


def uses_dask(values: Mapping[str, Any]) -> bool:
    """Whether a verb runs on Dask: a scheduler is named, or some points are in a folder.

    `values` are its arguments and options, by name. Raises `InputError` if Dask rules one out.
    """
    if "scheduler" not in values:
        return False
    has_folder = any(values[name].is_dir() for name in _FILES_OF_POINTS if name in values)
    if values["scheduler"] is None and not has_folder:
        return False
    import_optional("dask.array", "dask", "a folder, or --scheduler,")
    for flag in _NOT_DISTRIBUTED:
        if values.get(flag[2:].replace("-", "_")):
            raise not_distributed_error(flag)
    return True


def not_distributed_error(option: str) -> InputError:
    """The error for an option that cannot be used in a solve on Dask."""
    return InputError(
        f"{option} is not distributed: it needs all the points in one process. "
        "Leave it out, or pass plain files and no --scheduler."
    )


def as_solver_input(array: Floats, on_dask: bool) -> Argument:
    """The array as a Dask array if `on_dask`, and otherwise unchanged.

    One Dask array among the arguments is what makes a solve run on Dask.
    """
    if on_dask:
        return import_optional("dask.array", "dask", "--scheduler").asarray(array)
    return array


def connected(address: str | None) -> AbstractContextManager[object]:
    """A context in which Dask uses the scheduler at this address, if any, once it has a worker."""
    if address is None:
        return nullcontext()
    distributed = import_optional("distributed", "dask", "--scheduler")
    try:
        if not address.strip():  # Given no address, Dask would start a new local cluster.
            raise ValueError("it is empty")
        client = distributed.Client(address, timeout=TIMEOUT_SECONDS)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {address!r} ({error}). Pass the address that "
            "`dask scheduler` prints, or omit --scheduler to use this machine."
        ) from None
    try:
        client.wait_for_workers(1, timeout=TIMEOUT_SECONDS)
    except TimeoutError:
        client.close()
        raise InputError(
            f"the scheduler at {address} has no workers. Start some: dask worker {address}"
        ) from None
    return cast(AbstractContextManager[object], client)
