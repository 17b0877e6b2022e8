"""A result as the tables that `--out` writes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from omtmodel.io.write import OutputColumn, OutputTable, escape_formula
from omtmodel.problems.data import SIDE_NOUNS
from omtmodel.problems.problem import data_of
from omtmodel.results.bracket import Bracket, clouds_of
from omtmodel.results.lazy.solution import LazySolution
from omtmodel.results.location import Location
from omtmodel.results.market import MarketSolution
from omtmodel.results.solution import Solution, solved_side
from omtmodel.runtime.arrays import Floats
from omtmodel.runtime.names import Names

TABLE_FILES = (
    "source_labels.csv",
    "target_labels.csv",
    "source_flow.csv",
    "target_flow.csv",
    "prices.csv",
    "centers.csv",
    "limits.csv",
    "plan.csv",
    "source_potentials.csv",
    "target_potentials.csv",
)
"""The name of every table that some kind of result has."""


class PriceRanges(NamedTuple):
    """The lowest and the highest equilibrium price of each commodity, both of shape (m,)."""

    lowest: Floats
    highest: Floats


def as_tables(
    solution: Solution | Bracket, coordinate_titles: Sequence[str], ranges: PriceRanges | None
) -> dict[str, OutputTable]:
    """The tables of a result, by file name: those of `TABLE_FILES` that apply to it.

    A solution on Dask gets no tables with a row for each point here. The workers write those.
    """
    if isinstance(solution, Bracket):
        return _bracket_tables(solution)
    problem = solution.problem
    centers = _name_cells(problem.center_names, problem.m)
    tables: dict[str, OutputTable] = {}
    if not isinstance(solution, LazySolution):
        for side in range(len(data_of(problem).sizes)):
            tables |= _side_tables(solution, side, centers)
    tables["prices.csv"] = _price_table(solution, centers, ranges)
    if solution.centers is not None:
        coordinates = zip(coordinate_titles, solution.centers.T.tolist(), strict=True)
        tables["centers.csv"] = [
            OutputColumn("center", centers),
            *(OutputColumn(title, values) for title, values in coordinates),
        ]
    if problem.limits:
        tables["limits.csv"] = _limit_table(solution)
    return tables


def _side_tables(
    solution: Solution, side: int, centers: NDArray[np.object_]
) -> dict[str, OutputTable]:
    """The tables of labels and of flows for the sources (side 0) or the targets (side 1).

    Names may repeat, so each point's row is given too. A point that stays out has an
    empty cell for its center.
    """
    problem = solution.problem
    role = SIDE_NOUNS[side]
    solved = solved_side(solution, side)
    labels = solved.labels
    points = _name_cells((problem.source_names, problem.target_names)[side], len(labels))
    arcs = solved.flow.tocoo()

    centers_or_none = np.append(centers, "")  # The label −1 picks the empty cell at the end.
    label_table = [OutputColumn(role, points), OutputColumn("center", centers_or_none[labels])]
    if isinstance(solution, MarketSolution):
        surplus = (solution.consumer_surplus, solution.producer_surplus)[side]
        out = (solution.consumers_out, solution.producers_out)[side]
        label_table.append(OutputColumn("surplus", surplus.tolist()))
        label_table.append(OutputColumn("out", out.tolist()))
    label_table.append(OutputColumn("row", range(len(labels))))
    if problem.unassigned_cost is not None:
        label_table.append(OutputColumn("unassigned", solution.unassigned.tolist()))

    flow_table = [
        OutputColumn(role, points[arcs.row]),
        OutputColumn("center", centers[arcs.col]),
        OutputColumn("flow", arcs.data.tolist()),
        OutputColumn("row", arcs.row.tolist()),
    ]
    return {f"{role}_labels.csv": label_table, f"{role}_flow.csv": flow_table}


def _price_table(
    solution: Solution, centers: NDArray[np.object_], ranges: PriceRanges | None
) -> OutputTable:
    """The table with each center's price and mass."""
    table = [
        OutputColumn("center", centers),
        OutputColumn("price", solution.prices.tolist()),
        OutputColumn("mass", solution.center_mass.tolist()),
    ]
    if isinstance(solution, MarketSolution):
        table.append(OutputColumn("buyer_price", solution.buyer_prices.tolist()))
        table.append(OutputColumn("seller_price", solution.seller_prices.tolist()))
        table.append(OutputColumn("wedge", solution.wedge.tolist()))
    if isinstance(solution, Location):
        table.append(OutputColumn("opened", solution.opened.astype(int).tolist()))
        table.append(OutputColumn("opening_cost", solution.opening_costs.tolist()))
    if ranges:
        table.append(OutputColumn("lowest_price", ranges.lowest.tolist()))
        table.append(OutputColumn("highest_price", ranges.highest.tolist()))
    return table


def _limit_table(solution: Solution) -> OutputTable:
    """The table with each limit's bounds, usage and price."""
    limits = solution.problem.limits
    names = [escape_formula(str(limit.name or k)) for k, limit in enumerate(limits)]
    return [
        OutputColumn("limit", names),
        OutputColumn("lower", [limit.lower for limit in limits]),
        OutputColumn("upper", [limit.upper for limit in limits]),
        OutputColumn("usage", solution.limit_usage.tolist()),
        OutputColumn("price", solution.limit_prices.tolist()),
    ]


def _bracket_tables(bracket: Bracket) -> dict[str, OutputTable]:
    """The tables of a bracket: the potentials of each side, and the plan."""
    clouds = clouds_of(bracket)
    arcs = bracket.plan.tocoo()
    n1, n2 = arcs.shape
    sources = _name_cells(clouds.source_names, n1)
    targets = _name_cells(clouds.target_names, n2)
    source_potentials, target_potentials = bracket.potentials
    return {
        "source_potentials.csv": _potential_table("source", sources, source_potentials),
        "target_potentials.csv": _potential_table("target", targets, target_potentials),
        "plan.csv": [
            OutputColumn("source", sources[arcs.row]),
            OutputColumn("target", targets[arcs.col]),
            OutputColumn("flow", arcs.data.tolist()),
            OutputColumn("source_row", arcs.row.tolist()),
            OutputColumn("target_row", arcs.col.tolist()),
        ],
    }


def _potential_table(role: str, points: NDArray[np.object_], potentials: Floats) -> OutputTable:
    """The table with the potential of each source, or of each target."""
    return [
        OutputColumn(role, points),
        OutputColumn("potential", potentials.tolist()),
        OutputColumn("row", range(len(potentials))),
    ]


def _name_cells(names: Names, count: int) -> NDArray[np.object_]:
    """The cell that stands for each point or center: its name, or its index if it has none."""
    cells = [escape_formula(str(name)) for name in names] if names else range(count)
    return np.array(cells, dtype=object)
