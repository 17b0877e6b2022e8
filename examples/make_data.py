"""Write the bundled data: invented farms and shops with their tonnes, and a small market."""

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

tables = {
    "utility": ["consumer,bread,cake,caviar", "Ann,8,6,9", "Bob,4,9,5", "Cy,3,1,2"],
    "production": ["producer,bread,cake,caviar", "Dee,2,8,30", "Eve,7,5,20", "Fay,6,12,25"],
    "limits": [
        "name,commodities,lower,upper,consumers",
        "flour,bread|cake,,1.5,",
        "school,*,1,,Cy",
    ],
}
for name, rows in tables.items():
    Path(__file__).with_name(f"{name}.csv").write_text("\n".join([*rows, ""]), newline="\n")
