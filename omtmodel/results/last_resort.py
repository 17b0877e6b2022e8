"""The part of a proof that only `unassigned_cost=inf` needs."""

from typing import NamedTuple

from omtmodel.runtime.arrays import Floats


class LastResort(NamedTuple):
    """The prices that show a plan to be the cheapest of those that leave out least.

    Attributes:
        price: What a unit pays for staying out as a last resort, beside the sites' prices.
        shortage_prices: Those of the sites and then of the limits, if all that is allowed were free
            and the last resort cost 1. Ξ there is the mass that must stay out.
    """

    price: float
    shortage_prices: Floats | None = None
