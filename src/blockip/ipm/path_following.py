"""Infeasible primal-dual path following, with Mehrotra's predictor and corrector."""

from __future__ import annotations

from blockip.ipm import parameters as tuned
from blockip.ipm import steps
from blockip.ipm.loop import Loop
from blockip.ipm.termination import Examiner
from blockip.kkt.iterate import Iterate, Step
from blockip.kkt.newton import AFFINE, CORRECT, PREDICT, Aim, Direction, Tolerance
from blockip.model.options import Options
from blockip.runtime.monitor import Monitor
from blockip.runtime.progress import Measures


class PathFollowing(Loop):
    """Each direction aims to remove all of the residuals."""

    def __init__(
        self, iterate: Iterate, options: Options, monitor: Monitor, judge: Examiner | None
    ) -> None:
        super().__init__(iterate, options, monitor, judge)
        self._second_order = options.direction != "newton"
        self._one_length = iterate.nonlinear or iterate.conic
        self.bold = self._second_order and not self._one_length
        self._correctors, self._last_length = 0, 0.5

    def _factor(self, at: Measures) -> None:
        cost = self.newton.update(self.regularizer.next(at), at)
        self._correctors = sum(cost >= enough for enough in tuned.CORRECTOR_COSTS)

    def _is_bold(self, at: Measures) -> bool:
        """About to end, a run has more to lose by a bold step's infeasibility than to gain."""
        return self.bold and at.error > tuned.NEARLY_AT_LAST * self.progress.tol

    def _direction(self, at: Measures, tolerance: Tolerance) -> Direction:
        if not (self._second_order and self.iterate.pairs):
            share = min((1 - self._last_length) ** 2, 1 - tuned.LEAST_CENTRING)
            aim = Aim(PREDICT, at.mu * max(share, tuned.LEAST_CENTRING))
            return self.newton.solve(aim, tolerance)
        affine, bold = self.newton.solve(Aim(AFFINE), tolerance), self._is_bold(at)
        share = max(self._centring(affine, at), self._least_centring(at))
        aim = Aim(CORRECT, centre := share * at.mu)
        if bold:
            follow, high = share * tuned.FOLLOWED, centre * tuned.MOST_FOLLOWED
            aim = Aim(CORRECT, centre * (1 - tuned.FOLLOWED), follow, high=high)
        direction = self.newton.solve(aim, tolerance, affine)
        for _ in range(self._correctors):
            lengths = direction.lengths
            if min(lengths) == 1:
                break
            longer = Step(*map(steps.bold_reach if bold else steps.reach, lengths))
            trial = self._centred(direction, centre, longer, tolerance)
            if not sum(trial.lengths) > (tuned.BOLD_ACCEPTANCE if bold else 1.0) * sum(lengths):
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
        if not (at.gap < tuned.ENDGAME and at.complementarity > 0):
            return 0.0
        least, tol = tuned.LEAST_COMPLEMENTARITY * at.gap, self.progress.aim
        if at.primal > tuned.NEARLY_AT_LAST * tol:
            least = max(least, tuned.ENOUGH_COMPLEMENTARITY * tol)
        return min(least / at.complementarity, 1.0) ** 2

    def _move(self, direction: Direction, at: Measures) -> Step:
        self._last_length = min(direction.lengths)
        share = min(max(1 - at.complementarity, tuned.FIRST_SHARE), tuned.LAST_SHARE)
        step = steps.within_bounds(direction, share if self._second_order else tuned.NEWTON_SHARE)
        if self._one_length:
            step = Step(min(step.primal, step.dual), min(step.primal, step.dual))
        return self.iterate.move(direction, steps.bold(step) if self._is_bold(at) else step)
