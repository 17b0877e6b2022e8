"""Fitting the light points to the rows, by simulated annealing. It is quick, and proves nothing.

An assignment costs its regrets, plus each row's price times the room that it leaves unused. A row
may be broken at a penalty, which rises for as long as it is. That pushes an overflow from one full
site to the next, until it reaches one with room.

The rows start hotter than the regrets: one point's weight can matter far more to a row than its
regret does, and both should freeze at the same time.
"""

import numpy as np
from scipy import sparse

from omtmodel.runtime.arrays import Bools, Floats, Ints, run_starts
from omtmodel.runtime.clock import Clock
from omtmodel.solvers.integer.whole.annealing_kernels import Options, RowCosts, sweep
from omtmodel.solvers.integer.whole.choosing import MoveProblem
from omtmodel.solvers.integer.whole.diving import HOME, Dive

OPTIONS_PER_SLOT = 32
"""So many of the cheapest ways into each slot, and out of it, take part."""

STAGES = 150
EXTRA_STAGES = 60
"""The temperature falls in so many stages. If a row is then still broken, the extra ones follow."""


def annealed(problem: MoveProblem, start: Dive, sweeps: int, clock: Clock) -> Bools | None:
    """The best choice of moves that is met with, or None. Each stage makes so many sweeps."""
    options, chosen, as_moves = _options_near(problem, start)
    prices, tolerance = start.prices, problem.start.program.mass_tolerance
    temperatures, shares, price = _schedule(options, chosen, prices)
    penalties = np.full((2, len(prices)), price / 2)  # For too little, and for too much.
    totals = problem.changes @ start.is_made.astype(float)
    is_kept = start.is_made & ~np.isin(np.arange(len(start.is_made)), as_moves)
    random, best, least = np.array([sweeps], np.int64), None, np.inf
    for stage in range(STAGES + EXTRA_STAGES):
        temperature, share = temperatures.take(stage, mode="clip"), shares.take(stage, mode="clip")
        below, above = share * (penalties + np.maximum([-prices, prices], 0))
        costs = RowCosts(problem.lower, problem.upper, -share * prices, below, above)
        sweep(options, costs, chosen, totals, temperature, sweeps * len(as_moves), random)

        is_made, made = is_kept.copy(), as_moves[chosen]
        is_made[made[made != HOME]] = True
        totals = problem.changes @ is_made.astype(float)  # Afresh, without the sweep's rounding.
        is_broken = np.array([problem.lower - totals, totals - problem.upper]) > tolerance
        rise, fall = 1.15 if stage < STAGES else 1.5, 0.97 if stage < 0.8 * STAGES else 1.0
        penalties *= np.where(is_broken, rise, fall)
        if not is_broken.any() and (cost := problem.moves.extra_costs[is_made].sum()) < least:
            best, least = is_made, cost
        if (best is not None and stage > STAGES) or clock.expired:
            break
    return best


def _schedule(options: Options, chosen: Ints, prices: Floats) -> tuple[Floats, Floats, float]:
    """Each stage's temperature, how much the rows count then beside the regrets, and a price.

    That price is a typical one. All three suit the sizes of these options' regrets and weights.
    """
    weight = float(np.median(options.weights))
    regret = float(np.median(np.abs(np.delete(options.regrets, chosen))))
    price = max(np.abs(prices).sum() / max(np.count_nonzero(prices), 1), regret / weight) or 1.0
    regret = regret or 1e-3 * price * weight
    cold = 0.003 * min(price * weight, 10 * regret)
    of_regrets = np.geomspace(regret, cold, STAGES)
    of_rows = np.geomspace(max(0.3 * price * weight, regret), cold, STAGES)
    return of_regrets, of_regrets / of_rows, price


def _options_near(problem: MoveProblem, start: Dive) -> tuple[Options, Ints, Ints]:
    """The options that are cheap at the start's prices, with those that their points have there.

    With them come the one that each of their points has chosen, and each one's move or HOME.
    """
    moves, program, firsts = problem.moves, problem.start.program, problem.firsts[:-1]
    # First all the options: each point's home, and then its moves.
    as_moves = np.insert(np.arange(len(moves.points)), firsts, HOME)
    of_options = moves.where(np.insert(np.arange(len(moves.points)), firsts, firsts))
    owners = np.cumsum(as_moves == HOME) - 1
    slots = np.where(as_moves == HOME, of_options.homes, of_options.slots).astype(np.int64)
    is_chosen = np.insert(start.is_made, firsts, ~np.logical_or.reduceat(start.is_made, firsts))
    regrets = np.insert(moves.extra_costs + start.prices @ problem.changes, firsts, 0.0)
    regrets -= regrets[is_chosen][owners]

    ranks = regrets / np.maximum(of_options.weights / np.median(of_options.weights), 1)
    by_rank = np.flatnonzero(~is_chosen)[np.argsort(ranks[~is_chosen], kind="stable")]
    is_kept = _among_first(by_rank, slots) | _among_first(by_rank, slots[is_chosen][owners])
    kept = np.flatnonzero(is_kept | (is_chosen & (np.bincount(owners, is_kept) > 0)[owners]))

    starts, by_slot = run_starts(owners[kept]), np.argsort(slots[kept], kind="stable")
    ids, matrix = program.columns(of_options.members[kept].T, slots[kept])
    entries = sparse.csr_array(matrix[ids])
    options = Options(
        starts=starts,
        owners=np.arange(len(starts) - 1).repeat(np.diff(starts)),
        slots=slots[kept],
        weights=of_options.weights[kept],
        regrets=regrets[kept],
        entry_starts=entries.indptr.astype(np.int64),
        entry_rows=entries.indices.astype(np.int64),
        entry_factors=entries.data,
        slot_starts=np.searchsorted(slots[kept][by_slot], np.arange(program.width + 1)),
        of_slots=by_slot,
    )
    return options, np.flatnonzero(is_chosen[kept]), as_moves[kept]


def _among_first(by_rank: Ints, groups: Ints) -> Bools:
    """For each option, whether it is among the first of its group in this ranking."""
    ordered = by_rank[np.argsort(groups[by_rank], kind="stable")]
    starts = run_starts(groups[ordered])
    places = np.arange(len(ordered)) - starts[:-1].repeat(np.diff(starts))
    return np.bincount(ordered[places < OPTIONS_PER_SLOT], minlength=len(groups)) > 0
