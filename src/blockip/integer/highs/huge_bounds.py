"""HiGHS proves false optima where an integer column has a huge but finite bound.

Its presolve also derives such a bound from the column's rows, and from the others in them.
"""

from __future__ import annotations

from math import inf

import numpy as np

from blockip.integer.highs.calls import LinearModel
from blockip.model.types import Floats, Mask
from blockip.transform.scaling.units import LARGE_BOUND

#: HiGHS is trusted with an integer column that stays within this distance of a point.
NARROW = 1e4


def wide_integers(model: LinearModel) -> Mask:
    """The integer columns that have a huge bound, or none."""
    wide = model.upper - model.lower >= LARGE_BOUND
    return np.zeros_like(wide) if model.integer is None else model.integer & wide


class HugeBounds:
    """Those that could reach an integer column are withheld, which relaxes the model."""

    def __init__(self, model: LinearModel) -> None:
        assert model.integer is not None
        self._model, wide = model, wide_integers(model)
        self._wide, self._switches, sizes = wide, model.integer & ~wide, abs(model.A)
        columns = wide | (sizes.T @ (sizes @ wide) > 0)
        near = np.append(columns, sizes @ columns > 0)
        self._lower = np.append(model.lower, model.row_lower)
        self._upper = np.append(model.upper, model.row_upper)
        self._below = near & (self._lower <= -LARGE_BOUND) & (self._lower > -inf)
        self._above = near & (self._upper >= LARGE_BOUND) & (self._upper < inf)
        for withheld in (self._below, self._above):
            withheld &= self._lower < self._upper

    def relaxed(self) -> LinearModel:
        """The model without the bounds that are still withheld."""
        n = self._model.c.size
        low, high = (
            np.where(self._below, -inf, self._lower),
            np.where(self._above, inf, self._upper),
        )
        return self._model._replace(
            lower=low[:n], upper=high[:n], row_lower=low[n:], row_upper=high[n:]
        )

    def restore(self, x: Floats | None) -> bool:
        """Give up those that a point passes, or else all. Returns whether there were any."""
        passed = self._below | self._above
        if x is not None:
            values = np.append(x, self._model.A @ x)
            passed = (self._below & (values < self._lower)) | (self._above & (values > self._upper))
        self._below &= ~passed
        self._above &= ~passed
        return bool(passed.any())

    def narrowed(self, x: Floats) -> LinearModel | None:
        """A big M cannot be withheld. The model with the integers behind one kept near x."""
        if not (behind := self._behind_big_m()).any():
            return None
        model, centre = self.relaxed(), x.round()
        near = np.clip([centre - NARROW, centre + NARROW], self._model.lower, self._model.upper)
        lower, upper = np.where(behind, near, (model.lower, model.upper))
        return model._replace(lower=lower, upper=upper)

    def _behind_big_m(self) -> Mask:
        A = self._model.A
        owners, sizes = np.arange(A.shape[1]).repeat(np.diff(A.indptr)), np.abs(A.data)
        largest, behind = np.zeros(A.shape[0]), np.zeros(A.shape[1], bool)
        np.maximum.at(largest, A.indices, sizes * self._switches[owners])
        behind[owners[(sizes > 0) & (largest[A.indices] >= LARGE_BOUND * sizes)]] = True
        return behind & self._wide
