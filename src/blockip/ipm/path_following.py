"""Infeasible primal-dual path following, with Mehrotra's predictor and corrector."""

from __future__ import annotations

from blockip.ipm import parameters as tuned
from blockip.ipm.loop import Loop
from blockip.ipm.steps import StepRule
from blockip.ipm.termination import Judge
from blockip.kkt.iterate import Iterate, Step
from blockip.kkt.newton import AFFINE, CORRECT, PREDICT, Aim, Direction, Tolerance
from blockip.model.options import Options
from blockip.runtime.monitor import Monitor
from blockip.runtime.progress import Measures


class PathFollowing(Loop):
    """Each direction aims to remove all of the residuals."""

    def __init__(
        self, iterate: Iterate, options: Options, monitor: Monitor, judge: Judge | None
    ) -> None:
        super().__init__(iterate, options, monitor, judge)
        self._steps = StepRule(
            options.direction != "newton", equal=iterate.nonlinear or iterate.conic
        )
        self._correctors, self._last_length = 0, 0.5
        self.bold = self._could = self._steps.bold

    def _factor(self, at: Measures) -> None:
        if self.bold and self.progress.idle >= tuned.BOLD_PATIENCE:
            self.bold = False
            self.progress.forget()
        self._cautious = self._could and not self.bold
        self._steps.bold = self.bold
        cost = self.newton.update(self.regularizer.next(at), at)
        self._correctors = sum(cost >= enough for enough in tuned.CORRECTOR_COSTS)
        if self._cautious and cost:
            self._correctors = tuned.CAUTIOUS_CORRECTORS

    def _direction(self, at: Measures, tolerance: Tolerance) -> Direction:
        if not (self._steps.second_order and self.iterate.pairs):
            share = (1 - self._last_length) ** 2
            share = min(max(share, tuned.LEAST_CENTRING), tuned.MOST_CENTRING)
            return self.newton.solve(Aim(PREDICT, at.mu * share), tolerance)
        affine = self.newton.solve(Aim(AFFINE), tolerance)
        centre = at.mu * max(self._centring(affine, at), self._least_centring(at))
        aim = Aim(CORRECT, centre)
        if self._steps.bold and at.mu > 0:
            follow, high = centre * tuned.FOLLOWED / at.mu, centre * tuned.MOST_FOLLOWED
            aim = Aim(CORRECT, centre * (1 - tuned.FOLLOWED), follow, high=high)
        direction = self.newton.solve(aim, tolerance, affine)
        for _ in range(self._correctors):
            if min(direction.lengths) == 1:
                break
            aspiration = Step(*map(self._steps.aspiration, direction.lengths))
            trial = self._centred(direction, centre, aspiration, tolerance)
            if not self._steps.prefers(trial, direction):
                break
            direction = trial
        return direction

    def _centring(self, affine: Direction, at: Measures) -> float:
        """Mehrotra's share of mu, from what the predictor would leave of it."""
        if not at.mu > 0:
            return 0.0
        primal, dual = affine.lengths
        change = dual * affine.s_dz + primal * affine.z_ds + primal * dual * affine.ds_dz
        left = min(max(1 + change / self.iterate.pairs / at.mu, 0.0), 1.0)
        return float(left**tuned.CENTRING_POWER)

    def _least_centring(self, at: Measures) -> float:
        """The share of mu that keeps complementarity from running far ahead of the residuals."""
        if self._cautious or not (at.gap < tuned.ENDGAME and at.complementarity > 0):
            return 0.0
        least, tol = tuned.LEAST_COMPLEMENTARITY * at.gap, self.progress.aim
        if at.primal > tuned.NEARLY_AT_LAST * tol:
            least = max(least, tuned.ENOUGH_COMPLEMENTARITY * tol)
        return min(least / at.complementarity, 1.0) ** 2

    def _move(self, direction: Direction, at: Measures) -> Step:
        self._last_length = min(direction.lengths)
        return self.iterate.move(direction, self._steps.along(direction, at))
