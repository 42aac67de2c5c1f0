"""An equation gives one of its columns in terms of the others, and both leave the problem.

That column's bounds must follow from some row, or pass to the equation's only other column. The
families go first. The border then eliminates only columns that no block meets, by its own rows.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from blockip.model.arrowhead import Arrowhead, Family, Point
from blockip.model.types import Floats, Mask
from blockip.presolve.compaction import submatrix
from blockip.presolve.elimination import Factors, eliminated
from blockip.presolve.leeway import Leeway
from blockip.presolve.tolerances import difference
from blockip.presolve.undo import Smaller
from blockip.runtime.communicator import Communicator
from blockip.transform.pieces import linking_rows
from blockip.transform.sums import Sums


@dataclass(frozen=True, eq=False)
class Substitution:
    """The factors of some families, by their index among the parts."""

    factors: dict[int, Factors]

    def values(self, x: list[Floats], ray: bool) -> list[Floats]:
        full = list(x)
        for index, factors in self.factors.items():
            full[index] = factors.values(x[index], x[0], ray)
        return full

    def duals(self, y: list[Floats], x: list[Floats] | None) -> list[Floats]:
        full = list(y)
        for index, factors in self.factors.items():
            full[index] = factors.duals(y[index], None if x is None else x[index], y[0])
        return full

    def restricted(self, point: Point) -> Point:
        x, y = list(point.x), list(point.y)
        for index, factors in self.factors.items():
            x[index] = x[index].compress(factors.kept_columns, axis=1)
            y[index] = y[index].compress(factors.kept_rows, axis=1)
        return Point(x, y)


@dataclass(frozen=True, eq=False)
class BorderSubstitution(Substitution):
    """The factors of the border alone, whose reduced costs need every block's duals."""

    families: tuple[Family, ...]
    comm: Communicator

    def duals(self, y: list[Floats], x: list[Floats] | None) -> list[Floats]:
        factors = self.factors[0]
        linked = Sums.zeros(1, factors.family.columns)
        for family, duals in zip(self.families, y[1:], strict=True):
            linked.add_transposed(family.T, duals, family.count)
        self.comm.sum(linked.values.reshape(-1))
        return [factors.duals(y[0], None if x is None else x[0], y[0], linked.values), *y[1:]]


def substitute_in_blocks(
    arrow: Arrowhead, comm: Communicator, leeway: list[Leeway]
) -> Smaller | None:
    """The smaller problem and its undo, or None if no rank has enough to eliminate."""
    border, families, found, leeway = arrow.border, list(arrow.families), {}, list(leeway)
    linked_bounds = np.column_stack([border.lower[0], border.upper[0]])
    links, costs, offset = Sums.zeros(1, border.rows), Sums.zeros(1, border.columns), np.zeros(1)
    for index, family in enumerate(arrow.families, start=1):
        everything = np.ones(family.rows, bool), np.ones(family.columns, bool)
        if outcome := eliminated(family, leeway[index], linked_bounds, *everything):
            families[index - 1], leeway[index], found[index], prices = outcome
            prices = family.weight[:, None] * prices
            costs.add_product(found[index].linked, prices, family.count)
            offset += (prices * found[index].rhs).sum()
            if family.L.nnz:
                links.add_links(family, found[index].origin())
    if not any(comm.gather(bool(found))):
        return None
    for sums in (links.both, costs.both, offset):
        comm.sum(sums.reshape(-1))
    border = replace(
        border,
        c=difference(border.c, costs),
        row_lower=difference(border.row_lower, links),
        row_upper=difference(border.row_upper, links),
    )
    leeway[0] = leeway[0]._replace(folded=leeway[0].folded + links.sizes[0])
    smaller = Arrowhead(border, tuple(families), arrow.offset + offset.item())
    return Smaller(smaller, Substitution(found), leeway)


def substitute_in_border(
    arrow: Arrowhead, comm: Communicator, leeway: list[Leeway]
) -> Smaller | None:
    """The same for the border, which every rank does alike."""
    if not (arrow.border.row_lower == arrow.border.row_upper).any():
        return None
    met = np.zeros(arrow.border.columns)
    for family in arrow.families:
        met += np.diff(family.T.indptr)
    own_rows, own_columns = ~linking_rows(arrow, comm), comm.max(met) == 0
    outcome = eliminated(arrow.border, leeway[0], np.zeros((0, 2)), own_rows, own_columns)
    if outcome is None:
        return None
    border, own, factors, prices = outcome
    families = tuple(_under(f, factors.kept_rows, factors.kept_columns) for f in arrow.families)
    smaller = Arrowhead(border, families, arrow.offset + float((prices * factors.rhs).sum()))
    return Smaller(
        smaller, BorderSubstitution({0: factors}, arrow.families, comm), [own, *leeway[1:]]
    )


def _under(family: Family, rows: Mask, columns: Mask) -> Family:
    """The family under what is left of the border, in whose other lines it has no entry."""
    T = submatrix(family.T, np.ones(family.rows, bool), columns)
    if family.link_rows is None:
        return replace(family, T=T, L=submatrix(family.L, rows, np.ones(family.columns, bool)))
    numbers = np.append(np.where(rows, np.cumsum(rows) - 1, -1), -1)
    return replace(family, T=T, link_rows=numbers[family.link_rows])
