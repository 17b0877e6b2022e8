"""A problem in, a solution out."""

from collections.abc import Callable

import numpy as np

from omtmodel.problem import Problem
from omtmodel.runtime.clock import Clock
from omtmodel.screening.engine import optimise
from omtmodel.screening.estimate import Guess
from omtmodel.screening.flows import Audit
from omtmodel.screening.formulate import formulate
from omtmodel.screening.infeasible import explain
from omtmodel.screening.program import Program, Unbounded
from omtmodel.screening.results import solution_of
from omtmodel.solution import Solution

Optimiser = Callable[[Program, Clock, Guess | None], tuple[Audit, Guess]]


def solve_problem(
    problem: Problem, clock: Clock, guess: Guess | None = None, optimiser: Optimiser = optimise
) -> tuple[Solution, Guess]:
    """The solution, and a start for a similar problem."""
    result, guess = optimum(problem, clock, guess, optimiser)
    return solution_of(problem, result, clock), guess


def optimum(
    problem: Problem,
    clock: Clock,
    guess: Guess | None,
    optimiser: Optimiser = optimise,
    formulation: Callable[[Problem], Program] = formulate,
) -> tuple[Audit, Guess]:
    """Raises InfeasibleError, with the reason."""
    try:
        with np.errstate(over="ignore"):  # The largest float is a common way to write "forbidden".
            return optimiser(formulation(problem), clock, guess)
    except Unbounded as proof:
        raise explain(problem, proof.direction, clock, formulation) from None
