"""Sending a verb's result to the terminal, to tables, to a certificate and to an HTML page."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import cast

import typer

from omtmodel.cli.cluster import not_distributed_error
from omtmodel.cli.console import print_json, print_text
from omtmodel.cli.point_files import LoadedFile
from omtmodel.cli.terms import in_command_line_terms
from omtmodel.errors import InputError
from omtmodel.io.result_json import as_json
from omtmodel.io.result_tables import TABLE_FILES, PriceRanges, as_tables
from omtmodel.io.write import check_outputs, write_tables
from omtmodel.plots import require_matplotlib
from omtmodel.report.page import Page
from omtmodel.report.results import page_of
from omtmodel.results.bracket import Bracket
from omtmodel.results.lazy.solution import LazySolution, parts_of
from omtmodel.results.solution import Solution
from omtmodel.results.status import Status
from omtmodel.runtime.extras import import_optional
from omtmodel.runtime.names import printable


@dataclass(frozen=True)
class Destinations:
    """Where the user asked for a result to go. A verb calls `check` first and `deliver` last.

    Attributes:
        as_json: Whether standard output gets one JSON object, in place of the summary.
        out: The folder for the tables.
        save: The file for the certificate.
        report: The file for the HTML page.
        on_dask: Whether the solve runs on Dask. The tables with a row for each point are then
            Parquet, or everything is Zarr if `out` ends in .zarr.
    """

    as_json: bool
    out: Path | None = None
    save: Path | None = None
    report: Path | None = None
    on_dask: bool = False

    def check(self, *inputs: Path | None) -> None:
        """Raise `InputError` now, rather than after the solve, if an output cannot be written."""
        if self.on_dask:
            self._check_for_dask([path for path in inputs if path])
        elif self.out and self.out.suffix == ".zarr":
            raise InputError(
                f"--out {self.out}: only a solve on Dask writes Zarr. Name a folder for CSV tables."
            )
        tables = [self.out / name for name in TABLE_FILES] if self.out else []
        check_outputs(filter(None, [*tables, self.save, self.report]), filter(None, inputs))
        if self.report:
            require_matplotlib()

    def deliver(
        self,
        solution: Solution | Bracket,
        inputs: Sequence[LoadedFile],
        coordinate_titles: Sequence[str] = (),
        ranges: PriceRanges | None = None,
    ) -> None:
        """Write and print the result. Exit with code 1 if the solve did not reach its goal."""
        if self.save is not None:
            solution.save(self.save)
        if self.out is not None:
            self._write_tables(self.out, solution, inputs, coordinate_titles, ranges)
        self.describe_inputs(inputs)
        if self.as_json:
            print_json(as_json(solution, ranges))
        else:
            print_text(in_command_line_terms(solution.summary()))
            if ranges and isinstance(solution, Solution):
                _print_price_ranges(solution, ranges)
            if self.out is not None:
                print_text(f"The tables are in {self.out}.")
        descriptions = [(f"{file.role}s", points.description) for file, points in inputs]
        self.write_report(lambda: page_of(solution, descriptions))
        if solution.status not in (Status.OPTIMAL, Status.WITHIN_GAP):
            raise typer.Exit(1)

    def describe_inputs(self, inputs: Sequence[LoadedFile]) -> None:
        """Print which columns of each file were used, and any notes on how it was read."""
        for file, points in inputs:
            print_text(f"{file.role + 's':11}{points.description}", to_stderr=self.as_json)
            for note in file.table.notes:
                print_text(f"note: {note}", to_stderr=True)

    def write_report(self, make_page: Callable[[], Page]) -> None:
        """Make and write the HTML page, if one was asked for."""
        if self.report:
            from omtmodel.report.html import write_page

            write_page(make_page(), self.report)
            print_text(f"The report is in {self.report}.", to_stderr=True)

    @property
    def _writes_zarr(self) -> bool:
        """Whether `out` is to be a Zarr store, rather than a folder of tables."""
        return self.on_dask and self.out is not None and self.out.suffix == ".zarr"

    def _check_for_dask(self, inputs: list[Path]) -> None:
        """Raise `InputError` if Dask is missing, or a solve on it cannot write these outputs."""
        import_optional("dask.array", "dask", "a folder, or --scheduler,")
        from omtmodel.results.lazy import writing

        if self.save or self.report:
            raise not_distributed_error("--save" if self.save else "--report")
        if not self.out:
            return
        if self._writes_zarr:
            writing.check_zarr(self.out)
            replaced_folders = [self.out]
        else:
            writing.check_parquet(self.out)
            replaced_folders = [self.out / name for name in writing.PARQUET_FOLDERS]
        for folder, path in itertools.product(replaced_folders, inputs):
            if path.resolve().is_relative_to(folder.resolve()):
                raise InputError(
                    f"cannot write to {folder}: it holds an input. Choose another place."
                )

    def _write_tables(
        self,
        out: Path,
        solution: Solution | Bracket,
        inputs: Sequence[LoadedFile],
        coordinate_titles: Sequence[str],
        ranges: PriceRanges | None,
    ) -> None:
        """Write the result's tables to `out`, and point out any that an earlier run left there."""
        if self._writes_zarr:
            cast(LazySolution, solution).to_zarr(out)
            return
        tables = as_tables(solution, coordinate_titles, ranges)
        written = set(tables)
        if self.on_dask:
            from omtmodel.results.lazy.writing import write_parquet

            names = [loaded.points.stored_names for loaded in inputs]
            written.update(write_parquet(parts_of(cast(LazySolution, solution)), out, names))
        write_tables(out, tables)
        # A table is either a CSV file, or a folder of Parquet files with the same stem.
        possible = {*TABLE_FILES, *(name.removesuffix(".csv") for name in TABLE_FILES)}
        if stale := sorted(name for name in possible - written if (out / name).exists()):
            print_text(
                f"note: not of this run, and left in {out}: {', '.join(stale)}", to_stderr=True
            )


def _print_price_ranges(solution: Solution, ranges: PriceRanges) -> None:
    """Print a line for each commodity, with its lowest and highest equilibrium price."""
    names = solution.problem.center_names or range(solution.problem.m)
    for name, lowest, highest in zip(names, ranges.lowest, ranges.highest, strict=True):
        print_text(f"range      {printable(name)}: prices from {lowest:.10g} to {highest:.10g}")
