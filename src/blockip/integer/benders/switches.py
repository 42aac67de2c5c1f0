"""Rows ``sum_j a_j y_j <= b x`` through which a binary x switches columns y >= 0 off.

At a binary x they imply ``y_j <= u_j x`` for any upper bounds u. These are not added as rows: they
are column bounds at a fractional x, and in a cut their duals follow from a continuous knapsack.
A row may also have columns that let it overflow at a price.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from blockip.model.arrowhead import Family
from blockip.model.types import Floats, Ints, Mask

#: A big M is loose if the column's bound is below this share of it, and so not the same but for
#: rounding.
LOOSE = 0.999


@dataclass(frozen=True, eq=False, repr=False)
class Switches:
    """Such rows of one family."""

    rows: Ints
    #: For each row, the column of x in the border, and b in each block.
    owners: Ints
    capacities: Floats
    #: For each entry a: its column, the number of its switch, and a and u in each block.
    columns: Ints
    switch_of: Ints
    entries: Floats
    upper: Floats
    #: For each overflow column: its place, the number of its switch, and its -a in each block.
    overflows: Ints
    overflow_of: Ints
    reliefs: Floats
    #: Whether no column has two switches. Otherwise nothing overflows.
    disjoint: bool

    def _tightest(self, first_stage: Floats) -> tuple[Ints, Floats]:
        """For each column that cannot overflow, the entry of its switch of least x; and that x."""
        x = first_stage[self.owners][self.switch_of]
        order = np.lexsort((x, self.columns))
        order = order[np.diff(self.columns[order], prepend=-1) > 0]
        order = order[~np.isin(self.switch_of[order], self.overflow_of)]
        return order, x[order]

    def bounds(self, upper: Floats, first_stage: Floats) -> Floats:
        """The family's `upper` with ``u_j x`` wherever x is fractional."""
        entries, x = self._tightest(first_stage)
        partly = (x > 0) & (x < 1)
        if not partly.any():
            return upper
        tightened = upper.repeat(max(len(self.upper) // len(upper), 1), axis=0)
        tightened[:, self.columns[entries[partly]]] = self.upper[:, entries[partly]] * x[partly]
        return tightened

    def gains(self, reduced: Floats, first_stage: Floats) -> Floats:
        """How much lower ``r'y`` can be with each switch on than off, in each block.

        `reduced` holds r, with no dual on these rows if they are disjoint. It is changed to the r
        that gives the least ``r'y`` with every switch off.
        """
        if self.disjoint:
            return self._knapsack_gains(reduced)
        entries = self._tightest(first_stage)[0]
        columns, gains = self.columns[entries], np.zeros((self.rows.size, len(reduced)))
        terms = np.minimum(reduced[:, columns], 0.0) * self.upper[:, entries]
        np.add.at(gains, self.switch_of[entries], terms.T)
        reduced[:, columns] = 0.0
        return gains.T

    def _knapsack_gains(self, reduced: Floats) -> Floats:
        count, width, own = len(reduced), self.rows.size, reduced.take(self.columns, axis=1)
        if self.overflows.size:
            # The row's dual at x = 0: the price of its cheapest overflow.
            prices, rates = (
                np.full((width, count), np.inf),
                reduced[:, self.overflows] / self.reliefs,
            )
            np.minimum.at(prices, self.overflow_of, np.maximum(rates, 0.0).T)
            reduced[:, self.overflows] = self.reliefs * (rates - prices.T[:, self.overflow_of])
            charges = prices.T[:, self.switch_of] * self.entries
            reduced[:, self.columns], own = (
                np.minimum(own + charges, 0.0),
                np.maximum(own, -charges),
            )
        else:
            reduced[:, self.columns] = 0.0
        block, column = np.nonzero(own < 0)

        def picked(field: Floats, places: Ints) -> Floats:
            values: Floats = field[0].take(places) if len(field) == 1 else field[block, places]
            return values

        switch = self.switch_of[column]
        # In shares of the capacity: the gain from all of it, and how much the column can take.
        filling = picked(self.capacities, switch) / picked(self.entries, column)
        rate, size = own[block, column] * filling, picked(self.upper, column) / filling
        return _knapsacks(block * width + switch, rate, size, count * width).reshape(count, width)


def _knapsacks(knapsack: Ints, rate: Floats, size: Floats, count: int) -> Floats:
    """Fill each of some knapsacks of size 1 with its items of lowest rate."""
    totals = np.bincount(knapsack, rate * np.minimum(size, 1.0), count).astype(float)
    overfull = np.bincount(knapsack, size, count) > 1
    order = np.flatnonzero(overfull[knapsack])
    order = order[np.argsort(rate[order])]
    order = order[np.argsort(knapsack[order].astype(np.min_scalar_type(count)), kind="stable")]
    knapsack, rate, size = knapsack[order], rate[order], np.minimum(size[order], 1.0)
    before, items = np.cumsum(size) - size, np.bincount(knapsack, minlength=count)
    before -= before[(np.cumsum(items) - items)[knapsack]]
    filled = np.bincount(knapsack, rate * np.clip(1.0 - before, 0.0, size), count)
    return np.where(overfull, filled, totals)


def switches_of(family: Family, upper: Floats, binary: Mask) -> Switches | None:
    """`upper` bounds the family's columns, and `binary` marks those of the border."""
    W, T, m = family.W, family.T, family.rows
    side = np.zeros(m)  # what a row is multiplied by to take the form above
    side[((family.row_upper == 0) & (family.row_lower == -np.inf)).all(axis=0)] = 1.0
    side[((family.row_lower == 0) & (family.row_upper == np.inf)).all(axis=0)] = -1.0
    side[np.bincount(T.indices, minlength=m) != 1] = 0.0
    side[T.indices[~((side[T.indices] * T.values < 0).all(axis=0) & binary[T.columns])]] = 0.0
    if not side.any():
        return None
    signed, from_zero = side[W.indices] * W.values, (family.lower == 0).all(axis=0)[W.columns]
    loads, relieves = (signed > 0).all(axis=0), (signed < 0).all(axis=0)
    relieves &= ((np.diff(W.indptr) == 1) & (family.upper == np.inf).all(axis=0))[W.columns]
    side[W.indices[~((loads | relieves) & from_zero)]] = 0.0
    # A row with one load implies nothing more, unless that column's own bound is tighter.
    capacity = np.zeros((len(T.values), m))
    capacity[:, T.indices] = np.abs(T.values)
    with np.errstate(invalid="ignore"):
        loose = np.sum(signed * upper[:, W.columns] < LOOSE * capacity[:, W.indices], axis=0) > 0
    side[np.bincount(W.indices[loads], 1 + loose[loads], m) < 2] = 0.0
    disjoint = bool(np.bincount(W.columns[side[W.indices] != 0], minlength=1).max() <= 1)
    if not disjoint:
        side[W.indices[relieves]] = 0.0
    rows, links = np.flatnonzero(side), np.flatnonzero(side[T.indices])
    if not rows.size:
        return None
    links, columns = links[np.argsort(T.indices[links])], W.columns.astype(np.int64)
    loads, relieves = (mask & (side[W.indices] != 0) for mask in (loads, relieves))
    switch, sizes = np.searchsorted(rows, W.indices), np.abs(signed)
    capacities = np.abs(T.values[:, links])
    bounds = np.minimum(upper[:, columns[loads]], capacities[:, switch[loads]] / sizes[:, loads])
    return Switches(
        *(rows, T.columns[links].astype(np.int64), capacities),
        *(columns[loads], switch[loads], sizes[:, loads], bounds),
        *(columns[relieves], switch[relieves], sizes[:, relieves]),
        disjoint,
    )
