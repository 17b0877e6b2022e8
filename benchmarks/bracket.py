"""Bounds on the true cost, against POT. Give a folder of the two cytometry files to add those."""

import multiprocessing
import sys
from pathlib import Path

import numpy as np
import ot
import pandas as pd
import scipy.sparse
from common import agree, instance, one_pass, peak_gigabytes, row, timed

import omtmodel as omt
from omtmodel.solvers.bracketing import arc_generation as rounds


def known_map(n):
    """x ↦ ∇Φ(x) with λ = 0.1, the targets shuffled, and its cost, which is optimal."""
    rng = np.random.default_rng(0)
    x = rng.random((n, 2))
    wave, ripple = np.sin(x @ [1, 2]), np.cos(x @ [1, -1])
    y = x - 0.1 * (np.outer(wave, [1, 2]) + np.outer(ripple, [1, -1]))
    return x, rng.permutation(y), ((x - y) ** 2).sum(axis=1).mean()


def once(function):
    return timed(function, repeats=1, warm=False)


def against_a_known_map():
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


def against_a_library_simplex():
    """The reason for a simplex method of our own: POT's, on the lists of arcs that ours gets."""
    x, y, _ = instance(10_000)
    improve, ours, theirs = rounds.Basis.improve, [], []

    def both(basis, sources, targets, costs, clock):
        (plan, own), shape = basis.plan(), tuple(map(len, basis.potentials))
        rows, columns = np.append(sources, plan.sources), np.append(targets, plan.targets)
        first = np.unique(rows * shape[1] + columns, return_index=True)[1]
        table = scipy.sparse.coo_array(
            (np.append(costs, own)[first], (rows[first], columns[first])), shape
        )
        a, b = (np.bincount(ends, plan.flows) / plan.flows.sum() for ends in plan[:2])
        theirs.append(once(lambda: ot.emd2(a, b, table, numItermax=10**9))[0])
        seconds, pivots = once(lambda: improve(basis, sources, targets, costs, clock))
        ours.append(seconds)
        return pivots

    rounds.Basis.improve = both
    omt.bracket(x, y, gap=0)
    rounds.Basis.improve = improve
    detail = f"{sum(ours):.2f} s against {sum(theirs):.1f} s"
    row(
        "n = 10,000: our simplex against POT's sparse one",
        sum(theirs) / sum(ours),
        "× faster",
        least=1,
        detail=detail,
    )


def where_it_stops_paying():
    print("n = 20,000 at gap = 0.01:")
    for d in (2, 3, 5, 10, 50):
        x, y, _ = instance(20_000, d=d)
        others = {"to a Gaussian": y, "to another sample": np.random.default_rng(1).random(x.shape)}
        for name, other in others.items():
            seconds, found = once(lambda x=x, other=other: omt.bracket(x, other))
            print(f"  d = {d:2}, {name:18} {seconds:5.1f} s, gap {found.gap:.1e}", flush=True)


def lazy(x, y):
    return timed(lambda: ot.lp.emd2_lazy(x, y, numItermax=10**10, return_matrix=False), 1, False)


def cytometry(folder):
    x, y = (
        pd.read_csv(folder / f"{lab}_1_values.csv", index_col=0).values for lab in ("W2", "FTV")
    )
    ours, found = once(lambda: omt.bracket(x, y, gap=0.05))
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            seconds, exact = pool.apply_async(lazy, (x, y)).get(timeout=600)
            assert found.lower <= exact <= found.upper
            theirs = f"{seconds:.0f} s"
        except multiprocessing.TimeoutError:
            theirs = "over 600 s"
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
    against_a_library_simplex()
    where_it_stops_paying()
    if sys.argv[1:]:
        cytometry(Path(sys.argv[1]))
