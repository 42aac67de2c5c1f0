"""A row with one entry is a bound on its column."""

from dataclasses import dataclass

import numpy as np

from blockip._kernels.presolve import searches
from blockip.presolve.narrowing import Narrowing, narrow, restated
from blockip.presolve.part import Part
from blockip.presolve.undo import Duals, RuleUndo
from blockip.transform.sums import Sums


@dataclass(frozen=True, eq=False)
class SingletonRows(RuleUndo):
    """Rows that became bounds."""

    narrowing: Narrowing

    def restore_duals(self, duals: Duals) -> None:
        """A reduced cost that presses on a bound set by a row becomes that row's dual."""
        self.narrowing.hand_back(duals.reduced_costs(self.narrowing.targets), duals.y)


def remove_singleton_rows(part: Part) -> bool:
    """Apply the rule, and say whether it removed anything."""
    count = searches.singleton_rows(part.scan)
    if not count:
        return False
    found = part.matches(count)
    found = found.take(np.argsort(found.column, kind="stable"))
    rows, columns, entries = found.row, found.column, found.entry
    factors = part.family.W.values[:, entries]
    bounds = restated(part, rows, columns, factors, Sums.zeros(1, count), part.leeway.unit[columns])
    narrowing = narrow(part, ("lower", "upper"), bounds)
    if narrowing:
        part.steps.append(SingletonRows(narrowing))
    return narrowing is not None
