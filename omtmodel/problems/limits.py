"""Limits on the mass that passes through a subset of the centers."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from omtmodel.errors import InputError
from omtmodel.runtime.arrays import Bools, Ints, read_only
from omtmodel.runtime.inputs import Argument, as_numbers, as_real, computed
from omtmodel.runtime.names import Labels, Names, as_names, in_order_of

_MASKS_WITH_GAPS = ("boolean", "bool[pyarrow]", "Boolean")
"""The types of pandas and Polars in which a missing flag selects nothing."""


@dataclass(frozen=True, eq=False)
class Limit:
    """A bound on the mass through some of the centers: lower ≤ that mass ≤ upper.

    It counts everyone's mass, or only that of `sources`, or only that of `targets`. Each subset is
    given as indices, as a mask or as names. In the limits of a `Problem`, each is a mask.

    Args:
        centers: The centers whose mass is counted.
        lower: The least mass that they must carry together.
        upper: The most mass that they may carry together.
        sources: If given, only the mass of these sources is counted.
        targets: If given, only the mass of these targets is counted.
        name: What messages and tables call the limit.

    Raises:
        InputError: If the bounds are not 0 ≤ upper and lower ≤ upper, or if both `sources` and
            `targets` are given. The subsets are checked when the limit is put in a problem.

    Example:
        >>> capacity = Limit([0], upper=100)
        >>> quota = Limit(["wheat", "rye"], upper=5)
        >>> service = Limit([0, 1, 2], lower=3, sources=range(10))
        >>> ban = Limit("wine", upper=0, sources=["Ann"])
    """

    centers: Argument
    lower: float = 0.0
    upper: float = math.inf
    _: KW_ONLY
    sources: Argument = None
    targets: Argument = None
    name: str | None = None

    def __post_init__(self) -> None:
        lower = as_real(self.lower, "lower")
        upper = as_real(self.upper, "upper", 0)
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


@dataclass(frozen=True, eq=False)
class LinearLimit(Limit):
    """lower ≤ Σ factor · (the mass through a center) ≤ upper, with numbers of either sign.

    It is not public. It is what a new kind of constraint is written as: see docs/contributing.md.

    Attributes:
        centers: The factor of each center, shape (m,).
    """

    lower: float = -math.inf

    def __post_init__(self) -> None:
        lower, upper = as_real(self.lower, "lower"), as_real(self.upper, "upper")
        if lower > upper or math.inf in (lower, -upper):
            raise InputError(f"lower is {lower:g} and upper is {upper:g}. Pass lower ≤ upper.")
        if self.sources is not None or self.targets is not None:
            raise InputError("a limit with factors counts everyone. Omit sources and targets.")


class Constraint(ABC):
    """A kind of constraint that goes in `limits=`, and stands for some limits."""

    @abstractmethod
    def as_limits(self, centers: IndexSet, name: str) -> Iterable[Limit]:
        """Its limits, for a problem with these centers. `name` is what an error should call it."""


def lower_bound_of(limit: Limit) -> float:
    """The limit's lower bound, or −inf if it is none. A total of masses is always at least 0."""
    return limit.lower if limit.lower or isinstance(limit, LinearLimit) else -math.inf


def lifted(limit: Limit) -> Limit:
    """The same limit without bounds."""
    return replace(limit, lower=-math.inf, upper=math.inf)


def counted_side(limit: Limit) -> int:
    """The side whose flows a limit counts: 1 for targets, and otherwise 0.

    All mass comes from the sources, so their flows also serve a limit that counts everyone.
    """
    return int(limit.targets is not None)


def members_of(limit: Limit) -> Bools | None:
    """The mask of the points that a problem's limit counts, or None if it counts everyone."""
    members: Bools | None = limit.sources if limit.targets is None else limit.targets
    return members


class IndexSet(NamedTuple):
    """What a subset is chosen from: so many centers, sources or targets, perhaps with labels."""

    size: int
    names: Labels


MaskMaker = Callable[[Argument, IndexSet, str], Bools]
"""A function like `as_mask`."""


def with_masks(
    limits: Iterable[Limit],
    centers: IndexSet,
    sources: IndexSet,
    targets: IndexSet,
    as_point_mask: MaskMaker,
) -> tuple[Limit, ...]:
    """The limits, checked, with every subset turned into a mask."""
    checked, named = [], []
    for k, given in enumerate(limits if isinstance(limits, Iterable) else [limits]):
        name = f"limits[{k}]"
        parts = given.as_limits(centers, name) if isinstance(given, Constraint) else [given]
        named += [(name, limit) for limit in parts]
    for name, limit in named:
        if not isinstance(limit, Limit):
            raise InputError(f"{name} is {limit!r}. Pass a list of Limit objects.")
        if limit.targets is not None and not targets.size:
            raise InputError(f"{name} names targets, but an assignment has none. Use sources.")
        if isinstance(limit, LinearLimit):
            factors = as_numbers(limit.centers, f"{name}.centers").copy()
            if factors.shape != (centers.size,) or not (np.abs(factors) < 1e100).all():
                raise InputError(
                    f"{name} has the factors {factors}. Pass a number for each center."
                )
            limit = replace(limit, centers=read_only(factors))
        else:
            limit = replace(limit, centers=as_mask(limit.centers, centers, f"{name}.centers"))
        if limit.sources is not None:
            limit = replace(limit, sources=as_point_mask(limit.sources, sources, f"{name}.sources"))
        if limit.targets is not None:
            limit = replace(limit, targets=as_point_mask(limit.targets, targets, f"{name}.targets"))
        if not limit.centers.any():
            raise InputError(f"{name}.centers is empty. Name at least one center.")
        checked.append(limit)
    return tuple(checked)


def as_mask(subset: Argument, among: IndexSet, name: str) -> Bools:
    """A subset, in any form that a `Limit` takes, as a read-only mask."""
    mask = np.zeros(among.size, dtype=bool)
    mask[as_indices(subset, among, name)] = True
    return read_only(mask)


def as_indices(subset: Argument, among: IndexSet, name: str) -> Ints | list[int]:
    """A subset, in any form that a `Limit` takes, as indices."""
    if isinstance(subset, slice):
        return np.arange(*subset.indices(among.size))
    if hasattr(type(subset := computed(subset)), "columns"):
        raise InputError(f"{name} is a whole frame. Pass one column of it: a mask, or names.")
    if isinstance(subset, str) or not isinstance(subset, Iterable):
        subset = [subset]
    if str(getattr(subset, "dtype", "")) in _MASKS_WITH_GAPS:
        subset = subset.fillna(False) if hasattr(subset, "fillna") else subset.fill_null(False)
    items = np.atleast_1d(subset) if hasattr(subset, "dtype") else list(subset)
    if len(items) and all(isinstance(item, bool | np.bool_) for item in items[:100]):
        if len(items) != among.size:
            raise InputError(
                f"{name} is a mask of length {len(items):,}. Pass {among.size:,} entries."
            )
        mask = in_order_of(among.names, subset, 0, name) if hasattr(subset, "axes") else items
        return np.flatnonzero(np.asarray(mask, dtype=bool))
    are_flags = all(isinstance(item, Real) and float(item) in (0, 1) for item in items)
    if are_flags and len(set(items)) < len(items) == among.size:
        raise InputError(
            f"{name} has a 0 or a 1 for each of the {among.size:,}, which could be flags or "
            "indices. Pass flags as a mask, with .astype(bool), or list each index once."
        )
    names = as_names(among.names)
    if not isinstance(items, np.ndarray):
        return _indices_of_items(items, among.size, names, name)
    if items.dtype.kind in "iu" and not names and ((items >= 0) & (items < among.size)).all():
        return items
    return _indices_of_items(items.tolist(), among.size, names, name)


def _indices_of_items(items: Sequence[Any], size: int, names: Names, name: str) -> list[int]:
    """The indices for a list of indices or of names. A name that several share selects them all."""
    known = set(names or ())
    is_index = [isinstance(item, Integral) and 0 <= int(item) < size for item in items]
    is_name = [isinstance(item, Hashable) and item in known for item in items]
    if all(is_name) and names:
        wanted = set(items)
        named = [k for k, candidate in enumerate(names) if candidate in wanted]
        if all(is_index) and set(named) != wanted:
            raise InputError(
                f"{name} could be positions or names, since the names are numbers too. Pass a mask."
            )
        return named
    if all(is_index):
        return list(items)
    neither = [k for k in range(len(items)) if not is_index[k] and not is_name[k]]
    fault = f"holds {items[neither[0]]!r}" if neither else "mixes indices and names"
    choices = f", or names such as {names[0]!r}" if names else ""
    raise InputError(f"{name} {fault}. Pass a mask, or indices from 0 to {size - 1}{choices}.")
