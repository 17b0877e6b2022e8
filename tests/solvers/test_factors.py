"""Rows with factors of either sign, as which a new kind of constraint is written."""

import dask.array as da
import numpy as np
import pytest
from scipy.optimize import linprog
from support.assignments import assert_solves, random_assignment

import omtmodel as omt
import verification
from omtmodel.problems.limits import LinearLimit

INF = np.inf


@pytest.mark.parametrize("split", [True, False])
@pytest.mark.parametrize("seed", range(80))
def test_an_assignment_agrees_with_scipy(seed, split):
    instance, rng = random_assignment(seed), np.random.default_rng([seed, 2])
    m, scale = instance.costs.shape[1], rng.choice([1, 1, 1e-3, 1e3, 0.5])
    factors = rng.choice([-3, -1, 0, 0.7, 1, 2], m) + 0.5 * (seed % 2) * (np.arange(m) == 0)
    factors[0] += not factors.any()
    lower, upper = [(-INF, 0), (0, INF), (-2.5, 1), (-INF, -0.5), (0, 0)][rng.integers(5)]
    row = LinearLimit(scale * factors, scale * lower, scale * upper)
    instance.options["limits"] = [*instance.options.get("limits", []), row]
    assert_solves(instance, split, gap=0, method="cvxpy" if seed % 7 == 0 else "screened")


@pytest.mark.parametrize("seed", range(6))
def test_two_sides_agree_with_scipy(seed):
    rng, (n, m) = np.random.default_rng(seed), (40, 4)
    c1, c2, factors = rng.random((n, m)), rng.random((m, n)), np.array([10, -3, 1, -2])
    each, loads = np.kron(np.eye(n), np.ones(m)), np.kron(np.ones(n), np.eye(m))
    equations = np.block([[each, 0 * each], [0 * each, each], [loads, -loads]])
    costs, totals = np.append(c1, c2.T), np.append(np.ones(2 * n), np.zeros(m))
    row = [np.append(factors @ loads, np.zeros(n * m))]
    expected = linprog(costs, row, [-1], equations, totals).fun
    found = omt.solve_costs(c1, c2, np.ones(n), limits=[LinearLimit(factors, upper=-1)])
    assert (found.status, found.value) == ("optimal", pytest.approx(expected))
    assert found.limit_usage == pytest.approx([-1])
    assert omt.certify(found).is_optimal


def test_many_points_keep_a_ratio_in_memory_and_on_dask():
    x, sites = np.split(np.random.default_rng(0).random((20_005, 2)), [20_000])
    options = {"capacities": INF, "limits": [LinearLimit([10, -1, 0, 0, 0], upper=0)]}
    found, lazy = (omt.assign(v, sites, **options) for v in (x, da.from_array(x, 7000)))
    assert found.center_mass[0] == pytest.approx(0.1 * found.center_mass[1])
    assert lazy.value == pytest.approx(found.value, rel=1e-9)
    assert omt.certify(found).is_optimal
    assert omt.certify(lazy).is_optimal


def test_a_file_keeps_the_factors_and_the_checker_uses_them(tmp_path):
    ratio = LinearLimit([1, -3], upper=0)
    omt.assign(range(8), [0, 100], capacities=8, limits=[ratio]).save(path := tmp_path / "a.npz")
    assert omt.solve(omt.load(path).problem).center_mass.tolist() == [6, 2]
    arrays = verification.read_archive(path)
    assert arrays["version"] == 3
    for factor, condition in (-2, "limits hold"), (-4, "the gap is closed"):
        changed = arrays | {"limit_factors": np.array([[1.0, factor]])}
        assert verification.check(changed).condition == condition
    overflowing = {"limit_factors": np.array([[1e99, -3e99]]), "limit_prices": np.array([1e280])}
    assert verification.check(arrays | overflowing).condition == "finite numbers"


def test_the_advice_on_a_row_that_cannot_hold_is_in_its_own_units():
    def assign(upper):
        row = LinearLimit([1, -3], upper=upper, name="apart")
        return omt.assign(range(8), [0, 9], capacities=8, limits=[row])

    with pytest.raises(omt.InfeasibleError, match=r"'apart'.*times 1, -3.*bound by 6") as caught:
        assign(-30)
    assert omt.certify(caught.value).shortfall > 0
    assert assign(-24).limit_usage.tolist() == [-24]


@pytest.mark.parametrize("split", [True, False])
def test_placed_sites_keep_a_row_in_any_units(split):
    x, limits = np.random.default_rng(0).random((300, 2)), [LinearLimit([50, -10, 0], upper=5)]
    found = omt.place(x, 3, limits=limits, split=split)
    assert found.center_mass @ [50, -10, 0] <= 5 + 1e-9
    assert omt.certify(found).ok
