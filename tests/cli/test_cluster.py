"""Worker processes on loopback, and the command line on data that stays on disk."""

import json
import os
import socket

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import zarr
from distributed import Client, LocalCluster

import omtmodel as omt
from omtmodel.cli import cluster as cli_cluster
from omtmodel.io import stores

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}


@pytest.fixture(scope="module")
def cluster():
    """A Dask cluster of two worker processes."""
    with LocalCluster(n_workers=2, **LOOPBACK) as started:
        yield started


@pytest.fixture(scope="module")
def instance():
    """Sources, targets and twelve centers."""
    rng = np.random.default_rng(0)
    x = rng.random((30_000, 2))
    y = rng.normal(0.8, 0.25, (20_000, 2))
    centers = x[:12] / 2 + y[:12] / 2
    return np.sort(x, axis=0), y, centers


def test_a_cluster_gives_the_value_in_memory_and_writes_the_labels(cluster, instance, tmp_path):
    x, y, centers = instance
    with Client(cluster):
        solution = omt.solve(
            da.from_array(x, (7000, 2)), da.from_array(y, (9000, 2)), centers=centers
        )
        solution.to_zarr(tmp_path / "out.zarr")
        whole = solution.compute()
    assert solution.value == pytest.approx(omt.solve(x, y, centers=centers).value, rel=1e-9)
    assert omt.certify(whole).ok
    np.testing.assert_equal(zarr.load(tmp_path / "out.zarr/source_labels"), whole.source_labels)


def test_a_worker_that_dies_in_the_middle_of_a_solve_changes_nothing(cluster, instance, tmp_path):
    x, y, centers = instance
    log = tmp_path / "readers"

    def read(block, block_id=None):
        """The third pass to reach one chunk kills its worker."""
        if block_id == (2, 0):
            with open(log, "a") as file:
                print(os.getpid(), file=file)
            if len(log.read_text().split()) == 3:
                os.kill(os.getpid(), 9)
        return block

    with Client(cluster):
        fragile = da.from_array(x, (7000, 2)).map_blocks(read, meta=x[:0])
        solution = omt.solve(fragile, da.from_array(y, (9000, 2)), centers=centers)
    readers = log.read_text().split()
    assert str(os.getpid()) not in readers
    assert readers[3:]
    assert readers[2] not in readers[3:]
    assert solution.status is omt.Status.OPTIMAL
    assert solution.value == pytest.approx(omt.solve(x, y, centers=centers).value, rel=1e-9)


def write_folder(path, frame, cuts=(0, 1, 1, 90)):
    """Write the frame as an awkward folder of Parquet files, and return the folder's path.

    The files differ in length and in the order of their columns. One is empty, and their names
    sort differently as text than by number.
    """
    path.mkdir()
    (path / "_SUCCESS").touch()
    for k, (start, stop) in enumerate(zip(cuts, [*cuts[1:], None], strict=True)):
        part = frame[start:stop].iloc[:, :: -1 if k else 1]
        part.to_parquet(path / f"part.{k + 8}.parquet", index=False, row_group_size=40)
    return path


@pytest.fixture
def files(tmp_path, monkeypatch, clouds):
    """The same tables as NAME.csv and as the folder NAME."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(stores.pieces, "CELLS_PER_PIECE", 300)
    rng = np.random.default_rng(1)
    for name, cloud in zip(("farms", "shops", "sites"), (*clouds, clouds[1][:4]), strict=True):
        frame = pd.DataFrame({"name": [f"{name[0]}{k}" for k in range(len(cloud))]})
        frame = frame.assign(x=cloud[:, 0], y=cloud[:, 1], tonnes=rng.integers(1, 9, len(cloud)))
        frame.to_csv(f"{name}.csv", index=False)
        write_folder(tmp_path / name, frame)
    (tmp_path / "limits.csv").write_text("centers,upper,sources\n*,900,\ns0|s1,0,f7|f250|f8\n")
    return tmp_path


WEIGHTS = "--weights tonnes --normalize"


@pytest.mark.parametrize(
    "line",
    [
        f"solve farms@ shops@ --centers sites@ {WEIGHTS} --limits limits.csv",
        f"solve farms.csv shops@ --centers sites.csv {WEIGHTS} --improve --max-iter 2",
        f"assign farms@ sites@ --masses tonnes {WEIGHTS} --limits limits.csv",
        "assign farms@ --weights tonnes --capacity 800",
        "market farms@ shops@ --weights tonnes",
    ],
)
def test_a_folder_gives_the_result_of_the_plain_file(line, files, command):
    """In a command line, NAME@ stands first for the file NAME.csv and then for the folder NAME."""
    plain, lazy = (
        command(*line.replace("@", suffix).split(), "--json", "--out", out)
        for suffix, out in ((".csv", "plain"), ("", "lazy"))
    )
    assert (plain.exit_code, lazy.exit_code) == (0, 0), lazy.output
    plain, lazy = json.loads(plain.stdout), json.loads(lazy.stdout)
    assert lazy["value"] == pytest.approx(plain["value"], rel=1e-9)
    assert "source_labels" not in lazy
    for table in "source_labels", "source_flow":
        written, expected = pd.read_parquet(f"lazy/{table}"), pd.read_csv(f"plain/{table}.csv")
        pd.testing.assert_frame_equal(written, expected, check_dtype=False, atol=1e-12)
    assert len(pd.read_csv("lazy/prices.csv")) == len(lazy["prices"])


def test_no_row_or_column_of_a_store_is_lost_or_moved(files, command, monkeypatch):
    monkeypatch.setattr(stores, "HEAD_ROWS", 5)
    costs = np.random.default_rng(2).random((40, 12))
    costs[:20, 0] = np.nan
    frame = pd.DataFrame(costs, columns=[f"c{k}" for k in range(12)])
    for name, part in ("table", frame[:20].assign(c0=None)), ("elsewhere", frame[20:]):
        (files / name).mkdir()
        part.to_parquet(f"{name}/a.parquet", index=False)
    (files / "table/linked").symlink_to(files / "elsewhere")
    (files / "table/b.csv").touch()
    group = zarr.open_group("table.zarr", mode="w")
    for name, column in frame.items():
        group.create_array(name, data=column.to_numpy(), chunks=(20,), fill_value=np.nan)
    expected = omt.assign_costs(np.nan_to_num(costs, nan=np.inf))
    for store, note in ("table", "b.csv"), ("table.zarr", "lacks 1 of its chunks"):
        result = command("assign", store, "--blank-forbids", "--json")
        assert json.loads(result.stdout)["value"] == pytest.approx(expected.value, rel=1e-9)
        assert json.loads(result.stdout)["center_names"] == list(frame)
        assert note in result.stderr


def test_an_output_never_replaces_an_input_or_what_was_added_to_it(files, command):
    line = ["assign", "farms", "sites", "--columns", "x,y", "--out", "out.zarr"]
    assert command(*line).exit_code == 0
    assert "holds an input" in command(*line[:2], "out.zarr/centers", *line[-2:]).stderr
    zarr.open_group("out.zarr")["mine"] = np.ones(3)
    assert "holds other data" in command(*line).stderr
    assert zarr.load("out.zarr/mine").tolist() == [1, 1, 1]


def test_what_is_passed_over_in_a_folder_is_noted(files, command):
    frame = pd.read_csv("farms.csv")[["x", "y", "name"]].assign(region=np.arange(300) // 150)
    dd.from_pandas(frame, 3).to_parquet("hive", partition_on="region")
    line = ["sites", "--columns", "x,y", "--out", "out"]
    command("assign", "farms.csv", *line)
    notes = command("assign", "hive", *line).stderr
    assert "region in the names of hive's folders" in notes
    assert "left in out: source_flow.csv, source_labels.csv" in notes
    assert pd.read_parquet("out/source_labels")["source"].tolist() == frame["name"].tolist()


def test_zarr_arrays_and_groups_are_read_and_written(files, command, clouds):
    zarr.create_array("x.zarr", data=clouds[0], chunks=(70, 1))
    group = zarr.open_group("y.zarr", mode="w")
    b = np.arange(200.0)
    group["v"] = clouds[1][:, 1]
    group["u"] = clouds[1][:, 0]
    group["mass"] = b
    line = "solve x.zarr y.zarr --centers sites.csv --center-columns x,y --target-weights mass"
    result = command(*line.split(), "--out", "out.zarr")
    assert result.exit_code == 0, result.output
    expected = omt.solve(*clouds, b=b, centers=clouds[1][:4])
    assert zarr.open("out.zarr").attrs["omtmodel"]["value"] == pytest.approx(
        expected.value, rel=1e-9
    )
    np.testing.assert_equal(zarr.load("out.zarr/source_labels"), expected.source_labels)


@pytest.mark.parametrize("sources", ["farms", "farms.csv", "farms/part.11.parquet"])
def test_the_scheduler_option_sends_the_work_to_the_cluster(sources, cluster, files, command):
    line = ["assign", sources, "sites", "--columns", "x,y", "--json"]
    before = cluster.scheduler.n_tasks
    on_cluster = command(*line, "--scheduler", cluster.scheduler_address, "--out", "out")
    assert on_cluster.exit_code == 0, on_cluster.output
    assert cluster.scheduler.n_tasks > before
    local = json.loads(command(*line).stdout)
    assert json.loads(on_cluster.stdout)["value"] == pytest.approx(local["value"], rel=1e-9)
    assert pd.read_parquet("out/source_labels")["source"].iloc[-1] == "f299"


def test_a_scheduler_that_is_not_there_or_has_no_workers_is_reported(files, command, monkeypatch):
    monkeypatch.setattr(cli_cluster, "TIMEOUT_SECONDS", 1)
    with socket.socket() as silent, LocalCluster(n_workers=0, **LOOPBACK) as idle:
        silent.bind(("127.0.0.1", 0))
        for address, message in (
            (f"tcp://127.0.0.1:{silent.getsockname()[1]}", "cannot reach a Dask scheduler"),
            ("", "cannot reach a Dask scheduler"),
            (idle.scheduler_address, "has no workers"),
        ):
            result = command("solve", "farms", "shops", "--scheduler", address)
            assert (result.exit_code, message in result.stderr) == (2, True), result.output


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("bracket farms shops", "not distributed"),
        ("compare farms shops", "not distributed"),
        ("solve farms shops --save a.npz", "--save is not distributed"),
        ("solve farms shops --report a.html", "--report is not distributed"),
        (f"solve farms shops {WEIGHTS} --method cvxpy", "not distributed"),
        ("market farms shops --price-ranges", "--price-ranges is not distributed"),
        ("solve farms shops --out shops/result", "it is an input"),
        ("solve farms shops", "tonnes looks like a mass"),
        (f"solve holed shops {WEIGHTS}", "part.11.parquet, row 161, column y: the cell is empty"),
        (f"solve mixed shops {WEIGHTS}", "only one of"),
        (f"solve broken shops {WEIGHTS}", "part.9.parquet: it is damaged"),
        (f"solve dangling shops {WEIGHTS}", "leads nowhere"),
        (f"solve commas shops {WEIGHTS}", "Pass --decimal"),
        ("solve farms.csv shops.csv --out a.zarr", "only a solve on Dask"),
        ("solve empty shops", "neither of Parquet files nor a Zarr store"),
        ("solve cube.zarr shops", "holds (2, 2, 2)"),
        ("assign farms --weights tonnes --masses f0", "every row must be a point"),
        (f"solve shops farms {WEIGHTS} --centers sites --limits limits.csv", "is named 'f250'"),
    ],
)
def test_what_cannot_be_done_with_a_folder_is_reported(line, message, files, command, monkeypatch):
    monkeypatch.setattr(stores, "HEAD_ROWS", 20)
    frame = pd.read_csv("farms.csv")
    write_folder(files / "holed", frame.assign(y=frame["y"].where(frame.index != 250)))
    frame.drop(columns="x").to_parquet(write_folder(files / "mixed", frame) / "part.9.parquet")
    (write_folder(files / "broken", frame) / "part.9.parquet").write_text("cut short")
    (write_folder(files / "dangling", frame) / "more").symlink_to("gone")
    write_folder(files / "commas", frame.assign(x=["1,5"] * 90 + ["1.234"] * 210))
    (files / "empty").mkdir()
    zarr.create_array("cube.zarr", data=np.ones((2, 2, 2)))
    result = command(*line.split())
    assert (result.exit_code, message in result.stderr) == (2, True), result.output
