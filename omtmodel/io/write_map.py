"""Writing a result's tables for GIS: a point for each place, and a line for each flow."""

import json
import math
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from omtmodel.io.systems import WGS84, converted, definition_of
from omtmodel.runtime.arrays import Floats
from omtmodel.runtime.files import replacing

if TYPE_CHECKING:
    import pandas as pd

ENDS = {
    "source_labels": [("source", "row")],
    "target_labels": [("target", "row")],
    "prices": [("center", "center_row")],
    "source_flow": [("source", "row"), ("center", "center_row")],
    "target_flow": [("center", "center_row"), ("target", "row")],
    "source_potentials": [("source", "row")],
    "target_potentials": [("target", "row")],
    "plan": [("source", "source_row"), ("target", "target_row")],
}
"""For each table, where a row lies, or starts and ends: among which places, and by which column."""

_NO_SYSTEM = 'LOCAL_CS["Undefined Cartesian SRS"]'
"""What a GeoPackage calls a plane that has no known place on the Earth."""


def write_geojson(
    path: Path,
    tables: Mapping[str, "pd.DataFrame"],
    places: Mapping[str, Floats],
    system: str | None,
) -> None:
    """Write the features, in WGS 84 if the system is known. Each names its table as a property.

    `places` has each role's (n, 2) positions in that system, across and up.
    """
    if system:
        places = {role: converted(xy, system, WGS84, path) for role, xy in places.items()}
    with replacing(path) as file:
        file.write(b'{"type": "FeatureCollection", "features": [')
        separator = ""
        for name, table in ((name, tables[name]) for name in ENDS if name in tables):
            is_number = table.notna() & ~table.isin([math.inf, -math.inf])
            rows = table.astype(object).where(is_number, None).itertuples(index=False)
            shapes = _geometries(name, table, places, in_degrees=system is not None)
            for row, geometry in zip(rows, shapes, strict=True):
                properties = {**dict(zip(table.columns, row, strict=True)), "table": name}
                feature = {"type": "Feature", "geometry": geometry, "properties": properties}
                text = json.dumps(feature, ensure_ascii=False, allow_nan=False)
                file.write(f"{separator}\n{text}".encode())
                separator = ","
        file.write(b"\n]}\n")


def write_geopackage(
    path: Path,
    tables: Mapping[str, "pd.DataFrame"],
    places: Mapping[str, Floats],
    system: str | None,
) -> None:
    """Write a layer for each table, in the system of the `places`, which are as for GeoJSON."""
    import pyogrio
    import shapely

    with replacing(path) as file, tempfile.TemporaryDirectory() as folder:
        package = Path(folder, "result.gpkg")
        for name, table in tables.items():
            *titles, of_ids, of_shapes = _told_apart([*map(str, table.columns), "fid", "geom"])
            columns = [pa.array(cells, from_pandas=True) for _, cells in table.items()]
            columns = [c.cast(pa.string()) if pa.types.is_null(c.type) else c for c in columns]
            rows, of_layer = pa.table(columns, names=titles), {}
            if name in ENDS:
                shapes = list(_geometries(name, table, places, in_degrees=system == WGS84))
                kind = "Point" if len(ENDS[name]) == 1 else "LineString"
                if any(shape["type"] != kind for shape in shapes):  # A layer has one kind.
                    kind = "MultiLineString"
                    for shape in (shape for shape in shapes if shape["type"] != kind):
                        shape.update(type=kind, coordinates=[shape["coordinates"]])
                as_wkb = shapely.to_wkb(shapely.from_geojson(list(map(json.dumps, shapes))))
                rows = rows.append_column(of_shapes, pa.array(as_wkb, pa.binary()))
                crs = definition_of(system).to_wkt() if system else _NO_SYSTEM
                of_layer = {"geometry_name": of_shapes, "geometry_type": kind, "crs": crs}
            options = {"FID": of_ids, "GEOMETRY_NAME": of_shapes}
            pyogrio.write_arrow(rows, package, name, "GPKG", layer_options=options, **of_layer)
        with open(package, "rb") as written:
            shutil.copyfileobj(written, file)


def _told_apart(titles: list[str]) -> list[str]:
    """The titles, with underscores after any that SQLite would take for an earlier one."""
    distinct: dict[str, str] = {}
    for title in titles:
        while title.lower() in distinct:
            title += "_"
        distinct[title.lower()] = title
    return list(distinct.values())


def _geometries(
    name: str, table: "pd.DataFrame", places: Mapping[str, Floats], in_degrees: bool
) -> Iterator[dict[str, Any]]:
    """The GeoJSON geometry of each row of a table."""
    ends = np.stack([places[role][table[column].to_numpy()] for role, column in ENDS[name]], axis=1)
    if in_degrees:
        ends[..., 0] -= 360 * np.sign(ends[..., 0]) * (np.abs(ends[..., 0]) > 180)
    for positions in map(np.ndarray.tolist, ends):
        if len(positions) == 1:
            yield {"type": "Point", "coordinates": positions[0]}
        elif in_degrees and abs(positions[0][0] - positions[1][0]) > 180:
            yield _across_antimeridian(*positions)
        else:
            yield {"type": "LineString", "coordinates": positions}


def _across_antimeridian(start: list[float], end: list[float]) -> dict[str, Any]:
    """The short line between two places on either side of 180°, cut there as RFC 7946 asks."""
    edge = math.copysign(180, start[0])
    before, after = abs(edge - start[0]), abs(edge + end[0])
    if not before or not after:  # One end is on the edge, and can be written on the other's side.
        line = [start, [edge, end[1]]] if before else [[-edge, start[1]], end]
        return {"type": "LineString", "coordinates": line}
    latitude = start[1] + (end[1] - start[1]) * before / (before + after)
    parts = [[start, [edge, latitude]], [[-edge, latitude], end]]
    return {"type": "MultiLineString", "coordinates": parts}
