"""Search directions: Newton's, or Mehrotra's predictor and corrector with Gondzio's correctors."""

from __future__ import annotations

from math import inf

from blockip._kernels.lanes import codes
from blockip.ipm import parameters as tuned
from blockip.ipm.regularization import Regularizer
from blockip.ipm.steps import StepRule
from blockip.kkt.newton import Direction, NewtonSolver, RightHandSide, Tolerance
from blockip.runtime.progress import Measures


class Directions:
    """Finds each iteration's direction with as few solves as pay."""

    def __init__(self, newton: NewtonSolver, pairs: float, tol: float, steps: StepRule) -> None:
        self.newton, self.pairs, self.tol, self.steps = newton, pairs, tol, steps
        self._correctors, self._last_length = 0, 0.5

    def find(self, at: Measures, regularizer: Regularizer, cautious: bool) -> Direction:
        """Factor and solve, again with more regularization while the direction is inaccurate."""
        while True:
            cost = self.newton.update(regularizer.next(at), at)
            self._correctors = sum(cost >= enough for enough in tuned.CORRECTOR_COSTS)
            if cautious and cost:
                self._correctors = max(self._correctors, tuned.CAUTIOUS_CORRECTORS)
            while (direction := self._solved(at, cautious)).superseded:
                pass
            self._last_length = min(direction.lengths)
            if not regularizer.retry(direction.error):
                return direction

    def _solved(self, at: Measures, cautious: bool) -> Direction:
        gap = min(at.gap, 1.0)
        tolerance = Tolerance(
            max(self.tol, min(at.primal, 1.0), gap / tuned.INFEASIBILITY_LAG)
            / tuned.EQUATION_MARGIN,
            max(self.tol, gap) * at.gap_unit / tuned.GAP_MARGIN,
        )
        if self.steps.second_order and self.pairs:
            least = 0.0 if cautious else _least_centring(at, self.tol)
            found = self._mehrotra(at.mu, least, tolerance)
        else:
            share = min(
                max((1 - self._last_length) ** 2, tuned.LEAST_CENTRING), tuned.MOST_CENTRING
            )
            rhs = RightHandSide(codes.PREDICT, 0, 0, at.mu * share)
            found = self.newton.solve(rhs, tolerance, True)
        rhs = RightHandSide(codes.REFINE, found.buffer, 1 - found.buffer)
        return self.newton.solve(rhs, tolerance)

    def _mehrotra(self, mu: float, least: float, tolerance: Tolerance) -> Direction:
        direction = self.newton.solve(RightHandSide(codes.AFFINE, 0, 0), tolerance)
        primal, dual = direction.lengths
        s_dz, z_ds, ds_dz = direction.s_dz, direction.z_ds, direction.ds_dz
        reached = mu + (dual * s_dz + primal * z_ds + primal * dual * ds_dz) / self.pairs
        centre = mu * min(max(reached / mu, 0.0), 1.0) ** tuned.CENTRING_POWER if mu > 0 else 0.0
        centre = max(centre, least * mu)
        rhs = RightHandSide(codes.CORRECT, 0, 0, centre)
        if self.steps.bold and mu > 0:
            rhs = rhs._replace(
                centre=centre * (1 - tuned.FOLLOWED),
                follow=centre * tuned.FOLLOWED / mu,
                high=centre * tuned.MOST_FOLLOWED,
            )
        return self._centred(self.newton.solve(rhs, tolerance, True), centre, tolerance)

    def _centred(self, direction: Direction, centre: float, tolerance: Tolerance) -> Direction:
        for _ in range(self._correctors):
            primal, dual = direction.lengths
            if min(primal, dual) == 1:
                break
            rhs = RightHandSide(
                codes.CENTER,
                direction.buffer,
                1 - direction.buffer,
                primal=self.steps.aspiration(primal),
                dual=self.steps.aspiration(dual),
                low=tuned.LOW * centre,
                high=tuned.HIGH * centre,
            )
            trial = self.newton.solve(rhs, tolerance, True)
            if not self.steps.prefers(trial, direction):
                if direction.error > 1:  # only the last solve can be refined, so it is repeated
                    return self.newton.solve(rhs._replace(low=-inf, high=inf), tolerance, True)
                break
            direction = trial
        return direction


def _least_centring(at: Measures, tol: float) -> float:
    """The share of mu that keeps complementarity from running far ahead of the residuals."""
    if not (at.gap < tuned.ENDGAME and at.complementarity > 0):
        return 0.0
    least = tuned.LEAST_COMPLEMENTARITY * at.gap
    if at.primal > tuned.NEARLY_AT_LAST * tol:
        least = max(least, tuned.ENOUGH_COMPLEMENTARITY * tol)
    return min(least / at.complementarity, 1.0) ** 2
