"""Where the solution of a verb goes: the terminal, JSON, tables, a certificate."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import typer

from omtmodel.bounds import Bracket
from omtmodel.cli.output import say, say_json
from omtmodel.io import results
from omtmodel.io.points import PointFile, Points
from omtmodel.io.write import check_outputs, write_tables
from omtmodel.limits import Group
from omtmodel.problem import Problem
from omtmodel.solution import Solution, Status


@dataclass(frozen=True)
class Delivery:
    as_json: bool
    out: Path | None
    save: Path | None

    def check(self, *inputs: Path | None) -> None:
        """Fail now, rather than after the solve, if an output cannot be written."""
        tables = [self.out / name for name in results.TABLES] if self.out else []
        check_outputs(filter(None, [*tables, self.save]), filter(None, inputs))

    def deliver(
        self,
        solution: Solution | Bracket,
        read: Sequence[tuple[PointFile, Points]],
        titles: Sequence[str] = (),
        ranges: results.Ranges = None,
    ) -> None:
        if self.save is not None:
            solution.save(self.save)
        if self.out is not None:
            write_tables(self.out, results.as_tables(solution, titles, ranges))
        for file, points in read:
            say(f"{file.role + 's':11}{points.description}", aside=self.as_json)
            for note in file.table.notes:
                say(f"note: {note}", aside=True)
        if self.as_json:
            say_json(results.as_json(solution, ranges))
        else:
            say(solution.summary())
            if ranges and isinstance(solution, Solution):
                names = solution.problem.center_names or range(solution.problem.m)
                for name, lowest, highest in zip(names, *ranges, strict=True):
                    say(f"range      {name}: prices from {lowest:.10g} to {highest:.10g}")
            if self.out is not None:
                say(f"The tables are in {self.out}.")
        if solution.status not in (Status.OPTIMAL, Status.WITHIN_GAP):
            raise typer.Exit(1)


def named(problem: Problem, centers: Group, sources: Group, targets: Group) -> Problem:
    return replace(
        problem, center_names=centers[1], source_names=sources[1], target_names=targets[1]
    )
