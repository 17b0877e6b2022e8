"""What the points of one side pay at a solution's prices."""

from typing import NamedTuple

import numpy as np

from omtmodel.arrays import Bools, Floats, Ints
from omtmodel.costs.legs import Leg
from omtmodel.problem import Problem


class Charges(NamedTuple):
    """Everyone pays `common[j]` at center j, and the members of each toll pay its vector too."""

    common: Floats
    tolls: list[tuple[Bools, Floats]]

    @classmethod
    def of(cls, problem: Problem, side: int, prices: Floats, limit_prices: Floats) -> "Charges":
        nothing = np.zeros(problem._legs[side].m - problem.m)
        common, tolls = np.append(-prices if side else prices, nothing), []
        for limit, price in zip(problem.limits, limit_prices, strict=True):
            if limit._side == side and price:
                charge = np.append(price * limit.centers, nothing)
                if limit._members is None:
                    common += charge
                else:
                    tolls.append((limit._members, charge))
        return cls(common, tolls)

    def block(self, points: Ints | slice) -> Floats:
        """The charges of some points, with a column for each (or one for all)."""
        block = self.common[:, None]
        for members, charge in self.tolls:
            block = block + np.outer(charge, members[points])
        return block

    def pairs(self, points: Ints, centers: Ints) -> Floats:
        extra = sum(members[points] * charge[centers] for members, charge in self.tolls)
        return np.asarray(self.common[centers] + extra)

    def cheapest(self, leg: Leg) -> tuple[Ints, Floats]:
        """Each point's best center (−1 if all are forbidden) and its priced cost."""
        labels, minima = np.empty(leg.n, np.int32), np.empty(leg.n)
        for start, stop in leg.runs():
            priced = leg.block(start, stop) + self.block(slice(start, stop))
            labels[start:stop], minima[start:stop] = priced.argmin(axis=0), priced.min(axis=0)
        labels[minima == np.inf] = -1
        return labels, minima
