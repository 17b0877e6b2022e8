"""A result as the object that `--json` prints."""

from typing import Any, NamedTuple

import numpy as np

from omtmodel.results.bracket import Bracket, clouds_of
from omtmodel.results.location import Location
from omtmodel.results.market import MarketSolution
from omtmodel.results.saving import DERIVED, public_fields
from omtmodel.results.solution import Solution
from omtmodel.runtime.arrays import Floats
from omtmodel.runtime.inputs import is_lazy

_SOLUTION_NAMES = (
    *(name for name in public_fields(Solution) if name != "problem"),
    "centers",
    *DERIVED,
)
_MARKET_NAMES = (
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


class PriceRanges(NamedTuple):
    """The lowest and the highest equilibrium price of each commodity, both of shape (m,)."""

    lowest: Floats
    highest: Floats


def as_json(solution: Solution | Bracket, ranges: PriceRanges | None) -> dict[str, object]:
    """The fields of a result, in types that `json.dumps` accepts.

    Fields that Dask would have to compute are left out. JSON has no infinity, so an infinite price
    range or gap is None.
    """
    if isinstance(solution, Bracket):
        return _bracket_json(solution)
    names = _SOLUTION_NAMES + (_MARKET_NAMES if isinstance(solution, MarketSolution) else ())
    if isinstance(solution, Location):
        names += ("opened", "transport_cost")
    if solution.problem.unassigned_cost is not None:
        names += ("unassigned",)
    values = {name: getattr(solution, name) for name in names}
    fields = {name: _json_value(value) for name, value in values.items() if not is_lazy(value)}
    for name in ("source_names", "target_names", "center_names"):
        fields[name] = getattr(solution.problem, name)
    if ranges:
        fields["price_ranges"] = [
            [price if abs(price) < np.inf else None for price in prices.tolist()]
            for prices in (ranges.lowest, ranges.highest)
        ]
    return fields


def _bracket_json(bracket: Bracket) -> dict[str, object]:
    """The fields of a bracket, in types that `json.dumps` accepts."""
    names = ("status", "lower", "upper", "distance", "plan", "permutation")
    return {name: _json_value(getattr(bracket, name)) for name in names} | {
        "gap": bracket.gap if bracket.gap < np.inf else None,
        "potentials": [potentials.tolist() for potentials in bracket.potentials],
        "source_names": clouds_of(bracket).source_names,
        "target_names": clouds_of(bracket).target_names,
    }


def _json_value(value: Any) -> object:
    """The value, with a dense array as lists, and a sparse one as its shape and its entries."""
    if hasattr(value, "tocoo"):
        entries = value.tocoo()
        return {
            "shape": entries.shape,
            "row": entries.row.tolist(),
            "col": entries.col.tolist(),
            "data": entries.data.tolist(),
        }
    return value.tolist() if isinstance(value, np.ndarray) else value
