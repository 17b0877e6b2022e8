"""A certificate whose points are looked at a part at a time, wherever those parts are.

Each part is read as a model of its own, which has all the rows and some of the points.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, Protocol, cast

import numpy as np

from ..archive import Arrays, check_layout
from .model import Model
from .reading import read_model
from .report import Refusal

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

    def fold[Result](
        self, function: Callable[[Part], Result], merge: Callable[[list[Result]], Result]
    ) -> Result:
        """The function of every part, merged in order. Both functions can be pickled."""


class _Outcome(NamedTuple):
    """What some parts gave, or the first refusal; and each part's first points and their counts."""

    result: object
    spans: list[tuple[tuple[int, int], tuple[int, int]]]


def fold_models[Result](
    arrays: Arrays,
    parts: Parts,
    function: Callable[[Model], Result],
    merge: Callable[[list[Result]], Result],
) -> Result:
    """The function of each part's model, merged. Refuses parts that skip a point."""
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


@np.errstate(over="ignore", under="ignore")
def _on_part(common: Arrays, function: Callable[[Model], object], part: Part) -> _Outcome:
    """The outcome for one part. A refusal travels as a value, so that the first is reported."""
    check_layout(arrays := {**common, **part.arrays}, is_part=True)
    counts, model = (len(arrays["a"]), len(arrays["b"])), None
    try:
        model = read_model(arrays)
        blocks = [replace(block, first=part.firsts[k]) for k, block in enumerate(model.blocks)]
        result = function(replace(model, blocks=blocks))
    except Refusal as refusal:
        k, detail = 0 if counts[0] else 1, refusal.detail
        if model is None and part.firsts[k]:
            detail += f", counting from {SIDE_NAMES[k]} {part.firsts[k]}"
        result = Refusal(refusal.condition, detail)
    return _Outcome(result, [(part.firsts, counts)])


def _merge(merge: Callable[[list[Any]], object], outcomes: list[_Outcome]) -> _Outcome:
    """The outcome of several parts together."""
    results = [outcome.result for outcome in outcomes]
    refusal = next((result for result in results if isinstance(result, Refusal)), None)
    return _Outcome(refusal or merge(results), [s for outcome in outcomes for s in outcome.spans])
