"""A result as pandas tables. `docs/output.md` lists their columns.

Released columns keep their order, so a new one goes at the end.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from omtmodel.problems.clouds import Clouds
from omtmodel.problems.data import SIDE_NOUNS, ProblemData
from omtmodel.results import figures
from omtmodel.results.solved_side import SolvedSide
from omtmodel.runtime.arrays import AnyArray, Floats, Ints
from omtmodel.runtime.names import Names, told_apart

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Tables = dict[str, pd.DataFrame]


class PricedCenters(Protocol):
    """What the tables of the centers and the limits need of a `Solution`."""

    @property
    def prices(self) -> Floats: ...
    @property
    def center_mass(self) -> Floats: ...
    @property
    def limit_prices(self) -> Floats: ...
    @property
    def limit_usage(self) -> Floats: ...


class _Labels(NamedTuple):
    """The cell that stands for each of some points or centers: its name, or else its index."""

    cells: "pd.Index[Any]"

    @classmethod
    def of(cls, names: Names, count: int) -> "_Labels":
        """The labels of so many things with these names."""
        return cls(pd.Index(names, tupleize_cols=False) if names else pd.RangeIndex(count))

    def at(self, indices: Ints) -> Any:
        """The cells for these indices. That for −1 is missing."""
        if indices.min(initial=0) >= 0:
            return self.cells.take(indices).array
        nullable = self.cells.astype("Int64") if self.cells.dtype.kind in "iu" else self.cells
        return nullable.array.take(indices, allow_fill=True)


def side_tables(data: ProblemData, side: int, solved: SolvedSide) -> Tables:
    """The labels and the flows of the sources (side 0) or the targets (side 1)."""
    role, arcs, labels = SIDE_NOUNS[side], solved.flow.tocoo(), figures.main_centers(solved)
    points, rows = _Labels.of(data.names.of_side(side), len(labels)), np.arange(len(labels))
    centers, center_rows = (
        _Labels.of(told_apart(data.names.centers), data.m),
        _Labels.of(None, data.m),
    )
    label_table = {
        role: points.cells.array,
        "center": centers.at(labels),
        **figures.market_figures(data, solved),
        "row": rows,
        **figures.label_figures(data, solved, labels),
        "center_row": center_rows.at(labels),
    }
    flow_table = {
        role: points.at(arcs.row),
        "center": centers.at(arcs.col),
        "flow": arcs.data,
        "row": rows[arcs.row],
        **figures.flow_figures(data, side, solved),
        "center_row": center_rows.at(arcs.col),
    }
    return {f"{role}_labels": pd.DataFrame(label_table), f"{role}_flow": pd.DataFrame(flow_table)}


def center_tables(data: ProblemData, solution: PricedCenters, more: figures.Figures) -> Tables:
    """The prices, with `more` columns for this kind of solution; any centers; and any limits."""
    centers, loads = _Labels.of(told_apart(data.names.centers), data.m).cells, solution.center_mass
    prices = {"center": centers.array, "price": solution.prices, "mass": loads, **more}
    if not data.has_targets:
        capacities = data.site_bounds[1]
        is_known = (capacities > 0) & (capacities < np.inf)
        used = np.divide(loads, capacities, out=np.full(data.m, np.nan), where=is_known)
        prices |= {"capacity": capacities, "load": loads, "share_used": used}
        prices |= {} if data.minimums is None else {"minimum": data.minimums}
    tables = {"prices": pd.DataFrame(prices | {"center_row": np.arange(data.m)})}
    if data.centers is not None:
        count, titles = data.centers.shape[1], data.names.columns
        has_titles = titles and len(titles) == count
        tables["centers"] = pd.DataFrame(
            data.centers,
            columns=[*map(str, titles if titles and has_titles else range(1, count + 1))],
        )
        tables["centers"].insert(0, "center", centers, allow_duplicates=True)
    if data.limits:
        tables["limits"] = pd.DataFrame(
            {
                "limit": [str(limit.name or k) for k, limit in enumerate(data.limits)],
                "lower": [limit.lower for limit in data.limits],
                "upper": [limit.upper for limit in data.limits],
                "usage": solution.limit_usage,
                "price": solution.limit_prices,
            }
        )
    return tables


def bracket_tables(clouds: Clouds, plan: "csr_array", potentials: Sequence[AnyArray]) -> Tables:
    """The potentials of each side, and the plan."""
    tables, arcs = {}, plan.tocoo()
    sides = list(
        map(_Labels.of, (clouds.source_names, clouds.target_names), arcs.shape, strict=True)
    )
    for role, points, values in zip(SIDE_NOUNS, sides, potentials, strict=True):
        columns = {role: points.cells.array, "potential": values, "row": np.arange(len(values))}
        tables[f"{role}_potentials"] = pd.DataFrame(columns)
    per_unit = clouds.costs_of(arcs.row, arcs.col)
    lengths = figures.distances(clouds.cost, clouds.x, clouds.y, arcs.row, arcs.col)
    pairs = {
        "source": sides[0].at(arcs.row),
        "target": sides[1].at(arcs.col),
        "flow": arcs.data,
        "source_row": arcs.row.astype(np.int64),
        "target_row": arcs.col.astype(np.int64),
        "unit_cost": per_unit,
        "cost": per_unit * arcs.data,
    }
    return tables | {
        "plan": pd.DataFrame(pairs | ({} if lengths is None else {"distance": lengths}))
    }
