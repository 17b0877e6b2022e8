"""The default instance, and harder ones of the same size. Each is a function that solves it."""

import numpy as np
from common import instance

import omtmodel as omt


def shapes(n, m, seed):
    """For each hard shape: its name, the name of the easy instance with its cost, and its solve."""
    rng, (x, y, z) = np.random.default_rng([1, seed]), instance(n, m, seed=seed)

    def points(x, y, a=None, b=None, shift=0, cost="sqeuclidean"):
        centers = shift + (x[rng.integers(len(x), size=m)] + y[rng.integers(len(y), size=m)]) / 2
        return lambda: omt.solve(x, y, a, b, centers=centers, cost=cost, normalize=True)

    def tables(c1, c2):
        return lambda: omt.solve_costs(c1, c2)

    def clusters():
        return rng.random((12, 2))[rng.integers(12, size=n)] + 1e-3 * rng.normal(size=(n, 2))

    def forbidden(table):
        barred = rng.random(table.shape) < 0.9
        barred[range(n), rng.integers(m, size=n)] = False
        return np.where(barred, np.inf, table)

    yield "points", None, lambda: omt.solve(x, y, centers=z)
    yield "tight clusters", "points", points(clusters(), clusters())
    yield "heavy tails", "points", points(rng.standard_t(1.5, (n, 2)), rng.standard_cauchy((n, 2)))
    yield "far-off centers", "points", points(x, y, shift=10)
    yield "log-normal weights", "points", points(x, y, *rng.lognormal(0, 2, (2, n)))
    yield "sorted input", "points", points(x[x[:, 0].argsort()], y[y[:, 1].argsort()])
    pixels = np.indices((side := round(n**0.5), side)).reshape(2, -1).T
    images = 1 + np.sin(pixels[:, 0] / 50) ** 2, 1 + 3 * pixels[:, 1] / side
    yield "a pixel grid", "points", points(pixels, pixels, *images)
    colours = (rng.normal(mean, spread, (n, 3)).round() for mean, spread in ((100, 15), (160, 5)))
    yield "8-bit colours", "points", points(*colours)
    yield "σ = 1", "points", lambda: omt.solve(x, y, centers=z, cost="euclidean")

    problem = omt.Problem.from_points(x, y, centers=z)
    c1, c2 = np.array(problem.c1, order="C"), np.array(problem.c2, order="C")
    yield "tables", None, tables(c1, c2)
    yield "tables rounded to small integers", "tables", tables((5 * c1).round(), (5 * c2).round())
    yield (
        "random tables of 0 to 9",
        "tables",
        tables(*(rng.integers(10, size=c.shape) * 1.0 for c in (c1, c2))),
    )
    yield (
        "90% forbidden pairs",
        "tables",
        tables(forbidden(c1), np.ascontiguousarray(forbidden(c2.T).T)),
    )
