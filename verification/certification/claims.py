"""The claims of the paper, each as comparisons of two numbers."""

from collections.abc import Callable

import numpy as np

from verification.baselines import Optimum, networkx, pyomo
from verification.certification.case import MOST_PAIRS, Case, within
from verification.certification.rows import Comparison, Skip
from verification.checker.costs import GreatCircle
from verification.checker.exact import Floats

Check = tuple[str, str, Callable[[Case], Comparison]]


def proof(case: Case) -> Comparison:
    report = case.report
    note = "" if report.ok else f"{report.condition}: {report.detail}"
    return Comparison(report.lower, "=", report.upper, np.inf if report.ok else np.nan, note)


def _bipartite(case: Case, baseline: Callable[..., Optimum]) -> Comparison:
    within(case.n1 * case.n2, MOST_PAIRS, "pairs")
    return Comparison(case.xi, "=", baseline(case.through_centers, *case.masses).value, case.scale)


def duality_by_pyomo(case: Case) -> Comparison:
    return _bipartite(case, pyomo.kantorovich)


def duality_by_flow(case: Case) -> Comparison:
    return _bipartite(case, networkx.bipartite_flow)


def duality_through_centers(case: Case) -> Comparison:
    within((case.n1 + case.n2) * case.m, 2 * MOST_PAIRS, "arcs")
    first, second = case.tables
    value = networkx.flow_through_centers(first, second.T, *case.masses)[0]
    return Comparison(case.xi, "=", value, case.scale)


def duality_by_matching(case: Case) -> Comparison:
    if not _one_to_one(case):
        raise Skip("the sides do not have equally many points of equal mass")
    within(case.n1 * case.n2, 25 * MOST_PAIRS, "pairs")
    value = networkx.matching(case.through_centers).value * case.arrays["a"][0]
    return Comparison(case.xi, "=", value, case.scale)


def _one_to_one(case: Case) -> bool:
    return case.n1 == case.n2 and not (np.ptp(case.arrays["a"]) or np.ptp(case.arrays["b"]))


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
    sent, taken = (np.bincount(side.centers, side.flows, case.m) for side in case.claim.sides)
    worst = abs(sent - taken).argmax()
    return Comparison(sent[worst], "=", taken[worst], sent.sum() / 100, f"at center {worst}")


def best_centers(case: Case) -> Comparison:
    """What the points pay where they are, against what they would pay at their best centers."""
    paid = least = 0.0
    for side, table in zip(case.claim.sides, case.tables, strict=True):
        priced = table + side.sign * case.prices
        paid += float(side.flows @ priced[side.points, side.centers])
        least += float(side.flows @ priced.min(axis=1)[side.points])
    return Comparison(paid, "=", least, case.scale)


def product_plan(case: Case) -> Comparison:
    cost, legs = case.through_centers, [np.zeros(table.shape) for table in case.tables]
    for leg, side in zip(legs, case.claim.sides, strict=True):
        leg[side.points, side.centers] = side.flows
    through = legs[1].sum(axis=0)
    plan = legs[0] @ (legs[1] / np.where(through > 0, through, 1)).T
    return Comparison(plan[plan > 0] @ cost[plan > 0], "=", case.xi, case.scale)


def few_splits(case: Case) -> Comparison:
    split = sum(np.count_nonzero(np.bincount(side.points) > 1) for side in case.claim.sides)
    return Comparison(int(split), "<=", 0 if _one_to_one(case) else case.m - 1)


def history_falls(case: Case) -> Comparison:
    history = case.arrays["history"]
    if len(history) < 2:
        raise Skip("the centers were not improved")
    worst = int(np.diff(history).argmax())
    return Comparison(history[worst + 1], "<=", history[worst], note=f"round {worst + 1}")


def update_pays(case: Case) -> Comparison:
    history = case.solver(case.distance.centers, 1)
    return Comparison(history[-1], "<=", case.value, case.scale)


DUALITY = "duality (Theorem 2.1)"
BOUND = "c^Z >= c"
PARTITION = "partition (Theorem 3.1)"
MONOTONE = "improvement (Proposition 5.1)"

TRANSPORT: list[Check] = [
    ("certificate", "lower = upper, exactly checked", proof),
    (DUALITY, "max Xi = Pyomo's cost", duality_by_pyomo),
    (DUALITY, "max Xi = networkx's bipartite flow", duality_by_flow),
    (DUALITY, "max Xi = networkx's flow via centers", duality_through_centers),
    (DUALITY, "max Xi = networkx's matching", duality_by_matching),
    (BOUND, "for each pair", bound_for_pairs),
    (BOUND, "for the optimal costs", bound_for_optima),
    (BOUND, "equal with the midpoints as centers", equality_at_midpoints),
    (PARTITION, "cells balance", cells_balance),
    (PARTITION, "points sit at a best center", best_centers),
    (PARTITION, "the product plan is optimal", product_plan),
    (PARTITION, "split points within their bound", few_splits),
    (MONOTONE, "the history never rises", history_falls),
    (MONOTONE, "one more round costs no more", update_pays),
]
