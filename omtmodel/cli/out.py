"""`--out`: a result's tables, in the form that the path's suffix asks for."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from omtmodel.cli.cluster import not_distributed_error
from omtmodel.cli.console import print_text
from omtmodel.cli.point_files import LoadedFile
from omtmodel.errors import InputError
from omtmodel.io.result_json import PriceRanges
from omtmodel.io.write import check_outputs, write_csv, write_workbook
from omtmodel.io.write_geojson import ENDS, write_geojson
from omtmodel.plots.projection import across_and_up
from omtmodel.problems.problem import data_of
from omtmodel.results.bracket import Bracket, clouds_of
from omtmodel.results.facts import Fact
from omtmodel.results.lazy.solution import LazySolution, parts_of
from omtmodel.results.solution import Solution
from omtmodel.runtime.arrays import Floats
from omtmodel.runtime.extras import import_optional

if TYPE_CHECKING:
    from omtmodel.results.tables import Tables

TABLE_NAMES = (*ENDS, "centers", "limits")
"""The name of every table that some kind of result has."""

_NOT_WRITTEN = (".xls", ".xlsm", ".ods", ".gpkg", ".shp", ".kml")
"""Suffixes that promise a file, and must not become the name of a folder."""


@dataclass(frozen=True)
class Out:
    """A workbook, GeoJSON, or a folder of CSV files. On Dask: Zarr, or a folder with Parquet."""

    path: Path
    on_dask: bool

    @property
    def _suffix(self) -> str:
        return self.path.suffix.lower()

    def check(self, inputs: list[Path]) -> None:
        """Raise `InputError` if the tables cannot be written there, or would replace an input."""
        if self._suffix in _NOT_WRITTEN or (self._suffix == ".zarr" and not self.on_dask):
            who = (
                "only a solve on Dask writes Zarr"
                if self._suffix == ".zarr"
                else "that is not written"
            )
            raise InputError(f"--out {self.path}: {who}. Name a folder, NAME.xlsx or NAME.geojson.")
        if self._suffix in (".xlsx", ".geojson"):
            if self.on_dask:
                raise not_distributed_error(f"--out NAME{self._suffix}")
            if self._suffix == ".xlsx":
                import_optional("openpyxl", "xlsx", self.path)
            return check_outputs([self.path], inputs)
        if self.on_dask:
            self._check_for_dask(inputs)
        check_outputs([self.path / f"{name}.csv" for name in TABLE_NAMES], inputs)

    def check_points(self, inputs: Sequence[LoadedFile]) -> None:
        """Raise `InputError` if the path is for GeoJSON, and the files are not of places."""
        points = inputs[0].points
        is_on_map = points.are_points and points.coordinates.shape[1] == 2
        if self._suffix == ".geojson" and not is_on_map:
            raise InputError(
                f"--out {self.path}: GeoJSON needs points with two coordinates. Name a folder for "
                "CSV tables, or NAME.xlsx."
            )

    def write(
        self,
        result: Solution | Bracket,
        inputs: Sequence[LoadedFile],
        facts: Sequence[Fact],
        ranges: PriceRanges | None,
        keep_columns: bool,
    ) -> None:
        """Write the tables, and point out any that an earlier run left in a folder."""
        if isinstance(result, LazySolution) and self._suffix == ".zarr":
            return result.to_zarr(self.path)
        tables = _tables_of(result, inputs, ranges, keep_columns)
        if self._suffix == ".xlsx":
            return write_workbook(self.path, tables, [(label or "", text) for label, text in facts])
        if self._suffix == ".geojson":
            return write_geojson(self.path, tables, _places_of(result))
        written = {f"{name}.csv" for name in tables}
        if isinstance(result, LazySolution):
            from omtmodel.results.lazy.writing import write_parquet

            names = [loaded.points.stored_names for loaded in inputs]
            written.update(write_parquet(result, parts_of(result), self.path, names))
        write_csv(self.path, tables)
        # A table is either a CSV file, or a folder of Parquet files with the same stem.
        possible = {*TABLE_NAMES, *(f"{name}.csv" for name in TABLE_NAMES)}
        if stale := sorted(name for name in possible - written if (self.path / name).exists()):
            note = f"note: not of this run, and left in {self.path}: {', '.join(stale)}"
            print_text(note, to_stderr=True)

    def _check_for_dask(self, inputs: list[Path]) -> None:
        """Raise `InputError` if the workers would replace an input, or anyone else's data."""
        from omtmodel.results.lazy import writing

        if self._suffix == ".zarr":
            writing.check_zarr(self.path)
            replaced_folders = [self.path]
        else:
            writing.check_parquet(self.path)
            replaced_folders = [self.path / name for name in writing.PARQUET_FOLDERS]
        for folder, path in itertools.product(replaced_folders, inputs):
            if path.resolve().is_relative_to(folder.resolve()):
                raise InputError(
                    f"cannot write to {folder}: it holds an input. Choose another place."
                )


def _tables_of(
    result: Solution | Bracket,
    inputs: Sequence[LoadedFile],
    ranges: PriceRanges | None,
    keep_columns: bool,
) -> "Tables":
    """The result's tables, with what only the command knows: the files' titles, and its options."""
    from omtmodel.cli.carrying import with_input_columns

    tables = result.tables()
    if "centers" in tables:
        tables["centers"].columns = ["center", *inputs[0].points.titles]
    if ranges:
        for title, prices in ("lowest_price", ranges.lowest), ("highest_price", ranges.highest):
            tables["prices"].insert(len(tables["prices"].columns) - 1, title, prices)
    return with_input_columns(tables, inputs) if keep_columns else tables


def _places_of(result: Solution | Bracket) -> dict[str, Floats]:
    """The positions of each role, with the longitude or x first."""
    if isinstance(result, Bracket):
        clouds = clouds_of(result)
        order = across_and_up(clouds.cost, clouds.columns)
        return {"source": clouds.x[:, order], "target": clouds.y[:, order]}
    problem = result.problem
    order = across_and_up(problem.cost, data_of(problem).names.columns)
    places = {"source": problem.x, "target": problem.y, "center": problem.centers}
    return {role: points[:, order] for role, points in places.items() if points is not None}
