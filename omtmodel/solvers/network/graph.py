"""A transport problem as a network, with its masses in whole units."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from omtmodel.costs.legs import Leg
from omtmodel.runtime.arrays import Floats, Ints, packed, power_of_two

MAX_UNITS = 2**60
"""The most units that the points of a side have together."""

UNLIMITED = 2 * MAX_UNITS
"""A capacity that can never be reached."""


@dataclass(frozen=True)
class Network:
    """Points that send their mass to hubs or, on the second side, take it from them.

    Each center is a hub. The last hub is the *ground*, whose price is 0. In a market it stands for
    staying out. Where loads may vary, each site has *fillers*: more sources, in all as heavy as
    the range of its load, which take the site's spare room or go to the ground, both for nothing.

    Attributes:
        legs: For each side, the costs of its points.
        units: The mass of each point, at least 1.
        columns: The center in the legs of each hub that points may use.
        lower, upper: The bounds on the *load*, or net inflow, of each hub but the ground.
        has_fillers: Whether those bounds may differ.
    """

    legs: tuple[Leg, ...]
    units: Ints
    columns: Ints
    lower: Ints
    upper: Ints
    has_fillers: bool

    @classmethod
    def of_two_sides(cls, legs: tuple[Leg, ...], weights: Floats, m: int) -> Network:
        """The network between sources and sinks, whose positive `weights` come in that order.

        If the legs have more than m centers, their last is the ground and the totals may differ.
        """
        sources, sinks = weights[: legs[0].n], weights[legs[0].n :]
        scale = _Scale.of(sources, weights.sum(), len(sinks))
        units, exact = _rounded(scale(sources), least=1), scale(sinks)
        taken = _rounded(exact, 1) if legs[0].m > m else _shares(exact, int(units.sum()), 1)
        zero, columns = np.zeros(m, np.int64), np.arange(legs[0].m, dtype=np.int32)
        return cls(legs, np.append(units, taken), columns, zero, zero, has_fillers=False)

    @classmethod
    def of_one_side(cls, leg: Leg, weights: Floats, lower: Floats, upper: Floats | None) -> Network:
        """The network from points with positive weights to sites whose loads have these bounds.

        Without `upper` the loads are `lower`. No bound may exceed twice the total weight.
        """
        scale, columns = _Scale.of(weights, weights.sum(), leg.m), np.arange(leg.m, dtype=np.int32)
        units = _rounded(scale(weights), least=1)
        if upper is None:
            loads = _shares(scale(lower), int(units.sum()), least=0)
            return cls((leg,), units, columns, loads, loads, has_fillers=False)
        least = _rounded(scale(lower), least=0)
        most = least + _rounded(scale(upper - lower), least=0)
        return cls((leg,), units, columns, least, most, has_fillers=True)

    @property
    def ground(self) -> int:
        """The ground's hub, which is also the number of centers."""
        return len(self.lower)

    @property
    def arc_count(self) -> int:
        """The number of pairs of a point and a hub that it might use."""
        return len(self.units) * len(self.columns)

    @property
    def source_count(self) -> int:
        """No source has this number or a higher one. The fillers come after the points."""
        return self.legs[0].n + self.has_fillers * 2 * self.ground

    @cached_property
    def sides(self) -> list[slice]:
        """The points of each side."""
        return [slice(0, self.legs[0].n), slice(self.legs[0].n, len(self.units))][: len(self.legs)]

    def costs(self, points: Ints, hubs: Ints) -> Floats:
        """The cost of each arc (point, hub)."""
        if len(self.legs) == 1:
            return packed(self.legs[0].pairs(points, self.columns[hubs]))
        costs = np.empty(len(points))
        for leg, side in zip(self.legs, self.sides, strict=True):
            chosen = np.flatnonzero((points >= side.start) & (points < side.stop))
            if len(chosen):
                costs[chosen] = leg.pairs(points[chosen] - side.start, self.columns[hubs[chosen]])
        return costs

    def with_points(self, chosen: list[Ints | None], units: Ints) -> Network:
        """The same hubs, with the chosen points of each side, or all for None, and these units."""
        pairs = zip(self.legs, chosen, strict=True)
        legs = tuple(leg if points is None else leg.take(points) for leg, points in pairs)
        return replace(self, legs=legs, units=units)

    def with_centers(self, hubs: Ints, lower: Ints, upper: Ints) -> Network:
        """The same points, with only these hubs and the ground, and with these bounds."""
        columns = np.append(self.columns[hubs], self.columns[self.ground :])
        return replace(self, columns=columns, lower=lower, upper=upper)


class _Scale(NamedTuple):
    """A conversion of masses to units, in which the heaviest source has `units`."""

    heaviest: float
    units: float

    @classmethod
    def of(cls, sources: Floats, total: float, shares: int) -> _Scale:
        """The scale at which equal sources are exact, and so many equal shares of them too.

        That keeps ties exact.
        """
        heaviest = float(sources.max())
        return cls(heaviest, shares * power_of_two(MAX_UNITS / (total / heaviest * shares) / 2))

    def __call__(self, masses: Floats) -> Floats:
        return masses / self.heaviest * self.units


def _rounded(exact: Floats, least: int) -> Ints:
    """Whole numbers near these, whose errors do not add up however many of them are equal."""
    units = exact.astype(np.int64)
    carried = np.rint(np.cumsum(exact - units)).astype(np.int64)
    units += carried
    units[1:] -= carried[:-1]
    return np.asarray(np.maximum(units, least))


def _shares(exact: Floats, total: int, least: int) -> Ints:
    """Whole numbers that add up to `total`, from numbers that do so but for rounding."""
    if total % len(exact) == 0 and exact.min() == exact.max():
        return np.full(len(exact), total // len(exact))
    units = _rounded(exact, least)
    units = np.maximum(
        units + _rounded(exact * ((total - int(units.sum())) / total), -total), least
    )
    units[units.argmax()] += total - int(units.sum())
    return np.asarray(units)
