"""The pairs of a bracket that need no look, because a whole cell of sources can be ruled out.

A cost here is f(|x − y|) for a convex, rising f; on the sphere, x and y are unit vectors. So it
lies above its tangent at a cell's middle. Over that cell, the sources' potentials φ lie below a
plane. The tangent less the plane is linear, and its least value over the cell's box is a lower
bound on cost − φ. How the cells are cut and the planes are tilted affects only the speed.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .costs import UNIT_ROUNDOFF, PairCosts
from .distances import ConvexCosts
from .exact import Floats, Ints

LEAF_SIZE = 8
"""The most sources in a cell that is not divided."""

CHILDREN = 4
"""Into how many parts a cell is divided."""

BATCH = 2**14
"""The most pairs of a target and a cell that are bounded at once."""


class _Cells(NamedTuple):
    """The cells of one level. The vectors have a row for each axis.

    A cell's box is turned to fit: `frames[k]` is its axis k. Along each of those, its sources x lie
    within `radii` of the middle. There φ ≤ height + slopes·(x − middle), and `sizes` bounds that
    plane's terms, with which its rounding grows.
    """

    middles: Floats
    frames: Floats
    radii: Floats
    slopes: Floats
    heights: Floats
    sizes: Floats


def can_prune(costs: PairCosts) -> bool:
    """Whether the cost is convex, in so few dimensions that cells help."""
    return isinstance(costs, ConvexCosts) and len(costs.vectors[0].T) <= 3


def lowered_potentials(
    costs: PairCosts,
    phi: Floats,
    psi: Floats,
    pair_bounds: Callable[[Ints, Ints], Floats],
    negligible: float,
    max_looks: float,
) -> Floats | None:
    """Each target's ψ, lowered to at most cost − φ for every source; None if it takes too long.

    `pair_bounds(sources, targets)` bounds cost − φ from below for single pairs. ψ may be lowered
    by `negligible` more than those would, which spares looking at pairs that tie.
    """
    assert isinstance(costs, ConvexCosts)
    levels, leaves = _tree(costs.vectors[0], phi, _distinct_sources(costs.cloud, phi))
    y, lowered, looks = np.ascontiguousarray(costs.vectors[1].T), psi.copy(), 0
    waiting = [(0, np.arange(len(psi)), np.zeros(len(psi), np.int64))]
    while waiting and looks <= max_looks:
        level, targets, cells = waiting.pop()
        if len(targets) > BATCH:
            waiting.append((level, targets[BATCH:], cells[BATCH:]))
            targets, cells = targets[:BATCH], cells[:BATCH]
        bounds = _cell_bounds(costs, levels[level], cells, y.take(targets, axis=1))
        is_settled = bounds >= psi[targets] - negligible  # False for NaN.
        is_tied = is_settled & (bounds < psi[targets])
        np.minimum.at(lowered, targets[is_tied], bounds[is_tied])
        targets, cells, looks = targets[~is_settled], cells[~is_settled], looks + len(targets)
        if level + 1 == len(levels):
            np.minimum.at(lowered, targets, pair_bounds(leaves[cells].T, targets).min(axis=0))
        elif len(targets):
            children = CHILDREN * cells[:, None] + np.arange(CHILDREN)
            waiting.append((level + 1, targets.repeat(CHILDREN), children.ravel()))
    return None if waiting else lowered


def _cell_bounds(costs: ConvexCosts, level: _Cells, cells: Ints, y: Floats) -> Floats:
    """For each pair of a cell and a target, a lower bound on cost − φ over the cell's sources."""
    middles, frames, radii, slopes, heights, sizes = (field.take(cells, axis=-1) for field in level)
    apart = middles - y
    lengths = np.sqrt((apart * apart).sum(axis=0))
    # Below 1e-140 a length may have underflowed. The tangent is then 0, which no cost is below.
    is_apart = lengths > 1e-140
    value, slope = (is_apart * term for term in costs.tangent(lengths))
    gradients = apart * (slope / np.where(is_apart, lengths, 1.0))
    tilts = (frames * (gradients - slopes)).sum(axis=1)
    bounds = value - heights - (abs(tilts) * radii).sum(axis=0)
    sizes = sizes + value + slope * (lengths + radii.sum(axis=0))
    # Each term is within 64 roundings for each unit of the power, and 128 more. This is twice that.
    errors = 128 * (costs.power + 2) * UNIT_ROUNDOFF * sizes + slope * costs.vector_error
    return np.where(np.isfinite(errors), bounds - errors - 2 * costs.absolute_error, -np.inf)


def _distinct_sources(x: Floats, phi: Floats) -> Ints:
    """Of the sources at each place, one with the highest potential. The others cannot matter."""
    order = np.lexsort([-phi, *x.T])
    return np.asarray(order[np.append(True, (x[order[1:]] != x[order[:-1]]).any(axis=1))])


def _tree(x: Floats, phi: Floats, sources: Ints) -> tuple[list[_Cells], Ints]:
    """The levels of cells, from one for all the sources; and the sources of each of the last."""
    depth = 0
    while LEAF_SIZE * CHILDREN**depth < len(sources):
        depth += 1
    # Some sources are repeated, so that all the cells of a level have equally many.
    members = np.resize(sources, (1, -(-len(sources) // CHILDREN**depth) * CHILDREN**depth))
    axes = np.ascontiguousarray(x.T)
    levels = [_cells_of(axes[:, members], phi[members])]
    while len(members) < CHILDREN**depth:
        places = axes[:, members]
        widest = places[np.ptp(places, axis=2).argmax(axis=0), np.arange(len(members))]
        halves = np.argpartition(widest, members.shape[1] // 2, axis=1)
        members = np.take_along_axis(members, halves, axis=1).reshape(2 * len(members), -1)
        if len(members) == CHILDREN ** len(levels):
            levels.append(_cells_of(axes[:, members], phi[members]))
    return levels, members


def _cells_of(places: Floats, phi: Floats) -> _Cells:
    """The cells whose sources have these (d, cells, k) places and (cells, k) potentials."""
    middles = places.mean(axis=2)
    offsets = places - middles[:, :, None]
    # The boxes are turned, and the planes tilted by least squares, in units of each cell's size.
    units = np.where(offsets.any(axis=(0, 2)), abs(offsets).max(axis=(0, 2)), 1.0)[:, None]
    scaled, identity = (offsets / units).transpose(1, 0, 2), np.eye(len(places))
    normal = scaled @ scaled.transpose(0, 2, 1) + 1e-14 * phi.shape[1] * identity
    rises = scaled @ (phi - phi.mean(axis=1, keepdims=True))[:, :, None]
    slopes = np.nan_to_num(np.linalg.solve(normal, rises)[:, :, 0] / units).T.copy()
    frames = np.linalg.eigh(normal).eigenvectors.transpose(0, 2, 1)
    is_skew = abs(frames.transpose(0, 2, 1) @ frames - identity) > 16 * UNIT_ROUNDOFF
    frames[is_skew.any(axis=(1, 2))] = identity

    radii = abs(frames @ offsets.transpose(1, 0, 2)).max(axis=2).T.copy()
    heights = (phi - (slopes[:, :, None] * offsets).sum(axis=0)).max(axis=1)
    sizes = abs(heights) + abs(slopes).sum(axis=0) * radii.sum(axis=0)
    return _Cells(middles, frames.transpose(1, 2, 0).copy(), radii, slopes, heights, sizes)
