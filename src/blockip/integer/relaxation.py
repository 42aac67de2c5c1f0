"""The whole problem with bounds in place of integrality: for bounds, prices and verified plans."""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import numpy as np

from blockip.integer.bracket import Bracket
from blockip.integer.continuous import InnerMonitor, SolverFactory, dual_bound
from blockip.integer.form import WholeForm
from blockip.integer.stopping import check_limits
from blockip.model.result import Status
from blockip.model.types import Floats
from blockip.runtime.monitor import Monitor
from blockip.strategy.conclusion import Conclusion

#: A reduced cost is taken to be this share smaller, for the errors of the solve that gave it.
DOUBT = 1e-3
#: A solve that stalled within this still serves for plans: HiGHS's own tolerance is no finer.
ROUGH = 1e-6


class Relaxed(NamedTuple):
    """A solve within bounds, in the order of the extensive form."""

    ended: Conclusion
    lower: Floats
    upper: Floats
    #: On the objective within those: +inf if there is no point, and -inf if the solve failed.
    bound: float
    x: Floats
    y: Floats
    reduced_costs: Floats

    @property
    def solved(self) -> bool:
        """Whether its point and prices are near enough to an optimum to make plans from."""
        return _near_optimum(self.ended)

    @property
    def objective(self) -> float:
        """That of its point, with the offset."""
        return self.ended.point.objective


class Relaxation:
    """All ranks make the same calls."""

    def __init__(
        self, whole: WholeForm, factory: SolverFactory, bracket: Bracket, monitor: Monitor
    ) -> None:
        self.whole, self._bracket, self._search = whole, bracket, monitor
        self._monitor = InnerMonitor(monitor)
        self._solver = factory(self._monitor.options, self._monitor)

    def within(self, lower: Floats, upper: Floats, overtime: bool = False) -> Relaxed:
        """Solve with these bounds on the integer columns."""
        whole, monitor = self.whole, self._monitor
        monitor.reset()
        monitor.overtime = overtime
        ended = self._solver.solve(whole.form.within(whole.parts(lower), whole.parts(upper)), None)
        monitor.count()
        self._bracket.rounds += 1
        self._bracket.limited |= ended.status is Status.ITERATION_LIMIT
        if ended.status is not Status.OPTIMAL and not overtime:
            check_limits(self._search)
        at, bound = ended.point, inf if ended.status is Status.INFEASIBLE else -inf
        if _near_optimum(ended) and at.dual <= monitor.options.tol:
            bound = dual_bound(ended)
        x, z = whole.over_columns(at.point.x), whole.over_columns(at.bound_duals)
        return Relaxed(ended, lower, upper, bound, x, whole.over_rows(at.point.y), z)

    def verify(self, x: Floats, overtime: bool = True) -> Relaxed:
        """Fix the integer columns at their nearest whole values, and offer the optimum as a plan.

        By default a limit does not cut this short: the plan that the time went into would be lost.
        """
        model = self.whole.model
        plan = x.round().clip(model.lower, model.upper) + 0.0
        fixed = self.within(plan, plan, overtime)
        self._bracket.offer(fixed.ended)
        return fixed

    def best(self) -> Floats | None:
        """The best plan's point."""
        best = self._bracket.best
        return None if best is None else self.whole.over_columns(best.point.point.x)

    def tightened(self, at: Relaxed) -> tuple[Floats, Floats]:
        """Its bounds, less the whole values that reduced costs show to be worse than the best."""
        room, z = max(self._bracket.objective - at.bound, 0.0), at.reduced_costs
        if not np.isfinite(room):
            return at.lower, at.upper
        priced = self.whole.integer & (z != 0) & np.isfinite(np.where(z > 0, at.lower, at.upper))
        with np.errstate(over="ignore"):
            reach = np.floor(room / ((1 - DOUBT) * np.abs(z[priced])))
        lower, upper, rising = at.lower.copy(), at.upper.copy(), z[priced] > 0
        low, high = lower[priced], upper[priced]
        with np.errstate(invalid="ignore"):
            lower[priced] = np.where(rising, low, np.maximum(low, high - reach))
            upper[priced] = np.where(rising, np.minimum(high, low + reach), high)
        return lower, upper


def _near_optimum(ended: Conclusion) -> bool:
    near = ended.certificate is None and ended.point.error <= ROUGH
    return near or ended.status is Status.OPTIMAL
