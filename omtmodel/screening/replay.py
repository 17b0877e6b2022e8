"""The partition of points that are not in memory.

Nothing is stored for a point. In each pass, each part of the data finds its bundles again from the
cuts so far. So a part can be worked on anywhere, any number of times.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from omtmodel.arrays import Floats, Ints, run_starts, stacked
from omtmodel.screening import bundle_kernels
from omtmodel.screening.band import screen
from omtmodel.screening.flows import Arcs, Audit, Flows, measure, verdict
from omtmodel.screening.groups import Groups, Movers
from omtmodel.screening.partition import (
    Cut,
    Finder,
    Leaving,
    Listed,
    Partition,
    Shares,
    Sums,
    summed,
)
from omtmodel.screening.program import Program
from omtmodel.screening.scan import best_slots, joined

MOST_HOLDINGS = 2**19
"""Beyond this many, they are not kept, and a pass fetches those of the bundles that are split."""


class Recipe(NamedTuple):
    """Cells at `prices` from a scan, as `Listed.cells` makes them, and then some cuts."""

    scan: tuple[Floats, float]
    prices: Floats
    radius: float
    cuts: tuple[Cut, ...] = ()

    def listed(self, part: Program) -> Listed:
        listed = Listed.cells(part, screen(part, *self.scan), self.prices, self.radius)
        for cut in self.cuts:
            listed = listed.moved(cut)[0]
        return listed


class Holdings(NamedTuple):
    """What each part, known by its first point, holds of the bundles that are not cells."""

    parts: Ints
    bundles: Ints
    weights: Floats


class Tally(NamedTuple):
    """What a cut does to some parts. `sums` has a row for each of the new bundles in `ids`."""

    masses: Floats
    holdings: Holdings | None
    ids: Ints
    sums: Floats


@dataclass(frozen=True)
class Replayed(Partition):
    """Its masses are known once it has been divided."""

    program: Program
    recipe: Recipe
    tally: Tally | None = None

    @property
    def masses(self) -> Floats:
        assert self.tally
        return self.tally.masses

    def price_out(
        self, shares: Shares, prices: Floats, resolution: float, most: int
    ) -> tuple[Audit, Leaving, Cut]:
        holdings = self.tally.holdings if self.tally else None
        if holdings is None:
            fetch = partial(_holdings_of, self.recipe, np.unique(shares.others.points))
            holdings = self.program.fold(fetch, _merge_holdings)
        plan = _Plan(self.recipe, *_dealt(shares, holdings, self.program.dust), prices)
        totals, splits, leaving, groups = self.program.fold(
            partial(plan.priced, resolution, most), partial(_merge_priced, most=most)
        )
        find = partial(_leavers, groups.parents, shares.labels, prices, resolution)
        result = verdict(self.program, totals, prices, plan.flows)
        return replace(result, split_points=splits), leaving, Cut(find, groups)

    def cut(self, find: Finder, most: int) -> Cut:
        group = partial(_groups, self.recipe, find, most)
        return Cut(find, self.program.fold(group, partial(Groups.merged, most=most)))

    def divided(self, cut: Cut) -> tuple["Replayed", Sums]:
        tally = self.program.fold(partial(_tally, self.recipe, cut), _merge_tallies)

        def sums(low: int, high: int) -> Floats:
            found, own = np.zeros((high - low, self.program.width)), tally.ids.searchsorted
            found[tally.ids[own(low) : own(high)] - low] = tally.sums[own(low) : own(high)]
            return found

        recipe = self.recipe._replace(cuts=(*self.recipe.cuts, cut))
        return Replayed(self.program, recipe, tally._replace(sums=np.empty(0))), sums


def _groups(recipe: Recipe, find: Callable[[Listed], Movers], most: int, part: Program) -> Groups:
    return Groups.of(find(recipe.listed(part)), most)


def _leavers(
    parents: Ints, labels: Ints, prices: Floats, resolution: float, listed: Listed
) -> Movers:
    """Only the points of the `parents` are looked at, which in late rounds are few."""
    points = np.flatnonzero(listed.looked_up(np.bincount(parents, minlength=listed.count) > 0))
    few = Listed(listed.program.take(points), listed.of[points], listed.count)
    found = few.leavers(labels, best_slots(few.program, prices), prices, resolution)
    return found._replace(points=points[found.points])


def _tally(recipe: Recipe, cut: Cut, part: Program) -> Tally:
    finer, new, ids = recipe.listed(part).moved(cut)
    present = np.bincount(ids) > 0
    sums = summed(part, new, (np.cumsum(present) - 1)[ids], int(present.sum()))
    holdings = _holdings(finer, np.arange(part.slot_count, finer.count))
    return Tally(finer.masses, holdings, np.flatnonzero(present), sums)


def _holdings(listed: Listed, bundles: Ints) -> Holdings:
    held = bundles[listed.masses[0, bundles] > 0]
    return Holdings(np.full(len(held), listed.program.first), held, listed.masses[0, held])


def _holdings_of(recipe: Recipe, bundles: Ints, part: Program) -> Holdings:
    return _holdings(recipe.listed(part), bundles)


def _merge_holdings(holdings: list[Holdings]) -> Holdings:
    return Holdings(*stacked(holdings))


def _merge_tallies(tallies: list[Tally]) -> Tally:
    ids = np.unique(np.concatenate([own.ids for own in tallies]))
    sums = np.zeros((len(ids), tallies[0].sums.shape[1]))
    for own in tallies:
        sums[ids.searchsorted(own.ids)] += own.sums
    kept = [own.holdings for own in tallies if own.holdings]
    whole = len(kept) == len(tallies) and sum(len(own.parts) for own in kept) <= MOST_HOLDINGS
    holdings = _merge_holdings(kept) if whole else None
    return Tally(joined([own.masses for own in tallies]), holdings, ids, sums)


def _dealt(shares: Shares, holdings: Holdings, dust: float) -> tuple[Shares, Ints]:
    """Deal the split bundles' quotas to the parts, as each part then does to its points.

    Returns shares with an arc for each part that takes some of a quota, and those parts.
    """
    bundles, slots, quotas = shares.others
    starts, own = run_starts(bundles), np.isin(holdings.bundles, bundles)
    parts, held, weights = holdings.parts[own], holdings.bundles[own], holdings.weights[own]
    ranks = bundles[starts[:-1]].searchsorted(held)
    who, arcs, amounts = bundle_kernels.deal(ranks, weights, starts, quotas, dust)
    who, arcs, amounts = who[arcs >= 0], arcs[arcs >= 0], amounts[arcs >= 0]
    # A part that goes whole gets room to spare, so that it leaves no dust behind.
    amounts = np.where(amounts == weights[who], 2 * (amounts + dust), amounts)
    return Shares(shares.labels, Arcs(held[who], slots[arcs], amounts)), parts[who]


_Priced = tuple[Floats, Ints, Leaving, Groups]


class _Plan(NamedTuple):
    """Flows for any part. Arc k of the shares is for the part `parts[k]`."""

    recipe: Recipe
    shares: Shares
    parts: Ints
    prices: Floats

    def _flows(self, listed: Listed) -> Flows:
        own = self.shares.others.where(np.flatnonzero(self.parts == listed.program.first))
        return listed.flows(self.shares._replace(others=own))

    def flows(self, part: Program) -> Flows:
        flows = self._flows(self.recipe.listed(part))
        if not part.weights.all():
            np.copyto(flows.labels, best_slots(part, self.prices), where=part.weights == 0)
        return flows

    def priced(self, resolution: float, most: int, part: Program) -> _Priced:
        flows = self._flows(listed := self.recipe.listed(part))
        totals, best = measure(part, flows, self.prices)
        found = listed.leavers(self.shares.labels, best, self.prices, resolution)
        splits = part.first + np.unique(flows.splits.points)
        return totals, splits, Leaving.of(found.amounts), Groups.of(found, most)


def _merge_priced(results: list[_Priced], most: int) -> _Priced:
    totals, splits, leaving, groups = zip(*results, strict=True)
    counts, typical, largest = np.array(sorted(leaving, key=lambda own: own.typical)).T
    middle = np.cumsum(counts).searchsorted(counts.sum() / 2)
    all_leaving = Leaving(int(counts.sum()), typical[middle], largest.max())
    merged = Groups.merged(list(groups), most)
    return joined(list(totals)), np.concatenate(splits), all_leaving, merged
