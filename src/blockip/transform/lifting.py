"""Move cones from columns to rows, where the iteration takes them.

Each member becomes an equation whose slack is in the cone. So a column may have bounds too, and be
in several cones. A member that is only an equation's slack already gives way to that equation.

A long cone ``2 a b >= |x|^2`` becomes ``2 a u[i] >= n x[i]^2`` for each of its n others, and
``mean(u) <= b``. The pieces need no dense matrix, and go with the scenarios that they belong to.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from blockip.model.arrowhead import Arrowhead, Family
from blockip.model.cones import Cone, Cones, RotatedSecondOrder, merged
from blockip.model.stack import MatrixStack
from blockip.model.types import Floats, Indices, Ints, Mask
from blockip.model.validation import shared_if_equal

#: The most members of a cone that is kept whole, as in ``_kernels/cones/cones.h``.
MOST_MEMBERS = 32


@dataclass(frozen=True, eq=False)
class LiftedPart:
    """A family with its cones on rows. The given rows, and the columns that stay, come first."""

    given: Family
    family: Family
    #: The given columns that stay.
    kept: Ints
    #: The columns that have given way, their rows, and their entries there for each block.
    slacks: Ints
    slack_rows: Indices
    entries: Floats
    #: What those rows have been multiplied by.
    factors: Floats
    #: Each row's multiple of the given columns, for the rows that stand for cones.
    members: csr_array

    def values(self, x: Floats, activities: Floats, ray: bool = False) -> Floats:
        """The given columns, from the lifted ones and their rows' activities."""
        values = np.empty((len(x), self.given.columns))
        values[:, self.kept] = x[:, : self.kept.size]
        sides = 0.0 if ray else self.given.row_lower[:, self.slack_rows]
        rest = activities[:, self.slack_rows] / self.factors
        values[:, self.slacks] = (sides - rest) / self.entries
        return values

    def activities(self, lifted: Floats) -> Floats:
        """Of the given rows."""
        activities = lifted[:, : self.given.rows].copy()
        activities[:, self.slack_rows] = self.given.row_lower[:, self.slack_rows]
        return activities

    def row_duals(self, y: Floats) -> Floats:
        """Of the given rows."""
        duals = y[:, : self.given.rows].copy()
        duals[:, self.slack_rows] *= self.factors
        return duals

    def bound_duals(self, z: Floats, y: Floats) -> Floats:
        """Of the given columns: those of their bounds and of their cones together."""
        duals: Floats = np.ascontiguousarray(y @ self.members)
        duals[:, self.kept] += z[:, : self.kept.size]
        return duals


def lifted(arrow: Arrowhead, first: Cones, later: Cones) -> tuple[Arrowhead, list[LiftedPart]]:
    """`first` are cones over the border's columns, and `later` over those of every block."""
    parts = [_lifted(arrow.border, first, False)]
    parts += [_lifted(family, later, True) for family in arrow.families]
    border, families = parts[0].family, []
    for part in parts[1:]:
        family, T = part.family, part.family.T
        indptr = np.pad(T.indptr, (0, border.columns - T.shape[1]), "edge")
        T = replace(T, shape=(family.rows, border.columns), indptr=indptr)
        families.append(replace(family, T=T, L=MatrixStack.empty(border.rows, family.columns)))
    return Arrowhead(border, tuple(families), arrow.offset), parts


class _Members:
    """Each member of a cone as a multiple of a column, and the rows that close the long cones."""

    def __init__(self, cones: Cones, columns: int) -> None:
        self.width, self.count, self.means = columns, 0, 0
        #: Over the numbers of the members.
        self.cones: list[Cone] = []
        none = np.zeros(0, np.int64)
        self._columns, self._multiples = [none], [np.zeros(0)]
        self._means: list[tuple[Ints, Ints, Floats]] = [(none, none, np.zeros(0))]
        for cone in merged(cones):
            if cone.size <= MOST_MEMBERS:
                self._add(cone, np.ones(cone.size))
            else:
                self._add_pieces(cone)
        self.columns: Ints = np.concatenate(self._columns)
        self.multiples: Floats = np.concatenate(self._multiples)
        self.mean_rows, self.mean_columns, self.mean_entries = (
            np.concatenate(side) for side in zip(*self._means, strict=True)
        )

    def _add(self, cone: Cone, multiples: Floats) -> None:
        self.cones.append(cone.over(self.count + np.arange(cone.columns.size)))
        self._columns.append(cone.columns.ravel())
        self._multiples.append(np.tile(multiples, len(cone)))
        self.count += cone.columns.size

    def _add_pieces(self, cone: Cone) -> None:
        """A plain cone is a rotated one with ``a = t`` and ``b = t / 2``."""
        heads, (count, n) = cone.LEAST, cone.columns[:, cone.LEAST :].shape
        shares = self.width + np.arange(count * n)
        members = cone.columns[:, 0].repeat(n), shares, cone.columns[:, heads:].ravel()
        self._add(RotatedSecondOrder(np.column_stack(members)), np.array([1.0, 1.0, np.sqrt(n)]))
        rows = self.means + np.arange(count)
        self._means.append((rows.repeat(n), shares, np.full(shares.size, -1 / n)))
        self._means.append((rows, cone.columns[:, heads - 1], np.full(count, heads / 2)))
        self.width, self.means = self.width + shares.size, self.means + count


def _slacks(family: Family, uses: Ints) -> Ints:
    """The members that are free, cost nothing and stand in one equation; one for each equation."""
    W = family.W
    lone: Mask = (uses == 1) & (np.diff(W.indptr) == 1) & (np.diff(family.Q.indptr) == 0)
    lone &= ~family.c.any(axis=0) & ~family.q.any(axis=0)
    lone &= np.isinf(family.lower).all(axis=0) & np.isinf(family.upper).all(axis=0)
    columns: Ints = np.flatnonzero(lone)
    at = W.indptr[columns]
    equations = (family.row_lower == family.row_upper).all(axis=0)
    columns = columns[equations[W.indices[at]] & W.values[:, at].all(axis=0)]
    first = np.unique(W.indices[W.indptr[columns]], return_index=True)[1]
    chosen: Ints = columns[first]
    return chosen


def _lifted(given: Family, cones: Cones, may_drop: bool) -> LiftedPart:
    (m, n), W = given.W.shape, given.W
    members = _Members(cones, n)
    uses = np.bincount(np.append(members.columns, members.mean_columns), minlength=n)[:n]
    uses[members.mean_columns[members.mean_columns < n]] += 1
    slacks = _slacks(given, uses * may_drop)
    slack_rows, entries = W.indices[W.indptr[slacks]], W.values[:, W.indptr[slacks]]
    row_of = np.full(members.width, -1)
    row_of[slacks] = slack_rows
    stays, rows = row_of < 0, row_of[members.columns]
    new = rows < 0
    added = int(np.count_nonzero(new))
    rows[new] = m + np.arange(added)
    height, mean_rows = m + added + members.means, m + added + members.mean_rows
    place, kept = np.cumsum(stays) - 1, np.flatnonzero(stays[:n])
    width = kept.size + members.width - n

    multiple = np.zeros(m)
    multiple[rows[~new]] = members.multiples[~new]
    factors = shared_if_equal(-multiple[slack_rows] / entries)
    by_row = np.ones((len(factors), m))
    by_row[:, slack_rows] = factors

    def scaled(stack: MatrixStack) -> MatrixStack:
        if not (stack.nnz and slacks.size):
            return stack
        return stack.with_values(stack.values * by_row.take(stack.indices, axis=1))

    def over_columns(values: Floats, fill: float) -> Floats:
        own = values.take(kept, axis=1)
        return np.pad(own, ((0, 0), (0, width - kept.size)), constant_values=fill)

    def over_rows(values: Floats, of_means: float) -> Floats:
        values = np.pad(values * by_row, ((0, 0), (0, height - m)))
        values[:, m + added :] = of_means
        return values

    own, Q = scaled(W.keep(stays[W.columns])), given.Q
    family = replace(
        given,
        c=over_columns(given.c, 0.0),
        q=over_columns(given.q, 0.0),
        lower=over_columns(given.lower, -np.inf),
        upper=over_columns(given.upper, np.inf),
        row_lower=over_rows(given.row_lower, 0.0),
        row_upper=over_rows(given.row_upper, np.inf),
        W=MatrixStack.from_pieces(
            (height, width),
            (own.indices, place[own.columns], own.values),
            (rows[new], place[members.columns[new]], members.multiples[None, new]),
            (mean_rows, place[members.mean_columns], members.mean_entries[None, :]),
        ),
        T=replace(scaled(given.T), shape=(height, given.T.shape[1])),
        L=MatrixStack.empty(0, width),
        Q=MatrixStack.from_pieces((width, width), (place[Q.indices], place[Q.columns], Q.values)),
        cones=merged(cone.over(rows[cone.columns]) for cone in members.cones),
    )
    places = np.append(rows, mean_rows), np.append(members.columns, members.mean_columns)
    multiples = np.append(members.multiples, members.mean_entries)
    matrix = csr_array((multiples, places), shape=(height, members.width))[:, :n]
    return LiftedPart(given, family, kept, slacks, slack_rows, entries, factors, matrix)
