"""The exponential cone."""

from __future__ import annotations

import numpy as np

from blockip.model.cones.base import Cone, nearest_of
from blockip.model.types import Floats

#: Rows z of the dual cone times this are rows of the cone; and the way back.
_FROM_DUAL = np.array([[1.0, 0.0, 0.0], [0.0, 0.0, -1.0], [0.0, -1.0, 1.0]])
_TO_DUAL = np.linalg.inv(_FROM_DUAL)


class Exponential(Cone):
    """``x[0] >= x[1] exp(x[2] / x[1])`` with ``x[1] > 0``, and the limits of such points.

    Parameters
    ----------
    columns : array_like of int
        One cone's three columns, or a row for each of many cones.

    Examples
    --------
    >>> import blockip
    >>> cone = blockip.cones.Exponential([0, 1, 2])
    >>> problem = blockip.Problem([1, 0, 0], lower=1, upper=[9, 1, 1], cones=[cone])
    >>> round(blockip.solve(problem).objective, 5)
    2.71828
    """

    KIND, LEAST = 2, 3

    def nearby(self, values: Floats, dual: bool = False) -> Floats:
        near, points = values.copy(), values @ _FROM_DUAL if dual else values
        with np.errstate(all="ignore"):
            a, b, c = np.moveaxis(points, -1, 0)
            outside = ~((b > 0) & (c <= b * np.log(a / b)))
            a, b, c = points[outside].T
            candidates = [(np.maximum(a, 0.0), np.zeros(a.size), np.minimum(c, 0.0))]
            b = np.where(b > 0, b, np.nan)
            candidates += [(a, b, b * np.log(a / b)), (b * np.exp(c / b), b, c)]
            found = nearest_of(points[outside], map(np.column_stack, candidates))
        near[outside] = found @ _TO_DUAL if dual else found
        return near
