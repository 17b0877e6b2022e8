"""The lowest and highest equilibrium price of each commodity.

Prices are an equilibrium exactly when every choice that is made stays a best one, and only limits
at a bound have a price. Those are linear conditions on a change of the prices. Each extreme is an
LP over them, to which a condition is added once it is found broken.
"""

from typing import NamedTuple

import highspy
import numpy as np

from omtmodel.arrays import Floats, Ints, run_starts
from omtmodel.charges import Charges
from omtmodel.errors import OmtError
from omtmodel.problem import Problem


class Choices(NamedTuple):
    """Agents of one side who chose alike and fall under the same limits, a group to each column.

    `margins[k, g]` is the least by which commodity k is worse for group g than its choice.
    """

    side: int
    leaders: Ints
    chosen: Ints
    margins: Floats


def price_ranges(
    problem: Problem,
    made: list[tuple[Ints, Ints]],
    prices: Floats,
    limit_prices: Floats,
    usage: Floats,
) -> tuple[Floats, Floats]:
    """`made` lists each side's pairs (agent, commodity) in use, with m for nothing."""
    groups = [
        _grouped(problem, side, *pairs, Charges.of(problem, side, prices, limit_prices))
        for side, pairs in enumerate(made)
    ]
    sizes = np.concatenate(
        [group.margins[(group.margins > 0) & (group.margins < np.inf)] for group in groups]
    )
    # A huge cost that stands for "forbidden" bounds nothing.
    sizes = sizes[sizes <= 1e12 * np.abs(prices).max() + 1e9 * sizes.min(initial=np.inf)]
    unit = float(np.median(sizes)) if len(sizes) else 1.0
    far = 1e4 * (problem.m + 1) * float(sizes.max(initial=unit) + np.abs(limit_prices).sum()) / unit

    highs = highspy.Highs()
    highs.silent()
    highs.addVars(problem.m + len(usage), *_room(problem, limit_prices / unit, usage, far))
    ends = np.empty((2, problem.m))
    for end, sense in enumerate((1, -1)):
        for j in range(problem.m):
            highs.changeColCost(j, sense)
            change = _extreme(highs, problem, groups, unit)[j]
            ends[end, j] = prices[j] + change * unit if abs(change) < far / 100 else -sense * np.inf
            highs.changeColCost(j, 0)
    return ends[0], ends[1]


def _grouped(problem: Problem, side: int, agents: Ints, chosen: Ints, charges: Charges) -> Choices:
    leg, keys = problem._legs[side], chosen.astype(np.int64)
    for limit in problem.limits:
        if limit._side == side and limit._members is not None:
            keys = np.unique(2 * keys + limit._members[agents], return_inverse=True)[1]
    _, firsts, groups = np.unique(keys, return_index=True, return_inverse=True)
    margins = np.full((leg.m, len(firsts)), np.inf)
    for start in range(0, len(agents), step := max(2**20 // leg.m, 1)):
        run = start + np.argsort(groups[start : start + step], kind="stable")
        priced = leg.take(agents[run]).block(0, len(run)) + charges.block(agents[run])
        priced -= priced[chosen[run], np.arange(len(run))]
        starts = run_starts(groups[run])[:-1]
        own = groups[run[starts]]
        margins[:, own] = np.minimum(margins[:, own], np.minimum.reduceat(priced, starts, axis=1))
    # What is within rounding of a tie is a tie.
    margins[margins < 1e-13 * np.abs(charges.common).max()] = 0
    return Choices(side, agents[firsts], chosen[firsts], margins)


def _room(
    problem: Problem, limit_prices: Floats, usage: Floats, far: float
) -> tuple[Floats, Floats]:
    """The bounds on the change of each price."""
    low, high, dust = [-far] * problem.m, [far] * problem.m, 1e-13 * problem.a.sum()
    for limit, price, used in zip(problem.limits, limit_prices, usage, strict=True):
        low.append(-far if limit.lower > 0 and used <= limit.lower + dust else -price)
        high.append(far if used >= limit.upper - dust else -price)
    return np.array(low), np.array(high)


def _extreme(highs: highspy.Highs, problem: Problem, groups: list[Choices], unit: float) -> Floats:
    """The optimal change, in `unit`s, once it breaks no condition."""
    while True:
        for tolerance in (1e-9, 1e-7):  # Far out in the box, rounding can exceed the first.
            highs.setOptionValue("primal_feasibility_tolerance", tolerance)
            highs.run()
            if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                break
            highs.clearSolver()
        else:
            raise OmtError("HiGHS could not find a price range. Rescale the market's figures.")
        change = np.array(highs.getSolution().col_value)
        if not sum(_add_broken(highs, problem, group, change, unit, tolerance) for group in groups):
            return change


def _add_broken(
    highs: highspy.Highs,
    problem: Problem,
    group: Choices,
    change: Floats,
    unit: float,
    tolerance: float,
) -> int:
    m, (side, leaders, chosen, margins) = problem.m, group
    charges = Charges.of(problem, side, change[:m], change[m:])
    slack = margins / unit + charges.block(leaders)
    rivals = slack.argmin(axis=0)
    broken = charges.pairs(leaders, chosen) - slack[rivals, np.arange(len(rivals))]
    worst = np.argsort(-broken)[: 4 * m]
    worst = worst[broken[worst] > 2 * tolerance + 1e-14 * np.abs(change).max()]
    for g in worst:
        shift = np.zeros(m + 1)
        shift[[chosen[g], rivals[g]]] = 1, -1
        tolls = [
            shift[:m][limit.centers].sum()
            if limit._side == side and (limit._members is None or limit._members[leaders[g]])
            else 0
            for limit in problem.limits
        ]
        row = np.append(-shift[:m] if side else shift[:m], tolls)
        columns = np.flatnonzero(row).astype(np.int32)
        highs.addRow(-np.inf, margins[rivals[g], g] / unit, len(columns), columns, row[columns])
    return len(worst)
