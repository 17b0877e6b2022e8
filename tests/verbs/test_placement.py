"""Seeding and improving the centers."""

import numpy as np
import pytest
from support.oracle import assert_optimal, kantorovich

import omtmodel as omt


@pytest.mark.parametrize("cost", [omt.Power(s) for s in (1, 1.5, 2, 3)] + [omt.GreatCircle(2)])
def test_history_falls_to_an_exact_solve_above_the_true_cost(clouds, cost):
    x, y = (40 * cloud[:60] for cloud in clouds)
    solution = omt.solve(x, y, centers=6, cost=cost)
    assert len(solution.history) > 2
    assert (np.diff(solution.history) <= 0).all()
    assert solution.history[-1] == solution.value
    assert solution.saturated
    assert_optimal(solution)
    assert solution.value >= kantorovich(cost.direct(x, y), *np.full((2, 60), 1 / 60))


def test_given_centers_stay_unless_asked_to_move(clouds):
    z = clouds[0][:5]
    fixed, improved = (omt.solve(*clouds, centers=z, improve=flag) for flag in (None, True))
    assert (fixed.centers == z).all()
    assert (fixed.history.tolist(), fixed.saturated) == ([fixed.value], None)
    assert improved.history[0] == fixed.value > improved.value


def test_one_round_moves_each_center_to_the_centroid_of_its_cells(clouds):
    (x, y), z = clouds, clouds[0][:4] / 2 + clouds[1][:4] / 2
    before, after = omt.solve(x, y, centers=z), omt.solve(x, y, centers=z, improve=True, max_iter=1)
    sums = before.source_flow.T @ x + before.target_flow @ y
    np.testing.assert_allclose(after.centers, sums / (2 * before.center_mass[:, None]))
    assert after.saturated is False


def test_centers_without_mass_are_seeded_again(clouds):
    z = [[0.6, 0.6], [0.6, 0.6], [500, 500], [-900, 3]]
    assert np.count_nonzero(omt.solve(*clouds, centers=z).center_mass) <= 2
    assert omt.solve(*clouds, centers=z, improve=True).center_mass.min() > 0.05


def test_a_shift_between_the_clouds_does_not_stop_improvement_early(clouds):
    x = clouds[0]
    near, far = (omt.solve(x, x + shift, centers=9).value - 2 * shift**2 for shift in (0, 100))
    assert far == pytest.approx(near, rel=0.1)


def test_uniform_interval_nears_the_published_quantisation_limit():
    x = (np.arange(40_000) + 0.5) / 40_000
    assert 16**2 * omt.solve(x, x, centers=16, tol=1e-6).value == pytest.approx(1 / 3, rel=0.02)


def test_more_centers_than_points_reach_the_true_cost():
    assert omt.solve([0, 1, 4], [2, 2, 9], centers=10).value == pytest.approx((4 + 1 + 25) / 3)


def test_the_seed_decides_the_result(clouds):
    first, again, other = (omt.solve(*clouds, centers=9, seed=seed).value for seed in (1, 1, 2))
    assert first == again != other


def test_both_methods_end_at_the_same_centers_and_value(clouds):
    screened, whole = (omt.solve(*clouds, centers=5, method=m) for m in ("screened", "cvxpy"))
    np.testing.assert_allclose(whole.history, screened.history, rtol=1e-9)
    assert_optimal(whole)
