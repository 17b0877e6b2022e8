"""A location's certificate, as that of the flows through its open centers.

Which centers are best to open is not checked. That would take a search, and the checker has none.
"""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ..archive import LOCATION, Arrays
from .claim import Refusal, refuse_first
from .exact import round_towards
from .report import OF_OPEN_CENTERS, TOLERANCE, Report

CLOSED = "closed centers are unused"


def open_part(arrays: Arrays) -> Arrays:
    """The certificate for the open centers alone, which are numbered afresh.

    Refuses a location that uses a closed center, opens too many, or adds up its costs wrongly.
    """
    opened = arrays["opened"]
    _check_choice(arrays)
    numbers = np.append(np.where(opened, np.cumsum(opened) - 1, -1), -1)
    part = {name: array for name, array in arrays.items() if name not in LOCATION}
    part |= {"value": arrays["transport_cost"], "dual_value": arrays["transport_cost"]}
    part |= {"gap": np.array(0.0), "surplus": np.asarray(0.0 - arrays["transport_cost"])}
    if "shortage_prices" in arrays:
        is_kept = np.append(opened, np.ones(len(arrays["limit_prices"]), dtype=bool))
        part["shortage_prices"] = arrays["shortage_prices"][is_kept]
    for name in part.keys() & {"prices", "center_mass", "site_masses", "minimums", "centers", "c2"}:
        part[name] = arrays[name][opened]
    for name in part.keys() & {"c1", "limit_centers"}:
        part[name] = arrays[name][:, opened]
    for side in "source", "target":
        part[f"{side}_labels"] = numbers[arrays[f"{side}_labels"].clip(-1, len(opened))]
    for name, amounts in {
        "source_flow": "source_flow",
        "target_flow": "target_flow",
        "c1": "c1_cost",
        "c2": "c2_cost",
    }.items():
        if amounts in arrays:
            kept = opened[arrays[f"{name}_center"]]
            part[amounts], part[f"{name}_point"] = (
                arrays[amounts][kept],
                arrays[f"{name}_point"][kept],
            )
            part[f"{name}_center"] = numbers[arrays[f"{name}_center"][kept]]
    return part


def with_opening_costs(report: Report, arrays: Arrays) -> Report:
    """The report on the open part, with the opening costs added to both bounds."""
    fees = sum(map(Fraction, arrays["opening_costs"][arrays["opened"]].tolist()))
    lower, upper = (
        bound if math.isinf(bound) else round_towards(Fraction(bound) + fees, direction)
        for bound, direction in ((report.lower, -math.inf), (report.upper, math.inf))
    )
    detail = report.detail and f"{report.detail} (only the open centers are numbered)"
    whole = "" if arrays.get("split", True) else " and every point whole"
    report = replace(report, quantity=OF_OPEN_CENTERS + whole, is_optimal=False)
    return replace(report, lower=lower, upper=upper, detail=detail)


def _check_choice(arrays: Arrays) -> None:
    """Refuse what is wrong with the choice of centers, whatever the flows through the open ones."""
    opened, fees = arrays["opened"], arrays["opening_costs"]
    refuse_first(opened & ~(abs(fees) < 1e290), fees, "opening_costs", "finite numbers")
    for name in "value", "dual_value", "transport_cost":
        refuse_first(~(abs(arrays[name]) < 1e290), arrays[name], name, "finite numbers")
    fewest = int("unassigned_cost" not in arrays and arrays["kind"] != "market")
    if not fewest <= opened.sum() <= arrays["count"]:
        detail = f"{opened.sum()} are open, and from {fewest} to {arrays['count']} may be"
        raise Refusal("few enough centers are open", detail)
    for name in "source_flow", "target_flow":
        refuse_first(
            ~opened[arrays[f"{name}_center"]] & (arrays[name] != 0), arrays[name], name, CLOSED
        )
    must_take = "site_masses" in arrays and not arrays["capped"]
    for name in [
        "center_mass",
        "prices",
        *["site_masses"] * must_take,
        *arrays.keys() & {"minimums"},
    ]:
        refuse_first(~opened & (arrays[name] != 0), arrays[name], name, CLOSED)

    value, bound, parts = (
        arrays["value"],
        arrays["dual_value"],
        [arrays["transport_cost"], *fees[opened]],
    )
    is_off = abs(value - math.fsum(parts)) > TOLERANCE * math.fsum(map(abs, parts))
    refuse_first(is_off, value, "value", "the stored value agrees")
    if arrays["kind"] == "market":
        surplus = arrays["surplus"]
        refuse_first(surplus != -value, surplus, "surplus", "stored fields agree")
    refuse_first(bound > value, bound, "dual_value", "the stored value agrees")
    refuse_first(arrays["gap"] != value - bound, arrays["gap"], "gap", "stored fields agree")
