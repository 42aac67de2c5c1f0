"""How much the Newton matrix is regularized, from one iteration to the next."""

from __future__ import annotations

from blockip.ipm import parameters as tuned
from blockip.kkt.regularization import Regularization
from blockip.runtime.progress import Measures


class Regularizer:
    """Proximal terms keep the factors sound, but leave a residual of their size times the step.

    Each term falls when that residual begins to matter, and rises when refinement fails.
    """

    def __init__(self, quadratic: bool) -> None:
        self.quadratic = tuned.QUADRATIC if quadratic else 0.0
        self.primal, self.dual = tuned.PRIMAL_PROXIMAL, tuned.DUAL_PROXIMAL
        self._retries = 0

    def next(self, at: Measures) -> Regularization:
        """The regularization for the step from this iterate."""
        return Regularization(self.primal, self.dual, self.quadratic * at.mu)

    def retry(self, error: float) -> bool:
        """Whether to factor again, with larger terms, after a direction with this error."""
        if error < tuned.RETRY_ERROR or self._retries >= tuned.RETRIES:
            return False
        self._retries += 1
        self.primal = min(self.primal * (30 if self._retries == 1 else 100), tuned.MOST_PROXIMAL)
        self.dual = min(
            max(self.dual * 30, tuned.DUAL_PROXIMAL if self._retries > 1 else 0.0),
            tuned.MOST_PROXIMAL,
        )
        return True

    def learn(self, error: float, at: Measures, tol: float) -> None:
        """Adjust to the error of the last direction, and to the iterate that it led to."""
        retried, self._retries = self._retries > 0, 0
        if error > tuned.POOR_ERROR:
            self.primal = min(self.primal * 10, tuned.MOST_PROXIMAL)
        if error > tuned.POOR_ERROR or retried:
            return
        harmless = _harmless(at, tol, at.dual, at.x_move, at.x_move_in_gap)
        usual = tuned.MOST_PROXIMAL if error > tuned.NOTABLE_ERROR else tuned.PRIMAL_PROXIMAL
        self.primal = _towards(self.primal, usual, harmless)
        harmless = _harmless(at, tol, at.primal, at.y_move, at.y_move_in_gap)
        self.dual = _towards(self.dual, tuned.DUAL_PROXIMAL, harmless)


def _harmless(at: Measures, tol: float, residual: float, move: float, move_in_gap: float) -> float:
    """The largest term that adds little to the gap, and to a residual that may lag the gap."""
    in_gap = max(tol / 10, tuned.HARM * min(at.complementarity, 1.0))
    in_residual = max(in_gap, tuned.RESIDUAL_HARM * min(residual, 1.0))
    return min(in_gap / max(move_in_gap, 1e-300), in_residual / max(move, 1e-300))


def _towards(term: float, usual: float, harmless: float) -> float:
    """A term that is too large shrinks; a harmless one may grow back to its usual size."""
    if term > harmless:
        return max(harmless / 3, term / 100, tuned.LEAST_PROXIMAL)
    return max(term, min(usual, harmless / 30, term * 10))
