"""Running a verb on Dask."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

from omtmodel.errors import InputError
from omtmodel.inputs import library

PATIENCE = 10
"""The seconds for which a scheduler may be silent, and then for which it may have no worker."""


def uses_dask(scheduler: str | None, *tables: Path | None) -> bool:
    """Whether the solve is distributed, given the files that have a row for each point."""
    return scheduler is not None or any(path and path.is_dir() for path in tables)


def not_distributed(option: str) -> InputError:
    return InputError(
        f"{option} is not distributed: it needs all the points in one process. "
        "Leave it out, or pass plain files and no --scheduler."
    )


def held(array: Any, by_dask: bool) -> Any:
    return library("dask.array", "dask", "--scheduler").asarray(array) if by_dask else array


def on_its_scheduler(verb: Callable[..., None]) -> Callable[..., None]:
    """The verb, connected to the cluster that its option `scheduler` names."""

    @functools.wraps(verb)
    def run(**arguments: Any) -> None:
        if (address := arguments["scheduler"]) is None:
            return verb(**arguments)
        with _client(address):
            return verb(**arguments)

    return run


def _client(address: str) -> Any:
    distributed = library("distributed", "dask", "--scheduler")
    try:
        if not address.strip():  # Dask would start a cluster of its own.
            raise ValueError("it is empty")
        client = distributed.Client(address, timeout=PATIENCE)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {address!r} ({error}). Pass the address that "
            "`dask scheduler` prints, or omit --scheduler to use this machine."
        ) from None
    try:
        client.wait_for_workers(1, timeout=PATIENCE)
    except TimeoutError:
        client.close()
        raise InputError(
            f"the scheduler at {address} has no workers. Start some: dask worker {address}"
        ) from None
    return client
