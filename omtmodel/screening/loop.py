"""The screening loop: solve for bundles of points, price out every point, split off the unhappy.

A *master* solves the restricted problems: HiGHS for a plain solve, or a user's model in which each
transport term is one of them. The loop ends at the exact optimum from any start, since each round
splits a bundle or gives one another option, unless the master has a reason of its own to go on.
"""

from enum import Enum, auto
from typing import NamedTuple, Protocol

import numpy as np

from omtmodel.arrays import EPS, Floats, Ints
from omtmodel.screening.bundles import Bundles, offshoots
from omtmodel.screening.flows import Arcs, Audit, audit
from omtmodel.screening.program import Program
from omtmodel.screening.restricted import Restricted


class Answer(NamedTuple):
    """A restricted problem's variables and prices. Costs within `resolution` count as equal."""

    moved: Floats
    prices: Floats
    resolution: float


class Priced(NamedTuple):
    """An answer measured against all the points. Those `leaving` do better than their label."""

    bundles: Bundles
    labels: Ints
    audit: Audit
    leaving: Arcs


class Step(Enum):
    SPLIT = auto()
    SPLIT_FAR = auto()  # The new bundles also get distant slots, which helps to find a first plan.
    LOOSEN = auto()
    REPEAT = auto()
    STOP = auto()


class Master(Protocol):
    def solve(self, problems: list[Restricted]) -> list[Answer] | None:
        """An answer for each restricted problem, or None to stop."""

    def review(self, priced: list[Priced]) -> Step:
        """What to do about the last answers."""

    def stuck(self, priced: list[Priced]) -> Step:
        """What to do instead of a split, when none would offer anything new."""


def run(master: Master, terms: list[Bundles], prices: list[Floats]) -> None:
    """Refine the bundles of each term, from a guess at its prices, until the master stops."""
    reaches = everything = [np.inf] * len(terms)
    while True:
        problems = [Restricted(*term) for term in zip(terms, prices, reaches, strict=True)]
        if (answers := master.solve(problems)) is None:
            return
        priced = [_price_out(*pair) for pair in zip(problems, answers, strict=True)]
        terms, prices = [own.bundles for own in priced], [own.prices for own in answers]
        step, hidden, reaches = master.review(priced), reaches is not everything, everything
        if step in (Step.SPLIT, Step.SPLIT_FAR):
            finer = [_finer(own, far=step is Step.SPLIT_FAR) for own in priced]
            terms = [new or old for new, old in zip(finer, terms, strict=True)]
            if any(finer) and step is Step.SPLIT:
                reaches = [_reach(own.leaving) for own in priced]
            elif not any(finer) and not (hidden and any(len(own.leaving.points) for own in priced)):
                step = master.stuck(priced)
        if step is Step.STOP:
            return
        if step is Step.LOOSEN:
            terms = [loosened(own.bundles, own.labels, own.audit.prices) for own in priced]


def _reach(leaving: Arcs) -> float:
    """The prices will hardly move much further than they are now seen to be wrong."""
    return 6 * float(np.median(leaving.amounts)) if len(leaving.points) else np.inf


def loosened(bundles: Bundles, labels: Ints, prices: Floats) -> Bundles:
    """The bundles with their costs summed afresh, and free to move far."""
    program = bundles.program
    points = np.flatnonzero(program.weights > 0)
    everyone = Arcs(points, labels[points], np.zeros(len(points)))
    new = offshoots(bundles, everyone, program.weights[points], 3 * _allowance(bundles))
    return bundles.split(new, prices, np.inf, far=True)


def _price_out(problem: Restricted, answer: Answer) -> Priced:
    flows, labels, bundles = problem.unfold(answer.moved)
    result = audit(bundles.program, flows, answer.prices)
    leaving = _regrets(bundles.program, labels, result.best, answer.prices, answer.resolution)
    return Priced(bundles, labels, result, leaving)


def _finer(priced: Priced, far: bool) -> Bundles | None:
    """The bundles with the leaving points split off, or None if that offers nothing new."""
    bundles, leaving = priced.bundles, priced.leaving
    if not len(leaving.points):
        return None
    worth = leaving.amounts * bundles.program.weights[leaving.points]
    new = offshoots(bundles, leaving, worth, _allowance(bundles))
    finer = bundles.split(new, priced.audit.prices, np.inf, far)
    return finer if finer.freedom > bundles.freedom else None


def _allowance(bundles: Bundles) -> int:
    """How many bundles a round may add, so that the LP grows no faster than it is solved."""
    return max(4 * bundles.program.slot_count, len(bundles.weights) // 2, 256)


def _regrets(program: Program, labels: Ints, best: Ints, prices: Floats, resolution: float) -> Arcs:
    """The points whose best slot beats their label by more than rounding, and by how much."""
    points = np.flatnonzero(labels != best)
    points = points[program.weights[points] > 0]
    own, best = labels[points], best[points]
    costs = program.costs(points, own), program.costs(points, best)
    charges = program.charges(points, own, prices), program.charges(points, best, prices)
    regret = (costs[0] - costs[1]) + (charges[0] - charges[1])
    rounding = 8 * EPS * (np.abs(costs[1]) + np.abs(charges[1]) + np.abs(charges[0]))
    real = regret > resolution + rounding
    return Arcs(points[real], best[real], regret[real])
