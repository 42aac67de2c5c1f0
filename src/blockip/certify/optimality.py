"""The test for `optimal`, on the problem as the user gave it, apart from the iteration."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from blockip._kernels.lanes import optimality
from blockip.certify.cone_rows import confine_duals, with_nearby_slacks
from blockip.model.arrowhead import Arrowhead, Family, Point, consecutive
from blockip.model.types import Floats
from blockip.runtime.communicator import Communicator
from blockip.runtime.machine import kernels_for
from blockip.runtime.progress import COST_FLOOR, ROW_ROUNDING
from blockip.runtime.workers import share_out, threads_for
from blockip.transform.scaling import Floors, Scaling
from blockip.transform.translation import translated

#: Rounding excuses at most this many times the violation that a row is allowed otherwise: where
#: x has run to a huge stand-in bound, a real conflict would pass for rounding.
MOST_EXCUSED = 1e4
#: An objective that cancels counts as this share of its terms, though as no more than 1.
CANCELLED = 1e-5
#: The objective's own rounding error, as a share of its terms.
EPSILON = 1e-16
#: A row's activity may be off by this share of its terms, which is many rounding errors.
NOISE = 1e-14


@dataclass(frozen=True, eq=False)
class MeasuredPoint:
    """A point within its bounds, the bound duals that go with it, and the three measures."""

    point: Point
    bound_duals: list[Floats]
    #: With the offset.
    objective: float
    primal: float
    dual: float
    gap: float
    #: ``Ax``, where the point has been measured; the border's rows have every rank's terms.
    activities: list[Floats] | None = None

    @property
    def measures(self) -> tuple[float, float, float]:
        """The primal, the dual and the gap measure."""
        return self.primal, self.dual, self.gap

    @property
    def error(self) -> float:
        """The largest measure; infinite if any is not a number."""
        return max(self.measures) if np.isfinite(sum(self.measures)) else np.inf


class Sizes(NamedTuple):
    """Besides `Floors`, what the residuals are relative to."""

    #: A reduced cost below this share of its terms is not charged to a distant bound.
    negligible: float
    #: A row's size is at most ``cap + min(rounding * terms, most_excused * cap)``.
    rounding: float
    most_excused: float
    #: A row is noisy if this times its terms is more than that size can be.
    noise: float
    #: Multiplies the floors of the dual residuals.
    cost_floor: float = 1.0


class Tallies:
    """All that is summed or maximised over blocks, in one array so that it is one message."""

    SUMS, MAXIMA = ("objective", "terms", "net", "slip"), ("primal", "dual", "noisy")

    def __init__(self, border: Family) -> None:
        rows, pairs = 2 * border.rows, 2 * (border.rows + border.columns)
        self.array = np.zeros(pairs + len(self.SUMS + self.MAXIMA))
        self.rows, self.columns = self.array[None, :rows], self.array[None, rows:pairs]
        self.summed = pairs + len(self.SUMS)
        self._places = {name: pairs + i for i, name in enumerate(self.SUMS + self.MAXIMA)}

    def __getitem__(self, name: str) -> float:
        return float(self.array[self._places[name]])

    def add(self, **values: float) -> None:
        """Take in one call's totals."""
        for name, value in values.items():
            total = self[name] + value if name in self.SUMS else max(self[name], value)
            self.array[self._places[name]] = total

    def merge(self, other: Tallies) -> None:
        """Take in another thread's."""
        mine, theirs, summed = self.array, other.array, self.summed
        mine[:summed] += theirs[:summed]
        mine[summed:] = np.maximum(mine[summed:], theirs[summed:])


def measure(
    arrow: Arrowhead,
    point: Point,
    scaling: Scaling,
    tol: float,
    comm: Communicator,
    correction: float = 0.0,
    most_excused: float = MOST_EXCUSED,
) -> MeasuredPoint:
    """Measure a point, which is first confined to its bounds and signs in place.

    `scaling` equilibrates `arrow`. `correction` is added to the objective, for terms that `arrow`
    holds in linearised form.
    """
    point = Point(*([np.ascontiguousarray(a) for a in arrays] for arrays in (point.x, point.y)))
    z, Ax = (consecutive(values.shape for values in arrays) for arrays in (point.x, point.y))
    floors = scaling.user_floors()
    sizes = Sizes(tol / 2, min(1.0, ROW_ROUNDING / tol), most_excused, NOISE / tol)
    products = 0.0
    if arrow.conic:
        confine_duals(arrow, point.y)
        _tallied(arrow, point, z, Ax, floors, sizes, comm)
        arrow, products = with_nearby_slacks(arrow, Ax, point.y, comm)
    totals = _tallied(arrow, point, z, Ax, floors, sizes, comm)
    objective, unit = totals["objective"] + correction, scaling.primal * scaling.dual
    size = min(abs(objective), abs(objective + arrow.offset))
    size += max(scaling.objective_floor, min(CANCELLED * totals["terms"], 1.0, unit))
    if COST_FLOOR * size < unit:
        sizes = sizes._replace(cost_floor=COST_FLOOR * size / unit)
        totals = _tallied(arrow, point, z, Ax, floors, sizes, comm)
    gap = abs(totals["net"] + products) + totals["slip"] + EPSILON * totals["terms"]
    primal = totals["primal"]
    if totals["noisy"] and primal <= tol:
        primal = max(primal, _exact_violation(arrow, point.x, floors, most_excused, comm))
    return MeasuredPoint(point, z, objective + arrow.offset, primal, totals["dual"], gap / size, Ax)


def _exact_violation(
    arrow: Arrowhead, x: list[Floats], floors: list[Floors], most_excused: float, comm: Communicator
) -> float:
    """Where x is huge, rounding can make rows in conflict seem met. So add them up exactly."""
    worst = 0.0
    for part, own in zip(translated(arrow, x, comm).parts, floors, strict=True):
        violation = np.maximum(part.row_lower, -part.row_upper)
        worst = np.max(violation / (own.row + (1 + most_excused) * own.row_cap), initial=worst)
    return float(comm.max(np.array([worst]))[0])


def _tallied(
    arrow: Arrowhead,
    point: Point,
    z: list[Floats],
    Ax: list[Floats],
    floors: list[Floors],
    sizes: Sizes,
    comm: Communicator,
) -> Tallies:
    x, y, threads = point.x, point.y, threads_for(arrow.columns)

    def add(index: int, blocks: slice, sums: Tallies) -> None:
        part = arrow.parts[index]
        part = part.take(blocks) if index and threads > 1 else part
        own = x[index][blocks], y[index][blocks]
        optimality.confine(part, *own)
        found = z[index][blocks], Ax[index][blocks]
        kernels = kernels_for(part.count)
        kernels = kernels if kernels.lanes <= part.count else kernels_for(1)
        optimality.measure(
            part, *own, *found, x[0], y[0], sums, floors[index], sizes, index == 0, kernels
        )

    def over_share(thread: int) -> Tallies:
        sums = Tallies(arrow.border)
        for index, family in enumerate(arrow.families, start=1):
            first, last = (family.count * edge // threads for edge in (thread, thread + 1))
            if last > first:
                add(index, slice(first, last), sums)
        return sums

    optimality.confine(arrow.border, x[0], y[0])
    totals, *others = share_out(over_share, range(threads), threads)
    for other in others:
        totals.merge(other)
    comm.sum_and_max(totals.array, totals.summed)
    add(0, slice(None), totals)
    return totals
