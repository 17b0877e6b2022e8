"""One pass over the points, which leaves exact sums and the few points that are split.

The sums add up exactly, so how the points are cut into parts changes nothing. The rest of the proof
needs only the tallies.
"""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from functools import partial, reduce
from operator import add
from typing import NamedTuple

import numpy as np

from .costs import UNIT_ROUNDOFF
from .exact import Bools, Exact, Floats, Ints, concatenated, float_sums_by, to_exact
from .model import FEASIBILITY_TOLERANCE, Block, Model
from .pricing import BlockPrices, has_alternative, regrets
from .report import Refusal


class Sums(NamedTuple):
    """Sums over some flows of a block. Each `Exact` has an entry for each option.

    Attributes:
        masses: The mass that goes there.
        upper: At least what that mass costs.
        lower: At most what it costs, less what it would save at its cheapest options.
        counted: For each of the block's uses, the part of that mass which it counts.
    """

    masses: Exact
    upper: Exact
    lower: Exact
    counted: list[Exact]

    def plus(self, other: Sums) -> Sums:
        """The sums over the flows of both."""
        counted = list(map(add, self.counted, other.counted, strict=True))
        masses = self.masses + other.masses
        return Sums(masses, self.upper + other.upper, self.lower + other.lower, counted)


class Arcs(NamedTuple):
    """Some arcs of a block, sorted by point, with all that `Sums` need but the exact flows.

    Attributes:
        points: Their points' numbers in the whole problem.
        masses: Their points' masses.
        flows: The stored flows.
        is_counted: (arcs, uses) Whether each of the block's uses counts the arc.
        upper: What a unit of flow adds to `Sums.upper`.
        lower: What it adds to `Sums.lower`.
    """

    points: Ints
    options: Ints
    masses: Floats
    flows: Floats
    is_counted: Bools
    upper: Exact
    lower: Exact

    def sums(self, flows: Exact, m: int) -> Sums:
        """The sums for these flows on the arcs, in a block of m options."""
        masses, upper, lower = (
            amounts.sums_by(self.options, m)
            for amounts in (flows, flows * self.upper, flows * self.lower)
        )
        counted = [
            masses if kept.all() else flows[kept].sums_by(self.options[kept], m)
            for kept in self.is_counted.T
        ]
        return Sums(masses, upper, lower, counted)


class Tally(NamedTuple):
    """What the proof needs to know of some points of a block.

    Attributes:
        unsplit: The sums over the points that have one arc, which carries their whole mass.
        split: The arcs of the points that have several.
        absolute_cost: The flows' total absolute cost, in floats. It sets the tolerance.
        worst_arc: The most that one arc adds to the gap between the bounds, and its description.
        wrong_label: A description of the first stored label that is wrong, or "".
    """

    unsplit: Sums
    split: Arcs
    absolute_cost: float
    worst_arc: tuple[Fraction, str]
    wrong_label: str = ""

    @classmethod
    def merged(cls, parts: Sequence[Tally]) -> Tally:
        """The tally of the points of several, one after the other."""
        sums, split, absolute_costs, worst_arcs, wrong_labels = zip(*parts, strict=True)
        *plain, upper, lower = zip(*split, strict=True)
        arcs = Arcs._make([*map(np.concatenate, plain), concatenated(upper), concatenated(lower)])
        label = next(filter(None, wrong_labels), "")
        return cls(reduce(Sums.plus, sums), arcs, sum(absolute_costs), max(worst_arcs), label)


def tallies_of(model: Model, *, rounds_outward: bool = False, threads: int = 1) -> list[Tally]:
    """The tally of each block. Refuses a point whose flows do not total its mass, to rounding.

    With `rounds_outward`, costs by a formula need not be summed as integers, which is slow.
    """
    return model.fold(partial(_tallies_of_part, rounds_outward, threads), _merged_by_block)


def _merged_by_block(parts: list[list[Tally]]) -> list[Tally]:
    return [Tally.merged(of_block) for of_block in zip(*parts, strict=True)]


def _tallies_of_part(rounds_outward: bool, threads: int, part: Model) -> list[Tally]:
    """The tally of each block of one part, made a chunk of arcs at a time."""
    tallies = []
    for block in part.blocks:
        _check_conserved(block)
        is_split = np.bincount(block.points, minlength=len(block.masses)) > 1
        prices = BlockPrices(block, part.prices)
        of_chunk = partial(_tally_of_arcs, block, prices, is_split, rounds_outward)
        count, size = len(block.points), max(2**15, 16 * block.option_count)
        chunks = np.split(np.arange(count), range(size, count, size))
        with ThreadPoolExecutor(threads) as pool:
            tally = Tally.merged(list((pool.map if threads > 1 else map)(of_chunk, chunks)))
        tallies.append(tally._replace(wrong_label=_wrong_label(block, part.center_count)))
    return tallies


@np.errstate(over="ignore", under="ignore")
def _tally_of_arcs(
    block: Block, prices: BlockPrices, is_split: Bools, rounds_outward: bool, arcs: Ints
) -> Tally:
    """The tally of some arcs.

    Under a formula most points are *clear*: floating point shows that no other option is as cheap.
    Their masses are summed exactly, so large prices cancel exactly, and their costs are rounded
    outward. All other points are priced exactly.
    """
    points, options, m = block.points[arcs], block.options[arcs], block.option_count
    costs = block.costs.approximate(points, options)
    absolute_cost = float((block.flows[arcs] * abs(costs)).sum())
    if not rounds_outward:
        return _exact_tally(block, prices, is_split, arcs, absolute_cost)

    sizes = block.masses[points] * costs
    # A table's costs have no error, so none is clear: they stay exact.
    is_clear = block.costs.relative_error * costs > block.costs.absolute_error
    is_clear &= (sizes > 1e-290) & (sizes < 1e290) & ~is_split[points]
    is_clear[is_clear] = ~has_alternative(block.costs, prices, points[is_clear], options[is_clear])
    points, options = points[is_clear], options[is_clear]
    masses, totals = block.masses[points], float_sums_by(options, sizes[is_clear], m)
    # The absolute error is below the relative one. The rest covers the product and this line.
    error = 2 * block.costs.relative_error + 8 * UNIT_ROUNDOFF
    clear = Sums(
        float_sums_by(options, masses, m),
        upper=totals * to_exact(np.array([1 + error])),
        lower=totals * to_exact(np.array([1 - error])),
        counted=[float_sums_by(options, masses * u.counts(points, options), m) for u in block.uses],
    )
    others = _exact_tally(block, prices, is_split, arcs[~is_clear], absolute_cost)
    return others._replace(unsplit=others.unsplit.plus(clear))


def _exact_tally(
    block: Block, prices: BlockPrices, is_split: Bools, arcs: Ints, absolute_cost: float
) -> Tally:
    """The tally of some arcs, from exact bounds on what a unit pays on each."""
    points, options, flows = block.points[arcs], block.options[arcs], block.flows[arcs]
    costs = block.costs.bounds(points, options)
    regret = regrets(block.costs, prices, points, options, costs.lower)
    worst_arc = Fraction(0), ""
    if len(worse := np.flatnonzero(regret.integers)):
        gaps = to_exact(flows[worse]) * regret[worse]
        k = int(gaps.integers.argmax())
        worst_arc = gaps[k : k + 1].total(), block.describe_arc(arcs[worse[k]])

    is_counted = np.array([use.counts(points, options) for use in block.uses]).T
    numbers, masses = block.first + points.astype(np.int64), block.masses[points]
    priced = Arcs(numbers, options, masses, flows, is_counted, costs.upper, costs.lower - regret)
    unsplit = priced.sums(to_exact(np.where(is_split[points], 0, masses)), block.option_count)
    split = Arcs._make(field[is_split[points]] for field in priced)
    return Tally(unsplit, split, absolute_cost, worst_arc)


def _check_conserved(block: Block) -> None:
    """Refuse a point whose flows do not total its mass, to rounding."""
    sent, masses = np.bincount(block.points, block.flows, len(block.masses)), block.masses
    for i in np.flatnonzero(abs(sent - masses) > FEASIBILITY_TOLERANCE * masses):
        point = f"{block.name} {block.first + i}"
        detail = f"{point} has mass {masses[i]} and its flows total {sent[i]}"
        raise Refusal("mass is conserved", detail)


def _wrong_label(block: Block, m: int) -> str:
    """The first label that is not the center of its point's largest flow. Staying out is −1."""
    largest_flow = np.zeros(len(block.masses))
    np.maximum.at(largest_flow, block.points, block.flows)
    goes_to_label = block.labels[block.points] == np.where(block.options < m, block.options, -1)
    flow_to_label = np.zeros(len(block.masses))
    flow_to_label[block.points[goes_to_label]] = block.flows[goes_to_label]
    for i in np.flatnonzero(flow_to_label < largest_flow * (1 - 1e-9)):
        return f"{block.name}_labels[{block.first + i}] is {block.labels[i]}"
    return ""
