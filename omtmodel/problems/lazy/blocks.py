"""Running a function over the rows of Dask arrays, on whichever scheduler is active.

Tasks keep no state and are merged in a fixed tree, so the result is the same on any scheduler, and
a task that is lost with its worker is simply run again.
"""

import itertools
import secrets
import zlib
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import dask
import dask.array as da
import numpy as np

from omtmodel.errors import InputError, OmtError
from omtmodel.runtime.arrays import AnyArray, DaskArray, Ints
from omtmodel.runtime.threads import single_threaded

MAX_RUN_ROWS = 2**20
MAX_RUN_VALUES = 2**22
"""A task takes its chunk in runs no larger than these, which bounds its working memory."""

_UNREAD = -1
"""In place of the checksum of a chunk that no pass has read yet."""


class Run(NamedTuple):
    """Some consecutive rows of `Blocks`, in memory. `first` is the number of the first of them."""

    first: int
    values: AnyArray
    columns: list[AnyArray]


type Job[Result] = Callable[[Run], Result]
type Merge[Result] = Callable[[list[Result]], Result]


def with_known_chunks(array: DaskArray) -> DaskArray:
    """The array with the sizes of its chunks known, at the price of a pass if they are not."""
    return array.copy().compute_chunk_sizes() if np.isnan(array.shape).any() else array


class Blocks:
    """An (n, width) Dask array and some columns of n entries, cut into the same chunks of rows.

    Attributes:
        name: The argument that the values came from, for messages.
        sizes: The number of rows in each chunk.
    """

    def __init__(self, name: str, values: DaskArray, columns: Sequence[DaskArray] = ()) -> None:
        self.name = name
        self.values = _without_empty_chunks(values).rechunk({1: -1})
        self.sizes = self.values.chunks[0]
        self.columns = [_without_empty_chunks(column).rechunk((self.sizes,)) for column in columns]
        self._checksums = [_UNREAD] * len(self.sizes)

    def with_names(self, names: DaskArray) -> Blocks:
        """The same blocks, with a last column of text."""
        named = Blocks(self.name, self.values, [*self.columns, names])
        named._checksums = self._checksums
        return named

    def mapped[Result](
        self, job: Job[Result], join: Merge[Result], like: Result, width: int
    ) -> DaskArray:
        """A lazy (n, width) array, whose rows the job gives for each run.

        `join` stacks the results of several runs, and `like` is an empty one of their type.
        """
        return self._tasks(partial(_on_chunk, self.name, job, join), like, self.sizes, width)

    def _folded[Result](self, job: Job[Result], merge: Merge[Result]) -> DaskArray:
        """A lazy array whose one entry is the `_Outcome` of the job on all the rows."""
        leaves = self._tasks(partial(_outcome, self.name, job, merge), _boxed(None), 1, 1)
        return da.reduction(
            leaves,
            _unchanged,
            partial(_merge_outcomes, merge),
            axis=0,
            keepdims=True,
            dtype=object,
            meta=_boxed(None),
            split_every={0: 8},
            concatenate=False,
            name=_unique_key("merge"),
        )

    def _tasks(
        self, task: Callable[..., object], like: Any, rows: int | tuple[int, ...], width: int
    ) -> DaskArray:
        """A lazy array of `task(header, values, *columns)` on each chunk.

        The header is the chunk's first row and its checksum. `rows` and `width` are the size of
        what the task returns.
        """
        headers = np.column_stack([np.cumsum([0, *self.sizes[:-1]]), self._checksums])
        arrays = [da.from_array(headers, chunks=(1, 2)), self.values]
        arrays += [column[:, None] for column in self.columns]
        return da.blockwise(
            task,
            "ij",
            *itertools.chain(*((array, "ij") for array in arrays)),
            name=_unique_key(self.name),
            adjust_chunks={"i": rows, "j": width},
            align_arrays=False,
            meta=like,
            dtype=like.dtype,
        )


def fold[Result](jobs: Sequence[tuple[Blocks, Job[Result]]], merge: Merge[Result]) -> list[Result]:
    """For each job, its results on all the runs of its blocks, merged in order. It is one pass."""
    boxes = dask.compute(*(blocks._folded(job, merge) for blocks, job in jobs))
    outcomes: list[_Outcome] = [box.item() for box in boxes]
    for (blocks, _), outcome in zip(jobs, outcomes, strict=True):
        if outcome.error:
            raise outcome.error
        blocks._checksums = outcome.checksums
    return [outcome.result for outcome in outcomes]


class _Outcome(NamedTuple):
    """A job's result on some chunks and their checksums, or else its first error.

    An error travels as a value, so that the first is the one reported and no worker logs it.
    """

    result: Any
    checksums: list[int]
    error: OmtError | None = None


def _outcome[Result](
    name: str, job: Job[Result], merge: Merge[Result], header: Ints, *chunk: AnyArray
) -> AnyArray:
    """The boxed `_Outcome` of the job on one chunk."""
    try:
        return _boxed(_Outcome(_on_chunk(name, job, merge, header, *chunk), [_checksum(chunk)]))
    except OmtError as error:
        return _boxed(_Outcome(None, [], error))


def _on_chunk[Result](
    name: str, job: Job[Result], merge: Merge[Result], header: Ints, *chunk: AnyArray
) -> Result:
    """The job's merged results on the runs of one chunk, which must not have changed."""
    first, checksum = header[0].tolist()
    values, *columns = chunk
    if checksum not in (_UNREAD, _checksum(chunk)):
        raise InputError(
            f"{name} or its masses have changed since they were first read, near row {first:,}. "
            "Each pass must give the same rows in the same order: persist or store the array."
        )
    longest = max(min(MAX_RUN_ROWS, MAX_RUN_VALUES // values.shape[1]), 1)
    count = -(-len(values) // longest)
    edges = [len(values) * k // count for k in range(count + 1)]
    with single_threaded(), np.errstate(over="ignore"):
        results = [
            job(Run(first + start, values[start:stop], [c[start:stop, 0] for c in columns]))
            for start, stop in itertools.pairwise(edges)
        ]
        return merge(results) if len(results) > 1 else results[0]


def _checksum(chunk: Sequence[AnyArray]) -> int:
    """A checksum of a few thousand entries of each of the arrays that hold numbers."""
    numeric = (np.asarray(array) for array in chunk if array.dtype != object)
    return zlib.crc32(b"".join(array[:: array.size // 4096 + 1].tobytes() for array in numeric))


def _merge_outcomes[Result](merge: Merge[Result], boxes: object, **_: object) -> AnyArray:
    """The boxed `_Outcome` of several, which Dask passes in nested lists."""
    outcomes = [box.item() for box in dask.core.flatten([boxes], container=list)]
    if failed := [outcome for outcome in outcomes if outcome.error]:
        return _boxed(failed[0])
    results = [outcome.result for outcome in outcomes]
    with np.errstate(over="ignore"):
        merged = merge(results) if len(results) > 1 else results[0]
    checksums = [checksum for outcome in outcomes for checksum in outcome.checksums]
    return _boxed(_Outcome(merged, checksums))


def _unchanged(box: AnyArray, **_: object) -> AnyArray:
    """The box itself, as the step that a Dask reduction takes on each chunk."""
    return box


def _boxed(value: object) -> AnyArray:
    """A 1 × 1 array that holds the value, so that it can pass for a chunk of a Dask array."""
    box = np.empty((1, 1), dtype=object)
    box[0, 0] = value
    return box


def _unique_key(title: str) -> str:
    """A name for a layer of a Dask graph, which spares Dask hashing the job."""
    return f"omtmodel-{title}-{secrets.token_hex(16)}"


def _without_empty_chunks(array: DaskArray) -> DaskArray:
    """The same array, without its chunks of no rows."""
    filled = np.flatnonzero(array.chunks[0]).tolist()
    return array if len(filled) == array.numblocks[0] else array.blocks[filled]
