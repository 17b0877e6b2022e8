"""The rules for masses: their checks, their defaults, and totals that nearly agree.

The rules look only at totals and give factors, so they serve memory and Dask alike. Masses that
are omitted start as 1 for each point.
"""

from typing import NamedTuple

import numpy as np

from omtmodel.errors import InputError
from omtmodel.problems.frames import as_labelled
from omtmodel.runtime.arrays import EPS, Floats, accurate_sum
from omtmodel.runtime.inputs import Argument, as_numbers, computed, refuse_first
from omtmodel.runtime.names import Labels, in_order_of

ROUNDING = 1e-6
"""Totals this close (relative) are taken to differ by rounding, as those of float32 masses do."""


class Total(NamedTuple):
    """The mass of some points before scaling, and whether the caller gave their masses."""

    mass: float
    is_given: bool

    @classmethod
    def of(cls, masses: Floats, is_given: bool) -> Total:
        """The total of masses as `as_masses` returns them."""
        return cls(accurate_sum(masses) if is_given else len(masses), is_given)

    def factor_to(self, mass: float) -> float:
        """The factor that brings this total to `mass`; exactly 1 if given masses have it."""
        if self.is_given and abs(self.mass - mass) <= EPS * mass:
            return 1.0
        return mass / self.mass


def as_masses(value: Argument, name: str, count: int, noun: str) -> Floats:
    """A private copy of the masses of `count` points, called `noun`. If omitted, 1 for each."""
    if value is None:
        return np.broadcast_to(1.0, count)  # It takes no memory until it is `scaled`.
    masses = as_numbers(value, name)
    check_one_each(masses.shape, name, count, noun)
    masses = masses.flatten()
    check_each_mass(masses, name)
    check_magnitude(float(masses.max()), name, noun)
    return masses


def scaled(masses: Floats, factor: float) -> Floats:
    """The masses times the factor, as an ordinary array."""
    return masses if factor == 1 and masses.flags.writeable else masses * factor


def check_one_each(shape: tuple[int, ...], name: str, count: int, noun: str) -> None:
    """Raise InputError unless an array of this shape has one number for each of `count` things."""
    if shape not in ((count,), (count, 1)):
        raise InputError(
            f"{name} has shape {shape}, but there are {count:,} {noun}. Pass one number for each."
        )


def matched(value: Argument, name: str, labels: Labels) -> Argument:
    """Numbers for the things that have these labels: in their order, if a Series or a frame."""
    return in_order_of(labels, as_labelled(value, name), 0, name)


def one_for_each(value: Argument, name: str, labels: Labels, count: int, noun: str) -> Floats:
    """A private (count,) copy of numbers that are given one for each thing, or one for all."""
    numbers = as_numbers(matched(computed(value), name, labels), name)
    if numbers.ndim == 0:
        return np.full(count, numbers)
    check_one_each(numbers.shape, name, count, noun)
    return numbers.flatten()


def check_each_mass(masses: Floats, name: str) -> None:
    """Raise InputError for the first mass that is negative or not finite."""
    fix = "Masses must be finite and not negative: drop it, or set it to 0."
    refuse_first(~(np.isfinite(masses) & (masses >= 0)), masses, name, fix)


def check_magnitude(largest: float, name: str, noun: str) -> None:
    """Raise InputError if the largest mass is zero, or so far from 1 that products overflow."""
    if largest == 0:
        raise InputError(f"{name} is all zero. Give some mass to one of the {noun}, or omit it.")
    if not 1e-150 < largest < 1e150:
        raise InputError(f"the largest of {name} is {largest:g}. Rescale it to be nearer to 1.")


def balancing_factors(
    sources: Total, others: Total, normalize: bool, noun: str = "targets"
) -> tuple[float, float]:
    """The factors that give the sources and the others ("targets" or "sites") the same total.

    That total is the first one that was given, or 1 if none was or if `normalize` is set.
    """
    given = [total.mass for total in (sources, others) if total.is_given]
    if not normalize and len(given) == 2 and abs(given[0] - given[1]) > ROUNDING * max(given):
        instead = (
            "use solve_market if some mass may stay where it is, with a table of utilities and one "
            "of costs"
        )
        if noun == "sites" and sources.mass < others.mass:
            instead = "give capacities in place of masses if the sites need not fill"
        elif noun == "sites":
            instead = "unassigned_cost=inf if some mass may stay where it is"
        error = InputError(
            f"the weights do not balance: sources total {sources.mass:,.10g} and {noun} total "
            f"{others.mass:,.10g}. Pass normalize=True to scale both to 1, or {instead}."
        )
        error.add_note(
            "normalize=True scales no limits and no opening costs. With those, multiply one "
            "side's masses yourself, so that the totals agree in their units."
        )
        raise error
    mass = 1.0 if normalize or not given else given[0]
    return sources.factor_to(mass), others.factor_to(mass)
