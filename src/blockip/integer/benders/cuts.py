"""Benders cuts from any row duals, by weak duality.

With duals y, a point v where the objective is linearised, and ``r = c + Qv - W'y``, a block costs

    at least  y'b - v'Qv/2 + sum_j min(r_j lower_j, r_j upper_j) - y'Tx,

where b holds the bounds of the rows that y presses on. No solve need be exact for that. With a
Farkas vector and no costs, the same sum is at most 0 wherever the block is feasible.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from blockip.certify.certificates import ROUNDING
from blockip.certify.optimality import MeasuredPoint
from blockip.integer.benders.implied_bounds import implied_upper, with_rows_as_bounds
from blockip.integer.benders.stages import Stages
from blockip.integer.benders.switches import Switches, switches_of
from blockip.model.arrowhead import Arrowhead, Family
from blockip.model.types import Floats, Ints, Mask
from blockip.runtime.communicator import Communicator
from blockip.transform.sums import Sums


class Cuts(NamedTuple):
    """Affine functions ``constants + slopes @ plan``. A constant of -inf says nothing."""

    constants: Floats
    slopes: Floats

    def at(self, plan: Floats) -> Floats:
        """Their values."""
        return self.constants + self.slopes @ plan

    def grouped(self, labels: Ints, count: int, comm: Communicator) -> Cuts:
        """The sum of those with each label, over all ranks."""
        sums = np.zeros((count, 1 + self.slopes.shape[1]))
        np.add.at(sums, labels, np.column_stack(self))
        comm.sum(sums)
        return Cuts(sums[:, 0], sums[:, 1:])


class PartDuals(NamedTuple):
    """One part's y and v, which a Farkas vector lacks, and where r is within the tolerance of 0."""

    y: Floats
    v: Floats | None = None
    errors: Mask | None = None


class Lagrangian:
    """Gives a cut for each block of this rank, or a single one where the blocks are coupled.

    With `lift`, the cuts use what switches imply, and hold only where those are 0 or 1.
    """

    def __init__(self, arrow: Arrowhead, stages: Stages, comm: Communicator, lift: bool) -> None:
        self._arrow, self._stages, self._comm = arrow, stages, comm
        border, binary = arrow.border, np.zeros(arrow.border.columns, bool)
        binary[stages.columns] = stages.binary & lift
        self._rest = np.setdiff1d(np.arange(border.columns), stages.columns)
        self._families = [with_rows_as_bounds(family) for family in arrow.families]
        self._upper = [implied_upper(family, border) for family, _, _ in self._families]
        self.switches: list[Switches | None] = []
        bounded, switched = np.isfinite(border.upper - border.lower)[0, self._rest].all(), True
        for (family, _, _), upper in zip(self._families, self._upper, strict=True):
            self.switches.append(on := switches_of(family, upper, binary))
            entered = family.T.indices[np.isin(family.T.columns, stages.columns)]
            switched &= bool(np.isin(entered, on.rows if on and on.disjoint else []).all())
            bounded &= np.isfinite(upper).all() and np.isfinite(family.lower).all()
        #: Whether all duals give finite cuts.
        self.bounded = all(comm.gather(bool(bounded)))
        #: Whether the plan enters the blocks through disjoint switches alone.
        self.all_switched = all(comm.gather(switched))
        #: The border's rows that hold nothing but the plan.
        self.plan_rows = stages.own_rows.copy()
        self.plan_rows[border.W.indices[np.isin(border.W.columns, self._rest)]] = False

    def optimality(self, measured: MeasuredPoint, tol: float) -> Cuts:
        """Below the objective, less the offset and the plan's own linear cost.

        Where the point has passed the dual test, the residuals that it allowed count as zero.
        """
        passed, point = measured.dual <= tol, measured.point
        parts = zip(point.y, point.x, measured.bound_duals, strict=True)
        return self._cuts([PartDuals(y, v, z == 0 if passed else None) for y, v, z in parts])

    def feasibility(self, farkas: list[Floats]) -> Cuts:
        """At most 0 at each feasible plan."""
        return self._cuts([PartDuals(y) for y in farkas])

    def _cuts(self, duals: list[PartDuals]) -> Cuts:
        border, columns = self._arrow.border, self._stages.columns
        top = duals[0]._replace(y=np.where(self.plan_rows, 0.0, duals[0].y))
        prices = Sums.zeros(1, border.columns)
        each = [self._of_family(i, own, top, prices) for i, own in enumerate(duals[1:])]
        each.append(Cuts(np.zeros(0), np.zeros((0, columns.size))))
        cuts = Cuts(np.hstack([c.constants for c in each]), np.vstack([c.slopes for c in each]))
        if not self._stages.coupled:
            return cuts
        own = Sums.zeros(1, border.columns).add_transposed(border.W, top.y, 1)
        constant, reduced = _linearised(border, top, own)
        slope = (reduced - (0.0 if top.v is None else border.c))[:, columns]
        self._comm.sum(prices.both)
        reduced, prices.both[1] = reduced - prices.values, prices.sizes + own.sizes
        least = _forgiven(_least(reduced, border.lower, border.upper), reduced, prices, top)
        first = self._comm.rank == 0  # which alone counts the border
        constant = np.where(first, constant + least[:, self._rest].sum(), 0.0)
        return Cuts(constant + cuts.constants.sum(), first * slope + cuts.slopes.sum(axis=0))

    def _of_family(self, index: int, duals: PartDuals, top: PartDuals, prices: Sums) -> Cuts:
        """Also adds ``T'y`` to the `prices` of the border's columns."""
        (family, idle, limited), columns = self._families[index], self._stages.columns
        count, switches = family.count, None if top.v is None else self.switches[index]
        if switches is not None and switches.disjoint:
            idle = np.concatenate([idle, switches.rows])
        duals = duals._replace(y=duals.y.copy())
        duals.y[:, idle] = 0.0
        own = Sums.zeros(count, family.columns).add_transposed(family.W, duals.y, count)
        own.add_transposed(family.L, family.links_of(top.y), count)
        constants, reduced = _linearised(family, duals, own)
        slopes = (
            -Sums.zeros(count, columns.size)
            .add_transposed(family.T, duals.y, count, columns)
            .values
        )
        prices.add_transposed(family.T, duals.y, count)
        if switches is not None and top.v is not None:
            owners = np.searchsorted(columns, switches.owners)
            np.add.at(slopes.T, owners, switches.gains(reduced, top.v[0]).T)
        least = _least(reduced, family.lower, self._upper[index])
        if duals.errors is not None:  # a row's dual has become part of these reduced costs
            duals.errors[:, limited] &= np.isinf(least[:, limited])
        return Cuts(constants + _forgiven(least, reduced, own, duals).sum(axis=1), slopes)


def _linearised(part: Family, duals: PartDuals, prices: Sums) -> tuple[Floats, Floats]:
    """``y'b - v'Qv/2`` for each block, and the reduced costs."""
    constant, v = _least(duals.y, part.row_lower, part.row_upper).sum(axis=1), duals.v
    if v is None:
        return constant, -prices.values
    weight, gradient = part.weight[:, None], part.c
    if part.Q.nnz or part.q.any():
        bent = Sums.zeros(*v.shape).add_product(part.Q, v, part.count).values + part.q * v
        constant, gradient = constant - part.weight * (bent * v).sum(axis=1) / 2, gradient + bent
    return constant, weight * gradient - prices.values


def _least(rates: Floats, lower: Floats, upper: Floats) -> Floats:
    """The least product of each rate with a value within its bounds."""
    least: Floats = np.fmin(rates * lower, rates * upper)  # which passes over 0 times infinity
    if np.isnan(least.sum()):
        least[np.isnan(least) & (rates == 0)] = 0.0
    return least


def _forgiven(least: Floats, reduced: Floats, prices: Sums, duals: PartDuals) -> Floats:
    """A reduced cost that is an allowed residual, or rounding error, is charged to no bound."""
    if (errors := duals.errors) is not None and duals.v is not None:
        product = reduced[errors] * duals.v[errors]
        least[errors] = np.maximum(least[errors], product - np.abs(product))
    if duals.v is None or least.min(initial=0.0) == -np.inf:
        noise = np.abs(reduced) <= ROUNDING * prices.sizes
        return np.where(noise, np.maximum(least, 0.0), least)
    return least
