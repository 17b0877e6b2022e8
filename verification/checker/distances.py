"""The costs that follow from coordinates, each with a bound on its rounding.

Assumed of the machine: +, −, ×, ÷ and √ round as IEEE 754 says, and `pow`, `sin` and `atan2` are
within 16 units in the last place. Only great circles and powers other than 2 rely on the second.
"""

from abc import abstractmethod
from functools import cached_property

import numpy as np

from .costs import UNIT_ROUNDOFF, CostBounds, PairCosts
from .exact import Bools, Exact, Floats, Ints, common_exponent, to_exact, to_integers

EARTH_RADIUS_KM = 6371.0088


class DistanceCosts(PairCosts):
    """Costs of distance^power, between the (n, d) points of `cloud` and the (m, d) `centers`.

    With `two_legs`, each is one leg of a route through a center, and is scaled by 2^(power − 1).
    """

    def __init__(self, cloud: Floats, centers: Floats, power: float, two_legs: bool) -> None:
        self.cloud = cloud
        self.centers = centers
        self.power = power
        self.scale = 2.0 ** (power - 1) if two_legs else 1.0

    def is_allowed(self, points: Ints, centers: Ints) -> Bools:
        return np.ones(centers.shape, dtype=bool)

    def coincide(self, points: Ints, centers: Ints) -> Bools:
        """For each pair, whether its distance is known to be exactly zero."""
        return np.asarray((self.cloud[points] == self.centers[centers]).all(axis=1))

    def bounds(self, points: Ints, centers: Ints) -> CostBounds:
        costs = self.approximate(points, centers)
        # Twice the error, so that the rounding of these very lines is covered too.
        error = 2 * (
            self.relative_error * costs + self.absolute_error * ~self.coincide(points, centers)
        )
        return CostBounds(to_exact(np.maximum(costs - error, 0)), to_exact(costs + error))


class ConvexCosts(DistanceCosts):
    """Costs that are a convex, rising function of the straight distance between two vectors."""

    vector_error = 0.0
    """The most by which the rounding of two `vectors` changes their distance."""

    @property
    @abstractmethod
    def vectors(self) -> tuple[Floats, Floats]:
        """The vector of each point, and that of each center."""

    @abstractmethod
    def tangent(self, lengths: Floats) -> tuple[Floats, Floats]:
        """The value and the slope, at each distance, of a line that lies below that function."""


class EuclideanCosts(ConvexCosts):
    """Powers of the Euclidean distance."""

    def __init__(self, cloud: Floats, centers: Floats, power: float, two_legs: bool) -> None:
        super().__init__(cloud, centers, power, two_legs)
        # The sum of squares has d + 2 roundings, and is raised to power / 2. The 80 covers two
        # calls of pow and a product, which the squared distance does without.
        d = cloud.shape[1]
        self.relative_error = (d + 3 if power == 2 else (d + 2) * power + 80) * UNIT_ROUNDOFF

    @property
    def vectors(self) -> tuple[Floats, Floats]:
        return self.cloud, self.centers

    def tangent(self, lengths: Floats) -> tuple[Floats, Floats]:
        per_length = self.scale * lengths ** (self.power - 1)
        return per_length * lengths, self.power * per_length

    def approximate(self, points: Ints, centers: Ints) -> Floats:
        axes = zip(self.cloud.T, self.centers.T, strict=True)
        differences = (of_points[points] - of_centers[centers] for of_points, of_centers in axes)
        squares = (np.square(difference, out=difference) for difference in differences)
        total: Floats = next(squares)
        for square in squares:
            total += square
        if self.power != 2:
            total **= self.power / 2
        total *= self.scale
        return total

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


class GreatCircleCosts(ConvexCosts):
    """Powers of the kilometres between places given as (latitude, longitude) in degrees.

    The haversine formula is arranged so that nothing cancels.
    """

    def __init__(self, cloud: Floats, centers: Floats, power: float, two_legs: bool) -> None:
        super().__init__(cloud, centers, power, two_legs)
        # Each sine is within 40 roundings, the two roots within 100, and so the angle within 400.
        self.relative_error = (400 * power + 80) * UNIT_ROUNDOFF
        # Each coordinate of a unit vector is within 100 roundings of 1.
        self.vector_error = 400 * UNIT_ROUNDOFF

    @cached_property
    def vectors(self) -> tuple[Floats, Floats]:
        return _on_sphere(self.cloud), _on_sphere(self.centers)

    def tangent(self, lengths: Floats) -> tuple[Floats, Floats]:
        halves = np.minimum(lengths, 1.999) / 2  # At the antipode the tangent would be upright.
        cosines = np.sqrt((1 - halves) * (1 + halves))
        kilometres = 2 * EARTH_RADIUS_KM * np.arctan2(halves, cosines)
        per_kilometre = self.scale * kilometres ** (self.power - 1)
        slopes = self.power * per_kilometre * EARTH_RADIUS_KM / cosines
        return per_kilometre * kilometres + slopes * (lengths - 2 * halves), slopes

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


class CityblockCosts(DistanceCosts):
    """The sum of the absolute differences of the coordinates."""

    def __init__(self, cloud: Floats, centers: Floats, power: float, two_legs: bool) -> None:
        super().__init__(cloud, centers, power, two_legs)
        self.relative_error = (cloud.shape[1] + 1) * UNIT_ROUNDOFF

    def approximate(self, points: Ints, centers: Ints) -> Floats:
        total = np.zeros(np.broadcast_shapes(points.shape, centers.shape))
        for point_coordinate, center_coordinate in zip(self.cloud.T, self.centers.T, strict=True):
            total += abs(point_coordinate[points] - center_coordinate[centers])
        return total


class CosineCosts(ConvexCosts):
    """1 − cos, or twice that for each of two legs. It is half a squared distance of unit vectors.

    Rounding moves each unit vector by at most (d / 2 + 3) roundings, and so their distance s by
    δ = (d + 6) of them. Then s² is out by 2sδ + δ², which for any ρ is at most ρs² + δ²(1 + 1/ρ).
    """

    def __init__(self, cloud: Floats, centers: Floats, power: float, two_legs: bool) -> None:
        super().__init__(cloud, centers, power, two_legs)
        self.scale = 1.0 if two_legs else 0.5
        self._squares = EuclideanCosts(_unit_vectors(cloud), _unit_vectors(centers), 2, False)
        rho, delta = 2.0**-38, (cloud.shape[1] + 7) * UNIT_ROUNDOFF
        self.relative_error = self._squares.relative_error + rho
        self.absolute_error, self.vector_error = 2 * delta**2 / rho, delta

    @property
    def vectors(self) -> tuple[Floats, Floats]:
        return self._squares.vectors

    def tangent(self, lengths: Floats) -> tuple[Floats, Floats]:
        return self.scale * lengths**2, 2 * self.scale * lengths

    def approximate(self, points: Ints, centers: Ints) -> Floats:
        return self.scale * self._squares.approximate(points, centers)

    def bounds(self, points: Ints, centers: Ints) -> CostBounds:
        """Exact bounds on the costs, from twice the error 2sδ + δ² of each pair."""
        squares, delta = self._squares.approximate(points, centers), self.vector_error
        error = self._squares.relative_error * squares + 2 * np.sqrt(squares) * delta + delta**2
        error *= 2 * ~self.coincide(points, centers)
        lower, upper = np.maximum(squares - error, 0), squares + error
        return CostBounds(to_exact(self.scale * lower), to_exact(self.scale * upper))


COSTS_BY_NAME: dict[str, type[DistanceCosts]] = {
    "power": EuclideanCosts,
    "greatcircle": GreatCircleCosts,
    "cityblock": CityblockCosts,
    "cosine": CosineCosts,
}
"""The class for each formula that a certificate can name."""


def _unit_vectors(vectors: Floats) -> Floats:
    """Each row over its length. A power of two first brings it near to 1, which loses nothing."""
    vectors = np.ldexp(vectors, -np.frexp(abs(vectors).max(axis=1, keepdims=True))[1])
    return np.asarray(vectors / np.sqrt((vectors**2).sum(axis=1, keepdims=True)))


def _on_sphere(places: Floats) -> Floats:
    """The unit vector of each latitude and longitude."""
    latitudes, longitudes = places.T
    across = _sine(90 - abs(latitudes))
    axes = across * _sine(90 - abs(longitudes)), across * _sine(longitudes), _sine(latitudes)
    return np.column_stack(axes)


def _sine(degrees: Floats) -> Floats:
    return np.sin(np.radians(degrees))


def _longitudes_apart(first: Floats, second: Floats) -> Floats:
    """The degrees between two longitudes, with one rounding even across the date line."""
    difference = first - second
    # The two-sum algorithm recovers exactly what that subtraction lost.
    second_part = difference - first
    lost = (first - (difference - second_part)) - (second + second_part)
    return np.asarray(abs((difference - 360 * np.round(difference / 360)) + lost))
