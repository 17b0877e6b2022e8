"""Public cases with a published answer, or one computed with POT's network simplex."""

import json
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import omtmodel as omt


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
    example = runpy.run_path(Path(__file__).parents[1] / "examples" / "colour_transfer.py")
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
