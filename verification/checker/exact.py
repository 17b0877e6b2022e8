"""Exact arithmetic on arrays. Every finite float is an integer times a power of two."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger[Any]]
Bools = NDArray[np.bool_]
BigInts = NDArray[Any]
"""An array of Python integers, which never overflow."""


@dataclass(frozen=True)
class Exact:
    """An array of the exact numbers `integers · 2**exponent`. +, − and * work entry by entry."""

    integers: BigInts
    exponent: int

    def __getitem__(self, index: Ints | Bools | slice) -> Exact:
        return Exact(self.integers[index], self.exponent)

    def __add__(self, other: Exact) -> Exact:
        exponent = min(self.exponent, other.exponent)
        return Exact(self.integers_at(exponent) + other.integers_at(exponent), exponent)

    def __sub__(self, other: Exact) -> Exact:
        exponent = min(self.exponent, other.exponent)
        return Exact(self.integers_at(exponent) - other.integers_at(exponent), exponent)

    def __mul__(self, other: Exact) -> Exact:
        return Exact(self.integers * other.integers, self.exponent + other.exponent)

    def fractions(self) -> BigInts:
        """The numbers as an array of fractions."""
        return np.asarray(self.integers * np.array(to_fraction(1, self.exponent)))

    def total(self) -> Fraction:
        """The sum of the numbers."""
        return to_fraction(sum(self.integers), self.exponent)

    def sums_by(self, keys: Ints, count: int) -> Exact:
        """The sum of the numbers under each key from 0 to count − 1."""
        sums = np.zeros(count, dtype=object)
        np.add.at(sums, keys, self.integers)
        return Exact(sums, self.exponent)

    def integers_at(self, exponent: int) -> BigInts:
        """The integers that give the same numbers with another exponent, which is no larger."""
        if exponent == self.exponent:
            return self.integers
        return self.integers << (self.exponent - exponent)


def common_exponent(*arrays: Floats) -> int:
    """An exponent e such that each of these finite floats is an integer times 2**e."""
    smallest = min(np.abs(array).min(where=array != 0, initial=1.0) for array in arrays)
    _, exponent = math.frexp(smallest)
    return exponent - 53


def to_integers(values: Floats, exponent: int) -> BigInts:
    """The integers `values / 2**exponent`, for an exponent from `common_exponent`."""
    fractions, powers = np.frexp(values)
    mantissas = (fractions * 2.0**53).astype(np.int64)
    shifts = np.where(values == 0, 0, powers - 53 - exponent)
    return np.asarray(mantissas.astype(object) << shifts.astype(object))


def to_exact(values: Floats) -> Exact:
    """The same finite floats, as exact numbers."""
    exponent = common_exponent(values)
    return Exact(to_integers(values, exponent), exponent)


def to_fraction(integer: int, exponent: int) -> Fraction:
    """The number `integer · 2**exponent`."""
    return integer * Fraction(2) ** exponent


def concatenated(arrays: Sequence[Exact]) -> Exact:
    """The arrays, one after the other."""
    exponent = min(array.exponent for array in arrays)
    return Exact(np.concatenate([array.integers_at(exponent) for array in arrays]), exponent)


def float_sums_by(keys: Ints, values: Floats, count: int) -> Exact:
    """The exact sum of the finite floats under each key from 0 to count − 1.

    The floats are cut, from the top, into integers so short that their sums do not round.
    """
    exponent, bits = common_exponent(values), 52 - len(values).bit_length()
    sums = np.zeros(count, dtype=object)
    while largest := abs(values).max(initial=0.0):
        unit = max(math.frexp(largest)[1] - bits, exponent)
        integers = np.trunc(np.ldexp(values, -unit))
        values = values - np.ldexp(integers, unit)
        of_cut = np.bincount(keys, integers, count).astype(np.int64).astype(object)
        sums += of_cut << (unit - exponent)
    return Exact(sums, exponent)


def round_towards(value: Fraction, direction: float) -> float:
    """The value as a float, rounded down if `direction` is −inf and up if it is +inf."""
    if abs(value) > 1e308:
        return direction if (value > 0) == (direction > 0) else math.copysign(1e308, -direction)
    nearest = float(value)
    on_that_side = nearest >= value if direction > 0 else nearest <= value
    return nearest if on_that_side else math.nextafter(nearest, direction)
