"""ConstrainedKMeans, against scikit-learn's own checks, its KMeans, and SciPy's assignment."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from sklearn import config_context
from sklearn.cluster import KMeans
from sklearn.datasets import make_blobs
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import omtmodel as omt
from omtmodel.learn import ConstrainedKMeans


def uneven(n, d=2, seed=0):
    """Three blobs of very different sizes, so that bounds bind."""
    return make_blobs([n - n // 4 - n // 10, n // 4, n // 10], d, random_state=seed)[0]


def least_inertia(points, centers, least, most):
    """By SciPy, with a column for each seat. The first `least` of a cluster must be taken."""
    costs = cdist(points, centers, "sqeuclidean").repeat(most, axis=1)
    is_needed = np.tile(np.arange(most) < least, len(centers))
    return costs[linear_sum_assignment(costs - 10 * costs.max() * is_needed)].sum()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "model",
    [ConstrainedKMeans(), ConstrainedKMeans(2, size_min=1, size_max=1000, init="random", n_init=2)],
    ids=str,
)
def test_it_passes_the_checks_of_scikit_learn(model):
    assert sum(check["status"] == "passed" for check in check_estimator(model)) > 45


@pytest.mark.parametrize("d", [1, 2, 20])
@pytest.mark.parametrize(("least", "most"), [(40, 40), (30, 45), (35, None), (None, 42)])
def test_the_labels_are_the_best_within_the_bounds_and_predict_repeats_them(d, least, most):
    points = uneven(240, d, seed=d)
    model = ConstrainedKMeans(6, size_min=least, size_max=most, n_init=2, random_state=0)
    labels, centers = model.fit_predict(points), model.cluster_centers_
    least, most = least or 0, most or len(points)
    assert least <= np.bincount(labels).min() <= np.bincount(labels).max() <= most
    assert model.inertia_ == pytest.approx(((points - centers[labels]) ** 2).sum())
    assert model.inertia_ == pytest.approx(least_inertia(points, centers, least, most))
    assert model.predict(points).tolist() == labels.tolist()
    assert model.score(points) == pytest.approx(-model.inertia_)


@pytest.mark.parametrize("d", [2, 40])
@pytest.mark.parametrize("rounds", [1, 5])
def test_without_bounds_it_is_kmeans(d, rounds):
    rng = np.random.default_rng(0)
    points, weights = rng.normal(size=(3000, d)), rng.random(3000)
    settings = {"n_clusters": 5, "init": points[:5], "n_init": 1, "max_iter": rounds, "tol": 0}
    ours, theirs = (
        kind(**settings).fit(points, sample_weight=weights) for kind in (ConstrainedKMeans, KMeans)
    )
    assert ours.cluster_centers_ == pytest.approx(theirs.cluster_centers_)
    assert ours.labels_.tolist() == theirs.labels_.tolist()
    assert (ours.n_iter_, ours.inertia_) == (theirs.n_iter_, pytest.approx(theirs.inertia_))
    assert ours.transform(points) == pytest.approx(theirs.transform(points))
    assert not ours.prices_.any()


def test_with_weights_the_bounds_are_on_weight_and_hold_for_the_labels():
    points, weights = uneven(600), np.random.default_rng(0).lognormal(size=600)
    weights[:5] = 0
    least, most = np.array([0.95, 1.05]) * weights.sum() / 5
    model = ConstrainedKMeans(5, size_min=least, size_max=most, n_init=1, random_state=0)
    labels = model.fit_predict(points, sample_weight=weights)
    loads = np.bincount(labels, weights)
    assert least <= loads.min() <= loads.max() <= most
    assert model.inertia_ == pytest.approx(
        weights @ ((points - model.cluster_centers_[labels]) ** 2).sum(axis=1)
    )
    assert labels[:5].tolist() == model.predict(points[:5]).tolist()


def test_new_points_keep_the_proportions_or_exact_bounds_if_asked():
    points = uneven(8000)
    train, new = points[:4000], points[4000:]
    model = ConstrainedKMeans(4, size_min=1000, size_max=1000, n_init=1, random_state=0).fit(train)
    assert np.bincount(model.predict(new)) == pytest.approx([1000] * 4, rel=0.1)
    nearest = model.transform(new).argmin(axis=1)
    assert np.bincount(nearest) != pytest.approx([1000] * 4, rel=0.1)
    assert model.predict(new, None, None).tolist() == nearest.tolist()
    assert np.bincount(model.predict(new, size_max="init")).tolist() == [1000] * 4
    labels, centers = model.predict(new[:100], size_min=20, size_max=30), model.cluster_centers_
    assert ((new[:100] - centers[labels]) ** 2).sum() == pytest.approx(
        least_inertia(new[:100], centers, 20, 30)
    )


def test_more_starts_keep_the_best_and_the_order_of_the_rows_plays_no_part():
    points = np.random.default_rng(0).random((300, 2))
    one, many = (ConstrainedKMeans(23, size_max=14, n_init=n, random_state=1) for n in (1, 8))
    assert many.fit(points).inertia_ < one.fit(points).inertia_
    assert one.fit_predict(points).tolist() == one.fit_predict(points[::-1])[::-1].tolist()


def test_it_works_in_a_pipeline_and_a_grid_search_and_pickles():
    frame = pd.DataFrame(uneven(300), columns=["east", "north"])
    pipeline = make_pipeline(StandardScaler(), ConstrainedKMeans(3, n_init=2, random_state=0))
    pipeline.set_output(transform="pandas")
    search = GridSearchCV(pipeline, {"constrainedkmeans__size_max": [70, None]}, cv=3).fit(frame)
    assert search.best_params_ == {"constrainedkmeans__size_max": None}
    copy = pickle.loads(pickle.dumps(search.best_estimator_))
    assert list(copy.transform(frame)) == [f"constrainedkmeans{k}" for k in range(3)]
    assert copy.predict(frame).tolist() == search.predict(frame).tolist()


def test_repeated_points_are_shared_out_among_more_clusters_than_places():
    points = np.repeat([[0.0], [10.0]], [6, 3], axis=0)
    with pytest.warns(ConvergenceWarning, match="only 2 of the 3"):
        model = ConstrainedKMeans(3, size_max=3, random_state=0).fit(points)
    assert (np.bincount(model.labels_).tolist(), model.inertia_) == ([3, 3, 3], 0)


def test_it_takes_every_argument_of_k_means_constrained():
    peer = pytest.importorskip("k_means_constrained").KMeansConstrained(3, 90, 110, random_state=0)
    points, model = uneven(300), ConstrainedKMeans(**peer.get_params())
    assert model.fit(points).inertia_ <= 1.001 * peer.fit(points).inertia_


@pytest.mark.parametrize(
    ("settings", "advice"),
    [
        ({"size_max": 3.5}, "cannot hold 10 points. Pass a size_max of at least 4"),
        ({"size_min": 4}, "Pass a size_min of at most 3"),
        ({"size_min": "2"}, "size_min is '2'. Pass a number"),
        ({"n_clusters": 11}, "n_samples=10 is below n_clusters=11"),
        ({"n_init": 0}, "n_init is 0"),
        ({"init": "kmeans"}, "init is 'kmeans'"),
        ({"init": [[0, 0]]}, r"shape \(3, 2\)"),
    ],
)
def test_a_bad_setting_is_named_with_its_fix(settings, advice):
    with pytest.raises(omt.InputError, match=advice):
        ConstrainedKMeans(3).set_params(**settings).fit(uneven(10))


def test_weights_that_cannot_be_divided_are_proved_so():
    with pytest.raises(omt.InfeasibleError, match="heaviest point weighs 7") as raised:
        ConstrainedKMeans(2, size_max=5).fit([[0], [1], [2]], sample_weight=[7, 1, 1])
    assert omt.certify(raised.value).ok


def test_no_library_is_imported_until_it_is_used_and_a_missing_one_is_named():
    script = """if True:
        import sys
        from omtmodel.learn import transport_cost
        transport_cost([0], [1])
        assert not {"sklearn", "torch", "jax"} & set(sys.modules)
        sys.modules["sklearn"] = None
        try:
            from omtmodel.learn import ConstrainedKMeans
        except ImportError as error:
            print(error)
    """
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert "needs scikit-learn. Install it: pip install 'omtmodel[sklearn]'" in printed


@pytest.mark.parametrize("seed", range(4))
def test_with_heavy_points_the_centers_are_the_means_of_the_whole_clusters(seed):
    rng = np.random.default_rng(seed)
    points, weights = rng.random((16, 2)), rng.uniform(1, 3, 16)
    model = ConstrainedKMeans(4, size_max=0.275 * weights.sum(), n_init=1, tol=0, random_state=0)
    shares = np.eye(4)[model.fit_predict(points, sample_weight=weights)].T * weights
    assert model.cluster_centers_ == pytest.approx(shares @ points / shares.sum(axis=1)[:, None])


@pytest.mark.parametrize("init", ["k-means++", "random"])
def test_numpy_integers_and_routed_weights_are_taken(init):
    with config_context(enable_metadata_routing=True):
        model = ConstrainedKMeans(np.uint8(10), init=init, n_init=np.int64(1), random_state=0)
        pipeline = make_pipeline(model.set_fit_request(sample_weight=True))
        assert len(set(pipeline.fit_predict(uneven(50), sample_weight=np.ones(50)))) == 10


def test_the_bound_that_an_error_suggests_is_accepted():
    points, weights = [[0], [1]], [1 / 3, 1]
    with pytest.raises(omt.InputError) as raised:
        ConstrainedKMeans(1, size_max=1).fit(points, sample_weight=weights)
    suggested = float(str(raised.value).split("at least ")[1].split(",")[0])
    assert ConstrainedKMeans(1, size_max=suggested).fit(points, sample_weight=weights).n_iter_ == 1


@pytest.mark.parametrize(
    "init",
    [
        lambda X, n_clusters, *, random_state: X[random_state.permutation(n_clusters)],
        lambda X, k, unused=None, random_state=None: X[random_state.permutation(k)],
        lambda X, k, rng: X[rng.permutation(k)],
    ],
)
def test_a_function_for_the_start_gets_the_random_state(init):
    assert ConstrainedKMeans(2, init=init, random_state=0).fit([[0], [9], [1], [8]]).inertia_ == 1


def test_a_failed_fit_leaves_the_estimator_as_it_was():
    model, too_many = ConstrainedKMeans(2, size_max=1, init=[[0], [9]]), np.eye(3)
    with pytest.raises(omt.InputError, match="size_max"):
        model.fit(too_many)
    with pytest.raises(NotFittedError):
        model.predict(too_many)
    with pytest.raises(omt.InputError, match="size_max"):
        model.fit([[0], [9]]).fit(too_many)
    assert model.predict([[8], [1]]).tolist() == [1, 0]
