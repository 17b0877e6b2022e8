"""A solution as tables and as JSON."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from omtmodel.arrays import Floats
from omtmodel.bounds import Bracket
from omtmodel.inputs import Names, is_lazy
from omtmodel.io.write import Columns, inert
from omtmodel.market import MarketSolution
from omtmodel.solution import Solution

TABLES = (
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
    "limit_prices",
    "limit_usage",
    "history",
    "saturated",
)
_MARKET_FIELDS = (
    "surplus",
    "consumer_surplus",
    "producer_surplus",
    "rent",
    "consumers_out",
    "producers_out",
    "buyer_prices",
    "seller_prices",
    "wedge",
)

Ranges = tuple[Floats, Floats] | None


def as_tables(
    solution: Solution | Bracket, titles: Sequence[str], ranges: Ranges
) -> dict[str, Columns]:
    """Those of the `TABLES` that apply. `titles` names the coordinates."""
    if isinstance(solution, Bracket):
        return _bracket_tables(solution)
    problem = solution.problem
    centers = _cells(problem.center_names, problem.m)
    tables: dict[str, Columns] = {}
    for side in () if problem._is_lazy else range(len(problem._legs)):
        tables |= _side_tables(solution, side, centers)
    figures = {"price": solution.prices, "mass": solution.center_mass}
    if isinstance(solution, MarketSolution):
        figures |= {
            "buyer_price": solution.buyer_prices,
            "seller_price": solution.seller_prices,
            "wedge": solution.wedge,
        }
    if ranges:
        figures |= {"lowest_price": ranges[0], "highest_price": ranges[1]}
    tables["prices.csv"] = [("center", centers), *((k, v.tolist()) for k, v in figures.items())]
    if solution.centers is not None:
        tables["centers.csv"] = [
            ("center", centers),
            *zip(titles, solution.centers.T.tolist(), strict=True),
        ]
    if problem.limits:
        tables["limits.csv"] = [
            ("limit", [inert(str(limit.name or k)) for k, limit in enumerate(problem.limits)]),
            ("lower", [limit.lower for limit in problem.limits]),
            ("upper", [limit.upper for limit in problem.limits]),
            ("usage", solution.limit_usage.tolist()),
            ("price", solution.limit_prices.tolist()),
        ]
    return tables


def _side_tables(solution: Solution, side: int, centers: NDArray[Any]) -> dict[str, Columns]:
    """Names may repeat, so the row is given too. Staying out leaves the center empty."""
    noun, problem = ("source", "target")[side], solution.problem
    labels = solution._labels(side)
    points = _cells((problem.source_names, problem.target_names)[side], len(labels))
    arcs = solution._flow(side).tocoo()
    agents: Columns = []
    if isinstance(solution, MarketSolution):
        surplus = (solution.consumer_surplus, solution.producer_surplus)[side]
        out = (solution.consumers_out, solution.producers_out)[side]
        agents = [("surplus", surplus.tolist()), ("out", out.tolist())]
    chosen = np.append(centers, "")[labels]
    flows = [(noun, points[arcs.row]), ("center", centers[arcs.col]), ("flow", arcs.data.tolist())]
    return {
        f"{noun}_labels.csv": [
            (noun, points),
            ("center", chosen),
            *agents,
            ("row", range(len(labels))),
        ],
        f"{noun}_flow.csv": [*flows, ("row", arcs.row.tolist())],
    }


def _bracket_tables(bracket: Bracket) -> dict[str, Columns]:
    clouds, arcs = bracket._clouds, bracket.plan.tocoo()
    sources, targets = map(_cells, (clouds.source_names, clouds.target_names), arcs.shape)
    tables: dict[str, Columns] = {
        f"{noun}_potentials.csv": [
            (noun, names),
            ("potential", own.tolist()),
            ("row", range(len(own))),
        ]
        for noun, names, own in zip(
            ("source", "target"), (sources, targets), bracket.potentials, strict=True
        )
    }
    pairs = [("source", sources[arcs.row]), ("target", targets[arcs.col])]
    figures = {"flow": arcs.data, "source_row": arcs.row, "target_row": arcs.col}
    return tables | {"plan.csv": [*pairs, *((k, v.tolist()) for k, v in figures.items())]}


def _cells(names: Names, count: int) -> NDArray[Any]:
    return np.array([inert(str(name)) for name in names] if names else range(count), dtype=object)


def as_json(solution: Solution | Bracket, ranges: Ranges) -> dict[str, Any]:
    if isinstance(solution, Bracket):
        return _bracket_json(solution)
    names = _FIELDS + _MARKET_FIELDS * isinstance(solution, MarketSolution)
    held = {name: getattr(solution, name) for name in names}
    fields = {name: _plain(value) for name, value in held.items() if not is_lazy(value)}
    for name in ("source_names", "target_names", "center_names"):
        fields[name] = getattr(solution.problem, name)
    if ranges:  # JSON has no infinity.
        fields["price_ranges"] = [
            [p if abs(p) < np.inf else None for p in end.tolist()] for end in ranges
        ]
    return fields


def _bracket_json(bracket: Bracket) -> dict[str, Any]:
    names = ("status", "lower", "upper", "distance", "plan", "permutation")
    return {name: _plain(getattr(bracket, name)) for name in names} | {
        "gap": bracket.gap if bracket.gap < np.inf else None,
        "potentials": [own.tolist() for own in bracket.potentials],
        "source_names": bracket._clouds.source_names,
        "target_names": bracket._clouds.target_names,
    }


def _plain(value: Any) -> Any:
    if hasattr(value, "tocoo"):
        arcs = value.tocoo()
        return {"shape": arcs.shape} | {
            k: getattr(arcs, k).tolist() for k in ("row", "col", "data")
        }
    return value.tolist() if isinstance(value, np.ndarray) else value
