"""The checks of the paper's claims. Each is a function from a case to a comparison of two numbers.

Ξ is the solver's dual objective, c is the direct cost, and c^Z the cost through the centers.
`CHECKS_BY_KIND`, at the end, says which checks apply to which kind of problem.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..baselines import Optimum, networkx, pyomo
from ..checker.distances import GreatCircleCosts
from ..checker.exact import Floats
from ..checker.pricing import BlockPrices
from ..checker.proof import check
from .case import MAX_ENTRIES, MAX_PAIRS, Case, Skip, skip_if_larger
from .outcome import Relation

TOLERANCE = 1e-9


class Comparison(NamedTuple):
    """The statement that `left` equals, or is at most, `right`, within TOLERANCE times `scale`."""

    left: float
    relation: Relation
    right: float
    scale: float = 0.0
    note: str = ""

    @property
    def holds(self) -> bool:
        """Whether the statement is true. It is false if any of its numbers is NaN."""
        excess = self.left - self.right
        return bool((abs(excess) if self.relation == "=" else excess) <= TOLERANCE * self.scale)


class Check(NamedTuple):
    """A check: the name of the claim that it tests, its name, and the function that makes it."""

    claim: str
    name: str
    compare: Callable[[Case], Comparison]


def certificate_is_proved(case: Case) -> Comparison:
    """The checker's two bounds, in a comparison that holds exactly if its report is `ok`."""
    report = check(case.arrays)
    if report.ok:
        return Comparison(report.lower, "=", report.upper, scale=np.inf)
    note = f"{report.condition}: {report.detail}"
    return Comparison(report.lower, "=", report.upper, scale=np.nan, note=note)


def against_bipartite(baseline: Callable[..., Optimum], case: Case) -> Comparison:
    """Ξ against a baseline's optimum for the matrix c^Z."""
    _skip_if_limited(case)
    skip_if_larger(case.n1 * case.n2, MAX_PAIRS, "pairs")
    optimum = baseline(case.through_centers, *case.masses)
    return Comparison(case.dual_value, "=", optimum.value, case.scale)


def against_flow(baseline: Callable[..., tuple[float, Floats, Floats]], case: Case) -> Comparison:
    """Ξ against a baseline's cheapest flow through the centers, under the limits."""
    skip_if_larger((case.n1 + case.n2) * case.m, MAX_PAIRS, "arcs")
    c1, c2 = case.tables[0], case.tables[1].T if case.n2 else None
    value, _, _ = baseline(c1, c2, *case.masses, limits=case.limits, market=case.kind == "market")
    return Comparison(case.dual_value, "=", value, case.scale)


def against_matching(case: Case) -> Comparison:
    """Ξ against the cheapest one-to-one matching for the matrix c^Z."""
    _skip_if_limited(case)
    if not _is_one_to_one(case):
        raise Skip("the sides do not have equally many points of equal mass")
    skip_if_larger(case.n1 * case.n2, 25 * MAX_PAIRS, "pairs")
    value = networkx.matching(case.through_centers).value * case.arrays["a"][0]
    return Comparison(case.dual_value, "=", value, case.scale)


def against_market(baseline: Callable[..., Optimum], case: Case) -> Comparison:
    """A market's Ξ against a baseline's optimum for the matrix min(c^Z, 0).

    So that any mass can stay out, each side gains a point that can take all of the other for free.
    """
    _skip_if_limited(case)
    skip_if_larger(case.n1 * case.n2, MAX_PAIRS, "pairs")
    a, b = case.masses
    cost = np.pad(np.minimum(case.through_centers, 0), (0, 1))
    optimum = baseline(cost, [*a, sum(b)], [*b, sum(a)])
    return Comparison(case.dual_value, "=", optimum.value, case.scale)


def bound_for_pairs(case: Case) -> Comparison:
    """c ≤ c^Z, at the pair where that is closest to failing."""
    direct = case.direct
    through = case.through_centers
    i, k = np.unravel_index((direct - through * (1 + 1e-9)).argmax(), direct.shape)
    note = f"the tightest pair: source {i} and target {k}"
    return Comparison(direct[i, k], "<=", through[i, k], through[i, k], note)


def bound_for_optima(case: Case) -> Comparison:
    """The least direct cost against the solution's cost, which is no lower."""
    return Comparison(_direct_optimum(case).value, "<=", case.value, case.scale)


def equality_at_midpoints(case: Case) -> Comparison:
    """The solver's cost, with a center midway along each optimal route, against the direct cost."""
    _skip_if_limited(case)
    optimum = _direct_optimum(case)
    sources, targets = np.nonzero(optimum.plan)
    if isinstance(costs := case.direct_costs(), GreatCircleCosts):
        x, y = costs.vectors
        midpoints = _places_on_sphere(x[sources] + y[targets])
    else:
        midpoints = (costs.cloud[sources] + costs.centers[targets]) / 2
    history = case.solve_again(np.concatenate([case.arrays["centers"], midpoints]), 0)
    return Comparison(history[-1], "=", optimum.value, case.scale)


def _direct_optimum(case: Case) -> Optimum:
    """The exact optimum of transport at the direct cost c."""
    case.direct_costs()  # For tables, this raises a better reason to skip than their size.
    skip_if_larger(case.n1 * case.n2, MAX_PAIRS, "pairs")
    return networkx.bipartite_flow(case.direct, *case.masses)


def _places_on_sphere(vectors: Floats) -> Floats:
    """The (latitude, longitude) at which each sum of two unit vectors points: halfway between."""
    u, v, w = vectors.T
    if (u * u + v * v + w * w).min() < 1e-12:
        raise Skip("two antipodes are matched, and they have no one midpoint")
    return np.degrees(np.column_stack([np.arctan2(w, np.hypot(u, v)), np.arctan2(v, u)]))


def cells_balance(case: Case) -> Comparison:
    """The mass that arrives against the mass that leaves, at the center where they differ most."""
    arriving, leaving = (
        np.bincount(side.options, side.flows, case.m)[: case.m] for side in case.model.blocks
    )
    j = abs(arriving - leaving).argmax()
    return Comparison(arriving[j], "=", leaving[j], arriving.sum() / 100, f"at center {j}")


def points_at_best_centers(case: Case) -> Comparison:
    """What the points pay where they are, against what they would pay at their best centers."""
    skip_if_larger((case.n1 + case.n2) * case.m, MAX_ENTRIES, "table entries")
    paid = least = 0.0
    for block in case.model.blocks:
        pairs = np.arange(len(block.masses)), np.arange(block.option_count)[:, None]
        prices = BlockPrices(block, case.model.prices)
        priced = block.costs.approximate(*pairs) + prices.approximate(*pairs)
        paid += float(block.flows @ priced[block.options, block.points])
        least += float(block.flows @ priced.min(axis=0)[block.points])
    return Comparison(paid, "=", least, case.scale)


def product_plan_is_optimal(case: Case) -> Comparison:
    """The cost under c^Z of the product plan, against Ξ.

    That plan shares what each source sends to a center among its targets, in proportion.
    """
    _skip_if_limited(case)
    cost = case.through_centers
    flows = [np.zeros(table.shape) for table in case.tables]
    for side_flows, block in zip(flows, case.model.blocks, strict=True):
        side_flows[block.points, block.options] = block.flows
    source_flows, target_flows = flows
    center_mass = target_flows.sum(axis=0)
    plan = source_flows @ (target_flows / np.where(center_mass > 0, center_mass, 1)).T
    return Comparison(float(plan[plan > 0] @ cost[plan > 0]), "=", case.dual_value, case.scale)


def few_points_are_split(case: Case) -> Comparison:
    """The number of split points, against the most that a vertex of the LP can have.

    That is the number of independent rows for centers and limits; or none, for a matching.
    """
    blocks, limit_count = case.model.blocks, len(case.model.rows) - case.m
    split = sum(np.count_nonzero(np.bincount(block.points) > 1) for block in blocks)
    rows = blocks[0].option_count - 1 + limit_count
    return Comparison(int(split), "<=", 0 if _is_one_to_one(case) else rows)


def slack_limits_are_free(case: Case) -> Comparison:
    """The largest price of a limit or a capacity that is not at a bound, against zero."""
    tolerance = 1e-9 * case.arrays["a"].sum()
    usages = np.append(case.arrays["center_mass"], case.arrays["limit_usage"])
    prices = []
    for row, usage in zip(case.model.rows, usages, strict=False):
        above_lower = usage > row.lower + tolerance or row.lower == 0
        if above_lower and usage < row.upper - tolerance:
            prices.append(abs(row.price))
    if not prices:
        raise Skip("no limit or capacity is slack")
    return Comparison(max(prices), "=", 0)


def history_never_rises(case: Case) -> Comparison:
    """The cost after a round of improvement against that before, in the round that gains least."""
    history = case.arrays["history"]
    if len(history) < 2:
        raise Skip("the centers were not improved")
    worst = int(np.diff(history).argmax())
    return Comparison(history[worst + 1], "<=", history[worst], note=f"round {worst + 1}")


def another_round_costs_no_more(case: Case) -> Comparison:
    """The cost after one more round of improving the centers, against the solution's."""
    _skip_if_limited(case)
    case.direct_costs()  # For tables, this raises the reason to skip.
    history = case.solve_again(case.arrays["centers"], 1)
    return Comparison(history[-1], "<=", case.value, case.scale)


def _skip_if_limited(case: Case) -> None:
    """Raise Skip if the problem has limits."""
    if len(case.model.rows) > case.m:
        raise Skip("the claim is for transport without limits")


def _is_one_to_one(case: Case) -> bool:
    """Whether it is transport, without limits, between equally many points of equal mass."""
    if case.kind != "transport" or len(case.model.rows) > case.m or case.n1 != case.n2:
        return False
    return not (np.ptp(case.arrays["a"]) or np.ptp(case.arrays["b"]))


DUALITY = "duality (Theorem 2.1)"
BOUND = "c^Z >= c"
PARTITION = "partition (Theorem 3.1)"
IMPROVEMENT = "improvement (Proposition 5.1)"
MARKET = "market (section 4)"

_FOR_EVERY_KIND = [
    Check("certificate", "lower = upper, exactly checked", certificate_is_proved),
    Check(DUALITY, "max Xi = Pyomo's flow via centers", partial(against_flow, pyomo.subpartition)),
    Check(
        DUALITY,
        "max Xi = networkx's flow via centers",
        partial(against_flow, networkx.flow_through_centers),
    ),
    Check(PARTITION, "split points within their bound", few_points_are_split),
]
_BEST_CENTERS = Check(PARTITION, "points sit at a best center", points_at_best_centers)
_SLACK_LIMITS = Check("limits", "a slack limit has price zero", slack_limits_are_free)

CHECKS_BY_KIND = {
    "transport": [
        *_FOR_EVERY_KIND,
        Check(
            DUALITY,
            "max Xi = Pyomo's Kantorovich cost",
            partial(against_bipartite, pyomo.kantorovich),
        ),
        Check(
            DUALITY,
            "max Xi = networkx's bipartite flow",
            partial(against_bipartite, networkx.bipartite_flow),
        ),
        Check(DUALITY, "max Xi = networkx's matching", against_matching),
        Check(BOUND, "for each pair", bound_for_pairs),
        Check(BOUND, "for the optimal costs", bound_for_optima),
        Check(BOUND, "equal with the midpoints as centers", equality_at_midpoints),
        Check(PARTITION, "cells balance", cells_balance),
        _BEST_CENTERS,
        Check(PARTITION, "the product plan is optimal", product_plan_is_optimal),
        Check(IMPROVEMENT, "the history never rises", history_never_rises),
        Check(IMPROVEMENT, "one more round costs no more", another_round_costs_no_more),
        _SLACK_LIMITS,
    ],
    "market": [
        *_FOR_EVERY_KIND,
        Check(
            MARKET, "max Xi0 = Pyomo's direct matching", partial(against_market, pyomo.kantorovich)
        ),
        Check(
            MARKET,
            "max Xi0 = networkx's direct matching",
            partial(against_market, networkx.bipartite_flow),
        ),
        Check(MARKET, "markets clear", cells_balance),
        Check(MARKET, "no agent prefers another choice", points_at_best_centers),
        _SLACK_LIMITS,
    ],
    "assignment": [*_FOR_EVERY_KIND, _BEST_CENTERS, _SLACK_LIMITS],
}
