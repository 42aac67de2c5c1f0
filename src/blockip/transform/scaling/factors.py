"""Row and column factors that bring the entries of the matrix near 1."""

from __future__ import annotations

import numpy as np

from blockip._kernels.stacks import equilibration
from blockip._kernels.stacks.over_blocks import largest_magnitudes
from blockip.model.arrowhead import Arrowhead, Family
from blockip.model.types import Floats, Ints, Mask
from blockip.runtime.communicator import Communicator
from blockip.transform.scaling.units import typical

#: Geometric factors, unlike Ruiz's, hardly depend on the units of the user's rows and columns.
#: More passes of either kind did not shorten the solves.
GEOMETRIC_PASSES = 3
RUIZ_PASSES = 4
#: An entry this small beside its row, and beside its column, is taken for rounding noise. It stays
#: in the problem, but has no say in the factors.
STRAY = 1e-9


def matrix_factors(arrow: Arrowhead, comm: Communicator) -> tuple[list[Floats], list[Floats]]:
    """Each part's row and column factors: geometric, then Ruiz's, rounded to powers of two."""
    parts = arrow.parts
    # One vector of factors: the border's rows and columns, then each family's.
    edges = np.cumsum([0, *(size for part in parts for size in (part.rows, part.columns))]).tolist()
    leader = _tied_links(arrow, comm)
    down, across, sizes = _skeleton(parts, edges, leader)
    if arrow.conic:
        leader = _tied_cones(parts, edges, leader)
        down = leader[down]
    if _wide_range(sizes, comm):
        genuine = ~_strays(parts, edges, down, across, sizes, comm)
        down, across, sizes = down[genuine], across[genuine], sizes[genuine]
    shared, logs = edges[2], np.log2(sizes)
    factor = equilibration.geometric(
        down, across, logs, edges[-1], GEOMETRIC_PASSES, lambda lines: comm.sum(lines[:shared])
    )
    equilibration.ruiz(
        down, across, sizes, factor, RUIZ_PASSES, lambda lines: comm.max(lines[:shared])
    )
    factor = np.exp2(np.round(np.log2(factor)))
    factor[: leader.size] = factor[leader]
    row = [factor[edges[2 * i] : edges[2 * i + 1]] for i in range(len(parts))]
    column = [factor[edges[2 * i + 1] : edges[2 * i + 2]] for i in range(len(parts))]
    return row, column


def _tied_links(arrow: Arrowhead, comm: Communicator) -> Ints:
    """For each of the border's rows, the last of those that must share its factor."""
    maps = [family.link_rows for family in arrow.families if family.link_rows is not None]
    if not any(comm.gather(bool(maps))):
        return np.arange(arrow.border.rows)
    leader, changed = np.append(np.arange(arrow.border.rows), -1.0), True
    while changed:
        before = leader.copy()
        for rows in maps:
            np.maximum.at(leader, rows, leader[rows].max(axis=0)[None, :].repeat(len(rows), axis=0))
        leader[-1] = -1
        leader = comm.max(leader)[leader.astype(np.int64)]
        changed = not np.array_equal(leader, before)
    return leader[:-1].astype(np.int64)


def _tied_cones(parts: tuple[Family, ...], edges: list[int], links: Ints) -> Ints:
    """The same for all rows and columns, since the rows of a cone must share a factor too."""
    leader = np.append(links, np.arange(links.size, edges[-1]))
    for part, first in zip(parts, edges[::2], strict=False):
        for cone in part.cones or ():
            leader[first + cone.columns] = first + cone.columns[:, :1]
    return leader


def _skeleton(
    parts: tuple[Family, ...], edges: list[int], leader: Ints
) -> tuple[Ints, Ints, Floats]:
    """One block of each family as entries of one matrix, each at its largest over the blocks."""
    down, across, sizes = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)], [np.zeros(0)]
    for i, part in enumerate(parts):
        rows, columns = edges[2 * i], edges[2 * i + 1]
        for stack, top, left in (
            (part.W, rows, columns),
            (part.T, rows, edges[1]),
            (part.L, 0, columns),
        ):
            if stack.nnz:
                lines = stack.indices + np.int64(top)
                if stack is part.L and part.link_rows is not None:
                    lines = part.link_rows.max(axis=0)[lines]
                down.append(leader[lines] if stack is part.L or i == 0 else lines)
                across.append(stack.columns + np.int64(left))
                sizes.append(largest_magnitudes(stack.values))
    present = (magnitudes := np.concatenate(sizes)) > 0
    chosen = slice(None) if present.all() else present
    return np.concatenate(down)[chosen], np.concatenate(across)[chosen], magnitudes[chosen]


def _wide_range(sizes: Floats, comm: Communicator) -> bool:
    extremes = [sizes.max(initial=0.0), -sizes.min(initial=np.inf)]
    largest, least = comm.max(np.array(extremes))
    return bool(-least < STRAY * largest)


def _strays(
    parts: tuple[Family, ...],
    edges: list[int],
    down: Ints,
    across: Ints,
    sizes: Floats,
    comm: Communicator,
) -> Mask:
    """A column in small units has small entries throughout, a small cost and wide bounds."""
    largest, costs, widths = np.zeros((3, edges[-1]))
    np.maximum.at(largest, down, sizes)
    comm.max(largest[: edges[1]])
    shares = sizes / np.maximum(largest[down], 1e-300)
    np.maximum.at(largest, across, shares)
    comm.max(largest[edges[1] : edges[2]])
    for i, part in enumerate(parts):
        columns = slice(edges[2 * i + 1], edges[2 * i + 2])
        costs[columns] = np.abs(part.c).max(axis=0)
        widths[columns] = (part.upper - part.lower).max(axis=0)
    costs /= typical([costs], comm)
    bounds = typical([side for part in parts for side in (part.row_lower, part.row_upper)], comm)
    others = np.minimum(np.maximum(costs, bounds / np.maximum(widths, 1e-100)), 1.0)
    return shares < STRAY * np.maximum(largest, others)[across]
