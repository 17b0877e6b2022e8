"""`NetworkSimplex` alone, on tables of costs, against SciPy's solvers."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from support.oracle import kantorovich

from omtmodel.runtime.clock import Clock
from omtmodel.solvers.network_simplex import HubArcs, HubPlan, NetworkSimplex
from omtmodel.solvers.network_simplex.simplex_kernels import (
    CHILD,
    NEXT,
    NONE,
    PARENT,
    POINT,
    PREVIOUS,
    SIZE,
    UPWARD,
)


class TransportCase(NamedTuple):
    """Integer supplies and demands, and a table of costs that is infinite at a missing arc."""

    costs: np.ndarray
    supply: np.ndarray
    demand: np.ndarray


class CountdownClock:
    """A clock that expires after it has been consulted a given number of times."""

    def __init__(self, checks):
        self.checks = checks

    @property
    def expired(self):
        self.checks -= 1
        return self.checks < 0


COSTS = {
    "uniform": lambda rng, shape: rng.random(shape),
    "zeros and ones": lambda rng, shape: rng.integers(2, size=shape) * 1.0,
    "tied tenths": lambda rng, shape: rng.integers(5, size=shape) / 10,
    "both signs": lambda rng, shape: rng.normal(size=shape),
    "negative": lambda rng, shape: -rng.random(shape),
    "skewed": lambda rng, shape: rng.lognormal(0, 3, shape),
}


def random_case(rng, kind="uniform", most=30):
    """A case of any shape. Its masses are small, so that ties are common and demands can be 0."""
    n1, n2 = rng.integers(1, most, size=2)
    total = rng.integers(1, 4 * most)
    supply, demand = (rng.multinomial(total, np.full(n, 1 / n)) for n in (n1, n2))
    supply += 1
    demand[0] += n1
    return TransportCase(COSTS[kind](rng, (n1, n2)), supply, demand)


def assignment_case(costs):
    """The case with a unit of mass at every node, where half of any basis carries no flow."""
    ones = np.ones(len(costs), np.int64)
    return TransportCase(costs, ones, ones)


def north_west_corner(case):
    """The feasible plan that matches supply with demand in the order of the nodes."""
    supplied, demanded = np.cumsum(case.supply), np.cumsum(case.demand)
    breaks = np.unique([0, *supplied, *demanded])
    sources, targets = np.searchsorted(supplied, breaks[1:]), np.searchsorted(demanded, breaks[1:])
    return HubPlan(HubArcs.of(sources, targets, case.costs[sources, targets]), np.diff(breaks))


def started(case, guess=None):
    """A simplex at the north-west corner plan, by default with a guess of zero."""
    prices = np.zeros(len(case.demand)) if guess is None else guess
    return NetworkSimplex(north_west_corner(case), prices, len(case.supply))


def arcs_of(case, chosen=True):
    """The case's arcs, or those of them that a mask chooses."""
    sources, targets = np.nonzero(np.isfinite(case.costs) & chosen)
    return HubArcs.of(sources, targets, case.costs[sources, targets])


def value(simplex):
    """The cost of the current plan."""
    return simplex.plan().flows @ simplex.plan().arcs.costs


def reduced_costs(simplex, case):
    """The table of cost + price − potential."""
    return case.costs + simplex.prices() - simplex.potentials()[:, None]


def tolerance(case):
    """An allowance for rounding in a reduced cost."""
    return 1e-12 * max(np.abs(arcs_of(case).costs).max(), 1)


def assert_spanning_tree(tree):
    """The links, sizes, flows and potentials describe a strongly feasible spanning tree."""
    links = tree.links
    root = tree.root
    assert links[root, PARENT] == NONE
    parents_first = [root]
    for parent in parents_first:
        previous = NONE
        child = links[parent, CHILD]
        while child != NONE:
            assert links[child, PARENT] == parent
            assert links[child, PREVIOUS] == previous
            parents_first.append(child)
            assert len(parents_first) <= len(links), "the links have a cycle"
            previous = child
            child = links[child, NEXT]
    assert set(parents_first) >= set(range(root))

    hubs_below = (np.arange(len(links)) <= root).astype(int)
    for node in parents_first[:0:-1]:
        hubs_below[links[node, PARENT]] += hubs_below[node]
    nodes = np.array(parents_first[1:])
    np.testing.assert_array_equal(links[nodes, SIZE], 2 * hubs_below[nodes] + (nodes > root))

    assert not tree.flows[nodes[links[nodes, PARENT] == root]].any(), "an artificial arc has flow"
    nodes = nodes[links[nodes, PARENT] != root]
    parents, is_upward = links[nodes, PARENT], links[nodes, UPWARD] == 1
    assert ((nodes > root) != (parents > root)).all()
    assert (links[np.maximum(nodes, parents), POINT] != NONE).all()
    assert (tree.flows[nodes[~is_upward]] > 0).all(), "an empty arc points away from the root"
    np.testing.assert_allclose(
        tree.potentials[nodes] - tree.potentials[parents],
        np.where(is_upward, 1, -1) * tree.costs[nodes],
        atol=1e-14 * np.abs(tree.potentials[parents_first]).max(),
    )


def assert_feasible(simplex, case):
    """The basis is a tree, flow is conserved exactly, and arcs with flow have no reduced cost."""
    assert_spanning_tree(simplex.tree)
    plan = simplex.plan()
    assert (plan.flows > 0).all()
    flows = np.zeros(case.costs.shape, np.int64)
    flows[plan.arcs[:2]] = plan.flows
    np.testing.assert_array_equal(flows.sum(axis=1), case.supply)
    np.testing.assert_array_equal(flows.sum(axis=0), case.demand)
    np.testing.assert_array_equal(plan.arcs.costs, case.costs[plan.arcs[:2]])
    assert np.abs(reduced_costs(simplex, case)[flows > 0]).max() <= tolerance(case)


def assert_optimal(simplex, case, optimum=None):
    """The plan and the potentials are feasible, and both have the optimal value."""
    assert_feasible(simplex, case)
    assert reduced_costs(simplex, case).min() >= -tolerance(case)
    optimum = kantorovich(*case) if optimum is None else optimum
    phi, psi = simplex.potentials(), -simplex.prices()
    expected = pytest.approx(optimum, rel=1e-9, abs=tolerance(case) * case.supply.sum())
    assert value(simplex) == expected
    assert case.supply @ phi + case.demand @ psi == expected


@pytest.mark.parametrize("seed", range(10))
def test_the_first_basis_holds_the_given_plan(seed):
    case = random_case(np.random.default_rng(seed))
    simplex = started(case)
    assert_feasible(simplex, case)
    given, kept = (
        np.column_stack([*p.arcs, p.flows]) for p in (north_west_corner(case), simplex.plan())
    )
    assert sorted(kept.tolist()) == given.tolist()


@pytest.mark.parametrize("kind", COSTS)
@pytest.mark.parametrize("seed", range(10))
def test_a_solve_over_all_arcs_is_optimal_and_a_second_makes_no_pivot(kind, seed):
    case = random_case(np.random.default_rng(seed), kind)
    simplex = started(case)
    simplex.solve(arcs_of(case), CountdownClock(100))  # Cycling would fail, and not hang.
    assert_optimal(simplex, case)
    assert simplex.solve(arcs_of(case), CountdownClock(100)) == 0


@pytest.mark.parametrize("kind", COSTS)
def test_a_degenerate_assignment_ends_at_the_best_permutation(kind):
    case = assignment_case(COSTS[kind](np.random.default_rng(0), (200, 200)))
    simplex = started(case)
    clock = CountdownClock(1000)
    simplex.solve(arcs_of(case), clock)
    assert not clock.expired
    assert_optimal(simplex, case, case.costs[linear_sum_assignment(case.costs)].sum())


def test_equal_costs_leave_the_plan_as_it_is():
    case = assignment_case(np.full((40, 40), 0.1))
    simplex = started(case)
    simplex.solve(arcs_of(case), Clock())
    assert_optimal(simplex, case, 4.0)
    np.testing.assert_array_equal(*simplex.plan().arcs[:2])


@pytest.mark.parametrize("kind", COSTS)
@pytest.mark.parametrize("seed", range(4))
def test_adding_each_sources_best_arc_in_rounds_reaches_the_optimum(kind, seed):
    case = random_case(np.random.default_rng(seed), kind, most=50)
    simplex = started(case)
    for _ in range(200):
        before = value(simplex)
        reduced = reduced_costs(simplex, case)
        best = np.arange(len(case.demand)) == reduced.argmin(axis=1)[:, None]
        if simplex.solve(arcs_of(case, best), CountdownClock(100)) == 0:
            break
        assert_feasible(simplex, case)
        assert reduced_costs(simplex, case)[best].min() >= -tolerance(case)
        assert value(simplex) <= before + tolerance(case)
    assert_optimal(simplex, case)


def test_the_kept_basis_saves_pivots():
    rng = np.random.default_rng(0)
    case = assignment_case(rng.random((100, 100)))
    kept = started(case)
    kept.solve(arcs_of(case, rng.random((100, 100)) < 0.95), Clock())
    from_kept_basis = kept.solve(arcs_of(case), Clock())
    assert 0 < from_kept_basis < started(case).solve(arcs_of(case), Clock()) / 2


@pytest.mark.parametrize("seed", range(5))
def test_the_tree_is_sound_after_every_single_arc(seed):
    rng = np.random.default_rng(seed)
    case = random_case(rng, "tied tenths", most=12)
    simplex = started(case)
    arcs = arcs_of(case)
    for arc in rng.integers(len(arcs.costs), size=100):
        assert simplex.solve(arcs.where([arc]), Clock()) <= 1
        assert_feasible(simplex, case)


@pytest.mark.parametrize("density", [0, 0.05, 0.3])
@pytest.mark.parametrize("seed", range(6))
def test_missing_arcs_are_never_used(density, seed):
    rng = np.random.default_rng(seed)
    case = random_case(rng)
    present = rng.random(case.costs.shape) < density
    first_plan = north_west_corner(case)
    present[first_plan.arcs[:2]] = True
    case.costs[~present] = np.inf
    simplex = started(case)
    simplex.solve(arcs_of(case), Clock())
    assert_optimal(simplex, case)


def test_an_empty_list_of_arcs_changes_nothing():
    case = random_case(np.random.default_rng(0))
    simplex = started(case)
    before = value(simplex)
    assert simplex.solve(arcs_of(case, False), Clock()) == 0
    assert value(simplex) == before


def test_arcs_may_repeat_and_come_in_any_order():
    rng = np.random.default_rng(0)
    case = random_case(rng)
    simplex = started(case)
    order = rng.permutation(np.tile(np.arange(case.costs.size), 2))
    simplex.solve(arcs_of(case).where(order), Clock())
    assert_optimal(simplex, case)


@pytest.mark.parametrize("seed", range(5))
def test_a_poor_guess_still_gives_the_optimum(seed):
    rng = np.random.default_rng(seed)
    case = random_case(rng)
    simplex = started(case, rng.normal(0, 10, len(case.demand)))
    simplex.solve(arcs_of(case), Clock())
    assert_optimal(simplex, case)


def test_an_optimal_plan_with_an_optimal_guess_needs_no_pivot():
    case = assignment_case(np.random.default_rng(0).integers(1000, size=(50, 50)) * 1.0)
    solved = started(case)
    solved.solve(arcs_of(case), Clock())
    restarted = NetworkSimplex(solved.plan(), solved.prices(), 50)
    np.testing.assert_array_equal(restarted.potentials(), solved.potentials())
    assert restarted.solve(arcs_of(case), Clock()) == 0


def test_flows_beyond_the_precision_of_floats_are_conserved_exactly():
    rng = np.random.default_rng(0)
    supply = rng.integers(2**56, 2**57, size=20)
    case = TransportCase(rng.random((20, 20)), supply, rng.permutation(supply))
    simplex = started(case)
    simplex.solve(arcs_of(case), Clock())
    assert_optimal(simplex, case)


def test_a_solve_that_runs_out_of_time_is_feasible_and_can_go_on():
    case = assignment_case(np.random.default_rng(0).random((100, 100)))
    simplex = started(case)
    assert simplex.solve(arcs_of(case), Clock(deadline=0)) == 0
    assert simplex.solve(arcs_of(case), CountdownClock(1)) > 0
    assert_feasible(simplex, case)
    assert simplex.solve(arcs_of(case), Clock()) > 0
    assert_optimal(simplex, case, case.costs[linear_sum_assignment(case.costs)].sum())


def test_what_was_read_does_not_change_with_a_later_solve():
    case = random_case(np.random.default_rng(0))
    simplex = started(case)
    arrays = [*simplex.plan().arcs, simplex.plan().flows, simplex.potentials(), simplex.prices()]
    copies = [array.copy() for array in arrays]
    assert simplex.solve(arcs_of(case), Clock()) > 0
    np.testing.assert_equal(arrays, copies)


@pytest.mark.parametrize("seed", range(10))
def test_the_plan_and_the_empty_arcs_are_the_whole_basis(seed):
    case = assignment_case(np.random.default_rng(seed).random((30, 30)))
    simplex = started(case)
    simplex.solve(arcs_of(case), Clock())
    empty, used = simplex.empty_arcs(), simplex.plan().arcs
    components = np.count_nonzero(simplex.tree.links[:30, PARENT] == 30)
    assert len({*empty.keys(30), *used.keys(30)}) == 60 - components
    assert np.abs(reduced_costs(simplex, case)[empty[:2]]).max() <= tolerance(case)


@pytest.mark.parametrize("seed", range(10))
def test_sources_reach_sinks_through_the_best_hubs(seed):
    rng = np.random.default_rng(seed)
    costs, masses = rng.integers(9, size=(24, 5)) * 1.0, rng.integers(1, 5, size=12)
    masses = np.append(masses, rng.permutation(masses))
    through_first = HubPlan(HubArcs.of(range(24), np.zeros(24), costs[:, 0]), masses)
    simplex = NetworkSimplex(through_first, np.zeros(5), source_count=12)
    simplex.solve(HubArcs.of(*np.indices(costs.shape).reshape(2, -1), costs.flatten()), Clock())
    assert_spanning_tree(simplex.tree)
    best = (costs[:12, None] + costs[None, 12:]).min(axis=2)
    assert value(simplex) == pytest.approx(kantorovich(best, masses[:12], masses[12:]))


@pytest.mark.parametrize("far", [1e3, 1e12, 1e32])
def test_rounds_end_and_never_lose_where_far_points_and_hubs_blur_ties(far):
    """City blocks are full of ties, and here the costs are added up in exact arithmetic."""
    for seed in range(40):
        rng = np.random.default_rng(seed)
        case = random_case(rng)
        x, y = (rng.random(n) * np.where(rng.random(n) < 0.2, far, 1) for n in case.costs.shape)
        case = case._replace(costs=np.abs(np.subtract.outer(x, y)))
        simplex, values = started(case), []
        while simplex.solve(arcs_of(case), CountdownClock(1000)):
            (_, _, costs), flows = simplex.plan()
            values.append(
                sum(map(Fraction.__mul__, map(Fraction, costs), flows.tolist(), strict=True))
            )
            assert len(values) < 20
        assert values == sorted(values, reverse=True)
        ends = np.repeat(x, case.supply), np.repeat(y, case.demand)
        assert value(simplex) == pytest.approx(
            np.abs(np.subtract(*map(np.sort, ends))).sum(), 1e-12
        )
