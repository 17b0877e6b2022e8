"""What a point would pay at its cheapest option, bounded from below.

Floating point, with a bound on its error, rules out most options. The others are priced exactly.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .costs import UNIT_ROUNDOFF, PairCosts, SparseCosts
from .distances import DistanceCosts
from .exact import Bools, Exact, Floats, Ints, common_exponent, to_exact
from .model import Block

MANY_TIES = 16
"""Beyond so many alternatives to one arc, pricing each exactly is slow enough to be avoided."""

NEGLIGIBLE = 1e-11
"""The share of an arc's cost that the lower bound may lose by that: 1% of the tolerance."""


class BlockPrices:
    """What a unit of a block's mass pays in each option: the prices of the rows that it adds to.

    Attributes:
        uses: The block's uses, less those on some members that cost nobody anything.
        magnitudes: The absolute prices at each option, summed. Rounding errors scale with it.
        roundings: How many steps that may round `approximate` makes for a pair.
    """

    def __init__(self, block: Block, row_prices: Floats) -> None:
        self.option_count = block.option_count
        self._row_prices = np.append(row_prices, 0.0)  # The last is that of NO_ROW.
        self.uses, of_all, of_members, members = [], [], [], []
        for use in block.uses:
            by_option = use.factors * self._row_prices[use.rows]
            if use.members is None:
                of_all.append(by_option)
            elif self._row_prices[use.rows].any() and use.members.any():
                of_members.append(by_option)
                members.append(use.members)
            else:
                continue
            self.uses.append(use)
        self._of_all: Floats = np.sum(of_all, axis=0)
        self._of_members, self._members = np.array(of_members).T, np.array(members)
        products = sum(not use.has_unit_factors for use in self.uses)
        # A product may also underflow, which loses far less than the last term's rounding.
        self.magnitudes = np.abs(of_all + of_members).sum(axis=0) + products * 1e-290
        self.roundings = len(self.uses) - 1 + products

    @cached_property
    def _exact_prices(self) -> list[Exact]:
        """For each use, what a unit pays in each option."""
        prices = to_exact(self._row_prices)
        return [use.exact_factors * prices[use.rows] for use in self.uses]

    def priced_costs(self, costs: Exact, points: Ints, options: Ints) -> Exact:
        """The costs of the pairs `(points[k], options[k])` plus their prices, exactly."""
        exponent = min(exact.exponent for exact in (costs, *self._exact_prices))
        priced = costs.integers_at(exponent).copy()
        for use, prices in zip(self.uses, self._exact_prices, strict=True):
            counted = slice(None) if use.members is None else use.counts(points, options)
            priced[counted] += prices.integers_at(exponent)[options[counted]]
        return Exact(priced, exponent)

    def approximate(self, points: Ints, options: Ints) -> Floats:
        """The prices in floats, for pairs in either form that `PairCosts.pairs` gives."""
        prices = self._of_all[options]
        if not len(self._members):
            return prices
        of_members, members = self._of_members[options.ravel()], self._members[:, points]
        if options.ndim == 2:
            return np.asarray(prices + of_members @ members.astype(float))
        return np.asarray(prices + np.vecdot(of_members, members.T))


def least_prices(block: Block, prices: BlockPrices, heaviest: Floats | None) -> Floats:
    """For each point, at most the least price of an allowed option, costs aside; or else inf.

    With `heaviest`, an option is allowed only to points whose mass is at most its entry there.
    """
    errors = (prices.roundings and prices.roundings + 2) * UNIT_ROUNDOFF * prices.magnitudes
    least = np.full(len(block.masses), np.inf)
    for points, options in block.costs.pairs(len(least), np.arange(block.option_count)):
        is_allowed = block.costs.is_allowed(points, options)
        if heaviest is not None:
            is_allowed = is_allowed & (block.masses[points] <= heaviest[options])
        paid = np.where(is_allowed, prices.approximate(points, options) - errors[options], np.inf)
        # A column of options is reduced first, which is faster.
        paid = paid.min(axis=0) if options.ndim == 2 else paid
        np.minimum.at(least, points, paid)
    return least


def regrets(
    costs: PairCosts, prices: BlockPrices, points: Ints, options: Ints, arc_costs: Exact
) -> Exact:
    """For each of some sorted arcs, at least what a unit would save at its cheapest option.

    That is measured from `arc_costs`, which are at most the arcs' own costs.
    """
    priced = prices.priced_costs(arc_costs, points, options)
    if isinstance(costs, SparseCosts) and len(points):
        return priced - _least_priced_entries(costs, prices, points, priced)
    return priced - _least_priced_costs(costs, prices, points, options, priced)


def _least_priced_entries(
    table: SparseCosts, prices: BlockPrices, points: Ints, priced: Exact
) -> Exact:
    """For each arc, its point's least priced cost, from pricing each of its entries exactly, once.

    `priced` holds the priced costs of the arcs themselves.
    """
    first, end = np.searchsorted(table.points, [points[0], points[-1] + 1])
    exponent = min(priced.exponent, common_exponent(table.costs[first:end]))
    # Each point starts from one of its arcs. One that has none here is never read.
    least = np.zeros(points[-1] + 1 - points[0], dtype=object)
    least[points - points[0]] = priced.integers_at(exponent)
    chunk_size = max(2**16, 4 * prices.option_count)
    for start in range(first, end, chunk_size):
        chunk = slice(start, min(start + chunk_size, end))
        owners = table.points[chunk]
        entries = prices.priced_costs(to_exact(table.costs[chunk]), owners, table.centers[chunk])
        np.minimum.at(least, owners - points[0], entries.integers_at(exponent))
    return Exact(least[points - points[0]], exponent)


def _least_priced_costs(
    costs: PairCosts, prices: BlockPrices, points: Ints, options: Ints, priced: Exact
) -> Exact:
    """For each arc, a lower bound on its point's least priced cost over all the options.

    `priced` bounds the priced costs of the arcs themselves.
    """
    least = Exact(priced.integers.copy(), priced.exponent)
    for found in _alternatives(costs, prices, points, options):
        offers = [(found.tied_arcs, to_exact(found.floors))] if len(found.tied_arcs) else []
        if len(found.arcs):
            pairs = points[found.arcs], found.options
            offers.append((found.arcs, prices.priced_costs(costs.bounds(*pairs).lower, *pairs)))
        for arcs, offered in offers:
            exponent = min(least.exponent, offered.exponent)
            least = Exact(least.integers_at(exponent), exponent)
            np.minimum.at(least.integers, arcs, offered.integers_at(exponent))
    return least


def has_alternative(costs: PairCosts, prices: BlockPrices, points: Ints, options: Ints) -> Bools:
    """For each arc, whether floating point leaves open that another option is as cheap."""
    is_open = np.zeros(len(points), dtype=bool)
    for found in _alternatives(costs, prices, points, options):
        is_open[found.arcs] = is_open[found.tied_arcs] = True
    return is_open


class _Alternatives(NamedTuple):
    """Pairs in which the point of `arcs[k]` might pay less at `options[k]` than on that arc.

    Those of the `tied_arcs` are too many to list. The point of each pays at least its entry in
    `floors` at any other option.
    """

    arcs: Ints
    options: Ints
    tied_arcs: Ints
    floors: Floats


def _alternatives(
    costs: PairCosts, prices: BlockPrices, all_points: Ints, all_options: Ints
) -> Iterator[_Alternatives]:
    """For each arc, the other options that floating point cannot show to be more expensive."""
    # The margin covers the error of the cost and, with room to spare, each rounding below.
    margin = 2 * costs.relative_error + (16 + 2 * prices.roundings) * UNIT_ROUNDOFF
    price_error = margin * prices.magnitudes[:, None] + 2 * costs.absolute_error
    every_option = np.arange(prices.option_count)[:, None]
    chunk_size = max(2**16 // prices.option_count, 1)
    for start in range(0, len(all_points), chunk_size):
        points = all_points[start : start + chunk_size]
        options = all_options[start : start + chunk_size]
        float_prices = prices.approximate(points, every_option)
        table = costs.approximate(points, every_option)

        # An upper bound on the priced cost of each arc.
        arcs = np.arange(len(points))
        arc_costs = table[options, arcs]
        arc_prices = np.broadcast_to(float_prices + price_error, table.shape)[options, arcs]
        at_most = arc_costs + margin * abs(arc_costs) + arc_prices

        # The table becomes, in place, a lower bound on the priced cost at each other option.
        has_negatives = not isinstance(costs, DistanceCosts) and table.min() < 0
        table *= np.where(table > 0, 1 - margin, 1 + margin) if has_negatives else 1 - margin
        table += float_prices - price_error
        table[options, arcs] = np.inf
        might_be_cheaper = table <= at_most
        tied, floors = arcs[:0], at_most[:0]
        if (count := np.count_nonzero(might_be_cheaper)) > MANY_TIES * len(points):
            floors = table.min(axis=0)
            tied = np.flatnonzero(abs(at_most - floors) <= NEGLIGIBLE * abs(arc_costs))
            floors = floors[tied]
            might_be_cheaper[:, tied] = False
        if count:
            found_options, found_arcs = np.divmod(np.flatnonzero(might_be_cheaper), len(points))
            yield _Alternatives(start + found_arcs, found_options, start + tied, floors)
