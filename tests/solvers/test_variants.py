"""Markets, limits and assignment against an independent LP, and by perturbation."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from support.costs import Tolled
from support.oracle import flow_lp, random_variant

import omtmodel as omt
from omtmodel.problems.formulation import allocation_of
from omtmodel.problems.problem import data_of
from omtmodel.results.saving import arrays_of
from omtmodel.runtime.clock import Clock
from omtmodel.solvers.whole_lp import audit_of_whole_lp

STEP = 1e-4


def feasible(seeds):
    for seed in seeds:
        problem, data = random_variant(seed)
        if (expected := flow_lp(**data)) is not None:
            yield problem, data, expected


@pytest.mark.parametrize("method", ["screened", "cvxpy"])
@pytest.mark.parametrize("seed", range(140))
def test_the_value_is_the_lps_and_is_proved(seed, method, tmp_path):
    problem, data = random_variant(seed)
    if (expected := flow_lp(**data)) is None:
        with pytest.raises(omt.InfeasibleError) as caught:
            omt.solve(problem, method=method)
        named = [data["limits"][k] for k in caught.value.limits]
        assert flow_lp(**data | {"limits": named}) is None
        for k in range(len(named)):
            assert flow_lp(**data | {"limits": named[:k] + named[k + 1 :]}) is not None
        return
    solution = omt.solve(problem, method=method)
    assert solution.value == pytest.approx(expected, rel=1e-9, abs=1e-10)
    assert omt.certify(solution).ok
    solution.save(tmp_path / "saved.npz")
    np.testing.assert_equal(arrays_of(omt.load(tmp_path / "saved.npz")), arrays_of(solution))


def test_the_whole_lp_needs_no_help_with_the_variants():
    for problem, _, expected in feasible(range(60)):
        result = audit_of_whole_lp(allocation_of(data_of(problem)).batch, Clock())
        assert result.value == pytest.approx(expected, abs=1e-9)
        assert result.dual_value == pytest.approx(expected, abs=1e-9)


def test_a_limits_price_lies_between_the_slopes_of_the_value():
    binding = 0
    for problem, data, value in feasible(range(200)):
        for k, price in enumerate(omt.solve(problem).limit_prices):
            centers, lower, upper, *rest = data["limits"][k]
            binding += price != 0
            for step in (STEP, -STEP):
                limits = list(data["limits"])
                limits[k] = (centers, lower and lower + step, upper + step, *rest)
                if lower == 0 and upper + step < 0:
                    continue
                moved = flow_lp(**data | {"limits": limits})
                assert moved is None or moved >= value - price * step - 1e-9
    assert binding > 30


def test_price_ranges_are_the_worth_of_one_unit_more_or_less():
    """A producer who must sell a little shows the lowest price, and such a buyer the highest."""
    seen = set()
    for problem, data, value in feasible(range(0, 160, 4)):
        lowest, highest = omt.solve(problem).price_ranges()
        for j in range(min(problem.m, 4)):
            for end, sign in (lowest, -1), (highest, 1):
                net = -sign * STEP * np.eye(problem.m)[j]
                moved = flow_lp(**data, net=net)
                expected = sign * np.inf if moved is None else sign * (moved - value) / STEP
                assert end[j] == pytest.approx(expected, abs=1e-5)
                seen.add((bool(problem.limits), moved is None))
    assert len(seen) == 4


def test_the_surplus_is_shared_out_and_the_wedge_is_the_rent():
    for problem, data, value in feasible(range(0, 200, 4)):
        market = omt.solve(problem)
        shares = market.consumer_surplus.sum() + market.producer_surplus.sum()
        assert shares + market.rent == pytest.approx(-value, abs=1e-9)
        assert market.wedge @ market.center_mass == pytest.approx(market.rent, abs=1e-9)
        assert min(market.consumer_surplus.min(), market.producer_surplus.min()) >= -1e-9
        np.testing.assert_allclose(
            market.consumer_surplus, -problem.a * market.potentials[0], atol=1e-9
        )
        np.testing.assert_allclose(market.consumers_out + market.source_flow.sum(axis=1), data["a"])


@pytest.mark.parametrize("method", ["screened", "cvxpy"])
def test_markets_where_nobody_and_everybody_trades(method):
    idle = omt.solve_market([[1, 2]], [[5, 6], [7, 9]], method=method)
    assert (idle.surplus, idle.source_labels.tolist(), idle.producers_out.tolist()) == (
        0,
        [-1],
        [1, 1],
    )
    np.testing.assert_allclose(idle.price_ranges(), [[1, 2], [5, 7]])
    busy = omt.solve_market([[9, 8], [7, 9]], [[1, 2], [2, 1]], method=method)
    assert (busy.surplus, busy.consumers_out.sum(), busy.producers_out.sum()) == (16, 0, 0)
    assert busy.label_sources([[0, 50], [-5, -5]]).tolist() == [1, -1]


@pytest.mark.parametrize("rounded", [False, True])
def test_a_large_market_with_overlapping_limits_is_proved(rounded):
    rng = np.random.default_rng(0)
    utility, production = rng.normal(9, 3, (20_000, 8)), rng.normal(9, 3, (8, 7_000))
    if rounded:
        utility, production = utility.round(), production.round()
    rural = rng.random(20_000) < 0.1
    limits = [
        omt.Limit([0, 1, 2], upper=1500),
        omt.Limit([2, 3], lower=2500),
        omt.Limit(slice(None), lower=rural.sum(), sources=rural),
        omt.Limit([1, 4], upper=0, targets=np.arange(3000)),
    ]
    market = omt.solve_market(utility, production, limits=limits)
    assert omt.certify(market).ok
    assert np.sign(market.limit_prices).tolist() == [1, -1, -1, 1]
    with pytest.raises(omt.InfeasibleError, match=r"limits\[1\].*'tight'") as caught:
        omt.solve_market(
            utility, production, limits=[*limits, omt.Limit([2, 3, 5], upper=2499, name="tight")]
        )
    assert caught.value.limits == (1, 4)


def test_limits_hold_while_the_centers_move(clouds):
    solution = omt.solve(*clouds, centers=5, limits=[omt.Limit([0, 1], upper=0.1)])
    assert solution.center_mass[:2].sum() == pytest.approx(0.1)
    assert solution.history[-1] < solution.history[0]
    assert omt.certify(solution).ok


def test_subsets_by_name_mask_and_index_are_the_same():
    utility = pd.DataFrame([[8, 6], [4, 9], [9, 1]], ["Ann", "Bob", "Cy"], ["bread", "cake"])
    production = pd.DataFrame([[8, 5], [2, 7]], ["cake", "bread"], ["Dee", "Eve"])
    mask = pd.Series({"Cy": True, "Bob": False, "Ann": False})
    for centers, sources in (
        ("bread", "Cy"),
        ([0], {2}),
        ([True, False], mask),
        (np.arange(1), slice(2, None)),
    ):
        market = omt.solve_market(
            utility, production, limits=[omt.Limit(centers, upper=0, sources=sources)]
        )
        assert market.source_labels.tolist() == [0, 1, -1]
    assert market.problem.center_names == ("bread", "cake")
    assert market.problem.target_names == ("Dee", "Eve")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"centers": [2]}, r"limits\[0\].centers holds 2"),
        ({"centers": ["tea"]}, "holds 'tea'"),
        ({"centers": [0.5]}, r"holds 0\.5"),
        ({"centers": []}, "is empty"),
        ({"centers": [True]}, "mask of length 1"),
        ({"centers": 0, "sources": [0]}, "positions or names"),
        ({"centers": 0, "lower": 2, "upper": 1}, "lower ≤ upper"),
        ({"centers": 0, "upper": np.nan}, "upper is nan"),
        ({"centers": 0, "sources": [0], "targets": [0]}, "not of pairs"),
    ],
)
def test_bad_limits(arguments, message):
    utility = pd.DataFrame([[1, 2], [3, 4]], index=[1, 0])
    with pytest.raises(omt.InputError, match=message):
        omt.solve_market(utility, [[0], [0]], limits=[omt.Limit(**arguments)])


@pytest.mark.parametrize("kind", ["reals", "integers", "distances"])
def test_a_square_matrix_is_the_assignment_problem(kind):
    rng = np.random.default_rng(0)
    matrix = {
        "reals": rng.random((150, 150)),
        "integers": rng.integers(20, size=(150, 150)),
        "distances": cdist(rng.random((150, 2)), rng.normal(1, 0.2, (150, 2))) ** 2,
    }[kind]
    solution = omt.assign_costs(matrix)
    assert sorted(solution.source_labels) == list(range(150))
    assert solution.value == pytest.approx(matrix[linear_sum_assignment(matrix)].sum())


@pytest.mark.parametrize("cost", [omt.Power(2), omt.Power(3), omt.GreatCircle(2), Tolled()])
def test_points_go_to_sites_at_the_plain_cost(clouds, cost, tmp_path):
    x, sites = clouds[0], clouds[1][:7]
    table = getattr(cost, "direct", cost.c1)(x, sites)
    solution = omt.assign(x, sites, capacities=50, cost=cost)
    assert solution.value == pytest.approx(
        flow_lp(table, None, np.ones(300), np.full(7, 50), capped=True)
    )
    assert (solution.prices[solution.center_mass < 50] == 0).all()
    np.testing.assert_allclose(solution.plan.barycentric_map(), sites[solution.source_labels])
    solution.save(tmp_path / "saved")
    assert omt.certify(omt.load(tmp_path / "saved")).ok


@pytest.mark.parametrize(
    ("arguments", "a", "masses"),
    [
        ({}, [1, 1, 1], [1.5, 1.5]),
        ({"masses": [4, 2]}, [2, 2, 2], [4, 2]),
        ({"a": [1, 2, 5]}, [1, 2, 5], [4, 4]),
        ({"capacities": [1, np.inf]}, [1, 1, 1], [1, 2]),
        ({"capacities": 1.5 - 1e-7}, [1, 1, 1], [1.5, 1.5]),
        ({"a": [1, 1, 2], "masses": [1, 3], "normalize": True}, [0.25, 0.25, 0.5], [0.25, 0.75]),
    ],
)
def test_the_masses_of_an_assignment(arguments, a, masses):
    solution = omt.assign([0, 1, 2], [0, 9], **arguments)
    np.testing.assert_allclose([*solution.problem.a, *solution.center_mass], a + masses)


def test_sites_that_cannot_take_the_points():
    with pytest.raises(omt.InfeasibleError, match=r"must send 3, .* take only 2\. Raise"):
        omt.assign([0, 1, 2], [0, 9], capacities=1)
    with pytest.raises(omt.InfeasibleError, match="site 1 must receive 1"):
        omt.assign_costs([[0, np.inf], [0, np.inf]])
    with pytest.raises(omt.InputError, match="sources total 3 and sites total 2"):
        omt.assign([0, 1, 2], [0, 9], [1, 1, 1], masses=[1, 1])
    with pytest.raises(omt.InputError, match="Pass one"):
        omt.assign([0], [0], masses=[1], capacities=[1])


def test_an_unfinished_market_has_no_price_ranges():
    market = dataclasses.replace(omt.solve_market([[2]], [[1]]), status=omt.Status.TIME_LIMIT)
    with pytest.raises(omt.InputError, match="no equilibrium"):
        market.price_ranges()
