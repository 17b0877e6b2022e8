"""Certificate files: written whole, read back whole, and refused clearly when they are not ours."""

import json
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
from support.costs import Tolled
from support.paths import DATA

import omtmodel as omt
from omtmodel.results.saving import arrays_of
from omtmodel.verifier import archive

VERSION_1 = DATA / "version1.npz"


def edited(tmp_path, **changes):
    with np.load(VERSION_1) as file:
        arrays = {
            name: array for name, array in (dict(file) | changes).items() if array is not None
        }
    np.savez(tmp_path / "edited.npz", **arrays)
    return tmp_path / "edited.npz"


def test_a_version_1_file_opens_whole():
    solution = omt.load(VERSION_1)
    assert (solution.value, solution.status, solution.problem.cost) == (58, "optimal", omt.Power(2))
    assert solution.problem.source_names == ("Ash", "Birch", "Çedar")
    assert solution.source_flow.toarray().tolist() == [[1, 0], [1, 1], [0, 3]]
    assert omt.certify(solution).ok


def test_version_1_files_of_the_variants_open_whole():
    market, assignment = (
        omt.load(VERSION_1.with_stem(f"version1_{k}")) for k in ("market", "assignment")
    )
    assert (market.surplus, market.problem.limits[0].name, market.wedge.tolist()) == (
        10,
        "quota",
        [2],
    )
    assert market.problem.limits[1].targets.tolist() == [False, True, False]
    assert (assignment.value, assignment.problem.capacities.tolist()) == (66, [2, np.inf])
    assert omt.certify(market).ok
    assert omt.certify(assignment).ok


@pytest.mark.parametrize("cost", ["sqeuclidean", omt.GreatCircle(2), Tolled(), None])
def test_what_is_saved_comes_back(clouds, tmp_path, cost):
    x = pd.DataFrame(clouds[0], index=[("é", k) for k in range(300)])
    solution = omt.solve(
        x, clouds[1], np.arange(300), centers=3, cost=cost or "euclidean", max_iter=2
    )
    if cost is None:
        solution = omt.solve_costs(solution.problem.c1, solution.problem.c2)
    solution.save(tmp_path / "any name")
    loaded = omt.load(tmp_path / "any name")
    np.testing.assert_equal(arrays_of(loaded), arrays_of(solution))
    np.testing.assert_equal(loaded.potentials, solution.potentials)
    np.testing.assert_equal(loaded.centers, solution.centers)
    assert loaded.problem.source_names == solution.problem.source_names
    assert omt.certify(loaded).ok


def test_a_failed_save_leaves_the_earlier_file(tmp_path, monkeypatch):
    def interrupted(file, **arrays):
        file.write(b"half")
        raise KeyboardInterrupt

    (tmp_path / "kept.npz").write_bytes(b"earlier")
    monkeypatch.setattr(np, "savez", interrupted)
    with pytest.raises(KeyboardInterrupt):
        omt.load(VERSION_1).save(tmp_path / "kept.npz")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"earlier"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"version": 99}, "version 99.*Upgrade"),
        ({"format": None}, "not written by Solution.save"),
        ({"prices": None}, "'prices' is missing"),
        ({"prices": np.zeros(3)}, "does not fit"),
        ({"a": np.array([1, None, 3])}, "damaged"),
        ({"source_flow_center": [0, 0, 1, 2]}, "out of range"),
        ({"notes": np.frombuffer(b"{}", np.uint8)}, "no valid solution"),
    ],
)
def test_a_foreign_or_newer_file_gets_a_clear_error(tmp_path, changes, message):
    with pytest.raises(omt.InputError, match=message):
        omt.load(edited(tmp_path, **changes))


def test_truncated_and_damaged_files_never_give_another_answer(tmp_path):
    whole, rng, path = VERSION_1.read_bytes(), np.random.default_rng(0), tmp_path / "bad.npz"
    for size in range(0, len(whole), 97):
        path.write_bytes(whole[:size])
        with pytest.raises(omt.InputError, match="truncated"):
            omt.load(path)
    outcomes = set()
    for _ in range(300):
        data = np.frombuffer(whole, np.uint8).copy()
        data[rng.integers(len(data))] = rng.integers(256)
        path.write_bytes(data.tobytes())
        try:
            outcomes.add(omt.certify(omt.load(path)).upper)
        except omt.InputError:
            outcomes.add("refused")
    assert outcomes == {58, "refused"}


def test_a_file_that_would_unpack_to_too_much_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(archive, "MAX_INFLATED", 2**20)
    np.savez_compressed(tmp_path / "bomb.npz", format=np.zeros(2**20))
    with pytest.raises(omt.InputError, match="would unpack to"):
        omt.load(tmp_path / "bomb.npz")
    with zipfile.ZipFile(tmp_path / "liar.npz", "w") as liar, liar.open("format.npy", "w") as entry:
        header = {"descr": "<f8", "fortran_order": False, "shape": (2**40,)}
        np.lib.format.write_array_header_1_0(entry, header)
    with pytest.raises(omt.InputError, match="not the size that it says"):
        omt.load(tmp_path / "liar.npz")


def test_both_commands_give_the_exit_codes(command, tmp_path):
    for path, code in (VERSION_1, 0), (edited(tmp_path, value=57.0), 1), (__file__, 2):
        ours = command("verify", path, "--json")
        words = [sys.executable, "-m", "verification", path, "--json"]
        alone = subprocess.run(words, capture_output=True, text=True, cwd=VERSION_1.parents[2])
        assert (ours.exit_code, alone.returncode, ours.stdout) == (code, code, alone.stdout)
        assert code == 2 or json.loads(ours.stdout)["ok"] == (code == 0)
