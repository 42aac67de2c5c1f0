"""Search for a few rows and columns whose removal leaves many blocks.

Degree alone does not tell them: a row inside a block may be denser than a linking column. What
does is the number of components that a vertex would join. So hold some vertices back, and admit
them under a rising limit on that number. For a vertex inside a block it falls as the block comes
together; for a link it never falls below the number of blocks that it links.
"""

from collections.abc import Iterator

import numpy as np

from blockip.model.arrowhead import Family
from blockip.model.types import Indices, Mask
from blockip.runtime.stopping import stop_if_asked
from blockip.structure import estimates
from blockip.structure import parameters as limits
from blockip.structure.graph import BORDER, Forest, Graph, marked

#: Passes over the waiting vertices at one limit; a long chain could ask for one a vertex.
PASSES = 16


def find_blocks(whole: Family, graph: Graph) -> Indices | None:
    """Each vertex's block under the cheapest border found, if any border is affordable."""
    best: Indices | None = None
    least = np.inf
    columns = whole.columns
    for held in _starts(whole, graph):
        # Linking columns already found would fill the factor of a block that took them in.
        links = np.zeros(0, np.int32) if best is None else marked(best[:columns] == BORDER)
        fill = estimates.fill(graph, links[~held[links]])
        if fill >= least:
            continue
        for forest, border in _levels(graph, columns, held):
            cost = fill + estimates.estimate(graph, border, forest.sizes())
            if cost < least:
                best, least = forest.labels(), cost
        if least <= limits.GOOD:
            break
    return best


def _starts(whole: Family, graph: Graph) -> Iterator[Mask]:
    """The sets of vertices to hold back, the likeliest first."""
    n = whole.columns
    is_column = np.arange(graph.size) < n
    yield is_column
    # Resources that blocks share are inequalities, and may have no more entries than a balance.
    inequality = whole.row_lower[0] < whole.row_upper[0]
    if inequality.any() and not inequality.all():
        yield np.concatenate([np.zeros(n, bool), inequality])
    yield ~is_column
    if graph.entries < limits.SMALL_ENTRIES:  # more tries would be felt beside so short a solve
        return
    # Blocks repeat their degrees, so a link of the other kind has a high degree that few share.
    parts = (graph.degrees[:n], graph.degrees[n:])
    peers = np.concatenate([np.bincount(part)[part] for part in parts])
    unusual = graph.degrees > peers
    if unusual[n:].any():
        yield is_column | unusual
    if unusual[:n].any():
        yield ~is_column | unusual
    # Dense blocks have columns of higher degree than the links, but far more of them.
    rare = is_column & (peers * limits.FEWEST_BLOCKS <= n)
    if 0 < np.count_nonzero(rare) * limits.FEWEST_BLOCKS <= n:
        yield rare


def _levels(graph: Graph, columns: int, held: Mask) -> Iterator[tuple[Forest, int]]:
    """The forest and the size of its border at each limit that leaves an affordable one."""
    forest = Forest(graph, columns, graph.size // (limits.FEWEST_BLOCKS - 1))
    if forest.admit(marked(~held), graph.size) is None:
        return
    waiting, limit, before = marked(held), 1, -1
    while before and (left := forest.admit(waiting, limit, PASSES)) is not None:
        stop_if_asked()
        if left.size != before and estimates.affordable(graph, left.size):
            yield forest, left.size
        waiting, limit, before = left, limit + max(1, limit // 3), left.size
