"""Limits on the mass that passes through a subset of the centers."""

import math
from collections.abc import Callable, Hashable, Iterable
from dataclasses import KW_ONLY, dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np

from omtmodel.arrays import Bools, read_only
from omtmodel.errors import InputError
from omtmodel.inputs import Names, as_real, gathered, in_order_of


@dataclass(frozen=True, eq=False)
class Limit:
    """lower ≤ the mass through these centers ≤ upper.

    It counts everyone's mass, or only that of `sources`, or only that of `targets`. Each subset is
    given as indices, as a mask or as names. `name` is for messages and tables.

    >>> capacity = Limit([0], upper=100)
    >>> quota = Limit(["wheat", "rye"], upper=5)
    >>> service = Limit([0, 1, 2], lower=3, sources=range(10))
    >>> ban = Limit("wine", upper=0, sources=["Ann"])
    """

    centers: Any
    lower: float = 0.0
    upper: float = math.inf
    _: KW_ONLY
    sources: Any = None
    targets: Any = None
    name: str | None = None

    def __post_init__(self) -> None:
        lower, upper = as_real(self.lower, "lower"), as_real(self.upper, "upper", 0)
        if lower > upper or lower == math.inf:
            raise InputError(
                f"lower is {lower:g} and upper is {upper:g}. Pass finite lower ≤ upper."
            )
        if self.sources is not None and self.targets is not None:
            raise InputError(
                "a Limit counts the mass of some sources or of some targets, not of pairs: flows "
                "forget their origin at a center. Pass one of the two, or make two limits."
            )
        object.__setattr__(self, "lower", max(lower, 0.0))
        object.__setattr__(self, "upper", upper)

    @property
    def _side(self) -> int:
        """Whose flows are counted. The sources' stand for everyone's."""
        return int(self.targets is not None)

    @property
    def _members(self) -> Any:
        return (self.sources, self.targets)[self._side]


Group = tuple[int, Names]
"""How many there are of something, and their names."""


def resolved(
    limits: Any,
    centers: Group,
    sources: Group,
    targets: Group,
    mask_of_points: Callable[[Any, Group, str], Any] | None = None,
) -> tuple[Limit, ...]:
    """The limits, with every subset as a read-only mask."""
    listed = list(limits) if isinstance(limits, Iterable) else [limits]
    found = []
    for k, limit in enumerate(listed):
        if not isinstance(limit, Limit):
            raise InputError(f"limits[{k}] is {limit!r}. Pass a list of Limit objects.")
        if limit.targets is not None and not targets[0]:
            raise InputError(f"limits[{k}] names targets, but an assignment has none. Use sources.")
        masks: dict[str, Any] = {"centers": as_mask(limit.centers, centers, f"limits[{k}].centers")}
        for field, group in (("sources", sources), ("targets", targets)):
            if (subset := getattr(limit, field)) is not None:
                masks[field] = (mask_of_points or as_mask)(subset, group, f"limits[{k}].{field}")
        if not masks["centers"].any():
            raise InputError(f"limits[{k}].centers is empty. Name at least one center.")
        found.append(replace(limit, **masks))
    return tuple(found)


def as_mask(subset: Any, group: Group, what: str) -> Bools:
    mask = np.zeros(group[0], dtype=bool)
    mask[as_positions(subset, group, what)] = True
    return read_only(mask)


def as_positions(subset: Any, group: Group, what: str) -> Any:
    count, names = group
    if isinstance(subset, slice):
        return np.arange(*subset.indices(count))
    if isinstance(subset, str) or not isinstance(subset, Iterable):
        subset = [subset]
    subset = in_order_of(names, gathered(subset), 0)
    items = np.atleast_1d(subset) if hasattr(subset, "dtype") else list(subset)
    if len(items) and all(isinstance(item, bool | np.bool_) for item in items[:100]):
        if len(items) != count:
            raise InputError(f"{what} is a mask of length {len(items):,}. Pass {count:,} entries.")
        return np.flatnonzero(np.asarray(items, dtype=bool))
    return _positions(items, group, what)


def _positions(items: Any, group: Group, what: str) -> Any:
    """A name that several share selects them all."""
    count, names = group
    plain = isinstance(items, np.ndarray) and items.dtype.kind in "iu" and not names
    if plain and ((items >= 0) & (items < count)).all():
        return items
    items = items.tolist() if isinstance(items, np.ndarray) else items
    known = set(names or ())
    is_index = [isinstance(item, Integral) and 0 <= int(item) < count for item in items]
    is_name = [isinstance(item, Hashable) and item in known for item in items]
    if all(is_name) and names:
        wanted = set(items)
        named = [k for k, name in enumerate(names) if name in wanted]
        if all(is_index) and set(named) != wanted:
            raise InputError(
                f"{what} could be positions or names, since the names are numbers too. Pass a mask."
            )
        return named
    if all(is_index):
        return list(items)
    neither = [k for k in range(len(items)) if not is_index[k] and not is_name[k]]
    fault = f"holds {items[neither[0]]!r}" if neither else "mixes indices and names"
    choices = f", or names such as {names[0]!r}" if names else ""
    raise InputError(f"{what} {fault}. Pass a mask, or indices from 0 to {count - 1}{choices}.")
