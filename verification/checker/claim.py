"""What a certificate claims, and the conditions on its numbers that need no arithmetic."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from verification.archive import Arrays
from verification.checker.costs import Costs, Euclidean, GreatCircle, Table
from verification.checker.exact import Bools, Floats, Ints

ROUNDING = 1e-13
"""How far flows may be from feasible: of a point's own mass, and elsewhere of the total mass."""


class Refusal(Exception):
    """A condition of the proof fails."""

    def __init__(self, condition: str, detail: str) -> None:
        self.condition, self.detail = condition, detail


@dataclass(frozen=True)
class Side:
    """The sources or the targets. Arc k carries `flows[k]` between `points[k]` and `centers[k]`.

    `sign` is +1 for those who pay the prices and −1 for those who receive them.
    """

    name: str
    sign: int
    masses: Floats
    costs: Costs
    points: Ints
    centers: Ints
    flows: Floats

    def arc(self, k: int) -> str:
        return f"{self.name} {self.points[k]} and center {self.centers[k]}"


@dataclass(frozen=True)
class Limit:
    """lower ≤ the mass that `members[s]` of each side s send through `centers` ≤ upper."""

    name: str
    centers: Ints
    members: tuple[Bools | None, ...]
    lower: float
    upper: float
    price: float


@dataclass(frozen=True)
class Claim:
    """Both sides pass the same mass through each of the first `balanced` centers.

    A market has one more, "nothing", which is free. An assignment has no targets and balances no
    center; its `sites` are limits, whose prices are the centers' own.
    """

    sides: tuple[Side, Side]
    prices: Floats
    balanced: int
    limits: list[Limit]
    sites: list[Limit]


def read_claim(arrays: Arrays) -> Claim:
    check_numbers(arrays)
    first, second = _costs(arrays)
    sides = (_side(arrays, "source", 1, "a", first), _side(arrays, "target", -1, "b", second))
    prices, limits = arrays["prices"], read_limits(arrays)
    if arrays["kind"] == "transport":
        return Claim(sides, prices, len(prices), limits, [])
    if arrays["kind"] == "market":
        sides = (_with_nothing(sides[0], len(prices)), _with_nothing(sides[1], len(prices)))
        return Claim(sides, np.append(prices, 0.0), len(prices), limits, [])
    sites = [
        Limit(
            f"site {j}",
            np.array([j]),
            (None, None),
            0.0 if arrays["capped"] else mass,
            mass,
            prices[j],
        )
        for j, mass in enumerate(arrays["site_masses"].tolist())
    ]
    return Claim(sides, prices, 0, limits, sites)


def read_limits(arrays: Arrays) -> list[Limit]:
    return [
        Limit(
            f"limit {k}",
            np.flatnonzero(centers),
            (arrays["limit_sources"][k], arrays["limit_targets"][k]),
            *(float(arrays[f"limit_{name}"][k]) for name in ("lower", "upper", "prices")),
        )
        for k, centers in enumerate(arrays["limit_centers"])
    ]


def _with_nothing(side: Side, m: int) -> Side:
    """The side, with an arc to "nothing" for the mass that each point does not trade."""
    rest = side.masses - np.bincount(side.points, side.flows, len(side.masses))
    idle = np.flatnonzero(rest > ROUNDING * side.masses)
    places = np.searchsorted(side.points, idle, side="right")
    return replace(
        side,
        points=np.insert(side.points, places, idle),
        centers=np.insert(side.centers, places, m),
        flows=np.insert(side.flows, places, rest[idle]),
    )


def refuse_first(bad: NDArray[Any], array: NDArray[Any], name: str, condition: str) -> None:
    if bad.any():
        index = np.unravel_index(bad.argmax(), bad.shape)
        place = f"[{', '.join(map(str, index))}]" if index else ""
        raise Refusal(condition, f"{name}{place} is {array[index]}")


def check_numbers(arrays: Arrays) -> None:
    for name, array in arrays.items():
        if name in ("c1", "c2", "limit_upper") or (name == "site_masses" and arrays["capped"]):
            refuse_first(~(array > -np.inf), array, name, "finite numbers")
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


def _costs(arrays: Arrays) -> tuple[Costs, Costs]:
    if arrays["kind"] == "market":
        return Table(np.pad(arrays["c1"], ((0, 0), (0, 1)))), Table(
            np.pad(arrays["c2"].T, ((0, 0), (0, 1)))
        )
    if arrays["cost"] == "tables":
        return Table(arrays["c1"]), Table(arrays["c2"].T)
    distance = Euclidean if arrays["cost"] == "power" else GreatCircle
    rest = arrays["centers"], float(arrays["power"]), bool(arrays["kind"] == "transport")
    return distance(arrays["x"], *rest), distance(arrays["y"], *rest)


def _side(arrays: Arrays, name: str, sign: int, masses: str, costs: Costs) -> Side:
    points, centers, flows = (arrays[f"{name}_flow{end}"] for end in ("_point", "_center", ""))
    used = flows != 0
    side = Side(name, sign, arrays[masses], costs, points[used], centers[used], flows[used])
    if (side.flows < 0).any():
        k = int(side.flows.argmin())
        raise Refusal("non-negative flows", f"the flow between {side.arc(k)} is {side.flows[k]}")
    if (barred := ~(costs.approximate(side.points, side.centers) < 1e300)).any():
        k = int(barred.argmax())
        raise Refusal(
            "allowed arcs", f"{side.flows[k]} flows between {side.arc(k)}, which is forbidden"
        )
    return side
