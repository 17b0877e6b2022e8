"""`--out`: a result's tables, in the form that the path's suffix asks for."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from omtmodel.cli.cluster import not_distributed_error
from omtmodel.cli.console import print_text
from omtmodel.errors import InputError
from omtmodel.io.points import LoadedFile
from omtmodel.io.result_json import PriceRanges
from omtmodel.io.systems import WGS84, could_be_degrees, definition_of
from omtmodel.io.write import check_outputs, write_csv, write_workbook
from omtmodel.io.write_map import ENDS, write_geojson, write_geopackage
from omtmodel.plots.projection import across_and_up
from omtmodel.problems.problem import data_of
from omtmodel.results.bracket import Bracket, clouds_of
from omtmodel.results.facts import Fact
from omtmodel.results.lazy.solution import LazySolution, parts_of
from omtmodel.results.solution import Solution
from omtmodel.runtime.arrays import Floats
from omtmodel.runtime.extras import import_optional
from omtmodel.runtime.titles import GEOGRAPHIC, axes_among

if TYPE_CHECKING:
    from omtmodel.results.tables import Tables

TABLE_NAMES = (*ENDS, "centers", "limits")
"""The name of every table that some kind of result has."""

_NOT_WRITTEN = (".xls", ".xlsm", ".ods", ".shp", ".kml", ".kmz", ".fgb", ".geoparquet")
"""Suffixes that promise a file, and must not become the name of a folder."""

_MAP_WRITERS = {".geojson": write_geojson, ".gpkg": write_geopackage}

_LIBRARIES = {".xlsx": {"openpyxl": "xlsx"}, ".gpkg": {"pyogrio": "geo", "shapely": "geo"}}
"""What it takes to write some suffixes, and the extra that has it."""


@dataclass(frozen=True)
class Out:
    """A workbook, a map, or a folder of CSV files. On Dask: Zarr, or a folder with Parquet."""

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
            raise InputError(
                f"--out {self.path}: {who}. Name a folder, NAME.xlsx, NAME.geojson or NAME.gpkg."
            )
        if self._suffix in (".xlsx", *_MAP_WRITERS):
            if self.on_dask:
                raise not_distributed_error(f"--out NAME{self._suffix}")
            for library, extra in _LIBRARIES.get(self._suffix, {}).items():
                import_optional(library, extra, self.path)
            return check_outputs([self.path], inputs)
        if self.on_dask:
            self._check_for_dask(inputs)
        check_outputs([self.path / f"{name}.csv" for name in TABLE_NAMES], inputs)

    def check_points(self, inputs: Sequence[LoadedFile]) -> None:
        """Raise `InputError` if the path is for a map, and the files have no place on one."""
        points = inputs[0].points
        if self._suffix not in _MAP_WRITERS:
            return
        if not points.are_points or points.coordinates.shape[1] != 2:
            raise InputError(
                f"--out {self.path}: a map needs points with two coordinates. Name a folder for "
                "CSV tables, or NAME.xlsx."
            )
        if (system := points.system) and system != WGS84:
            definition_of(system)
        elif self._suffix == ".geojson" and (path := _not_in_degrees(inputs)):
            raise InputError(
                f"--out {self.path}: GeoJSON is in degrees, and {path} has other coordinates, of "
                "no known reference system. Name NAME.gpkg, which keeps them as they are, or pass "
                "files that declare their system."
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
        if write_map := _MAP_WRITERS.get(self._suffix):
            system = inputs[0].points.system
            system = None if system == WGS84 and _not_in_degrees(inputs) else system
            return write_map(self.path, tables, _places_of(result, inputs), system)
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


def _not_in_degrees(inputs: Sequence[LoadedFile]) -> Path | None:
    """The first of some files of places whose coordinates cannot be degrees, if any."""
    first = inputs[0].points
    # Only great circles give untitled columns a system, and they take the latitude first.
    is_round = first.system and axes_among(first.titles).keys() != set(GEOGRAPHIC)
    order = [1, 0] if is_round else across_and_up(None, tuple(first.titles))
    beyond = (f.table.path for f, p in inputs if not could_be_degrees(p.coordinates[:, order]))
    return next(beyond, None)


def _tables_of(
    result: Solution | Bracket,
    inputs: Sequence[LoadedFile],
    ranges: PriceRanges | None,
    keep_columns: bool,
) -> "Tables":
    """The result's tables, with what only the command knows: the files' titles, and its options."""
    from omtmodel.cli.carrying import with_input_columns, with_rows_of_files

    tables = with_rows_of_files(result.tables(), inputs)
    if "centers" in tables:
        tables["centers"].columns = ["center", *inputs[0].points.titles]
    if ranges:
        for title, prices in ("lowest_price", ranges.lowest), ("highest_price", ranges.highest):
            tables["prices"].insert(len(tables["prices"].columns) - 1, title, prices)
    return with_input_columns(tables, inputs) if keep_columns else tables


def _places_of(result: Solution | Bracket, inputs: Sequence[LoadedFile]) -> dict[str, Floats]:
    """The positions of each role, with the longitude or x first, by their rows in the files."""
    from omtmodel.cli.carrying import role_in_tables

    if isinstance(result, Bracket):
        clouds = clouds_of(result)
        order = across_and_up(clouds.cost, clouds.columns)
        given = {"source": clouds.x, "target": clouds.y, "center": None}
    else:
        problem = result.problem
        order = across_and_up(problem.cost, data_of(problem).names.columns)
        given = {"source": problem.x, "target": problem.y, "center": problem.centers}
    places = {role: points[:, order] for role, points in given.items() if points is not None}
    for file, points in inputs:
        if skipped := points.skipped:
            before = skipped.rows - np.arange(len(skipped.rows))
            role = role_in_tables(file)
            places[role] = np.insert(places[role], before, np.nan, axis=0)
    return places
