"""Build the arrowhead whose blocks are slices of periods.

A row that reaches beyond one slice is a link. Each slice that it touches gets a *copy* of it, with
that slice's entries, so that slices can be compared as if nothing joined them.
"""

from __future__ import annotations

import numpy as np

from blockip._kernels.structure import slices as scan
from blockip.model.arrowhead import Arrowhead, Family, Layout, Placement
from blockip.model.stack import MatrixStack, runs
from blockip.model.types import Indices, Ints, Mask
from blockip.model.validation import shared_if_equal
from blockip.runtime.stopping import stop_if_asked
from blockip.structure import parameters as limits
from blockip.structure.alignment import Alignment
from blockip.structure.assembly import vectors_of
from blockip.structure.graph import BORDER, Blocks, Graph
from blockip.structure.periods import PeriodLabels
from blockip.structure.slice_kinds import SliceKind, merged
from blockip.structure.slicing import Slices


class SlicedMatrix:
    """The matrix with its links split into copies, and each slice's columns and rows in order."""

    def __init__(self, whole: Family, labels: Indices, cut: Slices, linking: Mask) -> None:
        A, m, self.count = whole.W, whole.rows, cut.first.size
        self.whole, self.linking = whole, linking
        period_start, by_period = scan.sort_by(labels, int(labels.max()) + 1)
        self.widths = period_start[cut.last] - period_start[cut.first]
        self.columns = by_period[runs(period_start[cut.first], self.widths)]
        # The border's other columns count as one more slice, so their rows are links too.
        self.column_slice = np.where(linking, np.int32(-1), np.int32(self.count))
        self.column_slice[self.columns] = np.arange(self.count).repeat(self.widths)
        least, greatest, _ = scan.row_spans(A.indptr, A.indices, self.column_slice, m)
        own = (least == greatest) & (greatest < self.count)

        entries = np.flatnonzero(~own.take(A.indices))
        owners = self.column_slice[np.searchsorted(A.indptr, entries, "right") - 1]
        inside = (owners >= 0) & (owners < self.count)
        entries, keys = (
            entries[inside],
            A.indices[entries[inside]] * np.int64(self.count) + owners[inside],
        )
        copies, copy = np.unique(keys, return_inverse=True)
        self.indices = A.indices.copy()
        self.indices[entries] = m + copy
        copied, copy_slice = np.divmod(copies, self.count)
        #: The problem's row that each row or copy stands for.
        self.origin = np.append(np.arange(m), copied)
        self.row_slice = np.concatenate([np.where(own, greatest, -1), copy_slice], dtype=np.int32)
        self.row_start, self.rows = scan.sort_by(self.row_slice, self.count)
        self.column_start = np.append(0, np.cumsum(self.widths))

    def kinds(self) -> list[SliceKind]:
        """The slices of each pattern."""
        stop_if_asked()
        whole, m = self.whole, self.whole.rows
        place = np.full(whole.columns, -1, np.int32)
        place[self.columns] = np.arange(self.columns.size) - self.column_start[:-1].repeat(
            self.widths
        )
        patterns = np.zeros(self.row_slice.size, np.uint64)
        scan.row_keys(whole.W.indptr, self.indices, place, patterns)
        row_keys = np.full(patterns.size, 4, np.uint64)
        row_keys[:m] = (whole.row_lower[0] > -np.inf) + 2 * (whole.row_upper[0] < np.inf).view("u1")
        row_keys += patterns
        keys, heights = row_keys[self.rows], np.diff(self.row_start)
        sums = np.append(np.uint64(0), np.cumsum(keys * (keys >> np.uint64(32))))[self.row_start]
        members: dict[tuple[int, ...], list[int]] = {}
        for k, key in enumerate(
            zip(*(a.tolist() for a in (self.widths, heights, np.diff(sums))), strict=True)
        ):
            members.setdefault(key, []).append(k)
        found = []
        for (width, height, _), chosen in members.items():
            at = self.row_start[chosen, None] + np.arange(height)
            rows, own = self.rows[at], keys[at]
            # Rows are told apart by their entries, whatever their order.
            order = np.argsort(own[0], kind="stable")
            for other in np.flatnonzero((own != own[0]).any(axis=1)):
                rows[other, order] = rows[other, np.argsort(own[other], kind="stable")]
            columns = self.columns[self.column_start[chosen, None] + np.arange(width)]
            inner = np.count_nonzero(rows[0] < m)
            found.append(SliceKind(np.array(chosen), columns, rows[:, :inner], rows[:, inner:]))
        return merged(found, row_keys, patterns) if len(found) > 1 else found

    def looks_shuffled(self) -> bool:
        """Whether slices of one width differ in the lengths of their columns at many places."""
        same = np.flatnonzero(self.widths == np.bincount(self.widths).argmax())[:8]
        places = self.column_start[same, None] + np.arange(self.widths[same[0]])
        lengths = np.diff(self.whole.W.indptr)[self.columns[places]]
        return bool(
            np.mean(lengths == lengths[0]) < limits.REGULAR or lengths.min() == lengths.max()
        )

    def align(self) -> None:
        """Order each slice's columns by colour refinement, for a matrix in no helpful order."""
        whole, n, height = self.whole, self.whole.columns, self.row_slice.size
        A = MatrixStack((height, n), whole.W.indptr, self.indices, whole.W.values)
        # Only a link that meets all slices alike tells their rows apart.
        useful = (self.column_slice >= 0) & (self.column_slice < self.count)
        for j in np.flatnonzero(self.linking):
            met = np.bincount(self.row_slice[A.indices[A.indptr[j] : A.indptr[j + 1]]] + 1)[1:]
            useful[j] = met.any() and met[met > 0].min() == met.max() > 0
        graph = Graph.of(A.keep(useful[A.columns]), MatrixStack.empty(n, n))
        labels = np.concatenate([self.column_slice, self.row_slice])
        labels[labels == self.count] = BORDER
        stop_if_asked()
        blocks = Blocks(graph, labels, n)
        place = Alignment(blocks, lambda: blocks.numbers(whole)).place[blocks.place]
        ranks = self.column_slice[self.columns].astype(np.int64) * graph.size + place[self.columns]
        self.columns = self.columns[np.argsort(ranks)]


def assemble_slices(
    whole: Family, offset: float, periods: PeriodLabels, cut: Slices
) -> tuple[Arrowhead, Layout] | None:
    """The arrowhead, or None if too few slices share a pattern."""
    labels = periods.labels
    linking = (labels < 0) & (np.diff(whole.W.indptr) > limits.LONGEST_LOCAL_COLUMN)
    if (labels[whole.Q.indices] >= 0).any():
        return None
    matrix = SlicedMatrix(whole, labels, cut, linking)
    kinds = matrix.kinds()
    if cut.with_ends and any(kind.numbers.size < limits.FEWEST_BLOCKS for kind in kinds):
        return None
    if _in_lanes(kinds) < limits.REGULAR:
        # No order of their columns makes slices of different widths alike.
        alike = len({kind.columns.shape[1] for kind in kinds}) < len(kinds)
        if alike and (matrix.looks_shuffled() or whole.W.nnz >= limits.THREADED_ENTRIES):
            matrix.align()
            kinds = max(kinds, matrix.kinds(), key=_in_lanes)
        if _in_lanes(kinds) < (limits.REGULAR if whole.W.nnz < limits.SMALL_ENTRIES else 0.5):
            return None
    top = np.flatnonzero((matrix.column_slice < 0) | (matrix.column_slice == matrix.count))
    in_border = matrix.row_slice[: whole.rows] < 0
    for kind in kinds:
        in_border[matrix.origin[kind.links[kind.links >= 0]]] = True
    border_rows = np.flatnonzero(in_border)
    families = [part_of(whole, top, border_rows)]
    columns: list[Placement] = [top[None, :]]
    rows: list[Placement] = [border_rows[None, :]]
    for kind in kinds:
        stop_if_asked()
        if (family := _family(matrix, kind, top, border_rows)) is None:
            return None
        families.append(family)
        columns.append(kind.columns.astype(np.int64))
        rows.append(kind.rows.astype(np.int64))
    layout = Layout(columns, rows, cut.periods, np.append(cut.numbers, -1)[labels])
    return Arrowhead(families[0], tuple(families[1:]), offset), layout


def _in_lanes(kinds: list[SliceKind]) -> float:
    """The share of the slices' columns that are in slices with a twin."""
    sizes = np.array([kind.columns.size for kind in kinds])
    return float(sizes[[kind.numbers.size > 1 for kind in kinds]].sum() / sizes.sum())


def part_of(whole: Family, columns: Ints, rows: Ints) -> Family:
    """Some columns and rows as a block of their own."""

    def among(stack: MatrixStack, chosen: Ints) -> MatrixStack:
        lengths, number = np.diff(stack.indptr)[columns], np.full(stack.shape[0], -1, np.int32)
        number[chosen] = np.arange(chosen.size)
        entries = runs(stack.indptr[columns], lengths)
        start = np.append(0, np.cumsum(lengths)).astype(np.int32)
        down = number[stack.indices[entries]]
        return MatrixStack((chosen.size, columns.size), start, down, stack.values[:, entries]).keep(
            down >= 0
        )

    n, m = columns.size, rows.size
    return Family(
        np.ones(1),
        **vectors_of(whole, columns[None, :], rows[None, :]),
        W=among(whole.W, rows),
        T=MatrixStack.empty(m, 0),
        L=MatrixStack.empty(0, n),
        Q=among(whole.Q, columns),
    )


def _family(matrix: SlicedMatrix, kind: SliceKind, top: Ints, border_rows: Ints) -> Family | None:
    whole, A, (count, n), own = matrix.whole, matrix.whole.W, kind.columns.shape, kind.rows.shape[1]
    block, place = np.full((2, matrix.row_slice.size), -1, np.int32)
    block[kind.rows], place[kind.rows] = np.arange(count)[:, None], np.arange(own)
    arrays = A.indptr, matrix.indices, A.values[0]
    gathered = scan.gather(*arrays, kind.columns, place, 0, own)
    if gathered is None or (kind.rows >= whole.rows).any():
        return None  # two patterns had one hash
    links = np.flatnonzero(matrix.linking).astype(np.int32)
    down, across, values = scan.gather_union(*arrays, links, block, place, count, own)
    places = np.searchsorted(top, links)[across]
    link_rows = np.searchsorted(border_rows, matrix.origin[kind.links])
    return Family(
        np.ones(count),
        **vectors_of(whole, kind.columns, kind.rows),
        W=MatrixStack((own, n), *gathered),
        T=MatrixStack.from_entries((own, top.size), down, places, shared_if_equal(values)),
        L=_links(matrix, kind),
        Q=MatrixStack.empty(n, n),
        link_rows=np.where(kind.links >= 0, link_rows, -1),
    )


def _links(matrix: SlicedMatrix, kind: SliceKind) -> MatrixStack:
    """A slice that lacks a link takes another's values for it, so that they can stay shared."""
    A, n, height = matrix.whole.W, kind.columns.shape[1], kind.links.shape[1]
    present, place = kind.links >= 0, np.full(matrix.row_slice.size, -1, np.int32)
    place[kind.links[present]] = np.nonzero(present)[1]
    entries = np.flatnonzero((place >= 0).take(matrix.indices))
    columns = np.searchsorted(A.indptr, entries, "right") - 1
    inside = ~matrix.linking[columns]
    entries, columns = entries[inside], columns[inside]
    block = np.searchsorted(kind.numbers, matrix.column_slice[columns])
    position = np.empty(A.shape[1], np.int64)
    position[kind.columns] = np.arange(n)
    keys = position[columns] * height + place[matrix.indices[entries]]
    union, first, slot = np.unique(keys, return_index=True, return_inverse=True)
    across, down = np.divmod(union, max(height, 1))
    values = np.where(present[:, down], 0.0, A.values[0, entries[first]])
    values[block, slot] = A.values[0, entries]
    return MatrixStack.from_entries((height, n), down, across, shared_if_equal(values))
