"""The best plan and the bound, between which the optimum lies, and their record."""

from __future__ import annotations

from math import inf, isfinite

from blockip.integer.highs.calls import own_scheduler
from blockip.model.result import Iteration, Status
from blockip.runtime.monitor import Monitor
from blockip.strategy.conclusion import Conclusion

#: No gap is asked for below this multiple of `tol`: the objective itself is only known to `tol`.
LEAST_GAP = 10.0
#: The gap of a stalled solve may be this share of `mip_gap`.
STALLED_SHARE = 0.01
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
        #: The bound that an earlier search has proved.
        self._proved = -inf
        #: Whether any continuous solve has reached `max_iterations`.
        self.limited = False
        self.nodes = self.open_nodes = self.rounds = 0
        #: The time of the last line of the log, and the least objective in it.
        self._logged: float | None = None
        self._least = inf

    @property
    def bound(self) -> float:
        """No point is better."""
        return min(max(min(self.closed, self.open), self._proved), self.objective)

    @property
    def gap(self) -> float:
        """The distance of objective and bound, relative to the objective."""
        return self._gap(self.objective)

    @property
    def allowed(self) -> float:
        """The distance of objective and bound that counts as `optimal`."""
        options = self._monitor.options
        return max(options.mip_gap, LEAST_GAP * options.tol) * self._size(self.objective)

    @property
    def proven(self) -> bool:
        """Whether the best plan is within `mip_gap`."""
        return self.best is not None and self.bound >= self.cutoff

    @property
    def settled(self) -> bool:
        """Whether that is so, or there is no plan at all."""
        return self.bound >= self.cutoff

    def _gap(self, objective: float) -> float:
        return max(objective - self.bound, 0.0) / self._size(objective) if objective < inf else inf

    def _size(self, objective: float) -> float:
        """As for a continuous problem, with or without the offset. The floor lets 0 pass."""
        return max(min(abs(objective), abs(objective - self._offset)), self._floor)

    def begin(self, bound: float = -inf) -> None:
        """Another search starts from the root, for which this bound is known."""
        self._proved = max(self.bound, bound)
        self.closed, self.open, self.open_nodes = inf, -inf, 0

    def forget_bound(self) -> None:
        """It was that of another objective."""
        self._proved = self.open = -inf

    def offer(self, ended: Conclusion) -> bool:
        """Keep the solve of a plan if it is verified, as the answer says, and the best so far.

        One that stalled at a feasible point serves, if its gap is small beside `mip_gap`.
        """
        at, options = ended.point, self._monitor.options
        near = max(at.primal, at.dual) <= options.tol and at.gap <= STALLED_SHARE * options.mip_gap
        verified = ended.status is Status.OPTIMAL or (near and ended.certificate is None)
        if verified and at.objective < self.objective:
            self.best, self.objective = ended, at.objective
            self.cutoff = self.objective - (1 - 1e-6) * self.allowed
            self.record()
        return verified

    def close(self, bound: float) -> None:
        """A part of the search with this bound is given up."""
        self.closed = min(self.closed, bound)

    def record(self, show: bool = False, claimed: float = inf, nodes: int = 0) -> None:
        """Tell the history, the log and the callback. All ranks call this together.

        While HiGHS runs, it has taken more `nodes`, and may have `claimed` a better objective.
        """
        monitor, point = self._monitor, self.best and self.best.point
        objective = min(self.objective, claimed)
        record = Iteration(
            iteration=self.nodes + nodes,
            objective=monitor.sign * objective,
            dual_objective=monitor.sign * min(self.bound, objective),
            primal_residual=point.primal if point else inf,
            dual_residual=point.dual if point else inf,
            gap=self._gap(objective),
            mu=0.0,
            primal_step=0.0,
            dual_step=0.0,
            method=self.best.method if self.best else "direct",
            time=monitor.elapsed,
        )
        improved, self._least = objective < self._least, min(objective, self._least)
        monitor.history.append(record)
        if self._logged is None:
            monitor.log.note(_HEADING)
        if improved or show or self._logged is None or record.time >= self._logged + LOG_INTERVAL:
            self._logged = record.time
            monitor.log.note(
                f"{'*' if improved else ' '} {record.iteration:8d} {self.open_nodes:7d} "
                f"{self.rounds:6d} "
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
