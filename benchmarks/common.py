"""The instance, the yardstick and the table that all the benchmarks share."""

import statistics
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np

SEEDS = range(5)


def instance(n, m=64, d=2, seed=0):
    """The uniform cube to a Gaussian, with centers at the midpoints of random pairs."""
    rng = np.random.default_rng(seed)
    x, y = rng.random((n, d)), rng.normal(0.8, 0.25, (n, d))
    return x, y, (x[rng.integers(n, size=m)] + y[rng.integers(n, size=m)]) / 2


def timed(function, repeats=5, warm=True):
    """The median seconds of some calls, and the last result."""
    if warm:
        function()
    time.sleep(0.3)  # OpenMP and BLAS threads spin for a while after a peer has used them.
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = function()
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds), result


def once(function):
    """The seconds and the result of a single call."""
    return timed(function, repeats=1, warm=False)


def one_pass(centers, *clouds):
    """The seconds that scikit-learn takes to find every point's nearest center."""
    from sklearn.cluster import KMeans  # Not above, where it would count towards every peak.

    with warnings.catch_warnings(action="ignore"):  # It warns of centers that coincide.
        model = KMeans(len(centers), init=centers, n_init=1, max_iter=1).fit(centers)
    points = np.concatenate(clouds)
    return timed(lambda: model.predict(points))[0]


def own_peak():
    """The most gigabytes that this process has held (Linux only)."""
    rows = Path("/proc/self/status").read_text().splitlines()
    return int(next(row for row in rows if "VmHWM" in row).split()[1]) * 1024 / 1e9


def peak_gigabytes(code):
    """The peak of a fresh Python process that runs the code."""
    script = f"import omtmodel as omt\nfrom common import *\n{code}\nprint(own_peak())"
    output = subprocess.check_output([sys.executable, "-c", script], cwd=Path(__file__).parent)
    return float(output.split()[-1])


def agree(value, other, tolerance=1e-9):
    if not abs(value - other) <= tolerance * abs(value):
        sys.exit(f"the answers differ: {value!r} and {other!r}")


def row(case, figure, unit, *, least=None, most=None, detail=""):
    """Print one line of the table, with its verdict."""
    met = figure >= least if most is None else figure <= most
    target = f"≥ {least}" if most is None else f"≤ {most}"
    verdict = "met" if met else "MISSED"
    print(f"{case:58} {figure:9.2f} {unit:8} {target:7} {verdict:7} {detail}", flush=True)


def median_row(case, pairs, unit, **target):
    """Print the median ratio of some pairs of times, with its range."""
    ratios = [first / second for first, second in pairs]
    first, second = map(statistics.median, zip(*pairs, strict=True))
    detail = f"{min(ratios):.2f} to {max(ratios):.2f}; {first:.3g} s and {second:.3g} s"
    row(case, statistics.median(ratios), unit, detail=detail, **target)
