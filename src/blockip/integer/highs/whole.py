"""HiGHS searches the whole model, from our best plan and with what our reduced costs fix."""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import numpy as np

from blockip.integer.bracket import LOG_INTERVAL, Bracket
from blockip.integer.highs.calls import SMALLEST_ENTRY
from blockip.integer.highs.programs import Found, solve_program
from blockip.integer.highs.units import Units
from blockip.integer.relaxation import Relaxation, Relaxed
from blockip.integer.stopping import check_limits
from blockip.model.result import Status
from blockip.model.types import Floats
from blockip.runtime.monitor import Monitor
from blockip.strategy.description import counted

#: HiGHS may leave this share of `mip_gap`. The rest is for what its tolerances gain.
GAP_SHARE = 0.99
#: At its own tolerance of 1e-6, HiGHS's objective is too rough for a smaller `mip_gap` than this.
ROUGH_GAP = 1e-5
#: For such a gap, and where its plan fails our test.
STRICT = {"mip_feasibility_tolerance": 1e-9, "small_matrix_value": SMALLEST_ENTRY}
#: Rounding an integer column matters if it moves a scaled row by this much.
LEAK = 1e-8


class Box(NamedTuple):
    """Bounds on the columns, and a bound on the objective within them."""

    bound: float
    lower: Floats
    upper: Floats
    #: Whether HiGHS has had it before, without closing it.
    again: bool = False


class SearchProgress(NamedTuple):
    """What HiGHS reports while it runs."""

    bound: float
    objective: float
    nodes: int


class WholeSearch:
    """The first rank runs HiGHS, and all verify its plan.

    One run mostly does. But HiGHS takes 1e-9 for zero, and behind a big M that can switch a column
    on. The model is then split at that integer column, which is exact in both halves.
    """

    def __init__(self, relaxation: Relaxation, bracket: Bracket, monitor: Monitor) -> None:
        self._relaxation, self._bracket, self._monitor = relaxation, bracket, monitor
        self._model, self._offset = relaxation.whole.model, relaxation.whole.arrow.offset
        self._units = Units.of(self._model)
        self._boxes: list[Box] = []
        #: The objective and the time of the last record.
        self._shown = inf, -inf

    def run(self, parts: list[Relaxed]) -> None:
        """Search until the bracket is closed, or nothing more can be verified.

        The `parts` hold every plan that is better than the best. HiGHS gets one box around them.
        """
        bracket, monitor, model = self._bracket, self._monitor, self._model
        lowers, uppers = zip(*map(self._relaxation.tightened, parts), strict=True)
        lower, upper = np.min(lowers, axis=0), np.max(uppers, axis=0)
        fixed = int(((lower == upper) & (model.lower < model.upper)).sum())
        given = f", from the best plan, with {counted(fixed, 'integer')} fixed by reduced costs"
        monitor.log.note(
            f"search      HiGHS searches the whole model{given if bracket.best else ''}"
        )
        self._boxes = [Box(bracket.bound, lower, upper)]
        while self._boxes and not bracket.proven:
            check_limits(monitor)
            self._search(self._boxes.pop())
            bracket.open = self._least_open()
        check_limits(monitor)

    def _least_open(self) -> float:
        return min((box.bound for box in self._boxes), default=inf)

    def _search(self, box: Box) -> None:
        bracket, found = self._bracket, self._found(box)
        bracket.nodes += found.nodes
        bound = found.bound + self._offset
        if found.status == "kUnboundedOrInfeasible" and box.bound > -inf:
            bound = inf
        if found.x is not None and not self._is_best(found.x):
            self._relaxation.verify(found.x)
        best = self._relaxation.best()
        if best is not None and _holds(box, best) and bound > bracket.objective + bracket.allowed:
            bound = -inf  # a verified plan refutes it
        box = box._replace(bound=max(box.bound, bound))
        if box.bound >= bracket.cutoff:
            bracket.close(box.bound)
        elif not box.again or self._monitor.stopped():
            self._boxes.append(box._replace(again=True))
        elif found.x is not None and (column := self._leak(found.x, box)) is not None:
            self._boxes += _halves(box, column, found.x[column])
        else:
            bracket.close(box.bound)

    def _is_best(self, x: Floats) -> bool:
        best, integer = self._relaxation.best(), self._relaxation.whole.integer
        return best is not None and np.array_equal(best[integer], x[integer].round())

    def _found(self, box: Box) -> Found:
        bracket, monitor, comm = self._bracket, self._monitor, self._monitor.comm
        best, share = self._relaxation.best(), monitor.options.mip_gap
        # The gap steers HiGHS's search. With nothing of ours to add, it takes its own path.
        share *= 1.0 if best is None and not box.again else GAP_SHARE
        # A start can mislead HiGHS's presolve, so the run after a failed one has none.
        start = best if best is not None and _holds(box, best) and not box.again else None
        # HiGHS's gap is relative to the objective without the offset, which may be the larger.
        cancels = abs(bracket.objective) < abs(bracket.objective - self._offset)
        gaps = (GAP_SHARE * bracket.allowed, 0.0) if cancels else (0.0, share)

        def report(so_far: Found) -> None:
            self._hear(box, SearchProgress(so_far.bound, so_far.objective, so_far.nodes))

        if comm.rank > 0:
            while (found := self._hear(box, None)) is None:
                pass
            return found
        model = self._model._replace(lower=box.lower, upper=box.upper)
        settings = STRICT if box.again or monitor.options.mip_gap < ROUGH_GAP else {}
        found = solve_program(model, monitor, settings, *gaps, self._units, start, report)
        self._hear(box, found)
        return found

    def _hear(self, box: Box, news: SearchProgress | Found | None) -> Found | None:
        """Pass the first rank's news to all, and Ctrl-C on any rank to HiGHS."""
        bracket, monitor = self._bracket, self._monitor
        news, now = monitor.comm.gather((news, monitor.elapsed))[0]
        if not isinstance(news, SearchProgress):
            return news
        objective, last, then = news.objective + self._offset, *self._shown
        if objective < last or now >= then + LOG_INTERVAL:
            self._shown = objective, now
            bracket.open = min(self._least_open(), max(box.bound, news.bound + self._offset))
            bracket.record(claimed=objective, nodes=news.nodes)
        if monitor.stopped() is Status.INTERRUPTED:
            monitor.interrupted = True
        return None

    def _leak(self, x: Floats, box: Box) -> int | None:
        """The integer column whose rounding moves a row most, if that matters."""
        sizes = abs(self._units.applied(self._model).A)
        free = self._relaxation.whole.integer & (box.lower < x) & (x < box.upper)
        moves = free * (np.abs(x - x.round()) * (sizes.T @ np.ones(sizes.shape[0])))
        return int(np.argmax(moves)) if moves.max() > LEAK else None


def _holds(box: Box, x: Floats) -> bool:
    return bool(((box.lower <= x) & (x <= box.upper)).all())


def _halves(box: Box, column: int, value: float) -> list[Box]:
    lower, upper = box.lower.copy(), box.upper.copy()
    lower[column], upper[column] = np.ceil(value), np.floor(value)
    return [box._replace(lower=lower), box._replace(upper=upper)]
