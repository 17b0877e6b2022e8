"""Exact sums that stand for many points of one side, each of which goes whole to one center."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .exact import Exact, add


class WorstArc(NamedTuple):
    """The most that one arc adds to the gap between the bounds, and that arc's description."""

    gap: Fraction = Fraction(0)
    description: str = ""


class Tally(NamedTuple):
    """The sums over some unsplit points. Each `Exact` has an entry for each center.

    Attributes:
        masses: The mass that goes there.
        counted: For each limit, by its name, the part of that mass which is its members'.
        upper: At least what that mass costs.
        lower: At most what it would pay at its least priced costs.
        absolute_cost: The total absolute cost, in floats.
    """

    masses: Exact
    counted: Mapping[str, Exact]
    upper: Exact
    lower: Exact
    absolute_cost: float = 0.0
    worst_arc: WorstArc = WorstArc()

    @classmethod
    def of_nobody(cls, m: int) -> Tally:
        """The tally of no points, for m centers."""
        nothing = Exact(np.zeros(m, dtype=object), 0)
        return cls(nothing, {}, nothing, nothing)

    @classmethod
    def merged(cls, parts: Sequence[Tally]) -> Tally:
        """The tally of all the points of several."""
        masses, counted, upper, lower, absolute_costs, worst_arcs = zip(*parts, strict=True)
        names = {name for by_limit in counted for name in by_limit}
        by_limit = {name: add(*(part[name] for part in counted if name in part)) for name in names}
        sums = add(*masses), by_limit, add(*upper), add(*lower)
        return cls(*sums, sum(absolute_costs), max(worst_arcs))
