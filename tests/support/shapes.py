"""Problems of awkward shapes, large enough for most points to be screened out."""

import numpy as np

import omtmodel as omt


def awkward(shape, n=6000, m=24):
    rng = np.random.default_rng(3)
    x, y, a, b = rng.random((n, 2)), rng.normal(0.8, 0.25, (n + 7, 2)), None, None
    match shape:
        case "clusters":
            hubs = rng.random((5, 2))
            x, y = (hubs[rng.integers(5, size=len(c))] + 1e-4 * c for c in (x, y))
        case "heavy tails":
            x, y = rng.standard_cauchy(x.shape), rng.standard_cauchy(y.shape)
        case "duplicates":
            x, y = (4 * x).round(), (4 * y).round()
        case "sorted":
            x, y = np.sort(x, axis=0), np.sort(y, axis=0)
        case "far apart":
            y = y + 1e4
        case "far from the origin":
            x, y = x + 1e8, y + 1e8
        case "wild weights":
            a, b = (10 ** rng.uniform(-12, 0, len(c)) * (rng.random(len(c)) > 0.1) for c in (x, y))
        case "few sources":
            x = x[:3]
    z = x[np.arange(m) % len(x)] / 2 + y[:m] / 2
    problem = omt.Problem.from_points(x, y, a, b, centers=z, normalize=True)
    tables = [problem.c1.copy(), problem.c2.T.copy()]
    for table in tables:
        barred = rng.random(table.shape) < 0.85
        barred[np.arange(len(table)), rng.integers(m, size=len(table))] = False
        match shape:
            case "small integers":
                table[:] = rng.integers(5, size=table.shape)
            case "all tied":
                table[:] = 1
            case "forbidden" | "1e12" | "1e32":
                table[barred] = float(shape.replace("forbidden", "inf"))
            case _:
                return problem
    return omt.Problem.from_costs(tables[0], tables[1].T)


SHAPES = [
    *("plain", "clusters", "heavy tails", "duplicates", "sorted", "far apart", "wild weights"),
    *("far from the origin", "few sources", "small integers", "all tied", "forbidden"),
    *("1e12", "1e32"),
]
