"""Sides of rows and columns as one system ``G x <= h``, and the two LPs over it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, vstack

from blockip.model.problem import Problem
from blockip.model.types import Floats, Ints, Mask


@dataclass(frozen=True, eq=False)
class Inequalities:
    """Some finite sides of a problem's rows and columns.

    Attributes
    ----------
    M : csr_array
        ``[A; I]``, whose rows are the problem's rows and then its columns.
    places : ndarray
        Each inequality's row of `M`.
    signs : ndarray
        1 for an upper side, and -1 for a lower one.
    h : ndarray
        The side times its sign.
    """

    M: csr_array
    places: Ints
    signs: Floats
    h: Floats

    @classmethod
    def of(cls, problem: Problem) -> Inequalities:
        """All of them."""
        M = csr_array(vstack([problem.A, eye_array(problem.c.size)]))
        M.eliminate_zeros()
        lower = np.concatenate([problem.row_lower, problem.lower])
        upper = np.concatenate([problem.row_upper, problem.upper])
        h = np.column_stack([-lower, upper]).ravel()
        finite = np.flatnonzero(h < np.inf)
        return cls(M, finite // 2, 2.0 * (finite % 2) - 1, h[finite])

    def __len__(self) -> int:
        return self.places.size

    def only(self, kept: Ints | Mask) -> Inequalities:
        """Some of them."""
        return Inequalities(self.M, self.places[kept], self.signs[kept], self.h[kept])

    @property
    def row_count(self) -> int:
        """The rows of the whole problem."""
        return int(self.M.shape[0] - self.M.shape[1])

    @cached_property
    def rows(self) -> Ints:
        """The problem's rows with a side here."""
        return np.unique(self.places[self.places < self.row_count])

    @cached_property
    def columns(self) -> Ints:
        """The problem's columns with a side or an entry here."""
        return np.unique(self.M[self.places].indices).astype(np.int64)

    def norms(self) -> Floats:
        """The largest magnitude in each row of G, or 1 in an empty one."""
        largest = abs(self.M[self.places]).max(axis=1).toarray().ravel()
        return np.where(largest > 0, largest, 1.0)

    def feasibility(self) -> Problem:
        """The inequalities as a problem over `rows` and `columns`, without costs."""
        lower, upper = (np.full(self.M.shape[0], endless) for endless in (-np.inf, np.inf))
        is_upper = self.signs > 0
        lower[self.places[~is_upper]] = -self.h[~is_upper]
        upper[self.places[is_upper]] = self.h[is_upper]
        rows, bounds = self.rows, self.row_count + self.columns
        A = self.M[rows][:, self.columns]
        costs = np.zeros(bounds.size)
        return Problem(costs, A, lower[rows], upper[rows], lower[bounds], upper[bounds])

    def multipliers(self, certificate: Floats) -> Floats:
        """A certificate of `feasibility` as ``y >= 0`` with ``G'y = 0`` and ``h'y < 0``."""
        whole = np.zeros(self.M.shape[0])
        whole[self.rows] = certificate  # positive on a lower side
        whole[self.row_count :] = -(self.M.T @ whole)
        found: Floats = np.maximum(-self.signs * whole[self.places], 0.0)
        return found

    def are_refuted(self, y: Floats, tol: float) -> bool:
        """Whether ``y >= 0`` has ``G'y = 0`` and ``h'y < 0``, by `tol` of each sum's terms."""
        rows = self.M[self.places]
        cancel = np.abs(rows.T @ (self.signs * y)) <= tol * (abs(rows).T @ y)
        return bool(cancel.all() and self.h @ y < -tol * (np.abs(self.h) @ y))

    def alternative(self, costs: Floats, units: Floats) -> Problem:
        """Minimise ``costs'u`` over ``u >= 0`` with ``G'y = 0`` and ``h'y = h'units < 0``.

        Here ``y = units * u``. The supports of its vertices are the irreducible infeasible subsets
        (Gleeson and Ryan, 1990).
        """
        G = diags_array(self.signs * units) @ self.M[self.places][:, self.columns]
        if G.nnz:
            G = G @ diags_array(1 / abs(G).max(axis=0).toarray().ravel())
        A = vstack([G.T, csr_array((self.h * units / (self.h @ units))[None, :])])
        sides = np.append(np.zeros(self.columns.size), 1.0)
        return Problem(costs, A, sides, sides)
