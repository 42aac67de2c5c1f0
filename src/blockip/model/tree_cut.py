"""Cut a scenario tree into a border above and subtrees below."""

from __future__ import annotations

import numpy as np

from blockip.model.arrowhead import VECTOR_FIELDS, Arrowhead, Family, Layout, Placement
from blockip.model.stack import MatrixStack
from blockip.model.tree import Level, Tree
from blockip.model.types import Floats, Ints
from blockip.model.validation import shared_if_equal

#: Rows, columns and a row of values a block (or one for all) of part of a matrix.
Piece = tuple[Ints, Ints, Floats]


def simplest_cut(tree: Tree) -> int:
    """The stage whose subtrees make the fewest families."""
    return min(range(1, len(tree.levels)), key=lambda cut: np.unique(family_keys(tree, cut)).size)


def cut_tree(tree: Tree, cut: int, offset: float) -> tuple[Arrowhead, Layout]:
    """The arrowhead whose blocks are the subtrees of the nodes of stage `cut`."""
    top = [np.arange(level.count)[None, :] for level in tree.levels[:cut]]
    parts = [_merged(tree, 0, top, [level.parents for level in tree.levels[1:cut]])]
    keys = family_keys(tree, cut)
    order = np.argsort(keys, kind="stable")
    for roots in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1):
        nodes, parents = [roots[:, None]], []
        for stage in range(cut, len(tree.levels) - 1):
            children, above = tree.children(stage, nodes[-1])
            nodes.append(children)
            parents.append(above)
        parts.append(_merged(tree, cut, nodes, parents))
    border, *families = (part[0] for part in parts)
    layout = Layout([part[1] for part in parts], [part[2] for part in parts])
    return Arrowhead(border, tuple(families), offset), layout


def family_keys(tree: Tree, cut: int) -> Ints:
    """Equal for subtrees of one shape that touch the same nodes of the border."""
    deepest = int(np.flatnonzero(tree.touched(cut)).max(initial=0))
    ancestor = tree.ancestors(cut, np.arange(tree.levels[cut].count))[deepest]
    return tree.shapes[cut] * tree.levels[deepest].count + ancestor


def _merged(
    tree: Tree, top: int, nodes: list[Ints], parents: list[Ints]
) -> tuple[Family, Placement, Placement]:
    """One block for each row of `nodes`, which holds an array for each stage from `top` on.

    `parents` gives, for each stage after `top`, the position of each node's parent in its row.
    """
    levels = tree.levels[top : top + len(nodes)]
    reached = [level.probabilities[at] for level, at in zip(levels, nodes, strict=True)]
    # Probabilities are used as written, so a node may be likelier than its ancestor.
    weight = np.hstack(reached).max(axis=1) if top else np.ones(1)
    outside = tree.ancestors(top, nodes[0][0, :1])
    # Columns are numbered through the border and on through the block, and parted at the end.
    border = int(tree.column_starts[top])
    path = [tree.column_starts[s] + at * tree.levels[s].columns for s, at in enumerate(outside)]
    row, column = 0, border
    vectors: dict[str, list[Floats]] = {name: [] for name in VECTOR_FIELDS}
    constraints: list[Piece] = []
    hessians: list[Piece] = []
    for depth, (level, at) in enumerate(zip(levels, nodes, strict=True)):
        if depth:
            path = [starts[parents[depth - 1]] for starts in path]
        positions = np.arange(at.shape[1])
        path.append(column + positions * level.columns)
        share = np.ones_like(reached[depth])
        np.divide(reached[depth], weight[:, None], out=share, where=weight[:, None] > 0)
        share = shared_if_equal(share)[:, :, None]
        for name in VECTOR_FIELDS:
            values = _vectors(level, name, at)
            vectors[name].append(_flat(values * share if name in ("c", "q") else values))
        starts = np.column_stack(path)
        for index in np.unique(level.family[at[0]]):
            family, where = level.families[index], np.flatnonzero(level.family[at[0]] == index)
            slots, W, T, Q = level.slot[at[:, where]], family.W, family.T, family.Q
            down, own = row + where[:, None] * level.rows, starts[where, -1:]
            earlier = level.skipped + T.columns
            stage = np.searchsorted(tree.path_starts, earlier, "right") - 1
            across = starts[where][:, stage] + earlier - tree.path_starts[stage]
            constraints.append((down + W.indices, own + W.columns, _picked(W.values, slots)))
            constraints.append((down + T.indices, across, _picked(T.values, slots)))
            curvature = _picked(Q.values, slots) * share[:, where]
            hessians.append((own + Q.indices - border, own + Q.columns - border, curvature))
        row += positions.size * level.rows
        column += positions.size * level.columns

    size = column - border
    T, W = _parted(_stacked((row, column), constraints), border)
    L = MatrixStack.empty(int(tree.row_starts[top]), size)
    Q = _stacked((size, size), hessians)
    fields = {name: _side_by_side(values) for name, values in vectors.items()}
    family = Family(weight, W=W, T=T, L=L, Q=Q, link_rows=None, cones=None, **fields)
    places = [tree.places(stage, at) for stage, at in enumerate(nodes, top)]
    return family, np.hstack([p[0] for p in places]), np.hstack([p[1] for p in places])


def _picked(values: Floats, slots: Ints) -> Floats:
    """The values of some nodes as (blocks, nodes, values), with one block where all share them."""
    return values[np.zeros_like(slots[:1]) if len(values) == 1 else slots]


def _vectors(level: Level, name: str, nodes: Ints) -> Floats:
    if len(level.families) == 1:
        return _picked(getattr(level.families[0], name), level.slot[nodes])
    families = level.family[nodes[0]]
    values = np.empty((*nodes.shape, getattr(level.families[0], name).shape[1]))
    for index in np.unique(families):
        slots = level.slot[nodes[:, families == index]]
        values[:, families == index] = _picked(getattr(level.families[index], name), slots)
    return values


def _flat(values: Floats) -> Floats:
    return values.reshape(len(values), values[0].size)


def _side_by_side(parts: list[Floats]) -> Floats:
    count = max((len(part) for part in parts if part.size), default=1)
    whole = [np.broadcast_to(part[:count], (count, part.shape[1])) for part in parts]
    return shared_if_equal(np.ascontiguousarray(np.hstack(whole)))


def _stacked(shape: tuple[int, int], pieces: list[Piece]) -> MatrixStack:
    rows = np.concatenate([piece[0].ravel() for piece in pieces])
    columns = np.concatenate([piece[1].ravel() for piece in pieces])
    values = _side_by_side([_flat(piece[2]) for piece in pieces])
    return MatrixStack.from_entries(shape, rows, columns, values)


def _parted(stack: MatrixStack, at: int) -> tuple[MatrixStack, MatrixStack]:
    """The columns before `at`, and the others."""

    def columns(start: int, stop: int) -> MatrixStack:
        first, last = stack.indptr[start], stack.indptr[stop]
        values = shared_if_equal(np.ascontiguousarray(stack.values[:, first:last]))
        indptr = stack.indptr[start : stop + 1] - first
        return MatrixStack(
            (stack.shape[0], stop - start), indptr, stack.indices[first:last], values
        )

    return columns(0, at), columns(at, stack.shape[1])
