"""How far presolve may leave a row from its bounds, given what the test for `optimal` allows.

Columns that were fixed at an earlier solution carry its errors. Rows then conflict by a hair, and
what is left of their bounds may be nothing but those errors.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from blockip.model.arrowhead import Arrowhead
from blockip.model.types import Floats, Ints
from blockip.presolve.tolerances import FORGIVEN, FORGIVEN_SHARE, NOISE_SHARE, ROUNDING
from blockip.transform.scaling import Scaling


class Leeway(NamedTuple):
    """The test allows each row of a part a violation of ``tol * (floor + min(terms, cap))``.

    A column's bounds that are within `thin` of each other count as equal.
    """

    tol: float
    floor: Floats
    cap: Floats
    thin: Floats

    def forgiven(self, rows: Ints, terms: Floats) -> Floats:
        """By how much rows that cannot be met may miss."""
        return np.maximum(FORGIVEN * terms, FORGIVEN_SHARE * self._allowed(rows, terms))

    def noise(self, rows: Ints | slice, terms: Floats) -> Floats:
        """How much may be left of terms that cancel, or of a bound that is all but zero."""
        return np.maximum(ROUNDING * terms, NOISE_SHARE * self._allowed(rows, terms))

    def _allowed(self, rows: Ints | slice, terms: Floats) -> Floats:
        return self.tol * (self.floor[rows] + np.minimum(terms, self.cap[rows]))


def leeway_of(scaling: Scaling, tol: float) -> list[Leeway]:
    """For each part of the problem that `scaling` equilibrates."""
    return [
        Leeway(tol, f.row, f.row_cap, NOISE_SHARE * tol * f.bound) for f in scaling.user_floors()
    ]


def no_leeway(arrow: Arrowhead) -> list[Leeway]:
    """Only rounding is forgiven."""
    return [
        Leeway(0.0, np.zeros(p.rows), np.zeros(p.rows), np.zeros(p.columns)) for p in arrow.parts
    ]
