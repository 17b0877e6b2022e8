"""The claims of the paper, each as comparisons of two numbers."""

from collections.abc import Callable

import numpy as np

from verification.baselines import Optimum, networkx, pyomo
from verification.certification.case import MOST_ENTRIES, MOST_PAIRS, Case, dense, within
from verification.certification.rows import Comparison, Skip
from verification.checker.costs import GreatCircle
from verification.checker.exact import Floats

Check = tuple[str, str, Callable[[Case], Comparison]]


def proof(case: Case) -> Comparison:
    report = case.report
    note = "" if report.ok else f"{report.condition}: {report.detail}"
    return Comparison(report.lower, "=", report.upper, np.inf if report.ok else np.nan, note)


def _bipartite(case: Case, baseline: Callable[..., Optimum]) -> Comparison:
    _without_limits(case)
    within(case.n1 * case.n2, MOST_PAIRS, "pairs")
    return Comparison(case.xi, "=", baseline(case.through_centers, *case.masses).value, case.scale)


def duality_by_pyomo(case: Case) -> Comparison:
    return _bipartite(case, pyomo.kantorovich)


def duality_by_flow(case: Case) -> Comparison:
    return _bipartite(case, networkx.bipartite_flow)


def _through_centers(
    case: Case, baseline: Callable[..., tuple[float, Floats, Floats]]
) -> Comparison:
    within((case.n1 + case.n2) * case.m, MOST_PAIRS, "arcs")
    first, second = case.tables
    options = {"limits": case.limits, "market": case.kind == "market"}
    value = baseline(first, second.T if case.n2 else None, *case.masses, **options)[0]
    return Comparison(case.xi, "=", value, case.scale)


def duality_through_centers(case: Case) -> Comparison:
    return _through_centers(case, networkx.flow_through_centers)


def duality_by_subpartition(case: Case) -> Comparison:
    return _through_centers(case, pyomo.subpartition)


def _direct_matching(case: Case, baseline: Callable[..., Optimum]) -> Comparison:
    """Each side gains one point that can take all of the other at no cost."""
    _without_limits(case)
    within(case.n1 * case.n2, MOST_PAIRS, "pairs")
    (a, b), cost = case.masses, np.pad(np.minimum(case.through_centers, 0), (0, 1))
    return Comparison(case.xi, "=", baseline(cost, [*a, sum(b)], [*b, sum(a)]).value, case.scale)


def matching_by_pyomo(case: Case) -> Comparison:
    return _direct_matching(case, pyomo.kantorovich)


def matching_by_flow(case: Case) -> Comparison:
    return _direct_matching(case, networkx.bipartite_flow)


def _without_limits(case: Case) -> None:
    if case.claim.limits:
        raise Skip("the claim is for transport without limits")


def duality_by_matching(case: Case) -> Comparison:
    _without_limits(case)
    if not _one_to_one(case):
        raise Skip("the sides do not have equally many points of equal mass")
    within(case.n1 * case.n2, 25 * MOST_PAIRS, "pairs")
    value = networkx.matching(case.through_centers).value * case.arrays["a"][0]
    return Comparison(case.xi, "=", value, case.scale)


def _one_to_one(case: Case) -> bool:
    plain = case.kind == "transport" and not case.claim.limits
    return (
        plain and case.n1 == case.n2 and not (np.ptp(case.arrays["a"]) or np.ptp(case.arrays["b"]))
    )


def bound_for_pairs(case: Case) -> Comparison:
    direct, through = case.direct, case.through_centers
    worst = np.unravel_index((direct - through * (1 + 1e-9)).argmax(), direct.shape)
    note = f"the tightest pair: source {worst[0]} and target {worst[1]}"
    return Comparison(direct[worst], "<=", through[worst], through[worst], note)


def _true_optimum(case: Case) -> Optimum:
    case.distance  # noqa: B018 - for tables, that is the better reason to skip.
    within(case.n1 * case.n2, MOST_PAIRS, "pairs")
    return networkx.bipartite_flow(case.direct, *case.masses)


def bound_for_optima(case: Case) -> Comparison:
    return Comparison(_true_optimum(case).value, "<=", case.value, case.scale)


def equality_at_midpoints(case: Case) -> Comparison:
    _without_limits(case)
    optimum = _true_optimum(case)
    sources, targets = np.nonzero(optimum.plan)
    halfway = (
        _halfway_on_sphere if isinstance(case.distance, GreatCircle) else lambda x, y: (x + y) / 2
    )
    midpoints = halfway(case.arrays["x"][sources], case.arrays["y"][targets])
    value = case.solver(np.concatenate([case.arrays["centers"], midpoints]), 0)[-1]
    return Comparison(value, "=", optimum.value, case.scale)


def _halfway_on_sphere(x: Floats, y: Floats) -> Floats:
    north, east = np.radians([x, y]).transpose(2, 0, 1)
    u, v, w = np.sum([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], 1)
    if (u * u + v * v + w * w).min() < 1e-12:
        raise Skip("two antipodes are matched, and they have no one midpoint")
    return np.column_stack(
        [np.degrees(np.arctan2(w, np.hypot(u, v))), np.degrees(np.arctan2(v, u))]
    )


def cells_balance(case: Case) -> Comparison:
    sent, taken = (
        np.bincount(side.centers, side.flows, case.m)[: case.m] for side in case.claim.sides
    )
    worst = abs(sent - taken).argmax()
    return Comparison(sent[worst], "=", taken[worst], sent.sum() / 100, f"at center {worst}")


def best_centers(case: Case) -> Comparison:
    """What the points pay where they are, against what they would pay at their best centers."""
    paid = least = 0.0
    within((case.n1 + case.n2) * case.m, MOST_ENTRIES, "table entries")
    for s, side in enumerate(case.claim.sides):
        prices = case.claim.prices
        priced = dense(side.costs, len(side.masses), len(prices)) + side.sign * prices
        for limit in case.claim.limits:
            priced[np.ix_(np.flatnonzero(np.asarray(limit.members[s])), limit.centers)] += (
                limit.price
            )
        paid += float(side.flows @ priced[side.points, side.centers])
        least += float(side.flows @ priced.min(axis=1)[side.points])
    return Comparison(float(paid), "=", float(least), case.scale)


def product_plan(case: Case) -> Comparison:
    _without_limits(case)
    cost, legs = case.through_centers, [np.zeros(table.shape) for table in case.tables]
    for leg, side in zip(legs, case.claim.sides, strict=True):
        leg[side.points, side.centers] = side.flows
    through = legs[1].sum(axis=0)
    plan = legs[0] @ (legs[1] / np.where(through > 0, through, 1)).T
    return Comparison(float(plan[plan > 0] @ cost[plan > 0]), "=", case.xi, case.scale)


def few_splits(case: Case) -> Comparison:
    split = sum(np.count_nonzero(np.bincount(side.points) > 1) for side in case.claim.sides)
    rows = case.m - (case.kind != "market") + len(case.claim.limits)
    return Comparison(int(split), "<=", 0 if _one_to_one(case) else rows)


def slack_is_free(case: Case) -> Comparison:
    """The largest price of a limit or a capacity that is not at a bound."""
    prices, room = [], 1e-9 * case.arrays["a"].sum()
    usage = np.append(case.arrays["limit_usage"], case.arrays["center_mass"])
    for limit, used in zip(case.claim.limits + case.claim.sites, usage, strict=False):
        if used < limit.upper - room and (used > limit.lower + room or limit.lower == 0):
            prices.append(abs(limit.price))
    if not prices:
        raise Skip("no limit or capacity is slack")
    return Comparison(max(prices), "=", 0)


def history_falls(case: Case) -> Comparison:
    history = case.arrays["history"]
    if len(history) < 2:
        raise Skip("the centers were not improved")
    worst = int(np.diff(history).argmax())
    return Comparison(history[worst + 1], "<=", history[worst], note=f"round {worst + 1}")


def update_pays(case: Case) -> Comparison:
    _without_limits(case)
    history = case.solver(case.distance.centers, 1)
    return Comparison(history[-1], "<=", case.value, case.scale)


DUALITY = "duality (Theorem 2.1)"
BOUND = "c^Z >= c"
PARTITION = "partition (Theorem 3.1)"
MONOTONE = "improvement (Proposition 5.1)"
MARKET = "market (section 4)"

_THROUGH_CENTERS: list[Check] = [
    ("certificate", "lower = upper, exactly checked", proof),
    (DUALITY, "max Xi = Pyomo's flow via centers", duality_by_subpartition),
    (DUALITY, "max Xi = networkx's flow via centers", duality_through_centers),
    (PARTITION, "split points within their bound", few_splits),
]
_AT_BEST: Check = (PARTITION, "points sit at a best center", best_centers)
_SLACK: Check = ("limits", "a slack limit has price zero", slack_is_free)

BY_KIND: dict[str, list[Check]] = {
    "transport": [
        *_THROUGH_CENTERS,
        (DUALITY, "max Xi = Pyomo's Kantorovich cost", duality_by_pyomo),
        (DUALITY, "max Xi = networkx's bipartite flow", duality_by_flow),
        (DUALITY, "max Xi = networkx's matching", duality_by_matching),
        (BOUND, "for each pair", bound_for_pairs),
        (BOUND, "for the optimal costs", bound_for_optima),
        (BOUND, "equal with the midpoints as centers", equality_at_midpoints),
        (PARTITION, "cells balance", cells_balance),
        _AT_BEST,
        (PARTITION, "the product plan is optimal", product_plan),
        (MONOTONE, "the history never rises", history_falls),
        (MONOTONE, "one more round costs no more", update_pays),
        _SLACK,
    ],
    "market": [
        *_THROUGH_CENTERS,
        (MARKET, "max Xi0 = Pyomo's direct matching", matching_by_pyomo),
        (MARKET, "max Xi0 = networkx's direct matching", matching_by_flow),
        (MARKET, "markets clear", cells_balance),
        (MARKET, "no agent prefers another choice", best_centers),
        _SLACK,
    ],
    "assignment": [*_THROUGH_CENTERS, _AT_BEST, _SLACK],
}
