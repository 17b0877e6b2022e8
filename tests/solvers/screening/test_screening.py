"""The screened method at sizes where it folds most points away, on awkward data."""

import re
import tracemalloc

import numba
import numpy as np
import pytest
from support.oracle import assert_optimal
from support.shapes import SHAPES, awkward

import omtmodel as omt
from omtmodel.costs import tile_kernels
from omtmodel.model import scan_kernels
from omtmodel.problems.formulation import allocation_of
from omtmodel.problems.problem import data_of
from omtmodel.runtime.clock import Clock
from omtmodel.runtime.threads import thread_map
from omtmodel.solvers.screening.bundling.restricted import Box
from omtmodel.solvers.screening.engine import loose_cells
from omtmodel.solvers.screening.masters.boxed import solve_to_optimality
from omtmodel.solvers.screening.points import Points


@pytest.mark.parametrize("shape", SHAPES)
def test_the_optimum_is_exact(shape):
    assert_optimal(omt.solve(awkward(shape)))


@pytest.mark.parametrize("shape", ["plain", "clusters", "duplicates", "forbidden"])
@pytest.mark.parametrize("radius", [1e-6, 1e9])
def test_the_loop_alone_reaches_the_optimum_from_any_start(shape, radius):
    problem = awkward(shape, n=1500, m=12)
    points = Points(allocation_of(data_of(problem)).batch)
    box = Box(np.random.default_rng(4).normal(0, 30, problem.m), radius)
    result = solve_to_optimality(
        points, loose_cells(points, box.middle), box, Clock(), are_loose=True
    )
    assert result.is_optimal()
    assert result.value == pytest.approx(omt.solve(problem).value, rel=1e-9)


def test_a_shortage_among_many_points_is_found():
    problem = awkward("plain")
    c1, c2 = problem.c1.copy(), problem.c2.copy()
    c1[:600, 1:], c2[0, 599:] = np.inf, np.inf
    with pytest.raises(omt.InfeasibleError, match="595 more must send") as caught:
        omt.solve_costs(c1, c2)
    assert caught.value.sources == tuple(range(600))


def test_no_table_of_all_points_and_centers_is_stored():
    rng = np.random.default_rng(5)
    x, y, z = rng.random((100_000, 2)), rng.random((100_000, 2)), rng.random((512, 2))
    omt.solve(x[:2000], y[:2000], centers=z[:8])
    tracemalloc.start()
    omt.solve(x, y, centers=z)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * len(x) * len(z) / 4


def test_the_result_does_not_depend_on_the_number_of_threads(monkeypatch):
    rng = np.random.default_rng(6)
    x, y = rng.random((150_000, 2)), rng.normal(size=(140_000, 2))
    results = []
    for threads in "1", "3":
        monkeypatch.setenv("OMTMODEL_THREADS", threads)
        solution = omt.solve(x, y, centers=12, max_iter=3)
        parts = solution.history, solution.prices, solution.centers, solution.source_labels
        results.append([part.tobytes() for part in parts])
    assert results[0] == results[1]


def test_work_that_a_worker_hands_out_does_not_wait_for_the_pool(monkeypatch):
    monkeypatch.setenv("OMTMODEL_THREADS", "2")
    nested = thread_map(lambda k: sum(thread_map(abs, [-k, k])), range(4))
    assert nested == [0, 2, 4, 6]


@pytest.mark.parametrize(
    ("name", "operation"),
    [
        ("_fill_squared", "fmul"),
        ("_fill_table", "fadd"),
        ("_find_minima", "fcmp"),
        ("_mark_near", "fcmp"),
    ],
)
def test_the_loops_of_the_scan_are_vectorised(name, operation):
    """Cached kernels hide their code, so they are compiled afresh with the same options."""
    tile, row, bits = np.zeros((8, 8)), np.zeros(8), np.zeros((1, 8), np.uint64)
    arguments = {
        "_fill_squared": (tile, tile, 0, 8, tile, np.arange(8), 1.0, row),
        "_fill_table": (tile, tile, 0, 8, np.arange(8), row),
        "_find_minima": (tile, row),
        "_mark_near": (tile, row, bits),
    }[name]
    cached = getattr(scan_kernels, name, None) or getattr(tile_kernels, name)
    fresh = numba.jit(**cached.targetoptions)(cached.py_func)
    fresh(*arguments)
    assert re.search(
        rf"{operation} [a-z ]*<(vscale x )?\d+ x double>", fresh.inspect_llvm(fresh.signatures[0])
    )
