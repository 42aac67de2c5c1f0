"""Of linear columns that are multiples of each other, costs included, one stands for their sum.

Their reduced costs are the same multiples, so the duals need no undo.
"""

from dataclasses import dataclass

import numpy as np

from blockip._kernels.presolve import searches
from blockip.model.types import Floats, Ints
from blockip.presolve.part import Part
from blockip.presolve.undo import RuleUndo


@dataclass(frozen=True, eq=False)
class ParallelColumns(RuleUndo):
    """Runs of `columns`, which begin at `starts` with the one that stayed.

    Each column times its ratio is a term of the sum, and lies between `lower` and `upper`.
    """

    columns: Ints
    starts: Ints
    ratios: Floats
    lower: Floats
    upper: Floats

    def sums(self, terms: Floats) -> Floats:
        """The sum of each run."""
        return np.add.reduceat(terms, self.starts, axis=1)

    def _spread(self, sums: Floats) -> Floats:
        return sums.repeat(np.diff(self.starts, append=self.columns.size), axis=1)

    def restore_values(self, x: Floats, ray: bool) -> None:
        """The terms leave their values nearest to zero in proportion to the room that they have."""
        origin = np.zeros((1, self.columns.size)) if ray else np.clip(0.0, self.lower, self.upper)
        move = self._spread(x[:, self.columns[self.starts]] - self.sums(origin))
        room = np.where(move > 0, self.upper - origin, origin - self.lower)
        endless = (room == np.inf).astype(float)
        room = endless if ray else np.where(self._spread(self.sums(endless)) > 0, endless, room)
        total = self._spread(self.sums(room))
        x[:, self.columns] = (origin + move * (room / np.where(total > 0, total, 1))) / self.ratios

    def restrict_values(self, x: Floats) -> None:
        x[:, self.columns[self.starts]] = self.sums(x[:, self.columns] * self.ratios)


def remove_parallel_columns(part: Part) -> bool:
    """Apply the rule, and say whether it removed anything."""
    family, ratios = part.family, np.empty(part.family.columns)
    count = searches.parallel_columns(
        part.scan, family.c, family.q, part.outside_locks, family.W.indptr, family.W.indices, ratios
    )
    if not count:
        return False
    found, ratios = part.matches(count), ratios[:count]
    # A negative ratio would unshare one of the two bounds.
    usable = (ratios > 0) | (len(part.lower) == len(part.upper))
    gone, twins = found.column[usable], found.twin[usable]
    if not gone.size:
        return False
    stayed = np.unique(twins)
    order = np.argsort(np.append(stayed, twins), kind="stable")
    columns = np.append(stayed, gone)[order]
    ratios = np.append(np.ones(stayed.size), ratios[usable])[order]
    lower, upper = part.lower[:, columns] * ratios, part.upper[:, columns] * ratios
    if (ratios < 0).any():
        lower, upper = np.minimum(lower, upper), np.maximum(lower, upper)
    step = ParallelColumns(columns, np.flatnonzero(order < stayed.size), ratios, lower, upper)
    part.assign("lower", stayed, step.sums(lower))
    part.assign("upper", stayed, step.sums(upper))
    part.remove_columns(gone, np.zeros((1, gone.size)))
    part.steps.append(step)
    return True
