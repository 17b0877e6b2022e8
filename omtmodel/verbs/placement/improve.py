"""Alternating between the optimal partition and better centers (the paper's section 6)."""

from dataclasses import dataclass, replace

import numpy as np

from omtmodel.costs.geometry import Shipments
from omtmodel.errors import InfeasibleError
from omtmodel.model.scan import weighted_sum
from omtmodel.problems.data import SOURCES, InMemoryData, ProblemData, ProblemNames, Side
from omtmodel.problems.problem import data_of
from omtmodel.results.lazy.solution import LazySolution
from omtmodel.results.solution import Solution, round_of, with_rounds
from omtmodel.results.status import Status
from omtmodel.runtime.arrays import accurate_sum, stratified_sample
from omtmodel.runtime.clock import Clock, OutOfTime
from omtmodel.solvers.screening.warm_start.estimate import Guess
from omtmodel.solvers.settings import Settings
from omtmodel.verbs.fixed import least_cost, least_cost_and_temperature
from omtmodel.verbs.placement.moves import Overshoot, best_places, better_centers

POINTS_PER_CELL = 128
"""A sample with this many points to a center is enough to place the centers roughly."""


@dataclass(frozen=True)
class Improver:
    """The rounds of improvement: when they stop, and what they draw on.

    Attributes:
        max_iter: The most rounds.
        tol: They stop when one gains less than this fraction.
    """

    max_iter: int
    tol: float
    rng: np.random.Generator
    clock: Clock

    def improve(self, data: ProblemData) -> Solution:
        """The solution after the last round that helped, with the history of all of them.

        Every round solves exactly, so each value in the history is the cost of a plan.
        """
        best, temperature = least_cost_and_temperature(data, Settings(self.clock, is_rough=True))
        history, rounds = [best.value], [round_of(best)]
        single_center_value = self._single_center_value(data.in_memory_sample())
        saturated, overshoot = False, Overshoot(data)
        while len(history) <= self.max_iter and not saturated and not self.clock.expired:
            before = best
            centers, prices = better_centers(_in_memory(before), self.rng)
            centers = overshoot.beyond(centers, before, is_last=len(history) == self.max_iter)
            clock = self.clock.within(f"round {len(history)}, value {before.value:.6g}")
            guess = Guess(np.append(prices, rounds[-1].limit_prices), temperature)
            settings = Settings(replace(clock, grace=0), guess=guess, is_rough=True)
            try:
                after, cooled = least_cost_and_temperature(data.with_centers(centers), settings)
            except OutOfTime:
                break
            if after.status is Status.TIME_LIMIT:
                break
            gain = before.value - after.value
            lost_proof = before.status is Status.OPTIMAL and after.status is not Status.OPTIMAL
            if not gain > 0 or lost_proof:
                saturated = not overshoot.has_acted  # Only a plain round can show that.
                overshoot.forget()
                continue
            best, temperature = after, cooled
            history.append(after.value)
            rounds.append(round_of(after))
            # A shift between the clouds adds a constant that no center can lower. So the gain is
            # also held against what all these centers save over a single one.
            scale = min(abs(after.value), abs(single_center_value - after.value))
            if gain <= self.tol * scale and _used(after) <= _used(before):
                saturated = not overshoot.has_acted
                overshoot.forget()
        return with_rounds(best, rounds, np.array(history), saturated)

    def improve_whole(self, solution: Solution, settings: Settings) -> Solution:
        """A whole assignment in memory, after moving its sites for as long as that pays."""
        for _ in range(self.max_iter):
            moved = data_of(solution.problem).with_centers(better_centers(solution, self.rng)[0])
            side = moved.in_memory().sides[SOURCES]
            choices = solution.source_labels % moved.width  # The label −1 is the last choice.
            value = weighted_sum(side.masses, side.leg.pairs(slice(None), choices))
            if self.clock.expired or solution.value - value <= (self.tol + 1e-12) * abs(value):
                break
            from_here = settings._replace(labels=[solution.source_labels])
            solution = least_cost(moved.as_costs(), from_here, is_whole=True)
        return solution

    def improve_on_samples(self, data: ProblemData) -> ProblemData:
        """The problem with its centers improved on ever larger samples, where rounds are cheap."""
        size = max(data.sizes) // 8
        if 2 * size < POINTS_PER_CELL * data.m or self.max_iter == 0 or data.limits:
            return data
        size = max(size, POINTS_PER_CELL * data.m)
        sample = self.improve_on_samples(self._sample(data.in_memory_sample(), size))
        clock = self.clock.within(f"on {sum(sample.sizes):,} points")
        try:
            improved = replace(self, clock=clock).improve(sample)
        except InfeasibleError, OutOfTime:  # A sample may fail where the whole does not.
            return data
        return data.with_centers(np.array(improved.centers))

    def _sample(self, data: InMemoryData, size: int) -> InMemoryData:
        """The problem with at most `size` points of each side, drawn by mass, and no limits."""
        sides, unassigned_cost = [], data.unassigned_cost
        for (leg, masses, _), cloud in zip(data.sides, data.clouds, strict=True):
            chosen, weights = stratified_sample(masses, size, self.rng)
            weights = weights * (accurate_sum(masses) / accurate_sum(weights))
            sides.append(Side(leg.take(chosen), weights, cloud.T.take(chosen, axis=1).T))
            if unassigned_cost is not None and unassigned_cost.ndim:
                unassigned_cost = unassigned_cost[chosen]
        data = replace(data, sides=tuple(sides), unassigned_cost=unassigned_cost)
        return replace(data, names=ProblemNames(), limits=())

    def _single_center_value(self, data: InMemoryData) -> float:
        """The cost of sending everything through one well-placed center."""
        assert data.centers is not None
        sample = self._sample(data, 4096)
        shipments = [
            Shipments(cloud, np.zeros(len(cloud), np.int32), side.masses)
            for cloud, side in zip(sample.clouds, sample.sides, strict=True)
        ]
        center = best_places(data.geometry, shipments, data.centers[:1])
        return sum(
            weighted_sum(masses, leg.pairs(slice(None), np.zeros(leg.n, np.int32)))
            for leg, masses, _ in data.with_centers(center).sides
        )


def _in_memory(solution: Solution) -> Solution:
    """A solution in memory whose cells have the same best centers, or nearly."""
    if not isinstance(solution, LazySolution):
        return solution

    from omtmodel.verbs.placement.sampled_cells import sampled_cells

    return sampled_cells(solution)


def _used(solution: Solution) -> int:
    """How many centers have mass."""
    return int(np.count_nonzero(solution.center_mass))
