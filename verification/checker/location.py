"""A location's certificate, as that of the flows through its open centers.

Which centers are best to open is not checked. That would take a search, and the checker has none.
"""

import math

import numpy as np

from ..archive import CENTER_AXES, LOCATION, Arrays
from .report import TOLERANCE, Refusal, refuse_first

CLOSED = "closed centers are unused"


def open_part(arrays: Arrays) -> Arrays:
    """The certificate for the open centers alone, which are numbered afresh.

    Refuses a location that uses a closed center, opens too many, or adds up its costs wrongly.
    """
    opened = arrays["opened"]
    _check_choice(arrays)
    numbers = np.append(np.where(opened, np.cumsum(opened) - 1, -2), -1)  # −1 is staying out.
    part = {name: array for name, array in arrays.items() if name not in LOCATION}
    part |= {"value": arrays["transport_cost"], "dual_value": arrays["transport_cost"]}
    part |= {"gap": np.array(0.0), "surplus": np.asarray(0.0 - arrays["transport_cost"])}
    if "shortage_prices" in arrays:
        of_sites, of_others = np.split(arrays["shortage_prices"], [len(opened)])
        part["shortage_prices"] = np.append(of_sites[opened], of_others)
    for name in part.keys() & CENTER_AXES:
        part[name] = arrays[name].compress(opened, CENTER_AXES[name])
    for name in "source_labels", "target_labels":
        part[name] = numbers[arrays[name].clip(-1, len(opened))]
    for amounts in arrays.keys() & {"source_flow", "target_flow", "c1_cost", "c2_cost"}:
        points, centers = (amounts.removesuffix("_cost") + end for end in ("_point", "_center"))
        kept = opened[arrays[centers]]
        part |= {name: arrays[name][kept] for name in (amounts, points)}
        part[centers] = numbers[arrays[centers][kept]]
    return part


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
        is_closed = ~opened[arrays[f"{name}_center"]]
        refuse_first(is_closed & (arrays[name] != 0), arrays[name], name, CLOSED)
    must_take = "minimums" if arrays.get("capped") else "site_masses"
    for name in "center_mass", "prices", *arrays.keys() & {must_take}:
        refuse_first(~opened & (arrays[name] != 0), arrays[name], name, CLOSED)

    value, bound = arrays["value"], arrays["dual_value"]
    parts = [arrays["transport_cost"], *fees[opened]]
    is_off = abs(value - math.fsum(parts)) > TOLERANCE * math.fsum(map(abs, parts))
    refuse_first(is_off, value, "value", "the stored value agrees")
    if arrays["kind"] == "market":
        surplus = arrays["surplus"]
        refuse_first(surplus != -value, surplus, "surplus", "stored fields agree")
    refuse_first(bound > value, bound, "dual_value", "the stored value agrees")
    refuse_first(arrays["gap"] != value - bound, arrays["gap"], "gap", "stored fields agree")
