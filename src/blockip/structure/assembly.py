"""Build the arrowhead of a problem from the vertices of its border and families."""

from dataclasses import replace
from typing import Any

import numpy as np

from blockip._kernels.structure import slices
from blockip.model.arrowhead import VECTOR_FIELDS, Arrowhead, Family, Layout, Placement
from blockip.model.stack import MatrixStack
from blockip.model.types import Floats, Indices, Ints
from blockip.model.validation import shared_if_equal
from blockip.structure.graph import Blocks, Graph
from blockip.structure.grouping import Grouping

#: Costs this near to proportional give away probabilities; files round to about six digits.
PROPORTIONAL = 1e-5
#: Costs that differ by no more than this once unweighted differ by rounding alone.
ROUNDING = 2e-15
#: No block weighs less than this against its family's mean, lest its unweighted costs overflow.
LIGHTEST = 1e-12


def assemble(
    whole: Family, offset: float, blocks: Blocks, groups: Grouping
) -> tuple[Arrowhead, Layout]:
    """`whole` is the problem as one block."""
    parts = [groups.border[None, :], *groups.families]
    sides = [(p[:, ~blocks.is_row[p[0]]], p[:, blocks.is_row[p[0]]]) for p in parts]
    # Each vertex's number among its block's columns and rows, followed by the border's. The
    # border is built first, so the blocks' vertices have no number yet and are left out of it.
    numbers = np.full(blocks.graph.size, -1, np.int32)
    links = np.concatenate(sides[0], axis=1)[0]
    scenarios = _scenario_count(blocks)
    families: list[Family] = []
    columns: list[Placement] = []
    rows: list[Placement] = []
    for across, down in sides:
        n, m = across.shape[1], down.shape[1]
        numbers[links] = n + m + np.arange(links.size)
        numbers[across], numbers[down] = np.arange(n), n + np.arange(m)
        n0, m0 = (side.size if families else 0 for side in sides[0])
        by_column = _stack(blocks.graph, across, numbers, n + m + n0 + m0)
        by_row = _stack(blocks.graph, down, numbers, n + m + n0 + m0, n + m)
        at = blocks.origin[across].astype(np.int64)
        on = blocks.origin[down].astype(np.int64) - whole.columns
        family = Family(
            np.ones(len(at)),
            **vectors_of(whole, at, on),
            W=_band(by_column, n, m),
            T=_band(by_row, n + m, n0).transposed(),
            L=_band(by_column, n + m + n0, m0),
            Q=_band(by_column, 0, n),
        )
        families.append(_weighted(family, scenarios) if families and scenarios > 1 else family)
        columns.append(at)
        rows.append(on)
    return Arrowhead(families[0], tuple(families[1:]), offset), Layout(columns, rows)


def vectors_of(whole: Family, columns: Indices | Ints, rows: Indices | Ints) -> dict[str, Any]:
    """The costs and bounds of blocks with these columns and rows."""
    vectors = {}
    for name in VECTOR_FIELDS:
        values, places = getattr(whole, name)[0], rows if "row" in name else columns
        constant = 4 * places.size > values.size and (values == values[:1]).all()
        vectors[name] = shared_if_equal(values.take(places[:1] if constant else places))
    return vectors


def _stack(
    graph: Graph, vertices: Ints, numbers: Indices, height: int, first: int = 0
) -> MatrixStack:
    """A column for each of a block's `vertices`, holding its neighbours numbered from `first`."""
    (count, width), columns = vertices.shape, np.ascontiguousarray(vertices, np.int32)
    arrays = graph.indptr, graph.indices, graph.data
    if common := slices.gather(*arrays, columns, numbers, first, height):
        return MatrixStack((height, width), *common)
    lists = graph.lists(vertices.ravel(), numbers)
    kept = np.flatnonzero(lists.indices >= first)
    block, column = np.divmod(np.repeat(np.arange(count * width), lists.degrees)[kept], width)
    union, slot = np.unique(column * height + lists.indices[kept], return_inverse=True)
    values = np.zeros((count, union.size))
    values[block, slot] = lists.data[kept]
    return MatrixStack.from_entries((height, width), union % height, union // height, values)


def _band(stack: MatrixStack, first: int, height: int) -> MatrixStack:
    """Some consecutive rows, with values that all blocks share stored once."""
    band = stack.keep((stack.indices >= first) & (stack.indices < first + height))
    values = shared_if_equal(band.values)
    return MatrixStack((height, stack.shape[1]), band.indptr, band.indices - first, values)


def _scenario_count(blocks: Blocks) -> int:
    """How many blocks a typical linking column touches; 1 where most links are rows."""
    touched = blocks.contacts[0]
    is_row, touched = blocks.is_row[: blocks.border][touched > 1], touched[touched > 1]
    return int(np.median(touched[~is_row])) if 2 * is_row.sum() < is_row.size else 1


def _weighted(family: Family, scenarios: int) -> Family:
    """Take out of the costs the probabilities that an extensive form has multiplied in."""
    # Counting contacts is rough, so a family that holds most scenarios counts them itself.
    if family.count > max(scenarios / 2, 1):
        scenarios = family.count
    weight = _relative_weights(family.c, family.count) / scenarios

    def unweighted(values: Floats) -> Floats:
        if len(values) == 1 and ((weight == weight[0]).all() or not values.any()):
            return np.asarray(values / weight[0])
        values = values / weight[:, None]
        return values[:1].copy() if _near_first(values, ROUNDING) else values

    Q = family.Q.with_values(unweighted(family.Q.values))
    return replace(family, weight=weight, c=unweighted(family.c), q=unweighted(family.q), Q=Q)


def _relative_weights(c: Floats, count: int) -> Floats:
    """The factors, with mean 1, by which the blocks' costs differ, if that is all they do."""
    scales = np.abs(c).max(axis=1, initial=0.0)
    if len(c) == 1 or not scales.all() or not _near_first(c / scales[:, None], PROPORTIONAL):
        return np.ones(count)
    return np.asarray(np.maximum(scales / scales.mean(), LIGHTEST))


def _near_first(values: Floats, tolerance: float) -> bool:
    """Whether every row is within a relative tolerance of the first; the last is tried first."""
    allowed = tolerance * np.abs(values[0])
    return all((np.abs(rows - values[0]) <= allowed).all() for rows in (values[-1], values))
