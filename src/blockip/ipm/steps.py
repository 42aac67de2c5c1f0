"""How far path following goes along a direction.

Among many variables a handful cut every step short. A *bold* step goes on past them, and holds
back those that would reach zero. That adds a little infeasibility, which the next Newton step
removes, and costs far less than the correctors that would lengthen the step.
"""

from __future__ import annotations

from blockip.ipm import parameters as tuned
from blockip.kkt.iterate import Step
from blockip.kkt.newton import Direction


def within_bounds(direction: Direction, share: float) -> Step:
    """A share of the way to the boundary, up to a whole step."""
    return Step(min(1.0, share * direction.primal_limit), min(1.0, share * direction.dual_limit))


def bold(step: Step) -> Step:
    """The bold step in place of one within the bounds."""
    if min(step.primal, step.dual) >= tuned.BOLD_LONGEST:
        return step
    primal, dual = (
        max(length, min(bold_reach(length), tuned.BOLD_LONGEST, tuned.BOLDEST * length))
        for length in (step.primal, step.dual)
    )
    return Step(primal, dual, tuned.KEPT * (1 - min(primal, dual)), tuned.BOUNCE)


def reach(length: float) -> float:
    """The length for a corrector to aim at, where a step of this one stays within the bounds."""
    return min(1.0, length + tuned.ASPIRATION)


def bold_reach(length: float) -> float:
    """The same for bold steps."""
    return min(1.0, tuned.BOLD_MULTIPLE * length + tuned.BOLD_EXTRA)
