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
from blockip.model.options import Options
from blockip.runtime.monitor import Monitor
from blockip.runtime.progress import Measures


class Rescaling(NamedTuple):
    """A direction's change of tau, and of kappa over tau."""

    tau: float
    kappa: float


class Homogeneous(Loop):
    """Residuals and products fall together, and every step stays within the bounds."""

    def __init__(
        self, iterate: Iterate, options: Options, monitor: Monitor, judge: Examiner | None
    ) -> None:
        super().__init__(iterate, options, monitor, judge)
        self._kappa = iterate.measures.mu or 1.0
        self._rescaling, self._correctors = Rescaling(0.0, 0.0), 0

    def _factor(self, at: Measures) -> None:
        regularization = self.regularizer.next(at)
        if self.iterate.conic:
            regularization = regularization._replace(relative=tuned.CONIC_RELATIVE)
        cost = self.newton.update(regularization)
        most = tuned.CONIC_CORRECTORS if self.iterate.conic else tuned.HOMOGENEOUS_CORRECTORS
        self._correctors = most if cost else 0

    def _direction(self, at: Measures, tolerance: Tolerance) -> Direction:
        newton, kappa = self.newton, self._kappa
        products = at.mu * self.iterate.pairs + kappa
        # The gap's equation: slope + dkappa + removed * products = 0, and each term is linear in t.
        pivot = newton.gap_slope(Aim(PREDICT, follow=-1.0), tolerance) - 2 * kappa + products
        pivot = min(pivot, -kappa)

        def with_rescaling(aim: Aim, slope: float, change: float) -> tuple[Aim, Rescaling]:
            """`slope` and `change` are those of the gap and of kappa while tau stays."""
            t = -(slope + change + aim.removed * products) / pivot
            aim = aim._replace(follow=aim.follow - 2 * t, removed=aim.removed + t)
            return aim, Rescaling(t, change - 2 * t * kappa)

        aim, first = with_rescaling(Aim(AFFINE), newton.gap_slope(Aim(PREDICT), tolerance), -kappa)
        affine = newton.solve(aim, tolerance)
        centring = (1 - _share_of_step(self._length(affine, first), first)) ** tuned.CENTRING_POWER
        centre, t = centring * products / (self.iterate.pairs + 1), first.tau
        if self.iterate.conic:
            enough = tuned.CONIC_COMPLEMENTARITY * self.progress.tol * at.gap_unit
            centre = max(centre, min(enough / self.iterate.pairs, at.mu))
        # The second-order term of (s, z) with its part along the iterate: ds dz - t (1 + t) s z.
        aim = Aim(CORRECT, centre, t * (1 + t), high=inf, removed=1 - centring)
        change = centre - kappa - t * (first.kappa + t * kappa)
        aim, self._rescaling = with_rescaling(aim, newton.gap_slope(aim, tolerance, affine), change)
        direction = newton.solve(aim, tolerance, affine)
        share = _share_of_step(self._length(direction, self._rescaling), self._rescaling)
        if self.iterate.conic and share < tuned.JAMMED_STEP:
            centre = products / (self.iterate.pairs + 1)
            aim = Aim(PREDICT, centre, removed=0.0)
            slope = newton.gap_slope(aim, tolerance)
            aim, self._rescaling = with_rescaling(aim, slope, centre - kappa)
            return newton.solve(aim, tolerance)
        for _ in range(self._correctors):
            share = _share_of_step(self._length(direction, self._rescaling), self._rescaling)
            if share >= tuned.LONG_ENOUGH:
                break
            wanted = min(share + tuned.ASPIRATION, tuned.FIRST_SHARE * _reach(self._rescaling))
            scale = 1 + wanted * self._rescaling.tau
            longer = Step(wanted / scale, wanted / scale)
            trial = self._centred(direction, centre / scale**2, longer, tolerance)
            if not self._length(trial, self._rescaling) > self._length(direction, self._rescaling):
                break
            direction = trial
        return direction

    def _length(self, direction: Direction, rescaling: Rescaling) -> float:
        """How far the divided iterate can go before a slack, a multiplier or kappa is zero."""
        kappa_limit = -self._kappa / rescaling.kappa if rescaling.kappa < 0 else inf
        return min(direction.primal_limit, direction.dual_limit, kappa_limit)

    def _move(self, direction: Direction, at: Measures) -> Step:
        rescaling = self._rescaling
        longest = _undivided(self._length(direction, rescaling), rescaling)
        most = tuned.CONIC_SHARE if self.iterate.conic else tuned.HOMOGENEOUS_SHARE
        share = min(1.0, most * longest)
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
