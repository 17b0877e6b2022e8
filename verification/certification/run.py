"""The rows for one answer."""

from functools import partial

from verification.archive import Arrays
from verification.baselines import NoPlanError, networkx
from verification.certification import claims
from verification.certification.case import Case, Solver
from verification.certification.families import Instance
from verification.certification.rows import Row, Verdict, judged


def examine(name: str, seed: int | None, arrays: Arrays, solver: Solver) -> list[Row]:
    """Every claim, for the arrays of one certificate."""
    case = Case(arrays, solver)
    return [
        judged(name, seed, claim, check, partial(compare, case))
        for claim, check, compare in claims.TRANSPORT
    ]


def examine_refusal(instance: Instance) -> Row:
    """The solver says that no plan exists. Does the exact baseline agree?"""
    head = (instance.family, instance.seed, "infeasibility", "the baseline finds no plan either")
    data = instance.data
    if "c1" not in data:
        return Row(*head, Verdict.FAILED, note="no pair is forbidden")
    try:
        value = networkx.flow_through_centers(data["c1"], data["c2"], data["a"], data["b"])[0]
    except NoPlanError:
        return Row(*head, Verdict.PASSED)
    return Row(*head, Verdict.FAILED, note=f"the baseline finds a plan that costs {value}")
