"""The homogeneous loop for problems with cones.

Solving the gap's equation for t takes three solves an iteration. But t changes slowly, and tends to
0 at an optimum, where the equation's pivot tends to minus the products. So t is carried over, and
corrected by what the last direction left of the equation. It is solved for when that is much.
"""

from __future__ import annotations

from blockip.ipm import parameters as tuned
from blockip.ipm.homogeneous import Homogeneous
from blockip.kkt.newton import PREDICT, Aim, Direction, Tolerance
from blockip.kkt.regularization import Regularization
from blockip.runtime.progress import Measures


class Conic(Homogeneous):
    """Keeps further from the boundary, where a cone loses half of the digits."""

    SHARE, CORRECTORS = tuned.CONIC_SHARE, tuned.CONIC_CORRECTORS

    #: The predictor's t, and whether it will do for the next one.
    _t, _carried = 0.0, False

    def _regularization(self, at: Measures) -> Regularization:
        return self.regularizer.next(at)._replace(relative=tuned.CONIC_RELATIVE)

    def _least_centre(self, at: Measures) -> float:
        enough = tuned.CONIC_COMPLEMENTARITY * self.progress.tol * at.gap_unit
        return min(enough / self.iterate.pairs, at.mu)

    def _predicted_change(self, tolerance: Tolerance) -> float:
        if not self._carried:
            self._t = super()._predicted_change(tolerance)
        return self._t

    def _corrected(
        self, aim: Aim, change: float, affine: Direction, tolerance: Tolerance
    ) -> Direction:
        guess = aim.removed * self._t
        if self._carried:
            aim, self._rescaling = self._with_rescaling(aim, change, guess)
            direction = self.newton.solve(aim, tolerance, affine, with_slope=True)
            misfit = self._misfit(direction.slope, self._rescaling.kappa, aim.removed)
            error = misfit / self._products
        else:
            direction = super()._corrected(aim, change, affine, tolerance)
            error = self._rescaling.tau - guess
        self._t += error
        self._carried = abs(error) < tuned.CARRIED_ERROR and self._t > tuned.DIVERGING_CHANGE
        return direction

    def _lengthened(self, direction: Direction, centre: float, tolerance: Tolerance) -> Direction:
        if not self._share(direction) < tuned.JAMMED_STEP:
            return super()._lengthened(direction, centre, tolerance)
        self._find_pivot(tolerance)
        centre, self._carried = self._products / (self.iterate.pairs + 1), False
        return self._balanced(Aim(PREDICT, centre, removed=0.0), centre - self._kappa, tolerance)
