"""When a run should end, and what it steers by until then."""

from __future__ import annotations

from enum import Enum, auto
from math import inf
from typing import Protocol

from blockip.ipm import parameters as tuned
from blockip.runtime.progress import Measures


class Ending(Enum):
    """Why a run gives control back, where no limit is the reason."""

    OPTIMAL = auto()
    #: There is a proof, and it holds however the rows use their tolerance.
    INFEASIBLE = auto()
    #: The rows conflict, but perhaps by less than the tolerance.
    NEARLY_FEASIBLE = auto()
    #: There is an improving ray, so the problem is unbounded if it is feasible.
    RAY = auto()
    UNBOUNDED = auto()
    STALLED = auto()
    #: The gap is suddenly far wider than it has been.
    SETBACK = auto()
    #: The first direction allows hardly any step, so the start is a poor one.
    BLOCKED = auto()
    #: The Newton solver no longer reaches its tolerance at a fair price.
    NEWTON_FAILED = auto()
    #: The iterate is one that the caller was waiting for.
    PAUSED = auto()


class Judge(Protocol):
    """Looks at the present iterate on the user's data."""

    def errors(self) -> tuple[float, float, float]:
        """Its primal, dual and gap measures."""

    def refute(self, stalled: bool) -> Ending | None:
        """What it proves as a certificate, if anything."""


class Progress:
    """The iteration's own measures say when to ask the judge, whose measures then count."""

    def __init__(self, tol: float) -> None:
        self.tol = tol
        #: The accuracy that the iteration works to. It falls where the judge finds more error.
        self.aim = tol
        self._alarm, self._least_gap = tuned.DIVERGENCE, inf
        self.forget()

    def forget(self) -> None:
        """Count iterations without progress from the next one."""
        self._least = [inf] * 4
        self.idle = 0

    def look(self, at: Measures, judge: Judge | None) -> tuple[Measures, bool]:
        """The measures of the iterate just reached, and whether it is optimal."""
        tol = self.tol
        at_last = at.complementarity < tol / 100 or self.idle
        nearly = tuned.NEARLY_AT_LAST if at_last else tuned.NEARLY
        closed = at.complementarity < tol and (at.gap <= tuned.NEARLY * tol or self.idle)
        if not (judge and closed and max(at.primal, at.dual) <= nearly * tol):
            return at, False
        primal, dual, gap = judge.errors()
        judged = at._replace(primal=primal, dual=dual, gap=gap)
        if judged.error > tol > at.error:
            self.aim = min(self.aim, max(tol * at.error / judged.error, tuned.FINEST_AIM))
        return judged, judged.error <= tol

    def set_back(self, at: Measures) -> bool:
        """Whether a nearly closed gap has opened again."""
        self._least_gap = min(self._least_gap, at.gap)
        return self._least_gap < tuned.ENDGAME and at.gap > tuned.SETBACK * max(
            self._least_gap, self.tol
        )

    def diverging(self, at: Measures) -> bool:
        """Whether the iterate has grown so much that it is worth trying as a certificate."""
        size = max(at.largest_x, at.largest_y)
        if size > self._alarm:
            self._alarm = tuned.GROWTH * size
            return True
        return self.idle == tuned.SUSPICIOUS_IDLE and at.gap > 1

    def stalled(self, at: Measures) -> bool:
        """Whether no measure that is still too large has fallen for many iterations."""
        self.idle += 1
        for i, value in enumerate((at.primal, at.dual, at.gap, at.complementarity)):
            if value < tuned.PROGRESS * self._least[i] and self._least[i] > self.tol / 10:
                self._least[i], self.idle = value, 0
        # Once the products are gone, further steps can only repeat the last.
        spent = at.complementarity < tuned.COLLAPSE * min(at.error, 1.0)
        return at.error == inf or self.idle >= (
            tuned.COLLAPSE_PATIENCE if spent else tuned.PATIENCE
        )
