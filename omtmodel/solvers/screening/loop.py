"""The screening loop: solve for bundles of points, price out every point, and refine the bundles.

A *term* is one transport problem: `omt.solve` has one, and a user's model may have several. Each
has its bundles and its restricted LP. A *master* solves those LPs: HiGHS, or the user's model. The
loop ends at the exact optimum from any start, since each round divides a bundle or gives one
another option, unless the master has a reason to go on.
"""

from enum import Enum, auto
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from omtmodel.model.audit import Audit
from omtmodel.runtime.arrays import Floats, Ints
from omtmodel.solvers.screening.bundling.bundles import Bundles
from omtmodel.solvers.screening.bundling.partition import InMemoryPartition, Refinement, Regret
from omtmodel.solvers.screening.bundling.restricted import Restricted


class MasterSolution(NamedTuple):
    """A solution of a restricted LP.

    Attributes:
        moved: Its variables: the mass that each moves from its bundle's home to another option.
        resolution: Costs that differ by less than this count as equal.
    """

    moved: Floats
    prices: Floats
    resolution: float


class Priced(NamedTuple):
    """An answer, measured against all the points.

    Attributes:
        bundles: Those of the restricted problem, with the options in use marked.
        labels: The slot that takes most of each bundle.
        regret: About the points that would rather leave their bundle's slot.
        refinement: What would move those points into new bundles.
    """

    bundles: Bundles
    labels: Ints
    audit: Audit
    regret: Regret
    refinement: Refinement


class Step(Enum):
    """What a master tells the loop to do after a round."""

    REFINE = auto()
    """Move the points with regret into new bundles."""
    REFINE_FAR = auto()
    """The same, and give those bundles a few expensive slots too, which helps to find a plan."""
    LOOSEN = auto()
    """Keep the bundles, but give every one of them new options, a few expensive ones included."""
    REPEAT = auto()
    """Solve for the same bundles again, because the master itself has changed."""
    STOP = auto()


class Master(Protocol):
    """What solves the restricted problems (one for each term), and steers the loop."""

    def solve(self, problems: list[Restricted]) -> list[MasterSolution] | None:
        """An answer for each restricted problem, or None to stop."""

    def review(self, priced: list[Priced]) -> Step:
        """What to do about the last answers."""

    def stuck(self, priced: list[Priced]) -> Step:
        """What to do when no refinement would offer anything new: LOOSEN, REPEAT or STOP.

        A master that answers REPEAT must have changed something, or the loop never ends.
        """


def run_loop(master: Master, terms: list[Bundles], prices: list[Floats]) -> None:
    """Refine the bundles of each term, from a guess at its prices, until the master stops.

    Nothing is returned: the master keeps the result.
    """
    cutoffs: list[float] | None = None  # For each term, the `cutoff` of its restricted problem.
    while True:
        applied = cutoffs or [np.inf] * len(terms)
        problems = list(map(Restricted, terms, prices, applied, strict=True))
        answers = master.solve(problems)
        if answers is None:
            return
        priced = list(map(_price_out, problems, answers, strict=True))
        terms = [result.bundles for result in priced]
        prices = [answer.prices for answer in answers]
        # With options held back, the next round can offer more even without a refinement.
        can_offer_more = cutoffs is not None and any(result.regret.point_count for result in priced)
        cutoffs = None

        step = master.review(priced)
        if step in (Step.REFINE, Step.REFINE_FAR):
            finer = [_refined(result, far=step is Step.REFINE_FAR) for result in priced]
            terms = [new or old for new, old in zip(finer, terms, strict=True)]
            if any(finer) and step is Step.REFINE:
                cutoffs = list(map(_next_cutoff, priced, applied, strict=True))
            elif not any(finer) and not can_offer_more:
                step = master.stuck(priced)
        if step is Step.STOP:
            return
        if step is Step.LOOSEN:
            terms = [loosened(term.bundles, term.labels, term.audit.prices) for term in priced]


def loosened(bundles: Bundles, labels: Ints, prices: Floats) -> Bundles:
    """The same sets of points, based at their labels, with new options, expensive ones too.

    Summing the costs afresh also clears the rounding that refinements have left in them.
    """
    everyone = partial(InMemoryPartition.everyone, labels=labels)
    refinement = bundles.partition.refinement(everyone, 3 * _max_new_bundles(bundles))
    return bundles.refined(refinement, prices, far=True)


def _next_cutoff(priced: Priced, last: float) -> float:
    """The largest reduced cost worth offering in the next round.

    The prices will hardly move much further than they are now seen to be wrong. But a few points
    that lacked one option can be very wrong, and must not bring all the other options back.
    """
    return min(6 * priced.regret.median, 2 * last) if priced.regret.point_count else np.inf


def _price_out(problem: Restricted, answer: MasterSolution) -> Priced:
    """The answer to a restricted problem, measured against all the points in one pass."""
    flows, bundles = problem.flows(answer.moved)
    most = _max_new_bundles(bundles)
    pricing = bundles.partition.price_out(flows, answer.prices, answer.resolution, most)
    return Priced(bundles, flows.labels, *pricing)


def _refined(priced: Priced, far: bool) -> Bundles | None:
    """The bundles with the points of regret moved out, or None if that offers nothing new."""
    if not priced.regret.point_count:
        return None
    finer = priced.bundles.refined(priced.refinement, priced.audit.prices, far=far)
    return finer if finer.freedom > priced.bundles.freedom else None


def _max_new_bundles(bundles: Bundles) -> int:
    """How many bundles a round may add, so that the LP grows no faster than it is solved."""
    in_use = len(np.unique(bundles.options.bundles))
    return max(4 * bundles.program.slot_count, in_use // 2, 256)
