"""Give each scenario a copy of the first stage, and tie the copies by linking rows.

A scenario gets copies only of the variables that its T uses. The first scenario holds every
variable, the first stage's rows and any off-diagonal Hessian. The copies of one variable are ranked
by scenario, and tie ``r`` joins copy ``r + 1`` to copy ``r`` (chain) or to copy 0 (star). Under MPI
a process ranks only its own copies and the one on either side of them.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from blockip.model.arrowhead import Arrowhead, Family, Point
from blockip.model.stack import MatrixStack
from blockip.model.types import Floats, Ints
from blockip.runtime.communicator import SERIAL, Communicator
from blockip.runtime.halo import Halo
from blockip.transform.scaling import Floors, Scaled


class Split:
    """A two-stage problem as a block-angular one. Copies come after a block's own columns."""

    def __init__(self, scaled: Scaled, chain: bool, comm: Communicator = SERIAL) -> None:
        arrow, self.chain, self.comm = scaled.arrow, chain, comm
        self.unsplit, border = arrow, arrow.border
        uses = [np.diff(family.T.indptr) > 0 for family in arrow.families]
        self.halo = Halo()
        if comm.size > 1:  # every block copies the same variables, so that ties join neighbours
            common = comm.max(np.array(sum(uses, np.zeros(border.columns)), float)) > 0
            uses = [common] * len(uses)
            self.halo = _halo(comm, bool(uses), int(common.sum()))
        #: Whether the first scenario is here.
        self._hub = bool(uses) and self.halo.left is None
        #: Each family of the split problem, and the family that it came from.
        self._pieces = [(family, i) for i, family in enumerate(arrow.families)]
        if self._hub:
            first = arrow.families[0]
            self._pieces[:1] = [(first.take(slice(0, 1)), 0), (first.take(slice(1, None)), 0)]
            self._pieces = [piece for piece in self._pieces if piece[0].count]

        #: For each family, the variables that it copies and, for each block, their ranks.
        self.variables: list[Ints] = []
        self.ranks: list[Ints] = []
        holders, self._weight = np.zeros(border.columns, np.int64), np.zeros(border.columns)
        if self.halo.left is not None:
            holders += uses[0]
        for i, (family, source) in enumerate(self._pieces):
            used = np.flatnonzero(uses[source] | self._is_hub(i))
            self.variables.append(used)
            self.ranks.append(holders[used] + np.arange(family.count)[:, None])
            holders[used] += family.count
            self._weight[used] += family.weight.sum()
        if self.halo.has_right:
            holders += uses[0]
        comm.sum(self._weight)
        exists = np.arange(1, holders.max(initial=1))[:, None] < holders
        #: The linking row of each tie of each variable, or -1.
        self.ties: Ints = np.where(exists, np.cumsum(exists).reshape(exists.shape) - 1, -1)
        count = int(exists.sum())

        families, floors = [], []
        for i, (_, source) in enumerate(self._pieces):
            families.append(self._with_copies(i))
            own, top, used = scaled.floors[source + 1], scaled.floors[0], self.variables[i]
            floors.append(
                Floors(
                    np.concatenate([own.row, top.row]) if self._is_hub(i) else own.row,
                    np.concatenate([own.column, (top.column * families[i].weight.min())[used]]),
                    np.concatenate([own.bound, top.bound[used]]),
                    np.concatenate([own.row_cap, top.row_cap]) if self._is_hub(i) else own.row_cap,
                )
            )
        zeros, none = np.zeros((1, count)), np.zeros(0)
        W = MatrixStack.empty(count, 0)
        ties = replace(Family.empty(), row_lower=zeros, row_upper=zeros, W=W, T=W)
        floors.insert(
            0,
            Floors(
                scaled.floors[0].bound[np.nonzero(exists)[1]], none, none, np.full(count, np.inf)
            ),
        )
        self.scaled = replace(
            scaled, arrow=Arrowhead(ties, tuple(families), arrow.offset), floors=floors
        )

    def _is_hub(self, index: int) -> bool:
        return self._hub and index == 0

    def _with_copies(self, index: int) -> Family:
        family, border, used = self._pieces[index][0], self.unsplit.border, self.variables[index]
        m, n, size = family.rows, family.columns, family.columns + used.size
        T_rows, T_columns, T_values = _entries(family.T)
        W = [_entries(family.W), (T_rows, n + np.searchsorted(used, T_columns), T_values)]
        Q, rows = [_entries(family.Q)], {}
        cost = {name: getattr(border, name)[:, used] / self._weight[used] for name in "cq"}
        if self._is_hub(index):
            W.append(_entries(border.W, m, n))
            Q.append(_entries(border.Q.with_values(border.Q.values / family.weight), n, n))
            rows = {
                k: _beside(getattr(family, k), getattr(border, k))
                for k in ("row_lower", "row_upper")
            }
            m += border.rows
        # A variable with off-diagonal terms keeps all its curvature in one place, to stay convex.
        tangled = np.diff(border.Q.indptr)[used] > 0
        cost["q"][:, tangled] = (
            border.q[:, used[tangled]] / family.weight[0] if self._is_hub(index) else 0.0
        )
        L, link_rows = self._links(index, n, size)
        return replace(
            family,
            **{name: _beside(getattr(family, name), cost[name]) for name in "cq"},
            lower=_beside(family.lower, border.lower[:, used]),
            upper=_beside(family.upper, border.upper[:, used]),
            W=MatrixStack.from_pieces((m, size), *W),
            T=MatrixStack.empty(m, 0),
            Q=MatrixStack.from_pieces((size, size), *Q),
            L=L,
            link_rows=link_rows,
            cones=None,
            **rows,
        )

    def _links(self, index: int, first: int, size: int) -> tuple[MatrixStack, Ints]:
        used, ranks = self.variables[index], self.ranks[index]
        copies = first + np.arange(used.size)
        ties = np.vstack([self.ties, np.full(self.ties.shape[1], -1)])
        if self._is_hub(index):
            held = self.ties[:1] if self.chain else self.ties
            rows, columns = held[held >= 0][None, :], first + np.nonzero(held >= 0)[1]
            signs = np.ones(columns.size)
        elif self.chain:
            rows = np.hstack([ties[ranks - 1, used], ties[ranks, used]])
            columns, signs = np.tile(copies, 2), np.repeat([-1.0, 1.0], used.size)
        else:
            rows, columns, signs = ties[ranks - 1, used], copies, -np.ones(used.size)
        local = np.arange(columns.size)
        return MatrixStack.from_entries((local.size, size), local, columns, signs[None, :]), rows

    def _by_source(self, parts: list[Floats], what: str) -> list[Floats]:
        """Each unsplit family's own columns or rows, from the split families'."""
        found: list[list[Floats]] = [[] for _ in self.unsplit.families]
        for (family, source), values in zip(self._pieces, parts[1:], strict=True):
            found[source].append(values[:, : getattr(family, what)])
        return [np.concatenate(pieces) for pieces in found]

    def join(self, x: list[Floats]) -> list[Floats]:
        """Values in the unsplit problem, whose first stage is the weighted mean of the copies."""
        mean = np.zeros(self._weight.size)
        for (family, _), used, values in zip(self._pieces, self.variables, x[1:], strict=True):
            mean[used] += family.weight @ values[:, family.columns :]
        return [(self.comm.sum(mean) / self._weight)[None, :], *self._by_source(x, "columns")]

    def undo(self, point: Point) -> Point:
        """The point in the unsplit problem. The ties' duals cancel in the sum over the copies."""
        first_rows = np.zeros((1, self.unsplit.border.rows))
        if self._hub:
            first_rows[:] = point.y[1][:, self._pieces[0][0].rows :]
        self.comm.sum(first_rows)
        return Point(self.join(point.x), [first_rows, *self._by_source(point.y, "rows")])

    def spread(self, costs: list[Floats]) -> list[Floats]:
        """Weighted costs of the unsplit problem's columns, shared out over the copies by weight."""
        result, taken = [np.zeros((1, 0))], [0] * len(costs)
        for (family, source), used in zip(self._pieces, self.variables, strict=True):
            own = costs[source + 1][taken[source] : taken[source] + family.count]
            taken[source] += family.count
            result.append(
                np.hstack([own, family.weight[:, None] * (costs[0] / self._weight)[:, used]])
            )
        return result


def _halo(comm: Communicator, has_blocks: bool, width: int) -> Halo:
    """The chain passes by ranks that have no scenarios."""
    holding = [rank for rank, has in enumerate(comm.gather(has_blocks)) if has and has_blocks]
    left = max((rank for rank in holding if rank < comm.rank), default=None)
    return Halo(
        comm, left, min((rank for rank in holding if rank > comm.rank), default=None), width
    )


def _entries(stack: MatrixStack, top: int = 0, left: int = 0) -> tuple[Ints, Ints, Floats]:
    return stack.indices + np.int64(top), stack.columns + np.int64(left), stack.values


def _beside(left: Floats, right: Floats) -> Floats:
    return np.hstack([left, np.broadcast_to(right, (len(left), right.shape[1]))])
