"""A row that holds only at one end of its range fixes every column in it.

Left in, such a row would deny the iteration an interior.
"""

from dataclasses import dataclass

import numpy as np

from blockip._kernels.presolve import searches
from blockip._kernels.stacks.sums import greatest_products
from blockip.model.types import Ints
from blockip.presolve.part import Part
from blockip.presolve.undo import Duals, RuleUndo
from blockip.runtime.workers import share_out, threads_for


@dataclass(frozen=True, eq=False)
class ForcingRows(RuleUndo):
    """The entries of the rows, sorted by row; `starts` marks where each row begins."""

    rows: Ints
    side: Ints
    starts: Ints
    entries: Ints
    columns: Ints
    entry_side: Ints

    def restore_duals(self, duals: Duals) -> None:
        """Give each row the least dual that turns all its reduced costs towards their bounds.

        Rows that share a column push it the same way, so they can be treated at once.
        """

        def restore(some: Duals) -> None:
            needed = np.empty((some.family.count, self.rows.size))
            factors = self.entry_side / some.family.W.values[:, self.entries]
            greatest_products(some.reduced_costs(self.columns), factors, self.starts, needed)
            some.y[:, self.rows] = self.side * needed

        pieces = list(duals.in_pieces(self.columns.size))
        share_out(restore, pieces, threads_for(duals.family.count * self.columns.size))


def remove_forcing_rows(part: Part) -> bool:
    """Apply the rule, and say whether it removed anything."""
    count = searches.forcing_rows(part.scan)
    if not count:
        return False
    found = part.matches(count)
    rows, side = found.row, found.side
    W = part.family.W
    side_of_row = np.zeros(part.family.rows, np.int64)
    side_of_row[rows] = side
    entries = np.flatnonzero(side_of_row[W.indices])
    entries = entries[np.argsort(W.indices[entries], kind="stable")]
    columns = np.searchsorted(W.indptr, entries, side="right") - 1
    counted = part.live_columns[columns] & (W.values[0, entries] != 0)
    entries, columns = entries[counted], columns[counted]
    owners = W.indices[entries]
    entry_side = side_of_row[owners]

    at_upper = entry_side * W.values[0, entries] > 0
    part.remove_columns(columns, np.where(at_upper, part.upper[:, columns], part.lower[:, columns]))
    part.remove_rows(rows)
    starts = np.searchsorted(owners, rows)
    part.steps.append(ForcingRows(rows, side, starts, entries, columns, entry_side))
    return True
