"""The result of a solve."""

import os
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from omtmodel.arrays import Floats, Ints, freeze, read_only
from omtmodel.charges import Charges
from omtmodel.errors import InputError
from omtmodel.inputs import as_count, printable
from omtmodel.plan import ProductPlan
from omtmodel.plots import View, plot_solution
from omtmodel.plots.notebook import as_html
from omtmodel.problem import Problem
from omtmodel.saving import Arrays, arrays_of, write

if TYPE_CHECKING:
    from scipy.sparse import csc_array, csr_array


class Status(StrEnum):
    """How a solve ended."""

    OPTIMAL = "optimal"
    """For these centers: the gap is within 1e-9 of the flows' total absolute cost."""
    WITHIN_GAP = "within_gap"
    """Of a bracket: its gap is the one that was asked for, or less, but wider than 1e-9."""
    TIME_LIMIT = "time_limit"
    """Time ran out before the gap was met. The plan is feasible, and the bounds hold."""
    INACCURATE = "inaccurate"
    """The data spans more than float64 can resolve, and the gap stayed open."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Solution:
    """The cheapest flows through a problem's centers, with the prices that prove them so.

    Attributes:
        problem: What was solved, with the final centers.
        value: The cost of the flows: c^Z.
        dual_value: Ξ at the prices, over all the data.
        prices: (m,). Sources pay them and targets receive them.
        source_flow: Sparse (n1, m).
        target_flow: Sparse (m, n2).
        source_labels: (n1,). The center that takes most of each source.
        target_labels: (n2,). The center that supplies most of each target.
        limit_prices: For each limit, what a unit that it counts pays on top of the prices: above 0
            at its upper bound, below 0 at its lower. Raising that bound lowers the value by it.
        limit_usage: For each limit, the mass that it counts.
        history: The value at the first centers, and after each round of improvement.
        saturated: Whether improving the centers had stopped paying; None if they were fixed.
    """

    problem: Problem
    status: Status
    value: float
    dual_value: float
    prices: Floats
    source_flow: "csr_array"
    target_flow: "csc_array"
    source_labels: Ints
    target_labels: Ints
    limit_prices: Floats
    limit_usage: Floats
    history: Floats
    saturated: bool | None = None
    _trail: tuple[tuple[Floats, Floats], ...] = ()  # Each round's centers and prices, for pictures.

    def __post_init__(self) -> None:
        for name, held in list(vars(self).items()):
            if isinstance(held, np.ndarray):
                object.__setattr__(self, name, read_only(held))
            elif hasattr(held, "indptr"):
                freeze(held)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()

    @property
    def gap(self) -> float:
        """`value − dual_value`."""
        return self.value - self.dual_value

    @property
    def centers(self) -> Floats | None:
        """(m, d), or None for a problem given by tables."""
        return self.problem.centers

    @cached_property
    def center_mass(self) -> Floats:
        """(m,). The mass that passes through each center."""
        return read_only(np.asarray(self.source_flow.sum(axis=0)))

    @cached_property
    def split_sources(self) -> Ints:
        """The sources that are shared between centers."""
        return read_only(np.flatnonzero(self._arc_counts(0) > 1))

    @cached_property
    def split_targets(self) -> Ints:
        """The targets that are shared between centers."""
        return read_only(np.flatnonzero(self._arc_counts(1) > 1))

    def _flow(self, side: int) -> "csr_array":
        """A side's flows, with a row for each point."""
        return self.target_flow.T if side else self.source_flow

    def _labels(self, side: int) -> Ints:
        return self.target_labels if side else self.source_labels

    def _arc_counts(self, side: int) -> Ints:
        return np.diff(self._flow(side).indptr)

    @property
    def is_strong(self) -> bool:
        """Whether no point is split, so that the labels alone are the partition."""
        return not (len(self.split_sources) or len(self.split_targets))

    def cell(self, center: int) -> tuple[Ints, Ints]:
        """The sources A_z and the targets B_z with flow through one center."""
        if as_count(center, "center", 0) >= self.problem.m:
            raise InputError(f"center is {center}. Pass an index below m = {self.problem.m}.")
        return self.source_flow[:, [center]].nonzero()[0], self.target_flow[[center]].nonzero()[1]

    @property
    def plan(self) -> ProductPlan:
        """An optimal (n1, n2) plan under c^Z, never stored. In an assignment it is (n1, m)."""
        problem = self.problem
        if problem.kind != "assignment":
            return ProductPlan(self.source_flow, self.target_flow.T, problem.x, problem.y)

        from scipy.sparse import diags_array

        sites = diags_array(self.center_mass, format="csr")
        return ProductPlan(self.source_flow, sites, problem.x, problem.centers)

    @cached_property
    def potentials(self) -> tuple[Floats, Floats]:
        """Kantorovich potentials for c^Z: φ = min(c1 + prices) and ψ = min(c2 − prices).

        The prices of limits are included. In an assignment ψ is −prices, one for each site.
        """
        first = self._potential(0)
        return first, self._potential(1) if self.problem._legs[1:] else read_only(-self.prices)

    def _potential(self, side: int) -> Floats:
        return read_only(self._charges(side).cheapest(self.problem._legs[side])[1])

    def label_sources(self, x: ArrayLike) -> Ints:
        """The cell of each new source, given as x was, or as rows of c1 or of the utilities."""
        return self._label(x, 0)

    def label_targets(self, y: ArrayLike) -> Ints:
        """The cell of each new target, given as y was, or as columns of c2."""
        return self._label(y, 1)

    def _label(self, new: ArrayLike, side: int) -> Ints:
        """A new point is in no limit's subset of points."""
        leg = self.problem._leg_for(new, side)
        labels = self._charges(side)._replace(tolls=[]).cheapest(leg)[0]
        return np.where(labels < self.problem.m, labels, -1)

    def _charges(self, side: int) -> Charges:
        return Charges.of(self.problem, side, self.prices, self.limit_prices)

    def _condensed(self) -> "Solution":
        """A solution in memory whose cells have the same best centers, or nearly."""
        return self

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the problem and this solution to one .npz file, which is also its certificate.

        An earlier file at `path` is replaced only once the new one is complete.
        """
        write(self._arrays(), path)

    def _arrays(self) -> Arrays:
        return arrays_of(self)

    def plot(self, ax: Any = None, view: View | None = None, *, commodity: Any = None) -> Any:
        """Draw on matplotlib axes, or on new ones, and return them.

        Args:
            view: "cells" (both clouds, coloured by cell), "sources", "targets", "history" or
                "masses"; in a market also "curves" or "surplus". By default the first that suits.
            commodity: Whose curves to draw, by name or index. By default the most traded.
        """
        return plot_solution(self, ax, view, commodity)

    def _repr_html_(self) -> str:
        return as_html(self.summary())

    def summary(self) -> str:
        """A few lines for people."""
        lines = [f"status     {self.status} (gap {self.gap:.1e})", *self._figures()]
        for k, limit in enumerate(self.problem.limits[:20]):
            bounds = f"{limit.lower:g} <= {self.limit_usage[k]:.10g} <= {limit.upper:g}"
            name = printable(limit.name or k)
            lines.append(f"limit      {name}: {bounds}, price {self.limit_prices[k]:.10g}")
        if len(self.problem.limits) > 20:
            lines.append(f"           and {len(self.problem.limits) - 20:,} more limits")
        if self.problem.kind == "transport":
            bound = "c^Z" if self.status is Status.OPTIMAL else "This"
            lines.append(
                f"{bound} is the cost through these centers: an upper bound on the transport cost."
            )
        return "\n".join(lines)

    def _figures(self) -> list[str]:
        problem, split = self.problem, len(self.split_sources) + len(self.split_targets)
        centers = f"{np.count_nonzero(self.center_mass):,} of {problem.m:,} in use"
        if self.saturated is not None:
            ending = "saturated" if self.saturated else "not yet saturated"
            centers += f"; rounds of improvement: {len(self.history) - 1}, {ending}"
        targets = f", {problem.n2:,} targets" if problem.n2 else ""
        partition = f"split points: {split:,}" if split else "strong: no point is split"
        return [
            f"value      {self.value:.12g}",
            f"points     {problem.n1:,} sources{targets}",
            f"{'centers' if problem.n2 else 'sites':11}{centers}",
            f"partition  {partition}",
        ]

    def __repr__(self) -> str:
        fields = f"status={self.status.value!r}, value={self.value:.12g}, {self.problem!r}"
        return f"{type(self).__name__}({fields})"
