"""Convex quadratic constraints as rotated cones.

With ``x'Qx = |F x|^2``, the row ``a'x + x'Qx <= b`` becomes ``a'x + 2 r u <= b``, where
``(u, r, F x)`` is in the cone. The constant r is the root of ``|b|``, which balances the cone.

A row ``|F x|^2 - p y z <= b``, with ``y, z >= 0`` and ``b <= 0``, is convex too, also where y is z.
It becomes ``2 u - p y <= 0``, with ``(u, z, F x, sqrt(-b))`` in the cone. Its dual is then z times
that of the row as written.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csc_array

from blockip.model.cones import RotatedSecondOrder
from blockip.model.edits import with_values
from blockip.model.errors import InputError
from blockip.model.names import unused
from blockip.model.problem import Problem
from blockip.model.types import Floats, Ints, Mask, Names

#: The most columns that products may tie together in one row, since they are factored densely.
MOST_TIED = 3000
#: With a unit diagonal, an eigenvalue that is smaller than this is a zero in rounded data.
FLAT = 1e-9


class Products(NamedTuple):
    """Term i adds ``values[i] x[left[i]] x[right[i]]`` to the row ``rows[i]``."""

    rows: Ints
    left: Ints
    right: Ints
    values: Floats


class _Squares(NamedTuple):
    """The rows of every F, the row that each belongs to, and the terms that are not squares."""

    F: coo_array
    owners: Ints
    others: Products


def with_quadratic_rows(
    problem: Problem, products: Products, row_name: Callable[[int], str]
) -> tuple[Problem, Ints]:
    """The problem with columns and rows added at its end, and each given row's z, or -1."""
    (m, n), lower, upper = problem.A.shape, problem.row_lower, problem.row_upper

    def refuse(rows: Ints, why: str) -> None:
        for row in rows[:1].tolist():
            raise InputError(f"the quadratic constraint {row_name(row)} {why}")

    signs = np.where(upper < np.inf, 1.0, np.where(lower > -np.inf, -1.0, 0.0))
    sides = np.where(signs > 0, upper, -lower)
    signed = products._replace(values=products.values * signs[products.rows])
    refuse(signed.rows[~np.isfinite(signed.values)], "has a coefficient that is not finite")
    F, owners, (coned, y, z, negative) = _squares(signed, n, refuse)
    rows, z_of = np.union1d(owners, coned), np.full(m, -1)
    if not rows.size:
        return problem, z_of
    refuse(rows[np.isfinite(lower[rows] - upper[rows])], "is not convex: it has two sides")
    linear = np.bincount(problem.A.indices, problem.A.data != 0, m) > 0
    fits = (negative < 0) & (np.minimum(problem.lower[y], problem.lower[z]) >= 0)
    fits &= (np.bincount(coned, minlength=m)[coned] == 1) & ~linear[coned] & (sides[coned] <= 0)
    refuse(coned[~fits], "is not convex, nor a cone x'x <= y z with y and z at least 0")
    z_of[coned] = z

    # The members in order: u, then r or z, then F x, and last sqrt(-b) where there is one.
    plain, constant = z_of[rows] < 0, (z_of[rows] >= 0) & (sides[rows] < 0)
    counts = np.bincount(owners, minlength=m)[rows]
    sizes = 2 + counts + constant
    first, added = np.cumsum(sizes) - sizes, int(sizes.sum())
    order, place = np.argsort(owners, kind="stable"), np.empty(owners.size, np.int64)
    place[order] = np.arange(owners.size) + (first + 2 - np.cumsum(counts) + counts).repeat(counts)
    root, values = np.sqrt(np.abs(sides[rows])), np.zeros(added)
    r = np.where(plain & (root > 0), root, 1.0)
    values[first[plain] + 1], values[(first + sizes - 1)[constant]] = r[plain], root[constant]
    # Each member but u has an equation of its own.
    defined = np.ones(added, bool)
    defined[first] = False
    equation, own, A = m + np.cumsum(defined) - 1, np.flatnonzero(defined), problem.A.tocoo()
    pieces = [
        (A.data, A.row, A.col),
        (2 * r * signs[rows], rows, n + first),
        (negative * signs[coned], coned, y),
        (np.ones(own.size), equation[own], n + own),
        (-F.data, equation[place[F.row]], F.col),
        (-np.ones(coned.size), equation[first[np.searchsorted(rows, coned)] + 1], z),
    ]
    entries, down, across = (np.concatenate(side) for side in zip(*pieces, strict=True))
    lower, upper = (np.where((z_of >= 0) & np.isfinite(b), 0.0, b) for b in (lower, upper))
    cones = [RotatedSecondOrder(n + first[sizes == k, None] + np.arange(k)) for k in set(sizes)]
    names = []
    if problem.row_names or problem.column_names:
        stems = problem.row_names or [f"r{row}" for row in range(m)]
        names = [f"{stems[row]}.{i}" for row, k in zip(rows, sizes, strict=True) for i in range(k)]
    Q, diagonal, integer = problem.Q, problem.Q_diagonal, problem.integer
    if Q is not None:
        Q = csc_array((Q.data, Q.indices, np.pad(Q.indptr, (0, added), "edge")), (n + added,) * 2)
    wider = with_values(
        problem,
        c=np.pad(problem.c, (0, added)),
        A=coo_array((entries, (down, across)), shape=(m + own.size, n + added)),
        row_lower=np.append(lower, values[own]),
        row_upper=np.append(upper, values[own]),
        lower=np.pad(problem.lower, (0, added), constant_values=-np.inf),
        upper=np.pad(problem.upper, (0, added), constant_values=np.inf),
        Q=Q,
        Q_diagonal=None if diagonal is None else np.pad(diagonal, (0, added)),
        integer=None if integer is None else np.pad(integer, (0, added)),
        cones=(*problem.cones, *cones),
        row_names=_extended(problem.row_names, names, defined),
        column_names=_extended(problem.column_names, names, np.ones(added, bool)),
    )
    return wider, z_of


def _extended(given: Names, names: list[str], chosen: Mask) -> Names:
    if given is None:
        return None
    taken = set(given)
    return (*given, *(unused(names[i], taken) for i in np.flatnonzero(chosen)))


def _squares(products: Products, n: int, refuse: Callable[[Ints, str], None]) -> _Squares:
    """Each row's columns fall into sets that its products tie together. Each set is factored."""
    from scipy.sparse.csgraph import connected_components  # slow to import

    keys = np.tile(products.rows.astype(np.int64), 2) * n + np.append(products.left, products.right)
    nodes, ends = np.unique(keys, return_inverse=True)
    row, column = np.divmod(nodes, max(n, 1))
    one, other = np.split(ends, 2)
    half = csc_array((products.values / 2, (one, other)), shape=(nodes.size, nodes.size))
    Q = (half + half.T).tocoo()
    Q.eliminate_zeros()
    labels = connected_components(Q, directed=False)[1]
    order, sizes = np.argsort(labels, kind="stable"), np.bincount(labels)[labels]
    refuse(row[sizes > MOST_TIED], f"ties more than the limit of {MOST_TIED} columns together")
    none = np.zeros(0, np.int64)
    factors, owners = [(np.zeros(0), none, none)], [none]
    others, count, place = [(none, none, none, np.zeros(0))], 0, np.empty(nodes.size, np.int64)
    for size in np.unique(sizes).tolist():
        members = order[sizes[order] == size].reshape(-1, size)
        place[members.ravel()], own = np.arange(members.size), sizes[Q.row] == size
        dense = np.zeros((len(members), size, size))
        dense.reshape(-1, size)[place[Q.row[own]], place[Q.col[own]] % size] = Q.data[own]
        diagonal = np.diagonal(dense, axis1=1, axis2=2)
        # What is no sum of squares may yet be one negative square, or one product.
        lone = diagonal[:, 0] < 0 if size == 1 else (size == 2) & ~diagonal.any(axis=1)
        y, z = members[lone, 0], members[lone, -1]
        others.append((row[y], column[y], column[z], dense[lone].sum(axis=(1, 2))))
        members, dense, diagonal = members[~lone], dense[~lone], diagonal[~lone]
        refuse(row[members[(diagonal <= 0) & (size > 1)]], "is not convex")
        units = np.sqrt(np.where(diagonal > 0, diagonal, 1.0))
        roots, vectors = np.linalg.eigh(dense / units[:, :, None] / units[:, None, :])
        refuse(row[members[roots[:, 0] < -FLAT * size, 0]], "is not convex")
        sets, which = np.nonzero(roots > np.finfo(float).eps * size * roots[:, -1:])
        entries = np.sqrt(roots[sets, which, None]) * vectors[sets, :, which] * units[sets]
        lines = count + np.arange(sets.size).repeat(size)
        factors.append((entries.ravel(), lines, column[members[sets]].ravel()))
        owners.append(row[members[sets, 0]])
        count += sets.size
    entries, down, across = (np.concatenate(side) for side in zip(*factors, strict=True))
    rest = Products(*(np.concatenate(side) for side in zip(*others, strict=True)))
    return _Squares(coo_array((entries, (down, across)), (count, n)), np.concatenate(owners), rest)
