"""Write the bundled data: invented farms and shops with their tonnes, and other small tables."""

import json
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
    "schools": ["name,lat,lon", "North,52.23,0.12", "South,52.18,0.14", "Mobile,,"],
}
for name, rows in tables.items():
    Path(__file__).with_name(f"{name}.csv").write_text("\n".join([*rows, ""]), newline="\n")

# Six square districts of 2 km, in the metres of the British National Grid.
ring = 2000 * np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]) + [543_000, 255_000]
features = [
    {
        "type": "Feature",
        "properties": {"name": f"district-{k + 1}", "people": people},
        "geometry": {
            "type": "Polygon",
            "coordinates": [(ring + 2000 * np.array([k % 2, k // 2])).tolist()],
        },
    }
    for k, people in enumerate([900, 1400, 2100, 1700, 800, 1100])
]
crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::27700"}}
districts = json.dumps({"type": "FeatureCollection", "crs": crs, "features": features})
Path(__file__).with_name("districts.geojson").write_text(districts + "\n", newline="\n")
