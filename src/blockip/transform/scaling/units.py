"""The units in which the values and the costs of an equilibrated problem are typically 1."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TypeVar

import numpy as np

from blockip._kernels.stacks.equilibration import Magnitudes
from blockip.model.arrowhead import Arrowhead
from blockip.model.types import Floats
from blockip.runtime.communicator import Communicator

#: Blocks of a family that are looked at for the typical size of its costs and bounds.
SAMPLED_BLOCKS = 32
#: Numbers this many times the geometric mean stand for "very large", and count as no more.
OUTLIER = 100.0
#: Users write a huge bound for none, and one that leaves this much room may be such.
LARGE_BOUND = 1e6
#: It sets the unit of x only within this multiple of the other bounds.
FAR = 1e3
#: A number this many times smaller or larger than the median is a stray or a stand-in.
STRAY_RATIO = 1e8
#: Where all bounds are below this, they are what rounding made of zero.
ROUNDED_ZERO = 1e-14

#: Bounds below this share of the largest are what an earlier solve or a cancellation left of zero.
NOISE = 1e-7
#: So few numbers never set the unit by being huge.
HANDFUL = 5

Item = TypeVar("Item")


def primal_unit(
    arrow: Arrowhead,
    from_bounds: Arrowhead,
    row: list[Floats],
    column: list[Floats],
    comm: Communicator,
    large_bounds_bind: bool = False,
    known: float | None = None,
) -> float:
    """The typical size of the fixed values, and of the bounds of `from_bounds`.

    That is `arrow` with its origin moved into the bounds. `known` is the unit of a problem that
    this one was made from.
    """
    bounds, large = Magnitudes(), Magnitudes()
    for given, part, r, s in _once(
        zip(arrow.parts, from_bounds.parts, row, column, strict=True), comm
    ):
        for lower, upper, unit in (
            (part.row_lower, part.row_upper, r),
            (part.lower, part.upper, 1 / s),
        ):
            # A bound is large by the room that it leaves around zero.
            bounds.add(_sampled(lower), unit, -1.0, LARGE_BOUND, large)
            bounds.add(_sampled(upper), unit, 1.0, LARGE_BOUND, large)
        if part is not given:
            bounds.add(_sampled(np.where(given.lower == given.upper, given.lower, 0.0)), 1 / s)
    # A large bound may be a stand-in, but it does show that the user's unit is not tiny.
    least_top = 1.0 if _over_ranks(large, comm) else 0.0
    _drop_noise(_over_ranks(bounds, comm), max(known or 0.0, least_top))
    primal = _typical(bounds, known or 1.0)
    reach = FAR * primal if bounds and not large_bounds_bind else np.inf
    if bounds.absorb(large, reach):
        primal = _typical(bounds)
    return primal if primal > ROUNDED_ZERO else 1.0


def _drop_noise(sizes: Magnitudes, least_top: float) -> None:
    """However many numbers are tiny beside the largest, they are what is left of zeros.

    The largest may be a handful of stand-ins. Among those, the one nearest to 1 is believed.
    """
    if sizes:
        top = min(max(1.0, sizes.ranked(HANDFUL)), sizes.ranked(0))
        sizes.drop_below(NOISE * max(top, least_top))


def row_unit(bounds: list[Floats], row: list[Floats], primal: float, comm: Communicator) -> float:
    """The typical size of these bounds of the rows; infinite if they are all zero or noise."""
    sizes = Magnitudes()
    for own, r in _once(zip(bounds, row, strict=True), comm):
        sizes.add(own[None, :], r)
    _over_ranks(sizes, comm).drop_below(NOISE * primal)
    return _typical(sizes, np.inf)


def dual_units(
    arrow: Arrowhead, column: list[Floats], primal: float, comm: Communicator
) -> tuple[float, float]:
    """The typical and the least of the objective's slopes at values of the size `primal`."""
    slopes = Magnitudes()
    for part, s in _once(zip(arrow.parts, column, strict=True), comm):
        slopes.add(_sampled(part.c), s)
        slopes.add(_sampled(part.q), s * s * primal)
    return _typical(_over_ranks(slopes, comm)), slopes.least()


def typical(arrays: list[Floats], comm: Communicator) -> float:
    """The typical size of the finite nonzero numbers."""
    sizes = Magnitudes()
    for array in arrays:
        sizes.add(np.atleast_2d(array), np.ones(array.shape[-1]))
    return _typical(_over_ranks(sizes, comm))


def _once(parts: Iterable[Item], comm: Communicator) -> list[Item]:
    """Every rank holds the border, and the first counts it."""
    return list(parts)[comm.rank > 0 :]


def _sampled(values: Floats) -> Floats:
    return values[:: max(1, len(values) // SAMPLED_BLOCKS)]


def _over_ranks(sizes: Magnitudes, comm: Communicator) -> Magnitudes:
    if comm.size > 1:
        comm.sum(sizes.counts)
        sizes.refresh()
    return sizes


def _typical(sizes: Magnitudes, default: float = 1.0) -> float:
    return sizes.typical(OUTLIER, STRAY_RATIO, default)
