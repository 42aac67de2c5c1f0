"""The steps from a plain problem to its arrowhead."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from blockip.kkt import costs
from blockip.kkt.symbolic.counting import Count, count
from blockip.model.arrowhead import Arrowhead, Family, Layout
from blockip.model.extensive import assembled
from blockip.model.problem import Problem
from blockip.model.stack import MatrixStack
from blockip.model.types import Floats, Indices, Ints
from blockip.model.validation import LARGEST_INDEX
from blockip.runtime.stopping import stop_if_asked
from blockip.structure import estimates
from blockip.structure import parameters as limits
from blockip.structure.alignment import Alignment
from blockip.structure.assembly import assemble
from blockip.structure.border import find_blocks
from blockip.structure.cones import ties_of, with_cone_edges, with_cones
from blockip.structure.graph import BORDER, Blocks, Graph, components_without
from blockip.structure.grouping import Grouping, group
from blockip.structure.periods import PeriodLabels, find_periods, labelled_periods
from blockip.structure.slice_assembly import assemble_slices
from blockip.structure.slicing import Slicer, Slices
from blockip.structure.verdict import pays


def detect(problem: Problem, slices: bool = True) -> tuple[Arrowhead, Layout] | None:
    """The problem in arrowhead form, or None where it is better solved as one block."""
    if problem.A.nnz < limits.FEWEST_ENTRIES or not _fits(problem):
        return None
    whole = problem.as_family()
    if slices and (sliced := in_slices(problem, whole)):
        return sliced
    return _in_blocks(whole, problem.sign * problem.offset, Graph.of(whole.W, whole.Q), slices)


def detect_with_cones(whole: Family, offset: float) -> tuple[Arrowhead, Layout] | None:
    """The same for one block with cones on its rows. They stay whole, and there are no slices."""
    if not limits.FEWEST_ENTRIES <= whole.W.nnz <= LARGEST_INDEX / 2 - whole.rows - whole.Q.nnz:
        return None
    graph = with_cone_edges(Graph.of(whole.W, whole.Q), ties_of(whole), whole.columns)
    found = _in_blocks(whole, offset, graph, False)
    return (arrow, found[1]) if found and (arrow := with_cones(*found, whole)) else None


def _in_blocks(
    whole: Family, offset: float, graph: Graph, slices: bool
) -> tuple[Arrowhead, Layout] | None:
    labels = find_blocks(whole, graph)
    if labels is None:
        return None
    blocks = _blocks(whole, graph, _without_lone_equations(whole, labels))
    if blocks is None or not estimates.blocks_may_pay(blocks):
        return None
    groups = _groups(whole, blocks)
    if not estimates.blocks_pay(blocks, len(groups.families), groups.in_lanes):
        return None
    found = assemble(whole, offset, blocks, groups)
    # Equal blocks pay for certain, and their border may be one for PCG, which is not counted.
    certain = groups.in_lanes >= limits.REGULAR or not slices
    return found if certain or pays(count(found[0]).cycles, whole) else None


def arrange(
    problem: Problem, column_blocks: Ints, slices: bool = True
) -> tuple[Arrowhead, Layout] | None:
    """The arrowhead with each column in a given block, or linking where its label is negative.

    A row belongs to the one block whose columns it holds, and otherwise to the border. None is
    returned where the labels leave no block, or a border that would cost more than it saves.
    """
    if not _fits(problem):
        return None
    whole = problem.as_family()
    if slices and (sliced := in_slices(problem, whole, column_blocks)):
        return sliced
    graph = Graph.of(whole.W, whole.Q)
    columns = np.maximum(column_blocks, BORDER)
    entries, owners = problem.A.indices, columns.repeat(np.diff(problem.A.indptr))
    rows = np.full(whole.rows, BORDER)
    np.maximum.at(rows, entries, owners)
    rows[entries[(owners != BORDER) & (owners != rows[entries])]] = BORDER
    labels = np.unique(np.concatenate([[BORDER], columns, rows]), return_inverse=True)[1][1:] - 1
    blocks = _blocks(whole, graph, labels.astype(np.int32))
    if blocks is None:
        return None
    return assemble(whole, problem.sign * problem.offset, blocks, _groups(whole, blocks))


def in_slices(
    problem: Problem, whole: Family, given: Ints | None = None
) -> tuple[Arrowhead, Layout] | None:
    """The arrowhead of a chain of periods, found or labelled, if there is one that pays."""
    if whole.W.nnz < limits.FEWEST_CHAIN_ENTRIES:
        return None
    periods = find_periods(whole) if given is None else labelled_periods(whole, given)
    if periods is None:
        return None
    found = _cheapest_slices(whole, problem.sign * problem.offset, periods)
    if found is None or not pays(found[0].cycles, whole, periods):
        return None
    return found[1], found[2] if given is None else replace(found[2], column_periods=given)


def _cheapest_slices(
    whole: Family, offset: float, periods: PeriodLabels
) -> tuple[Count, Arrowhead, Layout] | None:
    """The first slices are cut as if they had no fill. Their count tells whether to cut shorter."""
    slicer = Slicer(whole, periods)

    def counted(cuts: list[Slices]) -> tuple[Count, Arrowhead, Layout] | None:
        forms = (assemble_slices(whole, offset, periods, cut) for cut in cuts)
        return next(((count(form[0]), *form) for form in forms if form), None)

    if (first := counted(cuts := slicer.cuts())) is None:
        return None
    second = counted(slicer.shorter_than(cuts[0], first[0].fill))
    return second if second and second[0].cycles < first[0].cycles else first


def with_blocks_sliced(arrow: Arrowhead, layout: Layout) -> tuple[Arrowhead, Layout] | None:
    """The same problem in slices, if its blocks are few, long chains of periods."""
    blocks = sum(family.count for family in arrow.families)
    longest = max((family.W.nnz for family in arrow.families), default=0)
    if blocks >= limits.MOST_SLICED_SCENARIOS or 2 * longest < limits.FEWEST_CHAIN_ENTRIES:
        return None
    problem = Problem(**assembled(arrow, layout, 1.0), offset=arrow.offset)
    return in_slices(problem, problem.as_family()) if _fits(problem) else None


def regrouped(arrow: Arrowhead, layout: Layout) -> tuple[Arrowhead, Layout] | None:
    """A declared structure in a better form, if it has few long blocks or many unlike ones."""
    families, vertices = len(arrow.families), arrow.rows + arrow.columns
    alone = costs.VERTEX_ALONE * vertices + costs.set_up(vertices)
    if families < limits.MANY_FAMILIES or costs.set_up(0, families) < alone:
        return with_blocks_sliced(arrow, layout)
    problem = Problem(**assembled(arrow, layout, 1.0), offset=arrow.offset)
    return detect(problem) or problem.arrowhead()


def _fits(problem: Problem) -> bool:
    """Whether 32-bit indices can number the graph's edges."""
    edges = 2 * problem.A.nnz + (0 if problem.Q is None else problem.Q.nnz)
    return max(edges, sum(problem.A.shape)) <= LARGEST_INDEX


def _blocks(whole: Family, graph: Graph, labels: Indices) -> Blocks | None:
    """The graph in the order of its blocks, unless it has none or its border does not pay."""
    if whole.Q.nnz or whole.cones:
        labels = _with_hessian_inside(graph, ties_of(whole) if whole.cones else whole.Q, labels)
    if not (labels != BORDER).any():
        return None
    blocks = Blocks(graph, labels, whole.columns)
    return blocks if estimates.border_pays(blocks) else None


def _without_lone_equations(whole: Family, labels: Indices) -> Indices:
    """Where single rows are the blocks, an equation would have no pivot in its own."""
    inside = labels != BORDER
    if np.count_nonzero(inside) > labels.max() + 1:
        return labels
    inside[whole.columns :] &= whole.row_lower[0] < whole.row_upper[0]
    return np.where(inside, np.cumsum(inside) - 1, BORDER).astype(np.int32)


def _with_hessian_inside(graph: Graph, hessian: MatrixStack, labels: Indices) -> Indices:
    """Move to the border whatever Q, or a cone, ties together across a block's edge."""
    crossing = hessian.indices[labels[hessian.indices] != labels[hessian.columns]]
    if not crossing.size:
        return labels
    ties = Graph(hessian.indptr, hessian.indices, hessian.values[0])
    tied = components_without(ties, np.zeros(ties.size, bool))
    border = labels == BORDER
    border[: ties.size] |= np.isin(tied, tied[crossing])
    return components_without(graph, border)


def _groups(whole: Family, blocks: Blocks) -> Grouping:
    stop_if_asked()
    magnitudes = np.zeros(blocks.graph.size)
    magnitudes[blocks.place[: whole.columns]] = np.abs(whole.c[0])
    scales = np.maximum.reduceat(magnitudes, blocks.starts[:-1])

    def numbers() -> Floats:
        """Costs that differ by a probability agree once scaled and rounded."""
        found = blocks.numbers(whole)
        cost = found[0, blocks.border :]
        cost[:] = (cost / np.where(scales > 0, scales, 1).repeat(blocks.sizes)).astype(np.float32)
        return found

    return group(blocks, Alignment(blocks, numbers), scales)
