"""The best plan and the bound, between which the optimum lies, and their record."""

from __future__ import annotations

from math import inf, isfinite

from blockip.integer.highs.calls import own_scheduler
from blockip.model.result import Iteration
from blockip.runtime.monitor import Monitor
from blockip.strategy.conclusion import Conclusion

#: No gap is asked for below this multiple of `tol`: the objective itself is only known to `tol`.
LEAST_GAP = 10.0
#: Seconds between the lines of the log that show no better plan.
LOG_INTERVAL = 1.0

_HEADING = (
    f"\n  {'nodes':>8} {'open':>7} {'rounds':>6} {'incumbent':>16} {'bound':>16} {'gap':>8} "
    f"{'time':>8}"
)


class Bracket:
    """Objectives are those of the minimisation, with the offset."""

    def __init__(self, monitor: Monitor, offset: float, floor: float) -> None:
        self._monitor, self._offset, self._floor = monitor, offset, floor
        #: The verified solve of the problem with its integer columns fixed at the best plan.
        self.best: Conclusion | None = None
        self.objective = inf
        #: A part of the search with at least this bound can be closed.
        self.cutoff = inf
        #: The least bound of the parts that were closed, and of those that are open.
        self.closed, self.open = inf, -inf
        self.nodes = self.open_nodes = self.rounds = 0
        self._logged: float | None = None

    @property
    def bound(self) -> float:
        """No point is better."""
        return min(self.closed, self.open, self.objective)

    @property
    def gap(self) -> float:
        """The distance of objective and bound, relative to the objective."""
        return (self.objective - self.bound) / self._size() if self.best else inf

    @property
    def proven(self) -> bool:
        """Whether the best plan is within `mip_gap`."""
        return self.best is not None and self.bound >= self.cutoff

    def _size(self) -> float:
        """As for a continuous problem, with or without the offset. The floor lets 0 pass."""
        return max(min(abs(self.objective), abs(self.objective - self._offset)), self._floor)

    def offer(self, verified: Conclusion) -> None:
        """Keep a plan if it is the best so far."""
        if verified.point.objective < self.objective:
            self.best, self.objective = verified, verified.point.objective
            options = self._monitor.options
            allowed = max(options.mip_gap, LEAST_GAP * options.tol) * self._size()
            self.cutoff = self.objective - (1 - 1e-6) * allowed
            self.record(improved=True)

    def close(self, bound: float) -> None:
        """A part of the search with this bound is given up."""
        self.closed = min(self.closed, bound)

    def record(self, improved: bool = False, last: bool = False) -> None:
        """Tell the history, the log and the callback. All ranks call this together."""
        monitor, point = self._monitor, self.best and self.best.point
        record = Iteration(
            iteration=self.nodes,
            objective=monitor.sign * self.objective,
            dual_objective=monitor.sign * self.bound,
            primal_residual=point.primal if point else inf,
            dual_residual=point.dual if point else inf,
            gap=self.gap,
            mu=0.0,
            primal_step=0.0,
            dual_step=0.0,
            method=self.best.method if self.best else "direct",
            time=monitor.elapsed,
        )
        monitor.history.append(record)
        if self._logged is None:
            monitor.log.note(_HEADING)
        if improved or last or self._logged is None or record.time >= self._logged + LOG_INTERVAL:
            self._logged = record.time
            monitor.log.note(
                f"{'*' if improved else ' '} {self.nodes:8d} {self.open_nodes:7d} {self.rounds:6d} "
                f"{_cell(record.objective, 16, '.9e')} {_cell(record.dual_objective, 16, '.9e')} "
                f"{_cell(record.gap, 8, '.2%' if record.gap < 100 else '.1e')} {record.time:7.2f}s"
            )
        with monitor.comm.together():
            if monitor.options.callback is not None:
                with own_scheduler():  # the callback may run HiGHS too
                    if monitor.options.callback(record):
                        monitor.interrupted = True


def _cell(value: float, width: int, digits: str) -> str:
    return (format(value, digits) if isfinite(value) else "-").rjust(width)
