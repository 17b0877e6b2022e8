"""Tables with a shape in each row, and the points that stand for those shapes."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from omtmodel.errors import InputError
from omtmodel.io.numbers import MISSING
from omtmodel.io.systems import WGS84, could_be_degrees, system_of
from omtmodel.io.table import TEXT, FileTable
from omtmodel.runtime.arrays import Floats
from omtmodel.runtime.extras import import_optional

_KIND = r"(?:MULTI|CURVE|COMPOUND)?(?:POINT|\w+STRING|POLYGON|CURVE|SURFACE|GEOMETRYCOLLECTION)"
_WKT = (
    rf"(?:SRID=\d+;)?\b{_KIND} ?Z?M? ?"
    rf"(?:EMPTY\b|\((?=[ (]*(?:[-+.\dE]+[, ]+[-+.\d]|{_KIND}))(?:[-+.,() \dE]*\))?)"
)
_HEX_WKB = r"\b(?:010[1-7]0000[02468ACE]0|00[02468ACE]000000[1-7])[0-9A-F]{32,}"
_GEOJSON = r'\{[^{}]{0,99}"coordinates"+: ?\[[^{}]*\}'
SHAPE_IN_TEXT = re.compile(f"(?i){_WKT}|{_HEX_WKB}|{_GEOJSON}")
"""A shape as WKT, as the hexadecimal WKB that PostGIS exports, or as GeoJSON."""

_WKB = re.compile(rb"(?s)(?:\x01...[\0 @`\x80\xa0\xc0\xe0]|\0[\0 @`\x80\xa0\xc0\xe0]...).{4}")


def holds_shapes(table: FileTable, column: int) -> bool:
    """Whether a column is one of shapes, as the format says or as its first cells show."""
    cells = table.columns[column]
    if column == table.shape_column:
        return True
    if cells.type in (pa.binary(), pa.large_binary()):
        return any(_WKB.match(cell) for cell in cells.drop_null()[:1].to_pylist())
    if cells.type == TEXT:
        return any(map(is_shape, cells[:200].to_pylist()))
    return "struct<x: double" in str(cells.type)  # GeoArrow


def shape_columns(table: FileTable) -> list[int]:
    """The columns that hold shapes."""
    return [k for k in range(len(table.columns)) if holds_shapes(table, k)]


def is_shape(cell: str) -> bool:
    """Whether a cell of text starts as a shape does."""
    return (cell[:1] > "9" or len(cell) > 40) and bool(SHAPE_IN_TEXT.match(cell))


def read_shapes(table: FileTable, column: int) -> tuple[NDArray[np.object_], str | None]:
    """The Shapely geometry of each row, or None where it has none; and their reference system."""
    shapely = import_optional("shapely", "geo", f"the geometry in {table.path}")
    cells, codes = table.columns[column].to_numpy(zero_copy_only=False).copy(), set()
    forms = np.full(len(cells), "wkb", "<U7")
    for row, cell in enumerate(cells):
        if isinstance(cell, str):
            if cell[:5].upper() == "SRID=":
                code, _, cell = cell[5:].partition(";")
                codes.add(code)
            cells[row] = None if cell.casefold() in MISSING else cell
            forms[row] = {"0": "wkb", "{": "geojson"}.get(cell[:1], "wkt")
        elif not isinstance(cell, bytes | None):
            raise InputError(f"{table.path} has shapes as GeoArrow. Save it with WKB geometry.")
    shapes = np.empty_like(cells)
    try:
        for form in np.unique(forms):
            with np.errstate(invalid="ignore"):
                parse = getattr(shapely, f"from_{form}")
                shapes[forms == form] = parse(cells[forms == form], on_invalid="ignore")
    except NotImplementedError:
        raise InputError(f"{table.path} has arcs. Save it with straight segments.") from None
    for row in np.flatnonzero(shapely.is_missing(shapes) & cells.astype(bool))[:1].tolist():
        raise InputError(
            f"{table.location(row, column)}: {cells[row][:40]!r} is not a whole shape. Correct "
            "it, or remove that row."
        )
    codes = (codes | set(map(str, np.unique(shapely.get_srid(shapes))))) - {"0", "-1"}
    if len(codes) > 1:
        raise InputError(f"{table.path} mixes the SRIDs {', '.join(sorted(codes))}. Keep to one.")
    declared = table.system if column == table.shape_column else None
    return shapes, declared or (system_of(f"EPSG:{codes.pop()}") if codes else None)


def with_centroids(table: FileTable, column: int) -> FileTable:
    """The table with a point for each shape of a column: itself, or else its centroid."""
    shapes, system = read_shapes(table, column)
    import shapely

    shapes[shapely.is_empty(shapes)] = None
    is_wide = shapely.get_num_coordinates(shapes) > 1
    has_heights = np.nan_to_num(shapely.get_coordinates(shapes, include_z=True)[:, 2]).any()
    is_joined = np.zeros(len(shapes), bool)
    if could_be_degrees(shapely.get_coordinates(shapes)):
        # A shape that reaches nearly round the Earth, and less far the other way, spans 180°.
        for row in np.flatnonzero(np.ptp(shapely.bounds(shapes)[:, ::2], axis=1) > 300):
            joined = shapely.transform(shapes[row], lambda xy: xy + (xy < 0) * [360, 0])
            if 0 < np.ptp(joined.bounds[::2]) < 300:
                shapes[row], is_joined[row] = joined, True
    is_crossed = is_wide & ~shapely.is_valid(shapes)  # Its lobes' areas would cancel.
    shapes[is_crossed] = shapely.make_valid(shapes[is_crossed])
    positions = shapely.bounds(shapes)[:, :2]
    positions[is_wide] = shapely.get_coordinates(shapely.centroid(shapes[is_wide]))
    positions[is_joined & (positions[:, 0] > 180), 0] -= 360
    if is_wide.any():
        kinds = sorted({shape.geom_type for shape in shapes[is_wide]})
        note = f"each {' or '.join(kinds)} in {table.path} is taken at its centroid."
        table = table.with_note(note)
    return with_positions(table, positions, system, has_heights)


def with_positions(
    table: FileTable, positions: Floats, system: str | None, has_heights: bool = False
) -> FileTable:
    """The table with these (n, 2) positions as its coordinates, in two further columns.

    Unless another system is declared, they are WGS 84 if they could be, and otherwise unknown.
    """
    if system in (None, WGS84):
        system = WGS84 if could_be_degrees(positions) else None
    width, titles = len(table.columns), ["longitude", "latitude"] if system == WGS84 else ["x", "y"]
    notes = [f"the heights (z) in {table.path} are not used."] if has_heights else []
    return replace(
        table,
        header=[*(table.header or [""] * width), *titles],
        columns=[*table.columns, *map(pa.array, positions.T)],
        notes=(*table.notes, *notes),
        coordinate_columns=(width, width + 1),
        system=system,
    )
