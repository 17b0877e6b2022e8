"""What a certificate claims, and the conditions on its numbers that need no arithmetic."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..archive import Arrays
from .costs import EuclideanCosts, GreatCircleCosts, PairCosts, SparseCosts, TableCosts
from .exact import Bools, Floats, Ints

FEASIBILITY_TOLERANCE = 1e-13
"""How far flows may be from feasible: at a point as a share of its mass, elsewhere of the total."""

SOURCES = 0
TARGETS = 1
"""The values of a `side_index`, which indexes everything that has one entry for each side."""


class Refusal(Exception):
    """A condition of the proof fails. `condition` is its name, and `detail` says where."""

    def __init__(self, condition: str, detail: str) -> None:
        self.condition = condition
        self.detail = detail


@dataclass(frozen=True)
class SideFlows:
    """The sources or the targets, with their stored flows.

    Arc k carries `flows[k]` between `points[k]` and `centers[k]`. Arcs are sorted by point.

    Attributes:
        name: "source" or "target".
        sign: +1 for the sources, which pay the centers' prices; −1 for the targets, which get them.
        masses: The mass of each point.
    """

    name: str
    sign: int
    masses: Floats
    costs: PairCosts
    points: Ints
    centers: Ints
    flows: Floats

    def describe_arc(self, arc: int) -> str:
        """The two ends of an arc, for a message."""
        return f"{self.name} {self.points[arc]} and center {self.centers[arc]}"


@dataclass(frozen=True)
class PricedLimit:
    """A limit, lower ≤ the mass that its members send through `centers` ≤ upper, with its price.

    `members` has a mask of the counted points for each side. None counts all of a side.
    """

    name: str
    centers: Ints
    members: tuple[Bools | None, ...]
    lower: float
    upper: float
    price: float


@dataclass(frozen=True)
class Claim:
    """A problem with the flows and prices that are claimed to solve it, in one form for all kinds.

    Attributes:
        sides: The sources and the targets. An assignment has no targets.
        prices: The price of each center. A market gains a last center that stands for not trading,
            whose costs and price are zero.
        balanced_count: Both sides must pass the same mass through this many centers, from the
            first. That leaves out a market's no-trade center, and every center of an assignment.
        limits: The limits that the user set.
        sites: For an assignment, a limit on the mass at each center, at that center's price.
    """

    sides: tuple[SideFlows, SideFlows]
    prices: Floats
    balanced_count: int
    limits: list[PricedLimit]
    sites: list[PricedLimit]

    @cached_property
    def total_mass(self) -> float:
        """The mass of the heavier side."""
        return float(max(side.masses.sum() for side in self.sides))


def read_claim(arrays: Arrays) -> Claim:
    """The claim of a solution's certificate. Raises Refusal for a number that is out of range."""
    check_numbers(arrays)
    source_costs, target_costs = _read_costs(arrays)
    sources = _read_side(arrays, "source", 1, arrays["a"], source_costs)
    targets = _read_side(arrays, "target", -1, arrays["b"], target_costs)
    prices = arrays["prices"]
    limits = _read_limits(arrays)
    m = len(prices)
    if arrays["kind"] == "transport":
        return Claim((sources, targets), prices, m, limits, sites=[])
    if arrays["kind"] == "market":
        sides = (_with_no_trade_arcs(sources, m), _with_no_trade_arcs(targets, m))
        return Claim(sides, np.append(prices, 0.0), m, limits, sites=[])
    return Claim((sources, targets), prices, 0, limits, _read_sites(arrays))


def check_numbers(arrays: Arrays) -> None:
    """Refuse a NaN, a misplaced infinity, and a mass, power or coordinate that is out of range."""
    for name, array in arrays.items():
        if name in ("c1", "c2", "limit_upper") or (name == "site_masses" and arrays["capped"]):
            refuse_first(~(array > -np.inf), array, name, "finite numbers")
        elif name in ("c1_cost", "c2_cost"):
            refuse_first(~np.isfinite(array), array, name, "finite numbers")
        elif array.dtype == np.float64:  # The margin keeps sums of them from overflowing.
            refuse_first(~(abs(array) < 1e290), array, name, "finite numbers")
    for name in ("a", "b"):
        refuse_first(arrays[name] < 0, arrays[name], name, "valid problem")
    if arrays["cost"] != "tables":
        power = arrays["power"]
        refuse_first((power < 1) | (power > 64), power, "power", "valid problem")
    if arrays["cost"] == "greatcircle":
        for name in arrays.keys() & {"x", "y", "centers"}:
            refuse_first(abs(arrays[name]) > (90, 360), arrays[name], name, "valid problem")


def refuse_first(wrong: Bools, array: NDArray[Any], name: str, condition: str) -> None:
    """Raise a Refusal that names the first entry of `array` that is `wrong`, if there is one."""
    if wrong.any():
        index = np.unravel_index(wrong.argmax(), wrong.shape)
        subscript = f"[{', '.join(map(str, index))}]" if index else ""
        raise Refusal(condition, f"{name}{subscript} is {array[index]}")


def _read_costs(arrays: Arrays) -> list[PairCosts]:
    """The costs of each side."""
    if arrays["cost"] == "tables":
        return [
            _read_table(arrays, "c1", len(arrays["a"])),
            _read_table(arrays, "c2", len(arrays["b"])),
        ]
    cost_class = EuclideanCosts if arrays["cost"] == "power" else GreatCircleCosts
    power = float(arrays["power"])
    two_legs = bool(arrays["kind"] == "transport")
    return [cost_class(arrays[name], arrays["centers"], power, two_legs) for name in ("x", "y")]


def _read_table(arrays: Arrays, name: str, n: int) -> PairCosts:
    """The table c1 or c2, of n points. A market's gains a column of zeros, for not trading."""
    is_market = arrays["kind"] == "market"
    if name in arrays:
        table = arrays[name] if name == "c1" else arrays[name].T
        return TableCosts(np.pad(table, ((0, 0), (0, 1))) if is_market else table)
    points = arrays[f"{name}_point"].astype(np.int64)
    centers = arrays[f"{name}_center"].astype(np.int64)
    costs = arrays[f"{name}_cost"]
    m = len(arrays["prices"])
    if not is_market:
        return SparseCosts(points, centers, costs, m)
    everyone = np.arange(n)
    ends = np.searchsorted(points, everyone, side="right")
    points = np.insert(points, ends, everyone)
    return SparseCosts(points, np.insert(centers, ends, m), np.insert(costs, ends, 0.0), m + 1)


def _read_side(arrays: Arrays, name: str, sign: int, masses: Floats, costs: PairCosts) -> SideFlows:
    """One side with its nonzero flows. Refuses a negative flow, and one on a forbidden arc."""
    flows = arrays[f"{name}_flow"]
    used = flows != 0
    points = arrays[f"{name}_flow_point"][used]
    centers = arrays[f"{name}_flow_center"][used]
    side = SideFlows(name, sign, masses, costs, points, centers, flows[used])
    if (side.flows < 0).any():
        arc = int(side.flows.argmin())
        detail = f"the flow between {side.describe_arc(arc)} is {side.flows[arc]}"
        raise Refusal("non-negative flows", detail)
    forbidden = ~(costs.approximate(points, centers) < 1e300)
    if forbidden.any():
        arc = int(forbidden.argmax())
        detail = f"{side.flows[arc]} flows between {side.describe_arc(arc)}, which is forbidden"
        raise Refusal("allowed arcs", detail)
    return side


def _read_limits(arrays: Arrays) -> list[PricedLimit]:
    """The limits that the user set."""
    return [
        PricedLimit(
            name=f"limit {k}",
            centers=np.flatnonzero(center_mask),
            members=(arrays["limit_sources"][k], arrays["limit_targets"][k]),
            lower=float(arrays["limit_lower"][k]),
            upper=float(arrays["limit_upper"][k]),
            price=float(arrays["limit_prices"][k]),
        )
        for k, center_mask in enumerate(arrays["limit_centers"])
    ]


def _read_sites(arrays: Arrays) -> list[PricedLimit]:
    """An assignment's sites as limits: each takes exactly its mass, or if capped at most that."""
    return [
        PricedLimit(
            name=f"site {j}",
            centers=np.array([j]),
            members=(None, None),
            lower=0.0 if arrays["capped"] else mass,
            upper=mass,
            price=arrays["prices"][j],
        )
        for j, mass in enumerate(arrays["site_masses"].tolist())
    ]


def _with_no_trade_arcs(side: SideFlows, no_trade_center: int) -> SideFlows:
    """The side, with an arc to the no-trade center for the mass that each point does not trade."""
    untraded = side.masses - np.bincount(side.points, side.flows, len(side.masses))
    points = np.flatnonzero(untraded > FEASIBILITY_TOLERANCE * side.masses)
    positions = np.searchsorted(side.points, points, side="right")
    return replace(
        side,
        points=np.insert(side.points, positions, points),
        centers=np.insert(side.centers, positions, no_trade_center),
        flows=np.insert(side.flows, positions, untraded[points]),
    )
