"""Finding where the rows of some files lie, and bringing them into one reference system.

`docs/geography.md` states the rules.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from omtmodel.errors import InputError
from omtmodel.io.columns import PointFile
from omtmodel.io.incomplete import numbers_or_nan
from omtmodel.io.shapes import shape_columns, with_centroids, with_positions
from omtmodel.io.systems import WGS84, converted, could_be_degrees, definition_of, name_of
from omtmodel.runtime.arrays import Floats
from omtmodel.runtime.extras import MissingLibraryError

_BEYOND_DEGREES = 1000
"""Coordinates that are mostly larger are lengths on a map, and no small plane's."""

_FAR_APART = 1e5
"""Files on one map seldom lie this many metres or feet apart, and also ten times their size."""


class _Places(NamedTuple):
    """A file, its two columns across and up if it has such, and their system if that is known."""

    file: PointFile
    columns: Sequence[int]
    system: str | None

    @classmethod
    def of(cls, file: PointFile, plane_first: bool = False) -> _Places:
        """Those that the user chose, or the format gives, or the titles show.

        Of a file that has both, they are lon and lat, or with `plane_first` x and y.
        """
        table = file.table
        columns = file.chosen or table.coordinate_columns or file.numeric
        if set() < set(table.coordinate_columns) <= set(columns):
            return cls(file, table.coordinate_columns, table.system)
        axes = file.axes(columns)
        pairs = ("lon", "lat", WGS84), ("x", "y", None)
        for across, up, system in reversed(pairs) if plane_first else pairs:
            if across in axes and up in axes:
                return cls(file, (axes[across], axes[up]), system)
        return cls(file, columns if len(columns) == 2 else (), None)

    def positions(self) -> Floats:
        """Shape (n, 2), with NaN for what is missing. Of a store, only the first rows."""
        return np.column_stack([numbers_or_nan(self.file.table, k) for k in self.columns])


def in_one_system(
    files: Sequence[PointFile], geographic: bool
) -> tuple[list[PointFile], str | None]:
    """The files, with coordinates for their shapes and all in one system; and that, if known.

    With `geographic` it is WGS 84. Otherwise it is the first that is a plane, if they differ.
    """
    first, *others = map(_with_coordinates, files)
    places = [_Places.of(first)]
    places += [_Places.of(file, not geographic and places[0].system != WGS84) for file in others]
    known = sorted((p for p in places if p.system), key=lambda p: p.system == WGS84)
    if known or geographic:
        model = known[0] if known else None
        places = [
            p if p.system or not p.columns else _guessed(p, model, geographic) for p in places
        ]
    systems = list(dict.fromkeys(p.system for p in places if p.system))
    if geographic:
        target: str | None = WGS84
    elif len(systems) < 2:
        target = next(iter(systems), None)
    else:  # What stays on disk cannot be converted.
        fixed = [p.system for p in places if p.system and p.file.table.store]
        planes = [s for s in systems if s != WGS84 and definition_of(s).is_projected]
        target = [*fixed, *planes, WGS84][0]
    return [_converted(p, target) if target else p.file for p in places], target


def _with_coordinates(file: PointFile) -> PointFile:
    """The file with the points of its shapes, if it has any and no other columns replace them."""
    table = file.table
    columns = shape_columns(table)
    if table.coordinate_columns or not columns:
        return file
    axes = file.axes(file.numeric).keys()
    has_axes = axes >= {"lat", "lon"} or axes >= {"x", "y"}
    try:
        chosen = file.chosen
    except InputError:  # They may be the columns that are about to be added.
        chosen = []
    if len(chosen) == 1 and chosen[0] in columns:
        file, columns, has_axes = replace(file, columns=None), chosen, False
    elif chosen:
        return file
    elif table.shape_column is not None:
        columns = [table.shape_column]
    option, titles = f"--{file.role}-columns", table.list_titles(columns)
    unused = f"the shapes in {table.path} are not used, since it has columns of coordinates."
    if table.store or table.path.is_dir():
        if has_axes:
            return _with_note(file, unused)
        raise InputError(
            f"{table.path}: the shapes in {titles} are not read from a folder or on Dask. Pass one "
            "file and no --scheduler, or add columns of coordinates."
        )
    if has_axes and table.shape_column is None:
        return _with_note(file, f"{unused} To use them, pass {option} {table.title(columns[0])}.")
    if len(columns) > 1:
        raise InputError(f"{table.path} has shapes in {titles}. Choose one with {option}.")
    try:
        return replace(file, table=with_centroids(table, columns[0]))
    except MissingLibraryError as error:
        if has_axes:
            return _with_note(file, f"{unused} To use them: {error}")
        raise


def _guessed(places: _Places, model: _Places | None, geographic: bool) -> _Places:
    """Places of no known system, in the `model`'s. Raises `InputError` if that is unlikely."""
    file, ours = places.file, _complete(places.positions())
    if not len(ours) or (geographic and not _are_lengths(ours)):
        return places
    unknown = f"{file.table.path} does not say which reference system it is in"
    fix = "Save it with its system, as a GeoPackage, or give it columns lon and lat in degrees"
    if model is None:
        raise InputError(f"{unknown}, and great circles need degrees. {fix}.")
    assert model.system
    theirs, other = _complete(model.positions()), model.file.table.path
    beside = f"{unknown}, and it does not seem to be {name_of(model.system)}, as {other} is. {fix}"
    if not len(theirs):
        return places
    if any(could_be_degrees(p) and _are_lengths(q) for p, q in ((ours, theirs), (theirs, ours))):
        raise InputError(f"{beside}.")
    if model.system == WGS84:
        return places
    gap = np.maximum(ours.min(0) - theirs.max(0), theirs.min(0) - ours.max(0)).max()
    size = max(np.ptp(ours, axis=0).max(), np.ptp(theirs, axis=0).max())
    if gap > max(10 * size, _FAR_APART) and not file.chosen:
        titles = ",".join(map(file.table.title, places.columns))
        raise InputError(f"{beside}. If it is in that one, pass --{file.role}-columns {titles}.")
    note = f"{unknown}, and is taken to be in {name_of(model.system)}, as {other} is."
    return _Places(_with_note(file, note), places.columns, model.system)


def _converted(places: _Places, target: str) -> PointFile:
    """The file with its coordinates in the target system. Its own stay, as further columns."""
    file, columns, system = places
    if system is None or system == target:
        return file
    if file.table.store:
        raise InputError(
            f"{file.table.path} stays on disk, and cannot be converted to {name_of(target)}. Pass "
            "one file and no --scheduler, or give it columns lon and lat in degrees."
        )
    positions = converted(places.positions(), system, target, file.table.path)
    table = with_positions(file.table, positions, target)
    moved = dict(zip(columns, table.coordinate_columns, strict=True))
    chosen = ",".join(str(moved.get(k, k) + 1) for k in file.chosen) or None
    note = f"{table.path} is converted from {name_of(system)} to {name_of(target)}."
    if target != WGS84:
        note += (
            f" Distances are on that map, whose unit is the "
            f"{definition_of(target).axis_info[0].unit_name}. For distances on the Earth, pass "
            "--cost greatcircle."
        )
    return _with_note(replace(file, table=table, columns=chosen), note)


def _complete(positions: Floats) -> Floats:
    """The positions that have both coordinates."""
    return positions[~np.isnan(positions).any(axis=1)]


def _are_lengths(positions: Floats) -> bool:
    """Whether the positions are plainly metres or feet on a map."""
    return bool(np.median(np.abs(positions).max(axis=1)) > _BEYOND_DEGREES)


def _with_note(file: PointFile, note: str) -> PointFile:
    """The file with one more remark for the user."""
    return replace(file, table=file.table.with_note(note))
