"""The compiled loop of the annealing: random moves, alone and in pairs."""

from typing import NamedTuple

import numpy as np

from omtmodel.runtime.arrays import Floats, Ints
from omtmodel.runtime.jit import kernel, loop_step


class Options(NamedTuple):
    """Where some points may be. Point i has the options from `starts[i]` to `starts[i + 1]`.

    Attributes:
        owners, slots, weights: For each option, its point, its slot and its point's weight.
        regrets: What each option costs with the prices, beyond the one at the start.
        entry_starts, entry_rows, entry_factors: What a unit in each option adds to which rows.
        slot_starts, of_slots: The options at each slot.
    """

    starts: Ints
    owners: Ints
    slots: Ints
    weights: Floats
    regrets: Floats
    entry_starts: Ints
    entry_rows: Ints
    entry_factors: Floats
    slot_starts: Ints
    of_slots: Ints


class RowCosts(NamedTuple):
    """The rows' bounds, and what a unit of a row's total costs: anywhere, and further outside."""

    lower: Floats
    upper: Floats
    anywhere: Floats
    below: Floats
    above: Floats


@kernel
def sweep(
    options: Options,
    costs: RowCosts,
    chosen: Ints,
    totals: Floats,
    temperature: float,
    steps: int,
    random: Ints,
) -> None:
    """Try so many random steps, changing each point's `chosen` option and the rows' `totals`.

    A move that is refused is tried again with a second, which takes another point from its slot.
    `random` holds the state of the random numbers.
    """
    starts, owners, slot_starts = options.starts, options.owners, options.slot_starts
    state = np.uint64(random[0])
    for _ in range(steps):
        state = _next(state)
        new = _below(state, len(owners))
        point, slot = owners[new], options.slots[new]
        old = chosen[point]
        if new == old:
            continue
        state = _next(state)
        allowed = -temperature * np.log((_below(state, 2**30) + 1) / 2**30)
        allowed -= _change(options, costs, totals, old, new)
        is_accepted = allowed >= 0
        for _ in range(0 if is_accepted else 8):
            state = _next(state)
            place = slot_starts[slot] + _below(state, slot_starts[slot + 1] - slot_starts[slot])
            leaving = options.of_slots[place]
            other = owners[leaving]
            if chosen[other] != leaving:
                continue
            state = _next(state)
            arriving = starts[other] + _below(state, starts[other + 1] - starts[other] - 1)
            arriving += arriving >= leaving
            if _change(options, costs, totals, leaving, arriving) <= allowed:
                chosen[other], is_accepted = arriving, True
                break
            _change(options, costs, totals, arriving, leaving)
        if is_accepted:
            chosen[point] = new
        else:
            _change(options, costs, totals, new, old)
    random[0] = state


@loop_step
def _change(options: Options, costs: RowCosts, totals: Floats, old: int, new: int) -> float:
    """Move a point from one option to another in the rows' totals, and return what that costs."""
    change, weight = options.regrets[new] - options.regrets[old], options.weights[new]
    factors = options.entry_factors
    for entry in range(options.entry_starts[old], options.entry_starts[old + 1]):
        change += _add(costs, totals, options.entry_rows[entry], -weight * factors[entry])
    for entry in range(options.entry_starts[new], options.entry_starts[new + 1]):
        change += _add(costs, totals, options.entry_rows[entry], weight * factors[entry])
    return float(change)


@loop_step
def _add(costs: RowCosts, totals: Floats, row: int, mass: float) -> float:
    """Add the mass to a row's total, and return what that costs."""
    before, lower, upper = totals[row], costs.lower[row], costs.upper[row]
    totals[row] = after = before + mass
    lack = max(lower - after, 0.0) - max(lower - before, 0.0)
    excess = max(after - upper, 0.0) - max(before - upper, 0.0)
    return float(costs.anywhere[row] * mass + costs.below[row] * lack + costs.above[row] * excess)


@loop_step
def _next(state: np.uint64) -> np.uint64:
    """The next state of a linear congruential generator, with Knuth's constants."""
    return state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)


@loop_step
def _below(state: np.uint64, count: int) -> int:
    """A random number from 0 to count − 1, from the high bits of a state."""
    return int(((state >> np.uint64(32)) * np.uint64(count)) >> np.uint64(32))
