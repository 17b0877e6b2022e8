"""Facility and hub location, against the textbook model in HiGHS. Name parts to run only those.

For the published cases, add a folder that holds `capa.txt` and `capb.txt` of the OR-Library.
"""

import sys
from functools import partial
from itertools import product
from pathlib import Path

import cvxpy as cp
import highspy
import numpy as np
from common import SEEDS, agree, instance, median_row, once, one_pass, peak_gigabytes, row
from scipy import sparse

import omtmodel as omt
from omtmodel.modeling.cvxpy import Transport

FEE = 0.008

PUBLISHED = {
    ("capa", 8000): 19240822.449,
    ("capa", 10000): 18438046.543,
    ("capa", 12000): 17765201.949,
    ("capa", 14000): 17160439.012,
    ("capb", 5000): 13656379.578,
    ("capb", 6000): 13361927.449,
    ("capb", 7000): 13198556.434,
    ("capb", 8000): 13082516.496,
}


def uniform(n, m, seed):
    """Points and sites in the unit square. A site can take a sixth of the mass."""
    rng = np.random.default_rng(seed)
    return omt.Problem.assignment(
        rng.random((n, 2)), rng.random((m, 2)), capacities=n / 6, cost="euclidean"
    )


def located(problem, fees, **options):
    """The seconds of `locate`, and its answer, which must meet its gap and be certified."""
    seconds, location = once(partial(omt.locate, problem, opening_costs=fees, **options))
    if location.status not in ("optimal", "within_gap") or not omt.certify(location).ok:
        sys.exit(location.summary())
    return seconds, location


def textbook(problem, fees, value, seconds):
    """HiGHS's time for a gap of 1e-4 on the model with a row for each pair, and if it ended."""
    (n, m), a = problem.c1.shape, problem.a
    each, sites = sparse.eye_array(n), sparse.eye_array(m)
    blocks = [
        [sparse.kron(each, np.ones((1, m))), None],  # The shares of a point total 1.
        [sparse.kron(a[None], sites), -sparse.diags_array(problem.capacities)],
        [sparse.eye_array(n * m), -sparse.kron(np.ones((n, 1)), sites)],
    ]
    matrix = sparse.block_array(blocks, format="csr")
    upper = np.append(np.ones(n), np.zeros(m + n * m))
    highs, width = highspy.Highs(), n * m + m
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("time_limit", seconds)
    highs.addVars(width, np.zeros(width), np.ones(width))
    costs = np.append(problem.c1 * a[:, None], np.broadcast_to(fees, m))
    highs.changeColsCost(width, np.arange(width), costs)
    highs.changeColsIntegrality(m, np.arange(n * m, width), np.ones(m, np.uint8))
    lower = np.where(upper > 0, 1, -np.inf)
    highs.addRows(len(upper), lower, upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
    taken, _ = once(highs.run)
    if has_ended := highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
        agree(value, highs.getObjectiveValue(), 2e-4)
    return min(taken, seconds), has_ended


def small(n=2000, m=30, patience=60.0):
    """The textbook model is stopped after `patience` seconds, so the ratio may be higher."""
    pairs, in_cvxpy = [], []
    for problem in (uniform(n, m, seed) for seed in SEEDS):
        ours, location = located(problem, FEE * n)
        theirs, _ = textbook(problem, FEE * n, location.value, patience)
        pairs.append((theirs, ours))
        term, opened = Transport(problem), cp.Variable(m, boolean=True)
        rows = [*term.constraints, term.masses <= n / 6 * opened]
        model = cp.Problem(cp.Minimize(term.cost + FEE * n * cp.sum(opened)), rows)
        in_cvxpy.append((theirs, once(partial(model.solve, method="omtmodel"))[0]))
        agree(model.value, location.value, 1e-4)
    median_row(f"{n:,} × {m}, against the textbook model", pairs, "× faster", least=50)
    median_row("  as a cvxpy model, to a gap of 1e-9", in_cvxpy, "× faster", least=50)


def large(n=100_000, m=50):
    pairs = []
    for problem in (uniform(n, m, seed) for seed in SEEDS):
        pairs.append((located(problem, FEE * n)[0], one_pass(problem.centers, problem.x)))
    median_row(f"{n:,} × {m}", pairs, "passes", most=1000)


def two_sides(n=100_000, m=50):
    pairs = []
    for x, y, z in (instance(n, m, seed=seed) for seed in SEEDS):
        problem = omt.Problem.from_points(x, y, centers=z)
        pairs.append((located(problem, FEE / 2)[0], one_pass(z, x, y)))
    median_row(f"hubs between {n:,} points a side, {m} candidates", pairs, "passes", most=1000)


def forbidding(n=1000, m=60, count=11):
    """Pairs beyond a radius cost 1e9, against the same with inf; with and without capacities."""
    pairs = []
    for seed, capacity in product(SEEDS, (np.inf, 0.13 * n)):
        distances = uniform(n, m, seed).c1
        tables = (np.where(distances > 0.3, ban, distances) for ban in (1e9, np.inf))
        problems = (omt.Problem.assignment_costs(table, capacities=capacity) for table in tables)
        (ours, found), (plain, expected) = (located(p, 0, count=count, gap=0) for p in problems)
        agree(found.value, expected.value)
        pairs.append((ours, plain))
    median_row(
        f"{n:,} × {m} with 1e9 for a forbidden pair, against inf", pairs, "× as long", most=3
    )


def whole(n=100_000, m=50):
    """Lognormal masses that stay whole, against the same masses split."""
    pairs = []
    for seed in SEEDS:
        equal, a = uniform(n, m, seed), np.random.default_rng(seed).lognormal(0, 1, n)
        problem = omt.Problem.assignment(
            equal.x, equal.centers, a, capacities=a.sum() / 6, cost="euclidean"
        )
        pairs.append([located(problem, FEE * a.sum(), split=s)[0] for s in (False, True)])
    median_row(f"{n:,} × {m} with whole points, against split", pairs, "× as long", most=3)


def huge(n=1_000_000, m=50):
    seconds, _ = located(uniform(n, m, 0), FEE * n)
    code = (
        f"from location import uniform; omt.locate(uniform({n}, {m}, 0), opening_costs={FEE * n})"
    )
    row(f"{n:,} × {m}: the peak", peak_gigabytes(code), "GB", most=2, detail=f"{seconds:.1f} s")


def published(folder, patience=6):
    """The textbook model is stopped at `patience` times our time, which suffices for the target."""
    for (name, capacity), optimum in PUBLISHED.items():
        words = (folder / f"{name}.txt").read_text().replace("capacity", str(capacity)).split()
        numbers, m = np.array(words[2:], dtype=float), int(words[0])
        fees, customers = numbers[1 : 2 * m : 2], numbers[2 * m :].reshape(-1, m + 1)
        demands = customers[:, 0]
        problem = omt.Problem.assignment_costs(
            customers[:, 1:] / demands[:, None], demands, capacities=capacity
        )
        ours, location = located(problem, fees, gap=0)
        agree(location.value, optimum)
        theirs, has_ended = textbook(problem, fees, optimum, min(patience * ours, 600.0))
        detail = f"{ours:.1f} s, and {'' if has_ended else 'stopped at '}{theirs:.0f} s"
        row(
            f"{name} at {capacity}, to its published optimum",
            theirs / ours,
            "× faster",
            least=5,
            detail=detail,
        )


if __name__ == "__main__":
    for problem in (
        uniform(300, 10, 0),
        omt.Problem.from_points(*instance(3000)[:2], centers=[[0, 0], [1, 1]]),
    ):
        omt.locate(problem, opening_costs=1)  # To compile.
    parts = {part.__name__: part for part in (small, large, two_sides, forbidding, whole, huge)}
    for word in sys.argv[1:] or parts:
        parts[word]() if word in parts else published(Path(word))
