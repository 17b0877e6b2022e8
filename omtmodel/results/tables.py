"""A result as pandas tables. `docs/output.md` lists their columns.

Released columns keep their order, so a new one goes at the end.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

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


def _index(names: Names, count: int) -> "pd.Index[Any]":
    """The cell that stands for each of so many points or centers: its name, or else its index."""
    return pd.Index(names, tupleize_cols=False) if names else pd.RangeIndex(count)


def _take(cells: "pd.Index[Any]", indices: Ints) -> Any:
    """The cells for these indices. That for −1 is missing."""
    if indices.min(initial=0) >= 0:
        return cells.take(indices).array
    nullable = cells.astype("Int64") if cells.dtype.kind in "iu" else cells
    return nullable.array.take(indices, allow_fill=True)


def side_tables(data: ProblemData, side: int, solved: SolvedSide) -> Tables:
    """The labels and the flows of the sources (side 0) or the targets (side 1)."""
    role, arcs, labels = SIDE_NOUNS[side], solved.flow.tocoo(), figures.main_centers(solved)
    points, rows = _index(data.names.of_side(side), len(labels)), np.arange(len(labels))
    centers, center_rows = _index(told_apart(data.names.centers), data.m), pd.RangeIndex(data.m)
    label_table = {
        role: points.array,
        "center": _take(centers, labels),
        **figures.market_figures(data, solved),
        "row": rows,
        **figures.label_figures(data, solved, labels),
        "center_row": _take(center_rows, labels),
    }
    flow_table = {
        role: _take(points, arcs.row),
        "center": _take(centers, arcs.col),
        "flow": arcs.data,
        "row": rows[arcs.row],
        **figures.flow_figures(data, side, solved),
        "center_row": _take(center_rows, arcs.col),
    }
    return {f"{role}_labels": pd.DataFrame(label_table), f"{role}_flow": pd.DataFrame(flow_table)}


def center_tables(
    data: ProblemData, prices: Floats, loads: Floats, more: figures.Figures
) -> Tables:
    """The prices, with `more` columns for this kind of solution; and any centers."""
    centers = _index(told_apart(data.names.centers), data.m)
    table = {"center": centers.array, "price": prices, "mass": loads, **more}
    if not data.has_targets:
        capacities = data.site_bounds[1]
        is_known = (capacities > 0) & (capacities < np.inf)
        used = np.divide(loads, capacities, out=np.full(data.m, np.nan), where=is_known)
        table |= {"capacity": capacities, "load": loads, "share_used": used}
        table |= {} if data.minimums is None else {"minimum": data.minimums}
    tables = {"prices": pd.DataFrame(table | {"center_row": np.arange(data.m)})}
    if data.centers is not None:
        count, titles = data.centers.shape[1], data.names.columns
        columns = titles if titles and len(titles) == count else range(1, count + 1)
        tables["centers"] = pd.DataFrame(data.centers, columns=list(map(str, columns)))
        tables["centers"].insert(0, "center", centers, allow_duplicates=True)
    return tables


def limit_tables(data: ProblemData, usage: Floats, prices: Floats) -> Tables:
    """The table of the limits, if there are any."""
    table = {
        "limit": [str(limit.name or k) for k, limit in enumerate(data.limits)],
        "lower": [limit.lower for limit in data.limits],
        "upper": [limit.upper for limit in data.limits],
        "usage": usage,
        "price": prices,
    }
    return {"limits": pd.DataFrame(table)} if data.limits else {}


def bracket_tables(clouds: Clouds, plan: "csr_array", potentials: Sequence[AnyArray]) -> Tables:
    """The potentials of each side, and the plan."""
    tables, arcs = {}, plan.tocoo()
    sides = _index(clouds.source_names, len(clouds.x)), _index(clouds.target_names, len(clouds.y))
    for role, points, values in zip(SIDE_NOUNS, sides, potentials, strict=True):
        columns = {role: points.array, "potential": values, "row": np.arange(len(values))}
        tables[f"{role}_potentials"] = pd.DataFrame(columns)
    per_unit = clouds.costs_of(arcs.row, arcs.col)
    lengths = figures.distances(clouds.cost, clouds.x, clouds.y, arcs.row, arcs.col)
    pairs = {
        "source": _take(sides[0], arcs.row),
        "target": _take(sides[1], arcs.col),
        "flow": arcs.data,
        "source_row": arcs.row.astype(np.int64),
        "target_row": arcs.col.astype(np.int64),
        "unit_cost": per_unit,
        "cost": per_unit * arcs.data,
    }
    pairs |= {} if lengths is None else {"distance": lengths}
    return tables | {"plan": pd.DataFrame(pairs)}
