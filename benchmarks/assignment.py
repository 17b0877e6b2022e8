"""Assignments of every shape, against a pass, POT and SciPy. Name some parts to run only those.

Add FILE.png for a plot of the time against m. For real data, add a folder that holds
`2014_us_cities.csv` and `1962_2006_walmart_store_openings.csv`.
"""

import sys
from functools import partial
from pathlib import Path

import numpy as np
import ot
import pandas as pd
import peers
import scipy.sparse
from common import SEEDS, agree, median_row, one_pass, timed
from matplotlib.figure import Figure
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import min_weight_full_bipartite_matching
from speed import proved

import omtmodel as omt


def clouds(n, m, seed):
    """Points in the uniform square, and sites drawn from the Gaussian."""
    rng = np.random.default_rng(seed)
    return rng.random((n, 2)), rng.normal(0.8, 0.25, (m, 2))


def distances(n, m, seed):
    """The table of squared distances between those clouds."""
    return ot.dist(*clouds(n, m, seed))


def pot_seconds(table, solution, repeats=1):
    """POT's time for the same assignment, whose value must agree."""
    problem, table = solution.problem, np.ascontiguousarray(table, dtype=float)
    a = problem.a / problem.a.sum()
    if problem.capacities is None:
        b = problem.masses / problem.masses.sum()
    else:  # One more point fills the spare room, at no cost.
        b = problem.capacities / problem.a.sum()
        a, table = np.append(a, b.sum() - 1), np.vstack([table, np.zeros(len(b))])
    seconds, value = timed(partial(ot.emd2, a, b, table, numItermax=10**9), repeats, warm=False)
    agree(solution.value, value * problem.a.sum(), 1e-7)
    return seconds


def scipy_seconds(table, total, repeats=1):
    """SciPy's time to match every row of a dense or sparse table. The total cost must agree."""
    is_sparse = scipy.sparse.issparse(table)
    match = min_weight_full_bipartite_matching if is_sparse else linear_sum_assignment
    seconds, pairs = timed(partial(match, table), repeats, warm=False)
    agree(total, table[pairs].sum())
    return seconds


def sites():
    for n, m in (20_000, 2000), (100_000, 1000):
        for capacities, most in (None, 25), (1.15 * n / m, 40):
            pairs = []
            for x, z in (clouds(n, m, seed) for seed in SEEDS):
                seconds, _ = proved(partial(omt.assign, x, z, capacities=capacities), repeats=3)
                pairs.append((seconds, one_pass(z, x)))
            capped = ", capacities of 1.15 shares" if capacities else ""
            median_row(f"assign {n:,} × {m:,}{capped}", pairs, "passes", most=most)


def slack_limit():
    for n, m in (2000, 2000), (20_000, 500):
        pairs, limit = [], omt.Limit([0, 1], upper=3 * n / m)
        for x, z in (clouds(n, m, seed) for seed in SEEDS):
            solves = (partial(omt.assign, x, z, limits=limits) for limits in ([limit], []))
            pairs.append([proved(solve, repeats=3)[0] for solve in solves])
        median_row(f"{n:,} × {m:,} with a slack limit, against none", pairs, "× as long", most=1.3)


def tall():
    pairs = []
    for table in (distances(20_000, 1000, seed) for seed in SEEDS):
        ours, solution = proved(partial(omt.assign_costs, table), repeats=3)
        pairs.append((pot_seconds(table, solution), ours))
    median_row("a 20,000 × 1,000 table, against POT", pairs, "× faster", least=8)


def square():
    shape = 2000, 2000
    for name, make in {
        "distances": partial(distances, *shape),
        "uniform": lambda seed: np.random.default_rng(seed).random(shape),
        "zeros and ones": lambda seed: 1.0 * np.random.default_rng(seed).integers(2, size=shape),
    }.items():
        pairs = []
        for table in map(make, SEEDS):
            ours, solution = proved(partial(omt.assign_costs, table), repeats=3)
            theirs = scipy_seconds(table, solution.value), pot_seconds(table, solution)
            pairs.append((min(theirs), ours))
        median_row(f"2,000², {name}, against SciPy or POT", pairs, "× faster", least=1)


def wide():
    pairs = []
    for table in (np.random.default_rng(seed).random((50, 50_000)) for seed in SEEDS):
        ours, solution = proved(partial(omt.assign_costs, table, capacities=1))
        pairs.append((ours, scipy_seconds(table, solution.value, repeats=7)))
    median_row("50 × 50,000, one to one, against SciPy", pairs, "×", most=5)


def sparse(n=100_000, entries=10):
    pairs = []
    omt.assign_costs(scipy.sparse.eye_array(5000, format="csr"))  # To compile.
    for rng in map(np.random.default_rng, SEEDS[:3]):
        columns = rng.integers(n, size=(n, entries))
        columns[:, 0] = rng.permutation(n)  # So that a plan exists.
        places = np.arange(n).repeat(entries), columns.ravel()
        table = scipy.sparse.csr_array((1 - rng.random(n * entries), places), (n, n))
        ours, solution = proved(partial(omt.assign_costs, table), repeats=1, warm=False)
        pairs.append((ours, scipy_seconds(table, solution.value)))
    median_row(f"sparse {n:,}², {entries} entries a row, against SciPy", pairs, "×", most=5)


def tiny():
    pairs = []
    for table in (distances(100, 5, seed) for seed in SEEDS):
        ours, solution = proved(partial(omt.assign_costs, table), repeats=500)
        pairs.append((ours, pot_seconds(table, solution, repeats=500)))
    median_row("a 100 × 5 table, against POT", pairs, "×", most=3)


def cities(folder):
    towns = pd.read_csv(folder / "2014_us_cities.csv")
    stores = pd.read_csv(folder / "1962_2006_walmart_store_openings.csv")
    x, z, people = towns[["lat", "lon"]].values, stores[["LAT", "LON"]].values, towns["pop"]
    for name, capacities in ("equal shares", None), ("1.3 shares", 1.3 * people.sum() / len(z)):
        solve = partial(omt.assign, x, z, people, capacities=capacities, cost="greatcircle")
        pairs = []
        for _ in SEEDS:
            ours, solution = proved(solve, repeats=3)
            pairs.append((pot_seconds(solution.problem.c1, solution), ours))
        median_row(f"cities to stores, {name}, against POT", pairs, "× faster", least=15)


def plot(path, n=10_000):
    """Draw the time to share n points equally among m sites. The peers get a finished table."""
    counts, times = [2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000], []
    for m in counts:
        x, z = clouds(n, m, 0)
        ours, solution = proved(partial(omt.assign, x, z), repeats=3)
        table = ot.dist(x, z)
        ortools, value = peers.ortools_assignment(table)
        agree(solution.value, value, 1e-6)
        times.append((ortools, pot_seconds(table, solution), ours, one_pass(z, x)))
        print(f"m = {m:5,}: OR-Tools, POT, omtmodel, a pass:", *np.round(times[-1], 4), flush=True)
    figure = Figure((7, 4), layout="constrained")
    ax, (ortools, pot, ours, passes) = figure.subplots(), zip(*times, strict=True)
    ax.loglog(counts, ortools, "s-", color="#D55E00", label="OR-Tools min-cost flow")
    ax.loglog(counts, pot, "^-", color="#009E73", label="POT's emd2")
    ax.loglog(counts, ours, "o-", color="#0072B2", label="omtmodel")
    ax.loglog(counts, passes, "k--", label="one pass: KMeans.predict")
    ax.set(xlabel=f"sites, for {n:,} points", ylabel="seconds")
    ax.legend(frameon=False)
    figure.savefig(path, dpi=100)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (sites, slack_limit, tall, square, wide, sparse, tiny)}
    paths = [Path(word) for word in sys.argv[1:] if word not in parts]
    for name in [word for word in sys.argv[1:] if word in parts] or parts:
        parts[name]()
    for path in paths:
        (plot if path.suffix == ".png" else cities)(path)
