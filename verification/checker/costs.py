"""The costs between one side's points and the centers: in floats, and between exact bounds.

Assumed of the machine: +, −, ×, ÷ and √ round as IEEE 754 says, and `pow`, `sin` and `atan2` are
within 16 units in the last place. Tables and squared distances rely only on the first.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .exact import Bools, Exact, Floats, Ints, common_exponent, to_exact, to_integers

UNIT_ROUNDOFF = 2.0**-53
"""The relative error of one rounding. Sixteen units in the last place are 32 of these."""

UNDERFLOW = 1e-140
"""A bound on what underflow can take from a cost, even after a square root."""

EARTH_RADIUS_KM = 6371.0088


class CostBounds(NamedTuple):
    """Exact numbers with `lower ≤ true cost ≤ upper`, for each of some pairs."""

    lower: Exact
    upper: Exact


class PairCosts(ABC):
    """The cost of each pair of a point and a center. The methods take both as indices."""

    relative_error: float
    """`approximate` is within this share of itself, plus UNDERFLOW, of the true cost."""

    @abstractmethod
    def approximate(self, points: Ints, centers: Ints) -> Floats:
        """The costs in floats; +inf where forbidden. The two index arrays broadcast."""

    @abstractmethod
    def bounds(self, points: Ints, centers: Ints) -> CostBounds:
        """Exact bounds on the costs of the pairs `(points[k], centers[k])`, which are finite."""

    def possible_points(self, center: int, n: int) -> Ints:
        """Some of the n points, among which are all that may use the center."""
        return np.arange(n)

    def all_costs(self, n: int, m: int) -> Iterator[Floats]:
        """The costs in floats of all the allowed pairs, and perhaps of others, a part at a time."""
        for points in np.array_split(np.arange(n), n * m // 2**16 + 1):
            yield self.approximate(points, np.arange(m)[:, None])


class TableCosts(PairCosts):
    """Costs given as an (n, m) table. Its floats are the true costs."""

    relative_error = 0.0

    def __init__(self, table: Floats) -> None:
        self.table = table

    def approximate(self, points: Ints, centers: Ints) -> Floats:
        return self.table[points, centers]

    def bounds(self, points: Ints, centers: Ints) -> CostBounds:
        costs = to_exact(self.table[points, centers])
        return CostBounds(costs, costs)


class SparseCosts(PairCosts):
    """Costs given as entries: `costs[k]` is the true cost from `points[k]` to `centers[k]`.

    The entries are finite, and sorted by point and then by center, of which there are m. A pair
    without an entry is forbidden.
    """

    relative_error = 0.0

    def __init__(self, points: Ints, centers: Ints, costs: Floats, m: int) -> None:
        self.points = points
        self.centers = centers
        self.costs = costs
        self.m = m
        # A last key, above that of any pair, gives every search a place to end.
        self._keys = np.append(self._key(points, centers), np.iinfo(np.int64).max)
        self._costs_by_key = np.append(costs, np.inf)

    def approximate(self, points: Ints, centers: Ints) -> Floats:
        keys = self._key(points, centers)
        places = np.searchsorted(self._keys, keys)
        return np.where(self._keys[places] == keys, self._costs_by_key[places], np.inf)

    def bounds(self, points: Ints, centers: Ints) -> CostBounds:
        costs = to_exact(self.approximate(points, centers))
        return CostBounds(costs, costs)

    def possible_points(self, center: int, n: int) -> Ints:
        return self._points_by_center[center]

    def all_costs(self, n: int, m: int) -> Iterator[Floats]:
        yield self.costs

    def _key(self, points: Ints, centers: Ints) -> Ints:
        """The place of each pair in the dense table, row by row."""
        return points.astype(np.int64) * self.m + centers

    @cached_property
    def _points_by_center(self) -> list[Ints]:
        """For each center, the points that have an entry there."""
        ends = np.cumsum(np.bincount(self.centers, minlength=self.m))
        return np.split(self.points[np.argsort(self.centers)], ends[:-1])


class DistanceCosts(PairCosts):
    """Costs of distance^power, between the (n, d) points of `cloud` and the (m, d) `centers`.

    With `two_legs`, each is one leg of a route through a center, and is scaled by 2^(power − 1).
    """

    def __init__(self, cloud: Floats, centers: Floats, power: float, two_legs: bool) -> None:
        self.cloud = cloud
        self.centers = centers
        self.power = power
        self.scale = 2.0 ** (power - 1) if two_legs else 1.0

    @abstractmethod
    def coincide(self, points: Ints, centers: Ints) -> Bools:
        """For each pair, whether its distance is exactly zero."""

    def bounds(self, points: Ints, centers: Ints) -> CostBounds:
        costs = self.approximate(points, centers)
        # Twice the error, so that the rounding of these very lines is covered too.
        error = 2 * (self.relative_error * costs + UNDERFLOW * ~self.coincide(points, centers))
        return CostBounds(to_exact(np.maximum(costs - error, 0)), to_exact(costs + error))


class EuclideanCosts(DistanceCosts):
    """Powers of the Euclidean distance."""

    def __init__(self, cloud: Floats, centers: Floats, power: float, two_legs: bool) -> None:
        super().__init__(cloud, centers, power, two_legs)
        # The sum of squares has d + 2 roundings, and is raised to power / 2. The 80 covers two
        # calls of pow and a product, which the squared distance does without.
        d = cloud.shape[1]
        self.relative_error = (d + 3 if power == 2 else (d + 2) * power + 80) * UNIT_ROUNDOFF

    def approximate(self, points: Ints, centers: Ints) -> Floats:
        total = np.zeros(np.broadcast_shapes(points.shape, centers.shape))
        for point_coordinate, center_coordinate in zip(self.cloud.T, self.centers.T, strict=True):
            difference = point_coordinate[points] - center_coordinate[centers]
            total += np.square(difference, out=difference)
        if self.power != 2:
            total **= self.power / 2
        total *= self.scale
        return total

    def coincide(self, points: Ints, centers: Ints) -> Bools:
        return np.asarray((self.cloud[points] == self.centers[centers]).all(axis=1))

    def bounds(self, points: Ints, centers: Ints) -> CostBounds:
        """Exact bounds on the costs. An even power is rational, so both are the cost itself."""
        if self.power % 2:
            return super().bounds(points, centers)
        cloud = self.cloud[points]
        distinct, inverse = np.unique(centers, return_inverse=True)
        exponent = common_exponent(cloud, self.centers[distinct])
        exact_centers = to_integers(self.centers[distinct], exponent)[inverse]
        differences = to_integers(cloud, exponent) - exact_centers
        squares = (differences * differences).sum(axis=1)
        power = int(self.power)
        scale_exponent = power - 1 if self.scale > 1 else 0
        powers = squares ** (power // 2) if power > 2 else squares
        costs = Exact(powers, power * exponent + scale_exponent)
        return CostBounds(costs, costs)


class GreatCircleCosts(DistanceCosts):
    """Powers of the kilometres between places given as (latitude, longitude) in degrees.

    The haversine formula is arranged so that nothing cancels.
    """

    def __init__(self, cloud: Floats, centers: Floats, power: float, two_legs: bool) -> None:
        super().__init__(cloud, centers, power, two_legs)
        # Each sine is within 40 roundings, the two roots within 100, and so the angle within 400.
        self.relative_error = (400 * power + 80) * UNIT_ROUNDOFF

    def approximate(self, points: Ints, centers: Ints) -> Floats:
        latitude = self.cloud[points, 0]
        center_latitude = self.centers[centers, 0]
        apart = _longitudes_apart(self.cloud[points, 1], self.centers[centers, 1])
        cosines = _sine(90 - abs(latitude)) * _sine(90 - abs(center_latitude))
        # The haversines of the angles to the center and to its antipode, which total 1.
        near = _sine((latitude - center_latitude) / 2) ** 2 + cosines * _sine(apart / 2) ** 2
        far = _sine((latitude + center_latitude) / 2) ** 2 + cosines * _sine(90 - apart / 2) ** 2
        kilometres = 2 * EARTH_RADIUS_KM * np.arctan2(np.sqrt(near), np.sqrt(far))
        return np.asarray(self.scale * kilometres**self.power)

    def coincide(self, points: Ints, centers: Ints) -> Bools:
        latitude, longitude = self.cloud[points].T
        center_latitude, center_longitude = self.centers[centers].T
        at_pole = abs(latitude) == 90
        same_meridian = _longitudes_apart(longitude, center_longitude) == 0
        return np.asarray((latitude == center_latitude) & (at_pole | same_meridian))


def _sine(degrees: Floats) -> Floats:
    return np.sin(np.radians(degrees))


def _longitudes_apart(first: Floats, second: Floats) -> Floats:
    """The degrees between two longitudes, with one rounding even across the date line."""
    difference = first - second
    # The two-sum algorithm recovers exactly what that subtraction lost.
    second_part = difference - first
    lost = (first - (difference - second_part)) - (second + second_part)
    return np.asarray(abs((difference - 360 * np.round(difference / 360)) + lost))
