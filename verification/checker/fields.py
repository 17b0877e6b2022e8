"""The stored fields that follow from the flows must be what the flows say."""

import numpy as np

from verification.archive import Arrays
from verification.checker.claim import Claim, Refusal, refuse_first

CONDITION = "stored fields agree"


def check_fields(arrays: Arrays, claim: Claim) -> None:
    sources, strong = claim.sides[0], True
    through = np.bincount(sources.centers, sources.flows, len(claim.prices))
    stored = arrays["center_mass"]
    refuse_first(abs(stored - through) > 1e-9 * through, stored, "center_mass", CONDITION)
    for side in claim.sides:
        name, count = f"{side.name}_labels", len(side.masses)
        labels, largest, labelled = arrays[name], np.zeros(count), np.zeros(count)
        np.maximum.at(largest, side.points, side.flows)
        own = labels[side.points] == side.centers
        labelled[side.points[own]] = side.flows[own]
        refuse_first(labelled < largest * (1 - 1e-9), labels, name, CONDITION)

        split = np.flatnonzero(np.bincount(side.points) > 1)
        if not np.array_equal(split, arrays[f"split_{side.name}s"]):
            raise Refusal(CONDITION, f"split_{side.name}s is not the points with several arcs")
        strong = strong and not len(split)
    refuse_first(arrays["is_strong"] != strong, arrays["is_strong"], "is_strong", CONDITION)
    gap = arrays["gap"]
    refuse_first(gap != arrays["value"] - arrays["dual_value"], gap, "gap", CONDITION)
