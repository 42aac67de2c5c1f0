"""Runs the rules that remove rows and columns until none applies, and undoes them.

A family's rules read the border's bounds but never change them, and the border's rules leave the
linking rows alone. So each family runs by itself, and one message a round informs the border.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from blockip.model.arrowhead import Arrowhead, Family, Point, consecutive
from blockip.model.types import Floats, Mask
from blockip.model.validation import shared_if_equal
from blockip.presolve.compaction import compacted, is_spent
from blockip.presolve.dominated_columns import remove_dominated_columns
from blockip.presolve.duplicate_rows import remove_duplicate_rows
from blockip.presolve.fixed_columns import remove_fixed_columns
from blockip.presolve.forcing_rows import remove_forcing_rows
from blockip.presolve.leeway import Leeway
from blockip.presolve.parallel_columns import remove_parallel_columns
from blockip.presolve.part import Part
from blockip.presolve.redundant_rows import remove_redundant_rows
from blockip.presolve.singleton_rows import remove_singleton_rows
from blockip.presolve.tolerances import PASSES
from blockip.presolve.undo import Duals, RuleUndo, Smaller
from blockip.runtime.communicator import Communicator
from blockip.transform.pieces import linking_rows
from blockip.transform.sums import Sums

RULES = (
    remove_fixed_columns,
    remove_redundant_rows,
    remove_forcing_rows,
    remove_singleton_rows,
    remove_dominated_columns,
)
#: These hash the whole matrix, so they wait until the others have finished.
TWIN_RULES = (remove_duplicate_rows, remove_parallel_columns)


def reduce(arrow: Arrowhead, comm: Communicator, leeway: list[Leeway]) -> Smaller | None:
    """The smaller problem and its undo, or None if no rule applies on any rank."""
    border = Part(arrow.border, leeway[0])
    parts = [Part(f, own, border) for f, own in zip(arrow.families, leeway[1:], strict=True)]
    border.eligible_rows &= ~linking_rows(arrow, comm)
    own_locks = border.outside_locks.copy()

    stale = parts
    for _ in range(PASSES):
        for part in stale:
            part.follow_border()
            _apply_rules(part)
        _inform_border(border, parts, own_locks, comm)
        if not _apply_rules(border):
            break
        stale = [part for part in parts if part.family.T.nnz]

    changed = border.changed or any(part.changed or is_spent(part) for part in parts)
    if not comm.max(np.array([float(changed)]))[0]:
        return None
    records = [Record.of(border, False), *(Record.of(part, is_spent(part)) for part in parts)]
    smaller, leeway = compacted(border, parts, arrow.offset, comm)
    return Smaller(smaller, ReductionUndo(records, comm), leeway)


def _apply_rules(part: Part) -> bool:
    """Go round the rules until each has failed in turn; say whether any applied."""
    applied, failures, turns = False, 0, 0 if is_spent(part) else PASSES * len(RULES)
    for turn in range(turns):
        failures = 0 if RULES[turn % len(RULES)](part) else failures + 1
        if failures == len(RULES) or turn == turns - 1:
            if not sum(rule(part) for rule in TWIN_RULES):
                break
            failures = 0
        applied |= failures == 0
    return applied


def _inform_border(
    border: Part, parts: list[Part], own_locks: NDArray[np.uint8], comm: Communicator
) -> None:
    """Bring the linking columns' locks up to date with the blocks of all ranks."""
    locks = own_locks.copy()
    if not locks.size:
        return
    for part in parts:
        part.scan.add_linked_locks(locks)
    falling, rising = comm.max(np.array([locks & 1, locks & 2], float).ravel()).reshape(2, -1)
    border.outside_locks[:] = falling + rising


@dataclass(frozen=True, eq=False)
class Record:
    """What happened to one family. A spent one has no counterpart in the smaller problem."""

    family: Family
    rows: Mask
    columns: Mask
    constants: Floats
    steps: list[RuleUndo]
    spent: bool

    @classmethod
    def of(cls, part: Part, spent: bool) -> Record:
        """Keep what the undo needs, and let the working copies go."""
        constants = shared_if_equal(part.lower.compress(~part.live_columns, axis=1))
        return cls(part.family, part.live_rows, part.live_columns, constants, part.steps, spent)


@dataclass(frozen=True, eq=False)
class ReductionUndo:
    """The undo of `reduce`: a record for the border, then for each family."""

    records: list[Record]
    comm: Communicator

    def values(self, x: list[Floats], ray: bool) -> list[Floats]:
        full = self._spread(x, [record.columns for record in self.records])
        for record, values in zip(self.records, full, strict=True):
            if not ray and record.constants.any():
                values[:, ~record.columns] = record.constants
            for step in reversed(record.steps):
                step.restore_values(values, ray)
        return full

    def duals(self, y: list[Floats], x: list[Floats] | None) -> list[Floats]:
        full = self._spread(y, [record.rows for record in self.records])
        border = self.records[0]
        linked = Sums.zeros(1, border.family.columns)
        # The border comes last, since its reduced costs need every block's duals.
        for index in reversed(range(len(full))):
            record, duals = self.records[index], full[index]
            if record is border and border.steps:
                self.comm.sum(linked.values.reshape(-1))
            values = None if x is None else x[index]
            state = Duals(record.family, duals, values, full[0], None if index else linked.values)
            for step in reversed(record.steps):
                step.restore_duals(state)
            if border.steps:
                linked.add_transposed(record.family.T, duals, record.family.count)
        return full

    def restricted(self, point: Point) -> Point:
        x, y = [], []
        for record, values, duals in zip(self.records, point.x, point.y, strict=True):
            if not record.spent:
                if record.steps:
                    values, duals = values.copy(), duals.copy()
                for step in record.steps:
                    step.restrict_values(values)
                    step.restrict_duals(duals)
                x.append(values.compress(record.columns, axis=1))
                y.append(duals.compress(record.rows, axis=1))
        return Point(x, y)

    def _spread(self, arrays: list[Floats], masks: list[Mask]) -> list[Floats]:
        """Copies in the original numbering, with zeros for what was removed."""
        remaining = iter(arrays)
        full = consecutive(
            (record.family.count, m.size) for record, m in zip(self.records, masks, strict=True)
        )
        for record, kept, values in zip(self.records, masks, full, strict=True):
            if not record.spent:
                values[:, slice(None) if kept.all() else kept] = next(remaining)
        return full
