"""`NetworkSimplex` alone, on tables of costs, against SciPy's solvers."""

from typing import NamedTuple

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from support.oracle import kantorovich

from omtmodel.runtime.clock import Clock
from omtmodel.solvers.network_simplex import ArcFlows, CandidateArcs, NetworkSimplex, NodePotentials
from omtmodel.solvers.network_simplex.simplex_kernels import CHILD, NEXT, NONE, PARENT, PREVIOUS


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
    """A case of any shape. Its masses are small, so that ties are common and some are zero."""
    n1, n2 = rng.integers(1, most, size=2)
    total = rng.integers(1, 4 * most)
    supply, demand = (rng.multinomial(total, np.full(n, 1 / n)) for n in (n1, n2))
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
    return ArcFlows(sources, targets, np.diff(breaks))


def started(case, guess=None):
    """A simplex at the north-west corner plan, by default with a guess of zero."""
    plan = north_west_corner(case)
    guess = guess or NodePotentials(np.zeros(len(case.supply)), np.zeros(len(case.demand)))
    return NetworkSimplex(plan, case.costs[plan.sources, plan.targets], guess)


def arcs_of(case, chosen=True):
    """The case's arcs, or those of them that a mask chooses."""
    sources, targets = np.nonzero(np.isfinite(case.costs) & chosen)
    return CandidateArcs(sources, targets, case.costs[sources, targets])


def value(simplex):
    """The cost of the current plan."""
    return simplex.plan().flows @ simplex.plan_costs()


def reduced_costs(simplex, case):
    """The table of cost − φ − ψ."""
    phi, psi = simplex.potentials()
    return case.costs - phi[:, None] - psi


def tolerance(case):
    """An allowance for rounding in a reduced cost."""
    return 1e-12 * max(np.abs(arcs_of(case).costs).max(), 1)


def assert_spanning_tree(tree):
    """The links, sizes, flows and potentials describe a strongly feasible spanning tree."""
    links = tree.links
    root = len(links) - 1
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
    assert sorted(parents_first) == list(range(len(links)))

    sizes = np.ones(len(links), int)
    for node in parents_first[:0:-1]:
        sizes[links[node, PARENT]] += sizes[node]
    np.testing.assert_array_equal(tree.sizes, sizes)

    parents = links[:root, PARENT]
    assert not tree.flows[:root][parents == root].any(), "an artificial arc carries flow"
    nodes = np.flatnonzero(parents != root)
    sources, targets = np.sort([nodes, parents[nodes]], axis=0)
    assert (sources < tree.source_count).all()
    assert (targets >= tree.source_count).all()
    assert (tree.flows[nodes[nodes == targets]] > 0).all(), "an empty arc points away from the root"
    np.testing.assert_allclose(
        tree.potentials[sources] - tree.potentials[targets],
        tree.costs[nodes],
        atol=1e-14 * np.abs(tree.potentials).max(),
    )


def assert_feasible(simplex, case):
    """The basis is a tree, flow is conserved exactly, and arcs with flow have no reduced cost."""
    assert_spanning_tree(simplex.tree)
    plan = simplex.plan()
    assert (plan.flows > 0).all()
    flows = np.zeros(case.costs.shape, np.int64)
    flows[plan.sources, plan.targets] = plan.flows
    np.testing.assert_array_equal(flows.sum(axis=1), case.supply)
    np.testing.assert_array_equal(flows.sum(axis=0), case.demand)
    np.testing.assert_array_equal(simplex.plan_costs(), case.costs[plan.sources, plan.targets])
    assert np.abs(reduced_costs(simplex, case)[flows > 0]).max() <= tolerance(case)


def assert_optimal(simplex, case, optimum=None):
    """The plan and the potentials are feasible, and both have the optimal value."""
    assert_feasible(simplex, case)
    assert reduced_costs(simplex, case).min() >= -tolerance(case)
    optimum = kantorovich(*case) if optimum is None else optimum
    phi, psi = simplex.potentials()
    expected = pytest.approx(optimum, rel=1e-9, abs=tolerance(case) * case.supply.sum())
    assert value(simplex) == expected
    assert case.supply @ phi + case.demand @ psi == expected


@pytest.mark.parametrize("seed", range(10))
def test_the_first_basis_holds_the_given_plan(seed):
    case = random_case(np.random.default_rng(seed))
    simplex = started(case)
    assert_feasible(simplex, case)
    given = np.column_stack(north_west_corner(case)).tolist()
    assert sorted(np.column_stack(simplex.plan()).tolist()) == given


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
    np.testing.assert_array_equal(simplex.plan().sources, simplex.plan().targets)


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
        assert simplex.solve(CandidateArcs(*(column[[arc]] for column in arcs)), Clock()) <= 1
        assert_feasible(simplex, case)


@pytest.mark.parametrize("density", [0, 0.05, 0.3])
@pytest.mark.parametrize("seed", range(6))
def test_missing_arcs_are_never_used(density, seed):
    rng = np.random.default_rng(seed)
    case = random_case(rng)
    present = rng.random(case.costs.shape) < density
    first_plan = north_west_corner(case)
    present[first_plan.sources, first_plan.targets] = True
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
    simplex.solve(CandidateArcs(*(column[order] for column in arcs_of(case))), Clock())
    assert_optimal(simplex, case)


@pytest.mark.parametrize("seed", range(5))
def test_a_poor_guess_still_gives_the_optimum(seed):
    rng = np.random.default_rng(seed)
    case = random_case(rng)
    simplex = started(case, NodePotentials(*(rng.normal(0, 10, n) for n in case.costs.shape)))
    simplex.solve(arcs_of(case), Clock())
    assert_optimal(simplex, case)


def test_an_optimal_plan_with_an_optimal_guess_needs_no_pivot():
    case = assignment_case(np.random.default_rng(0).integers(1000, size=(50, 50)) * 1.0)
    solved = started(case)
    solved.solve(arcs_of(case), Clock())
    restarted = NetworkSimplex(solved.plan(), solved.plan_costs(), solved.potentials())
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
    arrays = [*simplex.plan(), simplex.plan_costs(), *simplex.potentials()]
    copies = [array.copy() for array in arrays]
    assert simplex.solve(arcs_of(case), Clock()) > 0
    np.testing.assert_equal(arrays, copies)
