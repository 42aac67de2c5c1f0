"""Move the origin of x, so that large values do not cancel in the rows and the objective."""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import fsum

import numpy as np

from blockip._kernels.stacks.sums import add_exact_product
from blockip.model.arrowhead import Arrowhead, Family, Point
from blockip.model.stack import MatrixStack
from blockip.model.types import Floats
from blockip.model.validation import shared_if_equal
from blockip.runtime.communicator import Communicator

#: A value this many times its unit costs six digits, and is worth taking out of the problem.
LARGE_VALUE = 1e6
#: Within this share of itself it is taken to be at a bound, which then stays exact.
AT_BOUND = 1e-6


class ExactSums:
    """A (blocks, size) array of sums in twice the working precision: `high` plus `low`."""

    def __init__(self, blocks: int, size: int) -> None:
        self.high, self.low = np.zeros((2, blocks, size))

    def add_product(self, matrix: MatrixStack, x: Floats, blocks: int) -> ExactSums:
        """Add ``matrix @ x`` for each of `blocks` blocks. Sums with one row collect them all."""
        if matrix.nnz:
            pattern = matrix.indptr, matrix.indices
            add_exact_product(*pattern, matrix.values, x, blocks, self.high, self.low)
        return self

    def add_scaled(self, factors: Floats, x: Floats) -> ExactSums:
        """Add ``factors * x``."""
        starts = np.arange(x.shape[1] + 1, dtype=np.int32)
        diagonal = MatrixStack((x.shape[1], x.shape[1]), starts, starts[:-1], factors)
        return self.add_product(diagonal, x, len(self.high))

    def taken_from(self, values: Floats) -> Floats:
        """``values - sums``, with an error relative to the difference."""
        return shared_if_equal((values - self.high) - self.low)


@dataclass(frozen=True, eq=False)
class Translation:
    """The undo of `translated`: x is `origin` plus the translated problem's."""

    origin: list[Floats]

    def values(self, x: list[Floats], ray: bool) -> list[Floats]:
        pairs = zip(x, self.origin, strict=True)
        return x if ray else [v + origin if origin.any() else v for v, origin in pairs]

    def duals(self, y: list[Floats], x: list[Floats] | None) -> list[Floats]:
        return y

    def restricted(self, point: Point) -> Point:
        return Point([v - origin for v, origin in zip(point.x, self.origin, strict=True)], point.y)


def translate_to_bounds(
    arrow: Arrowhead, comm: Communicator
) -> tuple[Arrowhead, Translation] | None:
    """Move the origin to the nearest point within the bounds, unless it is there."""
    outside = any((part.lower > 0).any() or (part.upper < 0).any() for part in arrow.parts)
    if not comm.max(np.array([float(outside)]))[0]:
        return None
    origin = [shared_if_equal(np.clip(0.0, part.lower, part.upper)) for part in arrow.parts]
    return translated(arrow, origin, comm), Translation(origin)


def large_values(
    arrow: Arrowhead, x: list[Floats], units: list[Floats], comm: Communicator
) -> list[Floats] | None:
    """An origin with those of these values that are large beside their units, if there are any."""
    origin = []
    for part, values, unit in zip(arrow.parts, x, units, strict=True):
        large = np.nan_to_num(values, posinf=0.0, neginf=0.0)
        for bound in (part.lower, part.upper):
            large = np.where(np.abs(large - bound) <= AT_BOUND * np.abs(large), bound, large)
        origin.append(np.where(np.abs(large) > LARGE_VALUE * unit, large, 0.0))
    return None if comm.all(not any(values.any() for values in origin)) else origin


def translated(arrow: Arrowhead, origin: list[Floats], comm: Communicator) -> Arrowhead:
    """The same problem in ``x - origin``."""
    links, families = ExactSums(1, arrow.border.rows), []
    terms: list[float] = []
    for family, x in zip(arrow.families, origin[1:], strict=True):
        products = [(m, v) for m, v in ((family.W, x), (family.T, origin[0])) if v.any()]
        blocks = max((max(len(m), len(v)) for m, v in products), default=1)
        activity = ExactSums(blocks, family.rows)
        for matrix, values in products:
            activity.add_product(matrix, values, blocks)
        if family.link_rows is None:
            links.add_product(family.L, x, family.count)
        else:
            own = ExactSums(*family.link_rows.shape).add_product(family.L, x, family.count)
            family.add_to_links(links.high[0], own.high)
            family.add_to_links(links.low[0], own.low)
        families.append(_moved(family, x, activity, terms))
    comm.sum(links.high)
    comm.sum(links.low)
    terms = [term for some in comm.gather(terms) for term in some]
    links.add_product(arrow.border.W, origin[0], 1)
    border = _moved(arrow.border, origin[0], links, terms)
    return Arrowhead(border, tuple(families), fsum([arrow.offset, *terms]))


def _moved(family: Family, x: Floats, activity: ExactSums, terms: list[float]) -> Family:
    """Also append the objective at x to `terms`, as numbers whose exact sum it is."""
    c = family.c
    if x.any():
        if family.q.any() or family.Q.nnz:
            blocks = max(len(c), len(x), len(family.q), len(family.Q))
            slope = ExactSums(blocks, family.columns).add_product(family.Q, x, blocks)
            slope.add_scaled(family.q, x)
            # x'(c + Qx / 2), with the slope's two parts apart.
            for half in (slope.high / 2, slope.low / 2):
                terms += _weighted_products(family, half, x)
            c = -slope.taken_from(-c)
        terms += _weighted_products(family, family.c, x)
    return replace(
        family,
        c=c,
        lower=shared_if_equal(family.lower - x),
        upper=shared_if_equal(family.upper - x),
        row_lower=activity.taken_from(family.row_lower),
        row_upper=activity.taken_from(family.row_upper),
    )


def _weighted_products(family: Family, one: Floats, other: Floats) -> list[float]:
    blocks, total = max(len(one), len(other)), ExactSums(1, 1)
    each = ExactSums(blocks, 1).add_product(_row(one), other, blocks)
    for part in (each.high, each.low):
        total.add_product(_row(family.weight[:, None]), part, family.count)
    return [float(total.high[0, 0]), float(total.low[0, 0])]


def _row(values: Floats) -> MatrixStack:
    size = values.shape[1]
    starts = np.arange(size + 1, dtype=np.int32)
    return MatrixStack((1, size), starts, np.zeros(size, np.int32), values)
