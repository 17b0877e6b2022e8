"""A certificate whose points are looked at a part at a time, wherever those parts are.

Each part is condensed to a `Tally` of its unsplit points, and the few points that are split. The
tallies add up exactly, so the order of the parts changes nothing. The rest of the proof then runs
on the split points, with the tallies beside them.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, Protocol, cast

import numpy as np

from ..archive import POINT_AXES, Arrays, check_layout
from .claim import SOURCES, TARGETS, Claim, Refusal, read_claim
from .exact import Ints
from .feasible import check_conserved
from .stored_fields import check_labels
from .tally import Tally
from .unsplit import tally_of

SIDE_NAMES = ("source", "target")


class Part(NamedTuple):
    """Some consecutive sources, or targets, or both.

    Attributes:
        arrays: Those arrays of a certificate that grow with the points, for these points alone.
        firsts: The numbers of its first source and its first target.
    """

    arrays: Arrays
    firsts: tuple[int, int] = (0, 0)


class Parts(Protocol):
    """All the points of a certificate."""

    @property
    def sizes(self) -> tuple[int, int]:
        """The numbers of sources and of targets."""

    @property
    def threads(self) -> int:
        """How many threads the work on one part may use."""

    def fold[Result](
        self, function: Callable[[Part], Result], merge: Callable[[list[Result]], Result]
    ) -> Result:
        """The function of every part, merged in order. Both functions can be pickled."""


class OnePart(NamedTuple):
    """The `Parts` of a certificate that is all in memory."""

    arrays: Arrays
    threads: int

    @property
    def sizes(self) -> tuple[int, int]:
        return len(self.arrays["a"]), len(self.arrays["b"])

    def fold[Result](
        self, function: Callable[[Part], Result], merge: Callable[[list[Result]], Result]
    ) -> Result:
        return function(Part(self.arrays))


def spread_claim(arrays: Arrays, parts: Parts) -> Claim:
    """The claim of the arrays, whose `fold` goes over the claims of all the parts."""
    return replace(read_claim(arrays), fold_parts=partial(_fold_claims, arrays, parts))


def condensed(arrays: Arrays, parts: Parts) -> tuple[Arrays, Claim]:
    """The certificate of the split points alone, and its claim with the tallies of all others."""
    found = _fold(arrays, parts, partial(_condense, parts.threads), _Condensed.merged)
    claim = read_claim(of_split := {**arrays, **found.split_points})
    sources, targets = (
        replace(side, numbers=numbers)
        for side, numbers in zip(claim.sides, found.numbers, strict=True)
    )
    fold = partial(_fold_claims, arrays, parts)
    return of_split, replace(claim, sides=(sources, targets), others=found.tallies, fold_parts=fold)


class _Condensed(NamedTuple):
    """Some parts: each side's tally, the arrays of the split points, and those points' numbers."""

    tallies: tuple[Tally, ...]
    split_points: Arrays
    numbers: tuple[Ints, ...]

    @classmethod
    def merged(cls, parts: Sequence[_Condensed]) -> _Condensed:
        """These parts, one after the other."""
        tallies, arrays, numbers = zip(*parts, strict=True)
        joined = {}
        for k, side in enumerate(SIDE_NAMES):
            axes = POINT_AXES[k] | {f"{side}_flow": 0, f"{side}_flow_center": 0}
            for name in axes.keys() & arrays[0].keys():
                joined[name] = np.concatenate([part[name] for part in arrays], axes[name])
            starts = np.cumsum([0, *(len(of_part[k]) for of_part in numbers[:-1])])
            name = f"{side}_flow_point"
            joined[name] = np.concatenate(
                list(map(np.add, (a[name] for a in arrays), starts, strict=True))
            )
        return cls(
            tuple(map(Tally.merged, zip(*tallies, strict=True))),
            joined,
            tuple(map(np.concatenate, zip(*numbers, strict=True))),
        )


def _condense(threads: int, arrays: Arrays, claim: Claim) -> _Condensed:
    """One part, condensed. Refuses whatever can be seen to be wrong at its own points."""
    tallies, kept, numbers = [], {}, []
    for k, side in enumerate(claim.sides):
        check_conserved(side)
        check_labels(arrays, side, len(arrays["prices"]))
        is_split = np.bincount(side.points, minlength=len(side.masses)) > 1
        tallies.append(tally_of(claim, k, np.flatnonzero(~is_split[side.points]), threads))
        numbers.append(side.number(points := np.flatnonzero(is_split)))
        for name in POINT_AXES[k].keys() & arrays.keys():
            kept[name] = arrays[name].take(points, POINT_AXES[k][name])
        flow = f"{side.name}_flow"
        arcs = np.flatnonzero(is_split[arrays[f"{flow}_point"]])
        kept |= {name: arrays[name][arcs] for name in (flow, f"{flow}_center")}
        kept[f"{flow}_point"] = np.searchsorted(points, arrays[f"{flow}_point"][arcs])
    return _Condensed(tuple(tallies), kept, tuple(numbers))


class _Outcome(NamedTuple):
    """What some parts gave, or the first refusal; and each part's first points and their counts."""

    result: object
    spans: list[tuple[tuple[int, int], tuple[int, int]]]


def _fold[Result](
    arrays: Arrays,
    parts: Parts,
    function: Callable[[Arrays, Claim], Result],
    merge: Callable[[list[Result]], Result],
) -> Result:
    """The function of each part's arrays and claim, merged. Refuses parts that skip a point."""
    outcome = parts.fold(partial(_on_part, arrays, function), partial(_merge, merge))
    if isinstance(outcome.result, Refusal):
        raise outcome.result
    for k, name in enumerate(SIDE_NAMES):
        spans = [(firsts[k], counts[k]) for firsts, counts in outcome.spans if counts[k]]
        ends = [0, *(first + count for first, count in spans)]
        if ends != [*(first for first, _ in spans), parts.sizes[k]]:
            detail = f"the parts do not hold each of the {parts.sizes[k]:,} {name}s once"
            raise Refusal("every point is checked", detail)
    return cast(Result, outcome.result)


def _on_part(common: Arrays, function: Callable[[Arrays, Claim], object], part: Part) -> _Outcome:
    """The outcome for one part. A refusal travels as a value, so that the first is reported."""
    check_layout(arrays := {**common, **part.arrays}, is_part=True)
    counts, claim = (len(arrays["a"]), len(arrays["b"])), None
    try:
        with np.errstate(over="ignore", under="ignore"):
            claim = read_claim(arrays)
            sources, targets = (
                replace(side, numbers=first + np.arange(count))
                for side, first, count in zip(claim.sides, part.firsts, counts, strict=True)
            )
            result = function(arrays, replace(claim, sides=(sources, targets)))
    except Refusal as refusal:
        k, detail = SOURCES if counts[SOURCES] else TARGETS, refusal.detail
        if claim is None and part.firsts[k]:
            detail += f", counting from {SIDE_NAMES[k]} {part.firsts[k]}"
        result = Refusal(refusal.condition, detail)
    return _Outcome(result, [(part.firsts, counts)])


def _merge(merge: Callable[[list[Any]], object], outcomes: list[_Outcome]) -> _Outcome:
    """The outcome of several parts together."""
    results = [outcome.result for outcome in outcomes]
    refusal = next((result for result in results if isinstance(result, Refusal)), None)
    return _Outcome(refusal or merge(results), [s for outcome in outcomes for s in outcome.spans])


def _fold_claims[Result](
    arrays: Arrays,
    parts: Parts,
    function: Callable[[Claim], Result],
    merge: Callable[[list[Result]], Result],
) -> Result:
    """The function of each part's claim, merged."""
    return _fold(arrays, parts, partial(_of_claim, function), merge)


def _of_claim[Result](function: Callable[[Claim], Result], arrays: Arrays, claim: Claim) -> Result:
    return function(claim)
