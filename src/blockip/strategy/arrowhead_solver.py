"""The solve of an arrowhead: sifting where it pays, and the runs that the table calls for."""

from __future__ import annotations

from blockip.ipm.termination import Ending
from blockip.model.arrowhead import Arrowhead
from blockip.model.options import Options
from blockip.runtime.monitor import Monitor
from blockip.runtime.stopping import Stopped
from blockip.strategy.attempt import Attempt
from blockip.strategy.conclusion import Conclusion, WarmStart, unsolved
from blockip.strategy.engine import Engine
from blockip.strategy.recovery import RECOVERY
from blockip.strategy.sifting import Sifting
from blockip.transform.separable import SeparableFunction


class ArrowheadSolver:
    """Solves one continuous arrowhead after another, keeping what they have in common."""

    def __init__(self, options: Options, monitor: Monitor) -> None:
        self._engine, self._sifting = Engine(options, monitor), Sifting(options, monitor)

    def solve(
        self, arrow: Arrowhead, start: WarmStart | None, function: SeparableFunction | None = None
    ) -> Conclusion:
        """Iterate until there is a verified status or a limit is reached."""
        engine, sifting, monitor = self._engine, self._sifting, self._engine.monitor
        table = {**RECOVERY, Ending.PAUSED: (sifting.finish, Attempt.resume)}
        try:
            with monitor.stoppable():
                if function is None and (sifted := sifting.before_setup(arrow, start)):
                    return sifted
                attempt = Attempt(engine.load(arrow, function), table)
                return attempt.conclude(start, None if function else sifting.midway(engine))
        except Stopped as stop:
            return unsolved(arrow, function, stop.status, engine.options.tol, monitor.comm)
