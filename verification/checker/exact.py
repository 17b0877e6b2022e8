"""Exact arithmetic. Every float is an integer times a power of two."""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger[Any]]
Bools = NDArray[np.bool_]
BigInts = NDArray[Any]
"""An array of Python integers, which never overflow."""


class Exact(NamedTuple):
    """The numbers `integers · 2**exponent`."""

    integers: BigInts
    exponent: int

    def at(self, exponent: int) -> BigInts:
        """The integers for an exponent that is no larger."""
        return (
            self.integers << (self.exponent - exponent)
            if exponent != self.exponent
            else self.integers
        )


def exponent_for(*arrays: Floats) -> int:
    """An exponent at which all these finite floats are integers."""
    smallest = min(np.abs(array).min(where=array != 0, initial=1.0) for array in arrays)
    return math.frexp(smallest)[1] - 53


def integers(values: Floats, exponent: int) -> BigInts:
    """values / 2**exponent, for an exponent from `exponent_for`."""
    fractions, powers = np.frexp(values)
    mantissas = (fractions * 2.0**53).astype(np.int64)
    shifts = np.where(values == 0, 0, powers - 53 - exponent)
    return np.asarray(mantissas.astype(object) << shifts.astype(object))


def exact(values: Floats) -> Exact:
    exponent = exponent_for(values)
    return Exact(integers(values, exponent), exponent)


def fraction(integer: int, exponent: int) -> Fraction:
    return integer * Fraction(2) ** exponent


def sums_by(keys: Ints, values: BigInts, count: int) -> BigInts:
    """The sum of the values under each key from 0 to count − 1."""
    sums = np.zeros(count, dtype=object)
    np.add.at(sums, keys, values)
    return sums


def rounded(value: Fraction, towards: float) -> float:
    """The nearest float on the side of `towards`, which is −inf or +inf."""
    if abs(value) > 1e308:
        return towards if (value > 0) == (towards > 0) else math.copysign(1e308, -towards)
    nearest = float(value)
    on_that_side = nearest >= value if towards > 0 else nearest <= value
    return nearest if on_that_side else math.nextafter(nearest, towards)
