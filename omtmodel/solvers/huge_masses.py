"""Masses such as 1e12 that stand for "as much as you like", where points may stay out.

Beside such a mass, all others would be lost in the rounding of the total. So it is cut down to a
few times their sum. If some of it then still stays out, so does all that was cut off, and the flows
and prices are those of the allocation as it was given.
"""

from dataclasses import dataclass, replace

import numpy as np

from omtmodel.model.allocation import Allocation
from omtmodel.model.answer import INACCURATE, OPTIMAL, Answer
from omtmodel.model.audit import PRICE_MARGINS, Audit
from omtmodel.model.batch import Batch
from omtmodel.model.flows import Arcs, Flows
from omtmodel.model.model import Model
from omtmodel.model.scan import slot_and_toll_masses
from omtmodel.runtime.arrays import Floats, Ints, join_fields

FAR_HEAVIER = 1e4
"""A mass is cut down if it is so many times the sum of all the lighter masses and bounds."""


@dataclass(frozen=True)
class CutMasses:
    """A lone allocation, whose `heavy` points are cut down to the mass `most`."""

    allocation: Allocation
    heavy: Ints
    most: float

    @classmethod
    def of(cls, model: Model) -> CutMasses | None:
        """The cut for a model, or None if it has no far heavier masses that could be cut."""
        allocation = model.lone_allocation
        if not (allocation and allocation.may_stay_out and isinstance(allocation.points, Batch)):
            return None
        if not allocation.program.has_plain_centers:  # Only those show how to move the prices.
            return None
        if allocation.is_whole and allocation.program.least_factors.any():
            return None  # Then heavy points may go together, if their real masses cancel.
        masses, rows = allocation.batch.weights, allocation.rows
        amounts = np.abs(np.concatenate([masses, rows.lower, rows.upper]))
        amounts = amounts[(amounts > 0) & (amounts <= masses.max())]
        if masses.max() <= FAR_HEAVIER * amounts.min():
            return None
        sums = np.cumsum(amounts := np.sort(amounts))[:-1]
        for lighter in sums[amounts[1:] > FAR_HEAVIER * sums][-1:].tolist():
            # A multiple of a light mass keeps the masses' common divisor.
            unit = min(allocation.batch.lightest, lighter)
            most = float(np.ceil(4 * lighter / unit)) * unit
            return cls(allocation, np.flatnonzero(masses > most), most)
        return None

    @property
    def model(self) -> Model:
        """The model with the masses cut."""
        batch = self.allocation.batch
        weights = batch.weights.clip(max=self.most)
        points = Batch.whole(batch.program.rows, batch.legs, weights, batch.members)
        return Model.of(replace(self.allocation, points=points))

    def restored(self, cut: Answer) -> Answer | None:
        """The answer for the given masses, from that for `model`; or None if the cut mattered."""
        audits = [self._restored(audit) for audit in (cut.audit, *cut.to_check) if audit]
        if not audits or not all(audits):
            return None
        audit, *finished = filter(None, audits)
        # Times such a mass, even the rounding of a price would open the gap.
        to_check = [
            replace(optimum, prices=self._prices_without_gain(optimum.prices, margin))
            for optimum in ([audit] if cut.status == OPTIMAL else finished)
            for margin in PRICE_MARGINS
        ]
        answer = Answer.of(INACCURATE if to_check else cut.status, audit)
        return answer._replace(first=cut.first, to_check=to_check)

    @property
    def _out_slots(self) -> Ints:
        """The slot in which each heavy point stays out."""
        sides = np.searchsorted(self.allocation.batch.side_starts[1:], self.heavy, side="right")
        return (sides * self.allocation.program.width + self.allocation.m).astype(np.int32)

    def _restored(self, audit: Audit) -> Audit | None:
        """The audit in which all that was cut off stays out, or None if some point has no rest."""
        batch, heavy, out = self.allocation.batch, self.heavy, self._out_slots
        labels, splits = audit.flows_of(batch)
        rests = self.most - np.bincount(splits.points, splits.amounts, len(labels))[heavy]
        arcs = Arcs(*join_fields([splits, Arcs(heavy, labels[heavy], rests)]))
        labels = labels.copy()
        labels[heavy] = out
        arcs = arcs.where(np.flatnonzero(arcs.slots != labels[arcs.points]))
        sent = np.bincount(arcs.points, arcs.amounts, len(labels))[heavy]
        if (sent >= (1 - 1e-6) * self.most).any():
            return None
        flows = Flows(labels, arcs.where(np.argsort(arcs.points, kind="stable")))
        excess = batch.weights[heavy] - self.most
        cost = float((excess * batch.costs(heavy, out)).sum())
        added = batch.program.usage(slot_and_toll_masses(batch, heavy, out, excess))
        rows = replace(audit.program.rows, upper=audit.program.rows.upper + added)
        return replace(
            audit,
            program=replace(batch.program, rows=rows),
            flows_of=lambda _: flows,
            value=audit.value + cost,
            dual_value=audit.dual_value + cost,
        )

    def _prices_without_gain(self, prices: Floats, margin: float) -> Floats:
        """The prices, moved just so far that no heavy point would rather go than stay out."""
        batch, m = self.allocation.batch, self.allocation.m
        most_gained = np.zeros((2, m))  # By a source, and by a target.
        first_slots = self._out_slots - m
        for run in np.array_split(np.arange(len(self.heavy)), len(self.heavy) * m // 2**20 + 1):
            slots: Ints = np.add.outer(first_slots[run], np.arange(m + 1, dtype=np.int32))
            arcs = self.heavy[run].repeat(m + 1), slots.ravel()
            costs = batch.costs(*arcs).reshape(-1, m + 1)
            charges = batch.columns(*arcs).charges(prices).reshape(-1, m + 1)
            priced, sizes = costs + charges, abs(np.where(costs < np.inf, costs, 0)) + abs(charges)
            gains = priced[:, m:] - priced[:, :m] + margin * (sizes[:, m:] + sizes[:, :m])
            np.maximum.at(most_gained, first_slots[run] // (m + 1), gains)
        return np.append(prices[:m] + most_gained[0] - most_gained[1], prices[m:])


def doubting_swamped(model: Model, answer: Answer) -> Answer:
    """The answer, not called optimal if the sites' room is lost in masses that cannot be cut."""
    allocation = model.lone_allocation
    if allocation and allocation.may_stay_out and not isinstance(allocation.points, Batch):
        room = allocation.rows.upper[: allocation.m].sum()
        if answer.status == OPTIMAL and 0 < room < 1e-9 * allocation.mass:
            return answer._replace(status=INACCURATE)
    return answer
