"""The frames of Polars and GeoPandas as those of pandas, whose labels are then kept."""

from omtmodel.errors import InputError
from omtmodel.runtime.inputs import Argument


def as_labelled(value: Argument, name: str, is_geographic: bool = False) -> Argument:
    """The value as a pandas DataFrame if it is one of those frames, and otherwise as it is.

    A Polars frame has no index, so a first column of text names its rows. A GeoPandas frame gives
    the coordinates of its points: in degrees if `is_geographic`.
    """
    library = type(value).__module__.partition(".")[0]
    if library == "polars" and hasattr(value, "collect_schema"):
        frame = (value.collect() if hasattr(value, "collect") else value).to_pandas()
        has_names = frame.shape[1] > 1 and frame.dtypes.iloc[0].kind == "O"
        return frame.set_index(frame.columns[0]) if has_names else frame
    if library != "geopandas" or not hasattr(value, "geometry"):
        return value
    places = value.geometry
    for label, kind in places.geom_type[places.geom_type != "Point"][:1].items():
        raise InputError(f"{name}[{label!r}] is {kind}, not a point. Pass {name}.centroid instead.")
    if is_geographic and places.crs and not places.crs.is_geographic:
        places = places.to_crs(4326)
    in_degrees = is_geographic or (places.crs and places.crs.is_geographic)
    titles = ["longitude", "latitude"] if in_degrees else ["x", "y"]
    return places.x.to_frame(titles[0]).assign(**{titles[1]: places.y.to_numpy()})


def refuse_mixed_systems(values: dict[str, Argument]) -> None:
    """Raise InputError if the named frames have different coordinate reference systems."""
    systems = [(name, crs) for name, v in values.items() if (crs := getattr(v, "crs", None))]
    for name, crs in systems[1:]:
        if crs != systems[0][1]:
            first = systems[0][0]
            raise InputError(
                f"{first} and {name} are in different reference systems. "
                f"Pass {name}.to_crs({first}.crs)."
            )
