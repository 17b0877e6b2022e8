"""Reading the points of a GeoJSON file, with their properties as columns."""

import json
from pathlib import Path

import pyarrow as pa

from omtmodel.errors import InputError
from omtmodel.io.table import FileTable


def read_geojson(path: Path, content: str) -> FileTable:
    """The table with a row for each feature. Its last two columns are the coordinates."""
    try:
        document = json.loads(content)
        features = [document] if document["type"] == "Feature" else document["features"]
        for number, feature in enumerate(features, 1):
            if (kind := (feature["geometry"] or {}).get("type")) != "Point":
                raise InputError(
                    f"{path}, feature {number}: its geometry is {kind}. Give each one a Point, "
                    "such as its centroid."
                )
        across, up = ([f["geometry"]["coordinates"][k] for f in features] for k in (0, 1))
        is_in_degrees = max(map(abs, across)) <= 360 and max(map(abs, up)) <= 90
        ids = ({"id": f["id"]} if "id" in f else {} for f in features)
        rows = [(f.get("properties") or {}) | id for f, id in zip(features, ids, strict=True)]
        titles = list(dict.fromkeys(title for row in rows for title in row))
        cells = [
            ["" if row.get(t) is None else str(row[t]).strip() for row in rows] for t in titles
        ]
        columns = [*map(pa.array, cells), *(pa.array(v, pa.float64()) for v in (across, up))]
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(
            f"{path} is not GeoJSON with some points ({error!r}). Export it again, or as CSV."
        ) from None
    axes = ["longitude", "latitude"] if is_in_degrees else ["x", "y"]
    lines, places = range(1, len(rows) + 1), (len(titles), len(titles) + 1)
    return FileTable(path, titles + axes, columns, lines, ".", coordinate_columns=places)
