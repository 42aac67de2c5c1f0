"""Infeasible primal-dual path following."""

from __future__ import annotations

from collections.abc import Callable
from math import inf

from blockip.ipm import parameters as tuned
from blockip.ipm.directions import Directions
from blockip.ipm.regularization import Regularizer
from blockip.ipm.steps import StepRule
from blockip.ipm.termination import Termination, TerminationTest
from blockip.ipm.variables import Variables
from blockip.kkt.newton import NewtonSolver
from blockip.model.options import Options
from blockip.model.result import Status
from blockip.runtime.monitor import Monitor
from blockip.runtime.progress import Measures


class PathFollowing:
    """One run from the present value of `variables`. It can be resumed after any termination."""

    def __init__(
        self, variables: Variables, newton: NewtonSolver, options: Options, monitor: Monitor
    ) -> None:
        self.variables, self.monitor = variables, monitor
        tol, second_order = options.tol, options.direction != "newton"
        self.termination = TerminationTest(tol)
        self.regularizer = Regularizer(options.regularization == "quadratic", tol)
        self.steps = StepRule(second_order, equal=variables.nonlinear)
        self.directions = Directions(newton, variables.pairs, tol, self.steps)
        self._cautious = self._resumed = False
        #: The run ends at once unless its first direction allows a step this long.
        self.least_first_step = 0.0

    def run(
        self,
        accept: Callable[[], bool],
        budget: float = inf,
        pause: Callable[[Measures], bool] | None = None,
    ) -> Termination | Status:
        """Iterate until there is something to decide. `accept` verifies the current point.

        The run counts as stalled once the solve has taken `budget` iterations, and pauses at an
        iterate for which `pause` holds.
        """
        variables, monitor = self.variables, self.monitor
        ending = None if self._resumed else self.termination.check(variables.measures, accept)
        self._resumed = True
        while ending is None:
            if limit := monitor.limit():
                return limit
            if monitor.iterations >= budget:
                return Termination.STALLED
            if pause and pause(variables.measures):
                return Termination.PAUSED
            if self.steps.bold and self.termination.idle >= tuned.BOLD_PATIENCE:
                self.be_cautious()
            direction = self.directions.find(variables.measures, self.regularizer, self._cautious)
            if direction.failed:
                monitor.pcg_iterations += direction.effort.pcg_iterations
                return Termination.NEWTON_FAILED
            if min(direction.lengths) < self.least_first_step:
                return Termination.BLOCKED
            self.least_first_step = 0.0
            step = variables.move(direction, self.steps.along(direction, variables.measures))
            self.regularizer.learn(direction.error, variables.measures)
            monitor.iterations += 1
            monitor.record(variables.measures, step.primal, step.dual, direction.effort)
            ending = self.termination.check(variables.measures, accept)
        return ending

    def be_cautious(self) -> None:
        """Keep every further step within the bounds, and count progress from here."""
        self.steps.bold, self._cautious = False, True
        self.termination.forget_progress()
