"""The stage at which a scenario tree is best cut into a border above and subtrees below."""

from __future__ import annotations

import numpy as np

from blockip.kkt import costs
from blockip.model.tree import Level, Tree
from blockip.model.tree_cut import family_keys
from blockip.model.types import Floats

#: Fill makes a subtree dearer from three stages on, by its number of stages.
FILL = (1.0, 1.0, 1.5, 2.0)


def cheapest_cut(tree: Tree) -> int:
    """The stage whose nodes are best made the roots of the blocks."""
    own = [_vertices(level) for level in tree.levels]
    subtree, cycles = np.zeros(tree.levels[-1].count), {}
    for cut in range(len(tree.levels) - 1, 0, -1):
        subtree += own[cut]
        _, first, counts = np.unique(family_keys(tree, cut), return_index=True, return_counts=True)
        each = np.maximum(counts * costs.VERTEX_IN_LANE, costs.VERTEX_ALONE)
        fill = FILL[min(len(tree.levels) - cut, len(FILL)) - 1]
        border = sum(vertices.sum() for vertices in own[:cut])
        cycles[cut] = (
            fill * each @ subtree[first]
            + costs.VERTEX_ALONE * border
            + costs.set_up(border + subtree[first].sum(), counts.size)
            + costs.dense_factor(tree.touched(cut).sum()) * counts.size
        )
        subtree = np.bincount(tree.levels[cut].parents, subtree).astype(np.float64)
    return min(sorted(cycles), key=cycles.__getitem__)


def _vertices(level: Level) -> Floats:
    """Each node's columns and rows, or as many as its entries would usually have."""
    each = [f.W.nnz + f.T.nnz + f.Q.nnz + f.rows + f.columns for f in level.families]
    return np.array(each, np.float64)[level.family] / (1 + costs.VERTEX_ALONE / costs.ENTRY)
