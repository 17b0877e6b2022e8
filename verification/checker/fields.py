"""The stored fields that follow from the flows must be what the flows say."""

import numpy as np

from verification.archive import Arrays
from verification.checker.claim import ROUNDING, Claim, Refusal, refuse_first

CONDITION = "stored fields agree"


def check_fields(arrays: Arrays, claim: Claim, usage: list[float]) -> None:
    sources, strong, m = claim.sides[0], True, len(arrays["prices"])
    through = np.bincount(sources.centers, sources.flows, len(claim.prices))[:m]
    stored = arrays["limit_usage"]
    slack = 1e-9 * abs(stored) + ROUNDING * sources.masses.sum()
    refuse_first(abs(stored - usage[: len(stored)]) > slack, stored, "limit_usage", CONDITION)
    if arrays["kind"] == "market":
        refuse_first(arrays["surplus"] != -arrays["value"], arrays["surplus"], "surplus", CONDITION)
    stored = arrays["center_mass"]
    refuse_first(abs(stored - through) > 1e-9 * through, stored, "center_mass", CONDITION)
    for side in claim.sides:
        name, count = f"{side.name}_labels", len(side.masses)
        labels, largest, labelled = arrays[name], np.zeros(count), np.zeros(count)
        np.maximum.at(largest, side.points, side.flows)
        own = labels[side.points] == np.where(side.centers < m, side.centers, -1)
        labelled[side.points[own]] = side.flows[own]
        refuse_first(labelled < largest * (1 - 1e-9), labels, name, CONDITION)

        split = np.flatnonzero(np.bincount(side.points) > 1)
        if not np.array_equal(split, arrays[f"split_{side.name}s"]):
            raise Refusal(CONDITION, f"split_{side.name}s is not the points with several arcs")
        strong = strong and not len(split)
    refuse_first(arrays["is_strong"] != strong, arrays["is_strong"], "is_strong", CONDITION)
    gap = arrays["gap"]
    refuse_first(gap != arrays["value"] - arrays["dual_value"], gap, "gap", CONDITION)
