"""The answer for the points of one side, from which all that concerns single points follows.

A solution in memory has one for each side. On Dask, each part of the points has one.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from omtmodel.problems.charges import Charges
from omtmodel.problems.data import Side
from omtmodel.runtime.arrays import Floats, Ints

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class MarketTotals(NamedTuple):
    """Sums over some agents of a market: their surplus, their mass, and their tolls.

    `tolls[j]` is what they pay at commodity j for limits that count only some of the agents.
    """

    surplus: float
    mass: float
    tolls: Floats

    @classmethod
    def merged(cls, parts: Sequence["MarketTotals"]) -> "MarketTotals":
        """The totals of several sets of agents together."""
        return cls._make(np.sum(field, axis=0) for field in zip(*parts, strict=True))


@dataclass(frozen=True, eq=False)
class SolvedSide:
    """Some n points of one side, with where they go and what they pay.

    Attributes:
        flow: Sparse (n, m), for targets too.
        labels: (n,). The center with most of each point, or −1 for staying out.
    """

    points: Side
    flow: "csr_array"
    labels: Ints
    charges: Charges

    def potentials(self) -> Floats:
        """(n,). Each point's lowest cost with the charges."""
        return self.charges.best_choices(self.points.leg).priced_costs

    def split_points(self) -> Ints:
        """The points that use several centers, or that stay out only in part."""
        choices = np.diff(self.flow.indptr)
        if self.points.leg.m > self.flow.shape[1]:  # The further choice is to stay out.
            choices = choices + (self.left_out() > 0)
        return np.flatnonzero(choices > 1)

    def left_out(self) -> Floats:
        """(n,). The mass of each point that goes to no center."""
        arcs, masses = self.flow.tocoo(), self.points.masses
        rest = masses - np.bincount(arcs.row, arcs.data, len(masses))
        return np.where(rest > 1e-13 * masses, rest, 0.0)

    def surplus(self) -> Floats:
        """(n,). What each agent of a market gains, with their whole mass."""
        arcs, leg = self.flow.tocoo(), self.points.leg
        loss = leg.pairs(arcs.row, arcs.col) + self.charges.pairs(arcs.row, arcs.col)
        return np.bincount(arcs.row, -arcs.data * loss, leg.n).astype(np.float64)

    def market_totals(self) -> MarketTotals:
        """The sums over these agents that a market's summary needs."""
        arcs = self.flow.tocoo()
        tolls = arcs.data * (self.charges.pairs(arcs.row, arcs.col) - self.charges.common[arcs.col])
        by_commodity = np.bincount(arcs.col, tolls, arcs.shape[1]).astype(np.float64)
        return MarketTotals(self.surplus().sum(), self.points.masses.sum(), by_commodity)
