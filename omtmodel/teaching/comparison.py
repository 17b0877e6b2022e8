"""Running every method on one instance, or on instances of growing size."""

import gc
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from html import escape
from typing import Any, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from omtmodel.bounds import Clouds
from omtmodel.costs import Cost
from omtmodel.inputs import as_count, as_real
from omtmodel.plots import new_axes
from omtmodel.plots.timings import timings
from omtmodel.problem import Problem
from omtmodel.report.page import Table
from omtmodel.runtime.clock import Clock, running
from omtmodel.runtime.interrupts import interruptibly
from omtmodel.screening.solve import solve_problem
from omtmodel.teaching.instance import Instance
from omtmodel.teaching.methods import Method, methods_for


class Row(TypedDict):
    """`error` is relative to the exact cost. A method that did not run has a `note` instead."""

    method: str
    n: int
    exact: bool
    value: float | None
    error: float | None
    seconds: float | None
    size: str
    note: str


@dataclass(frozen=True, repr=False)
class Comparison:
    """A row for each method, as a dict. `exact` is the cost c, if any exact method ran."""

    rows: list[Row]
    exact: float | None
    _instance: Instance

    def _table(self) -> Table:
        titles = {"value": "value", "error": "error:+.2%", "seconds": "seconds:.4f"}
        rows = [
            row | {"size": row["note"] or row["size"], "error": _shown(row["error"])}
            for row in self.rows
        ]
        return Table(
            {"method": "method"} | titles | {"size": "size of the model, or why not"}, rows
        )

    def summary(self) -> str:
        return f"{self._instance}\n\n{self._table().as_text()}"

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return f"<pre>{escape(self.summary())}</pre>"


@dataclass(frozen=True, repr=False)
class Sweep:
    """The rows of a comparison at each size n."""

    rows: list[Row]

    def _series(self) -> dict[str, list[tuple[int, float]]]:
        series: dict[str, list[tuple[int, float]]] = {}
        for row in self.rows:
            if row["seconds"] is not None:
                series.setdefault(row["method"], []).append((row["n"], row["seconds"]))
        return series

    @property
    def exponents(self) -> dict[str, float]:
        """For each method, k in time ∝ n^k, fitted to the three largest sizes that it ran."""
        series = {name: np.log(own[-3:]) for name, own in self._series().items() if len(own) > 1}
        return {name: float(np.polyfit(own[:, 0], own[:, 1], 1)[0]) for name, own in series.items()}

    def plot(self, ax: Any = None) -> Any:
        """Time against n on log axes, beside the paper's m²n and n³. Returns the axes."""
        timings(ax := new_axes(ax), self._series(), self.exponents)
        return ax

    def _table(self) -> Table:
        rows = [
            {"method": name, "n": own[-1][0], "seconds": own[-1][1], "k": self.exponents.get(name)}
            for name, own in self._series().items()
        ]
        columns = {"method": "method", "n": "largest n", "seconds": "seconds there:.3f"}
        return Table(columns | {"k": "fitted exponent:.2f"}, rows)

    def summary(self) -> str:
        return self._table().as_text()

    def __repr__(self) -> str:
        return self.summary()


def compare(
    x: ArrayLike | None = None,
    y: ArrayLike | None = None,
    a: ArrayLike | None = None,
    b: ArrayLike | None = None,
    *,
    size: int = 200,
    centers: int | Iterable[int] = (4, 16, 64),
    cost: str | Cost = "sqeuclidean",
    normalize: bool = False,
    seed: int = 0,
    time_limit: float = 30.0,
    progress: bool = False,
) -> Comparison:
    """Run the classical methods and the paper's on one instance.

    Args:
        x: With y, the sources. Alone, a matrix of costs, as in `assign_costs`. With neither, `size`
            points a side are generated from `seed`.
        centers: The numbers m to try. Placing the centers is not timed.
        time_limit: A method that is expected to take longer than this is skipped.
    """
    if x is None:
        instance = Instance.generated(as_count(size, "size", 1), as_count(seed, "seed", 0), cost)
    elif y is None:
        instance = Instance(Problem.assignment_costs(x, a, masses=b, normalize=normalize))
        solve_problem(
            instance.problem(len(instance.b)), Clock()
        )  # It says why, if there is no plan.
    else:
        instance = Instance(Clouds.of(x, y, a, b, cost, normalize))
    with running(None, progress) as clock:
        return _compared(instance, _counts(centers), as_real(time_limit, "time_limit", 0), clock)


def sweep(
    size: int = 25_600,
    *,
    centers: int | Iterable[int] = 16,
    cost: str | Cost = "sqeuclidean",
    seed: int = 0,
    time_limit: float = 3.0,
    progress: bool = False,
) -> Sweep:
    """`compare` on generated instances, of sizes that double up to `size`."""
    size, limit = as_count(size, "size", 2), as_real(time_limit, "time_limit", 0)
    sizes = [size >> k for k in range(max((size // 50).bit_length(), 2))]
    rows = []
    with running(None, progress) as clock:
        for n in reversed(sizes):
            instance = Instance.generated(n, as_count(seed, "seed", 0), cost)
            rows += _compared(instance, _counts(centers), limit, clock.within(f"n = {n:,}")).rows
    return Sweep(rows)


def _shown(error: float | None) -> float | str | None:
    return "none" if error is not None and abs(error) < 1e-9 else error


def _counts(centers: int | Iterable[int]) -> list[int]:
    return [
        as_count(m, "centers", 1) for m in (centers if isinstance(centers, Iterable) else [centers])
    ]


def _compared(instance: Instance, centers: Sequence[int], limit: float, clock: Clock) -> Comparison:
    _warm_up(instance.clouds.x.shape[1] > 3 if instance.clouds else None)
    rows = []
    for method in methods_for(instance, centers):
        clock.report(method.name)
        rows.append(_row(method, len(instance.a), limit))
    exact = next((row["value"] for row in rows if row["exact"] and row["value"] is not None), None)
    for row in rows:
        if exact is not None and row["value"] is not None:
            row["error"] = (row["value"] - exact) / (abs(exact) or 1.0)
    return Comparison(rows, exact, instance)


def _row(method: Method, n: int, limit: float) -> Row:
    note, value, seconds = method.obstacle, None, None
    if not note and method.seconds > limit:
        note = f"would take about {float(f'{method.seconds:.1g}'):,.12g} s"
    if not note:
        try:
            value, seconds = _timed(partial(method.run, method.prepare()))
        except (ValueError, ArithmeticError) as error:  # Beyond a limit, or known to be wrong.
            note = str(error)
    return Row(
        method=method.name,
        n=n,
        exact=method.exact,
        value=value,
        error=None,
        seconds=seconds,
        size=method.size,
        note=note,
    )


def _timed(run: Callable[[], float]) -> tuple[float, float]:
    """Without pauses to collect the garbage that an earlier method left."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        started = time.perf_counter()
        return float(interruptibly(run)), time.perf_counter() - started
    finally:
        if collecting:
            gc.enable()


@cache
def _warm_up(many_dimensions: bool | None) -> None:
    """Importing and compiling are no part of a method's time."""
    x, y = np.random.default_rng(0).random((2, 70, 4 if many_dimensions else 2))
    data = (
        Problem.assignment_costs(x @ y.T)
        if many_dimensions is None
        else Clouds.of(x, y, None, None, "sqeuclidean", False)
    )
    for method in methods_for(Instance(data), [4]):
        _row(method, len(x), np.inf)
