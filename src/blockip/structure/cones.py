"""Keep each cone whole in the search for blocks, and find it again among a family's rows."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from blockip.model.arrowhead import Arrowhead, Family, Layout, indices
from blockip.model.cones import Cones
from blockip.model.stack import Entries, MatrixStack
from blockip.structure.graph import Graph


def ties_of(whole: Family) -> MatrixStack:
    """Over the columns and then the rows: Q, and an edge from each member of a cone to the next."""
    n, size, Q = whole.columns, whole.columns + whole.rows, whole.Q
    pieces = [Q.entries]
    for cone in whole.cones or ():
        one, other = (n + side.ravel() for side in (cone.columns[:, :-1], cone.columns[:, 1:]))
        # The values tell the members apart, where a block's pattern does not.
        marks = ((cone.KIND + cone.alpha)[:, None] + 4 * np.arange(1, cone.size)).reshape(1, -1)
        pieces += [Entries(one, other, marks), Entries(other, one, marks)]
    return MatrixStack.from_pieces((size, size), *pieces)


def with_cone_edges(graph: Graph, ties: MatrixStack, columns: int) -> Graph:
    """The graph, which has Q's edges, with those of the cones too."""
    own = ties.keep(ties.indices >= columns)
    return Graph.from_matrix(
        graph.matrix + csr_array((own.values[0], own.indices, own.indptr), shape=own.shape)
    )


def with_cones(found: Arrowhead, layout: Layout, whole: Family) -> Arrowhead | None:
    """The arrowhead with the cones of `whole`; None if a family's blocks differ in theirs."""
    part_of, block_of, row_of = np.zeros((3, whole.rows), np.int64)
    for i, (part, place) in enumerate(zip(found.parts, layout.rows, strict=True)):
        rows = indices(place, part.count, part.rows)
        part_of[rows], row_of[rows] = i, np.arange(part.rows)
        block_of[rows] = np.arange(part.count)[:, None]
    parts = []
    for i, part in enumerate(found.parts):
        own: Cones = ()
        for cone in whole.cones or ():
            chosen = part_of[cone.columns[:, 0]] == i
            members, alpha = cone.columns[chosen], cone.alpha[chosen]
            if not members.size:
                continue
            blocks = block_of[members]
            counts = np.bincount(blocks[:, 0], minlength=part.count)
            broken = (part_of[members] != i) | (blocks != blocks[:, :1])
            if broken.any() or (counts != counts[0]).any():
                return None
            order = np.lexsort((row_of[members[:, 0]], blocks[:, 0])).reshape(part.count, -1)
            rows, alpha = row_of[members[order]], alpha[order]
            if (rows != rows[0]).any() or (alpha != alpha[0]).any():
                return None
            own += (cone.over(rows[0], alpha[0]),)
        parts.append(replace(part, cones=own))
    return Arrowhead(parts[0], tuple(parts[1:]), found.offset)
