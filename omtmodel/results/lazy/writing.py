"""Writing a lazy solution. The workers write, so they must all see the same file system."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import dask.array as da
import numpy as np

from omtmodel.errors import InputError
from omtmodel.problems.data import SIDE_NOUNS, ProblemData
from omtmodel.problems.lazy.blocks import Job, Run, fold
from omtmodel.results import figures
from omtmodel.results.lazy.parts import SolvedParts
from omtmodel.results.lazy.record import IN_PARQUET, IN_ZARR, Record
from omtmodel.results.solution import Solution
from omtmodel.results.solved_side import SolvedSide
from omtmodel.runtime.arrays import AnyArray, DaskArray, Floats, Ints
from omtmodel.runtime.extras import import_optional
from omtmodel.runtime.files import replacing_folders
from omtmodel.runtime.names import told_apart

PARQUET_FOLDERS = tuple(f"{noun}_{table}" for noun in SIDE_NOUNS for table in ("labels", "flow"))


def check_parquet(folder: Path) -> None:
    """Raise InputError unless Parquet can be written there without replacing anyone else's data."""
    for path in (folder / name for name in PARQUET_FOLDERS if (folder / name).exists()):
        if not path.is_dir() or not all(
            re.fullmatch(r"rows-\d+\.parquet|_certificate\.npz", name) for name in os.listdir(path)
        ):
            raise _holds_other_data(path)


def check_zarr(path: Path) -> None:
    """Raise InputError unless Zarr can be written there without replacing anyone else's data."""
    zarr = import_optional("zarr", "dask", "writing Zarr")
    if not path.exists() or (path.is_dir() and not os.listdir(path)):
        return
    if not (path / "zarr.json").is_file():
        raise _holds_other_data(path)
    ours = zarr.open(path, mode="r").attrs.get("omtmodel")
    if not ours or not set(os.listdir(path)) <= {"zarr.json", *ours["arrays"]}:
        raise _holds_other_data(path)


def _holds_other_data(path: Path) -> InputError:
    return InputError(f"cannot write to {path}: it holds other data. Choose another place.")


def _unseen_by_worker(path: Path) -> InputError:
    return InputError(f"a worker cannot see {path}. Write to a file system that all share.")


def write_parquet(
    solution: Solution,
    parts: SolvedParts,
    folder: str | os.PathLike[str],
    lazy_names: Sequence[DaskArray | None] = (None, None),
) -> Sequence[str]:
    """Write each side's labels and flows, and return the names of the folders that hold them.

    `lazy_names` may hold a column of names for each side whose names the problem does not have.
    """
    data = parts.data
    check_parquet(Path(folder))
    folders = PARQUET_FOLDERS[: 2 * len(data.sides)]
    with replacing_folders(Path(folder), folders) as scratch:
        jobs = []
        for k, side in enumerate(data.sides):
            names = lazy_names[k]
            if listed := data.names.of_side(k):
                names = da.from_array(np.array(list(map(str, listed)), dtype=object), -1)
            write = _RunWriter(
                solve=data.job(k, parts.solve),
                folder=scratch,
                has_names=names is not None,
                data=data.template,
                side=k,
            )
            jobs.append((side.blocks if names is None else side.blocks.with_names(names), write))
        fold(jobs, all)
        (scratch / IN_PARQUET).write_bytes(Record.of(solution, data).as_bytes())
    return folders


@dataclass(frozen=True)
class _RunWriter:
    """The job that writes the Parquet files of one run. Its last column holds any names."""

    solve: Job[SolvedSide]
    folder: Path
    has_names: bool
    data: ProblemData
    side: int

    def __call__(self, run: Run) -> bool:
        solved = self.solve(run._replace(columns=run.columns[:-1]) if self.has_names else run)
        data, arcs, labels = self.data, solved.flow.tocoo(), figures.main_centers(solved)
        before, after = (
            figures.market_figures(data, solved),
            figures.label_figures(data, solved, labels),
        )
        self._write("labels", run, np.arange(len(labels)), labels, before, after)
        after = figures.flow_figures(data, self.side, solved)
        self._write("flow", run, arcs.row.astype(np.int64), arcs.col, {"flow": arcs.data}, after)
        return True

    def _write(
        self,
        title: str,
        run: Run,
        points: Ints,
        centers: Ints,
        before: figures.Figures,
        after: figures.Figures,
    ) -> None:
        """Write one table of pairs of a point and a center, with figures before and after `row`."""
        import pyarrow
        from pyarrow import parquet

        noun, table = SIDE_NOUNS[self.side], {}
        if self.has_names:
            table[noun] = pyarrow.array(run.columns[-1][points], pyarrow.string())
        center_rows = pyarrow.array(centers.astype(np.int64), mask=centers < 0)
        table["center"] = centers.astype(np.int32)
        if names := told_apart(self.data.names.centers):
            table["center"] = pyarrow.array(list(map(str, names))).take(center_rows)
        path = self.folder / f"{noun}_{title}" / f"rows-{run.first:012}.parquet"
        if not path.parent.is_dir():
            raise _unseen_by_worker(self.folder.parent)
        table |= {**before, "row": run.first + points, **after, "center_row": center_rows}
        parquet.write_table(pyarrow.table(table), path)


def write_zarr(solution: Solution, parts: SolvedParts, path: str | os.PathLike[str]) -> None:
    """Write a lazy solution, whose `parts` these are, as a Zarr group."""
    target = Path(os.path.realpath(path))
    check_zarr(target)
    zarr = import_optional("zarr", "dask", "writing Zarr")
    with replacing_folders(target.parent, [target.name]) as scratch:
        group = zarr.open_group(scratch / target.name, mode="w")
        for name, array in _small_arrays(solution, parts).items():
            group.create_array(name, data=array, chunks=np.maximum(array.shape, 1).tolist())
        lazy = _lazy_arrays(parts)
        stores = [
            group.create_array(
                name,
                shape=array.shape,
                chunks=array.chunksize,
                dtype=array.dtype,
                config={"write_empty_chunks": True},
            )
            for name, array in lazy.items()
        ]
        center_names = solution.problem.center_names
        group.attrs["omtmodel"] = {
            **{name: getattr(solution, name) for name in ("value", "dual_value", "gap", "status")},
            "center_names": center_names and list(map(str, center_names)),
            "arrays": sorted(group.array_keys()),
        }
        da.store(list(lazy.values()), stores, lock=False)
        if any(store.nchunks_initialized < store.nchunks for store in stores):
            raise _unseen_by_worker(target.parent)


def _small_arrays(solution: Solution, parts: SolvedParts) -> dict[str, AnyArray]:
    """The arrays of a Zarr group that do not grow with the points, by name."""
    names = ("prices", "center_mass", "centers", "limit_prices", "limit_usage")
    arrays = {name: getattr(solution, name) for name in names}
    arrays[IN_ZARR] = np.frombuffer(Record.of(solution, parts.data).as_bytes(), np.uint8)
    flows = [np.empty((0, parts.data.m))] * len(parts.data.sides)
    if not solution.is_strong:
        flows = parts.fold(_flows_of_split_points, np.concatenate)
    splits = solution.split_sources, solution.split_targets
    for noun, points, flow in zip(SIDE_NOUNS, splits, flows, strict=False):
        arrays |= {f"split_{noun}s": points, f"split_{noun}_flow": flow}
    return {name: array for name, array in arrays.items() if array is not None}


def _lazy_arrays(parts: SolvedParts) -> dict[str, DaskArray]:
    """The arrays of a Zarr group with an entry for each point, by name, in chunks of one size."""
    arrays = {}
    for side, noun in enumerate(SIDE_NOUNS[: len(parts.data.sides)]):
        arrays[f"{noun}_labels"] = parts.labels(side)
        for title, figure in _figures_of(parts.data).items():
            arrays[f"{noun}_{title}"] = parts.per_point(side, figure)
    return {name: array.rechunk(2**20) for name, array in arrays.items()}


def _figures_of(data: ProblemData) -> dict[str, Callable[[SolvedSide], Floats]]:
    """What is written for each point beside its label, by title."""
    if data.kind == "market":
        return {"surplus": SolvedSide.surplus, "out": SolvedSide.left_out}
    return {"unassigned": SolvedSide.left_out} if data.may_stay_out else {}


def _flows_of_split_points(solved: SolvedSide) -> Floats:
    """A dense row of flows for each point that is split."""
    return np.asarray(solved.flow[solved.split_points()].toarray())
