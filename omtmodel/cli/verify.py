"""The verb `omtmodel verify`: the exact check of a saved result."""

import math
from pathlib import Path
from typing import Annotated

import typer

from omtmodel.cli import options
from omtmodel.cli.console import print_json, print_text
from omtmodel.cli.point_files import CloudFiles, load_points
from omtmodel.costs import Formula
from omtmodel.errors import InputError
from omtmodel.io.matrix import read_matrix
from omtmodel.results.loading import read_certificate
from omtmodel.runtime.extras import import_optional
from omtmodel.runtime.names import casefolded
from omtmodel.verifier import Report, archive, check, describe


def verify(
    file: Annotated[
        Path, typer.Argument(help="An .npz from --save, or what a solve on Dask wrote with --out.")
    ],
    as_json: options.Json = False,
    inputs: Annotated[
        list[Path] | None,
        typer.Argument(help="For a solve on Dask: its sources, and its targets if it had any."),
    ] = None,
    columns: options.Columns = None,
    source_columns: options.SourceColumns = None,
    target_columns: options.TargetColumns = None,
    weights: options.Weights = None,
    source_weights: options.SourceWeights = None,
    target_weights: options.TargetWeights = None,
    blank_forbids: options.BlankForbids = False,
    scheduler: options.Scheduler = None,
) -> None:
    """Prove a saved answer in exact arithmetic, without any solver."""
    try:
        if file.is_dir():
            files = CloudFiles(
                columns=columns,
                source_columns=source_columns,
                target_columns=target_columns,
                weights=weights,
                source_weights=source_weights,
                target_weights=target_weights,
                on_dask=True,
            )
            report = _report_on_folder(file, inputs or [], files, blank_forbids)
        elif inputs:
            raise InputError(f"{file} holds its own inputs. Pass it alone.")
        else:
            report = check(arrays := read_certificate(file))
    except archive.FormatError as error:
        raise InputError(f"cannot check {file}: {error}.") from None
    if as_json:
        print_json(report.as_dict())
    else:
        print_text(report.summary())
        if report.ok and not file.is_dir():
            print_text(describe(arrays))
    if not report.ok:
        raise typer.Exit(1)


def _report_on_folder(
    folder: Path, paths: list[Path], files: CloudFiles, blank_forbids: bool
) -> Report:
    """The report on a written result, for the inputs at these paths."""
    import_optional("dask.array", "dask", "a folder")
    from omtmodel.results.lazy import stored

    record = stored.read_record(folder)
    archive.check_layout(arrays := record.arrays, is_part=True)
    if len(paths) != len(record.sizes):
        wanted = "the sources and the targets" if record.sizes[1:] else "only the sources"
        raise InputError(f"{folder} does not hold its points. After it, pass {wanted}.")
    roles = ["source", "target"][: len(paths)]
    for role, is_weighted in zip(roles, record.is_weighted, strict=True):
        if is_weighted != (files.chosen(role, "weights") is not None):
            had, fix = ("had", "Pass") if is_weighted else ("had no", "Give them no")
            raise InputError(f"the {role}s {had} masses. {fix} --{role}-weights.")
    opened = map(files.open, paths, roles, strict=True)
    if arrays["cost"] != "tables":
        cost = Formula(str(arrays["cost"]), float(arrays["power"])).cost
        read = [loaded.points for loaded in load_points(list(opened), cost)]
        inputs = [stored.StoredInput(points.coordinates, points.weights) for points in read]
        return stored.report_on_stored(folder, record, inputs)
    if "centers" in arrays:
        raise InputError("that solve had a cost of your own. Call certify on it, in Python.")

    inputs, wanted_titles = [], list(map(casefolded, record.center_names))
    forbidden = -math.inf if stored.holds_scores(record) else math.inf, math.inf
    for file, forbids in zip(opened, forbidden, strict=False):
        table = read_matrix(file, forbids, blank_forbids)
        costs, titles = table.coordinates, list(map(casefolded, table.titles))
        if wanted_titles != titles and sorted(wanted_titles) == sorted(titles):
            costs = costs[:, [titles.index(title) for title in wanted_titles]]
        inputs.append(stored.StoredInput(costs, table.weights))
    return stored.report_on_stored(folder, record, inputs)
