"""How far to go along a direction."""

from __future__ import annotations

from blockip.ipm import parameters as tuned
from blockip.kkt.iterate import Step
from blockip.kkt.newton import Direction
from blockip.runtime.progress import Measures


class StepRule:
    """Among many variables a handful cut every step short. A *bold* step goes on past them.

    Those that would reach zero are held back. That adds a little infeasibility, which the next
    Newton step removes, and costs far less than the correctors that would lengthen the step.
    """

    def __init__(self, second_order: bool, equal: bool) -> None:
        self.second_order, self.equal = second_order, equal
        self.bold = second_order and not equal

    def along(self, direction: Direction, at: Measures) -> Step:
        """The step from an iterate."""
        share = min(max(1 - at.complementarity, tuned.FIRST_SHARE), tuned.LAST_SHARE)
        share = share if self.second_order else tuned.NEWTON_SHARE
        primal = min(1.0, share * direction.primal_limit)
        dual = min(1.0, share * direction.dual_limit)
        if self.equal:
            return Step(min(primal, dual), min(primal, dual))
        sound = direction.error < tuned.WORTHLESS_ERROR
        if self.bold and sound and min(primal, dual) < tuned.BOLD_LONGEST:
            primal, dual = self._bold_length(primal), self._bold_length(dual)
            return Step(primal, dual, tuned.KEPT * (1 - min(primal, dual)), tuned.BOUNCE)
        return Step(primal, dual)

    def _bold_length(self, length: float) -> float:
        return max(length, min(self.aspiration(length), tuned.BOLD_LONGEST, tuned.BOLDEST * length))

    def aspiration(self, length: float) -> float:
        """The length to aim at, where a step of this one stays within the bounds."""
        if self.bold:
            return min(1.0, tuned.BOLD_MULTIPLE * length + tuned.BOLD_EXTRA)
        return min(1.0, length + tuned.ASPIRATION)

    def prefers(self, corrected: Direction, direction: Direction) -> bool:
        """Whether a centrality corrector is worth keeping."""
        share = tuned.BOLD_ACCEPTANCE if self.bold else 1.0
        return sum(corrected.lengths) > share * sum(direction.lengths)
