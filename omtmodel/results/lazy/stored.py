"""Verifying a result that was written as Zarr or Parquet, against the inputs that it was for."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import dask.array as da
import numpy as np
from scipy.sparse import coo_array, csr_array

from omtmodel.errors import InputError
from omtmodel.problems.data import SIDE_NOUNS, SOURCES
from omtmodel.problems.lazy.blocks import Blocks, Job, Run
from omtmodel.results.lazy.checking import BlockParts
from omtmodel.results.lazy.parts import FlowAndLabels
from omtmodel.results.lazy.record import IN_PARQUET, IN_ZARR, Record
from omtmodel.results.saving import Arrays, flow_entries
from omtmodel.runtime.arrays import AnyArray, Floats, Ints
from omtmodel.runtime.extras import import_optional
from omtmodel.verifier import Report, check_parts

AnswerReader = Callable[[int, Floats], FlowAndLabels]
"""Reads the answer for some consecutive points, given the first one's row and their masses."""


class StoredInput(NamedTuple):
    """One side as it was given: a row of coordinates or costs for each point, and any masses."""

    values: Floats
    weights: Floats | None


def read_record(folder: Path) -> Record:
    """The record of the result in a folder. Raises InputError if it has none."""
    if (folder / IN_PARQUET).is_file():
        return Record.from_bytes((folder / IN_PARQUET).read_bytes())
    if (folder / IN_ZARR / "zarr.json").is_file():
        return Record.from_bytes(_zarr_array(folder / IN_ZARR, slice(None)).tobytes())
    raise InputError(
        f"{folder} holds no certificate. Pass what a solve on Dask wrote with --out, to_zarr or "
        "to_parquet, or a file from --save. If an earlier release wrote it, solve it again."
    )


def report_on_stored(folder: Path, record: Record, inputs: Sequence[StoredInput]) -> Report:
    """The checker's report on the result in a folder, for these inputs."""
    jobs: list[tuple[Blocks, Job[Arrays]]] = []
    for side, (values, weights) in enumerate(inputs):
        noun, n = SIDE_NOUNS[side], record.sizes[side]
        m, centers = len(record.arrays["prices"]), record.arrays.get("centers")
        if values.shape != (n, width := m if centers is None else centers.shape[1]):
            raise InputError(
                f"the result is for {n:,} {noun}s with {width:,} columns, and the input has "
                f"{len(values):,} with {values.shape[1]:,}. Pass the files and the columns that "
                "were solved."
            )
        columns = [da.ones(n) if weights is None else da.asarray(weights)]
        for k, counted in enumerate(record.limit_sides):
            is_subset = counted == side and k in record.members
            columns.append(
                _unpacked(record.members[k], n) if is_subset else da.full(n, counted == side)
            )
        answer = _answer_in_zarr
        if (folder / IN_PARQUET).is_file():
            answer = partial(_answer_in_parquet, record.center_names)
        read_answer = partial(answer, folder.resolve(), noun, m)
        job = _RunReader(record._replace(members={}), side, read_answer)
        jobs.append((Blocks(noun, da.asarray(values), columns), job))
    return check_parts(record.arrays, BlockParts(jobs, (record.sizes[0], sum(record.sizes[1:]))))


@dataclass(frozen=True)
class _RunReader:
    """The job that gives the checker's arrays for one run of a side's input."""

    record: Record
    side: int
    read_answer: AnswerReader

    def __call__(self, run: Run) -> Arrays:
        common, side, noun = self.record.arrays, self.side, SIDE_NOUNS[self.side]
        values, (weights, *members) = np.asarray(run.values, np.float64), run.columns
        masses = np.asarray(weights, np.float64) * self.record.mass_factors[side]
        arrays: Arrays = {
            "ab"[side]: masses,
            f"limit_{noun}s": np.array(members, dtype=bool).reshape(len(members), len(masses)),
        }
        if common["cost"] != "tables":
            arrays["xy"[side]] = values
        elif side == SOURCES:
            arrays["c1"] = -values if holds_scores(self.record) else values
        else:
            arrays["c2"] = values.T
        for cost in self.record.unassigned_cost:
            arrays["unassigned_cost"] = np.full(len(masses), cost)
        try:
            flow, labels = self.read_answer(run.first, masses)
        except (OSError, ValueError, LookupError, RuntimeError) as error:
            raise InputError(
                f"the result is damaged near {noun} {run.first:,} ({error}). Write it again."
            ) from None
        return arrays | {f"{noun}_labels": labels, **flow_entries(f"{noun}_flow", flow)}


def holds_scores(record: Record) -> bool:
    """Whether the sources' table was of utilities or scores, the negatives of the costs."""
    return bool(record.arrays["kind"] == "market" or record.arrays.get("maximize"))


def _unpacked(bits: AnyArray, n: int) -> da.Array:
    """The mask of n points from its packed bits."""
    packed = da.from_array(bits, chunks=2**17)
    sizes = tuple(8 * size for size in packed.chunks[0])
    return packed.map_blocks(np.unpackbits, chunks=(sizes,), dtype=np.uint8)[:n]


def _zarr_array(path: Path, rows: slice) -> AnyArray:
    return np.asarray(import_optional("zarr", "dask", path).open_array(path, mode="r")[rows])


def _answer_in_zarr(folder: Path, noun: str, m: int, first: int, masses: Floats) -> FlowAndLabels:
    """The `AnswerReader` of a Zarr group. An unsplit point sends all its mass to its label."""
    n = len(masses)
    labels = _zarr_array(folder / f"{noun}_labels", slice(first, first + n))
    split = _zarr_array(folder / f"split_{noun}s", slice(None))
    here = slice(*np.searchsorted(split, [first, first + n]).tolist())
    arcs = coo_array(_zarr_array(folder / f"split_{noun}_flow", here))
    split = split[here] - first
    whole = np.setdiff1d(np.flatnonzero(labels >= 0), split, assume_unique=True)
    pairs = np.append(whole, split[arcs.row]), np.append(labels[whole], arcs.col)
    return FlowAndLabels(csr_array((np.append(masses[whole], arcs.data), pairs), (n, m)), labels)


def _answer_in_parquet(
    center_names: Sequence[str], folder: Path, noun: str, m: int, first: int, masses: Floats
) -> FlowAndLabels:
    """The `AnswerReader` of Parquet folders."""
    import pyarrow as pa
    import pyarrow.compute as pc
    from pyarrow import parquet

    n = len(masses)

    def read(title: str, *more: str) -> tuple[Ints, Ints, pa.Table]:
        """Each row's point and center, and its further columns."""
        table = parquet.read_table(
            folder / f"{noun}_{title}",
            columns=["row", "center", *more],
            filters=[("row", ">=", first), ("row", "<", first + n)],
            use_threads=False,
        )
        centers = table["center"]
        if center_names:
            centers = pc.index_in(centers, pa.array(center_names)).fill_null(-1)
        return table["row"].to_numpy() - first, centers.to_numpy(), table

    points, centers, table = read("flow", "flow")
    flows = table["flow"].to_numpy()
    labelled, of_rows, _ = read("labels")
    if not np.array_equal(labelled, np.arange(n)):
        raise ValueError("the labels do not have one row for each point")
    # The table gives a point that mostly stays out the center of the rest. Its label is −1.
    to_label = np.bincount(points, flows * (centers == of_rows[points]), n)
    stays_out = (masses - np.bincount(points, flows, n) > to_label) & (to_label > 0)
    flow = csr_array((flows, (points, centers)), (n, m))
    return FlowAndLabels(flow, np.where(stays_out, -1, of_rows))
