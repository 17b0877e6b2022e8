"""The result of a solve."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from omtmodel.errors import InputError
from omtmodel.plots import Axes, Round, View, plot_solution
from omtmodel.problems.charges import Charges
from omtmodel.problems.data import SOURCES, TARGETS, InMemoryData, ProblemData
from omtmodel.problems.new_points import leg_of_new_points
from omtmodel.problems.problem import Problem, data_of, problem_of
from omtmodel.results.facts import as_html, as_text, facts_of
from omtmodel.results.figures import Figures
from omtmodel.results.plan import ProductPlan
from omtmodel.results.saving import Arrays, LastResort, arrays_of, solution_arrays, write_arrays
from omtmodel.results.solved_side import SolvedSide
from omtmodel.results.status import Status
from omtmodel.runtime.arrays import Floats, Ints, freeze, read_only
from omtmodel.runtime.inputs import Argument, TableLike, as_count

if TYPE_CHECKING:
    from scipy.sparse import csc_array, csr_array

    from omtmodel.results.tables import Tables


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Solution:
    """The cheapest flows through a problem's centers, with the prices that prove them so.

    The solves return one; users do not build it. Its arrays are read-only.

    Attributes:
        problem: What was solved, with the final centers.
        status: How the solve ended.
        value: The cost of the flows: c^Z, if the status is optimal. It includes what is paid for
            staying out. With `maximize` it is the total score.
        dual_value: The lower bound on `value` that the prices prove, Ξ; or with `maximize` an upper
            bound. With `split=False` it is the closest bound that is known.
        prices: Shape (m,). Sources pay them and targets receive them. They need not be unique. In a
            transport they sum to 0, unless a very light mass makes one of them huge.
        source_flow: The mass from each source to each center, sparse, shape (n1, m).
        target_flow: The mass from each center to each target, sparse, shape (m, n2).
        source_labels: The center that takes most of each source, shape (n1,); or −1 if most of it
            stays out.
        target_labels: The center that supplies most of each target, shape (n2,).
        limit_prices: For each limit, what a unit that it counts pays on top of the prices: above 0
            at its upper bound, below 0 at its lower. Raising that bound lowers the value by it.
        limit_usage: For each limit, the mass that it counts.
        history: The value at the first centers, and after each round of improvement.
        saturated: Whether improving the centers had stopped paying; None if they were fixed.

    Example:
        >>> import omtmodel as omt
        >>> solution = omt.solve([0, 1, 10, 11], [2, 3, 12, 13], centers=[1.5, 11.5])
        >>> solution.value, solution.source_labels.tolist(), solution.center_mass.tolist()
        (5.0, [0, 0, 1, 1], [0.5, 0.5])
    """

    # Saving, loading, JSON and `with_sides` go by this list. A new field changes the file format.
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
    _rounds: tuple[Round, ...] = ()
    _is_whole: bool = False  # Whether the problem was to split no point.
    _last_resort: LastResort | None = None

    def __post_init__(self) -> None:
        for name, value in list(vars(self).items()):
            if isinstance(value, np.ndarray):
                object.__setattr__(self, name, read_only(value))
            elif hasattr(value, "indptr"):
                freeze(value)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()

    @property
    def gap(self) -> float:
        """The most by which the flows can miss the optimum: `value − dual_value` for a minimum."""
        if self.problem.maximize:
            return self.dual_value - self.value
        return self.value - self.dual_value

    @property
    def centers(self) -> Floats | None:
        """The centers' coordinates, shape (m, d), or None for a problem given by tables."""
        return self.problem.centers

    @cached_property
    def center_mass(self) -> Floats:
        """The mass that passes through each center, shape (m,)."""
        return read_only(np.asarray(self.source_flow.sum(axis=0)))

    @cached_property
    def unassigned(self) -> Floats:
        """The mass of each source that goes to no center, shape (n1,)."""
        return self._per_point(SOURCES, SolvedSide.left_out)

    @cached_property
    def split_sources(self) -> Ints:
        """The indices of the sources that are shared between centers."""
        return read_only(solved_side(self, SOURCES).split_points())

    @cached_property
    def split_targets(self) -> Ints:
        """The indices of the targets that are shared between centers."""
        if not self.problem.n2:
            return read_only(np.empty(0, np.intp))
        return read_only(solved_side(self, TARGETS).split_points())

    @property
    def is_strong(self) -> bool:
        """Whether no point is split, so that the labels alone are the partition."""
        return not (len(self.split_sources) or len(self.split_targets))

    def cell(self, center: int) -> tuple[Ints, Ints]:
        """The points with flow through one center: the paper's sets A_z and B_z.

        Args:
            center: Its index, from 0 to m − 1.

        Returns:
            The indices of the sources, and those of the targets.

        Raises:
            InputError: If there is no such center.

        Example:
            >>> import omtmodel as omt
            >>> sources, targets = omt.solve([0, 10], [12, 2], centers=[1, 11]).cell(0)
            >>> sources.tolist(), targets.tolist()
            ([0], [1])
        """
        if as_count(center, "center", 0) >= self.problem.m:
            raise InputError(f"center is {center}. Pass an index below m = {self.problem.m}.")
        return self.source_flow[:, [center]].nonzero()[0], self.target_flow[[center]].nonzero()[1]

    @property
    def plan(self) -> ProductPlan:
        """An optimal plan under c^Z, shape (n1, n2), never stored. In an assignment, (n1, m)."""
        problem = self.problem
        if problem.kind != "assignment":
            return ProductPlan(self.source_flow, self.target_flow.T, problem.x, problem.y)

        from scipy.sparse import diags_array

        sites = diags_array(self.center_mass, format="csr")
        return ProductPlan(self.source_flow, sites, problem.x, problem.centers)

    @cached_property
    def potentials(self) -> tuple[Floats, Floats]:
        """Kantorovich potentials for c^Z: φ = min(c1 + prices) and ψ = min(c2 − prices).

        Their shapes are (n1,) and (n2,), and the prices of limits are included. In an assignment
        ψ is −prices, one for each site. With `maximize` both have the user's sign: φ is
        max(score − prices), and ψ is the prices.
        """
        of_sources = self._per_point(SOURCES, SolvedSide.potentials)
        if self.problem.maximize:
            return 0.0 - of_sources, self.prices
        if not self.problem.n2:
            return of_sources, read_only(-self.prices)
        return of_sources, self._per_point(TARGETS, SolvedSide.potentials)

    def label_sources(self, x: TableLike) -> Ints:
        """The center that each of some new sources would choose at the prices.

        A new point is in no limit's subset of points. It may stay out only if all the points have
        the same unassigned cost. It never chooses a center that is bound to take nothing.

        Args:
            x: Points, shape (k, d); or for a problem given by tables, rows of c1 or of the
                utilities, shape (k, m), dense or sparse. A GeoPandas frame is converted to the
                reference system of the problem's frames.

        Returns:
            Shape (k,). It is −1 for a point that would stay out or may use no center.

        Raises:
            InputError: If the points are not given as the problem's were.

        Example:
            >>> import omtmodel as omt
            >>> omt.assign([0, 1, 9, 10], [0, 10]).label_sources([-3, 12]).tolist()
            [0, 1]
        """
        return self._label(SOURCES, x)

    def label_targets(self, y: TableLike) -> Ints:
        """The center that each of some new targets would choose at the prices.

        Args:
            y: Points, shape (k, d); or for a problem given by tables, columns of c2, shape (m, k),
                dense or sparse.

        Returns:
            Shape (k,), as for `label_sources`.

        Raises:
            InputError: If the points are not given as the problem's were, or in an assignment.

        Example:
            >>> import omtmodel as omt
            >>> omt.solve([0, 10], [2, 12], centers=[1, 11]).label_targets([30, -9]).tolist()
            [1, 0]
        """
        return self._label(TARGETS, y)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the problem and this solution to one .npz file, which is also its certificate.

        Args:
            path: Where to write. An earlier file is replaced only once the new one is complete.

        Raises:
            InputError: If the path cannot be written to.

        Example:
            >>> import tempfile, omtmodel as omt
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     omt.assign([0, 1, 9, 10], [0, 10]).save(f"{folder}/solution.npz")
            ...     omt.load(f"{folder}/solution.npz").value
            2.0
        """
        write_arrays(arrays_of(self), path)

    def tables(self) -> "Tables":
        """The labels, flows, prices, centers and limits as pandas tables, as `--out` writes them.

        Returns:
            Each table that applies, under its name: "source_labels", "source_flow", those of the
            targets, "prices", "centers" and "limits". A `LazySolution` has only the last three.

        Example:
            >>> import omtmodel as omt
            >>> flows = omt.assign([0, 1, 9], [0, 10], capacities=2).tables()["source_flow"]
            >>> flows[["source", "center", "flow", "cost", "distance"]]
               source  center  flow  cost  distance
            0       0       0   1.0   0.0       0.0
            1       1       0   1.0   1.0       1.0
            2       2       1   1.0   1.0       1.0
        """
        from omtmodel.results.tables import center_tables, limit_tables, side_tables

        data = data_of(self.problem)
        tables: Tables = {}
        for side in range(len(data.sizes) if isinstance(data, InMemoryData) else 0):
            tables |= side_tables(data, side, solved_side(self, side))
        tables |= center_tables(data, self.prices, self.center_mass, self._center_figures())
        return tables | limit_tables(data, self.limit_usage, self.limit_prices)

    def plot(
        self, ax: Axes = None, view: View | None = None, *, commodity: Argument = None
    ) -> Axes:
        """Draw the solution with matplotlib.

        Args:
            ax: The axes to draw on. If omitted, those of a new figure.
            view: "cells" (both clouds, coloured by cell), "sources", "targets", "history" or
                "masses"; in a market also "curves" or "surplus". By default the first that suits.
            commodity: Whose curves to draw, by name or index. By default the most traded.

        Returns:
            The axes.

        Raises:
            InputError: If the view does not suit the problem, or matplotlib is not installed.

        Example:
            >>> import omtmodel as omt
            >>> from matplotlib.figure import Figure
            >>> ax = omt.assign([0, 1, 9, 10], [0, 10]).plot(Figure().subplots(), "masses")
        """
        return plot_solution(self, ax, view, commodity)

    def summary(self) -> str:
        """A few lines for people: the status, the value, the partition and the limits.

        Example:
            >>> import omtmodel as omt
            >>> print(omt.assign([0, 1, 9, 10], [0, 10], capacities=3).summary())
            status     optimal
            value      2
            minimised  the total of mass × distance²
            distance   mean 0.5, largest 1
            points     4 sources
            sites      2 of 2 in use, 0 full; each takes at most its capacity
            partition  strong: no point is split
        """
        return as_text(facts_of(self))

    def _repr_html_(self) -> str:
        return as_html(facts_of(self))

    def __repr__(self) -> str:
        shown = f"status={self.status.value!r}, value={self.value:.12g}, {self.problem!r}"
        return f"{type(self).__name__}({shown})"

    def _label(self, side: int, new: TableLike) -> Ints:
        """The best center for each of some new points of a side."""
        leg = leg_of_new_points(data_of(self.problem), side, new)
        common = self._charges(side).common.copy()
        common[np.flatnonzero(data_of(self.problem).closed_centers)] = np.inf
        labels = Charges(common, []).best_choices(leg).labels
        return np.where(labels < self.problem.m, labels, -1)

    def _charges(self, side: int) -> Charges:
        """What a side's points pay at the prices."""
        return Charges.of(data_of(self.problem), side, self.prices, _further_prices(self))

    def _center_figures(self) -> Figures:
        """The columns that this kind of solution adds to the table of prices."""
        return {}

    # A LazySolution overrides these two, and so works out the same things a part at a time.

    def _per_point(self, side: int, quantity: Callable[[SolvedSide], Floats]) -> Floats:
        """A quantity with an entry for each point of a side."""
        return read_only(quantity(solved_side(self, side)))

    def _per_side[Total](
        self, total: Callable[[SolvedSide], Total], merge: Callable[[list[Total]], Total]
    ) -> list[Total]:
        """A total over the points of each side. `merge` would join the totals of its parts."""
        return [total(solved_side(self, k)) for k in range(len(data_of(self.problem).sizes))]


def solved_side(solution: Solution, side: int) -> SolvedSide:
    """The answer for one side of a solution in memory."""
    points, charges = data_of(solution.problem).in_memory().sides[side], solution._charges(side)
    if side == SOURCES:
        return SolvedSide(points, solution.source_flow, solution.source_labels, charges)
    return SolvedSide(points, solution.target_flow.T, solution.target_labels, charges)


def per_side[Total](
    solution: Solution, total: Callable[[SolvedSide], Total], merge: Callable[[list[Total]], Total]
) -> list[Total]:
    """A total over the points of each side, wherever they are held. Both functions must pickle."""
    return solution._per_side(total, merge)


def per_point_fields(flows: Sequence["csr_array"], labels: Sequence[Ints]) -> dict[str, Any]:
    """The fields of a `Solution` that grow with the points, from each side's (n, m) flow."""
    from scipy.sparse import csr_array

    if len(flows) == 1:  # An assignment has no targets.
        flows = [*flows, csr_array((0, flows[SOURCES].shape[1]))]
        labels = [*labels, np.empty(0, np.int32)]
    return {
        "source_flow": flows[SOURCES],
        "target_flow": flows[TARGETS].T,
        "source_labels": labels[SOURCES],
        "target_labels": labels[TARGETS],
    }


def with_sides(
    solution: Solution,
    as_class: type[Solution],
    problem: Problem,
    flows: Sequence["csr_array"],
    labels: Sequence[Ints],
) -> Solution:
    """A solution with the figures of another, for these points, flows and labels in memory."""
    given = {"problem": problem, **per_point_fields(flows, labels)}
    kept = {f.name: getattr(solution, f.name) for f in fields(Solution) if f.name not in given}
    return as_class(**given, **kept)


def _further_prices(solution: Solution) -> Floats:
    """The prices of the limits, and then that of any last resort."""
    of_last_resort = [solution._last_resort.price] if solution._last_resort else []
    return np.append(solution.limit_prices, of_last_resort)


def round_of(solution: Solution) -> Round:
    """What a picture needs in order to show a solution with coordinates as one of the rounds."""
    assert solution.centers is not None
    return Round(solution.centers, solution.prices, _further_prices(solution))


def rounds_of(solution: Solution) -> tuple[Round, ...]:
    """The centers and prices of each round of improvement. A loaded solution has none."""
    return solution._rounds


def with_rounds(
    solution: Solution, rounds: Sequence[Round], history: Floats, saturated: bool | None
) -> Solution:
    """The solution as the last of these rounds of improvement."""
    return replace(solution, history=history, saturated=saturated, _rounds=tuple(rounds))


def as_whole(solution: Solution, data: ProblemData) -> Solution:
    """The solution as the answer to `split=False` for this problem."""
    return replace(solution, problem=problem_of(data), _is_whole=True)


def as_maximum[Result: Solution](solution: Result) -> Result:
    """The solution for the negatives of some scores, in the sign of the scores."""
    return replace(
        solution,
        problem=problem_of(replace(data_of(solution.problem), maximize=True)),
        value=0.0 - solution.value,
        dual_value=0.0 - solution.dual_value,
        history=0.0 - solution.history,
    )


def with_proof_of[Result: Solution](
    solution: Result, part: Solution, for_all_rows: Callable[[Floats], Floats]
) -> Result:
    """The solution with what that for some of its centers proves of whole or left-out points.

    `for_all_rows` turns a figure for each center and limit of that part into the solution's.
    """
    proof = part._last_resort
    if proof and proof.shortage_prices is not None:
        proof = proof._replace(shortage_prices=for_all_rows(proof.shortage_prices))
    return replace(solution, _is_whole=part._is_whole, _last_resort=proof)


@arrays_of.register
def _solution_arrays(solution: Solution) -> Arrays:
    """The certificate of a solution."""
    return solution_arrays(solution, solution._is_whole, solution._last_resort)
