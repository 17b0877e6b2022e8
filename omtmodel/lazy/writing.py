"""Writing a lazy solution. The workers write, so they must all see the same file system."""

import os
import re
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import dask.array as da
import numpy as np

from omtmodel.arrays import Floats
from omtmodel.errors import InputError
from omtmodel.inputs import library
from omtmodel.lazy.blocks import fold
from omtmodel.problem import Problem
from omtmodel.runtime.files import replacing_folders

if TYPE_CHECKING:
    from omtmodel.lazy.result import LazySolution

NOUNS = ("source", "target")
FOLDERS = tuple(f"{noun}_{table}" for noun in NOUNS for table in ("labels", "flow"))


def check_parquet(folder: Path) -> None:
    """Only what an earlier solve wrote may be replaced."""
    library("pyarrow.parquet", "dask", "writing Parquet")
    for path in (folder / name for name in FOLDERS if (folder / name).exists()):
        if not path.is_dir() or not all(
            re.fullmatch(r"rows-\d+\.parquet", n) for n in os.listdir(path)
        ):
            raise InputError(f"cannot write to {path}: it holds other data. Choose another place.")


def check_zarr(path: Path) -> None:
    zarr = library("zarr", "dask", "writing Zarr")
    if not path.exists() or (path.is_dir() and not os.listdir(path)):
        return
    facts = (
        zarr.open(path, mode="r").attrs.get("omtmodel") if (path / "zarr.json").is_file() else None
    )
    if not facts or not set(os.listdir(path)) <= {"zarr.json", *facts["arrays"]}:
        raise InputError(f"cannot write to {path}: it holds other data. Choose another place.")


def write_parquet(
    solution: "LazySolution", folder: str | os.PathLike[str], names: Sequence[Any] = (None, None)
) -> Sequence[str]:
    """`names` may hold a lazy column of names for each side. Returns the folders' names."""
    problem = solution.problem
    check_parquet(Path(folder))
    with replacing_folders(Path(folder), made := FOLDERS[: 2 * len(problem._sides)]) as scratch:
        jobs = []
        for (reader, blocks, _), named in zip(problem._sides, names, strict=False):
            if listed := (problem.source_names, problem.target_names)[reader.side]:
                named = da.from_array(np.array(list(map(str, listed)), dtype=object), -1)
            job = problem._job(reader, solution._of_part)
            write = partial(
                _write_part, job, scratch, reader.side, named is not None, problem.center_names
            )
            jobs.append((blocks if named is None else blocks.with_names(named), write))
        fold(jobs, all)
    return made


def _write_part(
    job: Callable[..., Any],
    folder: Path,
    side: int,
    named: bool,
    center_names: Any,
    first: int,
    values: Any,
    columns: list[Any],
) -> bool:
    import pyarrow
    from pyarrow import parquet

    solution, noun = job(first, values, columns[: len(columns) - named]), NOUNS[side]
    labels = solution._labels(side)
    arcs = solution._flow(side).tocoo()
    agents = {}
    if solution.problem.kind == "market":
        agents = {"surplus": solution._surplus(side), "out": solution._out(side)}
    tables = {
        "labels": (np.arange(len(labels)), labels, agents),
        "flow": (arcs.row.astype(np.int64), arcs.col, {"flow": arcs.data}),
    }
    for title, (rows, centers, figures) in tables.items():
        table = {noun: pyarrow.array(columns[-1][rows], pyarrow.string())} if named else {}
        table["center"] = centers.astype(np.int32)
        if center_names:
            listed = pyarrow.array(list(map(str, center_names)))
            table["center"] = listed.take(pyarrow.array(centers, mask=centers < 0))
        path = folder / f"{noun}_{title}" / f"rows-{first:012}.parquet"
        if not path.parent.is_dir():
            raise InputError(
                f"a worker cannot see {folder.parent}. Write to a file system that all share."
            )
        parquet.write_table(pyarrow.table(table | figures | {"row": first + rows}), path)
    return True


def write_zarr(solution: "LazySolution", path: str | os.PathLike[str]) -> None:
    problem, target = solution.problem, Path(os.path.realpath(path))
    check_zarr(target)
    zarr = library("zarr", "dask", "writing Zarr")
    with replacing_folders(target.parent, [target.name]) as scratch:
        group = zarr.open_group(scratch / target.name, mode="w")
        small = ("prices", "center_mass", "centers", "limit_prices", "limit_usage")
        arrays = {name: getattr(solution, name) for name in small}
        splits = solution.split_sources, solution.split_targets
        flows = [np.empty((0, problem.m))] * 2
        if not solution.is_strong:
            flows = problem._fold(partial(_split_flows, solution._of_part), np.concatenate)
        lazy, stores = [], []
        for side, noun in enumerate(NOUNS[: len(problem._sides)]):
            arrays |= {f"split_{noun}s": splits[side], f"split_{noun}_flow": flows[side]}
            listed = {f"{noun}_labels": solution._labels(side)}
            if problem.kind == "market":
                market: Any = solution
                listed |= {
                    f"{noun}_surplus": market._surplus(side),
                    f"{noun}_out": market._out(side),
                }
            for name, array in listed.items():
                lazy.append(own := array.rechunk(2**20))  # Zarr's chunks are all of one size.
                shape = {"shape": own.shape, "chunks": own.chunksize, "dtype": own.dtype}
                stores.append(
                    group.create_array(name, **shape, config={"write_empty_chunks": True})
                )
        for name, array in arrays.items():
            if array is not None:
                group.create_array(
                    name, data=np.asarray(array), chunks=np.maximum(array.shape, 1).tolist()
                )
        facts = {name: getattr(solution, name) for name in ("value", "dual_value", "gap", "status")}
        facts["center_names"] = problem.center_names and list(map(str, problem.center_names))
        group.attrs["omtmodel"] = facts | {"arrays": sorted(group.array_keys())}
        da.store(lazy, stores, lock=False)
        if any(own.nchunks_initialized < own.nchunks for own in stores):
            raise InputError(
                f"a worker cannot see {target.parent}. Write to a file system that all share."
            )


def _split_flows(of_part: Callable[..., Any], part: Problem, first: int) -> Floats:
    solution, side = of_part(part, first), int(part.n2 > 0)
    points = (solution.split_sources, solution.split_targets)[side]
    return np.asarray(solution._flow(side)[points].toarray())
