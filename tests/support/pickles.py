"""A pickle and a saved file of each kind of result, with what it said, to hold later releases to.

To record a release, run this from `tests/`: python -m support.pickles data/pickles_VERSION
"""

import json
import pickle
import sys
from pathlib import Path

import dask.array as da
import numpy as np
import pandas as pd
from scipy.sparse import csr_array

import omtmodel as omt
from omtmodel import teaching
from omtmodel.learn import ConstrainedKMeans
from support.costs import Tolled, TolledWithDirect
from verification.baselines import networkx

ATTRIBUTES = """
    status value dual_value gap prices centers center_mass source_flow target_flow source_labels
    target_labels split_sources split_targets limit_prices limit_usage history saturated potentials
    surplus consumer_surplus producers_out wedge lower upper distance permutation problem
    kind n1 n2 m a b x y masses capacities cost limits source_names target_names center_names
    sources targets name ok condition quantity partners u v rows exponents args
    opened opening_costs count transport_cost unassigned minimums unassigned_cost maximize
    is_optimal shortfall labels_ cluster_centers_ inertia_
"""


def facts(thing):
    """The public attributes of a result, as JSON holds them."""
    if isinstance(thing, da.Array):
        return facts(thing.compute())
    if isinstance(thing, omt.ProductPlan) or hasattr(thing, "tocoo"):
        return facts(thing.toarray())
    if isinstance(thing, np.ndarray | np.generic):
        return thing.tolist()
    if isinstance(thing, list) or type(thing) is tuple:
        return list(map(facts, thing))
    if thing is None or isinstance(thing, str | int | float | dict):
        return thing
    if isinstance(thing, omt.Power | omt.GreatCircle | Tolled):
        return [type(thing).__name__, vars(thing)]
    found = {"class": "Problem" if isinstance(thing, omt.Problem) else type(thing).__name__}
    names = ATTRIBUTES.split() + ["plan"] * (not isinstance(thing, omt.Solution))
    return found | {name: facts(getattr(thing, name)) for name in names if hasattr(thing, name)}


def results():
    rng = np.random.default_rng(0)
    x, y, a = rng.random((12, 2)), rng.random((9, 2)), rng.integers(4, size=12)
    towns = pd.DataFrame(40 * x, index=[f"town {k}" for k in range(12)], columns=["lat", "lon"])
    c1, c2 = rng.integers(9, size=(12, 3)), rng.integers(9, size=(3, 9))
    limits = [
        omt.Limit([1], upper=2, name="quota"),
        omt.Limit(2, upper=1, sources=range(6)),
        omt.Limit(0, lower=0.5, targets=[1, 2]),
    ]
    yield "improved", (improved := omt.solve(x, y, a, centers=3))
    yield "tables", omt.solve_costs(c1, c2, a, limits=limits)
    yield "power", omt.solve(x, y, centers=x[:3], cost=omt.Power(3))
    yield "users_cost", omt.solve(x, y, centers=x[:3], cost=Tolled())
    yield "users_direct_cost", omt.assign(x, y[:3], cost=TolledWithDirect())
    yield "sphere", omt.assign(towns, towns[:3], a, capacities=[6, 7, np.inf], cost="greatcircle")
    yield "market", omt.solve_market(c1, c2, limits=limits)
    yield "bracket", omt.bracket(towns, 40 * y, a, gap=0)
    yield "problem", improved.problem
    yield "plan", improved.plan
    yield "report", omt.certify(improved)
    yield "matching", teaching.hungarian(c1[:3])
    yield "ascent", teaching.gradient_ascent(improved.problem, steps=3)
    yield "sweep", teaching.sweep(50, centers=2)
    yield "baseline", networkx.matching(c1[:3])
    try:
        omt.assign_costs(c1, capacities=1)
    except omt.InfeasibleError as error:
        yield "infeasible", error

    yield from planning(x, y, a, c1, limits[:2])

    clustered = rng.random((4, 2))[rng.integers(4, size=(2, 150))] + 1e-3 * rng.random((2, 150, 2))
    sources, targets = (da.from_array(cloud, chunks=(60, 2)) for cloud in clustered)
    yield "lazy_clusters", omt.solve(sources, targets, centers=x[:5])
    yield "lazy_improved", omt.solve(da.from_array(x, chunks=(5, 2)), y, a, centers=2)
    yield "lazy_smooth", omt.assign(da.from_array(rng.random((150, 2)), 60), x[:3], capacities=55)
    yield "lazy_market", omt.solve_market(da.from_array(c1, chunks=(5, 3)), c2, limits=limits)
    lazy = da.from_array(x, chunks=(5, 2))
    yield "lazy_whole", omt.assign(lazy, y[:3], a, capacities=7, split=False)
    yield "lazy_left_out", omt.assign(lazy, y[:3], a, capacities=3, unassigned_cost=np.inf)
    yield "lazy_placed", omt.place(lazy, 3, a, capacities=7)


def planning(x, y, a, costs, limits):
    """Results with bounds on the sites, whole points, scores, sparse tables or sites to choose."""
    yield "minimums", omt.assign(x, y[:3], a, minimums=[5, 0, 4], capacities=9, limits=limits)
    yield "whole", omt.assign(x, y[:3], a, capacities=7, cost="cityblock", split=False)
    yield "left_out", omt.assign(x, y[:3], a, capacities=4, unassigned_cost=np.linspace(0, 1, 12))
    yield "last_resort", omt.assign_costs(costs, a, capacities=4, unassigned_cost=np.inf)
    yield "scores", omt.assign_costs(costs, a, capacities=7, maximize=True)
    yield "match", omt.match(costs)
    yield "sparse", omt.assign_costs(csr_array(costs + 1.0 * (costs < 2)), a, capacities=7)
    yield "placed", omt.place(x, 3, a, capacities=7, split=False)
    yield "cosine", omt.bracket(x, y, a, cost="cosine")
    sites = omt.Problem.assignment(x, y[:5], a, capacities=8)
    yield "location", (location := omt.locate(sites, opening_costs=0.5, count=3))
    yield "hubs", omt.locate(omt.Problem.from_points(x, y, a, centers=x[:4]), count=2)
    yield "location_report", omt.certify(location)
    yield "kmeans", ConstrainedKMeans(3, size_max=4, random_state=0).fit(x)
    try:
        omt.assign(x, y[:3], a, limits=[omt.Limit([0, 1], upper=1), omt.Limit(2, upper=1)])
    except omt.InfeasibleError as error:
        yield "conflict", error


if __name__ == "__main__":
    folder, recorded = Path(sys.argv[1]), {}
    folder.mkdir(exist_ok=True)
    for name, result in results():
        recorded[name] = facts(result)  # First, so that what a result caches is pickled too.
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(result))
        if hasattr(result, "save") and not name.startswith(("lazy", "users")):
            result.save(folder / f"{name}.npz")
    lines = (f"{json.dumps(name)}: {json.dumps(said)}" for name, said in recorded.items())
    (folder / "facts.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
