"""Every option with every other, in each verb, against the textbook model and the checker."""

import pickle
import warnings
from itertools import combinations

import cvxpy as cp
import numpy as np
import pyomo.environ as pyo
import pytest
from matplotlib.figure import Figure
from scipy import sparse
from support.assignments import Assignment, random_assignment
from support.oracle import flow_lp

import omtmodel as omt
import verification
from omtmodel.modeling.cvxpy import Transport, xi
from omtmodel.modeling.pyomo import TransportBlock
from omtmodel.problems.limits import LinearLimit

INF = np.inf


class Mixture:
    """A random assignment with opening costs and a count, and the ways in which it is asked."""

    def __init__(self, seed, most=9):
        self.instance, rng = random_assignment(seed, most), np.random.default_rng([seed, 1])
        self.m = m = self.instance.costs.shape[1]
        self.split, self.maximize, self.is_sparse = (rng.random(3) < 0.5).tolist()
        self.fees, self.count = (
            rng.choice([0, 1, 4]) * rng.random(m),
            int(rng.integers(m // 2, m)) + 1,
        )
        if seed % 5 == 2:  # A row with factors of either sign, whose bounds may be negative.
            factors = rng.choice([-3, -1, 0, 0.7, 1, 2], m) + 0.5 * (np.arange(m) == 0)
            bounds = [(-INF, 0), (0, INF), (-2.5, 1), (-INF, -0.5)][rng.integers(4)]
            limits = self.instance.options.get("limits", [])
            self.instance.options["limits"] = [*limits, LinearLimit(factors, *bounds)]
        self.sign = -1 if self.maximize else 1
        fees_out = np.broadcast_to(self.instance.options.get("unassigned_cost", 0), len(self.a))
        self.is_last_resort = fees_out == INF

    @property
    def a(self):
        return self.instance.a

    def problem(self):
        table = self.sign * self.instance.costs
        if self.is_sparse:
            pairs = np.nonzero(np.isfinite(table))
            table = sparse.coo_array((table[pairs], pairs), shape=table.shape)
        return omt.Problem.assignment_costs(
            table, self.a, maximize=self.maximize, **self.instance.options
        )

    def optimum(self):
        """The least mass left out and then the least cost, over every choice of sites; or None."""
        found = []
        for opened in (c for k in range(self.count + 1) for c in combinations(range(self.m), k)):
            costs = np.where(np.isin(range(self.m), opened), self.instance.costs, INF)
            if best := self.instance._replace(costs=costs).optimum(self.split):
                found.append((round(best[1], 6), best[0] + self.fees[list(opened)].sum()))
        return min(found, default=None)


def assert_proved(result, tmp_path):
    """That the checker accepts a result, also from its file and its pickle, and that it shows."""
    result.save(tmp_path / "result.npz")
    for copy in result, omt.load(tmp_path / "result.npz"), pickle.loads(pickle.dumps(result)):
        report = omt.certify(copy)
        assert report.ok, report.summary()
        assert report.lower - 1e-7 <= result.value <= report.upper + 1e-7
        assert (type(copy), copy.summary()) == (type(result), result.summary())
    assert result.tables()["prices"]["mass"].tolist() == result.center_mass.tolist()


@pytest.mark.parametrize("seed", range(60))
def test_locate_takes_any_mixture(seed, tmp_path):
    mixture = Mixture(seed)
    options = {"opening_costs": mixture.fees, "count": mixture.count, "split": mixture.split}
    if (expected := mixture.optimum()) is None:
        with pytest.raises(omt.InfeasibleError):
            omt.locate(mixture.problem(), gap=0, **options)
        return
    found = omt.locate(mixture.problem(), gap=0, **options)
    left_out = found.unassigned[mixture.is_last_resort].sum()
    assert found.status == "optimal"
    assert (left_out, mixture.sign * found.value) == pytest.approx(expected, abs=1e-6)
    assert found.is_strong or mixture.split
    assert_proved(found, tmp_path)


def by_cvxpy(mixture):
    term, opened = Transport(mixture.problem(), mixture.split), cp.Variable(mixture.m, boolean=True)
    rows = [term.masses <= mixture.a.sum() * opened, cp.sum(opened) <= mixture.count]
    model = cp.Problem(cp.Minimize(term.cost + mixture.fees @ opened), term.constraints + rows)
    model.solve(method="omtmodel")
    return term, model.status, model.value, term.cost.value


def by_pyomo(mixture):
    model = pyo.ConcreteModel()
    model.ship = ship = TransportBlock(mixture.problem(), split=mixture.split)
    model.open = pyo.Var(ship.centers, within=pyo.Binary)
    model.room = pyo.Constraint(
        ship.centers, rule=lambda m, j: ship.mass[j] <= mixture.a.sum() * m.open[j]
    )
    model.few = pyo.Constraint(expr=sum(model.open.values()) <= mixture.count)
    fees = sum(mixture.fees[j] * model.open[j] for j in ship.centers)
    model.total = pyo.Objective(expr=ship.cost + fees)
    status = str(pyo.SolverFactory("omtmodel").solve(model).solver.termination_condition)
    return ship, status, model.total(exception=False), ship.cost.value


@pytest.mark.parametrize("solve", [by_cvxpy, by_pyomo])
@pytest.mark.parametrize("seed", range(100, 130))
def test_a_model_takes_any_mixture(seed, solve):
    mixture = Mixture(seed)
    expected = mixture.optimum()
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "omtmodel cannot screen")
            term, status, value, cost = solve(mixture)
    except omt.InfeasibleError:  # Some point may go nowhere.
        status = "infeasible"
    assert status == ("optimal" if expected else "infeasible")
    if expected:
        flows = term.solution()
        left_out = flows.unassigned[mixture.is_last_resort].sum()
        assert (left_out, value) == pytest.approx(expected, abs=1e-6)
        assert mixture.sign * flows.value == pytest.approx(cost, abs=1e-6)
        assert flows.is_strong or mixture.split
        assert omt.certify(flows).ok


@pytest.mark.parametrize("seed", [*range(200, 240), 1076])
def test_place_takes_any_mixture(seed, tmp_path):
    mixture = Mixture(seed, most=14)
    _, a, options = mixture.instance
    x = np.random.default_rng(seed).normal(size=(len(a), 2))
    if "masses" in options:
        options["minimums"] = options["capacities"] = options.pop("masses")
    if np.count_nonzero(a) < mixture.m:
        with pytest.raises(omt.InputError, match="distinct place"):
            omt.place(x, mixture.m, a, **options)
    elif Assignment(np.ones((len(a), mixture.m)), a, options).optimum(mixture.split) is None:
        with pytest.raises(omt.InfeasibleError):
            omt.place(x, mixture.m, a, split=mixture.split, gap=0, **options)
    else:
        found = omt.place(x, mixture.m, a, split=mixture.split, gap=0, **options)
        costs = ((x[:, None] - found.centers) ** 2).sum(axis=2)
        figures = found.value, found.unassigned[mixture.is_last_resort].sum()
        assert found.status == "optimal"
        assert figures == pytest.approx(
            Assignment(costs, a, options).optimum(mixture.split), abs=1e-6
        )
        assert_proved(found, tmp_path)


@pytest.mark.parametrize("seed", [*range(20), 1015])
def test_locate_chooses_the_commodities_of_a_market(seed, tmp_path):
    rng = np.random.default_rng(seed)
    (n1, n2), m = rng.integers(1, 9, 2), 4
    utility, production = 4 * rng.random((n1, m)), 3 * rng.random((m, n2))
    utility[rng.random(utility.shape) < 0.2] = -INF
    a, b = rng.integers(1, 4, n1) * 1.0, rng.integers(1, 4, n2) * 1.0
    fees, count = rng.choice([0, 2, 30]) * rng.random(m), int(rng.integers(1, m + 1))
    cap = (np.arange(m) < 2, 0, rng.choice([1.5, INF]), 0, True)

    def value_with(opened):
        closed = ~np.isin(range(m), opened), 0, 0, 0, True
        flows = flow_lp(-utility, production, a, b, limits=[cap, closed], optional=True)
        return flows + fees[list(opened)].sum()

    expected = min(value_with(c) for k in range(count + 1) for c in combinations(range(m), k))
    problem = omt.Problem.market(utility, production, a, b, limits=[omt.Limit(*cap[:3])])
    found = omt.locate(problem, opening_costs=fees, count=count, gap=0)
    assert (found.status, found.surplus) == ("optimal", pytest.approx(-expected, abs=1e-8))
    gains = found.consumer_surplus.sum() + found.producer_surplus.sum() + found.rent
    assert gains - fees[found.opened].sum() == pytest.approx(found.surplus, abs=1e-8)
    assert not found.buyer_prices[~found.opened].any()
    assert_proved(found, tmp_path)


def test_whole_customers_may_need_a_site_that_split_ones_do_not():
    problem = omt.Problem.assignment_costs(
        [[1, 5, 4], [1, 5, 4], [1, 2, 4]], [6, 6, 6], capacities=[10, 10, 18]
    )
    assert omt.locate(problem, opening_costs=[10, 10, 30]).opened.tolist() == [True, True, False]
    found = omt.locate(problem, opening_costs=[10, 10, 30], split=False)
    assert (found.status, found.value, found.opened.all()) == ("optimal", 92, True)
    with pytest.raises(omt.InfeasibleError, match="can take only 12 in whole points"):
        omt.locate(problem, opening_costs=[10, 10, INF], split=False)


def test_what_only_our_solver_can_honour_is_refused_to_others():
    serving_most = omt.Problem.assignment([0, 1], [0], capacities=1, unassigned_cost=INF)
    for problem, split in (serving_most, True), (omt.Problem.assignment([0, 1], [0]), False):
        term = Transport(problem, split)
        with pytest.raises(omt.InputError, match='method="omtmodel"'):
            cp.Problem(cp.Minimize(term.cost), term.constraints).solve()
        with pytest.raises(omt.InputError, match="Keep the model linear"):
            cp.Problem(cp.Minimize(cp.exp(term.cost)), term.constraints).solve(method="omtmodel")
        model = pyo.ConcreteModel()
        model.ship = TransportBlock(problem, split)
        model.total = pyo.Objective(expr=model.ship.cost)
        with pytest.raises(omt.InputError, match="cannot be written out"):
            pyo.SolverFactory("highs").solve(model)
    with pytest.raises(omt.InputError, match="two optima in turn"):
        xi(serving_most, cp.Variable(1))
    with pytest.raises(omt.InputError, match="split=False is for assignments"):
        omt.locate(omt.Problem.from_costs([[1]], [[1]]), split=False)


@pytest.mark.parametrize("seed", range(5))
def test_an_outlier_that_may_stay_out_gets_no_site(seed):
    x = [[0, 0], [1, 0], [5, 5], [6, 5], [90, 90]]
    found = omt.place(x, 2, unassigned_cost=[100, 100, 100, 100, 1], seed=seed)
    assert (found.value, found.source_labels[-1]) == (2, -1)


def test_whole_points_that_nearly_fill_the_open_sites_are_not_repacked_at_any_cost():
    rng = np.random.default_rng(0)
    x, sites, a = rng.random((3000, 2)), rng.random((8, 2)), rng.lognormal(0, 1, 3000)
    problem = omt.Problem.assignment(x, sites, a, capacities=a.sum() / 4, unassigned_cost=INF)
    split, whole = (omt.locate(problem, count=3, gap=1e-3, split=s) for s in (True, False))
    assert whole.status == "within_gap"
    assert whole.value == pytest.approx(split.value, rel=1e-2)
    assert whole.unassigned.sum() <= (0.25 + 1e-3) * a.sum()


def test_the_checker_refuses_a_mixed_location_that_was_tampered_with(tmp_path):
    problem = omt.Problem.assignment_costs(
        [[9, 5], [9, 5], [2, 8]], [6, 6, 6], capacities=[10, 12], unassigned_cost=INF, maximize=True
    )
    omt.locate(problem, opening_costs=[10, 30], count=1, split=False).save(tmp_path / "a.npz")
    arrays = verification.read_archive(tmp_path / "a.npz")
    assert arrays["version"] == 3
    assert "the choice of centers is not proved" in verification.check(arrays).summary()
    for name in "value", "transport_cost", "opening_costs":
        assert not verification.check(arrays | {name: arrays[name] + 1}).ok
    with pytest.raises(verification.FormatError, match="needs version 3"):
        verification.check(arrays | {"version": np.array(2)})


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("split", [True, False])
def test_a_model_serves_a_light_point_beside_a_heavy_one_and_is_screened(split):
    costs = [[1, INF], [INF, 1]]
    problem = omt.Problem.assignment_costs(costs, [2e9, 1], capacities=INF, unassigned_cost=INF)
    term, opened = Transport(problem, split), cp.Variable(2, boolean=True)
    rows = [*term.constraints, term.masses <= 4e9 * opened]
    cp.Problem(cp.Minimize(term.cost + 1e6 * opened[1]), rows).solve(method="omtmodel")
    assert term.masses.value == pytest.approx([2e9, 1])


def test_terms_serve_as_much_as_a_shared_budget_allows():
    problems = (
        omt.Problem.assignment_costs([[cost]], [4], capacities=INF, unassigned_cost=INF)
        for cost in (1, 2)
    )
    cheap, dear = map(Transport, problems)
    rows = [*cheap.constraints, *dear.constraints, cheap.cost + dear.cost <= 7]
    model = cp.Problem(cp.Minimize(dear.cost), rows)
    assert model.solve(method="omtmodel") == pytest.approx(3)
    assert [*cheap.masses.value, *dear.masses.value] == pytest.approx([4, 1.5])


def test_a_location_that_opens_nothing_is_shown():
    problem = omt.Problem.assignment([[0, 0], [1, 1]], [[0, 1], [1, 0]], unassigned_cost=2)
    found = omt.locate(problem, opening_costs=100)
    assert "0 of 2 open: none" in found.summary()
    assert found.plot(Figure().subplots()).collections


def test_more_minimums_than_may_open_are_named_as_the_cause():
    problem = omt.Problem.assignment([0, 1, 2], [0, 1, 2], minimums=1)
    with pytest.raises(omt.InfeasibleError, match=r"3 sites have a minimum.*Raise count"):
        omt.locate(problem, count=2)
    assert omt.locate(problem, count=3).value == 0


def test_a_bound_on_the_cost_takes_the_last_resort_for_all_points_or_none():
    def least_cost(fees):
        term = Transport(omt.Problem.assignment([0, 1], [0], capacities=1, unassigned_cost=fees))
        model = cp.Problem(cp.Minimize(term.cost), [*term.constraints, term.cost <= 200])
        return model.solve(method="omtmodel")

    with pytest.raises(omt.InputError, match="inf for all the points or for none"):
        least_cost([2, INF])
    assert least_cost([2, 100]) == pytest.approx(3)
