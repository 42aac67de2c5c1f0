"""The pattern of a block's Newton matrix, its order of elimination and the work that it counts.

Until they are ordered, nodes are the rows, then the kept columns, then the outer nodes.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array

from blockip.kkt import costs
from blockip.kkt import parameters as tuned
from blockip.kkt.symbolic.cliques import NO_INDICES, Cliques
from blockip.kkt.symbolic.columns import SortedColumns
from blockip.kkt.symbolic.ordering import LARGEST_FACTOR, EliminationTree, Ordering
from blockip.kkt.symbolic.supernodes import OuterUse, Supernodes
from blockip.model.arrowhead import Family
from blockip.model.stack import Entries, MatrixStack
from blockip.model.types import Indices, Mask
from blockip.runtime.machine import Kernels, kernels_for


class BlockGraph(SortedColumns):
    """A family's, or with `reached` the border's: cliques of its columns and then rows."""

    def __init__(
        self,
        family: Family,
        longest: tuned.ColumnLength,
        reached: Cliques | None = None,
        keep: Mask | None = None,
        dissect: bool = True,
    ) -> None:
        super().__init__(family, longest, keep)
        m, T, L = family.rows, family.T, family.L
        self.nodes = m + self.columns - self.eliminated
        #: Each column's node; below `m` for one that is eliminated.
        self.kept_node = self.column_places + np.int32(m - self.eliminated)
        #: The border's columns and rows that the outer nodes stand for.
        self.border_columns = np.flatnonzero(np.diff(T.indptr)) if T.nnz else NO_INDICES
        self.border_rows = np.flatnonzero(np.bincount(L.indices)) if L.nnz else NO_INDICES
        self.links = self.border_rows.size
        self.outer = self.border_columns.size + self.links
        self._find_entries()

        pieces = [Cliques(self.A.indptr, self.A.indices)]
        pieces += [Cliques.of_rows(np.column_stack(e[:2])) for e in self.edges if e.rows.size]
        pivoted = np.zeros(self.nodes + self.outer, bool)
        pivoted[self.A.indices] = True
        for cone in family.cones or ():
            pieces.append(Cliques.of_rows(cone.columns))
            pivoted[cone.columns] = True
        late = None
        if reached is not None:
            pieces.append(reached.renumbered(self.border_nodes))
            late = self._late_rows(pieces[-1])
            pivoted[pieces[-1].members] = True
        self.cliques = Cliques.joined(pieces) if len(pieces) > 1 else pieces[0]
        waiting = ~pivoted[:m] if late is None else ~(pivoted | late)[:m]
        ordering = Ordering(self.cliques, self.nodes, self.outer, self._after(waiting), late)
        self._take(ordering.greedy())
        if dissect:
            self._try_dissection(ordering)

    @property
    def border_nodes(self) -> Indices:
        """The node of each kept column and then of each row."""
        return np.concatenate(
            [np.maximum(self.kept_node, -1), np.arange(self.family.rows, dtype=np.int32)]
        )

    @property
    def groups(self) -> int:
        """The lane groups that the blocks fill."""
        return -(-self.family.count // self.kernels.lanes)

    @property
    def edges(self) -> tuple[Entries, ...]:
        """The entries that join two nodes."""
        return self.of_kept, self.of_Q, self.of_T, self.of_kept_links

    def _find_entries(self) -> None:
        family, m, node = self.family, self.family.rows, self.kept_node
        W, T, L, Q = (stack.entries for stack in (family.W, family.T, family.L, family.Q))
        if self.links:
            first = self.nodes + self.outer - self.links
            L = L._replace(rows=np.searchsorted(self.border_rows, L.rows) + first)
        self.of_kept = self.of_kept_links = self.of_Q = self.of_T = Entries.none()
        if self.eliminated < self.columns:
            (W, kept), (L, links) = (e.split(node[e.columns] < m) for e in (W, L))
            self.of_kept = kept._replace(columns=node[kept.columns])
            self.of_kept_links = links._replace(columns=node[links.columns])
        if Q.rows.size:
            Q = Q.split(Q.rows > Q.columns)[0]
            self.of_Q = Entries(node[Q.rows], node[Q.columns], -Q.values)
        if T.rows.size:
            outer = np.cumsum(np.diff(family.T.indptr) > 0, dtype=np.int32) + (self.nodes - 1)
            self.of_T = Entries(outer[T.columns], T.rows, T.values)
        #: The eliminated columns, slacks included, over the rows and then the links.
        self.A = MatrixStack.from_pieces(
            (self.nodes + self.outer, self.eliminated),
            W._replace(columns=self.column_places[W.columns]),
            (self.slack_rows, self.slack_places, self.slack_signs[None, :]),
            L._replace(columns=self.column_places[L.columns]),
        )

    def _late_rows(self, reached: Cliques) -> Mask | None:
        """The rows that meet a linking column, if they are few."""
        m, late = self.family.rows, np.zeros(self.nodes, bool)
        late[self.of_kept.rows] = late[reached.members] = True
        columns = np.count_nonzero(late[m:])
        late[m:] = False
        return late if columns and late.sum() <= max(tuned.LATE_ROWS, columns) else None

    def _after(self, waiting: Mask) -> Indices:
        """A row with no eliminated column has a pivot only after a kept column of its own."""
        after, kept = np.full(self.nodes, -1, np.int32), self.of_kept
        if kept.rows.size and (chosen := waiting[kept.rows]).any():
            from scipy.sparse.csgraph import maximum_bipartite_matching  # slow to import

            rows, columns = (np.asarray(a[chosen], np.int32) for a in (kept.rows, kept.columns))
            graph = csr_array(
                (np.ones(rows.size), (rows, columns)), shape=(waiting.size, self.nodes)
            )
            after[: waiting.size] = maximum_bipartite_matching(graph, "column")
        return after

    def _try_dissection(self, ordering: Ordering) -> None:
        work = self.family.count * self.tree.products * costs.ALONE.product
        worthwhile = work > 1e6 and tuned.DISSECTION_GAIN * work > ordering.dissection_cycles()
        if worthwhile and (other := ordering.dissected()) and other.products < self.tree.products:
            self._take(other)

    def _take(self, tree: EliminationTree) -> None:
        """Tall columns run in lanes, or in a top, or send the whole blocks one at a time."""
        self.tree, self.kernels = tree, kernels_for(self.family.count)
        self._top: Mask | None = None
        self._supernodes: dict[OuterUse, Supernodes] = {}
        if self.kernels.lanes == 1:
            return
        tall = tree.own + tree.outer >= tuned.TALL_COLUMN
        if not tall.any() or tree.entries > LARGEST_FACTOR:
            return
        top, use = tree.above(tall), OuterUse.SCHUR if self.outer else OuterUse.NONE
        ways: list[tuple[Kernels, Mask | None]] = [(self.kernels, None), (kernels_for(1), None)]
        ways += [] if top.all() else [(self.kernels, top)]
        counted = [Supernodes(tree, self.family, way[0].lanes, use, way[1]) for way in ways]
        best = min(range(len(ways)), key=lambda i: self._iteration_cycles(counted[i]))
        (self.kernels, self._top), self._supernodes[use] = ways[best], counted[best]

    def supernodes(self, use: OuterUse) -> Supernodes:
        """The supernodes for one way of treating the outer nodes."""
        use = use if self.outer else OuterUse.NONE
        if use not in self._supernodes:
            lanes = self.kernels.lanes
            self._supernodes[use] = Supernodes(self.tree, self.family, lanes, use, self._top)
        return self._supernodes[use]

    def solve_cycles(self, grouped: Supernodes) -> float:
        """One Newton solve's passes over the family."""
        groups = -(-self.family.count // grouped.lanes)
        passes = groups * (costs.COLUMN * self.columns + costs.LINKING_ENTRY * self.family.T.nnz)
        return passes + grouped.solve_cycles * (1 if grouped.stores_outer or not self.outer else 2)

    @property
    def iteration_cycles(self) -> float:
        """All that the family costs in an iteration of the direct method."""
        if self.tree.entries > LARGEST_FACTOR:
            return np.inf
        return self._iteration_cycles(self.supernodes(OuterUse.SCHUR))

    def _iteration_cycles(self, grouped: Supernodes) -> float:
        family, lanes = self.family, grouped.lanes
        streamed = costs.STREAMED_COLUMN * self.columns * -(-family.count // lanes) * lanes
        front = float(self.tree.outer.max(initial=0)) ** 2 / 2 * (family.link_rows is not None)
        passes = costs.SOLVES * self.solve_cycles(grouped) + streamed
        return grouped.cycles + passes + costs.FRONT_ENTRY * family.count * front
