"""Alternating between the optimal partition and better centers (the paper's section 6)."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from omtmodel.arrays import Floats
from omtmodel.costs.geometry import Cell
from omtmodel.errors import InfeasibleError
from omtmodel.placement.moves import moved
from omtmodel.problem import Problem
from omtmodel.runtime.clock import Clock
from omtmodel.screening.estimate import Guess
from omtmodel.screening.program import stratified
from omtmodel.screening.scan_kernels import weighted_sums
from omtmodel.solution import Solution, Status

POINTS_PER_CELL = 128
"""A sample with this many points to a center is enough to place the centers roughly."""


@dataclass(frozen=True)
class Rounds:
    max_iter: int
    tol: float
    rng: np.random.Generator
    clock: Clock
    solve: Callable[[Problem, Clock, Guess | None], tuple[Solution, Guess]]


def improve(problem: Problem, rounds: Rounds) -> Solution:
    """Every round solves exactly, so each value in the history is the cost of a plan."""
    clock = rounds.clock
    solution, guess = rounds.solve(problem, clock, None)
    trail = [_state(solution)]
    history, saturated, single = (
        [solution.value],
        False,
        _single_center_value(problem._at_hand, rounds.rng),
    )
    while len(history) <= rounds.max_iter and not saturated and not clock.expired:
        centers, prices = moved(solution._condensed(), rounds.rng)
        problem = problem._with_centers(centers)
        stage = clock.within(f"round {len(history)}, value {solution.value:.6g}")
        start = Guess(np.append(prices, solution.limit_prices), guess.heat)
        trial, guess = rounds.solve(problem, stage, start)
        if trial.status is Status.TIME_LIMIT:
            break
        gain = solution.value - trial.value
        if not gain > 0 or (
            trial.status is not Status.OPTIMAL and solution.status is Status.OPTIMAL
        ):
            saturated = True
            break
        revived = np.count_nonzero(trial.center_mass) > np.count_nonzero(solution.center_mass)
        solution = trial
        history.append(solution.value)
        trail.append(_state(solution))
        # A shift between the clouds adds a constant that no center can lower. So the gain is also
        # held against what all these centers save over a single one.
        scale = min(abs(solution.value), abs(single - solution.value))
        saturated = gain <= rounds.tol * scale and not revived
    return replace(solution, history=np.array(history), saturated=saturated, _trail=tuple(trail))


def _state(solution: Solution) -> tuple[Floats, Floats]:
    assert solution.centers is not None
    return solution.centers, np.append(solution.prices, solution.limit_prices)


def settled(problem: Problem, rounds: Rounds) -> Problem:
    """The problem with its centers improved on samples, where rounds are cheap."""
    size = max(problem.n1, problem.n2) // 8
    if 2 * size < POINTS_PER_CELL * problem.m or rounds.max_iter == 0 or problem.limits:
        return problem
    size = max(size, POINTS_PER_CELL * problem.m)
    sample = settled(_sample(problem._at_hand, size, rounds.rng), rounds)
    clock = rounds.clock.within(f"on {sample.n1 + sample.n2:,} points")
    try:
        centers = improve(sample, replace(rounds, clock=clock)).problem._centers
    except InfeasibleError:  # With forbidden pairs, a sample may fail where the whole does not.
        return problem
    assert centers is not None
    return problem._with_centers(centers)


def _sample(problem: Problem, size: int, rng: np.random.Generator) -> Problem:
    (i, a), (k, b) = (stratified(weights, size, rng) for weights in problem._weights)
    x, y = problem._clouds
    assert problem._centers is not None
    assert problem.cost is not None
    return Problem.from_points(x[i], y[k], a, b, centers=problem._centers, cost=problem.cost)


def _single_center_value(problem: Problem, rng: np.random.Generator) -> float:
    """The cost of sending everything through one well-placed center."""
    geometry, (x, y), (a, b) = problem._geometry, problem._clouds, problem._weights
    (i, few_a), (k, few_b) = (stratified(weights, 4096, rng) for weights in (a, b))
    assert problem._centers is not None
    center = geometry.best_center(Cell(x[i], few_a, y[k], few_b), problem._centers[0])
    legs = problem._with_centers(center[None])._legs
    return sum(
        weighted_sums(weights, leg.pairs(slice(None), np.zeros(leg.n, np.int32)))[0]
        for leg, weights in zip(legs, (a, b), strict=True)
    )
