"""Sending a verb's result to the terminal, to tables, to a certificate and to a report."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

import typer

from omtmodel.cli import options
from omtmodel.cli.console import print_json, print_text
from omtmodel.cli.options import option
from omtmodel.cli.out import Out
from omtmodel.cli.terms import in_command_line_terms
from omtmodel.errors import InputError
from omtmodel.io.points import LoadedFile
from omtmodel.io.result_json import PriceRanges, as_json
from omtmodel.io.write import check_outputs
from omtmodel.plots import require_matplotlib
from omtmodel.problems.data import SOURCES
from omtmodel.problems.limits import counted_side
from omtmodel.problems.problem import data_of
from omtmodel.report.page import PICTURE_SUFFIXES, Facts, Page, Section
from omtmodel.results.bracket import Bracket
from omtmodel.results.facts import Fact, as_text, facts_of
from omtmodel.results.solution import Solution
from omtmodel.results.status import Status
from omtmodel.results.summary import local_optimum_facts
from omtmodel.runtime.extras import import_optional
from omtmodel.runtime.names import plain_number, printable


@dataclass(frozen=True)
class Destinations:
    """Where the user asked for a result to go. A verb calls `check` first and `deliver` last.

    Attributes:
        as_json: Whether standard output gets one JSON object, in place of the summary.
        out: The folder or the file for the tables.
        save: The file for the certificate.
        report: The file for the HTML page, or for its main picture.
        on_dask: Whether the solve runs on Dask.
        keep_columns: Whether the tables carry the inputs' own columns.
    """

    as_json: options.Json = False
    out: Annotated[
        Path | None,
        option(
            "Output", "Write the tables: to a folder, NAME.xlsx, .geojson or .gpkg.", metavar="PATH"
        ),
    ] = None
    keep_columns: Annotated[
        bool,
        option("Output", "Add the input files' own columns to those tables.", "--keep-columns"),
    ] = False
    save: Annotated[
        Path | None, option("Output", "Write the .npz proof, also of no plan.", metavar="FILE")
    ] = None
    report: options.Report = None
    on_dask: bool = False

    def check(self, *inputs: Path | None) -> None:
        """Raise `InputError` now, rather than after the solve, if an output cannot be written."""
        paths = [path for path in inputs if path]
        if paths.count(Path("-")) > 1:
            raise InputError("standard input can be only one of the files. Save the other first.")
        if self.keep_columns and not self.out:
            raise InputError("--keep-columns adds to the tables. Pass --out too.")
        if self.out:
            Out(self.out, self.on_dask).check(paths)
        check_outputs(filter(None, [self.save, self.report]), paths)
        files = [path.resolve() for path in (self.out, self.save, self.report) if path]
        if len(set(files)) < len(files):
            raise InputError("--out, --save and --report name one place. Give each its own.")
        if self.report:
            require_matplotlib()
            if self.report.suffix.lower() not in PICTURE_SUFFIXES:
                import_optional("bokeh", "plot", "a page")

    def check_points(self, inputs: Sequence[LoadedFile]) -> None:
        """Print any notes on how the files were read, since they may explain a failed solve.

        Raises `InputError` if `out` is for a map, and these files do not make one.
        """
        for note in _notes_on(inputs):
            print_text(f"note: {note}", to_stderr=True)
        if self.out:
            Out(self.out, self.on_dask).check_points(inputs)

    def deliver(
        self,
        result: Solution | Bracket,
        inputs: Sequence[LoadedFile],
        ranges: PriceRanges | None = None,
    ) -> None:
        """Write and print the result. Exit with code 1 if the solve did not reach its goal."""
        if self.save is not None:
            result.save(self.save)
        read = [Fact(f"{file.role}s", points.description) for file, points in inputs]
        read += [Fact("note", note) for note in _notes_on(inputs)]
        facts = [] if self.as_json and not (self.out or self.report) else _facts_of(result)
        if self.out is not None:
            Out(self.out, self.on_dask).write(
                result, inputs, read + facts, ranges, self.keep_columns
            )
        self.describe_inputs(inputs)
        if self.as_json:
            print_json(as_json(result, ranges) | skipped_json(inputs))
            if isinstance(result, Solution):
                for _, text in local_optimum_facts(data_of(result.problem), result.saturated):
                    print_text(f"note: the status is {text}.", to_stderr=True)
        else:
            print_text(as_text(facts))
            if ranges and isinstance(result, Solution):
                _print_price_ranges(result, ranges)
            if self.out is not None:
                print_text(f"The tables are in {self.out}.")
            elif not self.report:
                print_text("For tables of who goes where, add --out FOLDER.")
        if self.report:
            from omtmodel.report.results import page_of

            self.write_report(lambda: page_of(result, read + facts))
        if result.status not in (Status.OPTIMAL, Status.WITHIN_GAP):
            raise typer.Exit(1)

    def describe_inputs(self, inputs: Sequence[LoadedFile]) -> None:
        """Print which columns of each file were used."""
        for file, points in inputs:
            print_text(f"{file.role + 's':11}{points.description}", to_stderr=self.as_json)

    def write_report(
        self, make_page: Callable[[], Page], inputs: Sequence[LoadedFile] = ()
    ) -> None:
        """Make and write any page or its picture, with the notes on these files at its top."""
        if self.report:
            from omtmodel.report.html import write_page

            page = make_page()
            if notes := [("note", note) for note in _notes_on(inputs)]:
                page = replace(page, sections=[Section("", [Facts(notes)]), *page.sections])
            write_page(page, self.report)
            print_text(f"The report is in {self.report}.", to_stderr=True)


def _notes_on(inputs: Sequence[LoadedFile]) -> list[str]:
    """The remarks on how the files were read."""
    notes = (note for file, points in inputs for note in file.table.notes + points.notes)
    return list(dict.fromkeys(notes))


def skipped_json(inputs: Sequence[LoadedFile]) -> dict[str, object]:
    """The key `skipped`, if any rows were: for each file which they are, and their mass."""
    skipped = {
        f"{file.role}s": {"rows": gone.rows.tolist(), "names": gone.names, "mass": gone.mass}
        for file, points in inputs
        if (gone := points.skipped)
    }
    return {"skipped": skipped} if skipped else {}


def _facts_of(result: Solution | Bracket) -> list[Fact]:
    """The result's facts, with their advice in the command's terms."""
    return [
        Fact(label, in_command_line_terms(text) if label is None else text)
        for label, text in facts_of(result)
    ]


def _print_price_ranges(solution: Solution, ranges: PriceRanges) -> None:
    """Print a line for each commodity, with its lowest and highest equilibrium price."""
    names = solution.problem.center_names or range(solution.problem.m)
    # The ranges are of `prices`, which is what sellers get if only buyers pay for the limits.
    paying = {counted_side(limit) for limit in data_of(solution.problem).limits}
    whose = "sellers get" if paying == {SOURCES} else "prices"
    for name, *ends in zip(names, ranges.lowest, ranges.highest, strict=True):
        print_text(
            f"range      {printable(name)}: {whose} from {' to '.join(map(plain_number, ends))}"
        )
