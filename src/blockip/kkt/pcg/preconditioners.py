"""Cheap stand-ins for the border's matrix: E, diagonal or sparse, or a plain diagonal."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from blockip._kernels.lanes import codes
from blockip.kkt.symbolic.analysis import Analysis
from blockip.kkt.symbolic.block_graph import BlockGraph
from blockip.kkt.symbolic.cliques import Cliques
from blockip.kkt.symbolic.supernodes import OuterUse
from blockip.kkt.system import System
from blockip.model.stack import runs
from blockip.model.types import Floats, Ints
from blockip.runtime.limits import require_indexable

#: E is not formed if its columns' cliques hold more than this many pairs for each entry of L.
PAIRS_PER_ENTRY = 20


class Preconditioner(ABC):
    """Owns the system, since the border's layout depends on what is factored there."""

    name: str
    system: System
    #: What the blocks must compute after their factorization.
    stages: int
    #: Whether this is E itself, which the power series and the radius estimate need.
    is_E: bool

    @abstractmethod
    def update(self) -> None:
        """Factor, from what the blocks have just computed."""

    def apply(self, vector: Floats) -> Floats:
        """Solve with the preconditioner, into a new vector."""
        self.system.dy0[0][:] = vector
        self.system.sweep_border(codes.EXPAND, target=0)
        return self.system.dy0[0].copy()


class Coupling(Preconditioner):
    """E = L theta L' plus the border's own part: diagonal, or sparse with a factorization."""

    stages, is_E = codes.COUPLING, True

    def __init__(self, analysis: Analysis, threads: int) -> None:
        with analysis.comm.together():  # one rank's pairs may be too many
            pairs = [_linked_pairs(graph) for graph in analysis.graphs]
        size, first = analysis.scaled.arrow.border.rows, analysis.scaled.arrow.border.columns
        keys = [one[one != other] * size + other[one != other] for one, other in pairs]
        own = np.unique(np.concatenate([np.zeros(0, np.int64), *keys]))
        edges = np.column_stack(
            np.divmod(np.unique(np.concatenate(analysis.comm.gather(own))), size)
        )
        self.name = "sparse E" if edges.size else "diagonal E"
        self.system = system = System(analysis, _border(analysis, first + edges), OuterUse.NONE)
        top = system.border.form
        for batch, (one, other) in zip(system.blocks, pairs, strict=True):
            assert batch.schur is not None
            batch.schur.coupling_slots = top.factor.panels.slots(
                top.row_nodes[one], top.row_nodes[other]
            )
        system.bind(threads)

    @staticmethod
    def suits(analysis: Analysis) -> bool:
        """Whether only linking rows couple the blocks, through columns in few of them."""
        unsuited = [
            graph.of_kept_links.rows.size > 0
            or (np.diff(graph.family.L.indptr) ** 2.0).sum()
            > 2 * PAIRS_PER_ENTRY * graph.family.L.nnz
            for graph in analysis.graphs
        ]
        return not analysis.total([float(flag) for flag in unsuited])

    def update(self) -> None:
        self.system.sweep_border(codes.FACTOR)


class Jacobi(Preconditioner):
    """The border's own matrix whole, first-stage rows included, and the diagonal of the blocks'."""

    name, stages, is_E = "diagonal", codes.DIAGONAL, False

    def __init__(self, analysis: Analysis, threads: int) -> None:
        border = _border(analysis, np.zeros((0, 2), np.int64))
        self.system = System(analysis, border, OuterUse.DIAGONAL)
        self.system.bind(threads)

    def update(self) -> None:
        system, top = self.system, self.system.border.form
        diagonal = np.zeros(top.nodes)
        for batch in system.blocks:
            assert batch.schur is not None
            diagonal[batch.schur.outer_map] += batch.diagonal.sum(axis=0).sum(axis=1)
        system.comm.sum(diagonal)
        system.schur[:] = 0.0
        # Cancellation must not turn a row's entry negative.
        system.schur[top.diagonal_slots] = np.where(top.column_of < 0, np.abs(diagonal), diagonal)
        system.sweep_border(codes.FACTOR)


def _border(analysis: Analysis, edges: Ints) -> BlockGraph:
    """The border with a diagonal from the blocks, and some edges."""
    diagonal = Cliques.of_rows(np.flatnonzero(analysis.reached)[:, None])
    return analysis.border_with(Cliques.joined([diagonal, Cliques.of_rows(edges)]))


def _linked_pairs(graph: BlockGraph) -> tuple[Ints, Ints]:
    """The border's rows of every pair of links within a column, in the kernel's order."""
    links = Cliques(graph.A.indptr, graph.A.indices - np.int32(graph.nodes))
    start, members = links.among(links.members >= 0)
    entries = np.arange(members.size)
    partners = start[1:].repeat(np.diff(start)) - entries
    require_indexable(int(partners.sum()), "a block's coupling to the border")
    rows = graph.border_rows.astype(np.int64)[members]
    return rows.repeat(partners), rows[runs(entries, partners)]
