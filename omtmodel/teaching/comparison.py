"""Running and timing every method on one instance, or on instances of growing size."""

import gc
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from html import escape
from typing import TypedDict

import numpy as np
from numpy.typing import ArrayLike

from omtmodel import api
from omtmodel.costs import Cost
from omtmodel.plots.style import PALETTE, YELLOW, Axes, label_axes, new_axes
from omtmodel.problems.clouds import Clouds
from omtmodel.problems.problem import Problem
from omtmodel.report.page import Table
from omtmodel.runtime.clock import Clock, running
from omtmodel.runtime.inputs import as_count, as_real
from omtmodel.runtime.interrupts import on_new_thread
from omtmodel.teaching.instance import Instance
from omtmodel.teaching.methods import ComparedMethod, methods_for

MARKERS = "os^vDP*X<>"


class MethodResult(TypedDict):
    """How one method did on one instance. It is a plain dict, whose keys `Comparison` explains."""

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
    """The result of `compare`: how each method did on one instance.

    Attributes:
        rows: A dict for each method. `method` is its name, `n` the number of sources, and `exact`
            whether it finds the true cost c. `value` is the cost that it found, `error` is
            (value − c) / |c|, and `seconds` is its time. `size` describes its model. If it did not
            run, `note` says why, and those three numbers are None.
        exact: The true cost c, or None if no exact method ran. Every `error` is then None too.

    Example:
        >>> comparison = compare([[4, 1, 3], [2, 0, 5], [3, 2, 2]])
        >>> first = comparison.rows[0]
        >>> first["method"], first["value"], first["error"]
        ('Hungarian', 5.0, 0.0)
    """

    rows: list[MethodResult]
    exact: float | None
    _instance: Instance

    def summary(self) -> str:
        """A description of the instance, and a table with a line for each method, as text.

        Example:
            >>> compare(size=5, centers=[2]).summary().splitlines()[0]
            '5 sources and 5 targets in 2 dimensions, at the cost distance^2'
        """
        return f"{self._instance}\n\n{comparison_table(self).as_text()}"

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        """The summary, for a notebook."""
        return f"<pre>{escape(self.summary())}</pre>"


@dataclass(frozen=True, repr=False)
class Sweep:
    """The result of `sweep`: how each method did on instances of growing size.

    Attributes:
        rows: A dict for each size and method, from the smallest size up, with the same keys as in
            `Comparison.rows`. `n` is the size.

    Example:
        >>> result = sweep(20, centers=2)
        >>> [row["n"] for row in result.rows if row["method"] == "Hungarian"]
        [10, 20]
        >>> "Hungarian" in result.exponents
        True
    """

    rows: list[MethodResult]

    @property
    def exponents(self) -> dict[str, float]:
        """For each method, the k in time ∝ n^k, fitted to the three largest sizes that it ran.

        A method that ran at fewer than two sizes is left out.
        """
        exponents = {}
        for name, series in _timings_by_method(self.rows).items():
            if len(series) > 1:
                log_sizes, log_seconds = np.log(series[-3:]).T
                exponents[name] = float(np.polyfit(log_sizes, log_seconds, 1)[0])
        return exponents

    def plot(self, ax: Axes = None) -> Axes:
        """Draw each method's time against n on log axes, beside the paper's slopes m²n and n³.

        Args:
            ax: The matplotlib axes to draw on. By default a new figure is made.

        Returns:
            The axes.

        Raises:
            InputError: If matplotlib is not installed.

        Example:
            >>> from matplotlib.figure import Figure
            >>> sweep(20, centers=2).plot(Figure().subplots()).get_ylabel()
            'seconds'
        """
        ax, series, exponents = new_axes(ax), _timings_by_method(self.rows), self.exponents
        colours = [colour for colour in PALETTE if colour != YELLOW]
        for k, (name, points) in enumerate(series.items()):
            label = f"{name}: n^{exponents[name]:.1f}" if name in exponents else name
            style = {"color": colours[k % len(colours)], "marker": MARKERS[k % len(MARKERS)]}
            ax.loglog(*zip(*points, strict=True), label=label, markersize=4, linewidth=1.2, **style)
        if series:
            sizes, seconds = np.concatenate(list(series.values())).T
            ends = np.array([sizes.min(), sizes.max()])
            for power, dashes, name in ((1, "--", "the paper's m²n, at fixed m"), (3, ":", "n³")):
                line = seconds.min() * (ends / ends[0]) ** power
                ax.loglog(ends, line, color="black", linestyle=dashes, label=f"slope of {name}")
            ax.set_ylim(seconds.min() / 2, 2 * seconds.max())
            ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")
        label_axes(ax, "points a side, n", "seconds", legend=False)
        return ax

    def summary(self) -> str:
        """A table of each method's largest size, its time there and its exponent, as text.

        Example:
            >>> sweep(20, centers=2).summary().split()[0]
            'method'
        """
        return sweep_table(self).as_text()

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
    """Run the classical methods and the paper's on one instance, and time them.

    The instance is two clouds of points if `x` and `y` are given, and a table of costs if only `x`
    is. Without `x` it is generated: points in the unit square go to points from a Gaussian.
    Importing, compiling, building the table of costs and placing the centers are not timed.

    Args:
        x: With `y`, the sources, of shape (n1, d). Alone, a table of costs of shape (n1, n2), as
            in `assign_costs`.
        y: The targets, of shape (n2, d).
        a: The masses of the sources, of shape (n1,). By default they are equal.
        b: The masses of the targets, or of a table's columns, of shape (n2,). By default they are
            equal.
        size: The number of points on each side of a generated instance.
        centers: The number m of centers for the paper's methods, or several numbers to try in
            turn. It has no effect on a table, whose columns are the centers.
        cost: The cost between points: the name of a built-in cost, a `Power` or a `GreatCircle`.
        normalize: Whether to scale the masses of each side to a total of 1.
        seed: The seed of a generated instance.
        time_limit: A method that is expected to take more seconds than this is skipped. One that
            has started is not stopped.
        progress: Whether to show on standard error which method is running.

    Returns:
        Each method's value, error and time, or the reason why it did not run.

    Raises:
        InputError: If an argument is not valid, or the two sides' masses do not balance.
        InfeasibleError: If the forbidden pairs of a table leave no plan.

    Example:
        >>> compare([[4, 1, 3], [2, 0, 5], [3, 2, 2]]).exact
        5.0
    """
    if x is None:
        instance = Instance.generated(as_count(size, "size", 1), as_count(seed, "seed", 0), cost)
    elif y is None:
        instance = Instance(Problem.assignment_costs(x, a, masses=b, normalize=normalize))
        # If there is no plan, this raises an error that explains why.
        api.solve(instance.problem(len(instance.b)))
    else:
        instance = Instance(Clouds.of(x, y, a, b, cost, normalize))
    with running(None, progress) as clock:
        center_counts = _as_center_counts(centers)
        time_limit = as_real(time_limit, "time_limit", 0)
        return _run_methods(instance, center_counts, time_limit, clock)


def sweep(
    size: int = 25_600,
    *,
    centers: int | Iterable[int] = 16,
    cost: str | Cost = "sqeuclidean",
    seed: int = 0,
    time_limit: float = 3.0,
    progress: bool = False,
) -> Sweep:
    """Run `compare` on generated instances whose sizes double, to show how the times grow.

    Args:
        size: The number of points on each side of the largest instance. The smaller ones come from
            halving it: at least once, and for as long as 50 points or more remain.
        centers: The number m of centers for the paper's methods, or several numbers to try in turn.
        cost: The cost between points: the name of a built-in cost, a `Power` or a `GreatCircle`.
        seed: The seed of the generated instances.
        time_limit: A method is skipped at any size where it is expected to take more seconds than
            this.
        progress: Whether to show on standard error which size and method are running.

    Returns:
        Each method's result at each size.

    Raises:
        InputError: If an argument is not valid, such as a `size` below 2.

    Example:
        >>> sorted({row["n"] for row in sweep(20, centers=2).rows})
        [10, 20]
    """
    size = as_count(size, "size", 2)
    time_limit = as_real(time_limit, "time_limit", 0)
    sizes = [size >> halvings for halvings in range(max((size // 50).bit_length(), 2))]
    rows = []
    with running(None, progress) as clock:
        for n in reversed(sizes):
            instance = Instance.generated(n, as_count(seed, "seed", 0), cost)
            stage = clock.within(f"n = {n:,}")
            rows += _run_methods(instance, _as_center_counts(centers), time_limit, stage).rows
    return Sweep(rows)


# The next three are functions rather than methods, to keep them out of the public classes.


def instance_of(comparison: Comparison) -> Instance:
    """The instance on which a comparison was run."""
    return comparison._instance


def comparison_table(comparison: Comparison) -> Table:
    """The table with a line for each method, for the summary and the report."""
    columns = ["method", "value", "error:+.2%", "seconds:.4f", "size of the model, or why not"]
    rows = []
    for row in comparison.rows:
        is_rounding = row["error"] is not None and abs(row["error"]) < 1e-9
        error = "none" if is_rounding else row["error"]
        remark = row["note"] or row["size"]
        rows.append((row["method"], row["value"], error, row["seconds"], remark))
    return Table(columns, rows)


def sweep_table(result: Sweep) -> Table:
    """The table with each method's largest size and exponent, for the summary and the report."""
    series, exponents = _timings_by_method(result.rows), result.exponents
    rows = [(name, *timings[-1], exponents.get(name)) for name, timings in series.items()]
    return Table(["method", "largest n", "seconds there:.3f", "fitted exponent:.2f"], rows)


def _timings_by_method(rows: list[MethodResult]) -> dict[str, list[tuple[int, float]]]:
    """For each method, each size n at which it ran, and its seconds there."""
    by_method: dict[str, list[tuple[int, float]]] = {}
    for row in rows:
        if row["seconds"] is not None:
            by_method.setdefault(row["method"], []).append((row["n"], row["seconds"]))
    return by_method


def _as_center_counts(centers: int | Iterable[int]) -> list[int]:
    """The argument `centers` as a list of positive whole numbers."""
    counts = centers if isinstance(centers, Iterable) else [centers]
    return [as_count(m, "centers", 1) for m in counts]


def _run_methods(
    instance: Instance, center_counts: Sequence[int], time_limit: float, clock: Clock
) -> Comparison:
    """The comparison of every method on an instance. The first exact value is taken as c."""
    if instance.clouds:
        _warm_up(dimensions=4 if instance.clouds.x.shape[1] > 3 else 2)
    else:
        _warm_up(dimensions=None)
    rows = []
    for method in methods_for(instance, center_counts):
        clock.report(method.name)
        rows.append(_run_method(method, len(instance.a), time_limit))
    exact = next((row["value"] for row in rows if row["exact"] and row["value"] is not None), None)
    for row in rows:
        if exact is not None and row["value"] is not None:
            row["error"] = (row["value"] - exact) / (abs(exact) or 1.0)
    return Comparison(rows, exact, instance)


def _run_method(method: ComparedMethod, n: int, time_limit: float) -> MethodResult:
    """One method's value and time, or a note on why there are none. The error is left as None."""
    row = MethodResult(
        method=method.name,
        n=n,
        exact=method.is_exact,
        value=None,
        error=None,
        seconds=None,
        size=method.model_size,
        note=method.skip_reason,
    )
    if method.skip_reason:
        return row
    if method.expected_seconds > time_limit:
        rounded_seconds = float(f"{method.expected_seconds:.1g}")
        row["note"] = f"would take about {rounded_seconds:,.12g} s"
        return row
    was_collecting = gc.isenabled()
    try:
        run = partial(method.run, method.prepare())
        gc.disable()  # So that a method's time excludes an earlier method's garbage.
        started = time.perf_counter()
        row["value"] = float(on_new_thread(run))
        row["seconds"] = time.perf_counter() - started
    except (ValueError, ArithmeticError) as error:
        # The instance is beyond one of the method's limits, or its answer is known to be wrong.
        row["note"] = str(error)
    finally:
        if was_collecting:
            gc.enable()
    return row


@cache
def _warm_up(dimensions: int | None) -> None:
    """Run every method once on a small instance, so that importing and compiling are not timed.

    The instance has points in this many dimensions, or is a table for None. Points in more than
    three dimensions take other compiled code than those in fewer.
    """
    x, y = np.random.default_rng(0).random((2, 70, dimensions or 2))
    if dimensions is None:
        instance = Instance(Problem.assignment_costs(x @ y.T))
    else:
        instance = Instance(Clouds.of(x, y, None, None, "sqeuclidean", False))
    for method in methods_for(instance, [4]):
        _run_method(method, len(x), np.inf)
