"""Seeded instances. One integer decides an instance's family and all its data.

A family is a function from a random generator to a problem, and its name is printed in the results.
Changing the order of its draws changes the instance that a seed stands for.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..baselines import Limit
from ..checker.exact import Floats

Rng = np.random.Generator


@dataclass(frozen=True)
class PointData:
    """Transport from the points `x` through `centers` to the points `y`.

    Attributes:
        y: None for an assignment of `x` to the centers.
        a: The sources' masses, or None for equal ones.
        b: The targets' masses, likewise; or in an assignment, those of the centers.
        cost: "power" for Euclidean distance, or "greatcircle".
        power: The power to which the distance is raised.
        improve: True to have the solver move the centers, or None for its default.
    """

    x: Floats
    y: Floats | None
    centers: Floats
    a: Floats | None
    b: Floats | None
    cost: str
    power: float
    improve: bool | None = None


@dataclass(frozen=True)
class TableData:
    """Transport with the costs c1 (n1, m) and c2 (m, n2). In a market, c1 is minus the utility.

    Attributes:
        c2: None for an assignment to m sites, each of which takes its mass in `b`.
        capped: Whether those sites take at most their masses.
        is_sparse: Whether the solver is to be given only the finite entries, as sparse tables.
    """

    c1: Floats
    c2: Floats | None
    a: Floats
    b: Floats
    is_market: bool = False
    capped: bool = False
    limits: tuple[Limit, ...] = ()
    is_sparse: bool = False


class SeededInstance(NamedTuple):
    """A generated problem, with the name of its family and its seed."""

    family: str
    seed: int
    data: PointData | TableData


class _Sizes(NamedTuple):
    """The numbers of sources, targets and centers."""

    n1: int
    n2: int
    m: int


def _random_sizes(rng: Rng) -> _Sizes:
    """Small sizes, with now and then five times as many points."""
    most = 120 if rng.random() < 0.03 else 24
    return _Sizes(int(rng.integers(1, most)), int(rng.integers(1, most)), int(rng.integers(2, 9)))


def _whole_masses(rng: Rng, count: int, total: int) -> Floats:
    """Random whole numbers with this total. Some may be zero."""
    return rng.multinomial(total, np.ones(count) / count).astype(np.float64)


def _random_masses(rng: Rng, sizes: _Sizes) -> list[Floats]:
    """Each side's masses: whole numbers, or reals whose totals agree only to rounding."""
    if rng.random() < 0.5:
        return [_whole_masses(rng, sizes.n1, 60), _whole_masses(rng, sizes.n2, 60)]
    return [rng.dirichlet(np.ones(sizes.n1)), rng.dirichlet(np.ones(sizes.n2) / 2)]


def points(rng: Rng, sizes: _Sizes | None = None) -> PointData:
    """Two clouds in 1 to 10 dimensions, with a power of the Euclidean distance as the cost."""
    sizes = sizes or _random_sizes(rng)
    d = rng.choice([1, 2, 2, 3, 10])
    x = rng.random((sizes.n1, d))
    y = rng.normal(0.8, 0.25, (sizes.n2, d))
    centers = rng.random((sizes.m, d))
    a, b = _random_masses(rng, sizes)
    return PointData(x, y, centers, a, b, "power", float(rng.choice([1, 1.5, 2, 2, 3])))


def one_to_one(rng: Rng) -> PointData:
    """Equally many sources and targets, of equal mass."""
    sizes = _random_sizes(rng)
    return replace(points(rng, sizes._replace(n2=sizes.n1)), a=None, b=None)


def lattice(rng: Rng) -> PointData:
    """Points with small whole coordinates, so that many coincide and many costs tie."""
    data = points(rng)
    x, y, centers = (np.round(3 * np.asarray(cloud)) for cloud in (data.x, data.y, data.centers))
    return replace(data, x=x, y=y, centers=centers)


def odd_center_counts(rng: Rng) -> PointData:
    """A single center, or more centers than points."""
    sizes = _Sizes(int(rng.integers(1, 9)), int(rng.integers(1, 9)), int(rng.choice([1, 20])))
    return points(rng, sizes)


def rescaled(rng: Rng) -> PointData:
    """Points in very large or very small units of length and of mass."""
    data = points(rng)
    length_unit = 10.0 ** rng.integers(-12, 13)
    mass_unit = 10.0 ** rng.integers(-9, 10)
    x, y, centers = (np.asarray(cloud) * length_unit for cloud in (data.x, data.y, data.centers))
    a, b = (np.asarray(masses) * mass_unit for masses in (data.a, data.b))
    return replace(data, x=x, y=y, centers=centers, a=a, b=b)


def improved(rng: Rng) -> PointData:
    """Points whose centers the solver is to improve."""
    return replace(points(rng), improve=True)


def globe(rng: Rng) -> PointData:
    """Places anywhere on Earth, with great-circle costs."""
    sizes = _random_sizes(rng)
    x, y, centers = (rng.uniform((-90, -180), (90, 180), (count, 2)) for count in sizes)
    power = float(rng.choice([1, 2]))
    a, b = _random_masses(rng, sizes)
    return PointData(x, y, centers, a, b, "greatcircle", power)


def tables(rng: Rng, draw: Callable[[tuple[int, int]], Floats] | None = None) -> TableData:
    """Tables of costs from `draw(shape)`, by default normal and so of both signs."""
    sizes = _random_sizes(rng)
    draw = draw or rng.standard_normal
    c1 = draw((sizes.n1, sizes.m))
    c2 = draw((sizes.m, sizes.n2))
    a, b = _random_masses(rng, sizes)
    return TableData(c1, c2, a, b)


def tied_tables(rng: Rng) -> TableData:
    """Tables of the costs 0 to 3, so that many tie."""
    return tables(rng, lambda shape: np.floor(4 * rng.random(shape)))


def forbidden_pairs(rng: Rng) -> TableData:
    """Tables with some pairs forbidden, which may leave no plan."""
    share = rng.choice([0.1, 0.3])
    return tables(rng, lambda shape: np.where(rng.random(shape) < share, np.inf, rng.random(shape)))


def _any_tables(rng: Rng) -> TableData:
    """An instance of one of the three families of tables."""
    families: list[Callable[[Rng], TableData]] = [tables, tied_tables, forbidden_pairs]
    return families[rng.integers(3)](rng)


def market(rng: Rng) -> TableData:
    """A market in which anything from nobody to everybody on the shorter side trades."""
    data = _any_tables(rng)
    gain = rng.choice([-9, 0, 1, 3, 20])
    return replace(data, is_market=True, c1=data.c1 - gain, b=data.b * rng.choice([0.5, 1, 2]))


def assignment(rng: Rng) -> TableData:
    """A random problem of mass 60, whose sites have exact masses or capacities that total 90."""
    c1 = _any_tables(rng).c1
    n, m = c1.shape
    capped = bool(rng.integers(2))
    a = _whole_masses(rng, n, 60)
    return TableData(c1, None, a, _whole_masses(rng, m, 90 if capped else 60), capped=capped)


def _with_limits(rng: Rng, data: TableData) -> TableData:
    """The problem with one to four random limits, which may leave no plan."""
    n1, m = data.c1.shape
    n2 = 0 if data.c2 is None else len(data.b)
    limits = []
    for _ in range(rng.integers(1, 5)):
        center_count = int(rng.choice([1, 1, int(rng.integers(1, m))]))
        centers = rng.choice(m, center_count, replace=False).tolist()
        counted = ("all", "sources", "targets")[rng.integers(3 if n2 else 2)]
        members = np.flatnonzero(rng.random(n2 if counted == "targets" else n1) < 0.5).tolist()
        level = data.a.sum() * len(centers) / m * rng.choice([0, 0.25, 0.5, 1, 2])
        ranges = [(0, level), (0, level), (level / 4, np.inf), (level / 4, level)]
        lower, upper = ranges[rng.integers(4)]
        sources = members if counted == "sources" else None
        targets = members if counted == "targets" else None
        limits.append(Limit(centers, lower, upper, sources, targets))
    return replace(data, limits=tuple(limits))


def limited_transport(rng: Rng) -> TableData:
    """Tables of costs, with limits."""
    return _with_limits(rng, tables(rng))


def limited_market(rng: Rng) -> TableData:
    """A market with limits."""
    return _with_limits(rng, market(rng))


def limited_assignment(rng: Rng) -> TableData:
    """An assignment with limits."""
    return _with_limits(rng, assignment(rng))


def sparse_tables(rng: Rng) -> TableData:
    """A problem of any kind, perhaps with limits, whose tables are sparse and may leave no plan."""
    families: list[Callable[[Rng], TableData]] = [
        *(tied_tables, market, assignment),
        *(limited_transport, limited_market, limited_assignment),
    ]
    data = families[rng.integers(len(families))](rng)

    def thinned(table: Floats) -> Floats:
        return np.where(rng.random(table.shape) < 0.2, np.inf, table)

    c2 = None if data.c2 is None else thinned(data.c2)
    return replace(data, c1=thinned(data.c1), c2=c2, is_sparse=True)


def line(rng: Rng) -> PointData:
    """Points and sites on a line, of which some may coincide."""
    n, _, m = _random_sizes(rng)
    x, sites = (rng.normal(size=(count, 1)).round(rng.integers(3)) for count in (n, m))
    a, site_masses = _random_masses(rng, _Sizes(n, m, m))
    return PointData(x, None, sites, a, site_masses, "power", float(rng.choice([1, 1.5, 2, 3])))


def many_points(rng: Rng) -> PointData:
    """Hundreds of points to each center, which is enough to smooth Ξ and to bundle them."""
    return points(rng, _Sizes(int(rng.integers(250, 400)), int(rng.integers(280, 400)), 2))


def many_tied_points(rng: Rng) -> TableData:
    """Thousands of points to each of two sites, with a few kinds of cost of very different size."""
    n = int(rng.integers(4100, 4300))
    c1 = rng.choice(np.array([1, 1e2, 1e4, 1e6]), size=(n, 2))
    first = float(rng.integers(1, n))
    return TableData(c1, None, np.ones(n), np.array([first, n - first]))


def many_centers(rng: Rng) -> PointData:
    """Enough points and centers to be solved from coarse to fine."""
    return points(rng, _Sizes(*rng.integers([260, 260, 10], [300, 300, 13]).tolist()))


def wide(rng: Rng) -> TableData:
    """A few points and hundreds of sites, which have exact masses or are mostly left empty."""
    n, m, capped = int(rng.integers(9, 13)), int(rng.integers(460, 500)), bool(rng.integers(2))
    site_masses = _whole_masses(rng, m, 3000 if capped else 60)
    return TableData(
        rng.random((n, m)), None, _whole_masses(rng, n, 60), site_masses, capped=capped
    )


FAMILIES: list[Callable[[Rng], PointData | TableData]] = [
    *(points, one_to_one, lattice, odd_center_counts, rescaled, improved, globe),
    *(tables, tied_tables, forbidden_pairs, market, assignment),
    *(limited_transport, limited_market, limited_assignment, sparse_tables),
    *(line, many_points, many_tied_points, many_centers, wide),
]


def generate(seed: int) -> SeededInstance:
    """The instance of a seed. Consecutive seeds take the families in turn."""
    family = FAMILIES[seed % len(FAMILIES)]
    return SeededInstance(family.__name__, seed, family(np.random.default_rng(seed)))
