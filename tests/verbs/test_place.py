"""`place`, against Lloyd's method and the conditions that a local optimum meets."""

import dask.array as da
import numpy as np
import pytest
from scipy.cluster.vq import kmeans2
from scipy.spatial.distance import cdist

import omtmodel as omt

RNG = np.random.default_rng(0)
X, A = RNG.normal(2, 1, (3000, 2)), RNG.lognormal(0, 1, 3000)


def test_without_bounds_it_is_lloyds_method():
    found = omt.place(X, X[:5], max_iter=4, tol=0)
    np.testing.assert_allclose(found.centers, kmeans2(X, X[:5].copy(), iter=4, minit="matrix")[0])
    assert found.value == pytest.approx(cdist(X, found.centers, "sqeuclidean").min(axis=1).sum())


@pytest.mark.parametrize("cost", ["sqeuclidean", "euclidean", "greatcircle", "cityblock", "cosine"])
def test_the_value_is_that_of_assign_and_no_site_can_do_better_nearby(cost):
    bounds = {"capacities": A.sum() / 5.5, "minimums": A.sum() / 6.5}
    found = omt.place(X, 6, A, cost=cost, tol=0, max_iter=500, **bounds)
    assert found.saturated
    assert (np.diff(found.history) < 0).all()
    assert found.value == pytest.approx(omt.assign(X, found.centers, A, cost=cost, **bounds).value)
    assert omt.certify(found).is_optimal
    flow, direct = found.source_flow.toarray(), found.problem.cost.direct
    for step in np.vstack([np.eye(2), -np.eye(2)]) * 0.01:
        nearby = (flow * direct(X, found.centers + step)).sum(axis=0)
        assert (nearby >= (flow * found.problem.c1).sum(axis=0) * (1 - 1e-9)).all()


def test_a_cost_of_your_own_needs_only_direct():
    class Squared:
        def direct(self, x, y):
            return cdist(x, y, "sqeuclidean")

    own, built_in = (
        omt.place(X[:300], X[:3], capacities=110, cost=c) for c in (Squared(), "sqeuclidean")
    )
    assert own.value == pytest.approx(built_in.value, rel=1e-6)


@pytest.mark.parametrize("a", [None, A])
@pytest.mark.parametrize("on_dask", [False, True])
def test_whole_labels_keep_to_the_bounds(a, on_dask):
    masses = np.ones(len(X)) if a is None else a
    least, most = 0.95 * masses.sum() / 7, 1.05 * masses.sum() / 7
    x = da.from_array(X, (800, 2)) if on_dask else X
    found = omt.place(x, 7, a, capacities=most, minimums=least, split=False)
    loads = np.bincount(np.asarray(found.source_labels), masses)
    assert least <= loads.min() <= loads.max() <= most
    assert found.history[-1] == found.value
    assert found.value <= 1.03 * omt.place(X, 7, a, capacities=most, minimums=least).value
    assert omt.certify(found.compute() if on_dask else found).ok


def test_an_idle_site_is_put_to_work():
    assert omt.place([0, 1, 10, 11], [5, 1000]).value == 1


def test_a_seed_decides_the_result():
    first, again, other = (omt.place(X, 9, seed=seed).centers for seed in (1, 1, 2))
    assert (first == again).all()
    assert (first != other).any()


def test_bad_input_is_named():
    with pytest.raises(omt.InputError, match=r"3 sites, but .* at only 2 distinct places"):
        omt.place([0] * 50 + [1, 2], 3, [1] * 51 + [0])
    assert omt.place([0] * 5000 + [1, 2], 3).value == 0
    with pytest.raises(omt.InfeasibleError, match="mass of 4, but the sites take only 2"):
        omt.place([0, 1, 2, 3], 2, capacities=1)
    with pytest.raises(omt.InfeasibleError, match="point 1 has a mass of 5"):
        omt.place([0, 1, 2], 2, [1, 5, 1], capacities=4, split=False)
    with pytest.raises(omt.InputError, match="sites is 0"):
        omt.place([0, 1], 0)


def test_a_cost_may_forbid_what_is_far():
    class Near:
        def direct(self, x, y):
            return np.where(cdist(x, y) <= 3, cdist(x, y) ** 2, np.inf)

    assert omt.place([0, 1, 2, 20], [0, 20], cost=Near()).value == pytest.approx(2)


@pytest.mark.parametrize("seed", range(3))
def test_bounded_sites_get_further_than_by_plain_rounds_and_end_at_their_means(seed):
    x = np.random.default_rng(seed).normal(size=(3000, 2))
    bounds, sites = {"capacities": 110, "minimums": 90}, x[:30]
    for _ in range(6):
        plain = omt.assign(x, sites, **bounds)
        sites = plain.source_flow.T @ x / plain.center_mass[:, None]
    ahead = omt.place(x, x[:30], max_iter=6, tol=0, **bounds)
    assert ahead.value < 0.999 * omt.assign(x, sites, **bounds).value
    final = omt.place(x, ahead.centers, tol=0, **bounds)
    assert final.saturated
    assert (np.diff(final.history) < 0).all()
    assert final.centers == pytest.approx(final.source_flow.T @ x / final.center_mass[:, None])


def test_many_dimensions_are_solved_from_a_table_as_exactly():
    x = np.random.default_rng(0).normal(size=(5000, 24))
    found = omt.place(x, 7, capacities=720, split=False, max_iter=4)
    table = ((x[:, None] - found.centers) ** 2).sum(axis=2)
    assert found.value == pytest.approx(omt.assign_costs(table, capacities=720).value, rel=1e-12)
    assert omt.certify(found).is_optimal
