"""The nodes of the tree, and the choice of a column to branch on."""

from __future__ import annotations

from heapq import heappop, heappush
from math import inf
from typing import NamedTuple

import numpy as np

from blockip.integer.benders.master import Master, MasterPoint
from blockip.model.types import Floats, Ints

#: A value this near to a whole number is not branched on.
WHOLE = 1e-6
#: A column's pseudo-cost is trusted after this many observations in each direction.
RELIABLE = 2
#: Strong branching tries at most this many columns at a node.
TRIALS = 8


class Node(NamedTuple):
    """Bounds on the plan, and a bound on the objective within them."""

    bound: float
    lower: Floats
    upper: Floats
    #: The column that its parent branched on, 1 if upwards, and how far that moved it.
    branch: tuple[int, int, float] | None = None

    def children(self, column: int, value: float) -> tuple[Node, Node]:
        """The halves below and above a fractional value."""
        upper, lower, floor = self.upper.copy(), self.lower.copy(), np.floor(value)
        upper[column], lower[column] = floor, floor + 1
        return (
            Node(self.bound, self.lower, upper, (column, 0, value - floor)),
            Node(self.bound, lower, self.upper, (column, 1, floor + 1 - value)),
        )


class OpenNodes:
    """A queue by bound, the newest first among equals. It stores only the bounds that changed."""

    def __init__(self, lower: Floats, upper: Floats) -> None:
        self._root = np.concatenate([lower, upper])
        self._heap: list[tuple[float, int, Ints, Floats, tuple[int, int, float] | None]] = []
        self._pushed = 0

    def __len__(self) -> int:
        return len(self._heap)

    @property
    def bound(self) -> float:
        """The least of all."""
        return self._heap[0][0] if self._heap else inf

    def push(self, node: Node) -> None:
        """Add a node."""
        both = np.concatenate([node.lower, node.upper])
        changed, self._pushed = np.flatnonzero(both != self._root), self._pushed + 1
        heappush(self._heap, (node.bound, -self._pushed, changed, both[changed], node.branch))

    def pop(self) -> Node:
        """Take the node of least bound."""
        bound, _, changed, values, branch = heappop(self._heap)
        both, size = self._root.copy(), self._root.size // 2
        both[changed] = values
        return Node(bound, both[:size], both[size:], branch)


class PseudoCosts:
    """Reliability branching (Achterberg, Koch and Martin)."""

    def __init__(self, size: int) -> None:
        self._sums, self._counts = np.zeros((2, size)), np.zeros((2, size))

    def observe(self, child: Node, bound: float) -> None:
        """Learn from the bound that a branch has led to."""
        if child.branch is not None and -inf < child.bound <= bound < inf:
            column, side, distance = child.branch
            self._sums[side, column] += (bound - child.bound) / distance
            self._counts[side, column] += 1

    def choose(self, node: Node, at: MasterPoint, master: Master, cutoff: float) -> int:
        """The fractional column whose two branches promise the largest product of gains."""
        columns = fractional(at.x)
        part = at.x[columns] - np.floor(at.x[columns])
        counts, usual = self._counts[:, columns], self._sums.sum() / max(self._counts.sum(), 1)
        rates = np.where(counts > 0, self._sums[:, columns] / np.maximum(counts, 1), usual or 1.0)
        gains = rates * np.array([part, 1 - part])
        unknown = np.flatnonzero(counts.min(axis=0) < RELIABLE) if columns.size > 1 else columns[:0]
        for i in unknown[np.argsort(-gains[:, unknown].prod(axis=0), kind="stable")[:TRIALS]]:
            for side, child in enumerate(node.children(columns[i], at.x[columns[i]])):
                bound = master.solve(child.lower, child.upper, cutoff).bound
                self.observe(child, bound)
                if bound >= cutoff:
                    return int(columns[i])
                if bound >= node.bound:
                    gains[side, i] = bound - node.bound
        return int(columns[np.argmax(np.maximum(gains, 1e-6 * gains.max()).prod(axis=0))])


def fractional(x: Floats) -> Ints:
    """The columns whose values are not whole."""
    return np.flatnonzero(np.abs(x - x.round()) > WHOLE)


def costliest(x: Floats, costs: Floats) -> int:
    """The fractional column whose rounding changes the first stage's cost most."""
    columns = fractional(x)
    distances = np.abs(x - x.round())[columns]
    return int(columns[np.lexsort((distances, distances * np.abs(costs[columns])))[-1]])
