"""The screening loop: solve for bundles of points, price out every point, split off the unhappy.

A *master* solves the restricted problems: HiGHS for a plain solve, or a user's model in which each
transport term is one of them. The loop ends at the exact optimum from any start, since each round
splits a bundle or gives one another option, unless the master has a reason of its own to go on.
"""

from enum import Enum, auto
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from omtmodel.arrays import Floats, Ints
from omtmodel.screening.bundles import Bundles
from omtmodel.screening.flows import Audit
from omtmodel.screening.partition import Cut, Leaving, Listed
from omtmodel.screening.restricted import Restricted


class Answer(NamedTuple):
    """A restricted problem's variables and prices. Costs within `resolution` count as equal."""

    moved: Floats
    prices: Floats
    resolution: float


class Priced(NamedTuple):
    """An answer measured against all the points. The `cut` would free those `leaving`."""

    bundles: Bundles
    labels: Ints
    audit: Audit
    leaving: Leaving
    cut: Cut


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
        step, last, reaches = master.review(priced), reaches, everything
        hidden = last is not everything
        if step in (Step.SPLIT, Step.SPLIT_FAR):
            finer = [_finer(own, far=step is Step.SPLIT_FAR) for own in priced]
            terms = [new or old for new, old in zip(finer, terms, strict=True)]
            if any(finer) and step is Step.SPLIT:
                reaches = [_reach(own.leaving, old) for own, old in zip(priced, last, strict=True)]
            elif not any(finer) and not (hidden and any(own.leaving.points for own in priced)):
                step = master.stuck(priced)
        if step is Step.STOP:
            return
        if step is Step.LOOSEN:
            terms = [loosened(own.bundles, own.labels, own.audit.prices) for own in priced]


def _reach(leaving: Leaving, last: float) -> float:
    """The prices will hardly move much further than they are now seen to be wrong.

    A few points that lacked one option can be very wrong, and must not bring all the others back.
    """
    return min(6 * leaving.typical, 2 * last) if leaving.points else np.inf


def loosened(bundles: Bundles, labels: Ints, prices: Floats) -> Bundles:
    """The bundles, each at its label, with their costs summed afresh and free to move far."""
    cut = bundles.partition.cut(partial(Listed.everyone, labels=labels), 3 * _allowance(bundles))
    return bundles.split(cut, prices, np.inf, far=True)


def _price_out(problem: Restricted, answer: Answer) -> Priced:
    shares, bundles = problem.shares(answer.moved)
    most = _allowance(bundles)
    found = bundles.partition.price_out(shares, answer.prices, answer.resolution, most)
    return Priced(bundles, shares.labels, *found)


def _finer(priced: Priced, far: bool) -> Bundles | None:
    """The bundles with the leaving points split off, or None if that offers nothing new."""
    if not priced.leaving.points:
        return None
    finer = priced.bundles.split(priced.cut, priced.audit.prices, np.inf, far)
    return finer if finer.freedom > priced.bundles.freedom else None


def _allowance(bundles: Bundles) -> int:
    """How many bundles a round may add, so that the LP grows no faster than it is solved."""
    in_use = len(np.unique(bundles.options.owners))
    return max(4 * bundles.program.slot_count, in_use // 2, 256)
