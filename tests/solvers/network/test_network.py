"""The simplex method on single points, at sizes where it takes its own route unforced."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import min_weight_full_bipartite_matching
from support.routes import forbid_rescue, record_steps
from support.shapes import awkward

import omtmodel as omt
from omtmodel.costs.legs import TableLeg
from omtmodel.solvers.network import Network, rounds
from omtmodel.solvers.network.levels import SortedNetwork
from omtmodel.solvers.network.pricing import pricer_for


@pytest.fixture(autouse=True)
def _without_rescue(monkeypatch):
    forbid_rescue(monkeypatch)


TABLES = {
    "uniform": lambda rng, shape: rng.random(shape),
    "zeros and ones": lambda rng, shape: rng.integers(2, size=shape),
    "negative": lambda rng, shape: -rng.integers(50, size=shape),
    "rank one": lambda rng, shape: np.outer(*map(rng.random, shape)),
    "distances": lambda rng, shape: omt.Power(2).direct(
        rng.random((shape[0], 2)), rng.normal(size=(shape[1], 2))
    ),
    "mostly forbidden": lambda rng, shape: np.where(
        (rng.random(shape) < 0.02) | np.eye(*shape, dtype=bool), rng.random(shape), np.inf
    ),
}


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
@pytest.mark.parametrize("kind", TABLES)
def test_a_square_table_gets_scipys_value_and_a_permutation(kind, scale):
    table = scale * TABLES[kind](np.random.default_rng(0), (520, 520))
    solution = omt.assign_costs(table)
    assert solution.value == pytest.approx(table[linear_sum_assignment(table)].sum(), rel=1e-9)
    assert sorted(solution.source_labels) == list(range(520))
    assert omt.certify(solution).ok


@pytest.mark.parametrize("kind", TABLES)
def test_a_wide_table_with_capacities_gets_scipys_value(kind, monkeypatch):
    table, taken = TABLES[kind](np.random.default_rng(0), (30, 3000)), record_steps(monkeypatch)
    solution = omt.assign_costs(table, capacities=1)
    assert solution.value == pytest.approx(table[linear_sum_assignment(table)].sum(), rel=1e-9)
    assert omt.certify(solution).ok
    assert "useless sites" in taken


@pytest.mark.parametrize("kind", list(TABLES)[:-1])
def test_a_wide_table_costs_as_much_as_its_transpose(kind, monkeypatch):
    rng, taken = np.random.default_rng(0), record_steps(monkeypatch)
    table, a, b = TABLES[kind](rng, (12, 900)), rng.random(12), rng.integers(3, size=900)
    solution = omt.assign_costs(table, a, masses=b, normalize=True)
    assert "transposed" in taken
    assert omt.certify(solution).ok
    assert solution.value == pytest.approx(
        omt.assign_costs(table.T, b, masses=a, normalize=True).value, rel=1e-9
    )


def test_a_table_may_have_more_columns_than_there_may_be_centers():
    table = np.random.default_rng(0).random((10, 60_000))
    expected = table[linear_sum_assignment(table)].sum()
    assert omt.assign_costs(table, capacities=1).value == pytest.approx(expected)
    with pytest.raises(omt.InputError, match=r"the limit is 50,000 .* with limits"):
        omt.assign_costs(table, capacities=1, limits=[omt.Limit([0, 1], upper=1)])


@pytest.mark.parametrize("seed", range(4))
def test_a_sparse_table_gets_scipys_value(seed):
    rng, n = np.random.default_rng(seed), 1500
    columns = np.column_stack([rng.permutation(n), rng.integers(n, size=(n, seed + 1))])
    entries = rng.integers(1, 10 ** (seed + 1), size=columns.size) * 1.0
    table = sparse.csr_array((entries, (np.arange(n).repeat(seed + 2), columns.ravel())))
    table.indices, table.indptr = table.indices.astype(np.int32), table.indptr.astype(np.int32)
    solution = omt.assign_costs(table)
    assert solution.value == table[min_weight_full_bipartite_matching(table)].sum()
    assert omt.certify(solution).ok


@pytest.mark.parametrize("room", [None, 1.0, 1.15, 3.0])
@pytest.mark.parametrize("cost", ["sqeuclidean", "greatcircle", omt.Power(1.5)])
def test_heavy_points_are_sent_to_many_sites(cost, room):
    rng = np.random.default_rng(1)
    x, sites, a = 40 * rng.random((700, 2)), rng.normal(30, 9, (200, 2)), rng.pareto(1, 700)
    capacities = room and room * a.sum() / 200
    assert omt.certify(omt.assign(x, sites, a, capacities=capacities, cost=cost)).ok


@pytest.mark.parametrize("seed", range(6))
def test_no_arc_is_lost_when_the_penalty_rises(seed, monkeypatch):
    monkeypatch.setattr(rounds, "FIRST_PENALTY", 1e-3)
    rng = np.random.default_rng(seed)
    x, sites = rng.random((400, 2)), rng.normal(0.8, 0.25, (10 if seed % 2 else 100, 2))
    assert omt.certify(omt.assign(x, sites, capacities=400 // len(sites) + 1)).ok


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


def sorted_network(x, sites):
    leg, loads = TableLeg(omt.Power(2).direct(sites, x)), np.full(len(sites), len(x) / len(sites))
    return SortedNetwork(Network.of_one_side(leg, np.ones(len(x)), loads, None))


@pytest.mark.parametrize("change", [1e-4, 1e-2, 1])
def test_after_any_change_of_prices_every_points_best_arc_is_offered(change):
    rng = np.random.default_rng(0)
    network = sorted_network(rng.random((3000, 2)), rng.random((200, 2))).finest
    pricer, prices = pricer_for(network, np.zeros(201)), rng.normal(0, change, 201)
    priced = network.legs[0].block(0, 3000)[network.columns].T + prices[:-1]
    offer = pricer.offer(prices, pricer.labels, priced[range(3000), pricer.labels], 1e-15)
    movers = np.flatnonzero(priced.argmin(axis=1) != pricer.labels)
    assert len(movers)
    assert set(zip(*offer[:2], strict=True)) >= {(i, priced[i].argmin()) for i in movers}


def test_a_table_of_distances_is_ordered_by_where_its_points_are():
    x, sites = np.random.default_rng(0).random((2, 2000, 2))
    order = sorted_network(x, sites[:50]).order
    assert sorted(order) == list(range(2000))
    assert np.linalg.norm(np.diff(x[order], axis=0), axis=1).mean() < 0.05  # At random, 0.52.


def test_a_tie_behind_a_far_point_does_not_pivot_for_ever():
    """The value is POT's. The limit only keeps a failure from hanging."""
    rng = np.random.default_rng(382)
    x, sites = rng.standard_cauchy((300, 2)), rng.random((280, 2))
    solution = omt.assign(x, sites, cost="cityblock", time_limit=120)
    assert solution.value == pytest.approx(2015.0806445038, rel=1e-9)
    assert solution.status == "optimal"


@pytest.mark.parametrize("sources", [None, range(100)])
def test_a_slack_limit_keeps_the_network_route(sources, monkeypatch):
    rng = np.random.default_rng(0)
    x, sites = rng.random((2, 200, 2))
    monkeypatch.delattr("omtmodel.solvers.screening.engine.estimate_prices")
    found = omt.assign(x, sites, limits=[omt.Limit([0, 1], upper=3, sources=sources)])
    costs = ((x[:, None] - sites) ** 2).sum(axis=2)
    assert found.value == pytest.approx(costs[linear_sum_assignment(costs)].sum())
    assert omt.certify(found).is_optimal
