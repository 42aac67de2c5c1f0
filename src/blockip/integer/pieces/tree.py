"""Branching on the linking integers, with the whole relaxation solved at each node."""

from __future__ import annotations

from dataclasses import dataclass
from math import inf

import numpy as np

from blockip.integer.bracket import Bracket
from blockip.integer.pieces.windows import neighbours
from blockip.integer.relaxation import Relaxation, Relaxed
from blockip.model.types import Ints


@dataclass(eq=False)
class Leaf:
    """A part of the search, with its relaxation."""

    at: Relaxed
    bound: float
    #: The scale of the largest pieces that were tried for its bound.
    scale: int = 0


class LinkingTree:
    """Its leaves cover every plan, so the least of their bounds holds for all."""

    def __init__(
        self, root: Relaxed, linking: Ints, relaxation: Relaxation, bracket: Bracket
    ) -> None:
        self._linking, self._relaxation, self._bracket = linking, relaxation, bracket
        self._sizes = abs(relaxation.whole.model.A[:, linking]).T
        self._leaves = [Leaf(root, root.bound)]

    def least(self) -> Leaf | None:
        """The leaf that holds the bound down. The bracket is brought up to date."""
        bracket = self._bracket
        self._leaves = [leaf for leaf in self._leaves if leaf.bound < bracket.objective]
        still = [leaf for leaf in self._leaves if leaf.bound < bracket.cutoff]
        bracket.open = min((leaf.bound for leaf in self._leaves), default=inf)
        bracket.open_nodes = len(still)
        return min(still, key=lambda leaf: leaf.bound, default=None)

    def solves(self) -> list[Relaxed]:
        """Every plan that is better than the best lies within the bounds of one of these."""
        return [leaf.at for leaf in self._leaves]

    def fractional(self, at: Relaxed) -> Ints:
        """The places among the linking integers of those that are not whole."""
        below, above = neighbours(at.x[self._linking])
        return np.flatnonzero(below < above)

    def weightiest(self, at: Relaxed) -> int:
        """The fractional column whose rounding is worth most at the prices."""
        places = self.fractional(at)
        x = at.x[self._linking[places]]
        worth = np.abs(x - x.round()) * (self._sizes @ np.abs(at.y))[places]
        return int(self._linking[places[np.argmax(worth)]])

    def branch(self, leaf: Leaf) -> None:
        """Replace a leaf by its halves."""
        at, column = leaf.at, self.weightiest(leaf.at)
        lower, upper = at.lower.copy(), at.upper.copy()
        lower[column], upper[column] = np.ceil(at.x[column]), np.floor(at.x[column])
        solves = [self._relaxation.within(*box) for box in ((at.lower, upper), (lower, at.upper))]
        halves = [Leaf(half, max(half.bound, leaf.bound)) for half in solves]
        self._leaves = [*(other for other in self._leaves if other is not leaf), *halves]
        self._bracket.nodes += len(halves)
        self.least()
        self._bracket.record()
