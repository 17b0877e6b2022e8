"""Public cases with a published answer, or one computed with POT's network simplex."""

import json
import runpy

import cvxpy as cp
import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from PIL import Image
from support.paths import EXAMPLES

import omtmodel as omt
from omtmodel.io.read import read_table
from omtmodel.io.table import Dialect
from omtmodel.modeling.cvxpy import Transport
from omtmodel.modeling.pyomo import TransportBlock


def test_cytometry(public_data, command, tmp_path):
    paths = [public_data / "cytometry" / f"{name}_1_values.csv" for name in ("W2", "FTV")]
    x, y = (pd.read_csv(path, index_col=0) for path in paths)
    solution = omt.solve(x, y, centers=x[::2000])
    x[::2000].to_csv(tmp_path / "centers.csv")
    printed = command("solve", *paths, "--centers", tmp_path / "centers.csv", "--json").stdout
    for value in solution.value, json.loads(printed)["value"]:
        assert value == pytest.approx(4195204.13969, rel=1e-11)
    report = omt.certify(solution)
    assert report.ok
    assert [report.lower, report.upper] == pytest.approx([4195204.13969] * 2, rel=1e-11)


def test_cities(public_data, command, tmp_path):
    names = "us-cities-top-1k.csv", "1962_2006_walmart_store_openings.csv"
    paths = [public_data / "geo" / name for name in names]
    cities, stores = map(pd.read_csv, paths)
    largest = cities.nlargest(20, "Population")
    data = cities[["lat", "lon"]], stores[["LAT", "LON"]], cities.Population
    solution = omt.solve(*data, centers=largest[["lat", "lon"]], cost="greatcircle", normalize=True)
    largest.to_csv(tmp_path / "centers.csv", index=False)
    options = "--cost", "greatcircle", "--source-weights", "Population", "--normalize", "--json"
    printed = command("solve", *paths, "--centers", tmp_path / "centers.csv", *options).stdout
    for value in solution.value, json.loads(printed)["value"]:
        assert value == pytest.approx(832.675311337, rel=1e-11)
    report = omt.certify(solution)
    assert report.ok
    assert [report.lower, report.upper] == pytest.approx([832.675311337] * 2, rel=1e-11)


def test_colour_transfer_at_full_size(public_data):
    example = runpy.run_path(EXAMPLES / "colour_transfer.py")
    day, sunset = (
        np.asarray(Image.open(public_data / "photos" / f"ocean_{name}.jpg"))
        for name in ("day", "sunset")
    )
    result, solution = example["transfer"](day, sunset)
    assert (solution.status, solution.problem.m) == ("optimal", 64)
    np.testing.assert_allclose(result.mean(axis=(0, 1)), sunset.mean(axis=(0, 1)), atol=1)


@pytest.mark.parametrize(
    ("file", "options", "published"),
    [
        ("tolstoi/distances.csv", "--weights demand: --masses supply: --blank-forbids", 395052),
        ("orlib/assign100.txt", "", 305),
        ("orlib/assign500.txt", "", 991),
    ],
)
def test_published_assignments(public_data, command, tmp_path, file, options, published):
    result = command("assign", public_data / file, *options.split(), "--save", tmp_path / "saved")
    assert result.exit_code == 0
    report = omt.certify(omt.load(tmp_path / "saved"))
    assert report.ok
    assert [report.lower, report.upper] == pytest.approx([published] * 2, rel=1e-13)


def test_published_marriage_surplus(public_data):
    men, women = (pd.read_csv(public_data / "marriage" / f"{side}vals.csv") for side in "XY")
    men, women = (((side - side.mean()) / side.std()).to_numpy() for side in (men, women))
    affinity = pd.read_csv(public_data / "marriage" / "affinitymatrix.csv", index_col=0).dropna()
    solution = omt.assign_costs(-men @ affinity.to_numpy() @ women.T, normalize=True)
    assert solution.value == pytest.approx(-1.703883022, abs=1e-9)
    assert solution.is_strong
    assert omt.certify(solution).ok


def facilities(path):
    """The problem of an OR-Library `cap` file, and the cost of opening each site."""
    numbers = np.array(path.read_text().split(), dtype=float)
    m, n = numbers[:2].astype(int)
    capacities, opening = numbers[2 : 2 + 2 * m].reshape(m, 2).T
    customers = numbers[2 + 2 * m :].reshape(n, m + 1)
    demand, per_unit = customers[:, 0], customers[:, 1:] / customers[:, :1]
    return omt.Problem.assignment_costs(per_unit, demand, capacities=capacities), opening


@pytest.mark.parametrize(("name", "published"), [("cap61", 932615.750), ("cap81", 838499.288)])
def test_facility_location_in_both_languages(public_data, name, published):
    problem, opening = facilities(public_data / "orlib" / f"{name}.txt")
    assert omt.locate(problem, opening_costs=opening, gap=0).value == pytest.approx(
        published, abs=1e-3
    )
    term, opened = Transport(problem), cp.Variable(problem.m, boolean=True)
    rows = [*term.constraints, term.masses <= cp.multiply(problem.capacities, opened)]
    value = cp.Problem(cp.Minimize(term.cost + opening @ opened), rows).solve(method="omtmodel")
    assert value == pytest.approx(published, abs=1e-3)
    assert term.solution().value == pytest.approx(term.cost.value, rel=1e-9)

    model = pyo.ConcreteModel()
    model.ship = ship = TransportBlock(problem)
    model.open = pyo.Var(ship.centers, within=pyo.Binary)
    model.room = pyo.Constraint(
        ship.centers, rule=lambda m, z: ship.mass[z] <= problem.capacities[z] * m.open[z]
    )
    model.total = pyo.Objective(
        expr=ship.cost + sum(opening[z] * model.open[z] for z in ship.centers)
    )
    for solver in ("omtmodel", "highs"):
        pyo.SolverFactory(solver).solve(model, options={"mip_rel_gap": 0})
        assert model.total() == pytest.approx(published, abs=1e-3)


def dotmark(public_data, family, size, added=0):
    folder = public_data / "dotmark" / family
    a, b = (np.loadtxt(folder / f"data{size}_{k}.csv", delimiter=",") + added for k in (1001, 1002))
    pixels = np.indices(a.shape).reshape(2, -1).T
    return pixels, pixels, a.ravel(), b.ravel()


@pytest.mark.parametrize(
    ("family", "small", "medium", "published"),
    [
        ("ClassicImages", 6.27016233398, 24.3004962573, 1.58e11),
        ("Shapes", 24.4, 96.4, 6.30e11),
        ("MicroscopyImages", 10.8734291504, 40.2415207373, 8.38e10),
    ],
)
def test_dotmark(public_data, family, small, medium, published):
    for size, known in ((32, small), (64, medium)):
        found = omt.bracket(*dotmark(public_data, family, size), normalize=True)
        assert found.lower * (1 - 1e-11) <= known <= found.upper * (1 + 1e-11) <= 1.01 * found.lower
        assert omt.certify(found).ok
    found = omt.bracket(*dotmark(public_data, family, 128, added=1), gap=0)
    assert float(f"{found.lower:.3g}") == float(f"{found.upper:.3g}") == published


def test_the_largest_dotmark_pair(public_data):
    found = omt.bracket(*dotmark(public_data, "ClassicImages", 512), gap=0.02, normalize=True)
    assert found.lower < found.upper <= 1.02 * found.lower


def test_the_true_cost_from_cities_to_stores(public_data, command):
    names = "us-cities-top-1k.csv", "1962_2006_walmart_store_openings.csv"
    options = "--cost", "greatcircle", "--source-weights", "Population", "--normalize", "--json"
    for gap in (0.01, 0):
        printed = command(
            "bracket", *(public_data / "geo" / n for n in names), *options, "--gap", gap
        )
        found = json.loads(printed.stdout)
        assert found["lower"] - 1e-9 <= 612.594281621 <= found["upper"] + 1e-9
        assert found["upper"] <= (1 + gap + 1e-9) * found["lower"]


@pytest.mark.parametrize(
    ("size", "published", "limit", "count"), [(100, 305, 30, 7), (500, 991, 3, 4)]
)
def test_the_exact_methods_of_compare(public_data, command, size, published, limit, count):
    path = public_data / "orlib" / f"assign{size}.txt"
    rows = json.loads(command("compare", path, "--time-limit", limit, "--json").stdout)["rows"]
    values = [row["value"] for row in rows if row["exact"] and row["value"] is not None]
    assert values == pytest.approx([published] * max(len(values), count), rel=1e-12)


def test_every_table_loads_as_it_is(public_data, command):
    paths = [path for path in public_data.rglob("*") if path.suffix in (".csv", ".txt")]
    paths = [path for path in paths if path.name != "bks-50.txt"]  # A ragged list, with footnotes.
    assert len(paths) > 30
    for path in paths:
        table = read_table(path, Dialect())
        assert any(map(table.is_numeric, range(len(table.columns)))), path

    images = (public_data / "dotmark" / "Shapes" / f"data32_{k}.csv" for k in (1001, 1002))
    printed = command("bracket", *images, "--grid", "--normalize", "--gap", 0, "--json").stdout
    assert json.loads(printed)["upper"] == pytest.approx(24.4)
    path = public_data / "orlib" / "cap61.txt"
    printed = command(
        "assign", path, "--weights", "demand", "--capacities", "capacity", "--json"
    ).stdout
    assert json.loads(printed)["value"] == pytest.approx(omt.solve(facilities(path)[0]).value)
