"""A factor's supernodes and their counted cost, and then its panels."""

from __future__ import annotations

from enum import Enum, auto

import numpy as np

from blockip._kernels.symbolic import panels, supernodes
from blockip.kkt import parameters as tuned
from blockip.kkt.symbolic.cliques import NO_INDICES, Cliques
from blockip.kkt.symbolic.ordering import EliminationTree
from blockip.model.arrowhead import Family
from blockip.model.errors import InputError
from blockip.runtime.limits import require_indexable

NEVER = 2**31 - 1


class OuterUse(Enum):
    """What is wanted of Z = C' L^-T D^-1, the factor's rows at the outer nodes."""

    NONE = auto()
    #: Only the diagonal of Z D Z'.
    DIAGONAL = auto()
    SCHUR = auto()


class Supernodes:
    """Counted, but not yet laid out. Costs are those of the whole family."""

    def __init__(self, tree: EliminationTree, family: Family, lanes: int, use: OuterUse) -> None:
        self.tree, self.use, self.lanes = tree, use, lanes
        self.costs = tuned.LANE_COSTS if lanes > 1 else tuned.SINGLE_COSTS
        groups, nodes = -(-family.count // lanes), tree.order.size
        self.own, self.outer = tree.own.copy(), tree.outer * np.int32(use is not OuterUse.NONE)
        L, Z = int(self.own.sum()), int(self.outer.sum())
        # With Z stored, a solve passes over L twice rather than four times, and not over T.
        saved = L * (1 + 2 * (groups == 1)) + family.T.nnz / 2 + 2 * nodes
        worth = tuned.STORED_OUTER if groups == 1 else tuned.STREAMED_OUTER
        self.stores_outer = use is OuterUse.SCHUR and worth * saved >= Z
        self.shortest_stacked = int(tuned.SHORTEST_STACKED * lanes**0.5)
        if use is not OuterUse.SCHUR or family.link_rows is not None or family.count == 1:
            self.shortest_stacked = 0 if use is OuterUse.DIAGONAL else NEVER
        stacked = tuned.STACKED_PRODUCT * lanes * (use is OuterUse.SCHUR)
        costs = self.costs._asdict() | {"stacked": stacked, "stores_outer": self.stores_outer}
        costs["shortest_stacked"] = self.shortest_stacked
        long = self.outer[self.outer >= self.shortest_stacked].astype(float)
        #: The share of `cycles` that is in dsyrk.
        self.stacked_cycles = groups * stacked * float(long @ long) / 2
        #: Values that the solves read, for one block.
        self.stored = L + nodes + Z * self.stores_outer
        self.solve_cycles = groups * (self.costs.stored * self.stored + 30 * nodes) / 2
        self.leader = np.empty(nodes, np.int32)
        self.cycles = groups * supernodes.amalgamate(
            tree.parent, self.own, self.outer, costs, self.leader
        )


class FactorPattern:
    """The panels of a factor. `order` lists the graph's nodes as they are eliminated."""

    def __init__(self, grouped: Supernodes, cliques: Cliques, outer: int, links: Cliques) -> None:
        """`links` holds each eliminated column's links, as outer nodes."""
        require_indexable(grouped.stored, "a block's factor")
        outer, self.order = outer * (grouped.use is not OuterUse.NONE), grouped.tree.order.copy()
        leaders = grouped.leader == np.arange(self.order.size)
        count = int(np.count_nonzero(leaders))
        bound = int(grouped.own[leaders].sum()) + int(grouped.outer[leaders].sum())
        require_indexable(bound, "a block's factor")
        self.first, start = np.zeros((2, count + 1), np.int32)
        self.parent, rows = np.empty(count, np.int32), np.empty(bound, np.int32)
        supernodes.patterns(
            *cliques, grouped.leader, outer, self.order, self.first, self.parent, start, rows
        )
        self.stacked, front = np.zeros(count, bool), (np.zeros(outer + 1, np.int32), NO_INDICES)
        if outer:
            below = Cliques(start, rows[: start[-1]] - np.int32(self.order.size))
            #: Each supernode's outer rows.
            self.outer_rows = below.among(below.members >= 0)
            self.stacked = np.diff(self.outer_rows.start) >= grouped.shortest_stacked
            if grouped.use is OuterUse.SCHUR:
                front = self._front(outer, links)
        self.stores_outer = grouped.stores_outer
        self.in_place = grouped.lanes == 1 and (self.stores_outer or not outer)
        try:
            self.panels = panels.Panels(
                self.first, start, rows, outer, grouped.costs.widest, self.stacked,
                self.stores_outer, grouped.lanes > 1, self.in_place,
                tuned.SEGMENT_DOUBLES // grouped.lanes, *front,
            )  # fmt: skip
        except OverflowError as error:
            raise InputError(
                f"a block's factor would have {error} entries; the limit is {panels.MOST_VALUES}"
            ) from None

    def _front(self, outer: int, links: Cliques) -> Cliques:
        """The pairs of outer nodes that the supernodes without a stack, and L theta L', reach."""
        # A supernode's outer rows are among its parent's.
        largest = ~self.stacked & ((self.parent < 0) | self.stacked[self.parent])
        sources = self.outer_rows.among(largest.repeat(np.diff(self.outer_rows.start)))
        sources = Cliques.joined([sources, links]) if links.members.size else sources
        sizes = np.diff(sources.start).astype(float)
        if sizes @ sizes >= tuned.FULL_FRONT * outer**2:
            require_indexable(outer * (outer + 1) // 2, "a block's coupling to the border")
            sources = Cliques.of_rows(np.arange(outer)[None, :])
        return Cliques(*panels.front_pattern(*sources, outer))
