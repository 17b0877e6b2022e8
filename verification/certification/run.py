"""The rows for one answer."""

from functools import partial
from typing import Any

from verification.archive import Arrays
from verification.baselines import Limit, NoPlanError, NotANetworkError, networkx, pyomo
from verification.certification import claims
from verification.certification.case import Case, Solver
from verification.certification.families import Instance
from verification.certification.rows import Row, Verdict, judged


def examine(name: str, seed: int | None, arrays: Arrays, solver: Solver) -> list[Row]:
    """Every claim, for the arrays of one certificate."""
    case = Case(arrays, solver)
    return [
        judged(name, seed, claim, check, partial(compare, case))
        for claim, check, compare in claims.BY_KIND[case.kind]
    ]


def examine_refusal(instance: Instance) -> Row:
    """The solver says that no plan exists. Does a baseline agree?"""
    head = (instance.family, instance.seed, "infeasibility", "the baseline finds no plan either")
    data = instance.data
    if "c1" not in data:
        return Row(*head, Verdict.FAILED, note="no pair is forbidden")
    sites = [
        Limit([j], 0 if data["capped"] else mass, mass)
        for j, mass in enumerate(data.get("sites", ()))
    ]
    problem = data["c1"], data.get("c2"), data["a"], data.get("b")
    options: dict[str, Any] = {
        "limits": [*data.get("limits", ()), *sites],
        "market": data.get("kind") == "market",
    }
    try:
        try:
            value = networkx.flow_through_centers(*problem, **options)[0]
        except NotANetworkError:
            value = pyomo.subpartition(*problem, **options)[0]
    except NoPlanError:
        return Row(*head, Verdict.PASSED)
    return Row(*head, Verdict.FAILED, note=f"the baseline finds a plan that costs {value}")
