"""Running a function over the rows of Dask arrays, on whichever scheduler is active.

Tasks keep no state and are merged in a fixed tree, so the result is the same on any scheduler, and
a task that is lost with its worker is simply run again.
"""

import itertools
import secrets
import zlib
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeVar

import dask
import dask.array as da
import numpy as np
from numpy.typing import NDArray

from omtmodel.errors import InputError, OmtError
from omtmodel.runtime.threads import single_threaded
from omtmodel.screening.program import Unbounded

Result = TypeVar("Result")

Job = Callable[[int, NDArray[Any], list[NDArray[Any]]], Result]
"""A function of a run of rows: the number of the first, the values, and each further column."""

MOST_ROWS, MOST_VALUES = 2**20, 2**22
"""A task takes its chunk in runs no larger than this, which bounds its working memory."""


def sized(array: Any) -> Any:
    """A Dask array whose chunks have known sizes, at the price of a pass if they do not."""
    return array.copy().compute_chunk_sizes() if np.isnan(array.shape).any() else array


class Blocks:
    """An (n, width) array and some columns of n entries, cut into the same chunks of rows."""

    def __init__(self, name: str, values: Any, columns: Sequence[Any] = ()) -> None:
        values = _without_empty_chunks(values).rechunk({1: -1})
        self.name, self.values, self.sizes = name, values, values.chunks[0]
        self.columns = [_without_empty_chunks(own).rechunk((self.sizes,)) for own in columns]
        self._marks = [-1] * len(self.sizes)  # Known after the first pass.

    def with_names(self, names: Any) -> "Blocks":
        """The same blocks, with a last column of text."""
        named = Blocks(self.name, self.values, [*self.columns, names])
        named._marks = self._marks
        return named

    def mapped(self, job: Job[Any], join: Callable[[list[Any]], Any], meta: Any, width: int) -> Any:
        """A lazy (n, width) array, for which the job gives the rows of each run."""
        return self._tasks(partial(_joined, self.name, job, join), meta, self.sizes, width)

    def _folded(self, job: Job[Result], merge: Callable[[list[Result]], Result]) -> Any:
        task = partial(_outcome, self.name, job, merge)
        leaves, step = self._tasks(task, _boxed(None), 1, 1), partial(_step, merge)
        tree = {"split_every": {0: 8}, "concatenate": False, "name": _unique("merge")}
        return da.reduction(
            leaves, _same, step, axis=0, keepdims=True, dtype=object, meta=_boxed(None), **tree
        )

    def _tasks(self, task: Callable[..., Any], meta: Any, rows: Any, width: int) -> Any:
        places = np.column_stack([np.cumsum([0, *self.sizes[:-1]]), self._marks])
        arrays = [da.from_array(places, chunks=(1, 2)), self.values]
        arrays += [column[:, None] for column in self.columns]
        return da.blockwise(
            task,
            "ij",
            *itertools.chain(*((array, "ij") for array in arrays)),
            name=_unique(self.name),
            adjust_chunks={"i": rows, "j": width},
            align_arrays=False,
            meta=meta,
            dtype=meta.dtype,
        )


def fold(
    jobs: Sequence[tuple[Blocks, Job[Result]]], merge: Callable[[list[Result]], Result]
) -> list[Result]:
    """One pass. For each job, its results on all the runs of its rows, merged in order."""
    boxes = dask.compute(*(blocks._folded(job, merge) for blocks, job in jobs))
    outcomes: list[_Outcome] = [box.item() for box in boxes]
    for (blocks, _), outcome in zip(jobs, outcomes, strict=True):
        if outcome.error:
            raise outcome.error
        blocks._marks = outcome.marks
    return [outcome.result for outcome in outcomes]


class _Outcome(NamedTuple):
    """An error travels as a value, so that the first is reported and no worker logs it."""

    result: Any
    marks: list[int]
    error: Exception | None = None


def _outcome(name: str, job: Job[Any], merge: Callable[..., Any], place: Any, *block: Any) -> Any:
    try:
        return _boxed(_Outcome(_joined(name, job, merge, place, *block), [_mark(block)]))
    except (OmtError, Unbounded) as error:
        return _boxed(_Outcome(None, [], error))


def _joined(name: str, job: Job[Any], join: Callable[..., Any], place: Any, *block: Any) -> Any:
    (first, mark), (values, *columns) = place[0].tolist(), block
    if mark >= 0 and mark != _mark(block):
        raise InputError(
            f"{name} or its masses have changed since they were first read, near row {first:,}. "
            "Each pass must give the same rows in the same order: persist or store the array."
        )
    count = -(-len(values) // max(min(MOST_ROWS, MOST_VALUES // values.shape[1]), 1))
    edges = [len(values) * k // count for k in range(count + 1)]
    with single_threaded(), np.errstate(over="ignore"):
        results = [
            job(first + start, values[start:stop], [own[start:stop, 0] for own in columns])
            for start, stop in itertools.pairwise(edges)
        ]
        return join(results) if results[1:] else results[0]


def _mark(block: Sequence[NDArray[Any]]) -> int:
    """A checksum of a few thousand entries of each array of numbers."""
    figures = (np.asarray(own) for own in block if own.dtype != object)
    return zlib.crc32(b"".join(own[:: own.size // 4096 + 1].tobytes() for own in figures))


def _step(merge: Callable[..., Any], boxes: Any, **_: Any) -> Any:
    outcomes = [box.item() for box in dask.core.flatten([boxes], container=list)]
    if failed := [own for own in outcomes if own.error]:
        return _boxed(failed[0])
    results = [own.result for own in outcomes]
    with np.errstate(over="ignore"):
        merged = merge(results) if results[1:] else results[0]
    return _boxed(_Outcome(merged, [mark for own in outcomes for mark in own.marks]))


def _same(box: Any, **_: Any) -> Any:
    return box


def _boxed(value: Any) -> NDArray[Any]:
    box = np.empty((1, 1), dtype=object)
    box[0, 0] = value
    return box


def _unique(title: str) -> str:
    return f"omtmodel-{title}-{secrets.token_hex(16)}"


def _without_empty_chunks(array: Any) -> Any:
    filled = np.flatnonzero(array.chunks[0]).tolist()
    return array if len(filled) == array.numblocks[0] else array.blocks[filled]
