"""What can be counted about an arrowhead before a method is chosen or memory taken."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from blockip.kkt import costs
from blockip.kkt import parameters as tuned
from blockip.kkt.batch import batch_bytes
from blockip.kkt.symbolic.block_graph import BlockGraph
from blockip.kkt.symbolic.cliques import Cliques
from blockip.kkt.symbolic.schur_plan import outer_places
from blockip.kkt.symbolic.supernodes import OuterUse
from blockip.runtime.communicator import Communicator
from blockip.runtime.limits import fits, require_memory
from blockip.transform.scaling import Scaled


class Analysis:
    """Every family's order and counts, and the part of the border that the blocks reach.

    Columns longer than `longest` are kept out of the normal equations.
    """

    def __init__(
        self,
        scaled: Scaled,
        comm: Communicator,
        spread_border: bool = False,
        longest: tuned.ColumnLength = tuned.USUAL_LENGTH,
    ) -> None:
        self.scaled, self.comm, self.longest, arrow = scaled, comm, longest, scaled.arrow
        with comm.together():
            self.graphs = [BlockGraph(family, longest) for family in arrow.families]
        #: A clique for each family or block on this rank, among the border's columns and rows.
        self.fronts = Cliques.joined([Cliques.of_rows(outer_places(g)) for g in self.graphs])
        n0 = arrow.border.columns
        reached = np.zeros(n0 + arrow.border.rows)
        reached[self.fronts.members] = 1.0
        self.reached = (reached if spread_border else comm.max(reached)) > 0
        self.size = int(np.count_nonzero(self.reached))
        self.linking_columns = int(np.count_nonzero(self.reached[:n0]))
        self.linking_rows = self.size - self.linking_columns

    def border_with(self, cliques: Cliques) -> BlockGraph:
        """The border, where the blocks add entries among these columns and rows."""
        border = self.scaled.arrow.border
        return BlockGraph(border, self.longest, cliques, self.reached[: border.columns])

    @cached_property
    def border(self) -> BlockGraph:
        """The border of the direct method."""
        return self.border_with(Cliques.joined(self.comm.gather(self.fronts)))

    @cached_property
    def sliced(self) -> bool:
        """Whether blocks have links of their own."""
        return self.total([g.family.link_rows is not None for g in self.graphs]) > 0

    @cached_property
    def families(self) -> int:
        """The most families on any rank."""
        return max(self.comm.gather(len(self.graphs)))

    def total(self, each: list[float]) -> float:
        """The sum, over all ranks, of a number for each family."""
        own = float(sum(each))
        return own if self.comm.size == 1 else float(self.comm.sum(np.array([own]))[0])

    @cached_property
    def factor_cycles(self) -> float:
        """Factoring every block, without its outer nodes."""
        return self.total([graph.supernodes(OuterUse.NONE).cycles for graph in self.graphs])

    @cached_property
    def product_cycles(self) -> float:
        """One product with the border's matrix, through the blocks."""
        return self.total(
            [
                g.supernodes(OuterUse.NONE).solve_cycles
                + g.family.count * (4 * g.outer + 2 * g.family.L.nnz)
                for g in self.graphs
            ]
        )

    @cached_property
    def solve_cycles(self) -> float:
        """One Newton solve by the direct method, given the factors."""
        blocks = self.total([solve_cycles(graph) for graph in self.graphs])
        return blocks + solve_cycles(self.border)

    @property
    def border_cycles(self) -> float:
        """Factoring the border."""
        return self.border.supernodes(OuterUse.NONE).cycles

    @cached_property
    def direct_cycles(self) -> float:
        """Factoring the blocks, and forming and factoring the border."""
        blocks = self.total([graph.supernodes(OuterUse.SCHUR).cycles for graph in self.graphs])
        return blocks + self.border_cycles

    @property
    def border_share(self) -> float:
        """The share of an iteration that the dense products and the border's factor take."""
        products = self.total([g.supernodes(OuterUse.SCHUR).stacked_cycles for g in self.graphs])
        whole = self.direct_cycles + 2 * self.solve_cycles
        return (products + self.border_cycles) / max(whole, 1.0)

    @cached_property
    def block_bytes(self) -> float:
        """The blocks' memory on the rank that needs most."""
        return max(self.comm.gather(float(sum(map(batch_bytes, self.graphs)))))

    def border_bytes(self, threads: int) -> float:
        """The border's factor, and for each thread a sum and a product."""
        return 8.0 * self.border.tree.entries * (1 + 3 * threads)

    def require_memory(self, besides: float, what: str) -> None:
        """Raise on every rank unless the blocks and so many more bytes fit on all."""
        needed = (self.block_bytes + besides) * self.comm.neighbours
        with self.comm.together():
            require_memory(needed, what)

    def fits(self, besides: float) -> bool:
        """Whether the blocks and so many more bytes fit on every rank."""
        return all(self.comm.gather(fits((self.block_bytes + besides) * self.comm.neighbours)))


def group_cycles(graph: BlockGraph, use: OuterUse) -> float:
    """What one lane group of a family costs in an iteration."""
    return (graph.supernodes(use).cycles + costs.SOLVES * solve_cycles(graph)) / graph.groups


def solve_cycles(graph: BlockGraph) -> float:
    """One Newton solve's passes over a family."""
    return graph.solve_cycles(graph.supernodes(OuterUse.SCHUR))
