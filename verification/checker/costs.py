"""The costs between one side's points and the centers: in floats, and between exact bounds.

Assumed of the machine: +, −, ×, ÷ and √ round as IEEE 754 says, and `pow`, `sin` and `atan2` are
within 16 units in the last place. Tables and squared distances rely only on the first.
"""

from abc import ABC, abstractmethod

import numpy as np

from verification.checker.exact import Bools, Exact, Floats, Ints, exact, exponent_for, integers

UNIT = 2.0**-53
"""The relative error of one rounding. Sixteen units in the last place are 32 of these."""

UNDERFLOW = 1e-140
"""Covers what underflow can take from a cost, even after a square root."""

EARTH_RADIUS_KM = 6371.0088


class Costs(ABC):
    relative_error: float
    """`approximate` is within this share of itself, plus UNDERFLOW, of the true cost."""

    @abstractmethod
    def approximate(self, points: Ints, centers: Ints) -> Floats:
        """The costs in floats; +inf where forbidden. The two index arrays broadcast."""

    @abstractmethod
    def bounds(self, points: Ints, centers: Ints) -> tuple[Exact, Exact]:
        """Exact numbers below and above the finite costs of these pairs."""


class Table(Costs):
    relative_error = 0.0

    def __init__(self, table: Floats) -> None:
        self.table = table

    def approximate(self, points: Ints, centers: Ints) -> Floats:
        return self.table[points, centers]

    def bounds(self, points: Ints, centers: Ints) -> tuple[Exact, Exact]:
        costs = exact(self.table[points, centers])
        return costs, costs


class Distance(Costs):
    """distance^power, times 2^(power − 1) on each leg of a journey through a center."""

    def __init__(self, cloud: Floats, centers: Floats, power: float, two_legs: bool) -> None:
        self.cloud, self.centers, self.power = cloud, centers, power
        self.scale = 2.0 ** (power - 1) if two_legs else 1.0

    @abstractmethod
    def coincide(self, points: Ints, centers: Ints) -> Bools:
        """Where the distance is exactly zero."""

    def bounds(self, points: Ints, centers: Ints) -> tuple[Exact, Exact]:
        costs = self.approximate(points, centers)
        # Twice the error, so that the rounding of these very lines is covered too.
        error = 2 * (self.relative_error * costs + UNDERFLOW * ~self.coincide(points, centers))
        return exact(np.maximum(costs - error, 0)), exact(costs + error)


class Euclidean(Distance):
    def __init__(self, cloud: Floats, centers: Floats, power: float, two_legs: bool) -> None:
        super().__init__(cloud, centers, power, two_legs)
        # d + 2 roundings in the sum of squares, raised to power / 2; two pows and a product,
        # which the squared distance does without.
        d = cloud.shape[1]
        self.relative_error = (d + 3 if power == 2 else (d + 2) * power + 80) * UNIT

    def approximate(self, points: Ints, centers: Ints) -> Floats:
        total = np.zeros(np.broadcast_shapes(points.shape, centers.shape))
        for own, theirs in zip(self.cloud.T, self.centers.T, strict=True):
            step = own[points] - theirs[centers]
            total += np.square(step, out=step)
        if self.power != 2:
            total **= self.power / 2
        total *= self.scale
        return total

    def coincide(self, points: Ints, centers: Ints) -> Bools:
        return np.asarray((self.cloud[points] == self.centers[centers]).all(axis=1))

    def bounds(self, points: Ints, centers: Ints) -> tuple[Exact, Exact]:
        if self.power % 2:  # Even powers are rational.
            return super().bounds(points, centers)
        cloud, (used, which) = self.cloud[points], np.unique(centers, return_inverse=True)
        exponent = exponent_for(cloud, self.centers[used])
        steps = integers(cloud, exponent) - integers(self.centers[used], exponent)[which]
        squares, power = (steps * steps).sum(axis=1), int(self.power)
        scale = power - 1 if self.scale > 1 else 0
        costs = Exact(squares ** (power // 2) if power > 2 else squares, power * exponent + scale)
        return costs, costs


class GreatCircle(Distance):
    """By the haversine formula, arranged so that nothing cancels."""

    def __init__(self, cloud: Floats, centers: Floats, power: float, two_legs: bool) -> None:
        super().__init__(cloud, centers, power, two_legs)
        # Each sine is within 40 roundings, the two roots within 100, and so the angle within 400.
        self.relative_error = (400 * power + 80) * UNIT

    def approximate(self, points: Ints, centers: Ints) -> Floats:
        here, there = self.cloud[points, 0], self.centers[centers, 0]
        east = _turn(self.cloud[points, 1], self.centers[centers, 1])
        rings = _sine(90 - abs(here)) * _sine(90 - abs(there))
        near = _sine((here - there) / 2) ** 2 + rings * _sine(east / 2) ** 2
        far = _sine((here + there) / 2) ** 2 + rings * _sine(90 - east / 2) ** 2
        kilometres = 2 * EARTH_RADIUS_KM * np.arctan2(np.sqrt(near), np.sqrt(far))
        return np.asarray(self.scale * kilometres**self.power)

    def coincide(self, points: Ints, centers: Ints) -> Bools:
        (here, own), (there, theirs) = self.cloud[points].T, self.centers[centers].T
        return np.asarray((here == there) & ((abs(here) == 90) | (_turn(own, theirs) == 0)))


def _sine(degrees: Floats) -> Floats:
    return np.sin(np.radians(degrees))


def _turn(first: Floats, second: Floats) -> Floats:
    """The degrees between two longitudes, with one rounding even across the date line."""
    difference = first - second
    taken = difference - first
    lost = (first - (difference - taken)) - (second + taken)
    return np.asarray(abs((difference - 360 * np.round(difference / 360)) + lost))
