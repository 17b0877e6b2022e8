"""Colours that stay distinct under the common kinds of colour blindness, and new, tidy axes."""

from importlib.util import find_spec
from typing import Any

import numpy as np

from omtmodel.errors import InputError
from omtmodel.runtime.arrays import Floats
from omtmodel.runtime.names import printable

type Axes = Any
"""A `matplotlib.axes.Axes`. matplotlib is optional, so its types are not imported."""

PALETTE = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442", "#777777")
"""Okabe and Ito's colours, with grey for black."""

BLUE, ORANGE, GREEN, PINK, SKY, RED, YELLOW, GREY = PALETTE

BESIDE_A_MARK = {"textcoords": "offset points", "fontsize": 8}
"""How a center's name is written on a map."""


def distinct_colours(places: Floats) -> Floats:
    """(n, 3). An RGB colour for each place: the one whose nearest use so far is the furthest."""
    from matplotlib.colors import to_rgb

    chosen = np.arange(len(places)) % len(PALETTE)
    nearest = np.full((len(PALETTE), len(places)), np.inf)
    for k, place in enumerate(places if len(places) <= 5000 else ()):
        chosen[k] = nearest[:, k].argmax()
        np.minimum(nearest[chosen[k]], ((places - place) ** 2).sum(axis=1), out=nearest[chosen[k]])
    return np.array([to_rgb(colour) for colour in PALETTE])[chosen]


def plain_text(name: object, longest: int = 24) -> str:
    """A user's name, shortened, in a form that matplotlib never reads as mathematics."""
    text = printable(name)
    return (text if len(text) <= longest else text[: longest - 1] + "…").replace("$", r"\$")


def require_matplotlib() -> None:
    """Raise InputError if matplotlib is not installed, without importing it."""
    if find_spec("matplotlib") is None:
        raise InputError("pictures need matplotlib. Install it: pip install 'omtmodel[plot]'.")


def new_axes(ax: Axes) -> Axes:
    """The axes that were given, or for None those of a new figure."""
    if ax is not None:
        return ax
    require_matplotlib()
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def label_axes(
    ax: Axes, x_title: str, y_title: str, legend: bool = True, legend_columns: int = 4
) -> None:
    """Name the axes. The legend goes above them, where it hides nothing."""
    ax.set(xlabel=x_title, ylabel=y_title)
    ax.spines[["top", "right"]].set_visible(False)
    if legend:
        style = {"frameon": False, "fontsize": "small", "handletextpad": 0.3, "columnspacing": 1}
        ax.legend(
            loc="lower left", bbox_to_anchor=(0, 1), ncols=legend_columns, borderaxespad=0, **style
        )
