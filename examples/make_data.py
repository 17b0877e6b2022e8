"""Write the bundled example: invented farms and shops on a 100 km square, with their tonnes."""

from pathlib import Path

import numpy as np

rng = np.random.default_rng(7)
towns = np.array([[70, 75], [85, 30], [35, 80]])
farms = rng.uniform(0, 70, (600, 2))
shops = towns[rng.integers(3, size=400)] + rng.normal(0, 7, (400, 2))

for kind, points in (("farm", farms), ("shop", shops)):
    tonnes = 1 + rng.multinomial(6000 - len(points), rng.dirichlet(np.full(len(points), 3)))
    rows = [f"{kind}-{k + 1},{x:.2f},{y:.2f},{tonnes[k]}" for k, (x, y) in enumerate(points)]
    text = "\n".join(["name,x,y,tonnes", *rows, ""])
    Path(__file__).with_name(f"{kind}s.csv").write_text(text, newline="\n")
