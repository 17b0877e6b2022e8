"""What `omtmodel.parts` does, for arguments among which is a Dask array.

The fields of `Problem` come out as those of a problem without points, and `_sides` has the points.
"""

from dataclasses import replace
from typing import Any

import dask.array as da
import numpy as np

from omtmodel import parts, weights
from omtmodel.costs import as_cost, geometry_of
from omtmodel.costs.legs import TableLeg
from omtmodel.errors import InputError
from omtmodel.inputs import as_numbers, as_points, gathered, in_order_of, is_lazy, names_of
from omtmodel.lazy.blocks import Blocks, sized
from omtmodel.lazy.sides import Reader, Side, surveyed
from omtmodel.parts import Fields


def as_lazy(value: Any, name: str) -> Any:
    """A Dask array of real numbers, whose shape is known."""
    if not is_lazy(value):
        return da.from_array(as_numbers(value, name), name=False)
    if not isinstance(value, da.Array):
        raise InputError(
            f"{name} is a Dask {type(value).__name__}, not an array. "
            "Pass the columns that you want, with .to_dask_array(lengths=True)."
        )
    as_numbers(np.zeros(1, value.dtype), name)
    if not (value := sized(value)).size:
        raise InputError(f"{name} is empty, with shape {value.shape}. Pass at least one value.")
    return value.astype(np.float64) if value.dtype == object else value


def points(arguments: dict[str, Any], cost: Any) -> Fields:
    geometry = geometry_of(cost := as_cost(cost))
    title = list(arguments)[-1]
    fields, ordered = parts.labelled(arguments | {title: gathered(arguments[title])}, cost)
    *given, (_, centers) = ordered.items()
    clouds = {}
    for name, value in given:
        if (cloud := as_lazy(value, name)).ndim not in (1, 2):
            raise InputError(
                f"{name} has shape {cloud.shape}. Pass one row per point, shape (n, d)."
            )
        clouds[name] = cloud if cloud.ndim == 2 else cloud[:, None]
    shapes = {name: cloud.shape for name, cloud in clouds.items()}
    if centers is parts.UNPLACED:
        title, centers = "x", clouds["x"][:1].compute()
    hubs = as_points(centers, title)
    geometry.check_shapes(shapes | {title: shapes.get(title, hubs.shape)})
    geometry.check_points(title, hubs)
    empty = tuple(np.empty((0, cloud.shape[1])) for cloud in clouds.values())
    return fields | {
        "_legs": parts.legs(geometry, empty, hubs),
        "_clouds": empty,
        "_centers": hubs,
        "center_names": names_of(centers, 0),
        "_sides": [
            (Reader(k, name, geometry), own) for k, (name, own) in enumerate(clouds.items())
        ],
    }


def tables(arguments: dict[str, Any], is_market: bool = False) -> Fields:
    (first, *_), sides = arguments.values(), []
    for side, (name, value) in enumerate(arguments.items()):
        table = as_lazy(in_order_of(names_of(first, 1), value, 0) if side else value, name)
        if table.ndim != 2:
            shape = ("(points, centers)", "(centers, points)")[side]
            raise InputError(f"{name} has shape {table.shape}. Pass a table of shape {shape}.")
        sides.append((Reader(side, name, None, is_market), table.T if side else table))
    shapes = [table.shape[:: -1 if reader.side else 1] for reader, table in sides]
    fields = parts.labelled_tables(arguments, shapes)
    leg = TableLeg(np.empty((shapes[0][1] + is_market, 0)))
    return fields | {"_legs": (leg,) * len(sides), "_sides": sides}


def with_masses(fields: Fields, a: Any, b: Any, normalize: bool) -> Fields:
    sources, targets = sides = _surveyed(fields, [a, b])
    return _with(fields, sides, weights.balanced(_total(sources), _total(targets), 1, 1, normalize))


def market(utility: Any, production: Any, a: Any, b: Any) -> Fields:
    fields = tables({"utility": utility, "production": production}, is_market=True)
    sides = _surveyed(fields, [a, b])
    masses = [
        weights.units(side.survey.totals[:1], name, 1, noun)
        for side, name, noun in zip(sides, "ab", ("consumers", "producers"), strict=True)
    ]
    return _with(fields, sides, masses)


def with_sites(fields: Fields, a: Any, masses: Any, capacities: Any, normalize: bool) -> Fields:
    (side,) = sides = _surveyed(fields, [a])
    masses, capacities = parts.of_sites(fields, masses, capacities)
    given = side.survey.totals[:1] if masses is None else _total(side)
    mass, sites = weights.one_sided(given, masses, capacities, 1, fields["_legs"][0].m, normalize)
    return _with(fields, sides, [mass]) | {
        "_masses" if capacities is None else "_capacities": sites
    }


def _surveyed(fields: Fields, masses: list[Any]) -> tuple[Side, ...]:
    listed = []
    for (reader, values), given in zip(fields["_sides"], masses, strict=True):
        name, noun, columns = "ab"[reader.side], ("source", "target")[reader.side], []
        if given is not None:
            column = as_lazy(in_order_of(fields.get(f"{noun}_names"), given, 0), name)
            weights.refuse_other_count(column.shape, name, len(values), f"{noun}s")
            columns.append(column[:, 0] if column.ndim == 2 else column)
        listed.append(
            (replace(reader, weighted=bool(columns)), Blocks(reader.name, values, columns))
        )
    sides = surveyed(listed)
    if geometry := sides[0].reader.geometry:
        geometry.check_span([*(side.survey.corners for side in sides), fields["_centers"]])
    return sides


def _total(side: Side) -> Any:
    """The rules for masses are applied to each side as if it were one point."""
    return side.survey.totals[:1] if side.reader.weighted else None


def _with(fields: Fields, sides: tuple[Side, ...], masses: Any) -> Fields:
    scaled = tuple(side.scaled_to(mass.item()) for side, mass in zip(sides, masses, strict=True))
    return fields | {"_sides": scaled, "_weights": (np.empty(0),) * len(sides)}
