"""From a certificate's arrays to the checker's model. Only this file knows what each kind means.

To add a kind of constraint, give it rows and uses in `_read_rows`.
"""

from dataclasses import replace

import numpy as np

from ..archive import NO_PLAN, Arrays
from .costs import PairCosts, SparseCosts, TableCosts
from .distances import COSTS_BY_NAME
from .exact import Floats, Ints
from .model import FEASIBILITY_TOLERANCE, NO_ROW, Block, FirstObjective, Model, Row, Use
from .report import Refusal, refuse_first


def as_minimum(arrays: Arrays) -> Arrays:
    """The certificate with any scores as costs. Its table c1 holds costs already."""
    if not arrays.get("maximize") or arrays["status"] == NO_PLAN:
        return arrays
    scores = arrays.keys() & {"value", "dual_value", "transport_cost"}
    costs = {name: np.asarray(0.0 - arrays[name]) for name in scores}
    return {**arrays, **costs, "maximize": np.array(False)}


def read_model(arrays: Arrays) -> Model:
    """The model of a certificate. Raises Refusal for a number that is out of range."""
    check_numbers(arrays)
    m, is_market = len(arrays["prices"]), arrays["kind"] == "market"
    may_stay_out = bool(is_market or "unassigned_cost" in arrays)
    rows, source_uses, target_uses = _read_rows(arrays, np.arange(m + may_stay_out))
    blocks = [_read_block(arrays, "source", arrays["a"], source_uses)]
    if has_targets := bool(arrays["kind"] != "assignment"):
        blocks.append(_read_block(arrays, "target", arrays["b"], target_uses))
    if may_stay_out:  # A last resort is free, since its row bounds what it takes.
        costs = arrays.get("unassigned_cost", np.zeros(()))
        blocks = [_with_staying_out(block, np.where(costs < np.inf, costs, 0)) for block in blocks]
    least_left_out = None
    if "shortage_prices" in arrays:  # It prices the rows before that of the last resort.
        least_left_out = FirstObjective(len(rows) - 1, np.append(arrays["shortage_prices"], 0.0))
    return Model(blocks, rows, m, has_targets, not arrays.get("split", True), least_left_out)


def _read_rows(arrays: Arrays, options: Ints) -> tuple[list[Row], list[Use], list[Use]]:
    """The rows, and the uses of the sources and of the targets, for blocks with these options."""
    prices = arrays["prices"].tolist()
    stays_out = options == len(prices)

    # Each center has a row. An assignment's site takes its mass, or if capped lies in its bounds.
    if arrays["kind"] == "assignment":
        most = arrays["site_masses"]
        least = arrays.get("minimums", np.zeros(len(most))) if arrays["capped"] else most
        figures = zip(least.tolist(), most.tolist(), prices, strict=True)
        rows = [Row(f"site {j}", *of_site) for j, of_site in enumerate(figures)]
    else:  # What the sources bring, the targets take away.
        rows = [Row(f"center {j}", 0, 0, price) for j, price in enumerate(prices)]
    own_rows = np.where(stays_out, NO_ROW, options)
    sources, targets = [Use(own_rows)], [Use(own_rows, factors=-1.0)]

    for k, of_centers in enumerate(arrays.get("limit_factors", arrays["limit_centers"])):
        factors = np.append(of_centers, 0.0)[options]
        this_row = np.where(factors != 0, len(rows), NO_ROW)
        sources.append(Use(this_row, factors, members=arrays["limit_sources"][k]))
        targets.append(Use(this_row, factors, members=arrays["limit_targets"][k]))
        lower, upper = float(arrays["limit_lower"][k]), float(arrays["limit_upper"][k])
        size = float(abs(factors).max(initial=0)) or 1.0
        rows.append(Row(f"limit {k}", lower, upper, float(arrays["limit_prices"][k]), size))

    if "most_left_out" in arrays:  # This row stays the last.
        this_row = np.where(stays_out, len(rows), NO_ROW)
        sources.append(Use(this_row, members=arrays["unassigned_cost"] == np.inf))
        upper, price = float(arrays["most_left_out"]), float(arrays["last_resort_price"])
        rows.append(Row("the last resort", 0.0, upper, price))
    return rows, sources, targets


def _read_block(arrays: Arrays, name: str, masses: Floats, uses: list[Use]) -> Block:
    """One side with its nonzero flows. Refuses a negative flow, and one on a forbidden arc."""
    flows, points, centers, labels = np.zeros(0), *np.zeros((3, 0), np.int64)
    if arrays["status"] != NO_PLAN:
        flows, labels = arrays[f"{name}_flow"], arrays[f"{name}_labels"]
        points, centers = arrays[f"{name}_flow_point"], arrays[f"{name}_flow_center"]
    m, costs, used = len(arrays["prices"]), _read_costs(arrays, name), flows != 0
    block = Block(name, masses, m, costs, uses, points[used], centers[used], flows[used], labels)
    if (block.flows < 0).any():
        arc = int(block.flows.argmin())
        detail = f"the flow between {block.describe_arc(arc)} is {block.flows[arc]}"
        raise Refusal("non-negative flows", detail)
    forbidden = ~(costs.approximate(block.points, block.options) < 1e300)
    if forbidden.any():
        arc = int(forbidden.argmax())
        detail = f"{block.flows[arc]} flows between {block.describe_arc(arc)}, which is forbidden"
        raise Refusal("allowed arcs", detail)
    return block


def _read_costs(arrays: Arrays, name: str) -> PairCosts:
    """The costs of the sources or the targets: a formula, a dense table or a sparse one."""
    cloud, table = ("x", "c1") if name == "source" else ("y", "c2")
    if arrays["cost"] != "tables":
        power, two_legs = float(arrays["power"]), bool(arrays["kind"] == "transport")
        return COSTS_BY_NAME[str(arrays["cost"])](arrays[cloud], arrays["centers"], power, two_legs)
    if table in arrays:
        return TableCosts(arrays[table] if table == "c1" else arrays[table].T)
    points = arrays[f"{table}_point"].astype(np.int64)
    centers = arrays[f"{table}_center"].astype(np.int64)
    return SparseCosts(points, centers, arrays[f"{table}_cost"], len(arrays["prices"]))


def _with_staying_out(block: Block, costs: Floats) -> Block:
    """The block with one more option at these costs, and an arc to it for all mass without one."""
    m, n = block.option_count, len(block.masses)
    rest = block.masses - np.bincount(block.points, block.flows, n)
    points = np.flatnonzero(rest > FEASIBILITY_TOLERANCE * block.masses)
    positions = np.searchsorted(block.points, points, side="right")
    return replace(
        block,
        option_count=m + 1,
        costs=block.costs.with_last_center(m, np.broadcast_to(costs, n)),
        points=np.insert(block.points, positions, points),
        options=np.insert(block.options, positions, m),
        flows=np.insert(block.flows, positions, rest[points]),
    )


def check_numbers(arrays: Arrays) -> None:
    """Refuse a NaN, a misplaced infinity, and a mass, power or coordinate that is out of range."""
    for name, array in arrays.items():
        may_be_inf = name in ("c", "c1", "c2", "limit_upper", "unassigned_cost")
        if may_be_inf or (name == "site_masses" and arrays["capped"]):
            refuse_first(~(array > -np.inf), array, name, "finite numbers")
        elif name == "limit_lower":
            refuse_first(
                ~((abs(array) < 1e290) | (array == -np.inf)), array, name, "finite numbers"
            )
        elif name == "limit_factors":
            multiplied = arrays.keys() & {"a", "b", "limit_prices", "shortage_prices"}
            largest = max(abs(arrays[other]).max(initial=1) for other in multiplied)
            refuse_first(~(abs(array) < 1e290 / largest), array, name, "finite numbers")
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
