"""Both methods reach the optimum of an independent LP."""

import subprocess
import sys

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from support.oracle import (
    assert_optimal,
    kantorovich,
    random_tables,
    random_weights,
    through_centers,
)

import omtmodel as omt
from omtmodel.problems.formulation import allocation_of
from omtmodel.problems.problem import data_of
from omtmodel.runtime.clock import Clock
from omtmodel.solvers.whole_lp import audit_of_whole_lp

both_methods = pytest.mark.parametrize("method", ["screened", "cvxpy"])


@both_methods
@pytest.mark.parametrize("seed", range(120))
def test_tables_agree_with_the_kantorovich_lp(method, seed):
    c1, c2, a, b = random_tables(seed)
    expected = kantorovich(through_centers(c1, c2), a, b)
    if expected is None:
        with pytest.raises(omt.InfeasibleError, match="no plan exists") as caught:
            omt.solve_costs(c1, c2, a, b, method=method)
        assert caught.value.sources or caught.value.targets
        return
    solution = omt.solve_costs(c1, c2, a, b, method=method)
    assert solution.value == pytest.approx(expected, rel=1e-9, abs=1e-12)
    assert_optimal(solution, c1, c2)


@both_methods
@pytest.mark.parametrize("seed", range(24))
def test_points_agree_with_the_kantorovich_lp(method, seed):
    rng = np.random.default_rng(seed)
    d, sigma = rng.choice([1, 2, 3, 6]), [1, 1.5, 2, 3][seed % 4]
    x, y, z = (rng.normal(size=(rng.integers(1, 40), d)).round(seed % 3) for _ in range(3))
    a, b = 7 * random_weights(rng, len(x)), 7 * random_weights(rng, len(y))
    c1, c2 = (2 ** (sigma - 1) * cdist(*pair) ** sigma for pair in ((x, z), (z, y)))
    solution = omt.solve(x, y, a, b, centers=z, cost=omt.Power(sigma), method=method)
    assert solution.value == pytest.approx(kantorovich(through_centers(c1, c2), a, b), rel=1e-9)
    assert_optimal(solution, c1, c2)


@pytest.mark.parametrize("seed", [s for s in range(40) if s % 7 >= 3])
@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
def test_the_whole_lp_closes_the_gap_without_help_from_screening(seed, scale):
    c1, c2, a, b = random_tables(seed)
    problem = omt.Problem.from_costs(c1 * scale, c2 * scale, a / scale, b / scale)
    result = audit_of_whole_lp(allocation_of(data_of(problem)).batch, Clock())
    assert result.is_optimal()
    assert result.value == pytest.approx(kantorovich(through_centers(c1, c2), a, b), abs=1e-9)


@both_methods
def test_tiny_costs_do_not_fall_under_the_solver_tolerance(method):
    c1, c2 = np.array([[0, 1], [0, 3]]) * 1e-8, np.array([[0, 9], [9, 0]]) * 1e-8
    assert omt.solve_costs(c1, c2, [1, 1], [1, 1], method=method).value == pytest.approx(1e-8)


@both_methods
def test_equal_weights_on_equal_counts_give_a_strong_partition(method):
    rng = np.random.default_rng(1)
    solution = omt.solve(*rng.random((2, 401, 2)), centers=rng.random((10, 2)), method=method)
    assert solution.is_strong
    assert (np.sort(solution.source_labels) == np.sort(solution.target_labels)).all()


@both_methods
def test_a_group_that_cannot_be_served_is_named(method):
    inf = np.inf
    c1, c2 = [[0, inf], [0, inf], [0, 0], [0, 0], [0, 0]], [[0, inf, inf, inf, inf], [0] * 5]
    with pytest.raises(omt.InfeasibleError, match=r"sources 0, 1 must send 2, .* only 1") as caught:
        omt.solve_costs(c1, c2, np.ones(5), method=method)
    assert (caught.value.sources, caught.value.targets) == ((0, 1), (0,))


def test_a_point_with_nowhere_to_go_is_named_unless_it_has_no_mass():
    c1, c2 = [[1, 2], [np.inf, np.inf]], [[1], [1]]
    with pytest.raises(omt.InfeasibleError, match="forbidden to source 1"):
        omt.solve_costs(c1, c2)
    assert omt.solve_costs(c1, c2, [1, 0]).value == 2


def test_the_whole_lp_refuses_a_size_that_would_exhaust_memory():
    with pytest.raises(omt.InputError, match=r"GB.*method='screened'"):
        omt.solve(np.zeros(10**6), np.zeros(10**6), method="cvxpy")


@both_methods
def test_out_of_time_gives_a_feasible_plan_and_true_bounds(method):
    rng = np.random.default_rng(2)
    x, y, z = rng.random((3000, 2)), rng.normal(size=(3000, 2)), rng.random((20, 2))
    rushed = omt.solve(x, y, centers=z, method=method, time_limit=0)
    assert rushed.status is omt.Status.TIME_LIMIT
    assert rushed.dual_value < omt.solve(x, y, centers=z).value < rushed.value
    np.testing.assert_allclose(rushed.target_flow.sum(axis=1), rushed.center_mass, atol=1e-13)


def test_a_billionth_of_the_mass_that_pays_1e32_is_solved():
    solution = omt.solve_costs([[0, 1e32]], [[0, np.inf], [np.inf, 0]], [1], [1 - 1e-9, 1e-9])
    assert solution.status is omt.Status.OPTIMAL
    assert solution.value == pytest.approx(1e23, rel=1e-9)
    assert omt.certify(solution).ok


def test_a_gap_that_float64_cannot_close_is_reported():
    # A billionth of the mass must pay 1e32, so Ξ is a difference of terms 1e9 times its size.
    # With a limit, the solution is not finished in exact arithmetic.
    c1, c2 = [[0, 1e32]], [[0, np.inf], [np.inf, 0]]
    with pytest.warns(RuntimeWarning, match="not proved optimal"):
        solution = omt.solve_costs(c1, c2, [1], [1 - 1e-9, 1e-9], limits=[omt.Limit([0], upper=2)])
    assert solution.status is omt.Status.INACCURATE
    assert solution.value == pytest.approx(1e23, rel=1e-6)


def test_a_problem_is_solved_as_its_arrays_are(clouds):
    problem = omt.Problem.from_points(*clouds, centers=clouds[0][:5], cost="euclidean")
    assert omt.solve(problem).value == omt.solve_costs(problem.c1, problem.c2).value
    with pytest.raises(omt.InputError, match="already holds"):
        omt.solve(problem, cost="euclidean")


def test_importing_loads_no_heavy_library():
    heavy = "{'cvxpy', 'pyomo', 'numba', 'matplotlib', 'highspy', 'networkx', 'scipy'}"
    code = f"import sys, omtmodel; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
