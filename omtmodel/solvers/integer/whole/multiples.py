"""Where every mass is a multiple of one unit, so is every load, and the bounds can be narrowed.

For equal masses that is all it takes: the relaxation then splits no point.
"""

import math
from typing import NamedTuple

import numpy as np

from omtmodel.model.allocation import Allocation
from omtmodel.model.batch import Batch
from omtmodel.model.program import NoPlanError
from omtmodel.runtime.arrays import Floats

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


def in_multiples(allocation: Allocation) -> Allocation:
    """The allocation with each bound moved inwards to a multiple of the masses' unit, if any.

    Raises NoPlanError if the masses alone show that whole points cannot meet the bounds.
    """
    survey, rows = allocation.points.fold(MassSurvey.of, MassSurvey.merged), allocation.rows
    # The bound on what is left out is the mass of whole points already.
    applies = allocation.counts_whole_masses & (np.arange(len(rows)) != allocation.left_out_row)
    bounds = rows.lower, rows.upper
    lower, upper = np.where(applies, narrowed(*bounds, survey.unit), bounds)
    if (lower > upper).any() or has_heavy_point(allocation, survey):
        raise NoPlanError(np.zeros(len(rows)))
    m, mass = allocation.m, allocation.mass
    room = np.inf if allocation.may_stay_out else upper[:m].clip(max=mass).sum()
    if not lower[:m].clip(min=0).sum() * (1 - 1e-12) <= mass <= room * (1 + 1e-12):
        raise NoPlanError(np.where(np.arange(len(rows)) < m, 1.0 if mass > room else -1.0, 0.0))
    return allocation.with_bounds(slice(None), lower, upper)


def has_heavy_point(allocation: Allocation, survey: MassSurvey) -> bool:
    """Whether some point must go to a site, and is too heavy for every one."""
    most = float(allocation.rows.upper[: allocation.m].max())
    return not allocation.may_stay_out and survey.heaviest > most * (1 + 1e-14)


def narrowed(lower: Floats, upper: Floats, unit: float | None) -> tuple[Floats, Floats]:
    """The first multiples of the unit that are at least `lower`, and the last at most `upper`."""
    if not unit:
        return lower, upper
    with np.errstate(over="ignore"):
        first = np.ceil(lower * (1 - np.sign(lower) * ROUNDING) / unit)
        last = np.floor(upper * (1 + np.sign(upper) * ROUNDING) / unit)
    # Of so many units, that allowance for rounding could be a whole one.
    lower = np.where(np.abs(first) < 2**46, first * unit, lower)
    return lower, np.where(np.abs(last) < 2**46, last * unit, upper)
