"""Linking columns that are held at their lower bounds, and the prices that set them free."""

from __future__ import annotations

from dataclasses import replace
from typing import SupportsInt

import numpy as np

from blockip.model.arrowhead import Arrowhead, Point
from blockip.model.types import Floats, Mask
from blockip.runtime.communicator import Communicator
from blockip.transform.sums import Sums


def holdable(arrow: Arrowhead) -> Mask:
    """The linking columns that have a lower bound, and room above it."""
    lower, upper = arrow.border.lower[0], arrow.border.upper[0]
    mask: Mask = np.isfinite(lower) & (lower < upper)
    return mask


def holding(arrow: Arrowhead, held: Mask) -> Arrowhead:
    """The problem with these linking columns at their lower bounds."""
    border = arrow.border
    return replace(arrow, border=replace(border, upper=np.where(held, border.lower, border.upper)))


def price_shares(arrow: Arrowhead, point: Point, comm: Communicator) -> Floats:
    """Each linking column's reduced cost as a share of its terms. A negative one asks to rise."""
    border, prices = arrow.border, Sums.zeros(1, arrow.border.columns)
    for family, y in zip(arrow.families, point.y[1:], strict=True):
        prices.add_transposed(family.T, y, family.count)
    comm.sum(prices.both.reshape(-1))
    x, cost = point.x[0], Sums.zeros(1, border.columns).add_product(border.Q, point.x[0], 1).values
    cost += border.c + border.q * x
    prices.add_transposed(border.W, point.y[0], 1)
    shares: Floats = ((cost - prices.values) / np.maximum(np.abs(cost) + prices.sizes, 1e-300))[0]
    return shares


def least(rank: Floats, count: SupportsInt) -> Mask:
    """So many columns of the least rank."""
    chosen = np.zeros(rank.size, bool)
    chosen[np.argsort(rank, kind="stable")[: int(count)]] = True
    return chosen
