"""The check that the stored fields which follow from the flows are what the flows give."""

from fractions import Fraction

import numpy as np

from ..archive import Arrays
from .model import FEASIBILITY_TOLERANCE
from .report import Refusal, refuse_first
from .tally import Tally

CONDITION = "stored fields agree"


def check_stored_fields(arrays: Arrays, tallies: list[Tally], totals: list[Fraction]) -> None:
    """Refuse the first wrong stored field. `totals` are the rows': of centers, then of limits."""
    m, masses, split = len(arrays["prices"]), tallies[0].unsplit.masses, tallies[0].split
    received = masses.fractions().astype(float)
    received += np.bincount(split.options, split.flows, len(received))

    stored = arrays["limit_usage"]
    usage = np.array(totals[m : m + len(stored)], dtype=float)
    sizes = abs(arrays.get("limit_factors", np.ones((1, 1)))).max(axis=1, initial=0)
    tolerance = 1e-9 * abs(stored) + FEASIBILITY_TOLERANCE * received.sum() * sizes
    refuse_first(abs(stored - usage) > tolerance, stored, "limit_usage", CONDITION)

    if arrays["kind"] == "market":
        refuse_first(arrays["surplus"] != -arrays["value"], arrays["surplus"], "surplus", CONDITION)

    stored = arrays["center_mass"]
    refuse_first(abs(stored - received[:m]) > 1e-9 * received[:m], stored, "center_mass", CONDITION)

    for tally in tallies:
        if tally.wrong_label:
            raise Refusal(CONDITION, tally.wrong_label)
    split_points = [np.unique(tally.split.points) for tally in tallies]
    split_points.append(np.zeros(0, np.int64))  # That of an assignment's targets, which it lacks.
    for name, points in zip(("split_sources", "split_targets"), split_points, strict=False):
        if not np.array_equal(points, arrays[name]):
            raise Refusal(CONDITION, f"{name} is not the points with several arcs")
    is_strong = not any(map(len, split_points))
    refuse_first(arrays["is_strong"] != is_strong, arrays["is_strong"], "is_strong", CONDITION)

    gap = arrays["gap"]
    refuse_first(gap != arrays["value"] - arrays["dual_value"], gap, "gap", CONDITION)
