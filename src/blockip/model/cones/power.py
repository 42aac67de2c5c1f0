"""The power cone of three members."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from blockip.model.cones.base import Cone, nearest_of
from blockip.model.errors import InputError
from blockip.model.types import Floats


class Power(Cone):
    """``x[0]**alpha * x[1]**(1 - alpha) >= abs(x[2])``, with ``x[0]`` and ``x[1]`` not negative.

    Parameters
    ----------
    columns : array_like of int
        One cone's three columns, or a row for each of many cones.
    alpha : float or array_like
        Strictly between 0 and 1: one for all the cones, or one for each.
    """

    KIND, LEAST = 3, 3

    def __init__(self, columns: ArrayLike, alpha: ArrayLike) -> None:
        super().__init__(columns)
        try:
            self.alpha[:] = np.asarray(alpha, float)
        except (TypeError, ValueError):
            raise InputError(f"alpha must be a number, or {len(self)}: one for each cone") from None
        for wrong in self.alpha[~((self.alpha > 0) & (self.alpha < 1))][:1]:
            raise InputError(f"alpha is {wrong:g}; it must lie strictly between 0 and 1")

    def nearby(self, values: Floats, dual: bool = False) -> Floats:
        units = np.ones((len(self), 3))
        if dual:
            units[:, 0], units[:, 1] = self.alpha, 1 - self.alpha
        near, points = values.copy(), values / units
        with np.errstate(all="ignore"):
            a, b, c = np.moveaxis(points, -1, 0)
            outside = ~((np.minimum(a, b) > 0) & (np.abs(c) <= b * (a / b) ** self.alpha))
            which = np.nonzero(outside)[-1]
            a, b, c = np.maximum(a[outside], 0.0), np.maximum(b[outside], 0.0), c[outside]
            first, second, size = self.alpha[which], 1 - self.alpha[which], np.abs(c)
            candidates = [
                (a, b, np.copysign(np.minimum(size, a**first * b**second), c)),
                (np.maximum(a, (size / b**second) ** (1 / first)), b, c),
                (a, np.maximum(b, (size / a**first) ** (1 / second)), c),
            ]
            found = nearest_of(points[outside], map(np.column_stack, candidates))
        near[outside] = found * units[which]
        return near
