"""A box on the prices, which makes every restricted problem solvable.

A restricted problem can be infeasible only because it is restricted. So each row may be broken at
a penalty, which is the same as keeping its price within `radius` of the box's middle. The prices
then point to the arcs that the problem lacks.
"""

from typing import NamedTuple

from omtmodel.runtime.arrays import Floats

RESOLUTION = 1e-9 / 2**15
"""The smallest difference in cost that a master must see, as a share of the box's radius."""


class Box(NamedTuple):
    """The prices that are each within `radius` of those in the `middle`."""

    middle: Floats
    radius: float

    @property
    def resolution(self) -> float:
        """A difference in cost that the LP may overlook."""
        return RESOLUTION * self.radius
