"""Time against size, on log axes."""

import numpy as np

from omtmodel.plots.style import PALETTE, YELLOW, Axes, label_axes

MARKERS = "os^vDP*X<>"


def draw_timings(
    ax: Axes, series: dict[str, list[tuple[int, float]]], exponents: dict[str, float]
) -> None:
    """Draw each method's pairs (size, seconds), with its fitted exponent, beside two slopes."""
    colours = [colour for colour in PALETTE if colour != YELLOW]
    for k, (name, points) in enumerate(series.items()):
        label = f"{name}: n^{exponents[name]:.1f}" if name in exponents else name
        style = {"color": colours[k % len(colours)], "marker": MARKERS[k % len(MARKERS)]}
        ax.loglog(*zip(*points, strict=True), label=label, markersize=4, linewidth=1.2, **style)
    if series:
        sizes, seconds = np.concatenate(list(series.values())).T
        ends = np.array([sizes.min(), sizes.max()])
        for power, dashes, name in ((1, "--", "the paper's m²n, at fixed m"), (3, ":", "n³")):
            line = seconds.min() * (ends / ends[0]) ** power
            ax.loglog(ends, line, color="black", linestyle=dashes, label=f"slope of {name}")
        ax.set_ylim(seconds.min() / 2, 2 * seconds.max())
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")
    label_axes(ax, "points a side, n", "seconds", legend=False)
