"""Where the solution of a verb goes: the terminal, JSON, tables, a certificate."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import typer

from omtmodel.bounds import Bracket
from omtmodel.cli.clouds import Read
from omtmodel.cli.cluster import not_distributed
from omtmodel.cli.output import say, say_json
from omtmodel.errors import InputError
from omtmodel.inputs import library, printable
from omtmodel.io import results
from omtmodel.io.write import check_outputs, write_tables
from omtmodel.limits import Group
from omtmodel.plots import require_matplotlib
from omtmodel.problem import Problem
from omtmodel.report.page import Page
from omtmodel.report.results import page_of
from omtmodel.solution import Solution, Status


@dataclass(frozen=True)
class Delivery:
    as_json: bool
    out: Path | None = None
    save: Path | None = None
    report: Path | None = None
    by_dask: bool = False

    def check(self, *inputs: Path | None) -> None:
        """Fail now, rather than after the solve, if an output cannot be written."""
        if self.by_dask:
            self._check_lazy([path for path in inputs if path])
        elif self.out and self.out.suffix == ".zarr":
            raise InputError(
                f"--out {self.out}: only a solve on Dask writes Zarr. Name a folder for CSV tables."
            )
        tables = [self.out / name for name in results.TABLES] if self.out else []
        check_outputs(filter(None, [*tables, self.save, self.report]), filter(None, inputs))
        if self.report:
            require_matplotlib()

    def _check_lazy(self, inputs: list[Path]) -> None:
        library("dask.array", "dask", "a folder, or --scheduler,")
        from omtmodel.lazy import writing

        if self.save or self.report:
            raise not_distributed("--save" if self.save else "--report")
        if self.out:
            (writing.check_zarr if self._as_zarr else writing.check_parquet)(self.out)
            replaced = [self.out] if self._as_zarr else [self.out / own for own in writing.FOLDERS]
            for folder, path in itertools.product(replaced, inputs):
                if path.resolve().is_relative_to(folder.resolve()):
                    raise InputError(
                        f"cannot write to {folder}: it holds an input. Choose another place."
                    )

    @property
    def _as_zarr(self) -> bool:
        return self.by_dask and self.out is not None and self.out.suffix == ".zarr"

    def _write(
        self, out: Path, solution: Any, read: Read, titles: Sequence[str], ranges: results.Ranges
    ) -> None:
        if self._as_zarr:
            solution.to_zarr(out)
            return
        tables = results.as_tables(solution, titles, ranges)
        written = list(tables)
        if self.by_dask:
            from omtmodel.lazy.writing import write_parquet

            written += write_parquet(solution, out, [points.stored_names for _, points in read])
        write_tables(out, tables)
        ours = {*results.TABLES, *(name.removesuffix(".csv") for name in results.TABLES)}
        if stale := sorted(name for name in ours - set(written) if (out / name).exists()):
            say(f"note: not of this run, and left in {out}: {', '.join(stale)}", aside=True)

    def write_page(self, page: Callable[[], Page]) -> None:
        if self.report:
            from omtmodel.report.html import write_page

            write_page(page(), self.report)
            say(f"The report is in {self.report}.", aside=True)

    def describe(self, read: Read) -> None:
        for file, points in read:
            say(f"{file.role + 's':11}{points.description}", aside=self.as_json)
            for note in file.table.notes:
                say(f"note: {note}", aside=True)

    def deliver(
        self,
        solution: Solution | Bracket,
        read: Read,
        titles: Sequence[str] = (),
        ranges: results.Ranges = None,
    ) -> None:
        if self.save is not None:
            solution.save(self.save)
        if self.out is not None:
            self._write(self.out, solution, read, titles, ranges)
        self.describe(read)
        if self.as_json:
            say_json(results.as_json(solution, ranges))
        else:
            say(solution.summary())
            if ranges and isinstance(solution, Solution):
                names = solution.problem.center_names or range(solution.problem.m)
                for name, lowest, highest in zip(names, *ranges, strict=True):
                    say(
                        f"range      {printable(name)}: prices from {lowest:.10g} to {highest:.10g}"
                    )
            if self.out is not None:
                say(f"The tables are in {self.out}.")
        inputs = [(f"{file.role}s", points.description) for file, points in read]
        self.write_page(lambda: page_of(solution, inputs))
        if solution.status not in (Status.OPTIMAL, Status.WITHIN_GAP):
            raise typer.Exit(1)


def named(
    problem: Problem, centers: Group, sources: Group, targets: Group, titles: Sequence[str] = ()
) -> Problem:
    names: dict[str, Any] = {
        "center_names": centers[1],
        "source_names": sources[1],
        "target_names": targets[1],
    }
    titled = any(not title.isdecimal() for title in titles)
    return replace(problem, **names, _columns=tuple(titles) if titled else None)
