"""Reading the features of a GeoJSON file, with their properties as columns.

GDAL is not used: points must need no extra, and GDAL would fetch a `crs` that is a link.
"""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from omtmodel.errors import InputError
from omtmodel.io.shapes import with_positions
from omtmodel.io.systems import system_of
from omtmodel.io.table import TEXT, FileTable
from omtmodel.runtime.extras import import_optional

_FAULTS = ValueError, LookupError, TypeError, AttributeError, RecursionError, OverflowError
"""What JSON of another structure raises."""


def read_geojson(path: Path, content: str) -> FileTable:
    """The table with a row for each feature. After the properties come coordinates, or shapes."""
    try:
        document = json.loads(content)
        features = [document] if document["type"] == "Feature" else document["features"]
        if not features:
            raise InputError(f"{path} has no features. Add the data.")
        rows = [feature.get("properties") or {} for feature in features]
        id_title = "feature_id" if any("id" in row for row in rows) else "id"
        rows = [
            {**row, id_title: row.get(id_title, feature["id"])} if "id" in feature else row
            for row, feature in zip(rows, features, strict=True)
        ]
        titles = list(dict.fromkeys(title for row in rows for title in row))
        columns = [
            pa.array(["" if row.get(t) is None else str(row[t]).strip() for row in rows], TEXT)
            for t in titles
        ]
        lines, system = range(1, len(rows) + 1), _declared_system(document.get("crs"))
        shapes = [feature["geometry"] for feature in features]
        if any(shape and shape["type"] != "Point" for shape in shapes):
            columns.append(pa.array([_as_wkb(path, n, s) for n, s in enumerate(shapes, 1)]))
            header, last = [*titles, "geometry"], len(titles)
            return FileTable(path, header, columns, lines, ".", shape_column=last, system=system)
        points = [(shape and shape["coordinates"]) or [None, None] for shape in shapes]
        positions = np.array([(point[0], point[1]) for point in points], dtype=np.float64)
        has_heights = any(any(point[2:3]) for point in points)
    except InputError:
        raise
    except _FAULTS as error:
        raise InputError(
            f"{path} is not GeoJSON with some points ({error!r}). Export it again, or as CSV."
        ) from None
    return with_positions(
        FileTable(path, titles, columns, lines, "."), positions, system, has_heights
    )


def _declared_system(crs: Any) -> str | None:
    """The system in a `crs` member, which GDAL writes although RFC 7946 has dropped it."""
    if not isinstance(crs, dict):
        return system_of(crs)
    said = crs.get("properties") or {}
    return system_of(
        f"EPSG:{said['code']}" if "code" in said else said.get("name", said.get("href"))
    )


def _as_wkb(path: Path, number: int, geometry: Any) -> bytes | None:
    """A feature's geometry as WKB, or None if it has none."""
    if not geometry:
        return None
    shapely = import_optional("shapely", "geo", f"the geometry in {path}")
    try:
        return bytes(shapely.from_geojson(json.dumps(geometry)).wkb)
    except shapely.errors.ShapelyError as error:
        raise InputError(
            f"{path}, feature {number}: its geometry is not a whole shape ({error}). Correct it, "
            "or remove that feature."
        ) from None
