"""Writing a result's tables as GeoJSON: a point for each place, and a line for each flow."""

import json
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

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


def write_geojson(
    path: Path, tables: Mapping[str, "pd.DataFrame"], places: Mapping[str, Floats]
) -> None:
    """Write the features. `places` has each role's (n, 2) positions, across and up."""
    with replacing(path) as file:
        file.write(b'{"type": "FeatureCollection", "features": [')
        features = (
            f for name in ENDS if name in tables for f in _features(name, tables[name], places)
        )
        for number, feature in enumerate(features):
            text = json.dumps(feature, ensure_ascii=False, allow_nan=False)
            file.write(f"{',' if number else ''}\n{text}".encode())
        file.write(b"\n]}\n")


def _features(name: str, table: "pd.DataFrame", places: Mapping[str, Floats]) -> Iterator[object]:
    """The features of one table. Each has the table's name among its properties."""
    ends = np.stack([places[role][table[column].to_numpy()] for role, column in ENDS[name]], axis=1)
    rows = table.astype(object).where(table.notna() & ~table.isin([math.inf, -math.inf]), None)
    for positions, row in zip(ends, rows.itertuples(index=False), strict=True):
        geometry = {"type": "LineString", "coordinates": positions.tolist()}
        if len(positions) == 1:
            geometry = {"type": "Point", "coordinates": positions[0].tolist()}
        properties = {**dict(zip(table.columns, row, strict=True)), "table": name}
        yield {"type": "Feature", "geometry": geometry, "properties": properties}
