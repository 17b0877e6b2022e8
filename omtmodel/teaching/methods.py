"""The methods that `compare` runs: what each needs, how large it is, and about how long it takes.

The times are rough fits on one machine. They decide only what is skipped.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np

from omtmodel import api
from omtmodel.bounds import Clouds
from omtmodel.teaching.ascent import gradient_ascent, steps_for
from omtmodel.teaching.instance import Instance
from omtmodel.teaching.kuhn_munkres import hungarian


class Method(NamedTuple):
    """`prepare` is not timed, and `run` gets what it returns. `obstacle` says why it cannot run."""

    name: str
    exact: bool
    size: str
    seconds: float
    prepare: Callable[[], Any]
    run: Callable[[Any], float]
    obstacle: str = ""


def methods_for(instance: Instance, centers: Sequence[int]) -> list[Method]:
    found = list(_dense(instance))
    for m in centers if instance.clouds else [len(instance.b)]:
        found += _through_centers(instance, m)
    return found + list(_brackets(instance))


def _dense(instance: Instance) -> Iterator[Method]:
    from scipy.optimize import linear_sum_assignment

    from verification.baselines import networkx, pyomo

    a, b, pairs = instance.a, instance.b, instance.pairs
    n, table = pairs**0.5, lambda: instance.table
    unmatched = "" if instance.one_to_one else "needs equally many points of equal mass"
    matrix, graph = f"{len(a):,} × {len(b):,} costs", f"{pairs:,} arcs"
    for name, size, seconds, total in (
        (
            "Hungarian",
            matrix,
            4e-6 * n**2 + 2e-9 * n**3,
            lambda c: hungarian(c, record=False).value,
        ),
        (
            "SciPy linear_sum_assignment",
            matrix,
            4e-10 * n**3,
            lambda c: c[linear_sum_assignment(c)].sum(),
        ),
        ("networkx matching", graph, 6e-6 * pairs, lambda c: networkx.matching(c).value),
    ):
        yield Method(name, True, size, seconds, table, partial(_per_mass, total, a[0]), unmatched)
    seconds = 3e-5 * pairs + 1e-7 * n**3
    yield Method(
        "networkx min-cost flow",
        True,
        graph,
        seconds,
        table,
        lambda c: networkx.bipartite_flow(c, a, b).value,
    )
    size = f"{pairs:,} variables, {len(a) + len(b):,} rows"
    yield Method(
        "Pyomo Kantorovich LP",
        True,
        size,
        6e-5 * pairs,
        table,
        lambda c: pyomo.kantorovich(c, a, b).value,
    )
    missing = "" if find_spec("ot") else "is not installed: pip install pot"
    yield Method(
        "POT network simplex", True, graph, 3e-7 * pairs, table, partial(_pot, a, b), missing
    )


def _per_mass(total: Callable[[Any], float], mass: float, table: Any) -> float:
    return float(mass * total(table))


def _pot(a: Any, b: Any, table: Any) -> float:
    import ot

    if not np.abs(table).max() < 1e15:
        raise ValueError("cannot take forbidden pairs, or costs of 1e15 and more")
    # It is wrong on costs that are all negative, so it gets them shifted.
    plan = ot.emd(a / a.sum(), b / b.sum(), table - table.min(), numItermax=10**10)
    return float(a.sum() * (plan * table).sum())


def _through_centers(instance: Instance, m: int) -> Iterator[Method]:
    """With a table's own columns as the centers, c^Z is c."""
    exact, problem = instance.clouds is None, partial(instance.problem, m)
    points = len(instance.a) + len(instance.b) * (not exact)
    arcs, prices = points * m, f"{m:,} prices"
    seconds = 5e-9 * arcs * steps_for(m)
    yield Method(
        f"gradient ascent, m = {m}",
        False,
        prices,
        seconds,
        problem,
        lambda p: gradient_ascent(p).value,
    )
    size, seconds = f"{points + m:,} variables, {arcs:,} rows", 3e-5 * arcs
    yield Method(
        f"cvxpy LP, m = {m}",
        exact,
        size,
        seconds,
        problem,
        lambda p: api.solve(p, method="cvxpy").value,
    )
    seconds = 1e-8 * arcs + 1e-6 * m * m
    yield Method(
        f"screened LP, m = {m}", exact, prices, seconds, problem, lambda p: api.solve(p).value
    )


def _brackets(instance: Instance) -> Iterator[Method]:
    clouds, points = instance.clouds, len(instance.a) + len(instance.b)
    obstacle, size = "" if clouds else "needs points, not a table", f"{points:,} potentials"
    exact = 2e-7 * points**1.5 + (1e-8 * instance.pairs if clouds and clouds.x.shape[1] > 3 else 0)
    rough = min(5e-6 * points, exact) if clouds and clouds.x.shape[1] < 3 else exact
    for name, gap, seconds in (("bracket to 1%", 0.01, rough), ("bracket, exact", 0.0, exact)):
        yield Method(name, gap == 0, size, seconds, lambda: clouds, partial(_upper, gap), obstacle)


def _upper(gap: float, clouds: Clouds) -> float:
    return api.bracket(clouds.x, clouds.y, clouds.a, clouds.b, cost=clouds.cost, gap=gap).upper
