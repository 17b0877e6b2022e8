"""The answer for every point of a problem on Dask, as a rule that any part can apply."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from operator import methodcaller
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from omtmodel.results.solved_side import SolvedSide
from omtmodel.runtime.arrays import AnyArray, DaskArray, Ints

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    from omtmodel.problems.lazy.data import DaskData, Part


class FlowAndLabels(NamedTuple):
    """The sparse (n, m) flow of some points of one side, and their labels."""

    flow: "csr_array"
    labels: Ints


@dataclass(frozen=True)
class SolvedParts:
    """A problem on Dask, and the function that gives the answer for any part of its points.

    The functions that its methods take are sent to the workers, so they must pickle.
    """

    data: "DaskData"
    solve: "Callable[[Part], SolvedSide]"

    def fold[Result](
        self, function: Callable[[SolvedSide], Result], merge: Callable[[list[Result]], Result]
    ) -> list[Result]:
        """For each side, the function of the answers for its parts, merged. It is one pass."""
        return self.data.fold(partial(_on_answer, function, self.solve), merge)

    def per_point(
        self, side: int, quantity: Callable[[SolvedSide], AnyArray], dtype: type = np.float64
    ) -> DaskArray:
        """(n,). A lazy quantity with an entry for each point of a side."""
        column = partial(_on_answer, partial(_as_column, quantity), self.solve)
        return self.data.mapped(side, column, np.concatenate, np.empty((0, 0), dtype), 1)[:, 0]

    def labels(self, side: int) -> DaskArray:
        """(n,). The lazy labels of a side."""
        return self.per_point(side, _labels, np.int32)

    def dense_flow(self, side: int) -> DaskArray:
        """(n, m). The lazy flow of a side.

        Dask slices and sums sparse chunks wrongly, so they are cut small and filled in.
        """
        from scipy import sparse

        m = self.data.m
        of_part = partial(_on_answer, _flow, self.solve)
        flow = self.data.mapped(side, of_part, _stacked_flows, sparse.csr_array((0, 0)), m)
        step = max(2**22 // m, 1)
        sizes = tuple(min(step, size - k) for size in flow.chunks[0] for k in range(0, size, step))
        return flow.rechunk((sizes, -1)).map_blocks(methodcaller("toarray"), meta=np.empty((0, 0)))

    def computed(self) -> list[FlowAndLabels]:
        """Each side's flow and labels, in this process."""
        return self.fold(_flow_and_labels, _stacked)


def _on_answer[Result](
    function: Callable[[SolvedSide], Result], solve: "Callable[[Part], SolvedSide]", part: "Part"
) -> Result:
    """The function of the answer for a part."""
    return function(solve(part))


def _as_column(quantity: Callable[[SolvedSide], AnyArray], solved: SolvedSide) -> AnyArray:
    return quantity(solved)[:, None]


def _labels(solved: SolvedSide) -> Ints:
    return solved.labels


def _flow(solved: SolvedSide) -> "csr_array":
    return solved.flow


def _flow_and_labels(solved: SolvedSide) -> FlowAndLabels:
    return FlowAndLabels(solved.flow, solved.labels)


def _stacked_flows(flows: list["csr_array"]) -> "csr_array":
    """The flows of consecutive parts, one under the other."""
    from scipy import sparse

    return sparse.vstack(flows, format="csr")


def _stacked(parts: list[FlowAndLabels]) -> FlowAndLabels:
    """The flows and labels of consecutive parts, as those of one."""
    flow = _stacked_flows([part.flow for part in parts])
    return FlowAndLabels(flow, np.concatenate([part.labels for part in parts]))
