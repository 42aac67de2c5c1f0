"""An equation ``a x + b w = r`` makes x a multiple of w, and x's column is added to w's.

The origin of x first moves to ``r / a``. The row stays, as the bounds of x on that multiple; the
rule for singleton rows then removes it.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from blockip.model.arrowhead import Arrowhead, Family, Point
from blockip.model.stack import MatrixStack
from blockip.model.types import Floats, Ints, Mask
from blockip.model.validation import shared_if_equal
from blockip.presolve.compaction import selected
from blockip.presolve.tolerances import (
    AGGREGATED_SHARE,
    FARTHEST_ORIGIN,
    FEWEST_AGGREGATED,
    LARGEST_MULTIPLE,
    ROUNDING,
)
from blockip.presolve.undo import Duals, Postsolve
from blockip.runtime.communicator import Communicator
from blockip.transform.translation import Translation, translated


@dataclass(frozen=True, eq=False)
class Doubletons:
    """In each of `rows`, a column that is `gone` has a pivot, and is a multiple of its partner."""

    family: Family
    rows: Ints
    gone: Ints
    partners: Ints
    pivots: Floats
    multiples: Floats

    def origin(self) -> Floats:
        """A point that meets the equations."""
        values = shared_if_equal(self.family.row_lower[:, self.rows] / self.pivots)
        origin = np.zeros((len(values), self.family.columns))
        origin[:, self.gone] = values
        return origin

    @property
    def kept(self) -> Mask:
        """The columns that stay."""
        kept = np.ones(self.family.columns, bool)
        kept[self.gone] = False
        return kept

    def substituted(self) -> Family:
        """The family without the columns that are gone."""
        family, kept = self.family, self.kept
        bounds: dict[str, Any] = {}
        for name in ("lower", "upper"):
            own, rows = getattr(family, name)[:, self.gone], getattr(family, f"row_{name}")
            rows = np.array(np.broadcast_to(rows, (max(len(own), len(rows)), family.rows)))
            rows[:, self.rows] = own
            bounds |= {
                name: selected(getattr(family, name), kept),
                f"row_{name}": shared_if_equal(rows),
            }
        restated = np.zeros(family.rows, bool)
        restated[self.rows] = True
        W = MatrixStack.from_pieces(
            family.W.shape,
            family.W.keep(~restated[family.W.indices]).entries,
            (self.rows, self.gone, np.ones((1, self.rows.size))),
        )
        each = np.arange(family.columns + 1, dtype=np.int32)
        costs = self._merged(MatrixStack((1, family.columns), each, 0 * each[1:], family.c))
        c = np.zeros((len(costs), costs.shape[1]))
        c[:, costs.columns] = costs.values
        Q = MatrixStack.empty(c.shape[1], c.shape[1])
        return replace(
            family,
            c=c,
            q=selected(family.q, kept),
            W=self._merged(W),
            L=self._merged(family.L),
            Q=Q,
            **bounds,
        )

    def _merged(self, stack: MatrixStack) -> MatrixStack:
        """Add the multiples of the columns that are gone to their partners."""
        height, width = stack.shape[0], stack.shape[1] - self.gone.size
        if not stack.nnz:
            return MatrixStack.empty(height, width)
        target, factors = np.cumsum(self.kept) - 1, np.ones((len(self.multiples), stack.shape[1]))
        target[self.gone], factors[:, self.gone] = target[self.partners], self.multiples
        columns = stack.columns
        keys = target[columns] * height + stack.indices
        order = np.argsort(keys, kind="stable")
        keys, terms = keys[order], (stack.values * factors[:, columns]).take(order, axis=1)
        first = np.flatnonzero(np.diff(keys, prepend=-1))
        sums, sizes = (np.add.reduceat(values, first, axis=1) for values in (terms, np.abs(terms)))
        sums[np.abs(sums) <= ROUNDING * sizes] = 0.0
        across, down = np.divmod(keys[first], height)
        start = np.searchsorted(across, np.arange(width + 1)).astype(np.int32)
        merged = MatrixStack((height, width), start, down.astype(np.int32), shared_if_equal(sums))
        return merged.keep(np.asarray(sums.any(axis=0)))

    def other_duals(self, y: Floats, x: Floats | None, border_y: Floats) -> tuple[Floats, Floats]:
        """A copy of y with zeros in the rows, and then the reduced costs of the columns gone."""
        y = y.copy()
        y[:, self.rows] = 0.0
        return y, Duals(self.family, y, x, border_y).reduced_costs(self.gone)


@dataclass(frozen=True, eq=False)
class Aggregation:
    """The undo of `aggregate`. A restated row's dual is the bound dual of the column gone."""

    found: dict[int, Doubletons]
    translation: Translation

    def values(self, x: list[Floats], ray: bool) -> list[Floats]:
        full = list(x)
        for index, pairs in self.found.items():
            full[index] = values = np.empty((pairs.family.count, pairs.family.columns))
            values[:, pairs.kept] = x[index]
            values[:, pairs.gone] = pairs.multiples * values[:, pairs.partners]
        return self.translation.values(full, ray)

    def duals(self, y: list[Floats], x: list[Floats] | None) -> list[Floats]:
        full = list(y)
        for index, pairs in self.found.items():
            full[index], costs = pairs.other_duals(y[index], None if x is None else x[index], y[0])
            full[index][:, pairs.rows] = (costs - y[index][:, pairs.rows]) / pairs.pivots
        return full

    def restricted(self, point: Point) -> Point:
        x, y = self.translation.restricted(point).x, list(point.y)
        for index, pairs in self.found.items():
            y[index], costs = pairs.other_duals(y[index], x[index], y[0])
            y[index][:, pairs.rows] = costs - pairs.pivots * point.y[index][:, pairs.rows]
            x[index] = x[index].compress(pairs.kept, axis=1)
        return Point(x, y)


def aggregate(arrow: Arrowhead, comm: Communicator) -> tuple[Arrowhead, Postsolve] | None:
    """The smaller problem and its undo, or None if no rank has enough such equations."""
    found = {i: pairs for i, f in enumerate(arrow.families, 1) if (pairs := _doubletons(f))}
    if not any(comm.gather(bool(found))):
        return None
    origin = [np.zeros((1, part.columns)) for part in arrow.parts]
    for index, pairs in found.items():
        origin[index] = pairs.origin()
    arrow = translated(arrow, origin, comm)
    families = list(arrow.families)
    for index, pairs in found.items():
        families[index - 1] = replace(pairs, family=families[index - 1]).substituted()
    return replace(arrow, families=tuple(families)), Aggregation(found, Translation(origin))


def _doubletons(family: Family) -> Doubletons | None:
    W, enough = family.W, max(AGGREGATED_SHARE * family.rows, 1)
    if family.Q.nnz or family.count * W.nnz < FEWEST_AGGREGATED:
        return None
    marked = np.bincount(W.indices, minlength=family.rows) == 2
    marked[family.T.indices] = False
    if np.count_nonzero(marked) < enough:
        return None
    marked &= (family.row_lower == family.row_upper).all(axis=0)
    entries = np.flatnonzero(marked[W.indices])
    if entries.size < 2 * enough:
        return None
    # The shorter column goes. Columns are ranked, so that two rows never wait for each other.
    columns, rank = W.columns, np.diff(W.indptr).astype(np.int64) * family.columns
    rank += np.arange(family.columns)
    own, other = entries[np.lexsort((rank[columns[entries]], W.indices[entries]))].reshape(-1, 2).T
    a, b = np.abs(W.values[:, own]), np.abs(W.values[:, other])
    usable = ((a < LARGEST_MULTIPLE * b) & (b < LARGEST_MULTIPLE * a)).all(axis=0)
    usable &= (np.abs(family.row_lower[:, W.indices[own]]) <= FARTHEST_ORIGIN * a).all(axis=0)
    usable &= ~family.q[:, columns[own]].any(axis=0)
    own, other = own[usable], other[usable]
    chosen = np.unique(columns[own], return_index=True)[1]
    chosen = chosen[~np.isin(columns[other[chosen]], columns[own])]
    if chosen.size < enough:
        return None
    own, other = own[chosen], other[chosen]
    pivots = shared_if_equal(W.values[:, own])
    places = (
        numbers.astype(np.int64) for numbers in (W.indices[own], columns[own], columns[other])
    )
    rows, gone, partners = places
    return Doubletons(
        family, rows, gone, partners, pivots, shared_if_equal(-W.values[:, other] / pivots)
    )
