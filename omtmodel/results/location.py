"""The result of choosing which centers to open."""

from dataclasses import dataclass

import numpy as np

from omtmodel.errors import InputError
from omtmodel.problems.charges import Charges
from omtmodel.problems.data import Kind
from omtmodel.problems.problem import data_of
from omtmodel.results import summary
from omtmodel.results.facts import Fact, facts_of
from omtmodel.results.figures import Figures
from omtmodel.results.market import MarketSolution, market_facts
from omtmodel.results.solution import Solution
from omtmodel.results.summary import MAX_LISTED, objective_fact, site_phrase
from omtmodel.runtime.arrays import Bools, Floats
from omtmodel.runtime.names import plain_number, printable


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Location(Solution):
    """The best centers to open and the cheapest flows through them, as `locate` returns it.

    It is a `Solution` whose `value` includes the opening costs, and whose `dual_value` is a lower
    bound for every choice of centers. The prices prove the flows for the open centers. A closed
    center has the price 0, and no point, old or new, chooses it.

    Attributes:
        opened: Shape (m,). Whether each center is open. One that takes no mass is closed, unless
            its opening cost is negative.
        opening_costs: Shape (m,). What each center costs if it is open.
        count: The most centers that were allowed to open.
        transport_cost: The cost of the flows alone. With `maximize` it is their total score,
            `value` is that less the opening costs, and `dual_value` is an upper bound.

    Example:
        >>> import omtmodel as omt
        >>> problem = omt.Problem.assignment([0, 1, 9, 10], [0, 5, 10], capacities=4)
        >>> location = omt.locate(problem, opening_costs=20)
        >>> location.opened.tolist(), location.transport_cost, location.value
        ([True, False, True], 2.0, 42.0)
    """

    opened: Bools
    opening_costs: Floats
    count: int
    transport_cost: float

    def _center_figures(self) -> Figures:
        own = {"opened": self.opened.astype(np.int64), "opening_cost": self.opening_costs}
        return super()._center_figures() | own

    def _charges(self, side: int) -> Charges:
        """What a side's points pay at the prices. A closed center is out of reach."""
        charges = super()._charges(side)
        is_closed = np.isin(np.arange(len(charges.common)), np.flatnonzero(~self.opened))
        return charges._replace(common=np.where(is_closed, np.inf, charges.common))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MarketLocation(Location, MarketSolution):
    """The best commodities of a market to open, and its equilibrium with those.

    Its `surplus` is net of the opening costs. A closed commodity has the prices 0.
    """

    def price_ranges(self) -> tuple[Floats, Floats]:
        """Raise InputError: a closed commodity has no price to range over."""
        raise InputError(
            "a market with closed commodities has no ranges of price. Pass the open commodities "
            "alone to solve_market, or to omtmodel market without --open and --opening-costs."
        )

    def _mean_charges(self, side: int) -> Floats:
        return np.where(self.opened, super()._mean_charges(side), 0.0)


def location_class(kind: Kind) -> type[Location]:
    """The class of the locations of a kind of problem."""
    return MarketLocation if kind == "market" else Location


def _opened_fact(location: Location, noun: str) -> Fact:
    """How many centers are open, and the first of their names."""
    problem, opened = location.problem, np.flatnonzero(location.opened)
    names = [printable((problem.center_names or range(problem.m))[j]) for j in opened[:MAX_LISTED]]
    more = f" and {len(opened) - MAX_LISTED:,} more" if len(opened) > MAX_LISTED else ""
    return Fact(noun, f"{len(opened):,} of {problem.m:,} open: {', '.join(names) or 'none'}{more}")


@facts_of.register
def _market_location_facts(market: MarketLocation) -> list[Fact]:
    """The facts of a market whose commodities were chosen."""
    status, surplus, objective, *others = market_facts(market, np.flatnonzero(market.opened))
    fees = plain_number(market.opening_costs[market.opened].sum())
    return [
        status,
        surplus._replace(text=f"{surplus.text}, after opening costs of {fees}"),
        objective._replace(text=f"{objective.text}, less the opening costs"),
        _opened_fact(market, "choice"),
        *others,
    ]


@facts_of.register
def _location_facts(location: Location) -> list[Fact]:
    """The facts of a location."""
    problem, data = location.problem, data_of(location.problem)
    fees, objective = location.opening_costs[location.opened].sum(), objective_fact(data)
    of_flows, joined = ("score", "less") if data.maximize else ("transport", "plus")
    parts = f"{of_flows} {plain_number(location.transport_cost)}, opening {plain_number(fees)}"
    facts = [
        summary.status_fact(location),
        Fact("value", f"{plain_number(location.value, 12)} ({parts})"),
        objective._replace(text=f"{objective.text}, {joined} the opening costs"),
        *summary.distance_facts(location),
        summary.points_fact(location),
        _opened_fact(location, "centers" if problem.n2 else "sites"),
        *([] if problem.n2 else [Fact("", site_phrase(data, location.center_mass)[2:])]),
        summary.partition_fact(location),
        *summary.limit_facts(location),
    ]
    if problem.masses is None:
        facts += summary.assignment_facts(location)
    else:
        advice = "Give the sites capacities instead, to let some of them close."
        facts.append(Fact(None, f"The problem fixes what every site takes. {advice}"))
    return facts
