"""Continuous first-stage columns that earlier rounds left unused are held at their lower bounds.

Presolve then removes much of every scenario. The cuts are those of the whole problem all the same,
since they charge a held column's reduced cost to its real bounds.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from blockip.certify.optimality import MeasuredPoint
from blockip.model.arrowhead import Arrowhead, Family
from blockip.model.types import Ints, Mask

#: Holding pays from this many columns, and this share of the first stage.
FEWEST, LEAST_SHARE = 50, 0.3
#: A column is unused below this share of the largest value.
UNUSED = 1e-6
#: A held column is set free when its reduced cost falls below this share of its terms.
NEARLY_USED = 0.02


class WorkingSet:
    """It is chosen at the first optimum, and only grows."""

    def __init__(self, border: Family, plan: Ints) -> None:
        self._costs, self._lower, self._upper = border.c[0], border.lower[0], border.upper[0]
        self._holdable = np.isfinite(self._lower) & (self._lower < self._upper)
        self._holdable[plan] = False
        self._held: Mask | None = None

    def restricted(self, arrow: Arrowhead) -> Arrowhead:
        """`arrow` itself if nothing is held."""
        if self._held is None or not self._held.any():
            return arrow
        upper = np.where(self._held, self._lower, arrow.border.upper)
        return replace(arrow, border=replace(arrow.border, upper=upper))

    def keep_used(self, optimum: MeasuredPoint) -> None:
        """Learn from a solve in which nothing was held."""
        rise = np.where(self._holdable, optimum.point.x[0][0] - self._lower, 0.0)
        held = self._holdable & (rise <= UNUSED * rise.max(initial=0.0))
        held &= True if self._held is None else self._held
        self._held = held & (held.sum() >= max(FEWEST, LEAST_SHARE * held.size))

    def price(self, solution: MeasuredPoint) -> float:
        """Free the columns that a restricted solve asks for. Returns the most they can gain."""
        assert self._held is not None
        reduced = solution.bound_duals[0][0]
        wanted = self._held & (reduced < 0)
        self._held &= reduced >= NEARLY_USED * (np.abs(self._costs) + np.abs(self._costs - reduced))
        return float(-reduced[wanted] @ (self._upper - self._lower)[wanted])
