"""From a user's `cost` argument to a cost object, and from that to its geometry."""

from omtmodel.costs.custom import Cost, CustomGeometry
from omtmodel.costs.geometry import Geometry
from omtmodel.costs.power import Power, PowerGeometry
from omtmodel.costs.sphere import GreatCircle, SphereGeometry
from omtmodel.errors import InputError

COSTS_BY_NAME: dict[str, Cost] = {
    "sqeuclidean": Power(2),
    "euclidean": Power(1),
    "greatcircle": GreatCircle(),
}


def as_cost(cost: object) -> Cost:
    """The cost object that a `cost` argument stands for."""
    if isinstance(cost, str) and cost in COSTS_BY_NAME:
        return COSTS_BY_NAME[cost]
    if isinstance(cost, Cost) and not isinstance(cost, type):
        return cost
    raise InputError(
        f"cost is {cost!r}. Pass {', '.join(map(repr, COSTS_BY_NAME))}, Power(sigma), "
        "GreatCircle(power), or an object with the methods c1(x, z) and c2(z, y)."
    )


def geometry_of(cost: Cost) -> Geometry:
    """The geometry of a built-in cost, or else one that calls the cost's methods."""
    # The types must match exactly, since a subclass may have overridden c1 or c2.
    if type(cost) is Power:
        return PowerGeometry(cost.sigma)
    if type(cost) is GreatCircle:
        return SphereGeometry(cost.power)
    return CustomGeometry(cost)
