"""Second-order cones, plain and rotated. Each is its own dual."""

from __future__ import annotations

import numpy as np

from blockip.model.cones.base import Cone
from blockip.model.types import Floats


class SecondOrder(Cone):
    """``x[0] >= sqrt(x[1]**2 + x[2]**2 + ...)``, where x holds the columns in the order given.

    Parameters
    ----------
    columns : array_like of int
        One cone's columns, or a row for each of many cones.

    Examples
    --------
    >>> import blockip
    >>> cone = blockip.cones.SecondOrder([0, 1, 2])
    >>> problem = blockip.Problem([1, 0, 0], lower=[0, 3, 4], cones=[cone])
    >>> round(blockip.solve(problem).objective, 6)
    5.0
    """

    KIND, LEAST, GROWS = 0, 1, True

    def nearby(self, values: Floats, dual: bool = False) -> Floats:
        head, length = values[..., 0], np.linalg.norm(values[..., 1:], axis=-1)
        met = np.clip((head + length) / 2, 0.0, length)
        near: Floats = values * (met / np.where(length > 0, length, 1.0))[..., None]
        near[..., 0] = np.maximum(head, met)
        return near


class RotatedSecondOrder(Cone):
    """``2 x[0] x[1] >= x[2]**2 + x[3]**2 + ...``, with ``x[0]`` and ``x[1]`` not negative.

    Parameters
    ----------
    columns : array_like of int
        One cone's columns, or a row for each of many cones.
    """

    KIND, LEAST, GROWS = 1, 2, True

    def nearby(self, values: Floats, dual: bool = False) -> Floats:
        near = values.copy()
        a, b = np.maximum(values[..., 0], 0.0), np.maximum(values[..., 1], 0.0)
        short = np.maximum(np.square(values[..., 2:]).sum(axis=-1) - 2 * a * b, 0.0)
        # The root of 2 (a + rise) (b + rise) = 2 a b + short.
        rise = short / np.maximum(a + b + np.sqrt((a + b) ** 2 + 2 * short), 1e-300)
        near[..., 0], near[..., 1] = a + rise, b + rise
        return near
