"""What a certificate claims, and the conditions on its numbers that need no arithmetic."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from verification.archive import Arrays
from verification.checker.costs import Costs, Euclidean, GreatCircle, Table
from verification.checker.exact import Floats, Ints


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
class Claim:
    sides: tuple[Side, Side]
    prices: Floats


def read_claim(arrays: Arrays) -> Claim:
    _check_numbers(arrays)
    first, second = _costs(arrays)
    sides = (_side(arrays, "source", 1, "a", first), _side(arrays, "target", -1, "b", second))
    return Claim(sides, arrays["prices"])


def refuse_first(bad: NDArray[Any], array: NDArray[Any], name: str, condition: str) -> None:
    if bad.any():
        index = np.unravel_index(bad.argmax(), bad.shape)
        place = f"[{', '.join(map(str, index))}]" if index else ""
        raise Refusal(condition, f"{name}{place} is {array[index]}")


def _check_numbers(arrays: Arrays) -> None:
    for name, array in arrays.items():
        if name in ("c1", "c2"):
            refuse_first(~(array > -np.inf), array, name, "finite numbers")
        elif array.dtype == np.float64:  # The margin keeps sums of them from overflowing.
            refuse_first(~(abs(array) < 1e290), array, name, "finite numbers")
    for name in ("a", "b"):
        refuse_first(arrays[name] < 0, arrays[name], name, "valid problem")
    if arrays["cost"] != "tables":
        power = arrays["power"]
        refuse_first((power < 1) | (power > 64), power, "power", "valid problem")
    if arrays["cost"] == "greatcircle":
        for name in ("x", "y", "centers"):
            refuse_first(abs(arrays[name]) > (90, 360), arrays[name], name, "valid problem")


def _costs(arrays: Arrays) -> tuple[Costs, Costs]:
    if arrays["cost"] == "tables":
        return Table(arrays["c1"]), Table(arrays["c2"].T)
    distance = Euclidean if arrays["cost"] == "power" else GreatCircle
    centers, power = arrays["centers"], float(arrays["power"])
    return distance(arrays["x"], centers, power, True), distance(arrays["y"], centers, power, True)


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
