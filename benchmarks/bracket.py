"""Bounds on the true cost, against POT. Give a folder of the two cytometry files to add those."""

import multiprocessing
import sys
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
import ot
import pandas as pd
import scipy.sparse
from common import SEEDS, agree, instance, median_row, once, one_pass, peak_gigabytes, row, timed
from scipy.stats import wasserstein_distance

import omtmodel as omt
from omtmodel.solvers.network_simplex import NetworkSimplex


def known_map(n):
    """Sources, their shuffled images under the gradient of a convex Φ, and that map's cost.

    Such a map is optimal, so its cost is the exact answer.
    """
    rng = np.random.default_rng(0)
    x = rng.random((n, 2))
    wave, ripple = np.sin(x @ [1, 2]), np.cos(x @ [1, -1])
    y = x - 0.1 * (np.outer(wave, [1, 2]) + np.outer(ripple, [1, -1]))
    return x, rng.permutation(y), ((x - y) ** 2).sum(axis=1).mean()


def against_a_known_map():
    """Measure the gap, time and memory on large clouds whose exact cost is known."""
    for n, gap in ((100_000, 1e-3), (1_000_000, 1e-2)):
        x, y, exact = known_map(n)
        seconds, found = timed(lambda x=x, y=y, gap=gap: omt.bracket(x, y, gap=gap), repeats=3)
        assert found.lower <= exact <= found.upper
        row(
            f"∇Φ, n = {n:,}: the gap",
            100 * found.gap,
            "%",
            most=100 * gap,
            detail=f"{seconds:.1f} s",
        )
    unit = one_pass(x[:64], x, y)
    row("  its time", seconds / unit, "passes", most=300, detail=f"a pass is {unit:.3f} s")
    code = "from bracket import known_map; omt.bracket(*known_map(1_000_000)[:2])"
    row("  its peak memory", peak_gigabytes(code), "GB", most=2)


def against_dense():
    """Time the bracket against POT's exact solver on the dense table of costs."""
    x, y, _ = instance(10_000)
    table = ot.dist(x, y)
    theirs, exact = once(lambda: ot.emd2([], [], table, numItermax=10**9))
    for gap, least in ((1e-2, 20), (0, 1)):
        ours, found = timed(lambda gap=gap: omt.bracket(x, y, gap=gap))
        agree(exact, found.upper, gap or 1e-9)
        detail = f"{ours:.2f} s against {theirs:.1f} s"
        row(
            f"n = 10,000, gap = {gap}, against emd2",
            theirs / ours,
            "× faster",
            least=least,
            detail=detail,
        )


def against_bsp():
    """Compare the plan's excess cost with that of POT's BSP heuristic."""
    x, y, _ = instance(100_000)
    ours, found = timed(lambda: omt.bracket(x, y), repeats=3)
    theirs, (_, order, _) = once(lambda: ot.bsp.compute_bspot_bijection(x, y))
    exact = omt.bracket(x, y, gap=0).upper
    excess = 100 * (((x - y[order]) ** 2).sum(axis=1).mean() / exact - 1)
    detail = f"{ours:.1f} s; BSP takes {theirs:.1f} s"
    row(
        "n = 100,000: our plan's excess, against BSP's",
        100 * (found.upper / exact - 1),
        "%",
        most=round(excess, 2),
        detail=detail,
    )


def special_shapes():
    """Time the exact cost to a small cloud against an assignment, and on a line against SciPy."""
    small, line = [], []
    for seed in SEEDS:
        x, y, _ = instance(100_000, d=10, seed=seed)
        ours, found = timed(partial(omt.bracket, x, y[:10], gap=0))
        theirs, assigned = timed(partial(omt.assign, x, y[:10]))
        agree(found.upper, assigned.value / assigned.problem.a.sum())
        small.append((ours, theirs))
        assert omt.certify(found).ok

        x, y, _ = instance(1_000_000, d=1, seed=seed)
        ours, found = timed(partial(omt.bracket, x, y, gap=0, cost="euclidean"), repeats=3)
        theirs, value = timed(partial(wasserstein_distance, x[:, 0], y[:, 0]), repeats=3)
        agree(found.upper, value)
        agree(found.lower, value)
        line.append((ours, theirs))
    median_row("100,000 against 10 points, d = 10, against assign", small, "×", most=2)
    median_row("a million a side on a line, against SciPy", line, "×", most=3)


def pot_seconds(simplex, arcs):
    """The seconds that POT takes to solve from scratch on these arcs and those of the plan."""
    plan = simplex.plan()
    shape = len(simplex.potentials()), len(simplex.prices())
    rows, columns, costs = map(np.append, arcs, plan.arcs, strict=True)
    rows = rows.astype(np.int64)
    distinct = np.unique(rows * shape[1] + columns, return_index=True)[1]
    table = scipy.sparse.coo_array((costs[distinct], (rows[distinct], columns[distinct])), shape)
    a = np.bincount(plan.arcs.points, plan.flows) / plan.flows.sum()
    b = np.bincount(plan.arcs.hubs, plan.flows) / plan.flows.sum()
    seconds, _ = once(lambda: ot.emd2(a, b, table, numItermax=10**9))
    return seconds


def against_a_library_simplex():
    """Time our simplex method against POT's on the same lists of arcs, which is why we have one."""
    x, y, _ = instance(10_000)
    solve = NetworkSimplex.solve
    ours = []
    theirs = []

    def solve_with_both(simplex, arcs, clock):
        theirs.append(pot_seconds(simplex, arcs))
        seconds, pivots = once(lambda: solve(simplex, arcs, clock))
        ours.append(seconds)
        return pivots

    with mock.patch.object(NetworkSimplex, "solve", solve_with_both):
        omt.bracket(x, y, gap=0)
    detail = f"{sum(ours):.2f} s against {sum(theirs):.1f} s"
    row(
        "n = 10,000: our simplex against POT's sparse one",
        sum(theirs) / sum(ours),
        "× faster",
        least=1,
        detail=detail,
    )


def where_it_stops_paying():
    """Print the times as the dimension grows, for distant clouds and for similar ones."""
    print("n = 20,000 at gap = 0.01:")
    for d in (2, 3, 5, 10, 50):
        x, y, _ = instance(20_000, d=d)
        others = {"to a Gaussian": y, "to another sample": np.random.default_rng(1).random(x.shape)}
        for name, other in others.items():
            seconds, found = once(lambda x=x, other=other: omt.bracket(x, other))
            print(f"  d = {d:2}, {name:18} {seconds:5.1f} s, gap {found.gap:.1e}", flush=True)


def pot_lazy(x, y):
    """The seconds and the result of POT's exact solver that stores no table of costs."""
    return once(lambda: ot.lp.emd2_lazy(x, y, numItermax=10**10, return_matrix=False))


def cytometry(folder):
    """Measure the gap and the time on two laboratories' cytometry samples.

    POT is stopped at ten times our time.
    """
    x, y = (
        pd.read_csv(folder / f"{lab}_1_values.csv", index_col=0).values for lab in ("W2", "FTV")
    )
    ours, found = once(lambda: omt.bracket(x, y, gap=0.05))
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            seconds, exact = pool.apply_async(pot_lazy, (x, y)).get(timeout=10 * ours)
            assert found.lower <= exact <= found.upper
            theirs = f"{seconds:.0f} s"
        except multiprocessing.TimeoutError:
            theirs = f"was stopped at {10 * ours:.0f} s"
    row(
        "cytometry: the gap",
        100 * found.gap,
        "%",
        most=5,
        detail=f"{ours:.1f} s; POT's lazy solver {theirs}",
    )


if __name__ == "__main__":
    omt.bracket(*instance(1000, d=5)[:2], gap=0)
    against_a_known_map()
    against_dense()
    against_bsp()
    special_shapes()
    against_a_library_simplex()
    where_it_stops_paying()
    if sys.argv[1:]:
        cytometry(Path(sys.argv[1]))
