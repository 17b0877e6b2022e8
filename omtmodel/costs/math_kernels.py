"""Sines, arcs and powers of one number, written so that a loop which calls them vectorises.

A call to the C library would keep the loop scalar. These use only arithmetic, square roots, bit
operations and choices between two values, and are right to a few units in the last place.

Polynomials are listed from the constant term up. Those given as numbers are `mpmath.chebyfit`'s.
"""

import math

import numpy as np

from omtmodel.runtime.jit import loop_step

_RADIANS = math.pi / 180

_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(9))
"""sin(x) / x, in x²."""

_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in range(9))
"""cos(x), in x²."""

_HALF_SINE = (
    0.008726646259971648,
    -1.107620194626583e-07,
    4.217505072359574e-13,
    -7.647175666814937e-19,
    8.088412156821732e-25,
    -5.599657284001516e-31,
    2.731752226790519e-37,
    -9.559529852616514e-44,
)
"""sin(x° / 2) / x, in x² from 0 to 180²."""

_ARCSINE = (
    0.1666666666666665,
    0.07500000000020764,
    0.044642857103423646,
    0.03038194736709848,
    0.02237204763174451,
    0.017355259955786323,
    0.013929652902326633,
    0.011875494382636922,
    0.0078029494773533175,
    0.01603551434914882,
    -0.010749050339697808,
    0.028169218060881414,
)
"""(asin(x) − x) / x³, in x² from 0 to 1/4."""

_LOGARITHM = (
    2.8853900817779268,
    0.9617966939259898,
    0.5770780163455145,
    0.41219858584220176,
    0.32059853477492645,
    0.26233436006605354,
    0.22091288172814738,
    0.21366107459216888,
)
"""log₂((1 + x) / (1 − x)) / x, in x² from 0 to 0.02944."""

_EXPONENTIAL = (
    0.6931471805599453,
    0.24022650695910097,
    0.0555041086648216,
    0.009618129107606888,
    0.0013333558146416936,
    0.0001540353044173605,
    1.525273382983612e-05,
    1.321544258792169e-06,
    1.0178062445845774e-07,
    7.072585949269223e-09,
    4.4549605981865186e-10,
)
"""(2^x − 1) / x, in x from −1/2 to 1/2."""

_SMALLEST_NORMAL = 2.0**-1022

_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))

_ROUNDER = 1.5 * 2.0**52
"""Adding this rounds a small number to a whole one, which the sum's lowest bits then hold."""

_ROUNDER_BITS = int(np.float64(_ROUNDER).view(np.int64))


@loop_step
def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    """A polynomial's value. Its even and odd terms are two chains, which run side by side."""
    last, square = len(coefficients) - 1, x * x
    upper, lower = coefficients[last], coefficients[last - 1]
    for k in range(last - 1):
        upper, lower = lower, upper * square + coefficients[last - 2 - k]
    return upper * x + lower


@loop_step
def sine_of_degrees(angle: float) -> float:
    """The sine of an angle within ±180 degrees. It is exact at the multiples of 90."""
    acute = min(abs(angle), 180 - abs(angle))
    x = min(acute, 90 - acute) * _RADIANS
    sine, cosine = x * _polynomial(_SINE, x * x), _polynomial(_COSINE, x * x)
    return math.copysign(sine if acute < 45 else cosine, angle)


@loop_step
def haversine(angle: float) -> float:
    """sin²(angle / 2), for an angle within ±180 degrees."""
    sine = angle * _polynomial(_HALF_SINE, angle * angle)
    return sine * sine


@loop_step
def _arcsine(x: float, square: float) -> float:
    """The arcsine of an x within ±1/2, whose square is known."""
    return x + x * square * _polynomial(_ARCSINE, square)


@loop_step
def small_angle(near: float) -> float:
    """The radians of an angle up to π/3, from its haversine, which is then at most 1/4."""
    return 2 * _arcsine(np.sqrt(near), near)


@loop_step
def any_angle(near: float, far: float) -> float:
    """The radians of an angle up to π, from its haversine and that of its supplement.

    It is measured from the closest of 0, π/2 and π, by the arcsine of at most 1/2.
    """
    lesser, cosine = min(near, far), far - near
    is_steep = lesser > 0.25
    square = cosine * cosine if is_steep else lesser
    sine = -cosine if is_steep else math.copysign(np.sqrt(lesser), cosine)
    origin = math.pi / 2 if is_steep else math.pi / 2 - math.copysign(math.pi / 2, cosine)
    return origin + (1.0 if is_steep else 2.0) * _arcsine(sine, square)


@loop_step
def power(x: float, exponent: float) -> float:
    """x^exponent, for a finite x ≥ 0 and an exponent from 1/2 to 64.

    A subnormal x or result counts as 0. The error grows with the exponent, as that from rounding x
    does, but not with the size of x.
    """
    # x = 2^octave · mantissa, with the mantissa between √½ and √2.
    bits = np.float64(x).view(np.int64)
    biased = (bits + ((1023 << 52) - _ROOT_HALF_BITS)) >> 52 & 2047
    mantissa = np.int64(bits - ((biased - 1023) << 52)).view(np.float64)
    octave = np.int64(biased + _ROUNDER_BITS).view(np.float64) - (_ROUNDER + 1023)
    ratio = (mantissa - 1) / (mantissa + 1)
    # The result is 2^(exact + rest). The exponent's leading bits times the octave lose nothing.
    leading = (exponent + 2.0**20) - 2.0**20
    exact = leading * octave
    rest = (exponent - leading) * octave + exponent * ratio * _polynomial(_LOGARITHM, ratio * ratio)
    rounded = (exact + rest) + _ROUNDER
    whole = rounded - _ROUNDER
    fraction = (exact - whole) + rest
    shift = np.float64(rounded).view(np.int64) - _ROUNDER_BITS
    factor = np.int64((shift + 1023) << 52).view(np.float64)
    result = float(factor * (1 + fraction * _polynomial(_EXPONENTIAL, fraction)))
    result = result if whole < 1024 else np.inf
    return result if (x >= _SMALLEST_NORMAL) & (whole > -1023) else 0.0
