"""Assignments to thousands of sites, and square tables, against a pass, POT and SciPy.

Give a folder with `2014_us_cities.csv` and `1962_2006_walmart_store_openings.csv` for real data.
"""

import statistics
import sys
from functools import partial
from pathlib import Path

import numpy as np
import ot
import pandas as pd
from common import agree, one_pass, row, timed
from scipy.optimize import linear_sum_assignment
from speed import proved

import omtmodel as omt

SEEDS = range(5)


def clouds(n, m, seed):
    """Points in the uniform square, and sites drawn from the Gaussian."""
    rng = np.random.default_rng(seed)
    return rng.random((n, 2)), rng.normal(0.8, 0.25, (m, 2))


def median_row(case, pairs, unit, **target):
    """Print the median ratio of some pairs of times, with its range."""
    ratios = [first / second for first, second in pairs]
    first, second = map(statistics.median, zip(*pairs, strict=True))
    detail = f"{min(ratios):.2f} to {max(ratios):.2f}; {first:.3f} s and {second:.3f} s"
    row(case, statistics.median(ratios), unit, detail=detail, **target)


def pot_seconds(table, solution):
    """POT's time for the same assignment, whose value must agree."""
    problem, table = solution.problem, np.ascontiguousarray(table, dtype=float)
    a, b = (masses / masses.sum() for masses in (problem.a, problem.masses))
    seconds, value = timed(partial(ot.emd2, a, b, table, numItermax=10**9), 1, warm=False)
    agree(solution.value, value * problem.a.sum(), 1e-7)
    return seconds


def sites():
    for n, m in (20_000, 2000), (100_000, 1000):
        for capacities, most in (None, 25), (1.15 * n / m, 40):
            pairs = []
            for x, z in (clouds(n, m, seed) for seed in SEEDS):
                seconds, _ = proved(partial(omt.assign, x, z, capacities=capacities), repeats=1)
                pairs.append((seconds, one_pass(z, x)))
            capped = ", capacities of 1.15 shares" if capacities else ""
            median_row(f"assign {n:,} × {m:,}{capped}", pairs, "passes", most=most)


def square_tables():
    for name, make in {
        "distances": lambda seed: omt.Power(2).direct(*clouds(2000, 2000, seed)),
        "uniform": lambda seed: np.random.default_rng(seed).random((2000, 2000)),
        "zeros and ones": lambda seed: (
            1.0 * np.random.default_rng(seed).integers(2, size=(2000,) * 2)
        ),
    }.items():
        pairs = []
        for table in map(make, SEEDS):
            ours, solution = proved(partial(omt.assign_costs, table), repeats=1)
            scipy, _ = timed(partial(linear_sum_assignment, table), 1, warm=False)
            pairs.append((min(scipy, pot_seconds(table, solution)), ours))
        median_row(f"2,000², {name}, against SciPy or POT", pairs, "× faster", least=1)


def cities(folder):
    towns = pd.read_csv(folder / "2014_us_cities.csv")
    stores = pd.read_csv(folder / "1962_2006_walmart_store_openings.csv")
    x, z = towns[["lat", "lon"]].to_numpy(), stores[["LAT", "LON"]].to_numpy()
    ours, solution = proved(partial(omt.assign, x, z, towns["pop"], cost="greatcircle"), repeats=3)
    theirs = pot_seconds(solution.problem.c1, solution)
    median_row("3,228 cities to 2,992 stores, against POT", [(theirs, ours)], "× faster", least=15)


if __name__ == "__main__":
    sites()
    square_tables()
    for folder in sys.argv[1:]:
        cities(Path(folder))
