"""Checking an answer against finding it. Name parts to run only those."""

import sys
import tempfile
from functools import partial

from common import SEEDS, instance, median_row, once, own_peak, peak_gigabytes, row, timed

import omtmodel as omt


def check_and_solve(solve):
    """The seconds of the check, which must succeed, and of the solve."""
    solving, answer = once(solve)
    checking, report = once(partial(omt.certify, answer))
    if not report.ok:
        sys.exit(report.summary())
    return checking, solving


def memory():
    pairs = []
    for seed in SEEDS:
        x, y, z = instance(1_000_000, seed=seed)
        solving, solution = timed(partial(omt.solve, x, y, centers=z), repeats=3)
        pairs.append((check_and_solve(lambda found=solution: found)[0], solving))
    median_row("n = 1,000,000: certify against solve", pairs, "×", most=5)
    code = "x, y, z = instance(1_000_000); assert omt.certify(omt.solve(x, y, centers=z)).ok"
    row("n = 1,000,000: peak memory to solve and certify", peak_gigabytes(code), "GB", most=2)


def brackets():
    omt.bracket(*instance(5000)[:2])
    small, large = (
        [check_and_solve(partial(omt.bracket, *instance(n, seed=seed)[:2])) for seed in range(3)]
        for n in (100_000, 1_000_000)
    )
    median_row("a bracket of 1,000,000: certify against solve", large, "×", most=30)
    checks = [(more[0], fewer[0]) for more, fewer in zip(large, small, strict=True)]
    median_row("  against the check of 100,000", checks, "×", most=20)
    row("  this process's peak", own_peak(), "GB", most=2)


def other_brackets():
    for cost, d in ("euclidean", 2), ("greatcircle", 2), ("sqeuclidean", 3):
        omt.bracket(*instance(3000, d=d)[:2], cost=cost)
        pair = check_and_solve(partial(omt.bracket, *instance(50_000, d=d)[:2], cost=cost))
        median_row(f"a bracket of 50,000, {cost}, d = {d}", [pair], "×", most=30)


def dask():
    from cluster import stored, two_workers

    with tempfile.TemporaryDirectory() as folder, two_workers() as client:
        x, y, z = stored(10_000_000, folder)
        omt.solve(x[:9999], y[:9999], centers=z)
        pair = check_and_solve(partial(omt.solve, x, y, centers=z))
        median_row("n = 10,000,000 on two workers: certify against solve", [pair], "×", most=10)
        row("  a worker's peak", max(client.run(own_peak).values()), "GB", most=1)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (brackets, other_brackets, memory, dask)}
    for name in sys.argv[1:] or parts:
        parts[name]()
