"""Whole points and placed sites. Name parts to run only those.

For the cities, add a folder that holds Plotly's `us-cities-top-1k.csv` and
`2011_february_us_airport_traffic.csv`.
"""

import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from common import SEEDS, instance, median_row, once, one_pass, row, timed

import omtmodel as omt


def certified(solution):
    """The solution, if the checker accepts it."""
    if not omt.certify(solution).ok:
        sys.exit(solution.summary())
    return solution


def weighted(n, m, spread, seed):
    """`assign` for log-normal masses and sites in the unit square, with 5% of room to spare."""
    rng = np.random.default_rng(seed)
    x, sites, a = rng.random((n, 2)), rng.random((m, 2)), rng.lognormal(0, spread, n)
    return partial(omt.assign, x, sites, a, capacities=1.05 * a.sum() / m)


def whole():
    weighted(20_000, 50, 1, 0)(split=False)
    # The target is for the first shape. The others are its neighbours.
    for n, m, spread in (
        (100_000, 50, 1),
        (10**6, 50, 1),
        (10_000, 50, 1),
        (100_000, 200, 1),
        (100_000, 50, 2),
    ):
        pairs, gaps = [], []
        for seed in SEEDS:
            assign = weighted(n, m, spread, seed)
            split_seconds, split = timed(assign, repeats=3)
            seconds, found = once(partial(assign, split=False))
            pairs.append((seconds, split_seconds))
            gaps.append(100 * (certified(found).value / split.value - 1))
        case = f"whole, {n:,} × {m}, σ = {spread}"
        median_row(case, pairs, "splits", most=10)
        row(f"{case}: worst excess", 100 * max(gaps), "0.01%", most=1)


def placed():
    omt.place(instance(50_000)[0], 64, capacities=900, minimums=700)
    for n, m, side in (
        (10**6, 64, 0),
        (10**6, 64, 1),
        (10**5, 64, 0),
        (10**6, 16, 0),
        (10**6, 256, 0),
    ):
        pairs = []
        for seed in SEEDS:
            x, bounds = (
                instance(n, seed=seed)[side],
                {"capacities": 1.1 * n / m, "minimums": 0.9 * n / m},
            )
            seconds, found = once(partial(omt.place, x, m, seed=seed, **bounds))
            if not certified(found).saturated:
                sys.exit(found.summary())
            pairs.append((seconds, one_pass(found.centers, x)))
        median_row(
            f"place, {n:,} × {m}, {('uniform', 'Gaussian')[side]}", pairs, "passes", most=150
        )


def cities(folder):
    towns = pd.read_csv(folder / "us-cities-top-1k.csv")
    airports = pd.read_csv(folder / "2011_february_us_airport_traffic.csv")
    places, people = (towns[["lat", "lon"]], airports[["lat", "long"]]), towns["Population"]
    assign = partial(omt.assign, *places, people, capacities=people.max(), cost="greatcircle")
    split_seconds, split = timed(assign)
    seconds, found = timed(partial(assign, split=False))
    excess = certified(found).value / split.value - 1
    times = f"{seconds:.3g} s and {split_seconds:.3g} s"
    print(f"cities, whole: {found.status}, {excess:.3%} above split; {times}")


if __name__ == "__main__":
    parts = {"whole": whole, "placed": placed}
    for word in sys.argv[1:] or parts:
        parts.get(word, partial(cities, Path(word)))()
