"""Arrowheads that take each path through the kernels, set up at a random interior point."""

from dataclasses import replace
from functools import cache
from unittest.mock import patch

import numpy as np

from blockip import Options
from blockip._kernels.lanes import codes
from blockip.kkt import costs, parameters
from blockip.kkt.choice import choose
from blockip.kkt.iterate import Iterate
from blockip.kkt.regularization import Regularization
from blockip.kkt.symbolic.analysis import Analysis
from blockip.model.arrowhead import Arrowhead, Family
from blockip.model.stack import MatrixStack
from blockip.runtime.communicator import SERIAL
from blockip.transform.scaling import Floors, Scaled
from support.random_problems import COLUMN_SHARES, ROW_SHARES, bounds_around, matrices
from support.twin import Twin, complement

#: Large enough to show in every result, and to keep the matrices well conditioned.
REGULARIZATION = Regularization(0.05, 0.02, 0.03)

#: The border's rows and columns, and for each family its blocks, rows, columns and what is special.
SHAPES = {
    "alone": ((0, 0), [(9, 14, 10, {"Q": 0.05})]),
    "columns": ((2, 5), [(17, 3, 5, {"T": 0.4, "same": True}), (2, 2, 4, {"T": 0.2})]),
    "kept": ((2, 4), [(11, 3, 5, {"T": 0.4, "Q": 0.3})]),
    "rows": ((6, 0), [(11, 3, 6, {"L": 0.3}), (3, 2, 4, {"L": 0.4, "same": True})]),
    "bundles": ((5, 0), [(11, 3, 5, {"L": np.eye(5)})]),
    "both": ((5, 4), [(9, 3, 6, {"T": 0.4, "L": 0.3, "Q": 0.2}), (1, 2, 3, {"T": 0.5, "L": 0.5})]),
    "panels": ((3, 70), [(19, 4, 3, {"T": np.c_[[1, 0.9, 0.8, 0.03]], "L": 0.3, "Q": 0.5})]),
    "links": ((60, 0), [(9, 3, 4, {"L": 0.9})]),
    "dense": ((2, 3), [(1, 70, 60, {"T": 0.2, "L": 0.1}), (5, 30, 40, {"T": 0.2})]),
    "sliced": ((21, 3), [(19, 4, 7, {"T": 0.4, "L": 0.4, "sliced": True})]),
    "stored": ((4, 4), [(9, 7, 7, {"T": 0.3, "L": 0.2, "Q": 0.1})]),
    "banded": ((2, 3), [(9, 50, 52, {"W": np.tri(50, 52, 2) - np.tri(50, 52, -1), "T": 0.03})]),
    "wide": ((2, 30), [(1, 150, 40, {"W": 0.3, "T": 0.05, "L": 0.1})]),
    "top": ((4, 30), [(9, 45, 40, {"W": 0.06, "T": 0.05, "L": 0.1, "Q": 0.02})]),
    "top sliced": ((13, 30), [(11, 45, 40, {"W": 0.06, "T": 0.05, "L": 0.2, "sliced": True})]),
    "top stored": ((4, 30), [(5, 45, 40, {"W": 0.06, "T": 0.05, "L": 0.1})]),
}


def _stack(values):
    rows, columns = np.nonzero(values.any(axis=0))
    return MatrixStack.from_entries(values.shape[1:], rows, columns, values[:, rows, columns])


def _family(rng, count, m, n, border, *, W=0.5, T=0.0, L=0.0, Q=0.0, same=False, sliced=False):
    each = 1 if same else count
    lower, upper = bounds_around(rng, rng.uniform(0, 2, (each, n)), COLUMN_SHARES, own_kinds=True)
    lower[:, ::2], upper[:, ::2] = 0, np.inf
    rows = bounds_around(rng, rng.normal(size=(count, m)), ROW_SHARES)
    off_diagonal = np.triu(matrices(rng, each, (n, n), Q), 1) / 4
    off_diagonal += off_diagonal.transpose(0, 2, 1)
    q = abs(off_diagonal).sum(axis=1) + rng.uniform(0, 1, (each, n)) * (rng.random(n) < 0.5)
    shapes = ((m, n), W), ((m, border[1]), T), ((3 if sliced else border[0], n), L)
    W, T, L = (_stack(matrices(rng, each, shape, density)) for shape, density in shapes)
    c, weight = rng.normal(size=(each, n)), rng.uniform(0.2, 1, count)
    link_rows = None
    if sliced:  # one link to each neighbour and one to all, and few entries that differ
        link_rows = np.c_[np.arange(count) + 1, np.arange(count) + 2, np.zeros(count, int)]
        link_rows[0, 0] = -1
        W.values[:, 3:], T.values[:, 1:], L.values[:] = (
            W.values[0, 3:],
            T.values[0, 1:],
            L.values[0],
        )
    return Family(weight, c, q, lower, upper, *rows, W, T, L, _stack(off_diagonal), link_rows)


@cache
def scaled_arrowhead(name):
    """A shape's problem, taken as already scaled, with floors of 1."""
    rng, (size, families) = np.random.default_rng(list(name.encode())), SHAPES[name]
    border = _family(rng, 1, *size, (0, 0), Q=0.5 * (name == "kept"))
    blocks = [_family(rng, *sizes, size, **special) for *sizes, special in families]
    arrow = Arrowhead(replace(border, weight=np.ones(1)), tuple(blocks))
    floors = [
        Floors(*map(np.ones, (p.rows, p.columns, p.columns)), np.full(p.rows, np.inf))
        for p in arrow.parts
    ]
    return Scaled(arrow, floors, 1.0, 1.0)


def newton_solver(name, **options):
    """Z is stored for the solves, and blocks have tops, in the shapes so named and in no other.

    Segments are short.
    """
    worth = 1e9 if "stored" in name else -1e9
    settings = {"STORED_OUTER": worth, "STREAMED_OUTER": worth, "SEGMENT_DOUBLES": 64}
    settings["TALL_COLUMN"] = 12 if "top" in name or name == "wide" else 1000
    with patch.multiple(parameters, **settings), patch.object(costs, "TOP_NODE", -1e9):
        return _built(Analysis(scaled_arrowhead(name), SERIAL), options)


def _built(analysis, options):
    options = Options(**{"threads": 1, "switch_to_direct": False} | options)
    newton = choose(analysis, options).build(lambda: False)
    Iterate(newton, 0.0, 1e-8)
    return newton


def sweep(system, stages, border=None, **parameters):
    """Run stages on the blocks and then on the border; return the totals."""
    border = system.point.y0 if border is None else border
    system.sweep_blocks(stages, border, **parameters)
    system.sweep_border(stages, **parameters)
    return system.totals()


def at_random_point(newton):
    """Put a solver at an interior point, ready to solve; return its twin and the point."""
    twin = Twin(newton.system)
    at = twin.random_state(0)
    twin.load(at)
    sweep(newton.system, codes.RESIDUALS)
    newton.update(REGULARIZATION)
    return twin, at


def block_matrices(twin, at, regularization):
    """Each block with the matrix that the kernels factor: in unweighted duals, over its weight."""
    unweighted = np.append(np.ones(twin.n), twin.row_weight)
    K = twin.augmented(at, regularization) * np.outer(unweighted, unweighted)
    for part, batch in enumerate(twin.system.blocks, start=1):
        for block, weight in enumerate(batch.form.family.weight):
            own = np.append(twin.columns[part][block], twin.n + twin.rows[part][block])
            yield batch, block, complement(K, twin.nodes(part, block), own) / weight


def factors(batch, block):
    """One block's unit lower triangle and pivots."""
    pattern, size = batch.form.factor, batch.form.nodes
    group, lane = divmod(block, batch.lanes)
    L, inverse = np.eye(size), batch.inverse_pivot[group, :, lane].copy()
    add_panels(L, pattern.panels, batch.factor[group, :, lane], batch.lanes > 1)
    if pattern.top:
        top = slice(pattern.panels.nodes, size)
        add_panels(L[top, top], pattern.summed, batch.top_factor.reshape(batch.count, -1)[block])
        inverse[top] = batch.top_inverse_pivot.reshape(batch.count, -1)[block]
    return L, 1 / inverse


def add_panels(L, panels, factor, packed=False):
    fields = ("first", "width", "inner", "rows", "stored", "stored_height")
    for first, width, inner, rows, at, height in zip(*map(panels.field, fields), strict=True):
        values = np.zeros((width, height))
        stored = np.triu(values == 0, 1 if packed else -width)
        values[stored] = factor[at : at + stored.sum()]
        L[panels.rows[rows : rows + inner], first : first + width] += np.tril(values.T[:inner], -1)
