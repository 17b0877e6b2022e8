"""k-means with bounds on the clusters' sizes, as a scikit-learn estimator over `place`."""

import inspect
import warnings
from collections.abc import Callable
from typing import Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import (
    BaseEstimator,
    ClassNamePrefixFeaturesOutMixin,
    ClusterMixin,
    TransformerMixin,
)
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_array, check_random_state
from sklearn.utils.metadata_routing import UNUSED
from sklearn.utils.validation import check_is_fitted, validate_data

from omtmodel.api import assign
from omtmodel.costs import Power, geometry_of
from omtmodel.costs.legs import Leg
from omtmodel.errors import InputError
from omtmodel.learn.central_prices import central_prices
from omtmodel.learn.sizes import Sizes
from omtmodel.problems import building
from omtmodel.problems.charges import Charges
from omtmodel.problems.data import SOURCES
from omtmodel.problems.masses import as_masses
from omtmodel.problems.problem import data_of
from omtmodel.problems.sites import SiteArguments
from omtmodel.results.solution import Solution
from omtmodel.runtime.arrays import Floats, Ints
from omtmodel.runtime.clock import running
from omtmodel.runtime.inputs import as_count, as_points, as_real, refuse_lazy
from omtmodel.solvers.settings import Goal
from omtmodel.verbs.placing import Placing, solve_sites

Start = Literal["k-means++", "random"] | ArrayLike | Callable[..., ArrayLike]
BatchBound = float | Literal["auto", "init"] | None

_DTYPES = [np.float64, np.float32]


class ConstrainedKMeans(
    ClassNamePrefixFeaturesOutMixin,  # type: ignore[misc]
    TransformerMixin,  # type: ignore[misc]
    ClusterMixin,  # type: ignore[misc]
    BaseEstimator,  # type: ignore[misc]
):
    """k-means clustering in which every cluster has a size between two bounds.

    Each round assigns the points exactly, and then moves each center to its cluster's mean. It
    takes the arguments of k-means-constrained, and needs the extra `sklearn`.

    Args:
        n_clusters: How many clusters to form.
        size_min: The fewest points in a cluster, or with `sample_weight` the least weight.
        size_max: The most, likewise.
        init: "k-means++", "random", the first centers, of shape (n_clusters, n_features), or a
            function `init(X, n_clusters, random_state)` that returns them.
        n_init: From how many starts to run. The best result is kept. Given centers are run once.
            "auto" means 1 for "k-means++", and otherwise 10.
        max_iter: The most rounds in a run.
        tol: A run stops when a round lowers the inertia by less than this fraction.
        random_state: Decides the starts: a number, a `numpy.random.RandomState` or None.
        verbose: Report progress on standard error.
        copy_x: Has no effect, since X is never changed.
        n_jobs: Has no effect. Each run uses all the cores, or as many as `OMTMODEL_THREADS` says.

    Attributes:
        cluster_centers_: Shape (n_clusters, n_features).
        labels_: The cluster of each point. They keep to the bounds. Without weights, no other such
            labels have a lower inertia at these centers.
        inertia_: The weighted sum of squared distances from the points to their clusters' centers.
        n_iter_: The number of rounds in the best run.
        prices_: What `predict` adds to the squared distance from each center, shape (n_clusters,).

    Example:
        >>> X = [[0], [1], [2], [9]]
        >>> model = ConstrainedKMeans(2, size_max=2, random_state=0).fit(X)
        >>> sorted(model.cluster_centers_.ravel().tolist()), model.inertia_
        ([0.5, 5.5], 25.0)
    """

    cluster_centers_: Floats
    labels_: Ints
    inertia_: float
    n_iter_: int
    prices_: Floats

    # Otherwise a pipeline's fit_predict would need the same request for predict as for fit.
    __metadata_request__predict: ClassVar = {"sample_weight": UNUSED}

    def __init__(
        self,
        n_clusters: int = 8,
        *,
        size_min: float | None = None,
        size_max: float | None = None,
        init: Start = "k-means++",
        n_init: int | Literal["auto"] = 10,
        max_iter: int = 300,
        tol: float = 1e-4,
        random_state: int | np.random.RandomState | None = None,
        verbose: int = 0,
        copy_x: bool = True,
        n_jobs: int | None = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.size_min = size_min
        self.size_max = size_max
        self.init = init
        self.n_init = n_init
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state
        self.verbose = verbose
        self.copy_x = copy_x
        self.n_jobs = n_jobs

    def fit(self, X: ArrayLike, y: object = None, sample_weight: ArrayLike | None = None) -> Self:
        """Find the clusters.

        Args:
            X: The points, shape (n_samples, n_features).
            y: Ignored.
            sample_weight: Shape (n_samples,), by position even if it is a Series. The bounds are
                then on the clusters' weights.

        Returns:
            This estimator.

        Raises:
            InputError: If an argument cannot be used, or the bounds do not suit the total.
            InfeasibleError: If the weights cannot be divided so as to meet the bounds.
            OmtError: If the search finds no such division, though one may exist.

        Example:
            >>> model = ConstrainedKMeans(2, size_max=3, init=[[0], [9]])
            >>> model.fit([[0], [1], [9]], sample_weight=[3, 1, 1]).labels_.tolist()
            [0, 1, 1]
        """
        refuse_lazy(X=X)
        points = check_array(X, dtype=_DTYPES, estimator=self, input_name="X")
        count = as_count(self.n_clusters, "n_clusters", 1)
        if len(points) < count:
            raise InputError(
                f"n_samples={len(points)} is below n_clusters={count}. Ask for fewer clusters."
            )
        weights = _as_weights(sample_weight, len(points))
        sizes = Sizes.of(self.size_min, self.size_max, count, weights)
        random = check_random_state(self.random_state)
        # Starts are drawn along this order, so neither shuffling nor repeating rows changes them.
        order = _order_by_position(points) if isinstance(self.init, str) else slice(None)
        points, weights = points[order], weights[order]

        runs = (self._run(points, weights, count, sizes, random) for _ in range(self._run_count()))
        with sizes.explaining_errors():
            best = min(runs, key=lambda run: run.value)
        leg = data_of(best.problem).in_memory().sides[SOURCES].leg
        validate_data(self, X, skip_check_array=True)  # Only now, so a failed fit changes nothing.
        self.cluster_centers_ = np.array(best.centers, order="C")
        self.labels_ = np.empty(len(points), np.int32)
        self.labels_[order] = best.source_labels
        self.inertia_, self.n_iter_ = best.value, max(len(best.history) - 1, 1)
        self.prices_ = np.array(central_prices(leg, best.source_labels, best.prices))
        self._n_features_out = count
        if (found := len(np.unique(self.cluster_centers_[best.center_mass > 0], axis=0))) < count:
            message = f"only {found} of the {count} clusters are distinct. Are points repeated?"
            warnings.warn(message, ConvergenceWarning, stacklevel=2)
        return self

    def predict(
        self,
        X: ArrayLike,
        size_min: BatchBound = "auto",
        size_max: BatchBound = "auto",
        *,
        sample_weight: ArrayLike | None = None,
    ) -> Ints:
        """The cluster of each new point: the one with the least squared distance plus price.

        On data like the training data that keeps the clusters' proportions, but not their bounds.
        Pass `size_min` or `size_max` to assign the whole batch within exact bounds.

        Args:
            X: The points, shape (n_samples, n_features).
            size_min: The fewest of these points in a cluster, None for no bound, or "init" for the
                estimator's own. "auto" means "init", unless both bounds are "auto".
            size_max: The most, likewise.
            sample_weight: Shape (n_samples,). What each point counts towards those bounds.

        Returns:
            Shape (n_samples,).

        Raises:
            InputError: If an argument cannot be used, or the bounds do not suit the total.
            InfeasibleError: If the weights cannot be divided so as to meet the bounds.

        Example:
            >>> model = ConstrainedKMeans(2, init=[[0], [9]]).fit([[0], [1], [8], [9]])
            >>> model.predict([[2], [3]]).tolist(), model.predict([[2], [3]], size_max=1).tolist()
            ([0, 0], [0, 1])
        """
        points = self._validated(X)
        if size_min == "auto" and size_max == "auto":
            return Charges(self.prices_, []).best_choices(self._leg(points)).labels
        weights = _as_weights(sample_weight, len(points))
        sizes = Sizes.of(
            self.size_min if size_min in ("auto", "init") else size_min,
            self.size_max if size_max in ("auto", "init") else size_max,
            len(self.cluster_centers_),
            weights,
            hint="A bound that predict is not given is the estimator's own.",
        )
        with sizes.explaining_errors():
            solution = assign(
                points,
                self.cluster_centers_,
                weights,
                minimums=sizes.least,
                capacities=sizes.most,
                split=False,
            )
        return np.array(solution.source_labels)

    def transform(self, X: ArrayLike) -> Floats:
        """The Euclidean distance from each point to each center. The prices play no part.

        Args:
            X: The points, shape (n_samples, n_features).

        Returns:
            Shape (n_samples, n_clusters).

        Example:
            >>> ConstrainedKMeans(2, init=[[0], [9]]).fit([[0], [9]]).transform([[2]])
            array([[2., 7.]])
        """
        points = self._validated(X)
        return np.sqrt(self._leg(points).block(0, len(points)).T).astype(points.dtype, order="C")

    def score(
        self, X: ArrayLike, y: object = None, sample_weight: ArrayLike | None = None
    ) -> float:
        """Minus the inertia of some points, in the clusters that `predict` gives them.

        Args:
            X: The points, shape (n_samples, n_features).
            y: Ignored.
            sample_weight: Shape (n_samples,). If omitted, 1 each.

        Returns:
            A number that is higher for a better fit.

        Example:
            >>> ConstrainedKMeans(2, init=[[0], [9]]).fit([[0], [9]]).score([[2], [8]])
            -5.0
        """
        leg = self._leg(self._validated(X))
        labels = Charges(self.prices_, []).best_choices(leg).labels
        return -float((_as_weights(sample_weight, leg.n) * leg.pairs(slice(None), labels)).sum())

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def _validated(self, X: ArrayLike) -> Floats:
        """New points as an array, checked as scikit-learn checks them against those of the fit."""
        check_is_fitted(self)
        refuse_lazy(X=X)
        return np.asarray(validate_data(self, X, reset=False, dtype=_DTYPES))

    def _leg(self, points: Floats) -> Leg:
        """The squared distances from some points to the fitted centers."""
        geometry = geometry_of(Power(2))
        clouds = building.checked_clouds({"X": points, "centers": self.cluster_centers_}, geometry)
        return geometry.direct_leg(*clouds)

    def _run_count(self) -> int:
        """From how many starts to run."""
        is_named = isinstance(self.init, str)
        if self.n_init == "auto":
            count = 1 if is_named and self.init == "k-means++" else 10
        else:
            count = as_count(self.n_init, "n_init", 1)
        return count if is_named or callable(self.init) else 1

    def _run(
        self,
        points: Floats,
        weights: Floats,
        count: int,
        sizes: Sizes,
        random: np.random.RandomState,
    ) -> Solution:
        """One run, which is `place` but for allowing fewer distinct points than clusters."""
        centers = self._first_centers(points, weights, count, random)
        placing = Placing(
            center_count=count if centers is None else None,
            improve=True,
            max_iter=as_count(self.max_iter, "max_iter", 1),
            tol=as_real(self.tol, "tol", 0),
            seed=int(random.randint(2**31 - 1)),
        )
        # Until they are placed, all the centers stand at the first point.
        sites = points[:1].repeat(count, axis=0) if centers is None else centers
        given = SiteArguments(capacities=sizes.most, minimums=sizes.least, split=False)
        with running(None, bool(self.verbose)) as clock:
            data = building.assignment_of_points(points, sites, weights, "sqeuclidean", given)
            return solve_sites(data, placing, clock, Goal.unless_split(False, None, clock))

    def _first_centers(
        self, points: Floats, weights: Floats, count: int, random: np.random.RandomState
    ) -> Floats | None:
        """The centers from which a run starts, or None for those of k-means++."""
        init = self.init
        if isinstance(init, str):
            if init not in ("k-means++", "random"):
                raise InputError(f"init is {init!r}. Pass 'k-means++', 'random' or the centers.")
            return None if init == "k-means++" else _random_points(points, weights, count, random)
        centers = as_points(
            _called(init, points, count, random) if callable(init) else init, "init"
        )
        if centers.shape != (count, points.shape[1]):
            raise InputError(
                f"init has shape {centers.shape}. Pass a row for each cluster and a column for "
                f"each feature: shape {count, points.shape[1]}."
            )
        return centers


def _called(
    init: Callable[..., ArrayLike], points: Floats, count: int, random: np.random.RandomState
) -> ArrayLike:
    """What `init` returns. It gets `random_state` by name as in scikit-learn, if it takes that."""
    try:
        inspect.signature(init).bind(points, count, random_state=random)
    except TypeError, ValueError:
        return init(points, count, random)
    return init(points, count, random_state=random)


def _as_weights(sample_weight: ArrayLike | None, count: int) -> Floats:
    """The checked weights of so many points, from one for each, one for all, or None."""
    if np.isscalar(sample_weight):
        sample_weight = np.full(count, sample_weight)
    return as_masses(sample_weight, "sample_weight", count, "samples")


def _random_points(
    points: Floats, weights: Floats, count: int, random: np.random.RandomState
) -> Floats:
    """The first so many distinct points among some drawn by weight. If too few, they repeat."""
    drawn = points[random.choice(len(points), 32 * count, p=weights / weights.sum())]
    firsts = np.sort(np.unique(drawn, axis=0, return_index=True)[1])
    return drawn[np.resize(firsts, count)]


def _order_by_position(points: Floats) -> Ints:
    """The points' order along one fixed direction, which no regular grid follows."""
    direction = np.random.default_rng(0).normal(size=points.shape[1])
    return np.argsort(np.einsum("ik,k->i", points, direction), kind="stable")
