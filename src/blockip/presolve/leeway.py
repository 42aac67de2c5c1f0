"""How exact a row's bounds are, and how far presolve may leave the row from them.

Columns that were fixed at an earlier solution carry its errors. Rows then conflict by a hair, and
what is left of their bounds may be nothing but those errors. The measure for both is the violation
that the test for `optimal` allows.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from blockip.model.types import Floats, Ints, Mask
from blockip.presolve import tolerances as tuned
from blockip.transform.scaling import Scaling


class Leeway(NamedTuple):
    """The test allows each row of a part a violation of ``tol * (floor + min(terms, cap))``."""

    tol: float
    floor: Floats
    cap: Floats
    #: The magnitude of the constants that have gone into each row's bounds, in any block.
    folded: Floats
    #: A typical value of each column.
    unit: Floats
    #: The share of that violation that counts as noise. Only the problem as given has any.
    noise_share: float = tuned.NOISE_SHARE

    def forgiven(self, rows: Ints, terms: Floats) -> Floats:
        """By how much rows that cannot be met may miss."""
        return np.maximum(tuned.ROUNDING * terms, tuned.FORGIVEN_SHARE * self._allowed(rows, terms))

    def noise(self, rows: Ints | slice, terms: Floats) -> Floats:
        """How much may be left of terms that cancel, or of a bound that is all but zero."""
        return np.maximum(tuned.ROUNDING * terms, self.noise_share * self._allowed(rows, terms))

    def thin(self) -> Floats:
        """The distance within which each column's bounds count as equal."""
        return self.noise_share * self.tol * np.minimum(self.unit, 1.0)

    def after(self, rows: Mask, columns: Mask | slice, folded: Floats | float = 0.0) -> Leeway:
        """That of the rows and columns that stay, once more constants have been folded in."""
        folded = (self.folded + folded)[rows]
        return Leeway(self.tol, self.floor[rows], self.cap[rows], folded, self.unit[columns], 0.0)

    def with_rows(self, count: int) -> Leeway:
        """With more rows at the end, which are forgiven only their rounding."""
        own = self.floor, self.cap, self.folded
        floor, cap, folded = (np.append(values, np.zeros(count)) for values in own)
        return self._replace(floor=floor, cap=cap, folded=folded)

    def _allowed(self, rows: Ints | slice, terms: Floats) -> Floats:
        return self.tol * (self.floor[rows] + np.minimum(terms, self.cap[rows]))


def denoised(values: Floats, noise: Floats) -> Floats:
    """The values, with an exact zero where only noise is left."""
    return np.where(np.abs(values) <= noise, 0.0, values)


def leeway_of(scaling: Scaling, tol: float) -> list[Leeway]:
    """For each part of the problem that `scaling` equilibrates."""
    return [
        Leeway(tol, floors.row, floors.row_cap, np.zeros(floors.row.size), scaling.primal * factors)
        for floors, factors in zip(scaling.user_floors(), scaling.column, strict=True)
    ]
