"""This checkout against another, such as a release's, on a case from each of the other scripts.

Name the other checkout's folder, and then any words that pick cases. The two take turns, each in a
process of its own, and must agree on every value.
"""

import os
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
from common import agree, instance, median_row

SEEDS, REPEATS = range(3), 3


def cases(seed):
    """The name of each case, how closely the values must agree, and a call that gives the value."""
    import dask.array as da
    import location
    import modeling
    import planning
    from scipy import sparse
    from shapes import shapes

    import omtmodel as omt

    def case(name, function, *arguments, tolerance=1e-8, of="value", **options):
        return name, tolerance, lambda: getattr(function(*arguments, **options), of)

    rng, (x, y, z) = np.random.default_rng([2, seed]), instance(1_000_000, seed=seed)
    yield case("hubs, a million", omt.solve, x, y, centers=z)
    yield case("hubs, placed", omt.solve, x[:200_000], y[:200_000], tolerance=1e-2)
    yield case("hubs, whole LP", omt.solve, x[:500], y[:500], centers=z, method="cvxpy")
    lazy = da.from_array(x, chunks=250_000), da.from_array(y, chunks=250_000)
    yield case("hubs, on Dask", omt.solve, *lazy, centers=z)
    for name, _, solve in shapes(200_000, 64, seed):
        yield case(f"hubs, {name}", solve)
    found = omt.solve(x[:300_000], y[:300_000], centers=z)
    yield case("certify", omt.certify, found, of="upper")

    yield case("assign, 20,000 × 2,000", omt.assign, x[:20_000], y[:2000])
    yield case("assign, with capacities", omt.assign, x[:100_000], y[:1000], capacities=115)
    yield case("assign, on a line", omt.assign, x[:, 0], y[:1000, 0])
    yield case("assign, 100 × 5", omt.assign_costs, rng.random((100, 5)))
    yield case("assign, a 2,000² table", omt.assign_costs, rng.random((2000, 2000)))
    yield case("match, 50 × 50,000", omt.match, rng.random((50, 50_000)))
    table = sparse.random_array((10_000, 10_000), density=1e-3, rng=rng) + sparse.eye_array(10_000)
    yield case("assign, sparse", omt.assign_costs, table)
    some_out = {"capacities": 1500, "unassigned_cost": np.inf}
    yield case("assign, leaving out least", omt.assign, x[:100_000], y[:50], **some_out)
    utility, production = rng.random((200_000, 50)), rng.random((50, 40_000))
    limits = [omt.Limit(rng.choice(50, 5, replace=False), upper=3000) for _ in range(10)]
    yield case("a market with limits", omt.solve_market, utility, production, limits=limits)
    for n, m in (100_000, 50), (10_000, 50), (100_000, 200):
        assign = planning.weighted(n, m, 1, seed)
        yield case(f"whole points, {n:,} × {m}", assign, split=False, tolerance=1e-3)
    sizes = {"minimums": 0.9 * 100_000 / 64, "capacities": 1.1 * 100_000 / 64}
    yield case("place", omt.place, x[:100_000], 64, tolerance=1e-2, **sizes)
    for n, m in (2000, 30), (100_000, 50):
        problem, fees = location.uniform(n, m, seed), location.FEE * n
        yield case(f"locate, {n:,} × {m}", omt.locate, problem, opening_costs=fees, tolerance=2e-4)

    bracket = partial(case, function=omt.bracket, of="upper")
    yield bracket("bracket, 100,000", x=x[:100_000], y=y[:100_000], tolerance=1e-2)
    yield bracket("bracket, exact", x=x[:10_000], y=y[:10_000], gap=0)
    yield bracket("bracket, against 10", x=x[:100_000], y=y[:10], gap=0)
    yield bracket("bracket, on a line", x=x[:, 0], y=y[:, 0], gap=0)
    clouds = {"x": rng.random((3000, 10)), "y": rng.normal(0.8, 0.25, (3000, 10))}
    yield bracket("bracket, d = 10", tolerance=1e-2, **clouds)

    given = x[:100_000], y[:100_000], z, omt.solve(x[:100_000], y[:100_000], centers=z)
    for model in modeling.price_caps, modeling.congestion, modeling.budget:
        yield f"model, {model.__name__}", 1e-5, lambda model=model: model(*given)[1]


def serve(seed):
    """Name each case in turn, and time it as often as the other end asks."""
    for name, tolerance, solve in cases(seed):
        print(tolerance, name, flush=True)
        while input():
            start = time.perf_counter()
            value = solve()
            print(time.perf_counter() - start, float(value), flush=True)


def start(folder, seed):
    """A process that serves the cases with the omtmodel in a folder."""
    command = [sys.executable, "-c", f"import releases; releases.serve({seed})"]
    path = os.pathsep.join([str(folder), str(Path(__file__).parent)])
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    return subprocess.Popen(command, cwd=folder, env=os.environ | {"PYTHONPATH": path}, **pipes)


def timed_by(server):
    """The seconds and the value of one more run of the present case."""
    print("run", file=server.stdin)
    return tuple(map(float, server.stdout.readline().split()))


def main(other, *words):
    pairs = {}
    for seed in SEEDS:
        servers = [start(Path(f).resolve(), seed) for f in (Path(__file__).parents[1], other)]
        for line, _ in zip(*(server.stdout for server in servers), strict=True):
            tolerance, name = line.strip().split(" ", 1)
            if not words or any(word in name for word in words):
                runs = [list(map(timed_by, servers))]
                while len(runs) < REPEATS and (runs[-1][0][0] < 3 or len(runs) + seed < 2):
                    runs.append(list(map(timed_by, servers)))
                agree(runs[0][0][1], runs[0][1][1], float(tolerance))
                pairs.setdefault(name, []).append(np.array(runs)[:, :, 0].min(axis=0))
            for server in servers:
                print(file=server.stdin)
    for name, times in pairs.items():
        median_row(name, times, "times", most=1.15)


if __name__ == "__main__":
    main(*sys.argv[1:])
