"""A problem as a graph: a vertex for each column, then one for each row; an edge for each entry."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csc_array, csr_array

from blockip._kernels.structure import components, periods
from blockip.model.arrowhead import Family
from blockip.model.stack import MatrixStack, runs
from blockip.model.types import Floats, Indices, Ints, Mask

#: The label of a vertex that is in no block.
BORDER = -1


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """The symmetric matrix ``[[Q, A'], [A, 0]]`` of a minimisation, without its diagonal."""

    indptr: Indices
    indices: Indices
    data: Floats

    @classmethod
    def of(cls, stack: MatrixStack, hessian: MatrixStack) -> Graph:
        """`hessian` is the part of Q off the diagonal."""
        A = csc_array((stack.values[0], stack.indices, stack.indptr), shape=stack.shape)
        by_row = A.tocsr()
        m, n = A.shape
        indptr = np.concatenate([A.indptr, A.nnz + by_row.indptr[1:]], dtype=np.int32)
        indices = np.concatenate([A.indices + n, by_row.indices], dtype=np.int32)
        graph = cls(indptr, indices, np.concatenate([A.data, by_row.data]))
        if not hessian.nnz:
            return graph
        Q = cls(np.pad(hessian.indptr, (0, m), "edge"), hessian.indices, hessian.values[0])
        return cls.from_matrix(graph.matrix + Q.matrix)

    @classmethod
    def from_matrix(cls, matrix: csr_array) -> Graph:
        """A view of a sparse matrix's rows."""
        indptr, indices = (np.asarray(a, np.int32) for a in (matrix.indptr, matrix.indices))
        return cls(indptr, indices, matrix.data)

    @property
    def size(self) -> int:
        """The number of vertices."""
        return self.indptr.size - 1

    @property
    def entries(self) -> int:
        """The number of edges."""
        return self.indices.size // 2

    @cached_property
    def degrees(self) -> Indices:
        """The number of each vertex's neighbours."""
        return np.diff(self.indptr)

    @cached_property
    def matrix(self) -> csr_array:
        """The same arrays as a SciPy matrix."""
        return csr_array((self.data, self.indices, self.indptr), shape=(self.size, self.size))

    def lists(self, vertices: Indices | Ints, numbers: Indices) -> Graph:
        """The neighbours of some vertices, each neighbour under a new number."""
        picked = Graph.from_matrix(self.matrix[vertices])
        return Graph(picked.indptr, numbers.take(picked.indices), picked.data)


class Forest:
    """The components of a part of a graph that grows."""

    def __init__(self, graph: Graph, columns: int, largest: int) -> None:
        self._graph, self._columns, self._largest = graph, columns, largest
        self._parents = np.full(graph.size, components.ABSENT, np.int32)
        self._seen = np.zeros(graph.size + 1, np.int64)

    def admit(self, waiting: Indices, limit: int, passes: int = 1) -> Indices | None:
        """Admit vertices that join at most `limit` components, and return the others.

        Return None once a component is larger than allowed. `waiting` is overwritten.
        """
        graph, state = (self._graph.indptr, self._graph.indices), (self._parents, self._seen)
        left = components.admit(
            *graph, self._columns, *state, waiting, limit, self._largest, passes
        )
        return None if left < 0 else waiting[:left]

    def sizes(self) -> Indices:
        """The number of vertices in each component."""
        roots = (self._parents < 0) & (self._parents != components.ABSENT)
        return np.asarray(-self._parents[roots])

    def labels(self) -> Indices:
        """Each vertex's component, or `BORDER` if it has not been admitted."""
        labels = np.empty_like(self._parents)
        components.number(self._parents, labels)
        return labels


def marked(mask: Mask) -> Indices:
    """The places at which a mask is true."""
    return np.flatnonzero(mask).astype(np.int32)


def components_without(graph: Graph, border: Mask) -> Indices:
    """Label the components that remain when the border is taken out."""
    forest = Forest(graph, 0, graph.size)
    forest.admit(marked(~border), graph.size)
    return forest.labels()


def joined_by_runs(start: Indices, members: Indices, count: int) -> Indices:
    """The component of each of `count` items, where the members of each run are joined."""
    forest, every = np.full(count, -1, np.int32), np.arange(start.size - 1, dtype=np.int32)
    one_class, admitted = np.array([0, every.size], np.int32), np.zeros(1, bool)
    periods.admit(start, members, one_class, every, every[:1], count + 1, forest, admitted)
    component = np.empty_like(forest)
    components.number(forest, component)
    return component


class Blocks:
    """A graph renumbered: the border, then block by block, columns first in each.

    `origin` holds each vertex's former number, and `place` is its inverse. Block ``i`` is
    ``starts[i]:starts[i + 1]``.
    """

    def __init__(self, graph: Graph, labels: Indices, columns: int) -> None:
        ends = np.cumsum(np.bincount(labels + 1, minlength=1), dtype=np.int32)
        self.origin, self.place = np.empty_like(labels), np.empty_like(labels)
        components.gather(labels, np.insert(ends[:-1], 0, 0), self.origin, self.place)
        self.graph = Graph(
            *components.renumbered(graph.indptr, graph.indices, graph.data, self.place)
        )
        self.starts, self.sizes = ends, np.diff(ends)
        self.border, self.count = int(ends[0]), ends.size - 1
        self.is_row: Mask = self.origin >= columns
        #: What each block costs an iteration, roughly: its vertices and the ends of its edges.
        self.work: Ints = np.diff(self.graph.indptr[ends]).astype(np.int64) + self.sizes

    def numbers(self, whole: Family) -> Floats:
        """Each vertex's cost, lower bound and upper bound. Rows past those of `whole` have NaN."""
        numbers, n = np.zeros((3, self.graph.size)), whole.columns
        columns, rows, others = np.split(self.place, [n, n + whole.rows])
        for field, values in zip(numbers, (whole.c, whole.lower, whole.upper), strict=True):
            if (values == values[0, :1]).all():
                field[~self.is_row] = values[0, :1]
            else:
                field[columns] = values[0]
        numbers[1, rows], numbers[2, rows] = whole.row_lower[0], whole.row_upper[0]
        numbers[1:, others] = np.nan
        return numbers

    def vertices(self, blocks: Ints) -> Ints:
        """The vertices of some blocks, one block after another."""
        return runs(self.starts[blocks], self.sizes[blocks])

    @cached_property
    def contacts(self) -> tuple[Indices, Indices]:
        """How many blocks each vertex of the border touches, and how many of those each block."""
        block_of = np.arange(-1, self.count, dtype=np.int32).repeat(
            np.append(self.border, self.sizes)
        )
        of_vertex, of_block = np.zeros(self.border, np.int32), np.zeros(self.count, np.int32)
        pattern = self.graph.indptr, self.graph.indices
        components.count_contacts(*pattern, block_of, of_vertex, of_block, of_block.copy())
        return of_vertex, of_block
