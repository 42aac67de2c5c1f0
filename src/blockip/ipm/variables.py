"""The primal-dual point: how it moves, and how far from optimal it is."""

from __future__ import annotations

from math import inf
from typing import Any

import numpy as np

from blockip._kernels.lanes import codes
from blockip.ipm.separable import SeparableTerms
from blockip.ipm.steps import Step
from blockip.kkt.batch import Batch
from blockip.kkt.newton import Direction
from blockip.kkt.point import LanePoint
from blockip.kkt.system import System
from blockip.model.arrowhead import Point, consecutive
from blockip.model.types import Floats
from blockip.runtime.progress import COST_FLOOR, ROW_ROUNDING, Measures


class Variables:
    """Owns x, y, the slacks s and their multipliers z, and keeps the best x and y of a run."""

    #: Of the current point.
    measures: Measures

    def __init__(
        self, system: System, user_offset: float, tol: float, terms: SeparableTerms | None = None
    ) -> None:
        self.system, self.user_offset, self._terms = system, user_offset, terms
        self.arrays = LanePoint(system.batches)
        system.bind_variables(self.arrays)
        self.nonlinear = terms is not None
        #: The weighted number of slacks with a multiplier.
        self.pairs = 0.0
        self._best, self._best_error = 0, inf
        self._sizes: dict[str, Any] = {"rounding": min(1.0, ROW_ROUNDING / tol), "cost_floor": 1.0}

    def move(self, direction: Direction, step: Step) -> Step:
        """Take a step, or the part of it over which the model of the separable terms holds."""
        if self._terms is not None:
            slack = self.measures.mu * self.pairs
            length = self._terms.trusted_length(self.system, direction.buffer, step.primal, slack)
            step = Step(length, length) if length < step.primal else step
        self._advance(direction.buffer, step)
        if self.measures.error < self._best_error:
            self._best, self._best_error = self.arrays.current, self.measures.error
        return step

    def begin(self) -> None:
        """Measure a point that has been written into the arrays, and take it as the best."""
        self._best = 1 - self.arrays.current
        self._advance(0, Step(0.0, 0.0))
        self._best, self._best_error = self.arrays.current, self.measures.error

    def measure(self) -> None:
        """Measure the point in the arrays as it is."""
        self.measures = self._measures(self.sweep(codes.RESIDUALS), 0.0)

    def sweep(self, stages: int, source: int = 0, centre: float = 0.0) -> list[float]:
        """Run stages on the blocks and then on the border, and return the totals."""
        parameters: dict[str, Any] = self._sizes | {"source": source, "centre": centre}
        self.system.sweep_blocks(stages, self.arrays.y0, **parameters)
        self.system.sweep_border(stages, **parameters)
        return self.system.totals()

    def point(self, best: bool = False) -> Point:
        """The current or the best point, in terms of the scaled problem."""
        which, batches = self._best if best else self.arrays.current, self.system.batches
        y = consecutive((b.form.family.count, b.form.family.rows) for b in batches)
        for batch, part, duals in zip(batches, self.arrays.parts, y, strict=True):
            batch.read(part.y[which], batch.form.row_nodes, duals)
            if which == self.arrays.current:
                _take_duals_from_slacks(batch, part.z, duals)
            duals *= batch.form.family.weight[:, None]
        return Point(self._values(which), y)

    def border_pairs(self) -> tuple[Floats, Floats]:
        """The slack and the multiplier of each border column's lower bound; 1 and 0 for none."""
        form, part = self.system.border.form, self.arrays.border
        places = form.column_places
        sides = np.maximum(places, 2 * places - form.simple)
        slacks = np.append(part.x[self.arrays.current][0, : form.simple], part.slack)[sides]
        multipliers = part.z.reshape(-1)[sides]
        return slacks, multipliers

    def _values(self, which: int) -> list[Floats]:
        batches = self.system.batches
        x = consecutive((b.form.family.count, b.form.family.columns) for b in batches)
        parts = zip(batches, self.arrays.parts, x, strict=True)
        return [b.read(part.x[which], b.form.column_places, out) for b, part, out in parts]

    def _advance(self, source: int, step: Step) -> None:
        """Step into the buffer that does not hold the best point, and measure the new point."""
        system, into, lengths = self.system, 1 - self._best, step._asdict()
        system.sweep_border(codes.STEP, into, source=source, **lengths)
        stages = codes.STEP | (codes.RESIDUALS if self._terms is None else 0)
        y0 = self.arrays.border.y[into].reshape(-1)
        system.sweep_blocks(stages, y0, into, source=source, **lengths, **self._sizes)
        self.arrays.current = into
        if self._terms is None:
            system.sweep_border(codes.RESIDUALS, source=source, **self._sizes)
            self.measures = self._measures(system.totals(), 0.0)
        else:
            correction = self._terms.linearize(system, self._values(into))
            self.measures = self._measures(self.sweep(codes.RESIDUALS, source), correction)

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
