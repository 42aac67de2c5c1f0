"""What presolve leaves behind to map a solution back."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from blockip._kernels.stacks.sums import subtract_transposed_product
from blockip.model.arrowhead import Arrowhead, Family, Point
from blockip.model.types import Floats, Ints
from blockip.presolve.leeway import Leeway
from blockip.transform.sums import Sums

#: Numbers in a temporary array that is still small, yet keeps a thread long outside the GIL.
PIECE = 2**18


class Postsolve(Protocol):
    """The undo of one map from an arrowhead to a smaller one. Arguments are left unchanged."""

    def values(self, x: list[Floats], ray: bool) -> list[Floats]:
        """The larger problem's `x`, or its ray."""

    def duals(self, y: list[Floats], x: list[Floats] | None) -> list[Floats]:
        """The larger problem's row duals, given its `x`; without one, its Farkas vector."""

    def restricted(self, point: Point) -> Point:
        """The smaller problem's point that goes with one of the larger."""


class Smaller(NamedTuple):
    """A problem with fewer rows or columns, the way back, and the leeway of each of its parts."""

    arrow: Arrowhead
    undo: Postsolve
    leeway: list[Leeway]


@dataclass(frozen=True, eq=False)
class Duals:
    """A family's row duals while they are restored; rows that are not yet back hold zero.

    Without `x` the objective counts as zero, which makes `y` a Farkas vector. The border has
    `linked`, the sum of ``T'y`` over all blocks, and a family has the border's duals.
    """

    family: Family
    y: Floats
    x: Floats | None
    border_y: Floats
    linked: Floats | None = None

    def in_pieces(self, width: int) -> Iterator[Duals]:
        """Views of so few blocks at a time that temporaries of this width stay in cache."""
        blocks = max(1, PIECE // max(width, 1))
        for first in range(0, self.family.count, blocks):
            some = slice(first, first + blocks)
            x = None if self.x is None else self.x[some]
            yield replace(self, family=self.family.take(some), y=self.y[some], x=x)

    def reduced_costs(self, columns: Ints) -> Floats:
        """``c + Qx - A'y`` in some columns."""
        family, count = self.family, self.family.count
        columns, costs = np.ascontiguousarray(columns, np.int64), np.zeros((count, columns.size))
        if self.x is not None:
            slope = family.c.take(columns, axis=1)
            if family.q.any():
                slope = slope + family.q[:, columns] * self.x[:, columns]
            if family.Q.nnz:
                coupled = Sums.zeros(count, columns.size)
                slope = slope + coupled.add_transposed(family.Q, self.x, count, columns).values
            np.multiply(family.weight[:, None], slope, out=costs)
        for A, y in ((family.W, self.y), (family.L, family.links_of(self.border_y))):
            if A.nnz:
                subtract_transposed_product(A.indptr, A.indices, A.values, columns, y, costs)
        if self.linked is not None:
            costs -= self.linked[:, columns]
        return costs


class RuleUndo:
    """The undo of one use of a rule on one family, in that family's original numbering."""

    def restore_values(self, x: Floats, ray: bool) -> None:
        """Fill in the columns that depend on others. Steps are called last first."""

    def restore_duals(self, duals: Duals) -> None:
        """Fill in the duals that depend on others. Steps are called last first."""

    def restrict_values(self, x: Floats) -> None:
        """Hand the values of removed columns to those that stand for them. Called first to last."""

    def restrict_duals(self, y: Floats) -> None:
        """Hand the duals of removed rows to those that stand for them. Called first to last."""
