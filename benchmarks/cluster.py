"""The solve on a Dask cluster of two workers, from Zarr stores in a temporary folder (Linux only).

Name a number of points a side to solve only that.
"""

import os
import pickle
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

import dask
import dask.array as da
import numpy as np
import zarr
from common import agree, own_peak, row, timed
from distributed import Client
from scipy.spatial.distance import cdist

import omtmodel as omt

CHUNK = 1_000_000


def stored(n, folder):
    """The default instance, written by the workers with Zarr's default compression."""
    rng, shape = da.random.default_rng(0), {"size": (n, 2), "chunks": (CHUNK, 2)}
    paths = [str(Path(folder, f"{name}{n}.zarr")) for name in "xy"]
    for cloud, path in zip(
        (rng.random(**shape), rng.normal(0.8, 0.25, **shape)), paths, strict=True
    ):
        cloud.to_zarr(path)
    x, y = map(da.from_zarr, paths)
    return x, y, ((x[:64] + y[:64]) / 2).compute()


def watched(x, y, z):
    """A solve, its seconds, and the bytes that each pass sent to the driver."""
    sent, compute = [], dask.compute

    def counting(*graphs):
        sent.append(len(pickle.dumps(results := compute(*graphs))))
        return results

    with mock.patch("dask.compute", counting):
        start = time.perf_counter()
        solution = omt.solve(x, y, centers=z)
    return solution, time.perf_counter() - start, sent


def traffic(sent):
    return f"{len(sent)} passes sent {sum(sent) / 1e6:.0f} MB"


def xi(x, y, z, prices):
    """Ξ by SciPy, which checks the solver's own pass."""

    def least(points, sign):
        runs = np.array_split(points, len(points) // 200 + 1)
        costs = (2 * cdist(run, z, "sqeuclidean") + sign * prices for run in runs)
        return np.array([[sum(table.min(axis=1).sum() for table in costs)]])

    sums = (
        v.map_blocks(least, s, chunks=(1, 1), dtype=float).sum() / len(v)
        for v, s in ((x, 1), (y, -1))
    )
    return float(sum(sums).compute())


def large(client, n, folder):
    x, y, z = stored(n, folder)
    omt.solve(x[:9999], y[:9999], centers=z)
    solution, seconds, sent = watched(x, y, z)
    peaks = client.run(own_peak).values()
    print(f"n = {n:,}: {solution.status}, gap {solution.gap:.0e}, {seconds:.1f} s")
    print(f"  {len(sent)} passes sent", " + ".join(f"{size / 1e6:.2f}" for size in sent), "MB")
    row("  the driver's peak, scheduler included", own_peak(), "GB", most=1)
    row("  a worker's peak", max(peaks), "GB", most=1)
    agree(solution.value, xi(x, y, z, solution.prices))


def against_memory(folder, n=5_000_000):
    x, y, z = stored(n, folder)
    (theirs, lazy), sent = timed(lambda: omt.solve(x, y, centers=z)), watched(x, y, z)[2]
    x, y = dask.compute(x, y)
    ours, solution = timed(lambda: omt.solve(x, y, centers=z))
    agree(solution.value, lazy.value)
    detail = f"{theirs:.2f} s and {ours:.2f} s; {traffic(sent)}"
    row(f"n = {n:,}, against the solve in memory", theirs / ours, "×", most=4, detail=detail)


def clustered(folder, n=5_000_000):
    """Data on which the estimate fails, so that the loop needs many rounds."""
    rng, paths = np.random.default_rng(1), [str(Path(folder, f"{name}.zarr")) for name in "xy"]
    x, y = (
        rng.random((12, 2))[rng.integers(12, size=n)] + rng.normal(0, 1e-3, (n, 2)) for _ in paths
    )
    z = (x[:64] + y[:64]) / 2
    for cloud, path in zip((x, y), paths, strict=True):
        zarr.create_array(path, data=cloud, chunks=(CHUNK, 2))
    lazy, seconds, sent = watched(*map(da.from_zarr, paths), z)
    ours, solution = timed(lambda: omt.solve(x, y, centers=z), repeats=1)
    agree(solution.value, lazy.value)
    print(f"tight clusters: {seconds:.0f} s and {ours:.0f} s; {traffic(sent)}")


def two_workers():
    return Client(
        n_workers=2,
        threads_per_worker=1,
        memory_limit="1GB",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, two_workers() as client:
        large(client, int(sys.argv[1]) if sys.argv[1:] else 50_000_000, folder)
        if sys.argv[1:]:
            sys.exit()
        against_memory(folder)
        clustered(folder)
    print("With workers that keep the memory that they free:")
    with (
        mock.patch.dict(
            os.environ, MALLOC_TRIM_THRESHOLD_="200000000", MALLOC_MMAP_THRESHOLD_="33000000"
        ),
        tempfile.TemporaryDirectory() as folder,
        two_workers(),
    ):
        against_memory(folder)
