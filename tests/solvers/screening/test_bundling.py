"""Bundles by themselves, against sums over the dense tables."""

import numpy as np
import pytest
from scipy.optimize import linprog
from support.oracle import flow_lp

import omtmodel as omt
from omtmodel.model.flows import Arcs
from omtmodel.problems.formulation import allocation_of
from omtmodel.problems.problem import data_of
from omtmodel.solvers.screening.bundling.bundles import Bundles
from omtmodel.solvers.screening.bundling.groups import Groups, Movers
from omtmodel.solvers.screening.bundling.partition import BundleFlows, InMemoryPartition
from omtmodel.solvers.screening.bundling.restricted import Restricted
from omtmodel.solvers.screening.engine import loose_cells
from omtmodel.solvers.screening.points import Points

N, M = 400, 6


class Case:
    """A transport with some massless points. `costs` has a row for each point of either side."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        c1, c2 = rng.random((N, M)), rng.random((M, N))
        self.problem = omt.Problem.from_costs(c1, c2, rng.integers(4, size=N))
        self.points = Points(allocation_of(data_of(self.problem)).batch)
        self.costs = np.vstack([c1, c2.T])
        self.weights = np.append(self.problem.a, self.problem.b)
        self.first_slots = np.repeat([0, M], N)

    def priced(self, prices):
        return self.costs + np.repeat([prices, -prices], N, axis=0)

    def bundles_refined_twice(self):
        bundles = loose_cells(self.points, np.zeros(M))
        for prices in self.rng.normal(0, 0.2, (2, M)):
            flows = BundleFlows(bundles.bases, Arcs.none())
            refinement = bundles.partition.price_out(flows, prices, 0.0, 30).refinement
            bundles = bundles.refined(refinement, prices)
        return bundles


def solved(problem):
    """The variables at the optimum of a restricted problem of a balanced transport."""
    sums = problem.owners == np.arange(len(problem.capacities))[:, None]
    rows = problem.matrix.T.toarray()
    return linprog(problem.costs, sums, problem.capacities, rows, -problem.usage).x


@pytest.fixture(params=range(4))
def case(request):
    return Case(request.param)


def test_the_cells_hold_each_point_at_its_best_slot(case):
    prices = case.rng.normal(0, 0.2, M)
    cells = case.points.cells_at(prices)
    best = case.first_slots + case.priced(prices).argmin(axis=1)
    np.testing.assert_array_equal(cells.bundle_of, best)
    np.testing.assert_allclose(cells.masses[0], np.bincount(best, case.weights, 2 * M))


def test_an_options_cost_is_the_sum_over_its_bundle_after_refinements(case):
    bundles = case.bundles_refined_twice()
    assert bundles.freedom.bundles > 4 * M
    for bundle, slot, cost, _ in zip(*bundles.options, strict=True):
        members = bundles.partition.bundle_of == bundle
        extra = case.costs[members, slot % M] - case.costs[members, bundles.bases[bundle] % M]
        assert cost == pytest.approx(case.weights[members] @ extra, abs=1e-10)


def test_pricing_out_finds_exactly_the_points_that_would_leave(case):
    cells, prices = case.points.cells_at(np.zeros(M)), case.rng.normal(0, 0.2, M)
    flows = BundleFlows(np.arange(2 * M, dtype=np.int32), Arcs.none())
    audit, regret, refinement = cells.price_out(flows, prices, 0.0, 10_000)
    priced = case.priced(prices)
    gains = priced[np.arange(2 * N), cells.bundle_of % M] - priced.min(axis=1)
    leaving = np.flatnonzero((gains > 0) & (case.weights > 0))
    np.testing.assert_array_equal(refinement.find_movers(cells).points, leaving)
    assert regret == pytest.approx((len(leaving), np.median(gains[leaving]), gains[leaving].max()))
    assert audit.dual_value == pytest.approx(case.weights @ priced.min(axis=1))


def test_a_solution_of_the_restricted_problem_is_a_plan_for_all_the_points(case):
    problem = Restricted(case.bundles_refined_twice(), np.zeros(M))
    moved = solved(problem)
    flows, bundles = problem.flows(moved)
    audit = bundles.partition.price_out(flows, np.zeros(M), 0.0, 30).audit
    np.testing.assert_allclose(audit.usage, 0, atol=1e-9)
    totals = np.zeros((len(bundles.bases), M))
    np.add.at(totals, bundles.partition.bundle_of, case.weights[:, None] * case.costs)
    split, elsewhere, quotas = flows.splits
    extra = totals[split, elsewhere % M] - totals[split, flows.labels[split] % M]
    at_mean_costs = totals[np.arange(len(totals)), flows.labels % M].sum()
    at_mean_costs += extra @ (quotas / bundles.weights[split])
    assert problem.cost_at_home() + problem.costs @ moved == pytest.approx(at_mean_costs)
    assert len(audit.split_points) < M  # A vertex stays a vertex.


def test_bundles_of_single_points_restrict_nothing(case):
    batch, tables = case.points.sample, case.problem
    problem = Restricted(Bundles.single_points(batch, batch.allowed_arcs()), np.zeros(M))
    expected = flow_lp(tables.c1, tables.c2, tables.a, tables.b)
    assert problem.cost_at_home() + problem.costs @ solved(problem) == pytest.approx(expected)


def test_the_points_of_a_split_bundle_fill_its_quotas_in_turn():
    problem = omt.Problem.assignment_costs(np.zeros((4, 3)), [1, 2, 3, 4])
    partition = InMemoryPartition(allocation_of(data_of(problem)).batch, np.zeros(4, int), 1)
    quotas = Arcs(np.array([0, 0]), np.array([1, 2], np.int32), np.array([3.0, 1.0]))
    flows = partition.point_flows(BundleFlows(np.zeros(1, np.int32), quotas))
    assert flows.labels.tolist() == [1, 1, 0, 0]
    assert [field.tolist() for field in flows.splits] == [[2], [2], [1]]


def movers(keys, margins):
    keys, margins = np.array(keys), np.array(margins, dtype=float)
    return Movers(np.arange(len(keys)), keys, keys, keys.astype(np.int32), margins, margins)


def test_few_movers_are_each_alone_but_duplicates_stay_together():
    few = movers([7, 7, 7, 8], [1, 2, 1, 1])
    assert Groups.of(few, 10).bundles_of(few).tolist() == [0, 1, 0, 2]


def test_many_movers_of_one_key_are_cut_into_layers_by_their_margin():
    many = movers([7] * 100, np.linspace(0.01, 1, 100))
    bundles = Groups.of(many, 10).bundles_of(many)
    assert (np.diff(bundles) >= 0).all()
    assert np.bincount(bundles).tolist() == [6, 18, 32, 44]  # Their edges are at (k / 4)².


def test_with_too_many_keys_the_movers_that_gain_least_wait():
    crowd = movers([1, 2, 3, 4], [5, 1, 9, 2])
    assert (Groups.of(crowd, 2).bundles_of(crowd) >= 0).tolist() == [True, False, True, False]
