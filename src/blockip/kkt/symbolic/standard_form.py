"""A family as the kernels see it: its matrices over the nodes, in factor order.

``_kernels/lanes/structs.pxi`` defines the terms.
"""

from __future__ import annotations

import numpy as np

from blockip._kernels.structure import slices
from blockip.kkt import parameters as tuned
from blockip.kkt.symbolic.block_graph import BlockGraph
from blockip.kkt.symbolic.cliques import NO_INDICES, Cliques
from blockip.kkt.symbolic.cone_table import ConeTable, pairs
from blockip.kkt.symbolic.factor_pattern import FactorPattern
from blockip.kkt.symbolic.supernodes import OuterUse
from blockip.model.arrowhead import Family
from blockip.model.stack import Entries, MatrixStack
from blockip.model.types import Indices


class StandardForm:
    """The patterns, and the values in their order, of one family."""

    def __init__(self, graph: BlockGraph, use: OuterUse) -> None:
        self.graph, self.lanes, m = graph, graph.kernels.lanes, graph.family.rows
        self.nodes, self.outer, self.links = nodes, outer, _ = graph.nodes, graph.outer, graph.links
        self.columns, self.simple, self.eliminated = graph.columns, graph.simple, graph.eliminated
        self.sides, self.column_places = graph.sides, graph.column_places

        self.supernodes = grouped = graph.supernodes(use)
        every = np.arange(nodes + outer, dtype=np.int32)
        #: The place in the order of each of the graph's nodes.
        self.node = node = every.copy()
        #: The graph's outer node at each place among them.
        self.outer_order, cliques = every[:outer], graph.cliques
        if use is OuterUse.SCHUR and grouped.tiled and outer > tuned.TALL_COLUMN:
            self.outer_order = self._outer_as_met()
            node[nodes + self.outer_order] = every[nodes:]
            cliques = cliques.renumbered(node)
        links = Cliques(graph.A.indptr[:1], NO_INDICES)
        self.own_end, self.linked = graph.A.indptr[1:], NO_INDICES
        if self.links:
            links = Cliques(graph.A.indptr, node.take(graph.A.indices) - np.int32(nodes))
            links = links.among(links.members >= 0)
            self.own_end = self.own_end - np.diff(links.start)
            self.linked = np.flatnonzero(np.diff(links.start)).astype(np.int32)
        self.factor = FactorPattern(grouped, cliques, outer, links)
        order, panels = self.factor.order, self.factor.panels
        node[order] = every[:nodes]
        self.row_nodes, self.node_of = node[:m], node[m:nodes]
        self.column_of = np.where(order < m, np.int32(-1), order + np.int32(self.eliminated - m))

        self.A = MatrixStack(
            graph.A.shape, graph.A.indptr, node.take(graph.A.indices), graph.A.values
        )
        starts, ends = self.A.indptr[:-1], self.A.indptr[1:] if self.factor.outer else self.own_end
        #: Where each segment's columns begin, and those columns.
        self.assembled_start, self.assembled = slices.sort_by(
            panels.segments(starts, ends, self.A.indices), panels.segment_start.size - 1
        )
        self.pair_slots = panels.pair_slots(
            starts[self.assembled], ends[self.assembled], self.A.indices
        )
        self.diagonal_slots = panels.slots(every, every)
        self.G, self.G_slots = self._lower(graph.of_kept, graph.of_Q)
        self.C, self.C_slots = self._lower(graph.of_kept_links)
        T, self.T_slots = self._lower(graph.of_T)
        self.T = MatrixStack(T.shape, T.indptr, T.indices - np.int32(nodes), T.values)
        self.cones = None
        if cones := graph.family.cones:
            self.cones = ConeTable.of(cones, self.row_nodes, *self._lower(pairs(cones)))

    @property
    def family(self) -> Family:
        """The scaled family."""
        return self.graph.family

    def _outer_as_met(self) -> Indices:
        """The columns and then the links, each as the elimination first meets them.

        A subtree's outer rows are then a few runs, which tiles update a vector at a time.
        """
        (start, members), nodes, order = self.graph.cliques, self.nodes, self.supernodes.order
        place = np.full(nodes + self.outer, nodes, np.int32)
        place[order] = np.arange(nodes)
        first = np.minimum.reduceat(np.append(place[members], np.int32(nodes)), start[:-1])
        at_outer = np.flatnonzero(members >= nodes)
        met = np.full(self.outer, nodes, np.int32)
        np.minimum.at(met, members[at_outer] - nodes, first.repeat(np.diff(start))[at_outer])
        is_link = np.arange(self.outer) >= self.outer - self.links
        return np.lexsort((met, is_link)).astype(np.int32)

    def _lower(self, *edges: Entries) -> tuple[MatrixStack, Indices]:
        """Entries between two nodes as a lower triangle, and their places among the panels."""
        ends = [(self.node[e.rows], self.node[e.columns], e.values) for e in edges if e.rows.size]
        pieces = ((np.maximum(i, j), np.minimum(i, j), values) for i, j, values in ends)
        stack = MatrixStack.from_pieces((self.nodes + self.outer, self.nodes), *pieces)
        return stack, self.factor.panels.slots(stack.indices, stack.columns) if ends else NO_INDICES
