"""Starting points: Mehrotra's from least squares, or a centred one near a given point."""

from __future__ import annotations

from math import inf
from typing import Any

import numpy as np

from blockip._kernels.lanes import codes
from blockip.ipm import parameters as tuned
from blockip.ipm.variables import Variables
from blockip.kkt.batch import Batch
from blockip.kkt.newton import NewtonSolver, RightHandSide, Tolerance
from blockip.kkt.point import PointArrays
from blockip.kkt.regularization import Regularization
from blockip.model.arrowhead import Point
from blockip.runtime.progress import Effort


def cold_start(variables: Variables, newton: NewtonSolver) -> Effort:
    """Least-squares primal and dual points, reflected into the interior."""
    system, arrays = variables.system, variables.arrays
    for batch, part in zip(system.batches, arrays.parts, strict=True):
        _nearest_zero(batch, part, arrays.current)
    variables.sweep(codes.RESIDUALS)
    tolerance = Tolerance(tuned.START_ACCURACY, inf)
    newton.update(Regularization(1.0, tuned.START_DUAL_REGULARIZATION))
    newton.solve(RightHandSide(codes.START_PRIMAL, 0, 0), tolerance)
    effort = newton.solve(RightHandSide(codes.START_DUAL, 1, 1), tolerance).effort
    totals = variables.sweep(codes.PLACE)
    variables.pairs, near = totals[codes.PAIRS], totals[codes.NEAR_PAIRS]
    shifts: dict[str, Any] = {"primal": 1.0, "dual": 1.0, "interior": variables.nonlinear}
    if near:
        shifts["primal"] = tuned.PRIMAL_SHIFT * totals[codes.SLACKS] / near + tuned.LEAST_START
        shifts["dual"] = tuned.DUAL_SHIFT * totals[codes.MULTIPLIERS] / near + tuned.LEAST_START
    system.sweep_border(codes.SHIFT, **shifts)
    system.sweep_blocks(codes.SHIFT, arrays.y0, **shifts)
    variables.begin()
    return effort


def warm_start(variables: Variables, point: Point, least_gap: float) -> bool:
    """Start near an earlier solution, centred at a gap in proportion to how badly it fits now."""
    misfit = load_point(variables, point)
    size, pairs = variables.measures.gap_unit, max(variables.pairs, 1.0)
    if not misfit < tuned.WORST_MISFIT * size:
        return False
    centre(variables, max(tuned.WARM_SHARE * misfit, least_gap * size) / pairs)
    return True


def load_point(variables: Variables, point: Point) -> float:
    """Take x and y, and the rows' slacks that go with them. Return their misfit.

    That is the sum of ``|s d|`` over the bounds, with d the reduced costs, and of ``|y r|`` over
    the equations, with the squares of whatever has the wrong sign.
    """
    arrays = variables.arrays
    parts = list(zip(variables.system.batches, arrays.parts, strict=True))
    for (batch, part), x, y in zip(parts, point.x, point.y, strict=True):
        form, which = batch.form, arrays.current
        _nearest_zero(batch, part, which)
        batch.write(part.x[which], form.column_places, x)
        if form.sides:
            general = part.x[which][:, form.simple :]
            np.clip(general, batch.lanewise(batch.lower), batch.lanewise(batch.upper), out=general)
        part.y[which][:, form.node_of] = part.x[which][:, form.eliminated :]
        batch.write(part.y[which], form.row_nodes, y / form.family.weight[:, None])
    variables.measure()
    for batch, part in parts:
        form, rows = batch.form, batch.form.row_nodes[batch.form.graph.slack_rows]
        moves = form.graph.slack_signs[:, None] * part.residual[:, rows]
        part.x[arrays.current][:, form.graph.slack_places] += moves
        part.residual[:, rows] = 0.0
    totals = variables.sweep(codes.RECENTRE)
    variables.pairs = totals[codes.PAIRS]
    return totals[codes.MISFIT]


def centre(variables: Variables, mu: float) -> None:
    """Start from a loaded point, with every slack and multiplier given the product `mu`."""
    variables.sweep(codes.RECENTRE, centre=mu)
    variables.begin()


def _nearest_zero(batch: Batch, part: PointArrays, which: int) -> None:
    """Put x at the point within its bounds that is nearest to zero, and all duals at zero."""
    form, x = batch.form, part.x[which]
    part.claim(batch, which)
    if form.sides:
        part.slack[:] = 1.0
        lower, upper = batch.lanewise(batch.lower), batch.lanewise(batch.upper)
        x[:, form.simple :] = np.minimum(np.maximum(lower, 0.0), upper)
        part.y[which][:, form.node_of] = x[:, form.eliminated :]
