"""What the two loops share: take a step, look at the iterate, and say when to stop."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable

from blockip.ipm import parameters as tuned
from blockip.ipm.regularization import Regularizer
from blockip.ipm.termination import Ending, Examiner, Progress
from blockip.kkt.iterate import Iterate, Step
from blockip.kkt.newton import CENTER, Aim, Direction, NewtonSolver, Tolerance
from blockip.model.options import Options
from blockip.model.result import Status
from blockip.runtime.monitor import Monitor
from blockip.runtime.progress import Measures


class Loop(ABC):
    """One run from the present value of `iterate`. It can be resumed after a pause."""

    #: Whether steps may pass the bounds.
    bold = False

    def __init__(
        self, iterate: Iterate, options: Options, monitor: Monitor, judge: Examiner | None
    ) -> None:
        self.iterate, self.monitor, self.judge = iterate, monitor, judge
        self.newton: NewtonSolver = iterate.newton
        self.progress = Progress(options.tol)
        self.regularizer = Regularizer(options.regularization == "quadratic")

    def run(
        self, pause: Callable[[Measures], bool] | None = None, least_first_step: float = 0.0
    ) -> Ending | Status:
        """Iterate until there is something to decide, or a limit is reached.

        The run pauses at an iterate for which `pause` holds, and ends at once unless its first
        direction allows a step of `least_first_step`.
        """
        iterate, monitor, progress = self.iterate, self.monitor, self.progress
        if progress.look(iterate.measures, self.judge)[1]:
            return Ending.OPTIMAL
        while not (limit := monitor.limit()):
            if pause and pause(iterate.measures):
                return Ending.PAUSED
            direction = self._accurate_direction(iterate.measures)
            if direction.failed:
                monitor.pcg_iterations += direction.effort.pcg_iterations
                return Ending.NEWTON_FAILED
            if min(direction.lengths) < least_first_step:
                return Ending.BLOCKED
            least_first_step = 0.0
            step = self._move(direction, iterate.measures)
            monitor.iterations += 1
            at, optimal = progress.look(iterate.measures, self.judge)
            monitor.record(at, step.primal, step.dual, direction.effort)
            if optimal:
                return Ending.OPTIMAL
            stalled = progress.stalled(at, min(step.primal, step.dual))
            suspect = stalled or progress.diverging(at)
            if suspect and self.judge and (refuted := self.judge.refute(stalled)):
                return refuted
            if stalled:
                return Ending.STALLED
            if self.bold and progress.set_back(iterate.measures):
                return Ending.SETBACK
            self.regularizer.learn(direction.error, iterate.measures, progress.aim)
        return limit

    def _accurate_direction(self, at: Measures) -> Direction:
        """Factor and solve, again with more regularization while the direction is inaccurate."""
        gap, tol = min(at.gap, 1.0), self.progress.aim
        tolerance = Tolerance(
            max(tol, min(at.primal, 1.0), gap / tuned.INFEASIBILITY_LAG) / tuned.EQUATION_MARGIN,
            max(tol, gap) * at.gap_unit / tuned.GAP_MARGIN,
        )
        while True:
            self._factor(at)
            direction = self.newton.refined(self._direction(at, tolerance), tolerance)
            while direction.superseded:
                direction = self.newton.refined(self._direction(at, tolerance), tolerance)
            if not self.regularizer.retry(direction.error):
                return direction

    def _centred(
        self, direction: Direction, centre: float, aspiration: Step, tolerance: Tolerance
    ) -> Direction:
        """Gondzio's corrector, which aims at well centred products after a longer step."""
        aim = Aim(
            CENTER,
            low=centre / tuned.CENTRED,
            high=centre * tuned.CENTRED,
            primal=aspiration.primal,
            dual=aspiration.dual,
            removed=direction.removed,
        )
        return self.newton.solve(aim, tolerance, direction)

    @abstractmethod
    def _factor(self, at: Measures) -> None:
        """Update the Newton solver."""

    @abstractmethod
    def _direction(self, at: Measures, tolerance: Tolerance) -> Direction:
        """The direction from this iterate, before refinement."""

    @abstractmethod
    def _move(self, direction: Direction, at: Measures) -> Step:
        """Take the step."""
