"""The built-in costs, a user's own, and the best center for a cell."""

import numpy as np
import pytest
from scipy.optimize import minimize
from support.costs import Tolled, TolledWithUpdate
from support.oracle import assert_optimal

import omtmodel as omt

QUARTER = np.pi / 2 * 6371.0088


@pytest.mark.parametrize(
    ("start", "end", "km"),
    [
        ((0, 0), (0, 90), QUARTER),
        ((90, 10), (90, -77), 0),
        ((10, 180), (10, -180), 0),
        ((0, 179.5), (0, -179.5), QUARTER / 90),
        ((30, 20), (-30, -160), 2 * QUARTER),
        ((0, 0), (0, 180 - 1e-7), QUARTER * (2 - 1e-7 / 90)),
    ],
)
def test_great_circle_distances(start, end, km):
    assert omt.GreatCircle().direct([start], [end]).item() == pytest.approx(km, rel=1e-13, abs=0)
    assert omt.GreatCircle(3).c1([start], [end]).item() == pytest.approx(4 * km**3, rel=1e-13)


@pytest.mark.parametrize("cost", [*map(omt.Power, (1, 1.2, 3, 8)), *map(omt.GreatCircle, (1, 2))])
def test_one_center_moves_to_the_minimum_that_a_direct_search_finds(clouds, cost):
    x, y = (30 * cloud[:25] for cloud in clouds)

    def value(z):
        return cost.c1(x, [z]).mean() + cost.c2([z], y).mean()

    searched = minimize(value, [20, 20], method="Nelder-Mead", options={"xatol": 1e-9})
    solution = omt.solve(x, y, centers=x[:1], cost=cost, improve=True, max_iter=1)
    assert solution.value == pytest.approx(searched.fun, rel=1e-9)


@pytest.mark.parametrize("cost", ["euclidean", "greatcircle"])
def test_the_median_lands_on_a_heavy_point(cost):
    x, y = [[1, 1]] * 3 + [[4, 0]], [[1, 1]] * 2 + [[0, 5], [7, 7]]
    solution = omt.solve(x, y, centers=[[4, 0]], cost=cost, improve=True)
    assert solution.centers.tolist() == [[1, 1]]


@pytest.mark.parametrize("cost", ["sqeuclidean", "euclidean", omt.Power(3), "greatcircle"])
def test_points_that_all_coincide_cost_nothing(cost):
    solution = omt.solve([[0.1, 33.3]] * 5, [[0.1, 33.3]] * 3, centers=3, cost=cost)
    assert (solution.value, solution.status) == (0, "optimal")


def test_centers_are_placed_across_the_date_line():
    solution = omt.solve([[0, 179]], [[0, -179]], centers=1, cost=omt.GreatCircle(2))
    assert solution.value == pytest.approx((QUARTER / 45) ** 2)


def test_a_user_cost_is_solved_as_its_tables(clouds):
    (x, y), z, cost = clouds, clouds[0][:6], Tolled()
    assert_optimal(omt.solve(x, y, centers=z, cost=cost), cost.c1(x, z), cost.c2(z, y))


def test_a_user_cost_improves_alike_with_and_without_its_own_update(clouds):
    found, known = (
        omt.solve(*clouds, centers=4, cost=cost, max_iter=3)
        for cost in (Tolled(), TolledWithUpdate())
    )
    assert found.history[-1] < found.history[0]
    np.testing.assert_allclose(found.history, known.history, rtol=1e-6)


@pytest.mark.parametrize(
    ("c1", "message"),
    [
        (lambda x, z: np.zeros((len(z), len(x))), r"cost.c1\(x, z\) returned shape"),
        (lambda x, z: np.full((len(x), len(z)), np.nan), r"cost.c1\(x, z\)\[0, 0\] is nan"),
    ],
)
def test_what_a_user_cost_returns_is_checked(clouds, c1, message):
    cost = Tolled()
    cost.c1 = c1
    with pytest.raises(omt.InputError, match=message):
        omt.solve(*clouds, centers=clouds[0][:3], cost=cost)
