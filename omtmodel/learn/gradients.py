"""One transport cost and its gradients, in NumPy.

The cost is a minimum over plans, so its gradient in a point is that of the optimal plan's cost,
with the plan held fixed. Its gradient in the masses is the potentials.
"""

from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from omtmodel.api import bracket, solve
from omtmodel.costs import Cost, Geometry, as_cost, geometry_of
from omtmodel.costs.legs import Leg
from omtmodel.costs.radial import RadialGeometry
from omtmodel.errors import InputError
from omtmodel.problems.charges import Charges
from omtmodel.problems.problem import data_of
from omtmodel.results.bracket import clouds_of
from omtmodel.runtime.arrays import Floats
from omtmodel.runtime.inputs import Argument

if TYPE_CHECKING:
    from scipy.sparse import csr_array

POINTS = ("x", "y", "centers")
"""The arguments that hold coordinates. The others, a and b, hold masses."""

OTHER_SIDE = {"a": "b", "b": "a"}

NEGLIGIBLE = 1e-14
"""A solve cannot tell a smaller share of the total mass from none."""

type Differentiated = tuple[Floats, dict[str, Floats]]
"""A cost, and its gradient in some arguments, under their names."""


class _Optimum(NamedTuple):
    """What the gradients need of a solve.

    Attributes:
        arrays: The checked points and masses, under the names of their arguments.
        flows: For each two clouds with mass between them, that mass.
    """

    value: float
    arrays: dict[str, Floats]
    flows: dict[tuple[str, str], "csr_array"]
    potentials: tuple[Floats, Floats]


def cost_and_gradients(
    arguments: Mapping[str, Argument], cost: str | Cost, gap: float, wanted: Collection[str]
) -> Differentiated:
    """The cost for those of x, y, a, b and centers that are given, with the wanted gradients."""
    gradients, optimum = {}, _solved(arguments, cost, gap)
    geometry = geometry_of(as_cost(cost, is_direct=True))
    for name in wanted:
        if name not in POINTS:
            gradients[name] = _in_masses(optimum, name, "a" if "a" in arguments else "b", geometry)
        elif isinstance(geometry, RadialGeometry):
            gradients[name] = _in_points(optimum, name, geometry)
        else:
            raise InputError(
                "a cost of your own has a gradient in the masses, but none in the points. Use a "
                "built-in cost, or take the plan from bracket and sum your cost over its pairs."
            )
    return np.array(optimum.value), gradients


def _solved(arguments: Mapping[str, Argument], cost: str | Cost, gap: float) -> _Optimum:
    """The plan of a bracket, or with centers the flows of a solve."""
    if "centers" not in arguments:
        bounds = bracket(**arguments, cost=cost, gap=gap)
        clouds = clouds_of(bounds)
        arrays = {"x": clouds.x, "y": clouds.y, "a": clouds.a, "b": clouds.b}
        return _Optimum(bounds.upper, arrays, {("x", "y"): bounds.plan}, bounds.potentials)
    found = solve(**arguments, cost=cost)
    data = data_of(found.problem).in_memory()
    assert data.centers is not None
    (x, y), (a, b) = data.clouds, (side.masses for side in data.sides)
    arrays = {"x": x, "y": y, "a": a, "b": b, "centers": data.centers}
    flows = {("x", "centers"): found.source_flow, ("y", "centers"): found.target_flow.T}
    return _Optimum(found.value, arrays, flows, found.potentials)


def has_slopes(cost: str | Cost) -> bool:
    """Whether the cost has a gradient in the points, as the built-in ones do."""
    return isinstance(geometry_of(as_cost(cost, is_direct=True)), RadialGeometry)


def _in_points(optimum: _Optimum, name: str, geometry: RadialGeometry) -> Floats:
    """The gradient in one cloud: the slopes of each point's pairs, weighted by their mass."""
    cloud = optimum.arrays[name]
    gradient = np.zeros(cloud.shape)
    for ends, flow in optimum.flows.items():
        if name in ends:
            arcs, other = (flow.tocoo(), ends[1]) if name == ends[0] else (flow.T.tocoo(), ends[0])
            slopes = geometry.slopes(cloud[arcs.row], optimum.arrays[other][arcs.col])
            for axis, slope in enumerate(slopes.T):
                gradient[:, axis] += np.bincount(arcs.row, arcs.data * slope, len(cloud))
    return gradient * (geometry.leg_factor if "centers" in optimum.arrays else 1.0)


def _in_masses(optimum: _Optimum, name: str, leading: str, geometry: Geometry) -> Floats:
    """The gradient in a or b, where the other side is scaled to the total of the leading one.

    So more mass on the leading side also pays the other side's mean potential.
    """
    arrays, potentials = optimum.arrays, dict(zip("ab", optimum.potentials, strict=True))
    clouds = {"a": arrays["x"], "b": arrays["y"]}
    counts = {side: arrays[side] > NEGLIGIBLE * arrays[side].sum() for side in "ab"}
    gradient, other = potentials[name].copy(), OTHER_SIDE[name]
    if not counts[name].all():
        gradient[~counts[name]] = _gaining_slopes(
            geometry,
            points=clouds[name][~counts[name]],
            others=clouds[other][counts[other]],
            potentials=potentials[other][counts[other]],
            centers=arrays.get("centers"),
            are_sources=name == "a",
        )
    following = OTHER_SIDE[leading]
    masses = arrays[following][counts[following]]
    mean = np.average(potentials[following][counts[following]], weights=masses)
    return np.asarray(gradient + mean if name == leading else gradient - mean)


def _gaining_slopes(
    geometry: Geometry,
    points: Floats,
    others: Floats,
    potentials: Floats,
    centers: Floats | None,
    are_sources: bool,
) -> Floats:
    """The slope of gaining mass for points without any, given the others with mass on the far side.

    A solve leaves such a point's potential anywhere below that slope. The slope is its least cost
    to one of the others, less that one's potential.
    """
    if centers is not None:
        legs = geometry.source_leg, geometry.target_leg
        leg_of_points, leg_of_others = legs if are_sources else legs[::-1]
        onward = _least_at_centers(leg_of_others(others, centers), potentials)
        return Charges(onward, []).best_choices(leg_of_points(points, centers)).priced_costs
    if are_sources:
        leg = geometry.direct_leg(points, others)
        return Charges(-potentials, []).best_choices(leg).priced_costs
    return _least_at_centers(geometry.direct_leg(others, points), potentials)


def _least_at_centers(leg: Leg, potentials: Floats) -> Floats:
    """(m,). For each of a leg's centers, the least cost of a point there less its potential."""
    least = np.full(leg.m, np.inf)
    for start, stop in leg.runs():
        least = np.minimum(least, (leg.block(start, stop) - potentials[start:stop]).min(axis=1))
    return least
