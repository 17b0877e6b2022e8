"""The rules for what sites take, what it costs to open them, and what they may leave out."""

import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from omtmodel.errors import InputError
from omtmodel.problems.data import SOURCES, ProblemData
from omtmodel.problems.frames import as_labelled
from omtmodel.problems.masses import (
    ROUNDING,
    Total,
    as_masses,
    balancing_factors,
    matched,
    one_for_each,
    scaled,
)
from omtmodel.runtime.arrays import Floats
from omtmodel.runtime.inputs import Argument, computed, is_lazy, refuse_first
from omtmodel.runtime.names import Names, listing, plain_number


class SiteArguments(NamedTuple):
    """The arguments of `assign` that say what the sites take, as the caller gave them.

    Attributes:
        names: What messages call the sites, if no argument has labels for them.
    """

    masses: Argument = None
    capacities: Argument = None
    minimums: Argument = None
    unassigned_cost: Argument = None
    normalize: bool = False
    split: bool = True
    names: Names = None


def with_sites(data: ProblemData, total: Total, given: SiteArguments) -> ProblemData:
    """The data of one side, whose masses have this total, with its sites' masses or bounds."""
    if given.masses is None:
        data = data.scaled([total.factor_to(1.0) if given.normalize else 1.0])
        data = _with_bounds(
            data, data.total_mass(SOURCES) if given.normalize else total.mass, given
        )
    else:
        data = _with_masses(data, total, given)
    if given.normalize and data.capacities is not None and total.mass > 1:
        _warn_of_idle_capacities(data.capacities, total.mass)
    if given.unassigned_cost is None:
        return data
    return data.with_unassigned_cost(as_unassigned_cost(given.unassigned_cost, data))


def refuse_more_sites_than_points(data: ProblemData, m: int) -> None:
    """Raise InputError unless the sources with mass are at m or more distinct places."""
    points, masses = data.points_of(SOURCES), data.masses_of(SOURCES)
    assert points is not None
    places, start = np.empty((0, points.shape[1])), 0
    while len(places) < m and start < data.n1:  # Usually the first few points are enough.
        run = slice(start, start + max(2 * m, min(start, 2**20)))
        with_mass = np.asarray(points[run], dtype=float)[np.asarray(masses[run]) > 0]
        places, start = np.unique(np.vstack([places, with_mass + 0.0]), axis=0), run.stop
    if len(places) < m:
        raise InputError(
            f"there are {m:,} sites, but the points with mass are at only {len(places):,} distinct "
            f"place{'s' if len(places) > 1 else ''}. Ask for at most {len(places):,}."
        )


def _with_masses(data: ProblemData, total: Total, given: SiteArguments) -> ProblemData:
    """The data with fixed masses for the sites. Unless some mass may stay out, the totals agree."""
    if given.capacities is not None:
        raise InputError("both masses and capacities are given. Pass one: fixed, or at most.")
    if given.minimums is not None:
        raise InputError("both masses and minimums are given. Pass one: fixed, or at least.")
    masses = matched(computed(given.masses), "masses", data.names.labels("centers"))
    masses = as_masses(masses, "masses", data.m, "sites")
    if given.unassigned_cost is not None and not given.normalize:
        return replace(data.scaled([1.0]), site_masses=_lowered_to(masses, total.mass))
    of_sites = Total.of(masses, is_given=True)
    for_points, for_sites = balancing_factors(total, of_sites, given.normalize, "sites")
    return replace(data.scaled([for_points]), site_masses=scaled(masses, for_sites))


def _with_bounds(data: ProblemData, demand: float, given: SiteArguments) -> ProblemData:
    """The data with the sites' capacities and minimums. With neither, they share equally."""
    if given.capacities is None and given.minimums is None:
        shares = np.full(data.m, demand / data.m)
        if given.unassigned_cost is None:
            return replace(data, site_masses=shares, shares_equally=True)
        return replace(data, capacities=shares, shares_equally=True)

    labels = data.names.labels("centers")
    most = np.inf if given.capacities is None else given.capacities
    capacities = one_for_each(most, "capacities", labels, data.m, "sites")
    fix = "Pass 0 or more, or inf for no limit."
    refuse_first(~(capacities >= 0), capacities, "capacities", fix)
    # A near miss is put down to rounding only if the caller has not said how to deal with it.
    if given.split and given.unassigned_cost is None:
        capacities = _raised_to(capacities, demand)
    if given.minimums is None:
        return replace(data, capacities=capacities)

    minimums = one_for_each(given.minimums, "minimums", labels, data.m, "sites")
    fix = "Pass a finite number, or 0 for no minimum."
    refuse_first(~((minimums >= 0) & (minimums < 1e290)), minimums, "minimums", fix)
    if len(above := np.flatnonzero(minimums > capacities)):
        j = int(above[0])
        site = listing("site", [j], data.names.centers or given.names)
        raise InputError(
            f"{site} has a minimum of {minimums[j]:,.10g}, above its "
            f"capacity of {capacities[j]:,.10g}. Lower the minimum, or raise the capacity."
        )
    minimums = _lowered_to(minimums, demand) if given.split else minimums
    return replace(data, capacities=capacities, minimums=minimums)


def _warn_of_idle_capacities(capacities: Floats, demand: float) -> None:
    """Warn if capacities could bind this demand, but cannot once it is scaled to 1."""
    if 1 <= capacities.min() < demand:
        warnings.warn(
            f"normalize=True scales the points' masses from {plain_number(demand)} to 1, but not "
            "the capacities, so none of them binds. Leave it out, or give them as shares of 1.",
            stacklevel=5,
        )


def _raised_to(capacities: Floats, demand: float) -> Floats:
    """The capacities, raised to a total of `demand` if they miss it only by rounding."""
    total = Total.of(capacities, is_given=True)
    is_near = demand * (1 - ROUNDING) <= total.mass < demand
    return scaled(capacities, total.factor_to(demand)) if is_near else capacities


def _lowered_to(minimums: Floats, supply: float) -> Floats:
    """The minimums, lowered to a total of `supply` if they exceed it only by rounding."""
    total = Total.of(minimums, is_given=True)
    is_near = supply < total.mass <= supply * (1 + ROUNDING)
    return scaled(minimums, total.factor_to(supply)) if is_near else minimums


def as_unassigned_cost(value: Argument, data: ProblemData) -> Floats:
    """A private copy of the costs: of shape () if all are equal, and else one for each point."""
    name = "unassigned_cost"
    if is_lazy(value):
        raise InputError(
            f"{name} is held by Dask. Pass one number for all the points, or call compute() on "
            "all the Dask arrays if they fit in memory."
        )
    value = as_labelled(value, name)
    count = data.n1 if np.ndim(value) else 1
    costs = one_for_each(value, name, data.names.labels("sources"), count, "points")
    fix = "Pass a number, or inf to leave out as little as possible."
    refuse_first(~((np.abs(costs) < 1e200) | (costs == np.inf)), costs, name, fix)
    return np.array(costs[0]) if costs.min() == costs.max() else costs


def as_opening_costs(value: Argument, data: ProblemData) -> Floats:
    """A private (m,) copy of the costs, given one for each center or one for all."""
    name = "opening_costs"
    costs = one_for_each(value, name, data.names.labels("centers"), data.m, "centers")
    is_usable = (np.abs(costs) < 1e200) | (costs == np.inf)
    refuse_first(
        ~is_usable, costs, name, "Pass a number, or inf for a center that must stay closed."
    )
    return costs
