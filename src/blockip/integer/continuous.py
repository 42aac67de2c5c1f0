"""The continuous solves within a search, by the interior-point method."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Protocol

from blockip.model.arrowhead import Arrowhead
from blockip.model.options import Options
from blockip.model.result import Iteration, Status
from blockip.runtime.monitor import Monitor
from blockip.strategy.conclusion import Conclusion, WarmStart


class ContinuousSolver(Protocol):
    """Solves one arrowhead after another."""

    def solve(self, arrow: Arrowhead, start: WarmStart | None) -> Conclusion: ...


class SolverFactory(Protocol):
    """Makes such a solver."""

    def __call__(self, options: Options, monitor: Monitor) -> ContinuousSolver: ...


class InnerMonitor(Monitor):
    """Silent. It ends a solve when the search must end, or when an iterate is `enough`."""

    def __init__(self, search: Monitor, enough: Callable[[Iteration], bool] | None = None) -> None:
        super().__init__(replace(search.options, verbose=False, callback=enough), search.comm, 1.0)
        self._search = search
        #: Whether the solve may go on past the search's limits.
        self.overtime = False

    def stopped(self) -> Status | None:
        outer = None if self.overtime else self._search.stopped()
        return outer or (Status.INTERRUPTED if self.interrupted else None)

    def count(self) -> None:
        """Add the last solve's iterations to the search's."""
        self._search.iterations += self.iterations
        self._search.pcg_iterations += self.pcg_iterations


def dual_bound(ended: Conclusion) -> float:
    """With feasible duals: the objective less the gap, which is relative to at most this much."""
    point = ended.point
    return point.objective - point.gap * (1 + abs(point.objective))
