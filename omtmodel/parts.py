"""From the arguments of a problem's constructors to its fields."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from omtmodel import weights
from omtmodel.arrays import Floats
from omtmodel.costs import Geometry, GreatCircle, as_cost, geometry_of
from omtmodel.costs.legs import Leg, TableLeg
from omtmodel.costs.sphere import AXES
from omtmodel.errors import InputError
from omtmodel.inputs import as_points, as_table, folded, in_order_of, names_of

Fields = dict[str, Any]


def points(arguments: dict[str, Any], cost: Any) -> Fields:
    """`arguments` are the sources, perhaps the targets, and the centers, under their names."""
    *given, (title, centers) = arguments.items()
    if np.isscalar(centers):
        placed = " To have them placed, take solve(x, y, centers=m).problem." * (len(given) == 2)
        raise InputError(f"{title} is {centers!r}. Pass their positions, shape (m, d).{placed}")
    fields = clouds(arguments, cost)
    *points, hubs = fields["_clouds"]
    return fields | {
        "_legs": legs(geometry_of(fields["cost"]), points, hubs),
        "_clouds": tuple(points),
        "_centers": hubs,
        "center_names": names_of(centers, 0),
    }


def clouds(arguments: dict[str, Any], cost: Any) -> Fields:
    """Named arrays of points, of which the first are the sources, checked for a cost."""
    cost = as_cost(cost)
    arguments = {key: oriented(value, cost) for key, value in arguments.items()}
    columns = names_of(arguments["x"], 1)
    checked = {
        key: as_points(in_order_of(columns, value, 1), key) for key, value in arguments.items()
    }
    geometry_of(cost).check(checked)
    return {
        "_clouds": tuple(checked.values()),
        "_columns": columns,
        "cost": cost,
        "source_names": names_of(arguments["x"], 0),
        "target_names": names_of(arguments.get("y"), 0),
    }


def oriented(value: Any, cost: Any) -> Any:
    """On the sphere, a DataFrame of longitude and latitude gets the standard names and order."""
    names = [folded(str(name)) for name in names_of(value, 1) or ()]
    axes = [k for name in names for k, known in enumerate(AXES) if name in known]
    if not isinstance(cost, GreatCircle) or len(names) != 2 or sorted(axes) != [0, 1]:
        return value
    return value.take(axes, axis=1).set_axis([known[0] for known in AXES], axis=1)


def legs(geometry: Geometry, clouds: Sequence[Floats], centers: Floats) -> tuple[Leg, ...]:
    if len(clouds) == 1:
        return (geometry.direct_leg(clouds[0], centers),)
    return geometry.source_leg(clouds[0], centers), geometry.target_leg(clouds[1], centers)


def tables(arguments: dict[str, Any], is_market: bool = False) -> Fields:
    """`arguments` are the (n1, m) table and perhaps the (m, n2) one, under their names."""
    (name, first), *rest = arguments.items()
    found = [as_table(first, name, points_axis=0, sign=-1 if is_market else 1, nothing=is_market)]
    fields = {"source_names": names_of(first, 0), "center_names": names_of(first, 1)}
    for other, second in rest:
        ordered = in_order_of(fields["center_names"], second, 0)
        found.append(as_table(ordered, other, points_axis=1, nothing=is_market))
        (n1, m), shape = np.shape(first), np.shape(second)
        crossed = fields["center_names"] is not None and names_of(ordered, 0) != fields[
            "center_names"
        ] == names_of(second, 1)
        if shape[0] != m or crossed:
            hint = f"Pass {other}.T: it looks transposed. " * (shape[1] == m)
            raise InputError(
                f"{name} has shape {n1, m} and {other} has shape {shape}. "
                f"{hint}They must be (n1, m) and (m, n2), with the same m centers."
            )
        fields["target_names"] = names_of(second, 1)
        fields["center_names"] = fields["center_names"] or names_of(second, 0)
    return fields | {"_legs": tuple(map(TableLeg, found))}


def with_masses(fields: Fields, a: Any, b: Any, normalize: bool) -> Fields:
    a, b = in_order_of(fields["source_names"], a, 0), in_order_of(fields["target_names"], b, 0)
    first, second = fields["_legs"]
    return fields | {"_weights": weights.balanced(a, b, first.n, second.n, normalize)}


def market(utility: Any, production: Any, a: Any, b: Any) -> Fields:
    fields = tables({"utility": utility, "production": production}, is_market=True)
    a, b = in_order_of(fields["source_names"], a, 0), in_order_of(fields["target_names"], b, 0)
    first, second = fields["_legs"]
    masses = (
        weights.units(a, "a", first.n, "consumers"),
        weights.units(b, "b", second.n, "producers"),
    )
    return fields | {"_weights": masses}


def with_sites(fields: Fields, a: Any, masses: Any, capacities: Any, normalize: bool) -> Fields:
    (leg,), a = fields["_legs"], in_order_of(fields["source_names"], a, 0)
    masses, capacities = (in_order_of(fields["center_names"], v, 0) for v in (masses, capacities))
    a, sites = weights.one_sided(a, masses, capacities, leg.n, leg.m, normalize)
    return fields | {"_weights": (a,), "_masses" if capacities is None else "_capacities": sites}
