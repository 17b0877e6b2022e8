"""What the summary of an assignment says beyond that of a transport."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from omtmodel.problems.data import SOURCES, ProblemData
from omtmodel.problems.limits import members_of
from omtmodel.results.facts import Fact
from omtmodel.results.solved_side import SolvedSide
from omtmodel.runtime.arrays import Floats, Ints, join_fields
from omtmodel.runtime.names import listing, plain_number, printable


class Leftovers(NamedTuple):
    """What the labels of some points do not show.

    Attributes:
        left_out: The mass of each point that stays out, wholly or in part.
        counts: For each split point, how many of the entries below are its own.
        centers, shifts: What a center would gain or lose if that point went whole to its label.
    """

    left_out: Floats
    counts: Ints
    centers: Ints
    shifts: Floats

    @classmethod
    def of(cls, solved: SolvedSide) -> Leftovers:
        """Those of one part of the points."""
        split, left_out = solved.split_points(), solved.left_out()
        flow = solved.flow[split]
        counts = np.diff(flow.indptr)
        owners = split.repeat(counts)
        whole = solved.points.masses[owners] * (flow.indices == solved.labels[owners])
        return cls(left_out[left_out > 0], counts, flow.indices, whole - flow.data)

    @classmethod
    def merged(cls, parts: list[Leftovers]) -> Leftovers:
        """Those of several parts together."""
        return cls(*join_fields(parts))


def left_out_fact(data: ProblemData, leftovers: Leftovers) -> Fact:
    """How much stays out."""
    masses = leftovers.left_out
    if not len(masses):
        return Fact("left out", "nothing")
    amounts = f"{plain_number(masses.sum())} of a mass of {plain_number(data.total_mass(SOURCES))}"
    return Fact("left out", f"{amounts}, from {len(masses):,} of the {data.n1:,} points")


def site_phrase(data: ProblemData, loads: Floats) -> str:
    """What follows the count of the sites in use: how many are full, and what bounds them."""
    least, most = data.site_bounds
    if data.capacities is None:
        return f"; each takes {'an equal share' if data.shares_equally else 'its given mass'}"
    counts, bounds = "", []
    if (most < np.inf).any():
        counts += f", {np.count_nonzero((loads >= most * (1 - 1e-9)) & (most > 0)):,} full"
        bounds.append("at most " + ("an equal share" if data.shares_equally else "its capacity"))
    if least.any():
        at_least = np.count_nonzero((loads <= least * (1 + 1e-9)) & (least > 0))
        counts += f", {at_least:,} at their minimum"
        bounds.append("at least its minimum")
    return f"{counts}; each takes {' and '.join(bounds) or 'any amount'}"


def equal_shares_fact(data: ProblemData) -> Fact:
    """That the sites share equally, since nothing else was asked; and what else can be."""
    share = f"{'at most ' if data.may_stay_out else ''}{plain_number(data.site_bounds[1][0])}"
    instead = "Pass capacities to let them differ"
    if data.centers is None and data.n1 != data.m and data.total_mass(SOURCES) == data.n1:
        instead += ", or use match for one to one"
    return Fact(None, f"The sites share equally: each takes {share}. {instead}.")


def label_warnings(
    data: ProblemData, loads: Floats, usage: Floats, split: Ints, leftovers: Leftovers
) -> list[Fact]:
    """A warning, if sending each of the `split` points to its label would break a bound."""
    broken = list(_broken_by_labels(data, loads, usage, split, leftovers))
    if not broken:
        return []
    more = f" (and {len(broken) - 1:,} more)" if broken[1:] else ""
    fix = "Use the flows, or pass split=False to keep points whole."
    if data.capacities is None:
        room = "capacities" if data.shares_equally else "capacities in place of masses"
        fix = f"Use the flows. To keep points whole, assign again and pass {room} and split=False."
    return [Fact(None, f"Warning: by the labels alone, {printable(broken[0])}{more}. {fix}")]


def _broken_by_labels(
    data: ProblemData, loads: Floats, usage: Floats, split: Ints, leftovers: Leftovers
) -> Iterator[str]:
    """A phrase for each bound that the labels break; first the sites, the fullest first."""
    _, counts, centers, shifts = leftovers
    tolerance = 1e-12 * data.total_mass(SOURCES)
    loads = loads + np.bincount(centers, shifts, data.m)
    excess = loads - loads.clip(*data.site_bounds)
    for j in np.argsort(-excess, kind="stable").tolist():
        if abs(excess[j]) > tolerance:
            bound = "above its capacity" if excess[j] > 0 else "below its minimum"
            bound = "and not its mass" if data.capacities is None else bound
            site, load = listing("site", [j], data.names.centers), loads[j]
            taken, allowed = plain_number(max(load, 0)), plain_number(load - excess[j])
            yield f"{site} would take {taken}, {bound} of {allowed}"
    for k, limit in enumerate(data.limits):
        is_counted = limit.centers[centers]
        if (members := members_of(limit)) is not None:
            is_counted = is_counted & np.asarray(members[split]).repeat(counts)
        counted = usage[k] + shifts[is_counted].sum()
        if not limit.lower - tolerance <= counted <= limit.upper + tolerance:
            yield f"limit {limit.name or k} would count {plain_number(counted)}"
