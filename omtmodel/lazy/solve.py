"""The engine on a lazy problem: Dask runs its passes, and nothing else differs."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, cast

from omtmodel.lazy.problem import LazyProblem
from omtmodel.lazy.result import LazyMarketSolution, LazySolution
from omtmodel.market import MarketSolution
from omtmodel.problem import Problem
from omtmodel.runtime.clock import Clock
from omtmodel.screening.estimate import Guess
from omtmodel.screening.flows import Flows
from omtmodel.screening.formulate import formulate
from omtmodel.screening.program import Program, Result, Whole
from omtmodel.screening.results import figures_of, per_point
from omtmodel.screening.solve import optimum
from omtmodel.solution import Solution


@dataclass(frozen=True)
class Spread(Program):
    problem: LazyProblem = field(kw_only=True)

    def fold(
        self, function: Callable[[Program], Result], merge: Callable[[list[Result]], Result]
    ) -> Result:
        assert self.whole
        return merge(self.problem._fold(partial(_on_program, function, self.whole), merge))

    @cached_property
    def at_hand(self) -> Program:
        return formulate(self.problem._at_hand)


def spread(problem: Problem) -> Spread:
    lazy = cast(LazyProblem, problem)
    empty = formulate(lazy._empty)
    whole = Whole(lazy.n1 + lazy.n2, float(sum(side.survey.totals[0] for side in lazy._sides)))
    return Spread(empty.legs, empty.weights, empty.rows, empty.members, whole, problem=lazy)


def _on_program(
    function: Callable[[Program], Result], whole: Whole, part: Problem, first: int
) -> Result:
    return function(replace(formulate(part), whole=whole._replace(first=first)))


def solve_lazily(problem: Problem, clock: Clock, guess: Guess | None) -> tuple[Solution, Guess]:
    """`solve_problem`, with what concerns single points left to be computed."""
    result, guess = optimum(problem, clock, guess, formulation=spread)
    lazy, whole = cast(LazyProblem, problem), result.program.whole
    figures = figures_of(problem, result, clock)
    assert whole
    assert result.split_points is not None
    of_part = partial(_solution_of_part, figures, whole, result.flows_of)
    kind = LazyMarketSolution if problem.kind == "market" else LazySolution
    hidden: Any = {"_in_slots": result.in_slots, "_split": result.split_points, "_of_part": of_part}
    return kind(problem=lazy, **figures, **hidden), guess


def _solution_of_part(
    figures: dict[str, Any],
    whole: Whole,
    flows_of: Callable[[Program], Flows],
    part: Problem,
    first: int,
) -> Solution:
    listed = _on_program(lambda own: per_point(part, own, flows_of(own)), whole, part, first)
    return (MarketSolution if part.kind == "market" else Solution)(
        problem=part, **figures, **listed
    )
