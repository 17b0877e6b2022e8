"""What a certificate claims, and the conditions on its numbers that need no arithmetic."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from ..archive import Arrays
from .costs import PairCosts, SparseCosts, TableCosts
from .distances import COSTS_BY_NAME
from .exact import Bools, Floats, Ints, to_fraction
from .tally import Tally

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
        numbers: Each point's number in the whole problem, if these are only some of its points.
    """

    name: str
    sign: int
    masses: Floats
    costs: PairCosts
    points: Ints
    centers: Ints
    flows: Floats
    numbers: Ints | None = None

    def number(self, points: Any) -> Any:
        """The numbers of these points in the whole problem."""
        return points if self.numbers is None else self.numbers[points]

    def describe_arc(self, arc: int) -> str:
        """The two ends of an arc, for a message."""
        return f"{self.name} {self.number(self.points[arc])} and center {self.centers[arc]}"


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
        prices: The price of each center. If points may stay out, a last center stands for that. Its
            price is zero, and its costs are the unassigned costs: zero in a market, or where inf.
        balanced_count: Both sides must pass the same mass through this many centers, from the
            first. That leaves out a market's last center, and every center of an assignment.
        limits: The limits that the user set, and then any on the last resort.
        sites: For an assignment, a limit on the mass at each center, at that center's price.
        others: For each side, the tally of any points that are not in `sides`.
        fold_parts: What `fold` calls if there are such points.
    """

    sides: tuple[SideFlows, SideFlows]
    prices: Floats
    balanced_count: int
    limits: list[PricedLimit]
    sites: list[PricedLimit]
    others: tuple[Tally, ...] = ()
    fold_parts: Callable[..., object] | None = None

    def fold[Result](
        self, function: Callable[[Claim], Result], merge: Callable[[list[Result]], Result]
    ) -> Result:
        """The function of this claim or, merged, of the claims of the parts with all its points."""
        return cast(Result, self.fold_parts(function, merge)) if self.fold_parts else function(self)

    def least(self, function: Callable[[Claim], float]) -> float:
        """The least value of the function over the parts with all the points."""
        merge: Callable[[list[float]], float] = min
        return self.fold(function, merge)

    def tally(self, side_index: int) -> Tally:
        """The tally of one side's points that are not in `sides`."""
        return self.others[side_index] if self.others else Tally.of_nobody(len(self.prices))

    def mass(self, side_index: int) -> float:
        """The mass of all of one side."""
        masses, exponent = self.tally(side_index).masses
        return float(
            self.sides[side_index].masses.sum() + float(to_fraction(sum(masses), exponent))
        )

    @cached_property
    def total_mass(self) -> float:
        """The mass of the heavier side."""
        return max(self.mass(SOURCES), self.mass(TARGETS))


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
        sides = (_with_staying_out(sources, m, 0.0), _with_staying_out(targets, m, 0.0))
        return Claim(sides, np.append(prices, 0.0), m, limits, sites=[])
    if "unassigned_cost" in arrays:
        is_last_resort = arrays["unassigned_cost"] == np.inf
        costs = np.where(is_last_resort, 0.0, arrays["unassigned_cost"])
        sources, prices = _with_staying_out(sources, m, costs), np.append(prices, 0.0)
        targets = _with_staying_out(targets, m, 0.0)
        limits += [_read_last_resort(arrays, is_last_resort)] if "most_left_out" in arrays else []
    return Claim((sources, targets), prices, 0, limits, _read_sites(arrays))


def check_numbers(arrays: Arrays) -> None:
    """Refuse a NaN, a misplaced infinity, and a mass, power or coordinate that is out of range."""
    for name, array in arrays.items():
        may_be_inf = name in ("c", "c1", "c2", "limit_upper", "unassigned_cost")
        if may_be_inf or (name == "site_masses" and arrays["capped"]):
            refuse_first(~(array > -np.inf), array, name, "finite numbers")
        elif name in ("c1_cost", "c2_cost"):
            refuse_first(~np.isfinite(array), array, name, "finite numbers")
        elif array.dtype == np.float64:  # The margin keeps sums of them from overflowing.
            refuse_first(~(abs(array) < 1e290), array, name, "finite numbers")
    for name in ("a", "b"):
        refuse_first(arrays[name] < 0, arrays[name], name, "valid problem")
    if arrays["cost"] != "tables":
        power, highest = arrays["power"], 64 if arrays["cost"] in ("power", "greatcircle") else 1
        refuse_first((power < 1) | (power > highest), power, "power", "valid problem")
    if arrays["cost"] == "power":  # Or a squared distance would overflow, and pass for forbidden.
        clouds = [arrays[name].T for name in ("x", "y", "centers") if len(arrays.get(name, ()))]
        ends = [[(axis.min(), axis.max()) for axis in cloud] for cloud in clouds]
        spans = np.ptp(ends, axis=(0, 2))
        refuse_first(spans > 1e150, spans, "the span of coordinate", "valid problem")
    for name in arrays.keys() & {"x", "y", "centers"}:
        if arrays["cost"] == "greatcircle":
            refuse_first(abs(arrays[name]) > (90, 360), arrays[name], name, "valid problem")
        if arrays["cost"] == "cosine":
            refuse_first(np.asarray(~arrays[name].any(axis=1)), arrays[name], name, "valid problem")


def refuse_first(wrong: Bools, array: NDArray[Any], name: str, condition: str) -> None:
    """Raise a Refusal that names the first entry of `array` that is `wrong`, if there is one."""
    if wrong.any():
        index = np.unravel_index(wrong.argmax(), wrong.shape)
        subscript = f"[{', '.join(map(str, index))}]" if index else ""
        raise Refusal(condition, f"{name}{subscript} is {array[index]}")


def _read_costs(arrays: Arrays) -> list[PairCosts]:
    """The costs of each side."""
    if arrays["cost"] == "tables":
        return [_read_table(arrays, "c1"), _read_table(arrays, "c2")]
    cost_class = COSTS_BY_NAME[str(arrays["cost"])]
    power = float(arrays["power"])
    two_legs = bool(arrays["kind"] == "transport")
    return [cost_class(arrays[name], arrays["centers"], power, two_legs) for name in ("x", "y")]


def _read_table(arrays: Arrays, name: str) -> PairCosts:
    """The table c1 or c2."""
    if name in arrays:
        return TableCosts(arrays[name] if name == "c1" else arrays[name].T)
    points = arrays[f"{name}_point"].astype(np.int64)
    centers = arrays[f"{name}_center"].astype(np.int64)
    return SparseCosts(points, centers, arrays[f"{name}_cost"], len(arrays["prices"]))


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


def _read_last_resort(arrays: Arrays, members: Bools) -> PricedLimit:
    """The limit on the mass that stays out, of the points whose unassigned cost is infinite."""
    return PricedLimit(
        name="the last resort",
        centers=np.array([len(arrays["prices"])]),
        members=(members, np.zeros(0, dtype=bool)),
        lower=0.0,
        upper=float(arrays["most_left_out"]),
        price=float(arrays["last_resort_price"]),
    )


def _read_sites(arrays: Arrays) -> list[PricedLimit]:
    """An assignment's sites as limits: each takes its mass, or if capped lies in its bounds."""
    most = arrays["site_masses"]
    least = arrays.get("minimums", np.zeros(len(most))) if arrays["capped"] else most
    return [
        PricedLimit(
            name=f"site {j}",
            centers=np.array([j]),
            members=(None, None),
            lower=lower,
            upper=upper,
            price=arrays["prices"][j],
        )
        for j, (lower, upper) in enumerate(zip(least.tolist(), most.tolist(), strict=True))
    ]


def _with_staying_out(side: SideFlows, m: int, costs: Floats | float) -> SideFlows:
    """The side with a center m at these costs, and an arc to it for all mass that has no other."""
    rest = side.masses - np.bincount(side.points, side.flows, len(side.masses))
    points = np.flatnonzero(rest > FEASIBILITY_TOLERANCE * side.masses)
    positions = np.searchsorted(side.points, points, side="right")
    return replace(
        side,
        costs=side.costs.with_last_center(m, np.broadcast_to(costs, len(side.masses))),
        points=np.insert(side.points, positions, points),
        centers=np.insert(side.centers, positions, m),
        flows=np.insert(side.flows, positions, rest[points]),
    )
