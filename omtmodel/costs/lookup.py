"""From a user's `cost` argument to a cost object, and from that to its geometry or its name."""

from typing import NamedTuple, cast

from omtmodel.costs.cityblock import Cityblock
from omtmodel.costs.cosine import Cosine
from omtmodel.costs.custom import Cost, CustomGeometry
from omtmodel.costs.geometry import Geometry
from omtmodel.costs.power import Power, PowerGeometry
from omtmodel.costs.radial import NamedCost
from omtmodel.costs.sphere import GreatCircle, SphereGeometry
from omtmodel.errors import InputError

COSTS_BY_NAME: dict[str, Cost] = {
    "sqeuclidean": Power(2),
    "euclidean": Power(1),
    "greatcircle": GreatCircle(),
    "cityblock": Cityblock(),
    "cosine": Cosine(),
}


class Formula(NamedTuple):
    """A built-in cost as files describe it: a family, and the power that it is raised to."""

    family: str
    power: float

    @classmethod
    def of(cls, cost: Cost | None) -> Formula | None:
        """The formula of a cost, or None if only its tables can stand for it."""
        if type(cost) is Power:
            return cls("power", cost.sigma)
        if type(cost) is GreatCircle:
            return cls("greatcircle", cost.power)
        return cls(type(cost).__name__.lower(), 1.0) if isinstance(cost, NamedCost) else None

    @property
    def cost(self) -> Cost:
        """The cost that it describes."""
        if self.family == "power":
            return Power(self.power)
        return GreatCircle(self.power) if self.family == "greatcircle" else as_cost(self.family)


def as_cost(cost: object, *, is_direct: bool = False) -> Cost:
    """The cost object that a `cost` argument stands for.

    If it `is_direct`, no center lies between the points, and the method `direct` is enough.
    """
    if isinstance(cost, str) and cost in COSTS_BY_NAME:
        return COSTS_BY_NAME[cost]
    is_enough = isinstance(cost, Cost) or (is_direct and hasattr(cost, "direct"))
    if is_enough and not isinstance(cost, type):
        return cast(Cost, cost)
    methods = "method direct(x, y)" if is_direct else "methods c1(x, z) and c2(z, y)"
    raise InputError(
        f"cost is {cost!r}. Pass {', '.join(map(repr, COSTS_BY_NAME))}, Power(sigma), "
        f"GreatCircle(power), or an object with the {methods}."
    )


def geometry_of(cost: Cost) -> Geometry:
    """The geometry of a built-in cost, or else one that calls the cost's methods."""
    # The types must match exactly, since a subclass may have overridden c1 or c2.
    if type(cost) is Power:
        return PowerGeometry(cost.sigma)
    if type(cost) is GreatCircle:
        return SphereGeometry(cost.power)
    return cost.geometry if isinstance(cost, NamedCost) else CustomGeometry(cost)
