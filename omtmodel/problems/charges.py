"""What the points of one side pay at some prices, on top of their costs."""

from typing import NamedTuple, Protocol

import numpy as np

from omtmodel.costs.legs import Leg
from omtmodel.costs.sparse import SparseLeg, entries_of
from omtmodel.problems.data import SOURCES, ProblemData
from omtmodel.problems.problem import Problem, data_of
from omtmodel.problems.rows import further_rows
from omtmodel.runtime.arrays import Bools, Floats, Ints, run_argmin, run_starts


class Toll(NamedTuple):
    """The price of a limit on some points: its `members` pay `charge[j]` at choice j."""

    members: Bools
    charge: Floats


class BestChoices(NamedTuple):
    """Each point's best choice, or −1 if all are forbidden, and its cost with the charges."""

    labels: Ints
    priced_costs: Floats


class Charges(NamedTuple):
    """Everyone pays `common[j]` at choice j, and the members of each toll pay that too."""

    common: Floats
    tolls: list[Toll]

    @classmethod
    def of(cls, data: ProblemData, side: int, prices: Floats, limit_prices: Floats) -> Charges:
        """The charges of a side. Sources pay the centers' prices, and targets receive them.

        `limit_prices` are those of the further rows. That of a last resort may be left off.
        """
        staying_out = np.zeros(data.width - data.m)
        common, tolls = np.append(prices if side == SOURCES else -prices, staying_out), []
        for row, price in zip(further_rows(data), limit_prices, strict=False):
            if row.side == side and price and row.members is None:
                common += price * row.factors
            elif row.side == side and price and row.members is not None:
                tolls.append(Toll(row.members, price * row.factors))
        return cls(common, tolls)

    def take(self, points: Ints) -> Charges:
        """The same charges, for some of the points."""
        return Charges(
            self.common, [Toll(members[points], charge) for members, charge in self.tolls]
        )

    def block(self, points: Ints | slice) -> Floats:
        """The charges of some points at each choice: a column for each point, or one for all."""
        block = self.common[:, None]
        for members, charge in self.tolls:
            block = block + np.outer(charge, members[points])
        return block

    def pairs(self, points: Ints, centers: Ints) -> Floats:
        """The charge of each point at the center listed beside it."""
        tolls = sum(members[points] * charge[centers] for members, charge in self.tolls)
        return np.asarray(self.common[centers] + tolls)

    def best_choices(self, leg: Leg) -> BestChoices:
        """What each point of the leg would choose under these charges."""
        labels = np.empty(leg.n, np.int32)
        minima = np.full(leg.n, np.inf)
        if isinstance(leg, SparseLeg):
            points, centers, costs = entries_of(leg, 0, leg.n)
            priced = costs + self.pairs(points, centers)
            best = run_argmin(priced, run_starts(points))
            labels[points[best]] = centers[best]
            minima[points[best]] = priced[best]
        else:
            for start, stop in leg.runs():
                priced = leg.block(start, stop) + self.block(slice(start, stop))
                labels[start:stop] = priced.argmin(axis=0)
                minima[start:stop] = priced.min(axis=0)
        labels[minima == np.inf] = -1
        return BestChoices(labels, minima)


class PricedProblem(Protocol):
    """A problem with a price for each center and each limit, such as a `Solution`."""

    @property
    def problem(self) -> Problem: ...
    @property
    def prices(self) -> Floats: ...
    @property
    def limit_prices(self) -> Floats: ...


def charges_of(priced: PricedProblem, side: int) -> Charges:
    """What a side's points pay at the prices."""
    return Charges.of(data_of(priced.problem), side, priced.prices, priced.limit_prices)
