"""Very light masses that carry real cost, against networkx on exact integers."""

from fractions import Fraction

import numpy as np
import pytest
from scipy.sparse import coo_array

import omtmodel as omt
from verification.baselines import Limit, networkx

pytestmark = pytest.mark.parametrize("power", [30, 40, 66])


@pytest.mark.parametrize("as_table", [np.asarray, coo_array])
@pytest.mark.parametrize("seed", range(4))
def test_a_light_source_behind_a_costly_center(seed, power, as_table):
    rng, n, m = np.random.default_rng(seed), 15, 4
    c1, c2, a = rng.random((n, m)), rng.random((m, n)), 1.0 * rng.integers(1, 9, n)
    a[0] = 2.0**-power
    c1[:, 0] = c1[0] = np.inf
    c1[0, 0], c2[0] = 1, c2[0] * 2.0**power
    b = rng.permutation(a)
    solution = omt.solve_costs(c1, as_table(c2), a, b)
    exact = networkx.flow_through_centers(c1, c2, *(list(map(Fraction, v)) for v in (a, b)))[0]
    assert solution.status == "optimal"
    assert solution.value == pytest.approx(exact, rel=1e-9)
    assert omt.certify(solution).ok


@pytest.mark.parametrize("seed", range(4))
def test_a_light_minimum_at_a_costly_site(seed, power):
    rng, minimums = np.random.default_rng(seed), [2.0**-power, 0, 0]
    costs, a = rng.random((15, 3)) * [2.0**power, 1, 1], 1.0 * rng.integers(1, 9, 15)
    room = float(np.ceil(0.55 * a.sum()))
    solution = omt.assign_costs(costs, a, capacities=room, minimums=minimums)
    sites = [Limit([j], Fraction(least), Fraction(room)) for j, least in enumerate(minimums)]
    exact = networkx.flow_through_centers(costs, None, a, None, limits=sites)[0]
    assert solution.status == "optimal"
    assert solution.value == pytest.approx(exact, rel=1e-9)
