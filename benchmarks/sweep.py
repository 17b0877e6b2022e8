"""Seeded instances of every shape, in passes. Give the first seed and how many, or take 0 and 200.

A pass counts as at least that over 100,000 points and 64 centers in the plane. Each instance is
reported on the standard error as it ends.
"""

import statistics
import sys
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from common import instance, one_pass, row

import omtmodel as omt

KINDS = ["transport", "shares", "masses", "capacities", "table", "two tables", "market"]
SHAPES = ["smooth", "clustered", "gridded", "thin"]
COSTS = {
    "squared": omt.Power(2),
    "distance": omt.Power(1),
    "σ = 1.5": omt.Power(1.5),
    "great circle": omt.GreatCircle(),
}
MAX_TABLE_ENTRIES = 2**25


class Case(NamedTuple):
    name: str
    solve: Callable
    centers: np.ndarray
    clouds: list
    input_bytes: int


def log_uniform(rng, low, high):
    return round(float(np.exp(rng.uniform(np.log(low), np.log(high)))))


def cloud_maker(rng, shape, d):
    """A function that draws points of one distribution, which lies near the unit cube."""
    mean, modes = rng.uniform(0.3, 0.8, d), rng.random((rng.integers(3, 20), d))
    is_uniform, steps = rng.random() < 0.5, rng.integers(4, 60)
    direction = rng.normal(size=d) / np.sqrt(d)

    def smooth(n):
        return rng.random((n, d)) if is_uniform else rng.normal(mean, 0.25, (n, d))

    return {
        "smooth": smooth,
        "clustered": lambda n: (
            modes[rng.integers(len(modes), size=n)] + rng.normal(0, 0.02, (n, d))
        ),
        "gridded": lambda n: (smooth(n) * steps).round() / steps,
        "thin": lambda n: (
            mean + rng.normal(0, 0.3, (n, 1)) * direction + rng.normal(0, 3e-3, (n, d))
        ),
    }[shape]


def draw(seed):
    rng = np.random.default_rng(seed)
    kind, shape = rng.choice(KINDS), rng.choice(SHAPES)
    cost_name = rng.choice(list(COSTS), p=[0.4, 0.2, 0.2, 0.2])
    n, m = log_uniform(rng, 2000, 200_000), log_uniform(rng, 10, 3000)
    d = 2 if cost_name == "great circle" else rng.choice([1, 2, 2, 3, 5, 10, 20, 50])
    if kind in ("table", "two tables", "market"):
        n = min(n, MAX_TABLE_ENTRIES // m)
    is_weighted = rng.random() < 0.5
    sources, targets = (
        cloud_maker(rng, shape, d),
        cloud_maker(rng, rng.choice([shape, "smooth"]), d),
    )
    is_two_sided = kind in ("transport", "two tables", "market")
    x, y = sources(n), targets(n)
    z = (sources(m) + targets(m)) / 2 if is_two_sided else targets(m)
    if cost_name == "great circle":
        x, y, z = (cloud * [20, 50] + [25, -120] for cloud in (x, y, z))
    a, b = rng.lognormal(0, 1, (2, n)) if is_weighted else np.ones((2, n))
    b, cost = b * (a.sum() / b.sum()), COSTS[cost_name]
    shares = rng.lognormal(0, 0.5, m)
    shares *= a.sum() / shares.sum()

    if kind == "transport":
        solve = partial(omt.solve, x, y, a, b, centers=z, cost=cost)
    elif kind == "table":
        solve = partial(omt.assign_costs, cost.direct(x, z), a)
    elif kind == "two tables":
        solve = partial(omt.solve_costs, cost.c1(x, z), cost.c2(z, y), a, b)
    elif kind == "market":
        c1, c2 = cost.c1(x, z), cost.c2(z, y)
        solve = partial(omt.solve_market, np.median(c1[:999]) - c1, c2, a, b * rng.uniform(0.3, 2))
    else:
        sites = {"masses": shares, "capacities": shares * rng.uniform(1.02, 2)}
        solve = partial(omt.assign, x, z, a, cost=cost, **{k: sites[k] for k in sites if k == kind})
    name = f"{seed}: {kind}, {n:,} × {m:,}, d = {d}, {shape}, {cost_name}"
    size = z.nbytes + sum(argument.nbytes for argument in solve.args)
    return Case(name + ", weights" * is_weighted, solve, z, [x, y][: 1 + is_two_sided], size)


def seconds_of(case):
    """The time of a warm solve, which is the better of two. The answer must be certified."""
    seconds = []
    for _ in range(2):
        start = time.perf_counter()
        solution = case.solve()
        seconds.append(time.perf_counter() - start)
    if not (report := omt.certify(solution)).ok:
        sys.exit(f"{case.name}\n{report.summary()}")
    return min(seconds)


def peak_bytes(case):
    """The most that NumPy and numba hold at once during a solve."""
    tracemalloc.start()
    case.solve()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def described(passes, seconds, name):
    return f"  {passes:6.0f} passes {seconds:7.2f} s   {name}"


def sweep(first=0, count=200):
    x, _, z = instance(100_000)
    least_pass = statistics.median(one_pass(z, x) for _ in range(5))
    results, memory = [], []
    for case in map(draw, range(first, first + count)):
        peak = peak_bytes(case)
        seconds = seconds_of(case)
        yardstick = max(one_pass(case.centers, *case.clouds), least_pass)
        results.append((seconds / yardstick, seconds, case.name))
        print(described(*results[-1]), file=sys.stderr, flush=True)
        memory.append((peak / (case.input_bytes + 2**20), case.name))
    detail = f"the least pass is {least_pass:.4f} s"
    median = statistics.median(passes for passes, _, _ in results)
    row(f"the median of {count} instances", median, "passes", most=15, detail=detail)
    row("the worst", max(results)[0], "passes", most=100)
    for result in sorted(results, reverse=True)[:10]:
        print(described(*result))
    print("the largest peak is {:.0f} times the input and 1 MiB, in {}".format(*max(memory)))


if __name__ == "__main__":
    sweep(*map(int, sys.argv[1:]))
