"""Rough prices for partly open centers. Any prices give a valid cut, and good ones a deep cut."""

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, minimize

from omtmodel.model.term import Term
from omtmodel.runtime.arrays import Bools, Floats
from omtmodel.solvers.integer.filling import CLOSED, Filler, Filling, Prices
from omtmodel.solvers.integer.mass_rows import MassRows

SAMPLE_SIZE = 512
"""The least number of points a side on which prices are fitted."""

STEPS = 6
"""The most steps of L-BFGS in one fit. Each fit starts from the last."""

MAX_PRICE = 1e4
"""In cost units. Where no plan exists, the prices would rise for ever."""


class PriceFitter:
    """Prices at which a sample of a term's points nearly meets the bounds on the masses.

    There is a multiplier for each upper bound, each lower bound and each center's balance. The
    bounds are those of single centers, then of the model's joint rows, then of the tolls.
    """

    def __init__(self, term: Term, points: Filler, mass_rows: MassRows, capacities: Floats) -> None:
        self._term, self._mass_rows, self._capacities = term, mass_rows, capacities
        program, m = term.program, term.m
        size = max(SAMPLE_SIZE, 4 * m)
        self._is_sampled = max(leg.n for leg in term.batch.legs) > 2 * size
        self._sample = points
        if self._is_sampled:  # Neighbours are together, so it is spread evenly over the points.
            self._sample = Filler(points.batch.sample(size, np.random.default_rng(0)))

        # What each multiplier adds to each slot's price, and to each toll's.
        entry_count = program.slot_count + len(program.rows.toll_rows)
        entries = sparse.eye_array(entry_count, format="csr")
        joint = mass_rows.joint
        self._joint_sizes = np.maximum.reduceat(np.abs(joint.data), joint.indptr[:-1])
        joint = sparse.diags_array(1 / self._joint_sizes) @ joint  # Each largest factor is now 1.
        bounded = sparse.vstack([entries[:m], joint @ entries[:m], entries[program.slot_count :]])
        balance = entries[:0]
        if program.side_count == 2:
            balance = entries[:m] - entries[program.width :][:m]
        self._effects = sparse.csr_array(sparse.vstack([bounded, -bounded, balance], format="csr"))
        self._is_free = np.arange(self._effects.shape[0]) >= 2 * bounded.shape[0]
        self._charges = np.append(mass_rows.charges, np.zeros(entry_count - m))
        self._multipliers = np.zeros(len(self._is_free))
        # How much more than the sample all the points put in each slot and toll, when last seen.
        self._sampling_error = np.zeros(entry_count)
        self._sample_usage = np.zeros(entry_count)

    def fit(self, x: Floats, openings: Floats) -> tuple[Prices, float]:
        """The prices for these openings, and what their multipliers pay back on the bounds.

        The bounds are those that the model sets at x.
        """
        unit, mass = self._term.cost_unit, self._term.program.mass
        bounds, shares = self._bounds(x, openings)
        active = np.flatnonzero(np.isfinite(bounds) & (shares > CLOSED))
        effects, bounds = self._effects[active], bounds[active]
        transposed = effects.T
        error = self._sampling_error * self._entry_shares(openings)
        # The curvature in a center's price grows with its opening. These units even that out.
        units = unit / np.sqrt(shares[active])

        def negative_dual(variables: Floats) -> tuple[float, Floats]:
            multipliers = units * variables
            entries = self._charges + transposed @ multipliers
            filling = self._sample.fill(self._as_prices(entries), openings)
            value = filling.priced_cost + error @ entries - bounds @ multipliers
            slope = effects @ (filling.usage + error) - bounds
            return -float(value) / (mass * unit), -slope * units / (mass * unit)

        variables = self._multipliers[active] / units
        if len(active):
            box = Bounds(np.where(self._is_free[active], -MAX_PRICE, 0.0), MAX_PRICE)
            variables = minimize(
                negative_dual,
                variables,
                jac=True,
                method="L-BFGS-B",
                bounds=box,
                options={"maxiter": STEPS, "maxfun": 2 * STEPS, "ftol": 1e-12, "gtol": 1e-7},
            ).x
        self._multipliers[active] = multipliers = units * variables
        prices = self._as_prices(self._charges + transposed @ multipliers)
        return prices, float(bounds @ multipliers)

    def with_closed_centers_priced(self, prices: Prices, openings: Floats, closed: Bools) -> Prices:
        """The prices, with those at which each closed center would just fill if it were opened."""
        sample = self._sample.batch
        filling = self._sample.fill(prices, openings)
        self._sample_usage = filling.usage
        centers = np.flatnonzero(closed)
        charges, capacities = self._charges[centers], self._capacities[centers]
        limit = MAX_PRICE * self._term.cost_unit
        weights = np.split(sample.weights, sample.side_starts[1:-1])
        levels = np.split(filling.levels, sample.side_starts[1:-1])
        gains = [
            (of_side - leg.block(0, leg.n)[centers]).clip(-limit, limit)
            for leg, of_side in zip(sample.legs, levels, strict=True)
        ]
        gains[0] -= charges[:, None]

        found = np.zeros((len(gains), len(centers)))
        if len(gains) == 2:  # The price at which as much would come in as would go out.
            offers = np.hstack([gains[0], -gains[1]])
            demands = np.full(len(centers), weights[1].sum())
            found[0] = _upper_quantiles(offers, sample.weights, demands)
            found[1] = -found[0]
        is_full = np.einsum("ji,i", gains[0] > found[0][:, None], weights[0]) > capacities
        for side in range(len(gains) if is_full.any() else 0):
            found[side, is_full] = _upper_quantiles(
                gains[side][is_full], weights[side], capacities[is_full]
            )
        found[0] += charges
        slots = prices.slots.copy()
        slots[:, centers] = found
        return Prices(slots, prices.tolls)

    def learn(self, filling: Filling, openings: Floats) -> None:
        """Note how a filling of all the points differs from the sample's at the same prices."""
        if self._is_sampled:
            shares = self._entry_shares(openings)
            seen = shares > 1e-3
            self._sampling_error[seen] = (filling.usage - self._sample_usage)[seen] / shares[seen]

    def _bounds(self, x: Floats, openings: Floats) -> tuple[Floats, Floats]:
        """For each multiplier, its bound or inf if it needs none, and the opening of its center."""
        program, rows = self._term.program, self._term.program.rows
        least, most = self._mass_rows.single_bounds(x)
        most = most.clip(min=0)
        least = least.clip(max=most)
        least = np.where(least > 0, least, -np.inf)
        everything = program.mass / program.side_count
        most = np.where(most < (1 - 1e-9) * everything * openings, most, np.inf)
        joint_lower, joint_upper = np.array(self._mass_rows.joint_bounds(x)) / self._joint_sizes
        upper = np.concatenate([most, joint_upper, rows.upper[rows.toll_rows]])
        lower = np.concatenate([least, joint_lower, rows.lower[rows.toll_rows]])
        shares = np.append(openings, np.ones(len(upper) - len(openings)))
        balanced = openings[: self._is_free.sum()]
        bounds = np.concatenate([upper, -lower, 0 * balanced])
        return bounds, np.concatenate([shares, shares, balanced])

    def _entry_shares(self, openings: Floats) -> Floats:
        """The opening of each slot, followed by a 1 for each toll."""
        program = self._term.program
        shares = np.ones(len(self._charges))
        shares[: program.slot_count].reshape(-1, program.width)[:, : len(openings)] = openings
        return shares

    def _as_prices(self, entries: Floats) -> Prices:
        """The prices whose slots and tolls are listed in this order."""
        program = self._term.program
        slots, tolls = entries[: program.slot_count], entries[program.slot_count :]
        return Prices(slots.reshape(-1, program.width), tolls)


def _upper_quantiles(values: Floats, weights: Floats, amounts: Floats) -> Floats:
    """For each row of values, a number that the columns of about its amount of weight exceed."""
    order = np.argsort(-values, axis=1)
    above = (np.cumsum(weights[order], axis=1) <= amounts[:, None] * (1 + 1e-9)).sum(axis=1)
    neighbours = np.column_stack([above - 1, above]).clip(0, values.shape[1] - 1)
    chosen = np.take_along_axis(order, neighbours, axis=1)
    return np.asarray(np.take_along_axis(values, chosen, axis=1).mean(axis=1))
