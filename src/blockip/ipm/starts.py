"""Starting points: Mehrotra's from least squares, or a centred one near a given point."""

from __future__ import annotations

from math import inf

from blockip.ipm import parameters as tuned
from blockip.kkt.iterate import Iterate
from blockip.kkt.newton import Tolerance
from blockip.kkt.regularization import Regularization
from blockip.model.arrowhead import Point
from blockip.runtime.progress import Effort, Measures


def cold_start(iterate: Iterate) -> Effort:
    """Least-squares primal and dual points, reflected into the interior."""
    regularization = Regularization(1.0, tuned.START_DUAL_REGULARIZATION)
    fit = iterate.fit(regularization, Tolerance(tuned.START_ACCURACY, inf))
    primal = dual = 1.0
    if fit.pairs:
        primal = tuned.SHIFT * fit.slacks / fit.pairs + tuned.LEAST_START
        dual = tuned.SHIFT * fit.multipliers / fit.pairs + tuned.LEAST_START
    iterate.shift(primal, dual)
    return fit.effort


def warm_start(iterate: Iterate, point: Point, least_gap: float) -> bool:
    """Start near an earlier solution, centred at a gap in proportion to how badly it fits now."""
    misfit = iterate.load(point)
    size, pairs = iterate.measures.gap_unit, max(iterate.pairs, 1.0)
    if not misfit < tuned.WORST_MISFIT * size:
        return False
    iterate.centre(max(tuned.WARM_SHARE * misfit, least_gap * size) / pairs)
    return True


def restart_near(iterate: Iterate, point: Point, at: Measures) -> None:
    """Start near an iterate of this problem, with room to remove the residuals that it had."""
    iterate.load(point)
    iterate.centre(max(at.gap, tuned.LEAST_WARM_GAP) * at.gap_unit / max(iterate.pairs, 1.0))
