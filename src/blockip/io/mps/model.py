"""An MPS file's content as written, and the problem that it states."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array

from blockip.io.fields import shown
from blockip.model.errors import InputError
from blockip.model.problem import Problem
from blockip.model.quadratic_rows import Products, with_quadratic_rows
from blockip.model.types import Floats, Ints, Mask, Sense
from blockip.model.validation import INFINITE_BOUND

ROW_TYPES = ("N", "E", "L", "G")
#: The gap between two doubles is not always a double. A range of this many digits is used whole.
LONG_RANGE = 40


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MpsModel:
    """An MPS file. Rows are all those of ROWS in the file's order, N rows included.

    Attributes
    ----------
    row_types : ndarray of "N", "E", "L" and "G"
    objective : int or None
        The objective's position among the rows.
    matrix : csc_array
        All rows by columns, with the zeros that the file spells out.
    rhs, ranges : ndarray
        As written: 0 for no right-hand side and NaN for no range.
    range_tails : ndarray or None
        What each long range's magnitude holds beyond the nearest double.
    lower, upper : ndarray
        The bounds of the continuous relaxation.
    integer : ndarray of bool or None
        The integer columns, or None if they are relaxed.
    Q : csc_array or None
        With both triangles.
    products : Products or None
        The quadratic terms of the constraints.
    rhs_name, ranges_name, bounds_name : str
        The sets that were used; empty where the file names none.
    """

    path: str
    name: str
    sense: Sense
    row_names: tuple[str, ...]
    row_types: NDArray[np.str_]
    objective: int | None
    column_names: tuple[str, ...]
    matrix: csc_array
    rhs: Floats
    ranges: Floats
    range_tails: Floats | None = None
    lower: Floats
    upper: Floats
    integer: Mask | None
    Q: csc_array | None
    products: Products | None = None
    rhs_name: str
    ranges_name: str
    bounds_name: str

    @cached_property
    def row_index(self) -> dict[str, int]:
        """Each row's position by its name."""
        return {name: index for index, name in enumerate(self.row_names)}

    @cached_property
    def column_index(self) -> dict[str, int]:
        """Each column's position by its name."""
        return {name: index for index, name in enumerate(self.column_names)}

    @cached_property
    def constraints(self) -> Ints:
        """The positions of the rows that are not of type N."""
        return np.flatnonzero(self.row_types != "N")

    @cached_property
    def c(self) -> Floats:
        """The objective row."""
        costs = np.zeros(len(self.column_names))
        entries = np.flatnonzero(self.matrix.indices == self.objective)
        costs[np.searchsorted(self.matrix.indptr, entries, "right") - 1] = self.matrix.data[entries]
        return costs

    @property
    def offset(self) -> float:
        """The objective's constant, which is minus its right-hand side."""
        return 0.0 if self.objective is None else 0.0 - float(self.rhs[self.objective])

    def refuse_products(self, what: str) -> None:
        """Raise where the quadratic constraints would be dropped."""
        for row in () if self.products is None else self.products.rows[:1]:
            name = shown(self.row_names[row])
            raise InputError(
                f"{self.path}: row {name}: quadratic constraints do not go with {what}"
            )

    def problem(self) -> Problem:
        """The problem, without the N rows."""
        rows = self.constraints
        A = self.matrix[rows]
        A.eliminate_zeros()
        low, high = row_bounds(self.row_types, self.rhs, self.ranges, self.range_tails)
        try:
            problem = Problem(
                self.c,
                A,
                low[rows],
                high[rows],
                self.lower,
                self.upper,
                **hessian_argument(self.Q),
                integer=self.integer,
                offset=self.offset,
                sense=self.sense,
                row_names=[self.row_names[row] for row in rows.tolist()],
                column_names=self.column_names,
            )
            if self.products is None:
                return problem
            terms = self.products._replace(rows=np.searchsorted(rows, self.products.rows))
            return with_quadratic_rows(problem, terms, lambda i: shown(self.row_names[rows[i]]))[0]
        except InputError as error:
            raise InputError(f"{self.path}: {_named(str(error), self.column_names)}") from None


def row_bounds(
    types: NDArray[np.str_], rhs: Floats, ranges: Floats, tails: Floats | None = None
) -> tuple[Floats, Floats]:
    """Lower and upper bounds from row types, right-hand sides and ranges, which broadcast."""
    ranged = ~np.isnan(ranges)
    width = np.where(ranged, np.abs(ranges), np.inf)
    down = (types == "L") | ((types == "E") & (ranges < 0))
    up = (types == "G") | ((types == "E") & (ranges > 0))
    endless = width >= INFINITE_BOUND
    width = np.where(endless, 0.0, width)
    lower = np.where((down & endless) | (types == "N"), -np.inf, rhs - down * width)
    upper = np.where((up & endless) | (types == "N"), np.inf, rhs + up * width)
    if tails is not None:
        lower, upper = lower - down * tails, upper + up * tails
    return lower, upper


def row_terms(low: Floats, high: Floats) -> tuple[NDArray[np.str_], Floats, Floats, Floats]:
    """The arguments from which `row_bounds` gives exactly these bounds."""
    ranged = np.isfinite(low) & np.isfinite(high) & (low < high)
    bottom, top = np.where(ranged, low, 0.0), np.where(ranged, high, 0.0)
    width = top - bottom
    # A reader adds the range to the right-hand side. Start from the end that gives the other one
    # exactly. Failing both, start from the larger, where the sum is exact and only the range was
    # rounded, and write the range with more digits.
    upward, downward = bottom + width == top, top - width == bottom
    from_top = np.where(upward | downward, ~upward, np.abs(top) > np.abs(bottom))
    tails = np.where(from_top, (top - width) - bottom, top - (bottom + width))
    types = np.select([low == high, from_top | (low == -np.inf)], ["E", "L"], "G")
    return types, np.where(types == "L", high, low), np.where(ranged, width, np.nan), tails


def hessian_argument(Q: csc_array | None) -> dict[str, Any]:
    """A Hessian as the keyword that suits it: `Q_diagonal`, `Q`, or none if it is zero."""
    if Q is None or not Q.data.any():
        return {}
    diagonal = Q.diagonal()
    is_diagonal = np.count_nonzero(diagonal) == np.count_nonzero(Q.data)
    return {"Q_diagonal": diagonal} if is_diagonal else {"Q": Q}


def _named(message: str, columns: Sequence[str]) -> str:
    """A complaint about Q's curvature with the column's name in place of its index."""
    found = re.match(r"(?:Q_diagonal\[|Q curves the wrong way at column )(\d+).*?: (.*)", message)
    if found is None:
        return message
    return f"{found[2]}: Q curves the wrong way at column {shown(columns[int(found[1])])}"
