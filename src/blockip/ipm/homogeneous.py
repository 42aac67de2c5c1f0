"""The homogeneous self-dual method of Ye, Todd and Mizuno, in Andersen and Ye's convex form.

It adds a scale tau to the data and a slack kappa to the gap:

    A x = b tau,    c tau + Q x - A'y - z = 0,    gap(x, y, z, tau) + kappa = 0.

That problem always has a solution: one with tau > 0 is an optimum, and one with kappa > 0 is a
certificate. Its equations are homogeneous, so the iterate is divided by tau after each step, and is
then a point of the problem itself. A direction that changes tau by t is ``t (x, y, z) + (dx, dy,
dz)``, and the second part is a direction of path following with other aims: it removes t more of
the residuals, and takes ``2 t s z`` more from each product. The gap's equation then gives t.
"""

from __future__ import annotations

from math import inf
from typing import NamedTuple

from blockip.ipm import parameters as tuned
from blockip.ipm.loop import Loop
from blockip.ipm.termination import Examiner
from blockip.kkt.iterate import Iterate, Step
from blockip.kkt.newton import AFFINE, CORRECT, PREDICT, Aim, Direction, Tolerance
from blockip.kkt.regularization import Regularization
from blockip.model.options import Options
from blockip.runtime.monitor import Monitor
from blockip.runtime.progress import Measures


class Rescaling(NamedTuple):
    """A direction's change of tau, and of kappa over tau."""

    tau: float
    kappa: float


class Homogeneous(Loop):
    """Residuals and products fall together, and every step stays within the bounds."""

    SHARE, CORRECTORS = tuned.HOMOGENEOUS_SHARE, tuned.HOMOGENEOUS_CORRECTORS

    def __init__(
        self, iterate: Iterate, options: Options, monitor: Monitor, judge: Examiner | None
    ) -> None:
        super().__init__(iterate, options, monitor, judge)
        self._kappa = iterate.measures.mu or 1.0
        self._rescaling, self._correctors = Rescaling(0.0, 0.0), 0
        #: The sum of the products with kappa, and what t is multiplied by in the gap's equation.
        self._products = self._pivot = 0.0

    def _factor(self, at: Measures) -> None:
        self._correctors = self.CORRECTORS if self.newton.update(self._regularization(at)) else 0

    def _regularization(self, at: Measures) -> Regularization:
        return self.regularizer.next(at)

    def _direction(self, at: Measures, tolerance: Tolerance) -> Direction:
        kappa = self._kappa
        self._products = at.mu * self.iterate.pairs + kappa
        t = self._predicted_change(tolerance)
        aim, first = self._with_rescaling(Aim(AFFINE), -kappa, t)
        affine = self.newton.solve(aim, tolerance)
        centring = (1 - _share_of_step(self._length(affine, first), first)) ** tuned.CENTRING_POWER
        centre = max(centring * self._products / (self.iterate.pairs + 1), self._least_centre(at))
        # The second-order term of (s, z) with its part along the iterate: ds dz - t (1 + t) s z.
        aim = Aim(CORRECT, centre, t * (1 + t), high=inf, removed=1 - centring)
        change = centre - kappa - t * (first.kappa + t * kappa)
        return self._lengthened(self._corrected(aim, change, affine, tolerance), centre, tolerance)

    def _least_centre(self, at: Measures) -> float:
        return 0.0

    def _predicted_change(self, tolerance: Tolerance) -> float:
        """The predictor's t."""
        self._find_pivot(tolerance)
        slope = self.newton.gap_slope(Aim(PREDICT), tolerance)
        return -self._misfit(slope, -self._kappa, 1.0) / self._pivot

    def _find_pivot(self, tolerance: Tolerance) -> None:
        """Each term of the gap's equation is linear in t."""
        slope = self.newton.gap_slope(Aim(PREDICT, follow=-1.0), tolerance)
        self._pivot = min(self._misfit(slope, -2 * self._kappa, 1.0), -self._kappa)

    def _misfit(self, slope: float, kappa_change: float, removed: float) -> float:
        """What a direction leaves of the gap's equation."""
        return slope + kappa_change + removed * self._products

    def _with_rescaling(self, aim: Aim, change: float, t: float) -> tuple[Aim, Rescaling]:
        """`aim`, and kappa's `change`, are those of the direction while tau stays."""
        aim = aim._replace(follow=aim.follow - 2 * t, removed=aim.removed + t)
        return aim, Rescaling(t, change - 2 * t * self._kappa)

    def _corrected(
        self, aim: Aim, change: float, affine: Direction, tolerance: Tolerance
    ) -> Direction:
        return self._balanced(aim, change, tolerance, affine)

    def _balanced(
        self, aim: Aim, change: float, tolerance: Tolerance, after: Direction | None = None
    ) -> Direction:
        """The direction with the t that meets the gap's equation."""
        slope = self.newton.gap_slope(aim, tolerance, after)
        t = -self._misfit(slope, change, aim.removed) / self._pivot
        aim, self._rescaling = self._with_rescaling(aim, change, t)
        return self.newton.solve(aim, tolerance, after)

    def _lengthened(self, direction: Direction, centre: float, tolerance: Tolerance) -> Direction:
        for _ in range(self._correctors):
            if (share := self._share(direction)) >= tuned.LONG_ENOUGH:
                break
            wanted = min(share + tuned.ASPIRATION, tuned.FIRST_SHARE * _reach(self._rescaling))
            scale = 1 + wanted * self._rescaling.tau
            longer = Step(wanted / scale, wanted / scale)
            trial = self._centred(direction, centre / scale**2, longer, tolerance)
            if not self._length(trial, self._rescaling) > self._length(direction, self._rescaling):
                break
            direction = trial
        return direction

    def _share(self, direction: Direction) -> float:
        return _share_of_step(self._length(direction, self._rescaling), self._rescaling)

    def _length(self, direction: Direction, rescaling: Rescaling) -> float:
        """How far the divided iterate can go before a slack, a multiplier or kappa is zero."""
        kappa_limit = -self._kappa / rescaling.kappa if rescaling.kappa < 0 else inf
        return min(direction.primal_limit, direction.dual_limit, kappa_limit)

    def _move(self, direction: Direction, at: Measures) -> Step:
        rescaling = self._rescaling
        longest = _undivided(self._length(direction, rescaling), rescaling)
        share = min(1.0, self.SHARE * longest)
        length = share / (1 + share * rescaling.tau)
        length = self.iterate.move(direction, Step(length, length)).primal
        share = _undivided(length, rescaling)
        self._kappa += length * rescaling.kappa
        return Step(share, share)


def _undivided(length: float, rescaling: Rescaling) -> float:
    """The step that has this length once the iterate is divided by the new tau."""
    inverse = 1 / length - rescaling.tau if length > 0 else inf
    return 1 / inverse if inverse > 0 else inf


def _share_of_step(length: float, rescaling: Rescaling) -> float:
    return min(1.0, _undivided(length, rescaling))


def _reach(rescaling: Rescaling) -> float:
    """The share of a whole step over which tau stays positive."""
    return _share_of_step(inf, rescaling)
