"""Deciding whether a verb runs on Dask, and connecting it to the user's cluster."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from omtmodel.errors import InputError
from omtmodel.runtime.extras import import_optional

if TYPE_CHECKING:
    import dask.array as da
    import numpy as np
    from distributed import Client
    from numpy.typing import NDArray


TIMEOUT_SECONDS = 10
"""How long to wait for a scheduler to answer, and then again for it to have a worker."""


def uses_dask(scheduler: str | None, *point_files: Path | None) -> bool:
    """Whether the solve runs on Dask: a scheduler is named, or some points are in a folder."""
    return scheduler is not None or any(path and path.is_dir() for path in point_files)


def not_distributed_error(option: str) -> InputError:
    """The error for an option that cannot be used in a solve on Dask."""
    return InputError(
        f"{option} is not distributed: it needs all the points in one process. "
        "Leave it out, or pass plain files and no --scheduler."
    )


def unless_on_dask(skip_incomplete: bool, on_dask: bool) -> bool | None:
    """The value of `--skip-incomplete`; or on Dask None, since no rows can be left out there."""
    if on_dask and skip_incomplete:
        raise not_distributed_error("--skip-incomplete")
    return None if on_dask else skip_incomplete


def as_solver_input(
    array: "NDArray[np.float64]", on_dask: bool
) -> "NDArray[np.float64] | da.Array":
    """The array as a Dask array if `on_dask`, and otherwise unchanged.

    One Dask array among the arguments is what makes a solve run on Dask.
    """
    if on_dask:
        return import_optional("dask.array", "dask", "--scheduler").asarray(array)
    return array


def connected_to_scheduler(verb: Callable[..., None]) -> Callable[..., None]:
    """The verb, wrapped so that it runs on the cluster that its `--scheduler` names, if any."""

    @functools.wraps(verb)
    def run(*, scheduler: str | None, **arguments: object) -> None:
        if scheduler is None:
            return verb(scheduler=scheduler, **arguments)
        with _connect(scheduler):
            return verb(scheduler=scheduler, **arguments)

    return run


def _connect(address: str) -> "Client":
    """A client of the scheduler at this address, once that has a worker."""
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
    return client
