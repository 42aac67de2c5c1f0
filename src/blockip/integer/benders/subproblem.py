"""The continuous problem that is left within bounds on the plan: all scenarios in one solve."""

from __future__ import annotations

from dataclasses import replace
from math import inf

import numpy as np

from blockip.integer.benders.cuts import Cuts, Lagrangian
from blockip.integer.benders.stages import Stages, bounded
from blockip.integer.continuous import InnerMonitor, SolverFactory
from blockip.integer.stopping import check_limits
from blockip.model.arrowhead import Arrowhead
from blockip.model.result import Iteration, Status
from blockip.model.types import Floats, Mask
from blockip.runtime.monitor import Monitor
from blockip.strategy.conclusion import Conclusion
from blockip.strategy.working_set import holdable, holding, price_shares

#: An iterate's dual residual must be below this share of the gap that is asked for, and its dual
#: objective must pass a cutoff by this share of its gap.
SETTLED = 0.1
#: The threads asked for are meant for the scenarios. With fewer columns, as the means have, they
#: would only wait for each other.
FEWEST_THREADED = 50_000
#: Holding unused first-stage columns pays from this share of them, as presolve then removes much of
#: every scenario.
LEAST_HELD = 0.3
#: With fewer than this, the second solve that a wrong guess costs outweighs that.
FEWEST_HELD = 50
#: A column is unused below this share of the largest value.
UNUSED = 1e-6
#: A held column is set free when its reduced cost falls below this share of its terms.
NEARLY_USED = 0.02


class RoundMonitor(InnerMonitor):
    """Also ends a solve when the iterate is good enough for a cut."""

    def __init__(self, search: Monitor) -> None:
        super().__init__(search, self._enough)
        #: Good enough is a gap within `accuracy`, at a dual objective above `cutoff`, with a dual
        #: residual within `residual`.
        self.accuracy, self.cutoff, self.residual = 0.0, inf, 0.0

    def _enough(self, at: Iteration) -> bool:
        near = at.gap < self.accuracy and at.dual_residual <= self.residual
        return near and at.dual_objective - SETTLED * at.gap * abs(at.objective) >= self.cutoff


class Subproblem:
    """Over the scenarios themselves, or over their means in groups.

    A solve that is given an `accuracy` ends as `interrupted` at that relative gap, if it has shown
    that the optimum is above `cutoff`.
    """

    def __init__(
        self, arrow: Arrowhead, stages: Stages, factory: SolverFactory, monitor: Monitor, lift: bool
    ) -> None:
        self.arrow, self.columns, self._search = arrow, stages.columns, monitor
        #: The rows and columns of the rank with most.
        self.size = float(monitor.comm.max(np.array([float(arrow.rows + arrow.columns)]))[0])
        self.lagrangian = Lagrangian(arrow, stages, monitor.comm, lift)
        self._monitor = RoundMonitor(monitor)
        threads = 1 if arrow.columns < FEWEST_THREADED else monitor.options.threads
        self._solver = factory(replace(self._monitor.options, threads=threads), self._monitor)
        #: Continuous first-stage columns that no optimum has used; None before the first.
        self._held: Mask | None = None
        #: Whether any solve has reached `max_iterations`. Its cuts hold all the same.
        self.limited = False

    def within(
        self, lower: Floats, upper: Floats, accuracy: float = 0.0, cutoff: float = -inf
    ) -> Conclusion:
        """Solve with the plan between bounds, which may be equal."""
        return self.solve(bounded(self.arrow, self.columns, lower, upper), accuracy, cutoff)

    def between_plans(self, x: Floats, accuracy: float) -> Conclusion:
        """Solve at a fractional point, with the bounds that switches imply there."""
        border = bounded(self.arrow, self.columns, x, x).border
        free = self.lagrangian.plan_rows  # which are the master's concern
        low, high = np.where(free, -inf, border.row_lower), np.where(free, inf, border.row_upper)
        families = tuple(
            f if on is None else replace(f, upper=on.bounds(f.upper, border.lower[0]))
            for f, on in zip(self.arrow.families, self.lagrangian.switches, strict=True)
        )
        border = replace(border, row_lower=low, row_upper=high)
        return self.solve(Arrowhead(border, families, self.arrow.offset), accuracy)

    def solve(self, arrow: Arrowhead, accuracy: float = 0.0, cutoff: float = -inf) -> Conclusion:
        """Solve the problem with other bounds, with unused columns held if that is good enough.

        The cuts hold all the same, since they charge a held column's reduced cost to its bounds.
        """
        room = arrow.border.upper[0] - arrow.border.lower[0]
        while (held := self._held) is not None and held.any():
            if not solved(ended := self._solve(holding(arrow, held), accuracy, cutoff)):
                break
            shares = price_shares(arrow, ended.point.point, self._search.comm)
            self._held, reduced = held & (shares >= NEARLY_USED), ended.point.bound_duals[0][0]
            wanted = held & (reduced < 0) & ~self._held
            allowed = 0.0 if ended.status is Status.OPTIMAL and cutoff > -inf else accuracy
            if -reduced[wanted] @ room[wanted] <= allowed * abs(ended.point.objective):
                return ended
        if (ended := self._solve(arrow, accuracy, cutoff)).status is Status.OPTIMAL:
            self._hold_unused(ended.point.point.x[0][0])
        return ended

    def _hold_unused(self, x: Floats) -> None:
        held = holdable(self.arrow)
        held[self.columns] = False
        rise = np.where(held, x - self.arrow.border.lower[0], 0.0)
        held &= rise <= UNUSED * rise.max(initial=0.0)
        held &= True if self._held is None else self._held
        self._held = held & (held.sum() >= max(FEWEST_HELD, LEAST_HELD * held.size))

    def _solve(self, arrow: Arrowhead, accuracy: float, cutoff: float) -> Conclusion:
        monitor = self._monitor
        monitor.reset()
        monitor.accuracy, monitor.cutoff = accuracy, cutoff
        monitor.residual = SETTLED * accuracy if self.lagrangian.bounded else monitor.options.tol
        ended = self._solver.solve(arrow, None)
        monitor.count()
        self.limited |= ended.status is Status.ITERATION_LIMIT
        if ended.status is not Status.OPTIMAL:
            check_limits(self._search)
        return ended

    def cuts(self, ended: Conclusion) -> Cuts:
        """Feasibility cuts from an infeasible solve, and optimality cuts from any other."""
        with np.errstate(invalid="ignore", over="ignore"):
            if ended.status is Status.INFEASIBLE and ended.certificate:
                return self.lagrangian.feasibility(ended.certificate)
            return self.lagrangian.optimality(ended.point, self._search.options.tol)


def solved(ended: Conclusion) -> bool:
    """Whether a solve has reached the accuracy that it was asked for."""
    return ended.status in (Status.OPTIMAL, Status.INTERRUPTED)
