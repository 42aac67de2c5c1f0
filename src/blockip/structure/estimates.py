"""Whether blocks may be worth having, before their patterns are known.

Costs are shares of an iteration without blocks.
"""

import numpy as np

from blockip.kkt import costs
from blockip.model.types import Indices
from blockip.structure import parameters as limits
from blockip.structure.graph import Blocks, Graph


def _dense(graph: Graph, border: int) -> float:
    """The cost of factoring the border as a dense matrix."""
    return costs.dense_factor(border) / (costs.ENTRY * max(graph.entries, 1))


def affordable(graph: Graph, border: int) -> bool:
    """Whether a border of this size may be worth having."""
    small = _dense(graph, border) <= 2 and border * limits.FEWEST_BLOCKS <= graph.size
    return small or border <= limits.THIN_BORDER * graph.size


def estimate(graph: Graph, border: int, sizes: Indices) -> float:
    """The cost of an iteration, taking blocks of one size to be of one pattern."""
    distinct, counts = np.unique(sizes, return_counts=True)
    # A lone row or column is a block only if it is dense, so that BLAS can take many at once.
    dense = border >= limits.DENSE_ROW and 2 * graph.entries >= border * (graph.size - border)
    vertices = distinct * counts * ((counts >= limits.FEWEST_BLOCKS) & ((distinct > 1) | dense))
    if graph.entries < limits.SMALL_ENTRIES and vertices.size:
        # Only one family can pay, and the sizes in it occur equally often, or a multiple of that.
        usual = counts[vertices.argmax()]
        vertices *= (counts % usual == 0) & (usual >= 2 * limits.FEWEST_BLOCKS)
    in_lanes = int(vertices.sum()) / graph.size
    if in_lanes < 0.5 and (graph.entries < limits.THREADED_ENTRIES or distinct.max(initial=0) <= 1):
        return np.inf
    saved = 1 - costs.VERTEX_IN_LANE / costs.VERTEX_ALONE
    # Between near equals, a thin border is quicker to form and small blocks have less fill.
    extent = (border + int(distinct.max(initial=0)) / limits.FEWEST_BLOCKS) / graph.size
    return 1 - saved * in_lanes + _dense(graph, border) + extent


def fill(graph: Graph, columns: Indices) -> float:
    """The cost of having these columns inside blocks, where each makes its rows dense."""
    cubes = float(np.power(graph.degrees[columns], 3.0).sum())
    return costs.LONG_COLUMN * cubes / (costs.ENTRY * graph.entries)


def border_pays(blocks: Blocks) -> bool:
    """Whether the border is cheap, or else is one that any factorization would find dense.

    A long staircase fails this: each of its blocks touches a few of very many links.
    """
    if _dense(blocks.graph, blocks.border) <= limits.CHEAP_BORDER:
        return True
    filled = np.square(blocks.contacts[1], dtype=float).sum()
    return affordable(blocks.graph, blocks.border) and bool(filled >= blocks.border**2)


def blocks_may_pay(blocks: Blocks) -> bool:
    """Whether they would at best, with one pattern for all the blocks of a size."""
    recurring = np.bincount(blocks.sizes)[blocks.sizes] >= limits.FEWEST_BLOCKS
    return blocks_pay(blocks, 1, float(blocks.work[recurring].sum() / blocks.work.sum()))


def blocks_pay(blocks: Blocks, families: int, in_lanes: float) -> bool:
    """Whether these families are worth having, when this share of their work runs in lanes."""
    entries = blocks.graph.entries
    if entries < limits.SMALL_ENTRIES * (families - 1) / 2:
        return False
    if _dense(blocks.graph, blocks.border) > limits.CHEAP_BORDER:
        return in_lanes >= limits.REGULAR
    return in_lanes >= 0.5 or entries >= limits.THREADED_ENTRIES
