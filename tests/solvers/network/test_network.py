"""The solver for many centers. Most tests call it directly, so that screening cannot rescue it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from support.oracle import assert_optimal, flow_lp, random_variant
from support.shapes import SHAPES, awkward

import omtmodel as omt
from omtmodel.costs.legs import TableLeg
from omtmodel.problems.problem import data_of
from omtmodel.runtime.clock import Clock
from omtmodel.solvers.dispatch import solver_for
from omtmodel.solvers.network.ordering import similarity_order
from omtmodel.solvers.network.solver import audit_of_network, solve_network
from omtmodel.solvers.screening.lp.candidates import find_candidates
from omtmodel.solvers.screening.lp.formulate import formulate
from omtmodel.solvers.screening.lp.program import UnboundedError
from omtmodel.solvers.screening.solver import solve_in_memory


def by_network(problem):
    return audit_of_network(formulate(data_of(problem)), Clock())


@pytest.mark.parametrize("seed", range(150))
def test_every_variant_without_limits_has_the_value_of_its_lp(seed):
    problem, arrays = random_variant(seed)
    problem = replace(problem, limits=())
    if (expected := flow_lp(**arrays | {"limits": []})) is None:
        with pytest.raises(UnboundedError):
            by_network(problem)
        return
    audit = by_network(problem)
    assert audit.is_optimal()
    assert audit.value == pytest.approx(expected, rel=1e-9, abs=1e-10)


@pytest.mark.parametrize("shape", SHAPES)
def test_awkward_data_is_solved_exactly(shape):
    problem = awkward(shape, n=1500, m=110)
    assert by_network(problem).is_optimal()
    assert_optimal(omt.solve(problem))


TABLES = {
    "uniform": lambda rng, n: rng.random((n, n)),
    "zeros and ones": lambda rng, n: rng.integers(2, size=(n, n)),
    "negative": lambda rng, n: -rng.integers(50, size=(n, n)),
    "rank one": lambda rng, n: np.outer(rng.random(n), rng.random(n)),
    "distances": lambda rng, n: omt.Power(2).direct(rng.random((n, 2)), rng.normal(size=(n, 2))),
    "mostly forbidden": lambda rng, n: np.where(
        (rng.random((n, n)) < 0.02) | np.eye(n, dtype=bool), rng.random((n, n)), np.inf
    ),
}


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
@pytest.mark.parametrize("kind", TABLES)
def test_a_square_table_gets_scipys_value_and_a_permutation(kind, scale):
    table = scale * TABLES[kind](np.random.default_rng(0), 250)
    expected = table[linear_sum_assignment(table)].sum()
    assert by_network(omt.Problem.assignment_costs(table)).is_optimal()
    solution = omt.assign_costs(table)
    assert solution.value == pytest.approx(expected, rel=1e-9)
    assert sorted(solution.source_labels) == list(range(250))
    assert omt.certify(solution).ok


@pytest.mark.parametrize("room", [None, 1.0, 1.15, 3.0])
@pytest.mark.parametrize("cost", ["sqeuclidean", "greatcircle", omt.Power(1.5)])
def test_heavy_points_are_sent_to_many_sites(cost, room):
    rng = np.random.default_rng(1)
    x, sites, a = 40 * rng.random((700, 2)), rng.normal(30, 9, (200, 2)), rng.pareto(1, 700)
    capacities = room and room * a.sum() / 200
    problem = omt.Problem.assignment(x, sites, a, capacities=capacities, cost=cost)
    assert by_network(problem).is_optimal()
    assert omt.certify(omt.solve(problem)).ok


def test_no_plan_is_explained_as_it_is_with_few_centers():
    table = np.random.default_rng(0).random((600, 150))
    with pytest.raises(omt.InfeasibleError, match=r"must send 600, but the sites .* only 450"):
        omt.assign_costs(table, capacities=3)
    table[:9, 2:] = np.inf
    with pytest.raises(omt.InfeasibleError, match="must send 9, but") as caught:
        omt.assign_costs(table)
    assert (caught.value.sources, caught.value.targets) == (tuple(range(9)), (0, 1))


def test_a_time_limit_returns_a_plan_that_is_not_called_optimal():
    problem = awkward("clusters", n=1500, m=110)
    rushed = omt.solve(problem, time_limit=0)
    assert rushed.status is omt.Status.TIME_LIMIT
    report = omt.certify(rushed)
    assert report.upper == pytest.approx(rushed.value, rel=1e-9)
    assert report.lower <= omt.solve(problem).value <= report.upper


def test_the_result_does_not_depend_on_the_number_of_threads(monkeypatch):
    problem, results = awkward("duplicates", n=6000, m=110), []
    for threads in "1", "3":
        monkeypatch.setenv("OMTMODEL_THREADS", threads)
        solution = omt.solve(problem)
        results.append((solution.prices.tobytes(), solution.source_labels.tobytes()))
    assert results[0] == results[1]


@pytest.mark.parametrize(
    ("shape", "limits", "solver"),
    [
        ((1000, 100), [], solve_network),
        ((1000, 10), [], solve_in_memory),
        ((20_000, 100), [], solve_in_memory),
        ((1000, 100), [omt.Limit(0, upper=1)], solve_in_memory),
    ],
)
def test_it_takes_the_problems_with_few_points_to_a_center(shape, limits, solver):
    problem = omt.Problem.assignment_costs(np.zeros(shape), limits=limits)
    assert solver_for(data_of(problem), "screened") is solver


def test_the_candidates_are_the_cheapest_arcs():
    rng = np.random.default_rng(0)
    table, prices = rng.random((700, 90)), rng.random(90)
    found = find_candidates(
        formulate(data_of(omt.Problem.assignment_costs(table))), prices, None, np.inf
    )
    reduced = table + prices - (table + prices).min(axis=1, keepdims=True)
    np.testing.assert_array_equal(found.slots[:, :4], reduced.argsort(axis=1)[:, :4])
    np.testing.assert_allclose(found.reduced[:, :4], np.sort(reduced)[:, :4], atol=1e-15)
    reduced[reduced == 0] = np.inf  # A slot lists only the points that are not in it.
    listed = set(zip(found.of_slots.points, found.of_slots.slots, strict=True))
    assert listed >= {(i, j) for j in range(90) for i in reduced[:, j].argsort()[:4]}


def test_a_table_of_distances_is_ordered_by_where_its_points_are():
    x, sites = np.random.default_rng(0).random((2, 2000, 2))
    order = similarity_order(TableLeg(omt.Power(2).direct(sites[:50], x)))
    assert sorted(order) == list(range(2000))
    assert np.linalg.norm(np.diff(x[order], axis=0), axis=1).mean() < 0.05  # At random, 0.52.
