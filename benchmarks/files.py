"""The command on a large CSV file, against a script that does the same with pandas."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from common import SEEDS, agree, median_row, once

SCRIPT = """
import pandas as pd, omtmodel as omt
points, sites = (pd.read_csv(f"{name}.csv", index_col=0, **DIALECT) for name in ("points", "sites"))
found = omt.assign(points[["x", "y"]], sites[["x", "y"]], points.mass, capacities=sites.capacity)
pd.DataFrame({"center": sites.index[found.source_labels]}, points.index).to_csv("labels.csv")
flow = found.source_flow.tocoo()
columns = {"center": sites.index[flow.col], "flow": flow.data}
pd.DataFrame(columns, points.index[flow.row]).to_csv("flow.csv")
pd.DataFrame({"price": found.prices}, sites.index).to_csv("prices.csv")
print(repr(found.value))
"""
"""It writes fewer columns than the command does: no costs, distances, shares or rows."""

COMMAND = "-m omtmodel assign points.csv sites.csv --weights mass --capacities capacity --out out"

CASES = {
    "1,000,000 rows": (10**6, "p{}", {}),
    "the same, with semicolons and decimal commas": (10**6, "p{}", {"sep": ";", "decimal": ","}),
    "the same, with quoted names": (10**6, "Town, no. {}", {}),
    "100,000 rows": (10**5, "p{}", {}),
}


def write_files(folder, n, name, dialect, seed, m=64):
    rng = np.random.default_rng(seed)
    points, sites = (pd.DataFrame(rng.random((k, 2)), columns=["x", "y"]) for k in (n, m))
    points["mass"] = rng.integers(1, 100, n)
    sites["capacity"] = int(1.15 * points.mass.sum() / m)
    for title, table in ("points", points), ("sites", sites):
        table.index = pd.Index(map(name.format, table.index), name="name")
        table.to_csv(folder / f"{title}.csv", **dialect)


def main(folder):
    def python(*words):
        run = subprocess.run([sys.executable, *words], cwd=folder, check=True, capture_output=True)
        return run.stdout

    for case, (n, name, dialect) in CASES.items():
        command = partial(python, *COMMAND.split())
        script = partial(python, "-c", SCRIPT.replace("DIALECT", repr(dialect)))
        pairs = []
        for seed in SEEDS:
            write_files(folder, n, name, dialect, seed)
            if not pairs:
                script()  # It compiles whatever is not yet compiled.
            (ours, _), (theirs, value) = once(command), once(script)
            agree(pd.read_csv(folder / "out" / "source_flow.csv").cost.sum(), float(value))
            pairs.append((ours, theirs))
        median_row(f"assign --out, {case}", pairs, "times", most=2)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
