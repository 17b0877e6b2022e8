"""The frames of Polars and GeoPandas as those of pandas, whose labels are then kept."""

import warnings

from omtmodel.errors import InputError
from omtmodel.runtime.inputs import Argument
from omtmodel.runtime.names import NO_INDEX

WGS_84 = "EPSG:4326"
"""The reference system of latitudes and longitudes in degrees, from Greenwich."""


def as_labelled(value: Argument, name: str, crs: str | None = None) -> Argument:
    """The value as a pandas DataFrame if it is one of those frames, and otherwise as it is.

    A Polars frame has no index, so a first column of text names its rows. A GeoPandas frame gives
    the coordinates of its points, in the reference system `crs` if there is one.
    """
    if _is_from("geopandas", value, "geometry"):
        return _coordinates(value.geometry, name, crs)
    if not _is_from("polars", value, "collect_schema"):
        return value
    table = value.lazy().collect()
    frame = table.to_pandas().rename_axis(NO_INDEX)
    if table.width < 2 or frame.dtypes.iloc[0].kind != "O":
        return frame
    first = table.dtypes[0]  # pandas also holds decimals, lists and flags with gaps as objects.
    is_data = first.is_numeric() or first.is_nested() or first.to_python() is bool
    return frame if is_data else frame.set_index(frame.columns[0])


def shared_system(values: dict[str, Argument]) -> str | None:
    """The reference system of the named frames, if any has one. Raises InputError for two."""
    frames = {name: v for name, v in values.items() if _is_from("geopandas", v, "crs") and v.crs}
    if not frames:
        return None
    first, *others = frames
    for name in others:
        if not frames[name].crs.equals(frames[first].crs, ignore_axis_order=True):
            raise InputError(
                f"{first} and {name} are in different reference systems. "
                f"Pass {name}.to_crs({first}.crs)."
            )
    return str(frames[first].crs.srs)


def _is_from(library: str, value: Argument, attribute: str) -> bool:
    """Whether the value is of one of the library's classes, and has the attribute."""
    return type(value).__module__.partition(".")[0] == library and hasattr(value, attribute)


def _coordinates(places: Argument, name: str, crs: str | None) -> Argument:
    """The two coordinates of the points in a GeoSeries. They are NaN where a point is missing."""
    for label, kind in places.geom_type.dropna().loc[lambda kind: kind != "Point"].head(1).items():
        raise InputError(f"{name}[{label!r}] is {kind}, not a point. Pass {name}.centroid instead.")
    if places.z.any():
        warnings.warn(
            f"the heights of {name} are left out, as in GeoPandas' own distances. Pass "
            f"{name}.force_2d() to agree or, where the cost is not a great circle, "
            f"{name}.get_coordinates(include_z=True) to count them.",
            stacklevel=2,
        )
    if crs and places.crs:
        try:
            places = places.to_crs(crs)
        except RuntimeError:
            raise InputError(
                f"{name} is in {places.crs.name}, which cannot be converted to {crs}. Declare the "
                f"system that it is really in, with {name}.set_crs(…, allow_override=True)."
            ) from None
    in_degrees = crs == WGS_84 or (places.crs and places.crs.is_geographic)
    titles = ["longitude", "latitude"] if in_degrees else ["x", "y"]
    return places.x.to_frame(titles[0]).assign(**{titles[1]: places.y.to_numpy()})
