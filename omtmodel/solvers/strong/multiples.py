"""Where every mass is a multiple of one unit, so is every load, and the bounds can be narrowed.

For equal masses that is all it takes: the relaxation then splits no point.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from omtmodel.errors import InfeasibleError
from omtmodel.problems.data import ProblemData
from omtmodel.runtime.arrays import Floats
from omtmodel.runtime.names import listing
from omtmodel.solvers.screening.lp.batch import Batch

ROUNDING = 2.0**-48
"""A bound that misses a multiple by this share is taken for it, as 0.3 is for three times 0.1."""


class MassSurvey(NamedTuple):
    """What the masses of some points have in common.

    Attributes:
        lightest: The least mass that is not 0, or inf.
        heaviest_point: The number of a point with the `heaviest` mass.
        divisor: The greatest common divisor, if all are integers; and otherwise None.
    """

    lightest: float
    heaviest: float
    heaviest_point: int
    divisor: int | None

    @classmethod
    def of(cls, batch: Batch) -> MassSurvey:
        """The survey of a batch."""
        masses, heaviest = batch.weights, int(batch.weights.argmax())
        are_integers = masses[heaviest] < 2**53 and (masses == masses.round()).all()
        return cls(
            float(masses.min(where=masses > 0, initial=np.inf)),
            float(masses[heaviest]),
            batch.first + heaviest,
            int(np.gcd.reduce(masses.astype(np.int64))) if are_integers else None,
        )

    @classmethod
    def merged(cls, parts: list[MassSurvey]) -> MassSurvey:
        """The survey of several batches together."""
        divisors = [part.divisor for part in parts if part.divisor is not None]
        return max(parts, key=lambda part: part.heaviest)._replace(
            lightest=min(part.lightest for part in parts),
            divisor=math.gcd(*divisors) if len(divisors) == len(parts) else None,
        )

    @property
    def unit(self) -> float | None:
        """A mass of which all are multiples, if one is known."""
        return self.heaviest if self.lightest == self.heaviest else self.divisor


def in_multiples(data: ProblemData, survey: MassSurvey) -> ProblemData:
    """The problem with each bound moved inwards to a multiple of the masses' unit, if any.

    Raises InfeasibleError if there is no multiple between two bounds.
    """
    if not (unit := survey.unit):
        return data
    least, most = _narrowed(*data.site_bounds, unit)
    for j in np.flatnonzero(least > most)[:1].tolist():
        if data.capacities is not None:
            fix = "Round the minimums down and the capacities up to such multiples"
        elif not data.shares_equally:
            fix = "Pass capacities in place of masses, with room to spare"
        elif survey.lightest == survey.heaviest:
            fix = f"Pass minimums={most[j]:.16g} and capacities={least[j]:.16g}"
        else:  # Unequal masses may not fit between the two nearest multiples either.
            fix = "Pass capacities with room to spare"
        site = listing("site", [j], data.names.centers)
        raise InfeasibleError(_no_multiple(site, data.site_bounds, j, unit, fix), targets=[j])

    of_limits = np.array([(limit.lower, limit.upper) for limit in data.limits]).reshape(-1, 2).T
    lower, upper = _narrowed(of_limits[0], of_limits[1], unit)
    for k in np.flatnonzero(lower > upper)[:1].tolist():
        title = repr(name) if (name := data.limits[k].name) else f"limits[{k}]"
        fix = f"Let it range from {upper[k]:,.16g} to {lower[k]:,.16g}"
        raise InfeasibleError(_no_multiple(title, tuple(of_limits), k, unit, fix), limits=[k])

    limits = tuple(
        replace(limit, lower=lower[k], upper=upper[k]) for k, limit in enumerate(data.limits)
    )
    if data.capacities is None:
        return replace(data, site_masses=most, limits=limits)
    minimums = None if data.minimums is None else least
    return replace(data, minimums=minimums, capacities=most, limits=limits)


def _narrowed(lower: Floats, upper: Floats, unit: float) -> tuple[Floats, Floats]:
    """The first multiples of the unit that are at least `lower`, and the last at most `upper`."""
    with np.errstate(over="ignore"):
        first, last = (
            np.ceil(lower * (1 - ROUNDING) / unit),
            np.floor(upper * (1 + ROUNDING) / unit),
        )
    # Of so many units, that allowance for rounding could be a whole one.
    return np.where(first < 2**46, first * unit, lower), np.where(last < 2**46, last * unit, upper)


def _no_multiple(title: str, bounds: tuple[Floats, ...], k: int, unit: float, fix: str) -> str:
    """The message for the k-th pair of bounds, between which there is no multiple of the unit."""
    lower, upper = (f"{bound[k]:,.10g}" for bound in bounds)
    amount = lower if lower == upper else f"from {lower} to {upper}"
    return (
        f"no whole assignment exists: {title} must take {amount}, but every mass is a multiple of "
        f"{unit:,.16g}. {fix}, or pass split=True."
    )
