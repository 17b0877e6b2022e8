"""Advice that works: each row provokes a message, and then does each thing that it advises."""

from collections.abc import Callable
from fnmatch import fnmatchcase
from functools import partial
from types import SimpleNamespace
from typing import NamedTuple

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from scipy.sparse import coo_array, dia_array

import omtmodel as omt
from omtmodel import Limit, Problem
from omtmodel.cli.terms import in_command_line_terms
from omtmodel.runtime import sizes
from omtmodel.verbs import fixed

INF = np.inf
X, Y, SITES, PEOPLE = [0, 1, 2, 10], [3, 4, 5, 12], [0, 10], [4, 4, 3, 2]
LUMPS = [4, 4, 4, 1]  # No two sites take these whole with less room than 8 each.
TABLE = np.subtract.outer(X, SITES) ** 2.0
LAZY_X, LAZY_TABLE = da.from_array(np.array(X, float), 2), da.from_array(TABLE, 2)
CROWDED = np.array([[1, INF, INF], [2, INF, INF], [3, 4, 5]])
NAMED = pd.DataFrame(TABLE, columns=["west", "east"])


def distance(x, y):
    return np.abs(x[:, :1] - y[:, 0])


DIRECT = SimpleNamespace(direct=distance)
LEGS = SimpleNamespace(c1=distance, c2=distance)


def within_reach(beyond):
    return SimpleNamespace(
        direct=lambda x, y: np.where(distance(x, y) <= 3, distance(x, y), beyond)
    )


class Row(NamedTuple):
    """A call that fails, the end of its message, and a remedy for each piece of that advice.

    A remedy is the keywords to change in the call, or else another call.
    """

    call: partial
    advice: str
    remedies: tuple[dict | Callable, ...]


def row(function, keywords, advice, *remedies):
    return Row(partial(function, **keywords), advice, remedies)


def locating(opening_costs=0, count=None, **keywords):
    problem = Problem.assignment(X, [0, 5, 10], **keywords)
    return omt.locate(problem, opening_costs=opening_costs, count=count)


def solving(build):
    return lambda **keywords: omt.solve(build(**keywords))


def lazy_solution():
    return omt.assign(LAZY_X, SITES)


solve = partial(omt.solve, x=X, y=Y, centers=SITES)
solve_costs = partial(omt.solve_costs, c1=TABLE, c2=TABLE.T)
solve_market = partial(omt.solve_market, utility=TABLE, production=TABLE.T)
bracket = partial(omt.bracket, x=X, y=Y)
assign = partial(omt.assign, x=X, sites=SITES, a=PEOPLE)
assign_costs = partial(omt.assign_costs, matrix=TABLE, a=PEOPLE)
place = partial(omt.place, x=X, sites=2, a=PEOPLE)
from_points = partial(solving(Problem.from_points), x=X, y=Y, centers=SITES)
from_costs = partial(solving(Problem.from_costs), c1=TABLE, c2=TABLE.T)
assignment = partial(solving(Problem.assignment), x=X, sites=SITES, a=PEOPLE)
assignment_costs = partial(solving(Problem.assignment_costs), matrix=TABLE, a=PEOPLE)
assign_on_dask, place_on_dask = partial(assign, x=LAZY_X), partial(place, x=LAZY_X)

ASSIGNERS = assign, assign_costs, assign_on_dask, assignment, assignment_costs
SPLIT, LEAVE_OUT = {"split": True}, {"unassigned_cost": INF}


def rows_on_masses():
    for f in solve, solve_costs, bracket, from_points, from_costs:
        yield row(
            f,
            {"a": PEOPLE, "b": [1, 1, 1, 1]},
            "Pass normalize=True to scale both to 1, or use solve_market if some mass may stay "
            "where it is, with a table of utilities and one of costs.",
            {"normalize": True},
            partial(solve_market, a=PEOPLE, b=[1, 1, 1, 1]),
        )
    for f in solve, solve_market, bracket, assign, assign_on_dask, place:
        advice = "Give some mass to one of the *, or omit it."
        yield row(f, {"a": [0, 0, 0, 0]}, advice, {"a": [1, 0, 0, 1]}, {"a": None})
    for f in ASSIGNERS:
        yield row(
            f,
            {"masses": [5, 5]},
            "normalize=True to scale both to 1, or unassigned_cost=inf if some mass may stay *",
            {"normalize": True},
            LEAVE_OUT,
        )
        yield row(
            f,
            {"masses": [9, 9]},
            "normalize=True to scale both to 1, or give capacities in place of masses if *",
            {"normalize": True},
            {"masses": None, "capacities": [9, 9]},
        )


def rows_on_bounds():
    for f in ASSIGNERS:
        for other in "capacities", "minimums":
            both = {"masses": [7, 6], other: 7 if other == "capacities" else 1}
            yield row(f, both, "Pass one: fixed, or at *", {"masses": None}, {other: None})
        yield row(
            f,
            {"capacities": 6},
            "Raise their capacities by 1 or more in all, or pass *unassigned_cost* to *",
            {"capacities": [7, 6]},
            LEAVE_OUT,
        )
    for f in *ASSIGNERS, place, place_on_dask:
        advice = "Lower the minimum, or raise the capacity."
        bounds = {"minimums": [8, 0], "capacities": 7}
        yield row(f, bounds, advice, {"minimums": [7, 0]}, {"capacities": 8})
        advice = "Lower those minimums by 1 or more in all."
        yield row(f, {"minimums": 7}, advice, {"minimums": [7, 6]})
    for f in place, place_on_dask, partial(place, split=False):
        advice = "Raise their capacities by 1 or more in all, or ask for more sites."
        yield row(f, {"capacities": 6}, advice, {"capacities": [7, 6]}, {"sites": 3})
        yield row(f, {"sites": 5}, "Ask for at most 4.", {"sites": 4})
    for f in solve, solve_market, assign:
        advice = "Loosen it: reduce its lower bound by *"
        yield row(f, {"limits": [Limit([0], lower=20)]}, advice, {"limits": [Limit([0], lower=1)]})


def rows_on_whole_points():
    def whole(f, keywords, *rest):
        return row(f, dict(keywords, split=False), *rest)

    ways_out = [
        (assign, ", pass unassigned_cost=inf to leave * out", [LEAVE_OUT]),
        (assign_costs, ", pass unassigned_cost=inf to leave * out", [LEAVE_OUT]),
        (assign_on_dask, ", pass a large unassigned_cost to leave *", [{"unassigned_cost": 1e6}]),
        (place, ", pass unassigned_cost=inf to leave * out", [LEAVE_OUT]),
        (place_on_dask, ", pass a large unassigned_cost to leave *", [{"unassigned_cost": 1e6}]),
    ]
    heavy, roomy = [9, 1, 1, 1], {"capacities": 9}
    for f, words, remedies in ways_out:
        advice = f"Pass capacities with room for it{words}, or pass split=True."
        yield whole(f, {"a": heavy, "capacities": 7}, advice, roomy, SPLIT, *remedies)
        advice = f"Raise the capacities{words}, or pass split=True."
        yield whole(f, {"a": LUMPS, "capacities": 7}, advice, roomy, SPLIT, *remedies)
        yield whole(
            f,
            {"a": LUMPS, "minimums": 6},
            "Lower the minimums and raise the capacities, or pass split=True.",
            {"minimums": 5},
            SPLIT,
        )
        yield whole(
            f,
            {"a": [2, 2, 2, 2], "minimums": 3, "capacities": [3, 5]},
            "of 2. Round the minimums down and the capacities up to such multiples, or pass *",
            {"minimums": 2, "capacities": [4, 6]},
            SPLIT,
        )
    yield whole(
        assign,
        {"capacities": 3},
        "room for it and for the total of 13, or pass unassigned_cost=inf to leave it out.",
        {"capacities": 7},
        LEAVE_OUT,
    )
    for a, masses in (heavy, [6, 6]), (LUMPS, [7, 6]), (LUMPS, [6.5, 6.5]):
        advice = "Pass capacities in place of masses, with room *, or pass split=True."
        yield whole(assign, {"a": a, "masses": masses}, advice, dict(roomy, masses=None), SPLIT)
    advice = "Pass capacities with room to spare, or pass split=True."
    yield whole(assign, {"a": LUMPS}, advice, roomy, SPLIT)
    advice = (
        "Pass capacities with room to spare, pass unassigned_cost=inf to *, or pass split=True."
    )
    yield whole(assign, {"a": [4, 4, 5, 1]}, advice, roomy, LEAVE_OUT, SPLIT)
    yield whole(
        assign,
        {"sites": [0, 5, 10], "a": [1 / 3] * 4},
        "Pass minimums=0.3333333333333333 and capacities=0.6666666666666666, or pass split=True.",
        {"minimums": 0.3333333333333333, "capacities": 0.6666666666666666},
        SPLIT,
    )
    yield whole(
        assign,
        {"capacities": INF, "limits": [Limit([0], lower=6.2, upper=6.8)]},
        "Let it range from 6 to 7, or pass split=True.",
        {"limits": [Limit([0], lower=6, upper=7)]},
        SPLIT,
    )
    yield whole(
        assign,
        {"a": LUMPS, "capacities": 8, "limits": [Limit([0], lower=6, upper=7)]},
        "Raise the capacities and loosen the limits, or pass split=True.",
        {"capacities": 9, "limits": [Limit([0], lower=4, upper=7)]},
        SPLIT,
    )


def rows_on_forbidden_pairs():
    as_many = partial(omt.assign_costs, capacities=1, unassigned_cost=INF)
    for table in CROWDED, CROWDED.T, np.vstack([CROWDED, CROWDED[0]]):
        yield row(
            omt.match,
            {"matrix": table},
            "Allow more pairs, or use assign_costs with capacities=1 and unassigned_cost=inf to *",
            {"matrix": table.clip(max=9)},
            partial(as_many, table),
        )
    advice = "use assign_costs with maximize=True, capacities=1 and unassigned_cost=inf to *"
    scores = {"matrix": -CROWDED, "maximize": True}
    yield row(omt.match, scores, advice, partial(as_many, **scores))
    stranded = np.vstack([TABLE[:3], [INF, INF]])
    for f, name in (assign_costs, "matrix"), (solve_costs, "c1"):
        advice = "Give each a finite cost to some center, or a mass of 0."
        yield row(f, {name: stranded}, advice, {name: TABLE}, {"a": [1, 1, 1, 0]})
    yield row(
        bracket,
        {"cost": within_reach(INF), "b": [1, 1, 1, 5]},
        "Allow more pairs, or change the masses.",
        {"cost": DIRECT},
        {"b": None},
    )
    yield row(
        place,
        {"sites": [0, 1], "cost": within_reach(INF)},
        "Pass as sites some positions that can serve the points, or return a large cost in *",
        {"sites": SITES},
        {"cost": within_reach(1e6)},
    )


def rows_on_locations():
    finite = "more of them a finite opening cost"
    yield row(
        locating,
        {"count": 2},
        "Give the sites capacities instead, or capacities=np.inf for none.",
        {"capacities": 2},
        {"capacities": INF},
    )
    advice = "Raise count, or raise the capacities."
    yield row(locating, {"count": 1, "capacities": 2}, advice, {"count": 2}, {"capacities": 4})
    yield row(
        locating,
        {"count": 1, "capacities": 2, "opening_costs": [0, INF, INF]},
        f"Raise count and give {finite}, or raise the capacities.",
        {"count": 2, "opening_costs": [0, 0, INF]},
        {"capacities": 4},
    )
    for keywords in {"opening_costs": [0, 0, INF]}, {"opening_costs": INF, "capacities": 4}:
        yield row(locating, keywords, f"Give {finite}.", {"opening_costs": 0})
    apart = Problem.assignment_costs([[0, INF], [INF, 0]], capacities=2)
    yield row(omt.locate, {"problem": apart, "count": 1}, "limits. Raise count.", {"count": 2})
    yield row(
        omt.locate,
        {"problem": TABLE},
        "Build one with Problem.assignment or Problem.from_points.",
        {"problem": Problem.assignment(X, SITES)},
        {"problem": Problem.from_points(X, Y, centers=SITES)},
    )


def rows_on_problems():
    transport = Problem.from_points(X, Y, centers=SITES)
    advice = "Pass the targets too, or a Problem in place of x."
    yield row(omt.solve, {"x": X}, advice, {"y": Y}, {"x": transport})
    for extra in {"centers": 3}, {"cost": "euclidean"}, {"a": PEOPLE}:
        advice = "Omit those arguments, or pass the points x and y in place of the Problem."
        omitted = partial(omt.solve, transport)
        yield row(omt.solve, dict(x=transport, **extra), advice, omitted, {"x": X, "y": Y})
    yield row(
        omt.solve,
        {"x": Problem.assignment(X, SITES), "improve": True},
        "Omit improve, or use place to move the sites of an assignment.",
        {"improve": None},
        partial(place, sites=SITES),
    )
    tables = Problem.assignment_costs(TABLE)
    yield row(omt.solve, {"x": tables, "improve": True}, "Omit improve.", {"improve": None})
    yield row(
        from_points,
        {"centers": 2},
        "take solve(x, y, centers=m).problem.",
        lambda: omt.solve(solve(centers=2).problem),
    )
    for f in assign, assignment:
        yield row(f, {"sites": 2}, "Pass their positions, * use place.", {"sites": SITES}, place)
    yield row(
        omt.export,
        {"problem": Problem.assignment(X, SITES), "path": "model.txt"},
        "End its name with .lp or .mps.",
        {"path": "model.lp"},
        {"path": "model.mps"},
    )
    yield row(
        lambda problem: omt.export(problem(assign()), "model.lp"),
        {"problem": lambda solution: solution},
        "Pass a solution's .problem.",
        {"problem": lambda solution: solution.problem},
    )
    yield row(
        lambda **keywords: omt.export(assign_costs(**keywords).problem, "model.lp"),
        {"capacities": 5, "unassigned_cost": INF},
        "Pass a finite unassigned_cost, well above the other costs.",
        {"unassigned_cost": 1e6},
    )


def rows_on_costs_and_tables():
    built_in = [{"cost": c} for c in ("cityblock", omt.Power(3))]
    for f in solve, from_points:
        advice = "or an object with the methods c1(x, z) and c2(z, y)."
        yield row(f, {"cost": DIRECT}, advice, {"cost": LEGS}, *built_in)
    for f in assign, place, bracket, assignment:
        advice = "or an object with the method direct(x, y)."
        yield row(f, {"cost": distance}, advice, {"cost": DIRECT}, *built_in)
    yield row(bracket, {"cost": LEGS}, "Give the cost a method direct(x, y) *", {"cost": DIRECT})
    yield row(
        solve,
        {"y": np.c_[Y, Y], "cost": LEGS, "centers": 2},
        "Pass their first positions as centers, with improve=True.",
        {"centers": SITES, "improve": True},
    )
    advice = "Drop it, or use another cost than 'cosine'."
    yield row(bracket, {"cost": "cosine"}, advice, {"x": X[1:]}, {"cost": "euclidean"})
    yield row(solve_costs, {"c2": TABLE}, "Pass c2.T: it looks transposed. *", {"c2": TABLE.T})
    words = coo_array(np.eye(4))
    advice = "Pass x.toarray() if a missing entry means zero. *"
    yield row(place, {"x": words, "cost": "cosine"}, advice, {"x": words.toarray()})
    twice, summed = (coo_array(([1, 2], ([0, 0], [0, 0]))) for _ in range(2))
    summed.sum_duplicates()
    yield row(omt.match, {"matrix": twice}, "call sum_duplicates() *", {"matrix": summed})
    yield row(
        omt.match,
        {"matrix": dia_array(([[0, 1]], [0]), (2, 2))},
        "as coo_array((values, (rows, columns)), shape).",
        {"matrix": coo_array(([0, 1], ([0, 1], [0, 1])), (2, 2))},
    )
    rooms = pd.Series([7, 7], ["west", "north"])
    yield row(
        assign_costs,
        {"matrix": NAMED, "capacities": rooms},
        "Make them the same, or pass .to_numpy() to go by position.",
        {"capacities": rooms.set_axis(NAMED.columns)},
        {"capacities": rooms.to_numpy()},
    )


def rows_on_dask():
    for f, name, lazy in [
        (omt.match, "matrix", LAZY_TABLE),
        (bracket, "x", LAZY_X),
        (from_points, "x", LAZY_X),
        (assignment_costs, "matrix", LAZY_TABLE),
    ]:
        yield row(f, {name: lazy}, "call compute() on it first.", {name: lazy.compute()})
    for f in omt.locate, partial(omt.export, path="model.lp"):
        yield row(
            lambda solution, f=f: f(solution().problem),
            {"solution": lazy_solution},
            "call compute() on the solution and take its .problem.",
            {"solution": lambda: lazy_solution().compute()},
        )
    yield row(
        lambda solution: solution().plan,
        {"solution": lazy_solution},
        "call compute() on the solution if they fit in memory.",
        {"solution": lambda: lazy_solution().compute()},
    )
    for f in assign_on_dask, partial(solve, x=LAZY_X):
        yield row(f, {"method": "cvxpy"}, "Use method='screened', *", {"method": "screened"})
    for costs in X, LAZY_X:
        yield row(
            assign_on_dask,
            {"unassigned_cost": costs},
            "Pass one*, or call compute() on *the Dask arrays if they fit in memory.",
            {"unassigned_cost": 5},
            {"x": X, "unassigned_cost": X},
        )
    yield row(
        assign_on_dask,
        {"capacities": 5, "unassigned_cost": INF, "split": False},
        "Pass a large finite unassigned_cost, or call compute() on the Dask arrays if *",
        {"unassigned_cost": 1e6},
        {"x": X},
    )
    yield row(
        assign_costs,
        {"matrix": coo_array(TABLE + 1), "a": LAZY_X},
        "Call compute() on the Dask arrays first.",
        {"a": X},
    )


def rows_on_sizes():
    """These are for limits of 2 centers and 4 entries."""
    three, fewer = [0, 5, 10], "Use fewer."
    advice = "Use fewer, or use bracket for the cost without centers."
    yield row(solve, {"centers": 3}, advice, {"centers": 2}, bracket)
    yield row(solve, {"centers": 3, "cost": LEGS}, fewer, {"centers": 2})
    yield row(solve, {"centers": 3, "x": LAZY_X}, fewer, {"centers": 2})
    yield row(assign, {"sites": three}, fewer, {"sites": SITES})
    yield row(place, {"sites": 3}, fewer, {"sites": 2})
    yield row(
        omt.match,
        {"matrix": np.eye(3)},
        "Use fewer, or a sparse table of fewer pairs.",
        {"matrix": np.eye(2)},
        {"matrix": coo_array(np.eye(3))},
    )
    yield row(bracket, {"cost": DIRECT}, "Use a sample.", {"y": Y[:2]})
    square = {"x": np.c_[X, X], "y": np.c_[Y, Y], "cost": "cityblock"}
    advice = "Use a sample, or use solve for an upper bound."
    yield row(bracket, square, advice, {"y": [[3, 3]]}, partial(solve, centers=2, **square))
    yield row(
        lambda: Problem.assignment(X, SITES).c1,
        {},
        "Call problem.cost.direct on some of the points.",
        lambda: np.testing.assert_allclose(omt.Power(2).direct(X[:2], SITES), TABLE[:2]),
    )


def ends_with(message, advice):
    """Whether the message ends with the advice, in which * stands for any words."""
    return fnmatchcase(message.strip(), f"*{advice}")


def follow(case):
    with pytest.raises(omt.OmtError) as caught:
        case.call()
    assert ends_with(str(caught.value), case.advice), caught.value
    for remedy in case.remedies:
        result = remedy() if callable(remedy) else case.call(**remedy)
        assert getattr(result, "status", "optimal") in ("optimal", "within_gap")


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in {
        "towns": "x,people,lumps,heavy\n0,4,4,9\n1,4,4,1\n2,3,4,1\n10,2,1,1\n",
        "depots": "x,few,many,even\n0,5,9,7\n10,5,9,6\n",
        "three": "x\n0\n5\n10\n",
        "costs": "name,p,q\nAnn,1,\nBob,2,\n",
    }.items():
        (tmp_path / f"{name}.csv").write_text(text)


ROWS = [
    *rows_on_masses(),
    *rows_on_bounds(),
    *rows_on_whole_points(),
    *rows_on_forbidden_pairs(),
    *rows_on_locations(),
    *rows_on_problems(),
    *rows_on_costs_and_tables(),
    *rows_on_dask(),
]


@pytest.mark.parametrize("case", ROWS, ids=lambda case: case.advice[:40])
def test_the_advice_of_an_error_works(case):
    follow(case)


@pytest.mark.parametrize("case", list(rows_on_sizes()), ids=lambda case: case.advice[:40])
def test_the_advice_on_too_large_a_problem_works(case, monkeypatch):
    monkeypatch.setattr(fixed, "MAX_CENTERS", 2)
    monkeypatch.setattr("omtmodel.solvers.bracketing.routes.MAX_CENTERS", 2)
    monkeypatch.setattr(sizes, "MAX_DENSE_ENTRIES", 4)
    follow(case)


ASSIGN = "assign towns.csv depots.csv --columns x --weights"
PLACE = "place towns.csv --columns x --sites 2 --weights"
OPEN = "assign towns.csv three.csv --columns x"
NO_SPLIT = ("--no-split", "")
STAY_OUT = ("", "--unassigned-cost inf")


@pytest.mark.parametrize(
    ("line", "advice", "edits"),
    [
        (
            f"{ASSIGN} people --masses few",
            "Pass --normalize to scale both to 1, or --unassigned-cost inf if *",
            [("", "--normalize"), STAY_OUT],
        ),
        (
            f"{ASSIGN} people --masses many",
            "or give --capacities in place of --masses if *",
            [("--masses", "--capacities")],
        ),
        (
            f"{ASSIGN} people --capacity 6",
            "by 1 or more in all, or pass --unassigned-cost inf to *",
            [("6", "6.5"), STAY_OUT],
        ),
        (
            f"{ASSIGN} heavy --capacity 7 --no-split",
            "Pass --capacity or --capacities with room for it, pass --unassigned-cost inf to leave "
            "it out, or leave out --no-split.",
            [("7", "9"), ("--capacity 7", "--capacities many"), STAY_OUT, NO_SPLIT],
        ),
        (
            f"{ASSIGN} lumps --masses even --no-split",
            "Pass --capacities in place of --masses, with room to spare, or leave out --no-split.",
            [("--masses even", "--capacities many"), NO_SPLIT],
        ),
        (
            f"{OPEN} --no-split",
            "Pass --minimum 1 and --capacity 2, or leave out --no-split.",
            [("", "--minimum 1 --capacity 2"), NO_SPLIT],
        ),
        (
            f"{OPEN} --open 1 --capacity 2",
            "Raise --open, or raise the capacities.",
            [("1", "2"), ("2", "4")],
        ),
        (
            f"{ASSIGN} people --masses even --open 1",
            "but --open is 1. Give the sites capacities instead, or --capacity inf for none.",
            [("--masses even", "--capacity 13"), ("--masses even", "--capacity inf")],
        ),
        (
            f"{PLACE} people --capacity 6",
            "by 1 or more in all, or ask for more sites.",
            [("6", "6.5"), ("2", "3")],
        ),
        (
            f"{PLACE} lumps --capacity 7 --no-split",
            "Raise the capacities, pass --unassigned-cost inf to *, or leave out --no-split.",
            [("7", "8"), STAY_OUT, NO_SPLIT],
        ),
        (
            "match costs.csv --blank-forbids",
            "use omtmodel assign with --capacity 1 and --unassigned-cost inf to *",
            [("match", "assign --capacity 1 --unassigned-cost inf")],
        ),
        (
            "match costs.csv --blank-forbids --maximize",
            "use omtmodel assign with --maximize, --capacity 1 and --unassigned-cost inf to *",
            [("match", "assign --capacity 1 --unassigned-cost inf")],
        ),
    ],
)
def test_the_advice_of_the_command_works(command, line, advice, edits):
    """An edit is some words to replace, or none to add to the line, and the new words."""
    assert ends_with(command(*line.split()).output, advice)
    for old, new in edits:
        result = command(*(line.replace(old, new) if old else f"{line} {new}").split())
        assert result.exit_code == 0, result.output


def test_the_command_does_not_advise_a_method_of_dask_arrays():
    with pytest.raises(omt.InputError) as caught:
        assign_on_dask(unassigned_cost=X)
    advice = "or pass plain files and no --scheduler if the points fit in memory."
    assert ends_with(in_command_line_terms(str(caught.value)), advice)
