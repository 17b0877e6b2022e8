"""Reading the two formats of Beasley's OR-Library that hold a table of costs: `assign` and `cap`.

Their lines may wrap anywhere, so a file is recognised by the sizes on its first line and by the
count of the numbers that follow.
"""

import re
from pathlib import Path

import numpy as np
import pyarrow as pa

from omtmodel.io.numbers import parse
from omtmodel.io.table import FileTable

OPENING_ROW = "opening"
"""What the user calls the opening costs of a `cap` file, which are not a row of its table."""


def read_beasley(path: Path, content: str) -> FileTable | None:
    """The table of costs in the text, or None if the text is in neither format."""
    # An `assign` file holds n, and then the n × n matrix.
    if sizes := re.match(r"\s*([0-9]{1,5})[ \t]*[\r\n]+ *-?[0-9]+ +-?[0-9]", content):
        n = int(sizes[1])
        cells = content.split()[1:]
        if len(cells) == n * n:
            return FileTable(path, None, [pa.array(cells[k::n]) for k in range(n)], range(1, n + 1))
    if sizes := re.match(r"\s*([1-9][0-9]{0,4}) +([1-9][0-9]{0,5})[ \t]*[\r\n]", content):
        return _read_facilities(path, content, m=int(sizes[1]), n=int(sizes[2]))
    return None


def _read_facilities(path: Path, content: str, m: int, n: int) -> FileTable | None:
    """The table in a `cap` file of m sites and n customers, or None if the text is not one.

    The file gives each site's capacity and opening cost. Then it gives each customer's demand,
    alone on a line, and the cost of serving all of that demand from each site. The table has a row
    for each customer, with its demand and its costs per unit, and a last row of capacities,
    unless the file has a word in their place.
    """
    cells = content.split()[2:]
    lines = content.strip().splitlines()
    if len(cells) != 2 * m + n * (m + 1) or len(lines[min(m + 1, len(lines) - 1)].split()) != 1:
        return None
    numbers = parse(pa.array(cells), ".")
    capacities = numbers[: 2 * m : 2]
    customers = numbers[2 * m :].reshape(n, m + 1)
    demands = customers[:, :1]
    with np.errstate(all="ignore"):
        unit_costs = customers[:, 1:] / np.where(demands > 0, demands, 1)
    body = np.column_stack([demands, unit_costs])
    header = ["customer", "demand", *(f"site {j + 1}" for j in range(m))]
    names = [f"customer {i + 1}" for i in range(n)]
    if not np.isnan(capacities).all():
        body = np.vstack([body, [np.nan, *capacities]])
        names.append("capacity")
    note = (
        f"{path} is a facility-location file. Its opening costs are left out, and every site is "
        f"open, unless you pass --opening-costs {OPENING_ROW}."
    )
    lines_of_rows, fees = range(1, len(names) + 1), numbers[1 : 2 * m : 2]
    return FileTable(
        path,
        header,
        list(map(pa.array, [names, *body.T])),
        lines_of_rows,
        notes=(note,),
        opening_costs=fees,
    )
