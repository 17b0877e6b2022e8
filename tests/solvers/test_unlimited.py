"""Huge masses that stand for unlimited demand or supply."""

import dask.array as da
import numpy as np
import pytest
from scipy.optimize import linprog

import omtmodel as omt
import verification
from omtmodel.results.saving import arrays_of


@pytest.mark.parametrize("huge", [1e9, 1e12, 1e20])
@pytest.mark.parametrize("seed", range(8))
def test_a_market_with_unlimited_agents_has_the_surplus_of_an_lp_without_their_rows(seed, huge):
    rng, n, m = np.random.default_rng(seed), 12, 3
    utility, production, a, b = rng.random((n, m)), rng.random((m, n)), *rng.random((2, n))
    a[0], b[0] = huge, huge if seed % 2 else 1
    production[:, 0] = utility[0] + 0.1  # The two do not trade with each other.
    masses, balance = np.append(a, b), np.tile(np.eye(m), n)
    rows = np.kron(np.eye(2 * n), np.ones(m))
    costs = np.append(-utility, production.T)
    best = linprog(
        costs, rows[masses < 2], masses[masses < 2], np.hstack([balance, -balance]), np.zeros(m)
    )
    market = omt.solve_market(utility, production, a, b)
    assert market.status == "optimal"
    assert market.surplus == pytest.approx(-best.fun, rel=1e-9)
    assert market.problem.a[0] == huge
    assert omt.certify(market).ok


@pytest.mark.parametrize("huge", [1e9, 1e12, 1e20])
@pytest.mark.parametrize("unassigned_cost", [0, 2])
def test_sites_keep_their_capacities_beside_an_unlimited_point(unassigned_cost, huge):
    costs = np.array([[-0.1, -0.7], [-0.9, -0.2]])
    found = omt.assign_costs(costs, [huge, 1], capacities=3, unassigned_cost=unassigned_cost)
    np.testing.assert_allclose(found.source_flow.toarray(), [[2, 3], [1, 0]], rtol=1e-14)
    assert found.value == pytest.approx(-3.2 + unassigned_cost * (huge - 5), rel=1e-14)
    assert omt.certify(found).ok


def test_huge_masses_that_do_trade_are_not_cut():
    market = omt.solve_market([[3], [2]], [[1, 2]], [1e9, 1], [1e9, 1])
    assert market.surplus == pytest.approx(2e9)


@pytest.mark.parametrize("huge", [1e12, 1e15, 1e20])
def test_whole_points_keep_to_the_capacities_beside_an_unlimited_one(huge):
    costs = [[-1, -1], [-5, -1], [-4, -3], [-3, -1]]
    found = omt.assign_costs(costs, [huge, 2, 3, 2], capacities=4, unassigned_cost=0, split=False)
    assert (found.status, found.value) == ("optimal", -25)
    assert found.source_labels.tolist() == [-1, 0, 1, 0]


def test_on_dask_sites_that_are_lost_in_the_total_are_reported():
    costs = da.from_array(np.array([[-0.1, -0.7], [-0.9, -0.2]]))
    with pytest.warns(RuntimeWarning, match="not proved optimal"):
        found = omt.assign_costs(costs, [1e20, 1], capacities=3, unassigned_cost=0)
    assert found.status == "inaccurate"


def test_the_checker_does_not_let_a_huge_mass_excuse_a_capacity():
    arrays = arrays_of(omt.assign_costs([[1], [-1]], [1e15, 2], capacities=3, unassigned_cost=0))
    assert verification.check(arrays).ok
    assert verification.check(arrays | {"site_masses": np.ones(1)}).condition == "limits hold"
