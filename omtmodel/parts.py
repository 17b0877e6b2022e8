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
from omtmodel.inputs import as_points, as_table, folded, gathered, in_order_of, names_of

Fields = dict[str, Any]

UNPLACED: Any = object()
"""In place of centers that are still to be placed. The first source stands in for them."""


def points(arguments: dict[str, Any], cost: Any) -> Fields:
    """`arguments` are the sources, perhaps the targets, and the centers, under their names."""
    *given, (title, centers) = arguments.items()
    if np.isscalar(centers):
        placed = " To have them placed, take solve(x, y, centers=m).problem." * (len(given) == 2)
        raise InputError(f"{title} is {centers!r}. Pass their positions, shape (m, d).{placed}")
    if centers is UNPLACED:
        fields = clouds(dict(given), cost)
        fields["_clouds"] += (fields["_clouds"][0][:1].copy(),)
    else:
        fields = clouds(arguments | {title: gathered(centers)}, cost)
    *points, hubs = fields["_clouds"]
    return fields | {
        "_legs": legs(geometry_of(fields["cost"]), points, hubs),
        "_clouds": tuple(points),
        "_centers": hubs,
        "center_names": names_of(centers, 0),
    }


def clouds(arguments: dict[str, Any], cost: Any) -> Fields:
    """Named arrays of points, of which the first are the sources, checked for a cost."""
    fields, ordered = labelled(arguments, cost := as_cost(cost))
    checked = {key: as_points(value, key) for key, value in ordered.items()}
    geometry_of(cost).check(checked)
    return fields | {"_clouds": tuple(checked.values())}


def labelled(arguments: dict[str, Any], cost: Any) -> tuple[Fields, dict[str, Any]]:
    """What the arrays' labels say, and the arrays with their columns in one order."""
    arguments = {key: oriented(value, cost) for key, value in arguments.items()}
    columns = names_of(arguments["x"], 1)
    fields = {
        "_columns": columns,
        "cost": cost,
        "source_names": names_of(arguments["x"], 0),
        "target_names": names_of(arguments.get("y"), 0),
    }
    return fields, {key: in_order_of(columns, value, 1) for key, value in arguments.items()}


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
    first, *_ = arguments.values()
    found = []
    for side, (name, table) in enumerate(arguments.items()):
        sign = -1 if is_market and not side else 1
        ordered = in_order_of(names_of(first, 1), table, 0) if side else table
        found.append(as_table(ordered, name, points_axis=side, sign=sign, nothing=is_market))
    fields = labelled_tables(arguments, [np.shape(table) for table in arguments.values()])
    return fields | {"_legs": tuple(map(TableLeg, found))}


def labelled_tables(arguments: dict[str, Any], shapes: list[tuple[int, ...]]) -> Fields:
    """What the tables' labels say. Raises unless the tables are for the same centers."""
    (name, first), *rest = arguments.items()
    centers = names_of(first, 1)
    fields = {"source_names": names_of(first, 0), "center_names": centers}
    for (other, second), shape in zip(rest, shapes[1:], strict=True):
        rows = names_of(in_order_of(centers, second, 0), 0)
        crossed = centers is not None and rows != centers == names_of(second, 1)
        if shape[0] != shapes[0][1] or crossed:
            hint = f"Pass {other}.T: it looks transposed. " * (shape[1] == shapes[0][1])
            raise InputError(
                f"{name} has shape {shapes[0]} and {other} has shape {shape}. "
                f"{hint}They must be (n1, m) and (m, n2), with the same m centers."
            )
        fields |= {"target_names": names_of(second, 1), "center_names": centers or rows}
    return fields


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
    masses, capacities = of_sites(fields, masses, capacities)
    a, sites = weights.one_sided(a, masses, capacities, leg.n, leg.m, normalize)
    return fields | {"_weights": (a,), "_masses" if capacities is None else "_capacities": sites}


def of_sites(fields: Fields, *amounts: Any) -> list[Any]:
    return [in_order_of(fields["center_names"], gathered(own), 0) for own in amounts]
