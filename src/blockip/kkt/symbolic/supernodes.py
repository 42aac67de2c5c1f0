"""A factor's supernodes and their counted cost."""

from __future__ import annotations

from enum import Enum, auto

import numpy as np

from blockip._kernels.symbolic import supernodes
from blockip.kkt import costs
from blockip.kkt import parameters as tuned
from blockip.kkt.symbolic.ordering import EliminationTree
from blockip.model.arrowhead import Family
from blockip.model.types import Indices, Mask
from blockip.runtime.machine import kernels_for

NEVER = 2**31 - 1


class OuterUse(Enum):
    """What is wanted of Z = C' L^-T D^-1, the factor's rows at the outer nodes."""

    NONE = auto()
    #: Only the diagonal of Z D Z'.
    DIAGONAL = auto()
    SCHUR = auto()


class Supernodes:
    """Counted, but not yet laid out. Costs are those of the whole family.

    The nodes marked in `top` come last, and are factored one block at a time; the `leaves` before
    them are factored in lanes.
    """

    def __init__(
        self,
        tree: EliminationTree,
        family: Family,
        lanes: int,
        use: OuterUse,
        top: Mask | None = None,
    ) -> None:
        self.use, self.lanes, self.top_kernels = use, lanes, kernels_for(1)
        groups, nodes = -(-family.count // lanes), tree.order.size
        self.order, parent, self.leaves = tree.order, tree.parent, nodes
        self.own, self.outer = tree.own.copy(), tree.outer * np.int32(use is not OuterUse.NONE)
        if top is not None:
            self.leaves = nodes - int(np.count_nonzero(top))
            moved, parent = _with_top_last(tree.parent, top)
            self.order, self.own, self.outer = self.order[moved], self.own[moved], self.outer[moved]
        L, Z = int(self.own.sum()), int(self.outer.sum())
        # With Z stored, a solve passes over L twice rather than four times, and not over T.
        saved = L * (1 + 2 * (groups == 1)) + family.T.nnz / 2 + 2 * nodes
        worth = tuned.STORED_OUTER if groups == 1 else tuned.STREAMED_OUTER
        self.stores_outer = use is OuterUse.SCHUR and worth * saved >= Z
        #: Values that the solves read, for one block.
        self.stored = L + nodes + Z * self.stores_outer
        #: From this many outer rows, a supernode of the last part adds nothing to the front.
        self.shortest_stacked = int(tuned.SHORTEST_STACKED * (lanes if top is None else 1) ** 0.5)
        if use is not OuterUse.SCHUR or family.link_rows is not None or family.count == 1:
            self.shortest_stacked = 0 if use is OuterUse.DIAGONAL else NEVER

        #: Whether the tall columns are factored one block at a time.
        self.tiled = lanes == 1 or top is not None
        self.leader = np.empty(nodes, np.int32)
        #: An iteration's work on the factor, the share of that in dsyrk, and one solve's.
        self.cycles = self.stacked_cycles = self.solve_cycles = 0.0
        if top is None:
            self._count(slice(0, nodes), parent, lanes, groups, self.shortest_stacked)
            return
        unstacked = 0 if use is OuterUse.DIAGONAL else NEVER
        self._count(slice(0, self.leaves), parent, lanes, groups, unstacked)
        self._count(slice(self.leaves, nodes), parent, 1, family.count, self.shortest_stacked)
        self.cycles += family.count * costs.TOP_NODE * (nodes - self.leaves)

    def _count(self, part: slice, parent: Indices, lanes: int, groups: int, shortest: int) -> None:
        each, own, outer = factor_costs(lanes), self.own[part], self.outer[part]
        stacked = costs.STACKED_PRODUCT * lanes * (self.use is OuterUse.SCHUR)
        long = outer[outer >= shortest].astype(float)
        self.stacked_cycles += groups * stacked * float(long @ long) / 2
        stored = int(own.sum()) + own.size + int(outer.sum()) * self.stores_outer
        self.solve_cycles += groups * (each.stored * stored + each.panel / 3 * own.size) / 2
        rates = {"stacked": stacked, "stores_outer": self.stores_outer}
        rates |= each._asdict() | {"shortest_stacked": shortest}
        leader = self.leader[part]
        self.cycles += groups * supernodes.amalgamate(parent[part], own, outer, rates, leader)
        leader += part.start


def factor_costs(lanes: int) -> costs.FactorCosts:
    """Those of a lane group, or of a single block."""
    return costs.IN_LANES if lanes > 1 else costs.ALONE


def _with_top_last(parent: Indices, top: Mask) -> tuple[Indices, Indices]:
    """The positions in their new order, and the parents within the leaves and within the top."""
    moved = np.argsort(top, kind="stable").astype(np.int32)
    place = np.where(top, np.cumsum(top), np.cumsum(~top)).astype(np.int32) - np.int32(1)
    return moved, np.where((parent >= 0) & (top[parent] == top), place[parent], np.int32(-1))[moved]
