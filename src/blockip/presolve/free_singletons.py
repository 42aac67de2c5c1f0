"""A linear column in a single row, whose bounds cannot bind, takes that row out with it.

Its reduced cost must be zero, which gives the row's dual. That dual moves into the other costs.
"""

from dataclasses import dataclass

import numpy as np

from blockip._kernels.presolve import searches
from blockip.model.arrowhead import Family
from blockip.model.types import Floats, Ints
from blockip.presolve.part import Part
from blockip.presolve.tolerances import difference
from blockip.presolve.undo import RuleUndo
from blockip.transform.sums import Sums


@dataclass(frozen=True, eq=False)
class FreeSingletons(RuleUndo):
    """Each row sits at its target, and its dual is its price times the block's weight."""

    rows: Ints
    columns: Ints
    pivots: Floats
    targets: Floats
    prices: Floats

    def restore_values(self, family: Family, x: Floats, border_x: Floats, ray: bool) -> None:
        """Solve each row for its column, which is still zero."""
        rest, marked = Sums.zeros(family.count, self.rows.size), np.zeros(family.rows, bool)
        marked[self.rows] = True
        for matrix, values in ((family.W, x), (family.T, border_x)):
            by_row = matrix.keep(marked[matrix.indices]).transposed()
            rest.add_transposed(by_row, values, family.count, self.rows)
        x[:, self.columns] = ((0.0 if ray else self.targets) - rest.values) / self.pivots

    def preset_duals(self, family: Family, y: Floats) -> None:
        y[:, self.rows] = family.weight[:, None] * self.prices


def remove_free_singletons(part: Part) -> bool:
    """Apply the rule, and say whether it removed anything."""
    family = part.family
    count = searches.free_singletons(part.scan, part.c, family.q, part.outside_locks)
    if not count:
        return False
    found = part.matches(count)
    if not family.W.shared and not part.may_vary("c", count):
        found = found.take(part.c[0, found.column] == 0)
    rows, columns, entries, side = found.row, found.column, found.entry, found.side
    if not rows.size:
        return False
    pivots = family.W.values[:, entries]
    prices = part.c[:, columns] / pivots
    targets = np.where(side < 0, part.row_lower[:, rows], part.row_upper[:, rows])
    if prices.any():
        _move_into_costs(part, rows, prices)
        part.offset += float((family.weight * (prices * targets).sum(axis=1)).sum())
    part.remove_columns(columns, np.zeros((1, columns.size)))
    part.remove_rows(rows)
    part.steps.append(FreeSingletons(rows, columns, pivots, targets, prices))
    return True


def _move_into_costs(part: Part, rows: Ints, prices: Floats) -> None:
    family, blocks = part.family, len(prices)
    y = np.zeros((blocks, family.rows))
    y[:, rows] = prices
    shift = Sums.zeros(blocks, family.columns).add_transposed(family.W, y, blocks)
    part.assign("c", slice(None), difference(part.c, shift))
    if part.border is not None and family.T.nnz:
        part.border.cost_shift.add_transposed(family.T, family.weight[:, None] * y, family.count)
