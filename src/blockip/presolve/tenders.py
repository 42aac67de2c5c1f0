"""Where the blocks see the linking columns only through a few sums, those become their columns.

A *tender* is a free linking column that an equation ties to one such sum, as a net capacity is to
what is built less what is retired. The blocks' share of the Schur complement shrinks with the
square of the columns that they meet.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, vstack

from blockip.model.arrowhead import Arrowhead, Family, Point
from blockip.model.stack import Entries, MatrixStack
from blockip.model.types import Floats, Ints
from blockip.model.validation import shared_if_equal
from blockip.presolve import tolerances as tuned
from blockip.presolve.undo import Postsolve
from blockip.runtime.communicator import Communicator
from blockip.transform.pieces import side_by_side
from blockip.transform.sums import Sums

#: So many blocks are enough to refute most offers.
FIRST_BLOCKS = 4
MIXER = np.uint64(0x9E3779B97F4A7C15)


class Multiples(NamedTuple):
    """In every block, each of `rows` is its factor times a row of `sums`, which begins with 1."""

    rows: Ints
    factors: Floats
    sums: csr_array


@dataclass(frozen=True, eq=False)
class Tenders:
    """The undo of `add_tenders`. Each of `sums` has a column and a row at the border's end."""

    sums: csr_array
    arrow: Arrowhead
    comm: Communicator

    def values(self, x: list[Floats], ray: bool) -> list[Floats]:
        return [x[0][:, : self.sums.shape[1]].copy(), *x[1:]]

    def duals(self, y: list[Floats], x: list[Floats] | None) -> list[Floats]:
        return [y[0][:, : -self.sums.shape[0]].copy(), *y[1:]]

    def restricted(self, point: Point) -> Point:
        count, columns = self.sums.shape
        x0 = side_by_side(point.x[0], (self.sums @ point.x[0][0])[None, :])
        y0 = side_by_side(point.y[0], np.zeros((1, count)))
        prices = Sums.zeros(1, columns + count)
        for family, y in zip(self.arrow.families, point.y[1:], strict=True):
            prices.add_transposed(family.T, y, family.count)
        self.comm.sum(prices.both.reshape(-1))
        y0[:, -count:] = prices.add_transposed(self.arrow.border.W, y0, 1).values[:, columns:]
        return Point([x0, *point.x[1:]], [y0, *point.y[1:]])


def add_tenders(arrow: Arrowhead, comm: Communicator) -> tuple[Arrowhead, Postsolve] | None:
    """The problem with tenders and the undo, or None if they would pay on no rank."""
    offers = [_offer(family) for family in arrow.families]
    offered = [sums for some in comm.gather([o[1] for o in offers if o]) for sums in some]
    if not offered:
        return None
    sums = _distinct(csr_array(vstack(offered, format="csr")))
    border, families = _with_tenders(arrow.border, sums), []
    for family, offer in zip(arrow.families, offers, strict=True):
        pieces = _tendered(family.T, offer[0], sums) if offer else [family.T.entries]
        T = MatrixStack.from_pieces((family.rows, border.columns), *pieces)
        families.append(replace(family, T=T).under_border(border.rows))
    arrow = Arrowhead(border, tuple(families), arrow.offset)
    return arrow, Tenders(sums, arrow, comm)


def _offer(family: Family) -> tuple[Multiples, csr_array] | None:
    """The rows of T that are multiples, and their distinct sums, if those are worth having."""
    T = family.T
    if not T.nnz:
        return None
    met, lengths = np.count_nonzero(np.diff(T.indptr)), np.bincount(T.indices)
    products = family.count * np.count_nonzero(lengths) * int(met) ** 2
    if products < tuned.TENDERED_PRODUCTS or lengths.max() < 2:
        return None
    for some in (T.take(slice(FIRST_BLOCKS)), T)[T.shared :]:
        found = _multiples(some)
        sums = _distinct(found.sums)
        direct = np.unique(T.columns[~np.isin(T.indices, found.rows)])
        if not found.rows.size or direct.size + sums.shape[0] > tuned.TENDER_SHARE * met:
            return None
    return found, sums


def _multiples(stack: MatrixStack) -> Multiples:
    """The rows of two entries or more in which the blocks differ only by a factor."""
    by_row = stack.keep(np.bincount(stack.indices)[stack.indices] > 1).transposed()
    rows = np.flatnonzero(np.diff(by_row.indptr))
    starts = np.append(by_row.indptr[rows], by_row.nnz)
    values, own = by_row.values, np.arange(rows.size).repeat(np.diff(starts))
    factors = values[:, starts[:-1]]
    block = np.abs(factors).argmax(axis=0)[own]
    pivots = factors[block, own]
    ratios = values[block, np.arange(own.size)] / np.where(pivots, pivots, np.inf)
    fit = np.abs(values - factors[:, own] * ratios) <= tuned.ROUNDING * np.abs(values)
    misfits = np.bincount(own, ~fit.all(axis=0) | (pivots == 0), rows.size)
    sums = csr_array((ratios, by_row.indices, starts), shape=(rows.size, stack.shape[1]))
    good = np.flatnonzero(misfits == 0)
    return Multiples(rows[good], shared_if_equal(factors[:, good]), csr_array(sums[good]))


def _keys(sums: csr_array) -> NDArray[np.uint64]:
    """A hash of each row, in single precision so as to hide rounding."""
    with np.errstate(over="ignore"):
        bits = sums.data.astype(np.float32).view(np.uint32)
    mixed = (bits + (sums.indices.astype(np.uint64) << np.uint64(32))) * MIXER
    mixed = (mixed ^ (mixed >> np.uint64(29))) * MIXER
    return np.add.reduceat(mixed, sums.indptr[:-1]) if mixed.size else mixed


def _distinct(sums: csr_array) -> csr_array:
    """One row for each key, in the order of the keys."""
    return csr_array(sums[np.unique(_keys(sums), return_index=True)[1]])


def _tendered(stack: MatrixStack, found: Multiples, sums: csr_array) -> list[Entries]:
    """The entries, with a tender's in place of each row that is a multiple of its sum."""
    tenders = np.searchsorted(_keys(sums), _keys(found.sums)).clip(max=sums.shape[0] - 1)
    excess = abs(found.sums - sums[tenders]) - tuned.ROUNDING * abs(found.sums)
    equal = excess.maximum(0.0) @ np.ones(sums.shape[1]) == 0
    rows = found.rows[equal]
    direct = stack.entries.split(~np.isin(stack.indices, rows))[0]
    return [direct, Entries(rows, sums.shape[1] + tenders[equal], found.factors[:, equal])]


def _with_tenders(border: Family, sums: csr_array) -> Family:
    """The border's own rows use the tenders too, or the sums' columns would stay long there."""
    count, entries = sums.shape[0], sums.tocoo()
    rows, columns = border.rows + count, border.columns + count
    each, zero = np.arange(count), np.zeros((1, count))
    summed = np.isin(border.W.columns, sums.indices)
    inside = border.W.keep(summed)
    W = MatrixStack.from_pieces(
        (rows, columns),
        border.W.keep(~summed).entries,
        *_tendered(inside, _multiples(inside), sums),
        (border.rows + entries.row, entries.col, entries.data[None, :]),
        (border.rows + each, border.columns + each, zero - 1.0),
    )
    return replace(
        border,
        c=side_by_side(border.c, zero),
        q=side_by_side(border.q, zero),
        lower=side_by_side(border.lower, zero - np.inf),
        upper=side_by_side(border.upper, zero + np.inf),
        row_lower=side_by_side(border.row_lower, zero),
        row_upper=side_by_side(border.row_upper, zero),
        W=W,
        T=MatrixStack.empty(rows, 0),
        L=MatrixStack.empty(0, columns),
        Q=MatrixStack.from_pieces((columns, columns), border.Q.entries),
    )
