"""Equilibrate an arrowhead. Blocks of one family get one scaling, so they go on sharing data."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from blockip._kernels.stacks.over_blocks import farthest_nearer_bounds
from blockip.model.arrowhead import Arrowhead, Family, Point
from blockip.model.stack import MatrixStack
from blockip.model.types import Floats
from blockip.runtime.communicator import SERIAL, Communicator
from blockip.transform.scaling.barrier import BarrierWeights
from blockip.transform.scaling.factors import matrix_factors
from blockip.transform.scaling.units import dual_units, primal_unit, row_unit
from blockip.transform.translation import translate_to_bounds

#: A row's terms count in its size up to its own bound plus this many typical bounds.
TYPICAL_TERMS = 10.0
#: The objective counts as no smaller than this share of the least cost times a typical value.
LEAST_OBJECTIVE = 1e-2
#: A cost below this share of a typical one is rounding, and counts as that.
LEAST_COST = 1e-15


class Floors(NamedTuple):
    """The "1" of each relative measure in one part: of a row, a dual residual, and a bound."""

    row: Floats
    column: Floats
    bound: Floats
    #: Terms of a row beyond this excuse only their rounding errors.
    row_cap: Floats


@dataclass(frozen=True, eq=False)
class Scaled:
    """A scaled problem and what the user's units are in it."""

    arrow: Arrowhead
    floors: list[Floors]
    #: The user's objective is this times the scaled one, plus the arrowhead's offset.
    objective_unit: float
    #: The "1" of the gap, in the user's units.
    objective_floor: float
    #: The weight of the border's barrier terms. Its costs have weight 1.
    border_weight: float = 1.0


@dataclass(frozen=True, eq=False)
class Scaling:
    """Powers of two: the user's x is ``primal * column * x``, and y is ``dual * row * y``."""

    row: list[Floats]
    column: list[Floats]
    primal: float
    dual: float
    barrier: BarrierWeights
    #: As in `Floors` and `Scaled`, in the user's units.
    row_cap: list[Floats]
    objective_floor: float

    def user_floors(self) -> list[Floors]:
        """In the user's units, the stricter of their 1 and the equilibrated problem's."""
        return [
            Floors(
                np.minimum(1.0, self.primal / r),
                np.minimum(1.0, self.dual / s),
                np.minimum(1.0, self.primal * s),
                cap,
            )
            for r, s, cap in zip(self.row, self.column, self.row_cap, strict=True)
        ]

    def apply(self, arrow: Arrowhead, like: Arrowhead | None = None) -> Scaled:
        """The scaled problem. Its weights are those of the barrier: all positive.

        `like` has the same constraint matrices under the same factors, and lends them.
        """
        parts, floors = [], []
        for index, (part, r, s) in enumerate(zip(arrow.parts, self.row, self.column, strict=True)):
            weight, share = self.barrier.of_family(part) if index else (part.weight, 1.0)
            curvature = share * self.primal / self.dual
            Q = _scaled(part.Q, s, s)
            scaled = replace(
                part,
                weight=weight,
                c=part.c * (s / self.dual * share),
                q=part.q * (s * s * curvature) if part.q.any() else part.q,
                lower=part.lower / (s * self.primal),
                upper=part.upper / (s * self.primal),
                row_lower=part.row_lower * (r / self.primal),
                row_upper=part.row_upper * (r / self.primal),
                W=like.parts[index].W if like else _scaled(part.W, r, s),
                T=like.parts[index].T if like else _scaled(part.T, r, self.column[0]),
                L=like.parts[index].L if like else _scaled(part.L, self._link_factors(part), s),
                Q=Q.with_values(Q.values * curvature) if Q.nnz else Q,
            )
            parts.append(scaled)
            row, bound = np.minimum(1.0, r / self.primal), np.minimum(1.0, 1 / (s * self.primal))
            floors.append(Floors(row, s / self.dual, bound, self.row_cap[index] * r / self.primal))
        scaled_arrow = Arrowhead(parts[0], tuple(parts[1:]), arrow.offset)
        unit = self.primal * self.dual
        return Scaled(scaled_arrow, floors, unit, self.objective_floor, self.barrier.border)

    def _link_factors(self, part: Family) -> Floats:
        """The border's rows that one row of `L` stands for have one factor."""
        return self.row[0] if part.link_rows is None else self.row[0][part.link_rows.max(axis=0)]

    def scaled_point(self, point: Point) -> Point:
        """A point in the scaled problem's units."""
        x = [values / (s * self.primal) for values, s in zip(point.x, self.column, strict=True)]
        return Point(x, [y / (r * self.dual) for y, r in zip(point.y, self.row, strict=True)])

    def undo(self, point: Point) -> Point:
        """Bring a point back to the user's units, in place."""
        for x, y, r, s in zip(point.x, point.y, self.row, self.column, strict=True):
            x *= s * self.primal
            y *= r * self.dual
        return point


def equilibrate(
    arrow: Arrowhead,
    comm: Communicator = SERIAL,
    whole: Scaling | None = None,
) -> Scaling:
    """Geometric and Ruiz scaling, then units in which costs and bounds are typically 1."""
    return with_units(arrow, *matrix_factors(arrow, comm), comm, whole=whole)


def with_units(
    arrow: Arrowhead,
    row: list[Floats],
    column: list[Floats],
    comm: Communicator,
    large_bounds_bind: bool = False,
    whole: Scaling | None = None,
) -> Scaling:
    """The scaling with these factors. Sizes are measured from the bounds' point nearest zero.

    `whole` is the scaling of the problem that this one is presolved from.
    """
    given, moved = arrow, translate_to_bounds(arrow, comm)
    arrow = moved[0] if moved else arrow
    known = whole.primal if whole else None
    primal = primal_unit(given, arrow, row, column, comm, large_bounds_bind, known)
    dual, least = dual_units(arrow, column, primal, comm)
    least = min(max(least, LEAST_COST * dual), dual)
    bounds = [farthest_nearer_bounds(part.row_lower, part.row_upper) for part in arrow.parts]
    others = TYPICAL_TERMS * min(primal, row_unit(bounds, row, primal, comm))
    caps = [own + others / r for own, r in zip(bounds, row, strict=True)]
    floor = LEAST_OBJECTIVE * min(1.0, primal * least)
    return Scaling(row, column, primal, dual, BarrierWeights.of(arrow, comm), caps, floor)


def _scaled(stack: MatrixStack, row: Floats, column: Floats) -> MatrixStack:
    if not stack.nnz:
        return stack
    return stack.with_values(stack.values * (row[stack.indices] * column[stack.columns]))
