"""The city-block and cosine costs against SciPy, and brackets under any cost."""

import mpmath
import numpy as np
import pytest
from scipy.spatial.distance import cdist
from support.oracle import kantorovich, random_weights, through_centers

import omtmodel as omt
from verification.checker.distances import COSTS_BY_NAME

NAMES = ["cityblock", "cosine"]


class Tolled:
    """It is not symmetric, can be negative, and forbids going far back."""

    def direct(self, x, y):
        ahead = y[:, 0] - x[:, :1]
        return np.where(ahead < -3, np.inf, cdist(x, 2 * y) - ahead - 2)


def clouds(seed, n1=25, n2=18):
    rng, d = np.random.default_rng(seed), [1, 2, 3, 11][seed % 4]
    x, y, z = (rng.normal(size=(n, d)) for n in (n1, n2, 5))
    return x, y, z, random_weights(rng, n1), random_weights(rng, n2)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("seed", range(8))
def test_solve_and_assign_have_the_value_of_scipys_table(name, seed, tmp_path):
    x, y, z, a, b = clouds(seed)
    factor = 2 if name == "cosine" else 1
    routes = through_centers(factor * cdist(x, z, name), factor * cdist(z, y, name))
    assert (routes >= cdist(x, y, name) - 1e-12).all()
    for found, table in [
        (omt.solve(x, y, a, b, centers=z, cost=name), routes),
        (omt.assign(x, y, a, masses=b, cost=name), cdist(x, y, name)),
    ]:
        assert found.value == pytest.approx(kantorovich(table, a, b), abs=1e-9)
        found.save(tmp_path / "found.npz")
        again = omt.load(tmp_path / "found.npz")
        assert again.problem.cost == found.problem.cost
        assert omt.certify(again).is_optimal


@pytest.mark.parametrize("name", NAMES)
def test_many_points_are_screened_and_their_centers_improved(name):
    x, y, *_ = clouds(2, 6000, 5000)
    found = omt.solve(x, y + 1, centers=6, cost=name)
    assert found.history[-1] < found.history[0]
    assert found.value == pytest.approx(omt.solve_costs(found.problem.c1, found.problem.c2).value)
    assert omt.certify(found).is_optimal


@pytest.mark.parametrize("cost", [*NAMES, Tolled()], ids=[*NAMES, "own"])
@pytest.mark.parametrize("seed", range(12))
def test_a_bracket_holds_the_value_of_the_lp(cost, seed, tmp_path):
    x, y, _, a, b = clouds(seed, *[(25, 18), (9, 40)][seed % 3 == 0])
    expected = kantorovich(cdist(x, y, cost) if cost in NAMES else cost.direct(x, y), a, b)
    if expected is None:
        with pytest.raises(omt.InfeasibleError, match="cannot balance"):
            omt.bracket(x, y, a, b, cost=cost)
        return
    found = omt.bracket(x, y, a, b, cost=cost, gap=0)
    assert found.status == "optimal"
    assert [found.lower, found.upper] == pytest.approx([expected] * 2, abs=1e-8)
    found.save(tmp_path / "found.npz")
    again = omt.load(tmp_path / "found.npz")
    assert again.summary() == found.summary()
    assert omt.certify(again).ok


def test_a_bracket_calls_a_cost_a_block_at_a_time():
    class Watched:
        largest = 0

        def direct(self, x, y):
            self.largest = max(self.largest, len(x) * len(y))
            return cdist(x, y)

    x, y, *_ = clouds(1, 300, 60_000)
    cost = Watched()
    assert omt.bracket(x, y, cost=cost).upper == pytest.approx(
        omt.bracket(x, y, cost="euclidean", gap=0).upper
    )
    assert cost.largest <= 2**20


@pytest.mark.parametrize("angle", [1, 1e-3, 1e-8, 1e-14])
@pytest.mark.parametrize("length", [1, 1e-200, 1e200])
def test_the_checkers_cosine_is_within_its_stated_error(angle, length):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(20, 5))
    z, pairs = length * (x + angle * rng.normal(size=x.shape)), np.arange(20)
    costs = COSTS_BY_NAME["cosine"](x, z, 1.0, False)
    with mpmath.workdps(80):
        for u, v, found in zip(x, z, costs.approximate(pairs, pairs), strict=True):
            exact = 1 - mpmath.fdot(u, v) / mpmath.sqrt(mpmath.fdot(u, u) * mpmath.fdot(v, v))
            assert abs(found - exact) <= costs.relative_error * found + costs.absolute_error


def test_only_directions_count_for_the_cosine():
    x = np.random.default_rng(0).normal(size=(30, 4))
    found = omt.assign(x, 3e150 * x, cost="cosine")
    assert found.source_labels.tolist() == list(range(30))
    assert omt.certify(found).ok
    with pytest.raises(omt.InputError, match=r"sites\[1\] is all zero"):
        omt.assign([[1, 0]], [[1, 1], [0, 0]], cost="cosine")


def test_a_free_optimum_beside_opposite_directions_is_proved():
    found = omt.assign(
        [1, -1, 1, -1, -1], [-1, 1], [1, 0, 2, 1, 3], capacities=8, minimums=3, cost="cosine"
    )
    assert (found.value, omt.certify(found).ok) == (0, True)
