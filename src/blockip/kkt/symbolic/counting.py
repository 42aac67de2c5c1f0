"""The cycles that an iteration of the direct method counts, to compare forms of one problem."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from blockip.kkt import costs
from blockip.kkt.parameters import USUAL_LENGTH
from blockip.kkt.symbolic.block_graph import BlockGraph
from blockip.kkt.symbolic.cliques import Cliques
from blockip.kkt.symbolic.schur_plan import outer_places
from blockip.model.arrowhead import Arrowhead, Family


class Count(NamedTuple):
    """An iteration with its share of set-up, and the part of it in the blocks' multiply-adds."""

    cycles: float
    fill: float


def count(arrow: Arrowhead) -> Count:
    """In the greedy orders, which are quick to find."""
    graphs = [BlockGraph(family, USUAL_LENGTH, dissect=False) for family in arrow.families]
    fill = costs.ALONE.product * sum(g.family.count * g.tree.products for g in graphs)
    fronts = Cliques.joined([Cliques.of_rows(outer_places(graph)) for graph in graphs])
    reached = np.zeros(arrow.border.columns + arrow.border.rows, bool)
    reached[fronts.members] = True
    linking = reached[: arrow.border.columns]
    graphs.append(BlockGraph(arrow.border, USUAL_LENGTH, fronts, linking, dissect=False))
    return Count(sum(map(_with_set_up, graphs)), fill)


def count_alone(block: Family) -> float:
    """A problem as one block."""
    return _with_set_up(BlockGraph(block, USUAL_LENGTH, dissect=False))


def least_alone(block: Family) -> float:
    """A bound below `count_alone` that needs no order: the cycles without any fill."""
    passes = costs.SOLVES * costs.COLUMN + costs.STREAMED_COLUMN
    nodes = costs.ALONE.panel * block.rows
    return passes * block.columns + nodes + costs.set_up(block.rows + block.columns)


def _with_set_up(graph: BlockGraph) -> float:
    return graph.iteration_cycles + costs.set_up(graph.family.rows + graph.family.columns)
