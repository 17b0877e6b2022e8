"""The names of points, centers and columns: taken from pandas labels, and shown in messages."""

import math
import re
from collections import Counter
from collections.abc import Hashable, Sequence

from omtmodel.errors import InputError
from omtmodel.runtime.inputs import Argument, is_lazy

Names = tuple[Hashable, ...] | None
"""A name for each of some things, or None if they are known only by position."""

_UNPRINTABLE = re.compile(
    r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)
"""Control characters, line breaks, overrides of direction, and codes that are no characters."""

Labels = Names | range
"""What pandas matches things by: their names, or the range of a default index."""

NO_INDEX = "(position)"
"""The name of an index that only stands in for none, as a Polars frame's does."""


def labels_of(value: Argument, axis: int) -> Labels:
    """The labels along one axis of a DataFrame or Series, or None for any other value."""
    axes = () if is_lazy(value) else getattr(value, "axes", ())
    if axis >= len(axes) or axes[axis].name == NO_INDEX:
        return None
    labels = axes[axis]
    if getattr(labels, "start", None) == 0 and getattr(labels, "step", None) == 1:
        return range(len(labels))
    return tuple(labels.tolist())


def as_names(labels: Labels) -> Names:
    """The labels, unless they are only those of a default index."""
    return None if isinstance(labels, range) else labels


def in_order_of(order: Labels, value: Argument, axis: int, name: str = "the value") -> Argument:
    """The value, put in the order of these labels along an axis if it is a DataFrame or Series.

    Labels that share nothing with them go by position. Those that share only some are refused.
    """
    labels = labels_of(value, axis) if order else None
    if order is None or labels is None or labels == order or len(labels) != len(order):
        return value
    wanted, found = list(order), list(labels)
    if set(wanted) != set(found):
        wanted = [casefolded(label) if isinstance(label, str) else label for label in order]
        found = [casefolded(label) if isinstance(label, str) else label for label in labels]
    position = {label: index for index, label in enumerate(found)}
    if wanted == found or position.keys().isdisjoint(wanted):
        return value
    if len(position) < len(labels) or position.keys() != set(wanted):
        missing = [order[k] for k, label in enumerate(wanted) if label not in position]
        fault = f"{missing[0]!r} is missing" if missing else "some of them repeat"
        raise InputError(
            f"{name} has the {listing('label', range(len(labels)), as_names(labels))}, which match "
            f"another argument's only in part: {fault}. Make them the same, or pass .to_numpy() to "
            "go by position."
        )
    return value.take([position[label] for label in wanted], axis=axis)


def casefolded(name: str) -> str:
    """The name without its letter case and stray spaces, for comparing with others."""
    return " ".join(name.split()).casefold()


def printable(name: object) -> str:
    """The name on one line, which can neither move a terminal's cursor nor turn its text round."""
    return _UNPRINTABLE.sub(lambda found: repr(found[0])[1:-1], str(name))


def listing(noun: str, indices: Sequence[int], names: Names, count: int | None = None) -> str:
    """A short phrase for a message, such as "sources 0, 3, 4, 8, 9 and 12 more".

    `count` is how many there are in all, if `indices` holds only the first of them.
    """
    shown = [repr(names[index]) if names else str(index) for index in indices[:5]]
    count = len(indices) if count is None else count
    more = f" and {count - 5:,} more" if count > 5 else ""
    return f"{noun}{'' if count == 1 else 's'} {', '.join(shown)}{more}"


def told_apart(names: Names) -> Names:
    """The names, with its row from 0 after each one that is shared."""
    counts = Counter(names or ())
    if names is None or len(counts) == len(names):
        return names
    return tuple(
        f"{name} (row {k})" if counts[name] > 1 else str(name) for k, name in enumerate(names)
    )


def rounded_up(lack: float) -> float:
    """An amount that is lacking, rounded up to six digits so that adding it is sure to do."""
    step = 10.0 ** min(math.floor(math.log10(lack or 1)) - 5, 0)
    return math.ceil(lack / step * (1 - 1e-13)) * step


def plain_number(value: float, digits: int = 10) -> str:
    """The number as people write it, such as 2,000,000. Its whole part is never cut short."""
    if not 1e-6 <= abs(value) < 1e18:
        return f"{value + 0.0:.{digits}g}"
    text = f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text
