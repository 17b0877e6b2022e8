"""The two formats of Beasley's OR-Library that hold a table of costs. Their lines wrap anywhere."""

import re
from pathlib import Path

import numpy as np

from omtmodel.io.numbers import parse
from omtmodel.io.table import Table


def read_beasley(path: Path, content: str) -> Table | None:
    """The table, or None if the text is in neither format."""
    if size := re.match(r"\s*([0-9]{1,5})[ \t]*[\r\n]+ *-?[0-9]+ +-?[0-9]", content):
        n, cells = int(size[1]), content.split()[1:]
        if len(cells) == n * n:  # `assign`: n, then the matrix.
            return Table(path, None, [cells[k::n] for k in range(n)], range(1, n + 1))
    if size := re.match(r"\s*([1-9][0-9]{0,4}) +([1-9][0-9]{0,5})[ \t]*[\r\n]", content):
        return _facilities(path, int(size[1]), int(size[2]), content)
    return None


def _facilities(path: Path, m: int, n: int, content: str) -> Table | None:
    """`cap`: each site's capacity and opening cost; each customer's demand, alone on a line, and
    the cost of serving all of it from each site."""
    cells, lines = content.split()[2:], content.strip().splitlines()
    if len(cells) != 2 * m + n * (m + 1) or len(lines[min(m + 1, len(lines) - 1)].split()) != 1:
        return None
    numbers = parse(cells, ".")
    customers = numbers[2 * m :].reshape(n, m + 1)
    with np.errstate(all="ignore"):
        per_unit = customers[:, 1:] / np.where(customers[:, :1] > 0, customers[:, :1], 1)
    body = np.vstack(
        [np.column_stack([customers[:, 0], per_unit]), [np.nan, *numbers[: 2 * m : 2]]]
    )
    header = ["customer", "demand", *(f"site {j + 1}" for j in range(m))]
    names = [*(f"customer {i + 1}" for i in range(n)), "capacity"]
    note = (
        f"{path} is a facility-location file. Every site is open, and opening costs are left out."
    )
    return Table(path, header, [names, *body.T], range(1, n + 2), notes=(note,))
