"""Lay a factor's supernodes out as panels: all together, or the leaves apart from the top."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from blockip._kernels.symbolic import panels, supernodes
from blockip.kkt import parameters as tuned
from blockip.kkt.symbolic.cliques import NO_INDICES, Cliques
from blockip.kkt.symbolic.supernodes import OuterUse, Supernodes, factor_costs
from blockip.model.errors import InputError
from blockip.model.types import Indices
from blockip.runtime.limits import require_indexable


class Top(NamedTuple):
    """The panels of ``factor/top.pxi``, and how they take in the front of the leaves."""

    panels: panels.Panels
    #: Each entry's place, and where the entries of each segment and of the top's own front begin.
    slots: Indices
    starts: Indices


class FactorPattern:
    """The panels of a factor. `order` lists the graph's nodes as they are eliminated."""

    def __init__(self, grouped: Supernodes, cliques: Cliques, outer: int, links: Cliques) -> None:
        """`links` holds each eliminated column's links, as outer nodes."""
        require_indexable(grouped.stored, "a block's factor")
        self.outer = outer = outer * (grouped.use is not OuterUse.NONE)
        self.order, self.stores_outer = grouped.order.copy(), grouped.stores_outer
        nodes, leaves = self.order.size, grouped.leaves
        leaders = grouped.leader == np.arange(nodes)
        count = int(np.count_nonzero(leaders))
        bound = int(grouped.own[leaders].sum()) + int(grouped.outer[leaders].sum())
        require_indexable(bound, "a block's factor")
        self.first, start = np.zeros((2, count + 1), np.int32)
        self.parent, rows = np.empty(count, np.int32), np.empty(bound, np.int32)
        supernodes.patterns(
            *cliques, grouped.leader, outer, self.order, self.first, self.parent, start, rows
        )
        self._below = Cliques(start, rows[: start[-1]])
        #: The first supernode of the panels that pass their front to the border.
        self.first_summed = split = int(np.count_nonzero(leaders[:leaves])) * (leaves < nodes)
        self.stacked, front = np.zeros(count, bool), _no_front(outer)
        if outer:
            #: Each supernode's outer rows.
            self.outer_rows = _from(self._below, nodes)
            self.stacked = np.diff(self.outer_rows.start) >= grouped.shortest_stacked
            if grouped.use is OuterUse.SCHUR:
                self.stacked[:split] = False
                front = self._front(links)
        self.top: Top | None = None
        #: Those panels, which are the top's if there is one.
        self.panels = self.summed = self._laid_out(
            split, count, 1 if split else grouped.lanes, front
        )
        if split:
            front = self._front_of_leaves(cliques, split)
            self.panels = self._laid_out(0, split, grouped.lanes, front)
            self.top = _top(self.summed, self.panels)

    def _laid_out(self, begin: int, end: int, lanes: int, front: Cliques) -> panels.Panels:
        """The supernodes from `begin` up to `end`, with their nodes counted from 0."""
        first, (start, rows) = self.first[begin : end + 1], self._below
        top = self.order.size - int(first[-1])
        in_place = lanes == 1 and (self.stores_outer or not self.outer)
        try:
            return panels.Panels(
                first - first[0], start[begin : end + 1], rows - first[0] if begin else rows,
                top + self.outer, factor_costs(lanes).widest, self.stacked[begin:end],
                self.stores_outer, lanes > 1, in_place, tuned.SEGMENT_DOUBLES // lanes, *front, top,
            )  # fmt: skip
        except OverflowError as error:
            raise InputError(
                f"a block's factor would have {error} entries; the limit is {panels.MOST_VALUES}"
            ) from None

    def _front(self, links: Cliques) -> Cliques:
        """The pairs of outer nodes that the supernodes without a stack, and L theta L', reach."""
        # A supernode's outer rows are among its parent's.
        largest = ~self.stacked & ((self.parent < 0) | self.stacked[self.parent])
        sources, outer = self.outer_rows.chosen(largest), self.outer
        sources = Cliques.joined([sources, links]) if links.members.size else sources
        sizes = np.diff(sources.start).astype(float)
        if sizes @ sizes >= tuned.FULL_FRONT * outer**2:
            require_indexable(outer * (outer + 1) // 2, "a block's coupling to the border")
            sources = Cliques.of_rows(np.arange(outer)[None, :])
        return Cliques(*panels.front_pattern(*sources, outer))

    def _front_of_leaves(self, cliques: Cliques, split: int) -> Cliques:
        """The pairs of later nodes that the leaves, and the matrix itself, reach."""
        nodes, leaves = self.order.size, int(self.first[split])
        size = nodes + self.outer - leaves
        place = np.arange(max(nodes, int(cliques.members.max(initial=0)) + 1), dtype=np.int32)
        place[self.order] = place[:nodes].copy()
        own = _from(cliques.renumbered(place), leaves)
        own = own.chosen(np.diff(own.start) == np.diff(cliques.start))
        roots = (self.parent < 0) | (self.parent >= split)
        roots[split:] = False
        diagonal = Cliques.of_rows(np.arange(size)[:, None])
        sources = [
            _from(self._below.chosen(roots), leaves),
            own.among(own.members < size),
            diagonal,
        ]
        return Cliques(*panels.front_pattern(*Cliques.joined(sources), size))


def _no_front(outer: int) -> Cliques:
    return Cliques(np.zeros(outer + 1, np.int32), NO_INDICES)


def _from(cliques: Cliques, first: int) -> Cliques:
    """The members from `first` on, counted from there."""
    shifted = Cliques(cliques.start, cliques.members - np.int32(first))
    return shifted.among(shifted.members >= 0)


def _top(own: panels.Panels, leaves: panels.Panels) -> Top:
    firsts = np.append(own.field("first"), own.nodes)[own.segment_start]
    starts = np.append(np.searchsorted(leaves.front_columns, firsts), leaves.front_size)
    return Top(own, own.slots(leaves.front_rows, leaves.front_columns), starts.astype(np.int32))
