"""A solution as tables and as JSON."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from omtmodel.inputs import Names
from omtmodel.io.write import Columns, inert
from omtmodel.solution import Solution

TABLES = (
    "source_labels.csv",
    "target_labels.csv",
    "source_flow.csv",
    "target_flow.csv",
    "prices.csv",
    "centers.csv",
)

_FIELDS = (
    "status",
    "value",
    "dual_value",
    "gap",
    "prices",
    "centers",
    "center_mass",
    "source_flow",
    "target_flow",
    "source_labels",
    "target_labels",
    "split_sources",
    "split_targets",
    "is_strong",
    "history",
    "saturated",
)


def as_tables(solution: Solution, titles: Sequence[str]) -> dict[str, Columns]:
    """The files of `TABLES`. `titles` names the coordinates."""
    problem = solution.problem
    centers = _cells(problem.center_names, problem.m)
    tables: dict[str, Columns] = {}
    for side, names, labels, flow in (
        ("source", problem.source_names, solution.source_labels, solution.source_flow),
        ("target", problem.target_names, solution.target_labels, solution.target_flow.T),
    ):
        # Names may repeat, so the row is given too.
        points, arcs = _cells(names, len(labels)), flow.tocoo()
        tables[f"{side}_labels.csv"] = [
            (side, points),
            ("center", centers[labels]),
            ("row", range(len(labels))),
        ]
        tables[f"{side}_flow.csv"] = [
            (side, points[arcs.row]),
            ("center", centers[arcs.col]),
            ("flow", arcs.data.tolist()),
            ("row", arcs.row.tolist()),
        ]
    masses = ("mass", solution.center_mass.tolist())
    tables["prices.csv"] = [("center", centers), ("price", solution.prices.tolist()), masses]
    if solution.centers is not None:
        tables["centers.csv"] = [
            ("center", centers),
            *zip(titles, solution.centers.T.tolist(), strict=True),
        ]
    return tables


def _cells(names: Names, count: int) -> NDArray[Any]:
    return np.array([inert(str(name)) for name in names] if names else range(count), dtype=object)


def as_json(solution: Solution) -> dict[str, Any]:
    return {name: _plain(getattr(solution, name)) for name in _FIELDS}


def _plain(value: Any) -> Any:
    if hasattr(value, "tocoo"):
        arcs = value.tocoo()
        return {"shape": arcs.shape} | {
            k: getattr(arcs, k).tolist() for k in ("row", "col", "data")
        }
    return value.tolist() if isinstance(value, np.ndarray) else value
