"""Markets, limits and capacities against the plain problem of the same size."""

import numpy as np
from common import instance, one_pass, row, timed

import omtmodel as omt


def market(n1=500_000, n2=100_000, m=50):
    """Agents and commodities are points in a plane of qualities; about half the producers sell."""
    rng = np.random.default_rng(0)
    x, y, z = rng.random((n1, 2)), rng.normal(0.8, 0.25, (n2, 2)), rng.random((m, 2))
    cost = omt.Power(2)
    utility = rng.normal(0, 0.2, (n1, 1)) - cost.c1(x, z)
    return utility, rng.normal(0.1, 0.2, n2) + cost.c2(z, y)


def overlapping_limits(free, count=20):
    """Caps and floors on random families: for everyone, or for a random third of one side."""
    rng, problem, limits = np.random.default_rng(1), free.problem, []
    for k in range(count):
        centers = rng.choice(problem.m, 10, replace=False)
        flow = free.target_flow.T if k % 3 == 2 else free.source_flow
        members = rng.random(flow.shape[0]) < (1 / 3 if k % 3 else 1)
        usage = (members @ flow)[centers].sum()
        bound = {"lower": 1.15 * usage} if k % 4 == 3 else {"upper": 0.8 * usage}
        subset = [{}, {"sources": members}, {"targets": members}][k % 3]
        limits.append(omt.Limit(centers, **bound, **subset))
    return limits


def proved(function):
    seconds, solution = timed(function)
    assert omt.certify(solution).ok
    return seconds, solution


def main():
    utility, production = market()
    c1 = -utility
    plain, _ = proved(lambda: omt.solve_costs(c1, production))
    seconds, free = proved(lambda: omt.solve_market(utility, production))
    detail = f"{seconds:.3f} s against {plain:.3f} s"
    row(
        "market, 500,000 × 50 × 100,000: against solve_costs",
        seconds / plain,
        "×",
        most=3,
        detail=detail,
    )

    limits = overlapping_limits(free)
    seconds, limited = proved(lambda: omt.solve_market(utility, production, limits=limits))
    detail = f"{seconds:.3f} s, {np.count_nonzero(limited.limit_prices)} of 20 binding"
    row("the same with 20 overlapping limits", seconds / plain, "×", most=6, detail=detail)

    x, _, sites = instance(1_000_000)
    seconds, solution = proved(lambda: omt.assign(x, sites, capacities=1.1 * len(x) / 64))
    yardstick = one_pass(sites, x)
    detail = f"{seconds:.3f} s against {yardstick:.3f} s, {np.count_nonzero(solution.prices)} full"
    row(
        "1,000,000 points to 64 capped sites", seconds / yardstick, "passes", most=15, detail=detail
    )


if __name__ == "__main__":
    main()
