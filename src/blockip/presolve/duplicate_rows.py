"""Of rows that are multiples of each other, the first stays and takes the tightest bounds."""

from dataclasses import dataclass

import numpy as np

from blockip._kernels.presolve import searches
from blockip.model.types import Floats
from blockip.presolve.narrowing import Narrowing, narrow, restated
from blockip.presolve.part import Part
from blockip.presolve.undo import Duals, RuleUndo


@dataclass(frozen=True, eq=False)
class DuplicateRows(RuleUndo):
    """Rows whose bounds went to an earlier row."""

    narrowing: Narrowing

    def restore_duals(self, duals: Duals) -> None:
        """The dual of the row that stayed goes to the row whose bound it presses on."""
        stayed = self.narrowing.targets
        duals.y[:, stayed] = self.narrowing.hand_back(duals.y[:, stayed], duals.y)

    def restrict_duals(self, y: Floats) -> None:
        moved = y[:, self.narrowing.rows] * self.narrowing.factors
        y[:, self.narrowing.targets] += np.add.reduceat(moved, self.narrowing.starts, axis=1)


def remove_duplicate_rows(part: Part) -> bool:
    """Apply the rule, and say whether it removed anything."""
    ratios = np.empty(part.family.rows)
    count = searches.duplicate_rows(part.scan, ratios)
    if not count:
        return False
    found = part.matches(count)
    order = np.argsort(found.twin, kind="stable")
    rows, twins = found.row[order], found.twin[order]
    base = part.fixed_activity(twins)
    bounds = restated(
        part,
        rows,
        twins,
        ratios[None, order],
        base,
        base.sizes + part.leeway.cap[twins] + part.leeway.floor[twins],
    )
    narrowing = narrow(part, ("row_lower", "row_upper"), bounds)
    if narrowing:
        part.steps.append(DuplicateRows(narrowing))
    return narrowing is not None
