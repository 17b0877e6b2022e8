"""Seeded instances. One integer decides an instance's family and all its data."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from verification.baselines import Limit
from verification.checker.exact import Floats

Data = dict[str, Any]
Rng = np.random.Generator


class Instance(NamedTuple):
    """`data` holds a and b, and either c1 and c2 or x, y, centers, cost and power.

    It may add a `kind` and `limits`. An assignment has `sites` and `capped` in place of c2 and b.
    """

    family: str
    seed: int
    data: Data


def _sizes(rng: Rng) -> tuple[int, int, int]:
    most = 120 if rng.random() < 0.03 else 24
    return int(rng.integers(1, most)), int(rng.integers(1, most)), int(rng.integers(2, 9))


def _masses(rng: Rng, n1: int, n2: int) -> Data:
    """Whole numbers with zeros among them, or reals whose totals agree only to rounding."""
    if rng.random() < 0.5:
        return {
            name: rng.multinomial(60, np.ones(n) / n) * 1.0 for name, n in (("a", n1), ("b", n2))
        }
    return {"a": rng.dirichlet(np.ones(n1)), "b": rng.dirichlet(np.ones(n2) / 2)}


def points(rng: Rng, sizes: tuple[int, int, int] | None = None) -> Data:
    n1, n2, m = sizes or _sizes(rng)
    d = rng.choice([1, 2, 2, 3, 10])
    clouds = {
        "x": rng.random((n1, d)),
        "y": rng.normal(0.8, 0.25, (n2, d)),
        "centers": rng.random((m, d)),
    }
    return clouds | _masses(rng, n1, n2) | {"cost": "power", "power": rng.choice([1, 1.5, 2, 2, 3])}


def one_to_one(rng: Rng) -> Data:
    n, _, m = _sizes(rng)
    return points(rng, (n, n, m)) | {"a": None, "b": None}


def lattice(rng: Rng) -> Data:
    data = points(rng)
    return data | {name: np.round(3 * data[name]) for name in ("x", "y", "centers")}


def odd_center_counts(rng: Rng) -> Data:
    return points(rng, (int(rng.integers(1, 9)), int(rng.integers(1, 9)), rng.choice([1, 20])))


def rescaled(rng: Rng) -> Data:
    data, length, mass = points(rng), 10.0 ** rng.integers(-12, 13), 10.0 ** rng.integers(-9, 10)
    data |= {name: data[name] * length for name in ("x", "y", "centers")}
    return data | {name: data[name] * mass for name in "ab"}


def improved(rng: Rng) -> Data:
    return points(rng) | {"improve": True}


def globe(rng: Rng) -> Data:
    sizes = _sizes(rng)
    x, y, centers = (rng.uniform((-90, -180), (90, 180), (n, 2)) for n in sizes)
    data = {"x": x, "y": y, "centers": centers, "cost": "greatcircle", "power": rng.choice([1, 2])}
    return data | _masses(rng, *sizes[:2])


def tables(rng: Rng, draw: Callable[[tuple[int, int]], Floats] | None = None) -> Data:
    n1, n2, m = _sizes(rng)
    draw = draw or rng.standard_normal
    return {"c1": draw((n1, m)), "c2": draw((m, n2))} | _masses(rng, n1, n2)


def tied_tables(rng: Rng) -> Data:
    return tables(rng, lambda shape: np.floor(4 * rng.random(shape)))


def forbidden_pairs(rng: Rng) -> Data:
    share = rng.choice([0.1, 0.3])
    return tables(rng, lambda shape: np.where(rng.random(shape) < share, np.inf, rng.random(shape)))


def market(rng: Rng) -> Data:
    """From nobody trading to everybody on the shorter side."""
    data = [tables, tied_tables, forbidden_pairs][rng.integers(3)](rng)
    gain = rng.choice([-9, 0, 1, 3, 20])
    return data | {
        "kind": "market",
        "c1": data["c1"] - gain,
        "b": data["b"] * rng.choice([0.5, 1, 2]),
    }


def assignment(rng: Rng) -> Data:
    table = [tables, tied_tables, forbidden_pairs][rng.integers(3)](rng)["c1"]
    (n, m), capped = table.shape, bool(rng.integers(2))
    a, sites = (
        rng.multinomial(total, np.ones(k) / k) * 1.0
        for total, k in ((60, n), (60 + 30 * capped, m))
    )
    return {"kind": "assignment", "c1": table, "a": a, "sites": sites, "capped": capped}


def _limited(rng: Rng, data: Data) -> Data:
    (n1, m), n2, limits = data["c1"].shape, len(data.get("b", ())), []
    for _ in range(rng.integers(1, 5)):
        centers = rng.choice(m, rng.choice([1, 1, rng.integers(1, m)]), replace=False).tolist()
        who = rng.integers(3 if n2 else 2)
        members = np.flatnonzero(rng.random((n1, n1, n2)[who]) < 0.5).tolist()
        level = data["a"].sum() * len(centers) / m * rng.choice([0, 0.25, 0.5, 1, 2])
        bounds = [(0, level), (0, level), (level / 4, np.inf), (level / 4, level)][rng.integers(4)]
        limits.append(
            Limit(centers, *bounds, members if who == 1 else None, members if who == 2 else None)
        )
    return data | {"limits": limits}


def limited_transport(rng: Rng) -> Data:
    return _limited(rng, tables(rng))


def limited_market(rng: Rng) -> Data:
    return _limited(rng, market(rng))


def limited_assignment(rng: Rng) -> Data:
    return _limited(rng, assignment(rng))


FAMILIES: list[Callable[[Rng], Data]] = [
    *(points, one_to_one, lattice, odd_center_counts, rescaled, improved, globe),
    *(tables, tied_tables, forbidden_pairs, market, assignment),
    *(limited_transport, limited_market, limited_assignment),
]


def instance(seed: int) -> Instance:
    family = FAMILIES[seed % len(FAMILIES)]
    return Instance(family.__name__, seed, family(np.random.default_rng(seed)))
