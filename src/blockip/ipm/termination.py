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


class Examiner(Protocol):
    """Looks at the present iterate on the user's data."""

    @property
    def satisfied(self) -> bool:
        """Whether some point has passed the test for `optimal`."""

    def examine(self) -> tuple[tuple[float, float, float], bool]:
        """Its primal, dual and gap measures, and whether the run should end."""

    def refute(self, stalled: bool) -> Ending | None:
        """What it proves as a certificate, if anything."""


class Progress:
    """The iteration's own measures say when to ask the judge, whose measures then count."""

    def __init__(self, tol: float) -> None:
        self.tol = tol
        #: The accuracy that the iteration works to. It falls where the judge finds more error.
        self.aim = tol
        self._alarm, self._least_gap, self._last_error = tuned.DIVERGENCE, inf, inf
        self._least = [inf] * 4
        #: Iterations since a measure last fell, and whole steps in a row that changed nothing.
        self._idle = self._whole = 0

    def look(self, at: Measures, judge: Examiner | None) -> tuple[Measures, bool]:
        """The measures of the iterate just reached, and whether the run ends on an optimum."""
        tol = self.tol
        at_last = at.complementarity < tol / 100 or self._idle
        nearly = tuned.NEARLY_AT_LAST if at_last else tuned.NEARLY
        closed = at.complementarity < tol and (at.gap <= tuned.NEARLY * tol or self._idle)
        near = closed and max(at.primal, at.dual) <= nearly * tol
        if judge is None or not (near or judge.satisfied):
            return at, False
        (primal, dual, gap), finished = judge.examine()
        judged = at._replace(primal=primal, dual=dual, gap=gap)
        if judged.error > tol > at.error:
            self.aim = min(self.aim, max(tol * at.error / judged.error, tuned.FINEST_AIM))
        return judged, finished

    def stalled(self, at: Measures, length: float) -> bool:
        """Whether no measure that is still too large has fallen for many iterations."""
        self._idle += 1
        for i, value in enumerate((at.primal, at.dual, at.gap, at.complementarity)):
            if value < tuned.PROGRESS * self._least[i] and self._least[i] > self.tol / 10:
                self._least[i], self._idle = value, 0
        same = at.error >= tuned.PROGRESS * self._last_error
        whole, self._last_error = same and length >= tuned.FIRST_SHARE, at.error
        whole &= at.complementarity < tuned.LEAST_COMPLEMENTARITY * at.error
        self._whole = self._whole + 1 if whole else 0
        repeating = self._whole >= tuned.WHOLE_STEP_PATIENCE
        return at.error == inf or self._idle >= tuned.PATIENCE or repeating

    def diverging(self, at: Measures) -> bool:
        """Whether the iterate is worth trying as a certificate: it grows, or the gap stays wide."""
        size = max(at.largest_x, at.largest_y)
        if size > self._alarm:
            self._alarm = tuned.GROWTH * size
            return True
        return self._idle == 2 and at.gap > tuned.WIDE_GAP

    def set_back(self, at: Measures) -> bool:
        """Whether a nearly closed gap has opened again."""
        self._least_gap = min(self._least_gap, max(at.gap, self.tol))
        return self._least_gap < tuned.ENDGAME and at.gap > tuned.SETBACK * self._least_gap
