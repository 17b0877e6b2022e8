"""The methods that `compare` runs: what each needs, how large it is, and about how long it takes.

The expected times are rough fits to measurements on one computer. They decide only which methods
are skipped.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np

from omtmodel import api
from omtmodel.problems.clouds import Clouds
from omtmodel.runtime.arrays import Floats
from omtmodel.teaching.ascent import default_steps, gradient_ascent
from omtmodel.teaching.instance import Instance
from omtmodel.teaching.kuhn_munkres import hungarian


class ComparedMethod(NamedTuple):
    """One method of a comparison, set up for one instance.

    Attributes:
        name: What the table calls it.
        is_exact: Whether it finds c, the true cost of the instance.
        model_size: The size of its model, in words.
        expected_seconds: About how long it would take.
        prepare: A function that builds its input. This is not timed.
        run: A function that takes that input and returns the cost. This is timed.
        skip_reason: Why it cannot run on this instance, or empty if it can.
    """

    name: str
    is_exact: bool
    model_size: str
    expected_seconds: float
    prepare: Callable[[], object]
    run: Callable[[Any], float]
    skip_reason: str = ""


def methods_for(instance: Instance, center_counts: Sequence[int]) -> list[ComparedMethod]:
    """Every method, in the order of the table. Those through centers come once for each count.

    A table of costs has only one set of centers, its columns.
    """
    methods = list(_classical_methods(instance))
    for m in center_counts if instance.clouds else [len(instance.b)]:
        methods += _center_methods(instance, m)
    return [*methods, *_bracket_methods(instance)]


def _classical_methods(instance: Instance) -> Iterator[ComparedMethod]:
    """The methods on the whole table of costs: those that match one to one, and then the others."""
    from scipy.optimize import linear_sum_assignment

    from omtmodel.verifier import networkx, pyomo

    a, b, pairs = instance.a, instance.b, instance.pairs
    n = pairs**0.5
    mass = a[0]  # The matchings sum the matched costs, and every point then has this mass.
    matrix_size = f"{len(a):,} × {len(b):,} costs"
    method = partial(ComparedMethod, is_exact=True, prepare=lambda: instance.table)
    is_one_to_one = len(a) == len(b) and np.ptp(a) == np.ptp(b) == 0
    reason = "" if is_one_to_one else "needs equally many points of equal mass"
    matching = partial(method, skip_reason=reason)
    yield matching(
        name="Hungarian",
        model_size=matrix_size,
        expected_seconds=4e-6 * n**2 + 2e-9 * n**3,
        run=lambda table: mass * hungarian(table, record=False).value,
    )
    yield matching(
        name="SciPy linear_sum_assignment",
        model_size=matrix_size,
        expected_seconds=4e-10 * n**3,
        run=lambda table: mass * table[linear_sum_assignment(table)].sum(),
    )
    yield matching(
        name="networkx matching",
        model_size=f"{pairs:,} arcs",
        expected_seconds=6e-6 * pairs,
        run=lambda table: mass * networkx.matching(table).value,
    )
    yield method(
        name="networkx min-cost flow",
        model_size=f"{pairs:,} arcs",
        expected_seconds=3e-5 * pairs + 1e-7 * n**3,
        run=lambda table: networkx.bipartite_flow(table, a, b).value,
    )
    yield method(
        name="Pyomo Kantorovich LP",
        model_size=f"{pairs:,} variables, {len(a) + len(b):,} rows",
        expected_seconds=6e-5 * pairs,
        run=lambda table: pyomo.kantorovich(table, a, b).value,
    )
    yield method(
        name="POT network simplex",
        model_size=f"{pairs:,} arcs",
        expected_seconds=3e-7 * pairs,
        run=partial(_cost_by_pot, a, b),
        skip_reason="" if find_spec("ot") else "is not installed: pip install pot",
    )


def _cost_by_pot(a: Floats, b: Floats, table: Floats) -> float:
    """The optimal cost, by the network simplex of the package POT."""
    import ot

    if not np.abs(table).max() < 1e15:
        raise ValueError("cannot take forbidden pairs, or costs of 1e15 and more")
    # POT gives a wrong plan if all the costs are negative, so they are shifted to start at zero.
    plan = ot.emd(a / a.sum(), b / b.sum(), table - table.min(), numItermax=10**10)
    return float(a.sum() * (plan * table).sum())


def _center_methods(instance: Instance, m: int) -> Iterator[ComparedMethod]:
    """The paper's methods, which find the cost through m centers.

    For a table, the centers are its columns, so the cost through them is the true cost.
    """
    is_table = instance.clouds is None
    points = len(instance.a) if is_table else len(instance.a) + len(instance.b)
    arcs = points * m
    method = partial(ComparedMethod, prepare=partial(instance.problem, m))
    yield method(
        name=f"gradient ascent, m = {m}",
        is_exact=False,
        model_size=f"{m:,} prices",
        expected_seconds=5e-9 * arcs * default_steps(m),
        run=lambda problem: gradient_ascent(problem).value,
    )
    yield method(
        name=f"cvxpy LP, m = {m}",
        is_exact=is_table,
        model_size=f"{points + m:,} variables, {arcs:,} rows",
        expected_seconds=3e-5 * arcs,
        run=lambda problem: api.solve(problem, method="cvxpy").value,
    )
    yield method(
        name=f"screened LP, m = {m}",
        is_exact=is_table,
        model_size=f"{m:,} prices",
        expected_seconds=1e-8 * arcs + 1e-6 * m * m,
        run=lambda problem: api.solve(problem).value,
    )


def _bracket_methods(instance: Instance) -> Iterator[ComparedMethod]:
    """The bracket, once to a gap of 1% and once exactly."""
    clouds = instance.clouds
    points = len(instance.a) + len(instance.b)
    exact_seconds = 2e-7 * points**1.5
    if clouds and clouds.x.shape[1] > 3:
        exact_seconds += 1e-8 * instance.pairs
    rough_seconds = exact_seconds
    if clouds and clouds.x.shape[1] < 3:
        rough_seconds = min(5e-6 * points, exact_seconds)
    runs = ("bracket to 1%", 0.01, rough_seconds), ("bracket, exact", 0.0, exact_seconds)
    for name, gap, seconds in runs:
        yield ComparedMethod(
            name=name,
            is_exact=gap == 0,
            model_size=f"{points:,} potentials",
            expected_seconds=seconds,
            prepare=lambda: clouds,
            run=partial(_upper_bound, gap=gap),
            skip_reason="" if clouds else "needs points, not a table",
        )


def _upper_bound(clouds: Clouds, gap: float) -> float:
    """The cost of the plan that `bracket` finds at this relative gap."""
    assert clouds.cost
    return api.bracket(clouds.x, clouds.y, clouds.a, clouds.b, cost=clouds.cost, gap=gap).upper
