"""Coordinate reference systems: their names, and converting positions between them with PROJ.

A system is a string: "EPSG:3857", or WKT or PROJJSON where it has no code. Positions always have
the longitude or the easting first, as GIS files do, whatever order the system's authority gives.
"""

import json
import re
from typing import Any

import numpy as np

from omtmodel.errors import InputError
from omtmodel.runtime.arrays import Floats
from omtmodel.runtime.extras import import_optional

WGS84 = "EPSG:4326"
"""Degrees from Greenwich, as in GeoJSON and on great circles."""

_AS_WGS84 = {"OGC:CRS84", "OGC:CRS83", "EPSG:4979"} | {
    f"EPSG:{code}" for code in (4167, 4171, 4258, 4269, 4283, 4490, 4617, 4674, 6668, 7844)
}
"""Systems in degrees, such as NAD83 and ETRS89, that lie within about two metres of WGS 84."""

_CODE = re.compile(r"(?i)(?:.*[:/])?(EPSG|ESRI|OGC|IGNF|SRID)[:/](?:[\d.]*[:/])?(\w+)")


def system_of(declared: object) -> str | None:
    """The system that a file declares by a code, a URN, WKT or PROJJSON; or None for none."""
    if isinstance(declared, dict):
        code = declared.get("id")
        declared = f"{code['authority']}:{code['code']}" if code else json.dumps(declared)
    if not declared or re.match(r'(?i)\w+\["undefined', text := str(declared)):
        return None
    system = f"{found[1]}:{found[2]}".upper() if (found := _CODE.fullmatch(text)) else text
    system = re.sub("^SRID:", "EPSG:", system)
    return WGS84 if system in _AS_WGS84 else system


def name_of(system: str) -> str:
    """The system in a few words, for a message."""
    found = re.search(r'^\w+\["(.*?)"|"name": ?"(.*?)"', system)
    name = (found[1] or found[2] or "unknown" if found else system)[:80]
    return {WGS84: "WGS 84", "unknown": "a custom system"}.get(name, name)


def could_be_degrees(positions: Floats) -> bool:
    """Whether the (n, 2) positions could be longitudes and latitudes. A missing one could."""
    return not (np.abs(positions) > (360, 90)).any()


def definition_of(system: str) -> Any:
    """The system as a `pyproj.CRS` that is a map of the Earth, or in angles on it."""
    pyproj = import_optional("pyproj", "geo", f"converting {name_of(system)}")
    # PROJ would take other text for the nearest name that it knows, or for files to open.
    if _CODE.fullmatch(system) or re.match(r"\{|\w+\[", system):
        try:
            if (definition := pyproj.CRS(system)).is_projected or definition.is_geographic:
                return definition
        except pyproj.exceptions.CRSError:
            pass
    raise InputError(
        f"the reference system {name_of(system)!r} is no known map of the Earth. Save the file "
        "that declares it with the EPSG code of one."
    )


def converted(positions: Floats, source: str, target: str, whose: object) -> Floats:
    """The (n, 2) positions in the target system. A missing one stays NaN."""
    if source == target:
        return positions
    systems = definition_of(source), definition_of(target)
    import pyproj

    try:
        transformer = pyproj.Transformer.from_crs(*systems, always_xy=True)
        moved = np.column_stack(transformer.transform(*positions.T.tolist()))
    except pyproj.exceptions.ProjError:
        moved = np.full_like(positions, np.inf)
    is_missing = np.isnan(positions.sum(axis=1))
    for across, up in positions[~np.isfinite(moved).all(axis=1) & ~is_missing][:1]:
        raise InputError(
            f"{whose}: ({across:.10g}, {up:.10g}) in {name_of(source)} has no place in "
            f"{name_of(target)}. Correct that position, or the system that its file declares."
        )
    return np.where(is_missing[:, None], np.nan, moved)
