"""When the iteration should end."""

from __future__ import annotations

from collections.abc import Callable
from enum import Enum, auto
from math import inf

from blockip.ipm import parameters as tuned
from blockip.runtime.progress import Measures


class Termination(Enum):
    """Why a run of the iteration gives control back."""

    CONVERGED = auto()
    #: The gap has fallen as far as the caller wanted to wait for.
    PAUSED = auto()
    #: The run can go on, but looks like one on an infeasible or unbounded problem.
    DIVERGING = auto()
    STALLED = auto()
    #: The first direction allows hardly any step, so the start is a poor one.
    BLOCKED = auto()
    #: The Newton solver no longer reaches its tolerance at a fair price.
    NEWTON_FAILED = auto()


class TerminationTest:
    """The measures only say when to call `accept`, which checks a point on the user's data."""

    def __init__(self, tol: float) -> None:
        self.tol = tol
        self._alarm = tuned.DIVERGENCE
        self._collapsed = False
        self.forget_progress()

    def forget_progress(self) -> None:
        """Count iterations without progress from the next one."""
        self._least = [inf] * 4
        self.idle = 0

    def check(self, at: Measures, accept: Callable[[], bool]) -> Termination | None:
        """Look at the iterate just reached."""
        if at.error == inf:
            return Termination.STALLED
        nearly = (
            tuned.NEARLY_AT_LAST
            if at.complementarity < self.tol / 100 or self.idle
            else tuned.NEARLY
        )
        closed = at.complementarity < self.tol and (at.gap <= tuned.NEARLY * self.tol or self.idle)
        if closed and max(at.primal, at.dual) <= nearly * self.tol and accept():
            return Termination.CONVERGED

        self.idle += 1
        for i, value in enumerate((at.primal, at.dual, at.gap, at.complementarity)):
            if value < tuned.PROGRESS * self._least[i] and self._least[i] > self.tol / 10:
                self._least[i], self.idle = value, 0
        if (size := max(at.largest_x, at.largest_y)) > self._alarm:
            self._alarm = tuned.GROWTH * size
            return Termination.DIVERGING
        # Complementarity that vanishes ahead of the residuals is the other sign.
        if (
            at.complementarity < tuned.COLLAPSE * max(at.primal, at.dual)
            and self.idle > tuned.COLLAPSE_PATIENCE
            and self._least[2] > tuned.AGREEMENT
            and not self._collapsed
        ):
            self._collapsed = True
            return Termination.DIVERGING
        return (
            Termination.STALLED
            if self.idle >= tuned.PATIENCE or 0 < at.mu < tuned.LEAST_MU
            else None
        )
