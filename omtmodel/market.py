"""The equilibrium of a hedonic market."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from omtmodel.arrays import Floats, Ints, read_only
from omtmodel.errors import InputError
from omtmodel.inputs import printable
from omtmodel.solution import Solution, Status


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MarketSolution(Solution):
    """Sources are consumers, targets are producers, and centers are commodities.

    `center_mass` is the volume of each commodity, and a label of −1 means staying out.
    """

    @property
    def surplus(self) -> float:
        """Utility less production cost, −`value`: the agents' surplus plus the limits' rent."""
        return 0.0 - self.value

    @cached_property
    def consumer_surplus(self) -> Floats:
        """(n1,). Each consumer's utility less what they pay, for their whole mass."""
        return self._surplus(0)

    @cached_property
    def producer_surplus(self) -> Floats:
        """(n2,). What each producer receives less their cost, for their whole mass."""
        return self._surplus(1)

    @property
    def rent(self) -> float:
        """What buyers pay beyond what sellers get. It is negative where a limit subsidises."""
        return float((self.limit_prices * self.limit_usage).sum())

    @cached_property
    def consumers_out(self) -> Floats:
        """(n1,). The mass of each consumer that buys nothing."""
        return self._out(0)

    @cached_property
    def producers_out(self) -> Floats:
        """(n2,). The mass of each producer that makes nothing."""
        return self._out(1)

    @cached_property
    def buyer_prices(self) -> Floats:
        """(m,). What buyers pay, limits included; the mean, if a limit covers only some of them."""
        return read_only(self._mean_charges(0))

    @cached_property
    def seller_prices(self) -> Floats:
        """(m,). What sellers get, likewise."""
        return read_only(0.0 - self._mean_charges(1))

    @property
    def wedge(self) -> Floats:
        """(m,). `buyer_prices − seller_prices`."""
        return self.buyer_prices - self.seller_prices

    def price_ranges(self) -> tuple[Floats, Floats]:
        """Each commodity's lowest and highest price over all equilibria, perhaps ±inf."""
        if self.status is not Status.OPTIMAL:
            raise InputError(
                f"the status is {self.status}, so no equilibrium is known to range over."
            )

        from omtmodel.ranges import price_ranges

        choices = []
        for side, out in enumerate((self.consumers_out, self.producers_out)):
            points, centers, _ = self._arcs(side)
            idle = np.flatnonzero(out)
            choices.append(
                (np.append(points, idle), np.append(centers, np.full(len(idle), self.problem.m)))
            )
        return price_ranges(self.problem, choices, self.prices, self.limit_prices, self.limit_usage)

    def _arcs(self, side: int) -> tuple[Ints, Ints, Floats]:
        arcs = self._flow(side).tocoo()
        return arcs.row, arcs.col, arcs.data

    def _out(self, side: int) -> Floats:
        (points, _, flows), masses = self._arcs(side), self.problem._weights[side]
        rest = masses - np.bincount(points, flows, len(masses))
        return read_only(np.where(rest > 1e-13 * masses, rest, 0.0))

    def _arc_counts(self, side: int) -> Ints:
        """Staying out in part also splits an agent."""
        return super()._arc_counts(side) + ((self.consumers_out, self.producers_out)[side] > 0)

    def _surplus(self, side: int) -> Floats:
        (points, centers, flows), leg = self._arcs(side), self.problem._legs[side]
        loss = leg.pairs(points, centers) + self._charges(side).pairs(points, centers)
        return read_only(np.bincount(points, -flows * loss, leg.n).astype(np.float64))

    def _sums(self, side: int) -> Floats:
        """A side's surplus and its mass, then what it pays in tolls at each commodity."""
        (points, centers, flows), charges = self._arcs(side), self._charges(side)
        tolls = flows * (charges.pairs(points, centers) - charges.common[centers])
        totals = self._surplus(side).sum(), self.problem._weights[side].sum()
        return np.append(totals, np.bincount(centers, tolls, self.problem.m))

    def _mean_charges(self, side: int) -> Floats:
        charges, volume = self._charges(side), self.center_mass
        tolls = self._sums(side)[2:] if charges.tolls else 0.0
        return np.asarray(charges.common[: len(volume)] + tolls / np.where(volume > 0, volume, 1))

    def _figures(self) -> list[str]:
        problem, limited = self.problem, bool(self.problem.limits)
        (gained, wanted), (earned, offered) = self._sums(0)[:2], self._sums(1)[:2]
        shares = {"consumers": gained, "producers": earned}
        shares |= {"rent": np.float64(self.rent)} if limited else {}
        parts = ", ".join(f"{who} {share:.10g}" for who, share in shares.items())
        traded = self.center_mass.sum()
        lines = [
            f"surplus    {self.surplus:.12g} ({parts})",
            f"traded     {traded:.10g} of {wanted:.10g} wanted, {offered:.10g} offered",
        ]
        for j, name in enumerate((problem.center_names or range(problem.m))[:20]):
            price = f"price {self.prices[j]:.10g}"
            if limited:
                price = f"buyers pay {self.buyer_prices[j]:.10g}, "
                price += f"sellers get {self.seller_prices[j]:.10g}"
            lines.append(
                f"commodity  {printable(name)}: volume {self.center_mass[j]:.10g}, {price}"
            )
        return lines + [f"           and {problem.m - 20:,} more commodities"] * (problem.m > 20)
