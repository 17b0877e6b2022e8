"""The check that the stored fields which follow from the flows are what the flows give."""

import numpy as np

from ..archive import Arrays
from .claim import FEASIBILITY_TOLERANCE, SOURCES, Claim, Refusal, SideFlows, refuse_first
from .exact import to_fraction

CONDITION = "stored fields agree"


def check_stored_fields(arrays: Arrays, claim: Claim, usage: list[float]) -> None:
    """Refuse the first wrong stored field. `usage` is that of each limit, then each site."""
    sources = claim.sides[SOURCES]
    m = len(arrays["prices"])

    stored = arrays["limit_usage"]
    tolerance = 1e-9 * abs(stored) + FEASIBILITY_TOLERANCE * claim.mass(SOURCES)
    refuse_first(abs(stored - usage[: len(stored)]) > tolerance, stored, "limit_usage", CONDITION)

    if arrays["kind"] == "market":
        refuse_first(arrays["surplus"] != -arrays["value"], arrays["surplus"], "surplus", CONDITION)

    stored = arrays["center_mass"]
    center_mass = np.bincount(sources.centers, sources.flows, len(claim.prices))[:m].astype(float)
    for masses, exponent in (tally.masses for tally in claim.others[:1]):
        center_mass = center_mass + [float(to_fraction(mass, exponent)) for mass in masses[:m]]
    refuse_first(abs(stored - center_mass) > 1e-9 * center_mass, stored, "center_mass", CONDITION)

    is_strong = True  # That is, no point is split.
    for side in claim.sides:
        check_labels(arrays, side, m)
        split_points = side.number(np.flatnonzero(np.bincount(side.points) > 1))
        if not np.array_equal(split_points, arrays[f"split_{side.name}s"]):
            raise Refusal(CONDITION, f"split_{side.name}s is not the points with several arcs")
        is_strong = is_strong and not len(split_points)
    refuse_first(arrays["is_strong"] != is_strong, arrays["is_strong"], "is_strong", CONDITION)

    gap = arrays["gap"]
    refuse_first(gap != arrays["value"] - arrays["dual_value"], gap, "gap", CONDITION)


def check_labels(arrays: Arrays, side: SideFlows, m: int) -> None:
    """Refuse a label that is not the center of its point's largest flow. Staying out is −1."""
    name = f"{side.name}_labels"
    labels = arrays[name]
    largest_flow = np.zeros(len(side.masses))
    np.maximum.at(largest_flow, side.points, side.flows)
    goes_to_label = labels[side.points] == np.where(side.centers < m, side.centers, -1)
    flow_to_label = np.zeros(len(side.masses))
    flow_to_label[side.points[goes_to_label]] = side.flows[goes_to_label]
    for i in np.flatnonzero(flow_to_label < largest_flow * (1 - 1e-9))[:1]:
        raise Refusal(CONDITION, f"{name}[{side.number(i)}] is {labels[i]}")
