"""A close guess at the optimal prices. Only the speed of a solve depends on it.

`estimate` climbs from small samples to all the points. On each it maximises the Ξ of `smoothing`
by the method in `newton`.
"""

__all__ = ["estimate", "smoothing"]
