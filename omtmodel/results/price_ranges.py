"""The lowest and highest equilibrium price of each commodity.

Prices are an equilibrium exactly when every choice that is made stays a best one, and only limits
at a bound have a price. Those are linear conditions on a change of the prices. Each extreme is an
LP over them, to which a condition is added once it is found broken.
"""

import threading
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import highspy
import numpy as np

from omtmodel.errors import OmtError
from omtmodel.problems.charges import Charges
from omtmodel.problems.data import SOURCES, ProblemData
from omtmodel.problems.limits import counted_side, lower_bound_of, members_of
from omtmodel.results.solved_side import SolvedSide
from omtmodel.runtime.arrays import Floats, Ints, run_starts
from omtmodel.runtime.sizes import refuse_large_table
from omtmodel.runtime.solver_calls import new_highs, with_private_scheduler


class Choices(NamedTuple):
    """The agents of one side, in groups that chose alike and fall under the same limits.

    Attributes:
        representatives: One agent of each group.
        chosen: The commodity that each group chose, or m for staying out.
        margins: `margins[k, g]` is the least by which choice k is worse for group g than its own.
    """

    side: int
    representatives: Ints
    chosen: Ints
    margins: Floats


def price_ranges(
    data: ProblemData,
    sides: Sequence[SolvedSide],
    prices: Floats,
    limit_prices: Floats,
    limit_usage: Floats,
) -> tuple[Floats, Floats]:
    """The lowest and the highest price of each commodity, from one equilibrium."""
    choices = [_choices(data, k, side) for k, side in enumerate(sides)]
    margins = np.concatenate([side.margins.ravel() for side in choices])
    margins = margins[(margins > 0) & (margins < np.inf)]
    # A huge cost that stands for "forbidden" bounds nothing.
    margins = margins[margins <= 1e12 * np.abs(prices).max() + 1e9 * margins.min(initial=np.inf)]
    unit = float(np.median(margins)) if len(margins) else 1.0
    # The changes are kept in a box so large that one near its edge is known to be unbounded.
    widest = float(margins.max(initial=unit) + np.abs(limit_prices).sum())
    radius = 1e4 * (data.m + 1) * widest / unit

    lp = _ChangeLp(new_highs(), data, choices, unit)
    lower, upper = _bounds_on_changes(data, limit_prices / unit, limit_usage, radius)
    lp.highs.addVars(len(lower), lower, upper)
    lowest, highest = lp.extreme_changes()
    return (
        np.where(np.abs(lowest) < radius / 100, prices + lowest * unit, -np.inf),
        np.where(np.abs(highest) < radius / 100, prices + highest * unit, np.inf),
    )


def _choices(data: ProblemData, side: int, solved: SolvedSide) -> Choices:
    """The choices that are made on one side. An agent who is split makes several."""
    arcs, staying_out = solved.flow.tocoo(), np.flatnonzero(solved.left_out())
    agents = np.append(arcs.row, staying_out).astype(np.int64)
    chosen = np.append(arcs.col, np.full(len(staying_out), data.m))
    keys = chosen.astype(np.int64)
    for limit in data.limits:
        if counted_side(limit) == side and (members := members_of(limit)) is not None:
            keys = np.unique(2 * keys + members[agents], return_inverse=True)[1]
    _, firsts, groups = np.unique(keys, return_index=True, return_inverse=True)

    leg, charges = solved.points.leg, solved.charges
    alternative = "Price ranges compare every two commodities: use fewer, or read only the prices."
    refuse_large_table(leg.m, len(firsts), alternative)
    margins = np.full((leg.m, len(firsts)), np.inf)
    step = max(2**20 // leg.m, 1)
    for start in range(0, len(agents), step):
        run = start + np.argsort(groups[start : start + step], kind="stable")
        priced = leg.take(agents[run]).block(0, len(run)) + charges.block(agents[run])
        priced -= priced[chosen[run], np.arange(len(run))]
        starts = run_starts(groups[run])[:-1]
        present = groups[run[starts]]
        least = np.minimum.reduceat(priced, starts, axis=1)
        margins[:, present] = np.minimum(margins[:, present], least)
    # What is within rounding of a tie is a tie.
    margins[margins < 1e-13 * np.abs(charges.common).max()] = 0
    return Choices(side, agents[firsts], chosen[firsts], margins)


def _bounds_on_changes(
    data: ProblemData, limit_prices: Floats, limit_usage: Floats, radius: float
) -> tuple[Floats, Floats]:
    """The least and the most change of each commodity's price, and then of each limit's."""
    lower, upper = [-radius] * data.m, [radius] * data.m
    tolerance = 1e-13 * data.masses_of(SOURCES).sum()
    for limit, price, used in zip(data.limits, limit_prices, limit_usage, strict=True):
        lower.append(-radius if used <= lower_bound_of(limit) + tolerance else -price)
        upper.append(radius if used >= limit.upper - tolerance else -price)
    return np.array(lower), np.array(upper)


@dataclass(frozen=True)
class _ChangeLp:
    """The LP whose variables are the changes of the prices, in `unit`s. It keeps its conditions."""

    highs: highspy.Highs
    data: ProblemData
    choices: Sequence[Choices]
    unit: float

    def extreme_changes(self) -> Floats:
        """(2, m). The lowest change of each price, and the highest.

        The runs of HiGHS are many and short, so they share one private thread.
        """
        changes, abandoned = np.empty((2, self.data.m)), threading.Event()

        def fill_in() -> None:
            for end, commodity in np.ndindex(changes.shape):
                if not abandoned.is_set():
                    changes[end, commodity] = self._extreme_change(commodity, 1 - 2 * end)

        try:
            with_private_scheduler(fill_in)
        finally:
            abandoned.set()  # After Ctrl-C, the thread is to stop.
        return changes

    def _extreme_change(self, commodity: int, sense: int) -> float:
        """The lowest change (sense 1) or the highest (−1) of one price that breaks no condition."""
        self.highs.changeColCost(commodity, sense)
        while True:
            tolerance = self._solve()
            change = np.array(self.highs.getSolution().col_value)
            if not sum(self._add_broken(side, change, tolerance) for side in self.choices):
                self.highs.changeColCost(commodity, 0)
                return float(change[commodity])

    def _solve(self) -> float:
        """Solve with the conditions so far, and return the tolerance within which they hold."""
        for tolerance in (1e-9, 1e-7):  # Far out in the box, rounding can exceed the first.
            self.highs.setOptionValue("primal_feasibility_tolerance", tolerance)
            self.highs.run()
            if self.highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                return tolerance
            self.highs.clearSolver()
        raise OmtError("HiGHS could not find a price range. Rescale the market's figures.")

    def _add_broken(self, choices: Choices, change: Floats, tolerance: float) -> int:
        """Add the conditions that a change breaks most, and return how many were added."""
        m = self.data.m
        side, representatives, chosen, margins = choices
        charges = Charges.of(self.data, side, change[:m], change[m:])
        slack = margins / self.unit + charges.block(representatives)
        rivals = slack.argmin(axis=0)
        broken = charges.pairs(representatives, chosen) - slack[rivals, np.arange(len(rivals))]
        worst = np.argsort(-broken)[: 4 * m]
        worst = worst[broken[worst] > 2 * tolerance + 1e-14 * np.abs(change).max()]
        for g in worst:
            row = self._condition(side, representatives[g], chosen[g], rivals[g])
            columns = np.flatnonzero(row).astype(np.int32)
            margin = margins[rivals[g], g] / self.unit
            self.highs.addRow(-np.inf, margin, len(columns), columns, row[columns])
        return len(worst)

    def _condition(self, side: int, agent: int, chosen: int, rival: int) -> Floats:
        """How much a unit of each price adds to what an agent pays for a choice over its rival."""
        switch = np.zeros(self.data.width)
        switch[[chosen, rival]] = 1, -1
        switch = switch[: self.data.m]
        of_limits = np.zeros(len(self.data.limits))
        for k, limit in enumerate(self.data.limits):
            members = members_of(limit)
            if counted_side(limit) == side and (members is None or members[agent]):
                of_limits[k] = switch @ limit.centers
        return np.append(switch if side == SOURCES else -switch, of_limits)
