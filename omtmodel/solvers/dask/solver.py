"""The screened method as a solver for Dask: the data in, and a `LazySolution` out."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from omtmodel.problems.charges import Charges
from omtmodel.problems.data import ProblemData
from omtmodel.problems.lazy.data import Part
from omtmodel.results.lazy.solution import LazyMarketSolution, LazySolution
from omtmodel.results.solved_side import SolvedSide
from omtmodel.runtime.arrays import Floats
from omtmodel.runtime.clock import Clock
from omtmodel.solvers.dask.cells import sampled_cells
from omtmodel.solvers.dask.points import DaskPoints
from omtmodel.solvers.screening.engine import optimise
from omtmodel.solvers.screening.lp.batch import Batch
from omtmodel.solvers.screening.lp.flows import Flows
from omtmodel.solvers.screening.lp.formulate import formulate_part
from omtmodel.solvers.screening.lp.program import Program
from omtmodel.solvers.screening.solver import (
    Optimiser,
    Solved,
    build_solution,
    center_labels,
    flow_table,
    optimum_or_reason,
)
from omtmodel.solvers.screening.warm_start.estimate import Guess


def solve_on_dask(
    data: ProblemData, clock: Clock, guess: Guess | None = None, optimiser: Optimiser = optimise
) -> Solved:
    """The `Solver` for points that Dask holds. What concerns single points is left to compute."""
    points = DaskPoints.of(data)
    audit, guess = optimum_or_reason(data, points, DaskPoints.of, clock, guess, optimiser)
    solution = build_solution(
        LazyMarketSolution if data.kind == "market" else LazySolution,
        data,
        audit,
        clock,
        _solve_part=PartSolver(points.program, audit.flows_of, audit.prices),
        _center_mass=audit.slot_masses[: data.m],
        _split_points=audit.split_points,
    )
    return Solved(solution, guess, partial(sampled_cells, solution))


@dataclass(frozen=True)
class PartSolver:
    """The function that gives the answer for any part of the points, once the program is solved.

    Attributes:
        prices: Those of all the program's rows: the centers', and then the limits'.
    """

    program: Program
    flows_of: Callable[[Batch], Flows]
    prices: Floats

    def __call__(self, part: Part) -> SolvedSide:
        data, side, m = part.data, part.side, part.data.m
        batch = formulate_part(self.program, data, part.first)
        flows = self.flows_of(batch)
        return SolvedSide(
            data.sides[side],
            flow_table(batch, flows, m, side),
            center_labels(batch, flows, m, side),
            Charges.of(data, side, self.prices[:m], self.prices[m:]),
        )
