"""A small solution in memory whose cells ask for the same centers as those of a lazy one."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from omtmodel.costs.geometry import Shipments
from omtmodel.problems.lazy import sides
from omtmodel.problems.lazy.data import with_points
from omtmodel.problems.problem import problem_of
from omtmodel.results.lazy.solution import LazySolution, parts_of
from omtmodel.results.solution import Solution, with_sides
from omtmodel.results.solved_side import SolvedSide
from omtmodel.runtime.arrays import join_fields, members_by_label, stratified_sample


def sampled_cells(solution: LazySolution) -> Solution:
    """The solution with a sample of each cell in place of its points. It takes one pass.

    Where a cell's best center depends only on its mean, the sample has exactly that mean.
    """
    parts = parts_of(solution)
    m, size = parts.data.m, sides.MAX_SAMPLE_POINTS
    sampler = _Sampler(m, parts.data.geometry.centroidal, size / max(parts.data.sizes), 2 * size)
    data, flows, labels = replace(parts.data.template, limits=()), [], []
    for side, (points, centers, masses) in enumerate(parts.fold(sampler.of_part, sampler.merged)):
        data = with_points(data, side, sides.CheckedPoints(points, masses, np.empty((0, 0), bool)))
        flows.append(csr_array((masses, (np.arange(len(masses)), centers)), (len(masses), m)))
        labels.append(centers)
    return with_sides(solution, Solution, problem_of(data), flows, labels)


@dataclass(frozen=True)
class _Sampler:
    """How the cells are sampled: a `share` of each part's points, and `most` in all."""

    m: int
    keep_means: bool
    share: float
    most: int

    def of_part(self, solved: SolvedSide) -> Shipments:
        """The sample of one part."""
        arcs, points = solved.flow.tocoo(), solved.points.points
        assert points is not None
        return self._thinned(Shipments(points[arcs.row], arcs.col, arcs.data), self.share)

    def merged(self, parts: list[Shipments]) -> Shipments:
        """The samples of several parts together, halved if they have grown too large."""
        shipments = Shipments(*join_fields(parts))
        count = len(shipments.masses)
        return (
            shipments if count <= self.most else self._thinned(shipments, 0.5 * self.most / count)
        )

    def _thinned(self, shipments: Shipments, share: float) -> Shipments:
        """A sample of each cell, with its whole mass; with `keep_means`, shifted to its mean."""
        if share >= 1 or not len(shipments.masses):
            return shipments
        rng, cells = np.random.default_rng(len(shipments.masses)), []
        for center, members in enumerate(members_by_label(shipments.centers, self.m)):
            if not len(members):
                continue
            points, masses = shipments.points[members], shipments.masses[members]
            chosen, weights = stratified_sample(masses, math.ceil(share * len(members)), rng)
            shift = 0.0
            if self.keep_means:
                offsets = points - points[0]
                missing = np.einsum("i,ik", masses, offsets) - weights @ offsets[chosen]
                shift = missing / masses.sum()
            cells.append(Shipments(points[chosen] + shift, np.full(len(chosen), center), weights))
        return Shipments(*join_fields(cells))
