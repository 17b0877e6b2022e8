"""Each baseline by itself, against SciPy's LP."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from support.oracle import flow_lp, kantorovich, random_tables, random_variant, through_centers

from verification.baselines import Limit, NoPlanError, NotANetworkError, networkx, pyomo


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
@pytest.mark.parametrize("seed", range(14))
def test_the_baselines_agree_with_an_lp_at_any_scale(seed, scale):
    c1, c2, a, b = random_tables(seed, most=10)
    cost = through_centers(c1, c2)
    expected = kantorovich(cost, a, b)
    for baseline in pyomo.kantorovich, networkx.bipartite_flow:
        if expected is None:
            with pytest.raises(NoPlanError):
                baseline(cost * scale, a, b)
            continue
        optimum = baseline(cost * scale, a, b)
        assert optimum.value / scale == pytest.approx(expected, abs=1e-9)
        np.testing.assert_allclose(
            [*optimum.plan.sum(1), *optimum.plan.sum(0)], [*a, *b], atol=1e-12
        )
    if expected is not None:
        value, first, second = networkx.flow_through_centers(c1 * scale, c2 * scale, a, b)
        assert value / scale == pytest.approx(expected, abs=1e-9)
        np.testing.assert_allclose(first.sum(axis=0), second.sum(axis=1))


def test_pyomo_potentials_are_feasible_and_reach_the_value():
    cost = np.random.default_rng(0).normal(size=(6, 9))
    value, _, (u, v) = pyomo.kantorovich(cost)
    assert (u[:, None] + v <= cost + 1e-9).all()
    assert u.mean() + v.mean() == pytest.approx(value)


def test_the_flow_is_exact_where_floats_would_cancel():
    assert networkx.bipartite_flow([[1e30, 2e30], [0, -1e30], [1, 5]], [1, 1, 1], [2, 1]).value == 1


def test_matching():
    cost = np.random.default_rng(1).random((12, 12))
    assert networkx.matching(cost).value == pytest.approx(cost[linear_sum_assignment(cost)].sum())
    with pytest.raises(NoPlanError):
        networkx.matching([[1, np.inf], [1, np.inf]])


@pytest.mark.parametrize("baseline", [pyomo.kantorovich, networkx.bipartite_flow])
def test_bad_input_and_huge_sizes_are_refused(baseline):
    with pytest.raises(ValueError, match="finite numbers"):
        baseline([[np.nan]])
    with pytest.raises(ValueError, match="Scale them alike"):
        baseline([[1]], [1], [2])
    with pytest.raises(ValueError, match="GB"):
        baseline(np.zeros((1500, 1500)))


@pytest.mark.parametrize("seed", range(60))
def test_the_baselines_with_limits_agree_with_an_lp(seed):
    _, data = random_variant(seed, most=6)
    limits = [
        Limit(
            np.flatnonzero(centers),
            lower,
            upper,
            **{("sources", "targets")[int(side)]: np.flatnonzero(members)},
        )
        for centers, lower, upper, side, members in data["limits"]
    ]
    if data["c2"] is None:  # With a little room, as the exact baseline is not forgiving.
        data |= {"b": data["b"] * 1.01, "capped": True}
        limits += [Limit([j], upper=mass) for j, mass in enumerate(data["b"])]
    expected = flow_lp(**data)
    for baseline in pyomo.subpartition, networkx.flow_through_centers:
        try:
            value = baseline(
                *map(data.get, ("c1", "c2", "a", "b")), limits=limits, market="optional" in data
            )[0]
        except NoPlanError:
            value = None
        except NotANetworkError:
            assert data["limits"]
            continue
        assert value == pytest.approx(expected, abs=1e-7)
