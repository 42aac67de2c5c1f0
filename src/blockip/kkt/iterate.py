"""The primal-dual point in its lanes: how it is set and moved, and how far from optimal it is."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from blockip._kernels.lanes import codes
from blockip.kkt.batch import Batch
from blockip.kkt.elimination import BlockElimination
from blockip.kkt.newton import Aim, Direction, Tolerance
from blockip.kkt.point import LanePoint, PointArrays
from blockip.kkt.regularization import Regularization
from blockip.kkt.separable import SeparableTerms
from blockip.model.arrowhead import Point, consecutive
from blockip.model.types import Floats
from blockip.runtime.progress import COST_FLOOR, ROW_ROUNDING, Effort, Measures


class Step(NamedTuple):
    """Step lengths, and the shares that hold slacks and multipliers back from zero."""

    primal: float
    dual: float
    kept: float = 0.0
    bounce: float = 0.0


class Fit(NamedTuple):
    """The weighted number of bounds near a least-squares point, and the sums of |s| and |z|."""

    pairs: float
    slacks: float
    multipliers: float
    effort: Effort


class Iterate:
    """Owns x, y, the slacks s and their multipliers z, and keeps the best x and y of a run."""

    #: Of the current point.
    measures: Measures
    #: Of the best point since the last start.
    best_measures: Measures

    def __init__(
        self,
        newton: BlockElimination,
        user_offset: float,
        tol: float,
        terms: SeparableTerms | None = None,
    ) -> None:
        self.newton, self.user_offset, self._terms = newton, user_offset, terms
        self.system = system = newton.system
        self.arrays = LanePoint(system.batches)
        system.bind_variables(self.arrays)
        self.nonlinear, self.conic = terms is not None, system.analysis.scaled.arrow.conic
        #: The weighted number of slacks with a multiplier.
        self.pairs = 0.0
        self._best = self._moved = 0
        #: Whether a step has been taken since the last start, so that there are factors.
        self.has_moved = False
        self._sizes: dict[str, Any] = {"rounding": min(1.0, ROW_ROUNDING / tol), "cost_floor": 1.0}

    def move(self, direction: Direction, step: Step) -> Step:
        """Take a step, or the part of it over which the model of the separable terms holds."""
        if self._terms is not None:
            slack = self.measures.mu * self.pairs
            length = self._terms.trusted_length(self.system, direction.buffer, step.primal, slack)
            step = Step(length, length) if length < step.primal else step
        self._advance(direction.buffer, step, direction.removed)
        self._moved, self.has_moved = direction.buffer, True
        if self.measures.error < self.best_measures.error:
            self._best, self.best_measures = self.arrays.current, self.measures
        return step

    def begin(self) -> None:
        """Measure a point that has been written into the arrays, and take it as the best."""
        self._best, self.has_moved = 1 - self.arrays.current, False
        self._advance(0, Step(0.0, 0.0))
        self._best, self.best_measures = self.arrays.current, self.measures

    def fit(self, regularization: Regularization, tolerance: Tolerance) -> Fit:
        """Take the least-squares solutions of the primal and the dual equations."""
        for batch, part in zip(self.system.batches, self.arrays.parts, strict=True):
            _nearest_zero(batch, part, self.arrays.current)
        self._sweep(codes.RESIDUALS)
        self.newton.update(regularization)
        self.newton.solve_into(Aim(codes.START_PRIMAL), tolerance, 0, 0)
        effort = self.newton.solve_into(Aim(codes.START_DUAL), tolerance, 1, 1).effort
        totals = self._sweep(codes.PLACE)
        self.pairs = totals[codes.PAIRS]
        return Fit(
            totals[codes.NEAR_PAIRS], totals[codes.SLACKS], totals[codes.MULTIPLIERS], effort
        )

    def shift(self, primal: float, dual: float) -> None:
        """Begin at the fitted point, reflected into the interior and moved this far into it."""
        shifts: dict[str, Any] = {"primal": primal, "dual": dual, "interior": self.nonlinear}
        self.system.sweep_border(codes.SHIFT, **shifts)
        self.system.sweep_blocks(codes.SHIFT, self.arrays.y0, **shifts)
        self.begin()

    def load(self, point: Point) -> float:
        """Take x and y, and the rows' slacks that go with them. Return their misfit.

        That is the sum of ``|s d|`` over the bounds, with d the reduced costs, and of ``|y r|``
        over the equations, with the squares of whatever has the wrong sign.
        """
        which = self.arrays.current
        parts = list(zip(self.system.batches, self.arrays.parts, strict=True))
        for (batch, part), x, y in zip(parts, point.x, point.y, strict=True):
            form = batch.form
            _nearest_zero(batch, part, which)
            batch.write(part.x[which], form.column_places, x)
            if form.sides:
                general = part.x[which][:, form.simple :]
                bounds = batch.lanewise(batch.lower), batch.lanewise(batch.upper)
                np.clip(general, *bounds, out=general)
            part.y[which][:, form.node_of] = part.x[which][:, form.eliminated :]
            batch.write(part.y[which], form.row_nodes, y / form.family.weight[:, None])
        self.measures = self._measures(self._sweep(codes.RESIDUALS), 0.0)
        for batch, part in parts:
            graph, rows = batch.form.graph, batch.form.row_nodes[batch.form.graph.slack_rows]
            moves = graph.slack_signs[:, None] * part.residual[:, rows]
            part.x[which][:, graph.slack_places] += moves
            part.residual[:, rows] = 0.0
        totals = self._sweep(codes.RECENTRE)
        self.pairs = totals[codes.PAIRS]
        return totals[codes.MISFIT]

    def centre(self, mu: float) -> None:
        """Begin at a loaded point, with every slack and multiplier given the product `mu`."""
        self._sweep(codes.RECENTRE, centre=mu)
        self.begin()

    def _sweep(self, stages: int, source: int = 0, centre: float = 0.0) -> list[float]:
        """Run stages on the blocks and then on the border, and return the totals."""
        parameters: dict[str, Any] = self._sizes | {"source": source, "centre": centre}
        self.system.sweep_blocks(stages, self.arrays.y0, **parameters)
        self.system.sweep_border(stages, **parameters)
        return self.system.totals()

    def point(self, best: bool = False) -> Point:
        """The current or the best point, in terms of the scaled problem."""
        which = self._best if best else self.arrays.current
        return Point(
            self._values([part.x[which] for part in self.arrays.parts]), self._duals(which)
        )

    def settled(self, tolerance: Tolerance, near: float) -> Point:
        """The point with each column on the bound that it tends to, if it then stays `near` it.

        The other columns make up for that, and for the residual. It takes one solve with the last
        step's factors.
        """
        spare = 1 - self._moved
        self.newton.solve_into(Aim(codes.SETTLE, primal=near), tolerance, spare, spare)
        values = self._values([batch.dx[spare] for batch in self.system.batches])
        return Point(values, self._duals(self.arrays.current))

    def last_move(self) -> Point:
        """The last direction, as a point of the scaled problem."""
        batches = self.system.batches
        y = consecutive((b.form.family.count, b.form.family.rows) for b in batches)
        for batch, duals in zip(batches, y, strict=True):
            batch.read(batch.dy[self._moved], batch.form.row_nodes, duals)
            duals *= batch.form.family.weight[:, None]
        return Point(self._values([batch.dx[self._moved] for batch in batches]), y)

    def _duals(self, which: int) -> list[Floats]:
        batches = self.system.batches
        y = consecutive((b.form.family.count, b.form.family.rows) for b in batches)
        for batch, part, duals in zip(batches, self.arrays.parts, y, strict=True):
            batch.read(part.y[which], batch.form.row_nodes, duals)
            if which == self.arrays.current:
                _take_duals_from_slacks(batch, part.z, duals)
            duals *= batch.form.family.weight[:, None]
        return y

    def border_pairs(self) -> tuple[Floats, Floats]:
        """The slack and the multiplier of each border column's lower bound; 1 and 0 for none."""
        form, part = self.system.border.form, self.arrays.border
        places = form.column_places
        sides = np.maximum(places, 2 * places - form.simple)
        slacks = np.append(part.x[self.arrays.current][0, : form.simple], part.slack)[sides]
        multipliers = part.z.reshape(-1)[sides]
        return slacks, multipliers

    def _values(self, arrays: list[Floats]) -> list[Floats]:
        batches = self.system.batches
        x = consecutive((b.form.family.count, b.form.family.columns) for b in batches)
        parts = zip(batches, arrays, x, strict=True)
        return [batch.read(array, batch.form.column_places, out) for batch, array, out in parts]

    def _advance(self, source: int, step: Step, removed: float = 1.0) -> None:
        """Step into the buffer that does not hold the best point, and measure the new point."""
        system, into, lengths = self.system, 1 - self._best, step._asdict()
        lengths["removed"] = removed
        system.sweep_border(codes.STEP, into, source=source, **lengths)
        stages = codes.STEP | (codes.RESIDUALS if self._terms is None else 0)
        y0 = self.arrays.border.y[into].reshape(-1)
        system.sweep_blocks(stages, y0, into, source=source, **lengths, **self._sizes)
        self.arrays.current = into
        if self._terms is None:
            system.sweep_border(codes.RESIDUALS, source=source, **self._sizes)
            self.measures = self._measures(system.totals(), 0.0)
        else:
            values = self._values([part.x[into] for part in self.arrays.parts])
            correction = self._terms.linearize(system, values)
            self.measures = self._measures(self._sweep(codes.RESIDUALS, source), correction)

    def _measures(self, totals: list[float], correction: float) -> Measures:
        scaled = self.system.analysis.scaled
        unit, products = scaled.objective_unit, totals[codes.PRODUCTS]
        objective = unit * totals[codes.OBJECTIVE] + scaled.arrow.offset + correction
        size = min(abs(objective), abs(objective - self.user_offset))
        gap_unit = (scaled.objective_floor + size) / unit
        self._sizes["cost_floor"] = min(1.0, COST_FLOOR * gap_unit)
        net = products + totals[codes.GAP_SIGNED]
        return Measures(
            objective,
            objective - unit * net,
            totals[codes.PRIMAL],
            totals[codes.DUAL],
            (abs(net) + totals[codes.GAP_SLIP]) / gap_unit,
            products / self.pairs if self.pairs else 0.0,
            gap_unit,
            products / gap_unit,
            totals[codes.X_MOVE],
            totals[codes.Y_MOVE],
            totals[codes.X_MOVE_SUM] / gap_unit,
            totals[codes.Y_MOVE_SUM] / gap_unit,
            totals[codes.LARGEST_X],
            totals[codes.LARGEST_Y],
        )


def _nearest_zero(batch: Batch, part: PointArrays, which: int) -> None:
    """Put x at the point within its bounds that is nearest to zero, and all duals at zero."""
    form, x = batch.form, part.x[which]
    part.claim(batch, which)
    if form.sides:
        part.slack[:] = 1.0
        lower, upper = batch.lanewise(batch.lower), batch.lanewise(batch.upper)
        x[:, form.simple :] = np.minimum(np.maximum(lower, 0.0), upper)
        part.y[which][:, form.node_of] = x[:, form.eliminated :]


def _take_duals_from_slacks(batch: Batch, z: Floats, duals: Floats) -> None:
    """Give each ranged row its slack's multipliers as its dual.

    They differ only by a residual, but that would be multiplied by a distant bound in the gap.
    """
    form = batch.form
    general = form.graph.slack_places >= form.simple
    if general.any():
        sides = 2 * form.graph.slack_places[general] - np.int32(form.simple)
        lower, upper = batch.read(z, sides), batch.read(z, sides + 1)
        rows = form.graph.slack_rows[general]
        duals[:, rows] = np.where(lower + upper > 0, lower - upper, duals[:, rows])
