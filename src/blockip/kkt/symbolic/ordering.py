"""Orders of elimination that keep a block's factor, and its coupling to the border, sparse.

No library with wheels orders around outer nodes, which are not eliminated, so the greedy order
is our own. Nested dissection is a library's.
"""

from __future__ import annotations

import numpy as np

from blockip._kernels.symbolic import elimination_tree, minimum_fill
from blockip.kkt import costs
from blockip.kkt import parameters as tuned
from blockip.kkt.symbolic.cliques import NO_INDICES, Cliques
from blockip.kkt.symbolic.dissection import nested_dissection
from blockip.model.types import Indices, Mask
from blockip.runtime.stopping import stop_if_asked

#: Counting a factor's entries stops here.
LARGEST_FACTOR = 2**33


class EliminationTree:
    """An order, and for each position in it the parent and the entries below the diagonal."""

    def __init__(self, cliques: Cliques, order: Indices, outer: int) -> None:
        self.order = order
        self.parent, self.own, self.outer = np.zeros((3, order.size), np.int32)
        self._sizes = elimination_tree.postorder(*cliques, order, self.parent)
        self.entries = elimination_tree.count(
            *cliques, order, self.parent, outer, self.own, self.outer, LARGEST_FACTOR
        )

    def above(self, marked: Mask) -> Mask:
        """The marked positions and their ancestors."""
        before = np.append(0, np.cumsum(marked))
        return np.asarray(before[1:] > before[np.arange(1, before.size) - self._sizes])

    @property
    def products(self) -> float:
        """The multiply-adds of the factorization."""
        counts = np.add(self.own, self.outer, dtype=float)
        return np.inf if self.entries > LARGEST_FACTOR else float(counts @ counts) / 2


class Ordering:
    """Orders the first `nodes` members of some cliques; the `outer` ones after them stay.

    Node i comes after ``after[i]``, where that is not negative. The `late` nodes come last.
    """

    def __init__(
        self, cliques: Cliques, nodes: int, outer: int, after: Indices, late: Mask | None = None
    ) -> None:
        self._given, self._outer = cliques, outer
        dense = _dense_nodes(cliques, nodes)
        if dense is not None:
            late = dense | (dense[after] & (after >= 0)) | (False if late is None else late)
        self._cliques, self._after, self._nodes = cliques, after, None
        if late is not None and late.any():
            # From the end, so that the late columns come before the late rows.
            self._nodes = np.concatenate([np.flatnonzero(~late), np.flatnonzero(late)[::-1]])
            numbers = np.arange(nodes + outer + 1, dtype=np.int32)
            numbers[self._nodes], numbers[-1] = np.arange(nodes), -1
            self._cliques, self._after = cliques.renumbered(numbers), numbers[after[~late]]
        self._early, self._waiting = self._after.size, nodes - self._after.size + outer

    def greedy(self, stage: Indices = NO_INDICES) -> EliminationTree:
        """By least approximate fill, within stages if there are any."""
        order = self._greedy(stage)
        if self._nodes is not None:
            order = np.concatenate([self._nodes[order], self._nodes[self._early :]], dtype=np.int32)
        return EliminationTree(self._given, order, self._outer)

    def _greedy(self, stage: Indices) -> Indices:
        most = min(tuned.OUTER_WORDS, max(1, tuned.ALL_OUTER_WORDS // max(self._early, 1)))
        order = np.empty(self._early, np.int32)
        words = min(-(-self._waiting // 64), most)
        stop_if_asked()
        minimum_fill.order(*self._cliques, words, self._after, stage, order, stop_if_asked)
        return order

    def dissection_cycles(self) -> float:
        """What `dissected` would cost; infinite where large cliques would make its graph huge."""
        sizes = np.diff(self._cliques.start).astype(float)
        edges = float(sizes @ (sizes - 1) / 2)
        if edges > max(tuned.FEW_EDGES, tuned.EDGES_A_MEMBER * self._cliques.members.size):
            return np.inf
        return costs.DISSECTED_EDGE * (edges + self._early)

    def dissected(self) -> EliminationTree | None:
        """The separators of nested dissection as stages of the greedy order."""
        own = self._cliques.among(self._cliques.members < self._early)
        stop_if_asked()
        if self._early < 2 or (order := nested_dissection(own, self._early)) is None:
            return None
        parent = np.empty_like(order)
        sizes = elimination_tree.postorder(*own, order, parent)
        stage = np.empty_like(order)
        stage[order] = np.log2(sizes / (tuned.DISSECTED_SHARE * order.size)).clip(0, order.size)
        return self.greedy(stage)


def _dense_nodes(cliques: Cliques, nodes: int) -> Mask | None:
    budget = tuned.ORDERING_WORK * cliques.members.size + tuned.FREE_ORDERING_WORK
    if cliques.members.size**2 <= budget:
        return None
    lengths = np.bincount(cliques.members, minlength=nodes)[:nodes]
    counts = np.bincount(lengths)
    longest = np.searchsorted(np.cumsum(counts * np.arange(counts.size) ** 2.0), budget)
    return lengths >= longest if longest < counts.size else None
