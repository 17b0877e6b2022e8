"""The equilibrium of a hedonic market."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from omtmodel.errors import InputError
from omtmodel.problems.charges import charges_of
from omtmodel.problems.data import SOURCES, TARGETS, Kind
from omtmodel.problems.problem import data_of
from omtmodel.results.facts import Fact, facts_of
from omtmodel.results.figures import Figures
from omtmodel.results.solution import Solution, solved_side
from omtmodel.results.solved_side import MarketTotals, SolvedSide
from omtmodel.results.status import Status
from omtmodel.results.summary import MAX_LISTED, limit_facts, status_fact
from omtmodel.runtime.arrays import Floats, Ints, read_only
from omtmodel.runtime.names import plain_number, printable


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MarketSolution(Solution):
    """The equilibrium of a hedonic market, as `solve_market` returns it.

    It is a `Solution` whose sources are consumers, whose targets are producers, and whose centers
    are commodities. `center_mass` is the volume of each commodity, and a label of −1 means staying
    out.

    Example:
        >>> import omtmodel as omt
        >>> market = omt.solve_market([[10], [7], [2]], [[1, 5, 9]])
        >>> market.surplus, market.center_mass.tolist(), market.consumers_out.tolist()
        (11.0, [2.0], [0.0, 0.0, 1.0])
    """

    @property
    def surplus(self) -> float:
        """Utility less production cost, −`value`: the agents' surplus plus the limits' rent."""
        return 0.0 - self.value

    @cached_property
    def consumer_surplus(self) -> Floats:
        """Each consumer's utility less what they pay, for their whole mass, shape (n1,)."""
        return self._per_point(SOURCES, SolvedSide.surplus)

    @cached_property
    def producer_surplus(self) -> Floats:
        """What each producer receives less their cost, for their whole mass, shape (n2,)."""
        return self._per_point(TARGETS, SolvedSide.surplus)

    @property
    def rent(self) -> float:
        """What buyers pay beyond what sellers get. It is negative where a limit subsidises."""
        return float((self.limit_prices * self.limit_usage).sum())

    @cached_property
    def consumers_out(self) -> Floats:
        """The mass of each consumer that buys nothing, shape (n1,)."""
        return self._per_point(SOURCES, SolvedSide.left_out)

    @cached_property
    def producers_out(self) -> Floats:
        """The mass of each producer that makes nothing, shape (n2,)."""
        return self._per_point(TARGETS, SolvedSide.left_out)

    @cached_property
    def buyer_prices(self) -> Floats:
        """What buyers pay for each commodity, limits included, shape (m,).

        It is their mean, if a limit covers only some of them.
        """
        return read_only(self._mean_charges(SOURCES))

    @cached_property
    def seller_prices(self) -> Floats:
        """What sellers get for each commodity, shape (m,), worked out like `buyer_prices`."""
        return read_only(0.0 - self._mean_charges(TARGETS))

    @property
    def wedge(self) -> Floats:
        """`buyer_prices − seller_prices`, shape (m,)."""
        return self.buyer_prices - self.seller_prices

    def price_ranges(self) -> tuple[Floats, Floats]:
        """Each commodity's lowest and highest price over all equilibria.

        These are the ranges of `prices`. Under a limit on everyone, that is what sellers get.

        Returns:
            The lowest prices and the highest, each of shape (m,). An end may be infinite.

        Raises:
            InputError: If the status is not optimal, or a table that compares every commodity
                with every traded one would exceed 2 GiB.

        Example:
            >>> import omtmodel as omt
            >>> omt.solve_market([[10], [7], [2]], [[1, 5, 9]]).price_ranges()
            (array([5.]), array([7.]))
        """
        if self.status is not Status.OPTIMAL:
            raise InputError(
                f"the status is {self.status}, so no equilibrium is known to range over."
            )

        from omtmodel.results.price_ranges import price_ranges

        sides = [solved_side(self, side) for side in (SOURCES, TARGETS)]
        data = data_of(self.problem)
        return price_ranges(data, sides, self.prices, self.limit_prices, self.limit_usage)

    @cached_property
    def _totals(self) -> list[MarketTotals]:
        """The totals of the consumers, and those of the producers."""
        return self._per_side(SolvedSide.market_totals, MarketTotals.merged)

    def _center_figures(self) -> Figures:
        buyers, sellers = self.buyer_prices, self.seller_prices
        return {"buyer_price": buyers, "seller_price": sellers, "wedge": self.wedge}

    def _mean_charges(self, side: int) -> Floats:
        """(m,). What a side pays on average for a unit of each commodity."""
        charges, volume = charges_of(self, side), self.center_mass
        tolls = self._totals[side].tolls if charges.tolls else 0.0
        return np.asarray(charges.common[: len(volume)] + tolls / np.where(volume > 0, volume, 1))


def solution_class(kind: Kind) -> type[Solution]:
    """The class of the solutions in memory of a kind of problem."""
    return MarketSolution if kind == "market" else Solution


@facts_of.register(MarketSolution)
def market_facts(market: MarketSolution, commodities: Ints | None = None) -> list[Fact]:
    """The facts of a market, with those of some or all of its commodities."""
    consumers, producers = market._totals
    shares = (
        f"consumers {plain_number(consumers.surplus)}, producers {plain_number(producers.surplus)}"
    )
    if market.problem.limits:
        shares += f", rent {plain_number(market.rent)}"
    masses = f"{plain_number(consumers.mass)} wanted, {plain_number(producers.mass)} offered"
    return [
        status_fact(market),
        Fact("surplus", f"{plain_number(market.surplus, 12)} ({shares})"),
        Fact("maximised", "the total of mass × (utility − production cost)"),
        Fact("traded", f"{plain_number(market.center_mass.sum())} of {masses}"),
        *_commodity_facts(
            market, np.arange(market.problem.m) if commodities is None else commodities
        ),
        *limit_facts(market),
    ]


def _commodity_facts(market: MarketSolution, commodities: Ints) -> list[Fact]:
    """The volume and the price of the first commodities, and how many more there are."""
    problem, facts = market.problem, []
    prices_differ = any(charges_of(market, side).tolls for side in (SOURCES, TARGETS))
    for j in commodities[:MAX_LISTED].tolist():
        name = (problem.center_names or range(problem.m))[j]
        price = f"price {plain_number(market.prices[j])}"
        if problem.limits:
            price = f"buyers pay {plain_number(market.buyer_prices[j])}, "
            price += f"sellers get {plain_number(market.seller_prices[j])}"
            price += ", on average" if prices_differ else ""
        volume = f"volume {plain_number(market.center_mass[j])}"
        facts.append(Fact("commodity", f"{printable(name)}: {volume}, {price}"))
    if len(commodities) > MAX_LISTED:
        facts.append(Fact("", f"and {len(commodities) - MAX_LISTED:,} more commodities"))
    return facts
