"""Costs: the two legs of a journey, the direct cost, and the best center for a cell."""

from typing import Any

from omtmodel.costs.custom import Cost, CustomGeometry
from omtmodel.costs.geometry import Geometry
from omtmodel.costs.power import Power, PowerGeometry
from omtmodel.costs.sphere import GreatCircle, SphereGeometry
from omtmodel.errors import InputError

__all__ = ["Cost", "Geometry", "GreatCircle", "Power", "as_cost", "geometry_of"]

NAMED: dict[str, Cost] = {
    "sqeuclidean": Power(2),
    "euclidean": Power(1),
    "greatcircle": GreatCircle(),
}


def as_cost(cost: Any) -> Cost:
    """The cost object that a `cost` argument stands for."""
    if isinstance(cost, str) and cost in NAMED:
        return NAMED[cost]
    if isinstance(cost, Cost) and not isinstance(cost, type):
        return cost
    raise InputError(
        f"cost is {cost!r}. Pass {', '.join(map(repr, NAMED))}, Power(sigma), "
        "GreatCircle(power), or an object with the methods c1(x, z) and c2(z, y)."
    )


def geometry_of(cost: Cost) -> Geometry:
    # Exact types, since a subclass may have overridden c1 or c2.
    if type(cost) is Power:
        return PowerGeometry(cost.sigma)
    if type(cost) is GreatCircle:
        return SphereGeometry(cost.power)
    return CustomGeometry(cost)
