"""The runs on one problem: how each starts, which loop it takes, and what they come to."""

from __future__ import annotations

from collections.abc import Callable, Container, Mapping
from math import inf

from blockip.ipm.conic import Conic
from blockip.ipm.homogeneous import Homogeneous
from blockip.ipm.loop import Loop
from blockip.ipm.path_following import PathFollowing
from blockip.ipm.starts import cold_start, warm_start
from blockip.ipm.termination import Ending
from blockip.model.result import Status
from blockip.runtime.progress import Effort, Measures
from blockip.runtime.stopping import Stopped
from blockip.strategy.conclusion import Conclusion, WarmStart
from blockip.strategy.engine import Engine
from blockip.strategy.judge import Judge
from blockip.strategy.sampling import sampled_start

Outcome = Ending | Status
Pause = Callable[[Measures], bool]
#: Returns how its own run ended, or None if it does not apply.
Remedy = Callable[["Attempt"], Outcome | None]
Table = Mapping[Outcome, tuple[Remedy, ...]]

#: From this gap on, a sample of the scenarios may give a better start than an earlier solution.
ROUGH_WARM_GAP = 0.03
#: A sampled start is given up if its first step must be shorter than this. Some scenario is then
#: so unlike the sample that it would take longer to get there than a cold start does.
LEAST_SAMPLED_STEP = 1e-3


class Attempt:
    """Makes runs on a loaded engine, and those that `table` has follow them."""

    def __init__(self, engine: Engine, table: Table, judge: Judge | None = None) -> None:
        self.engine, self.monitor, self.table = engine, engine.monitor, table
        self.judge = judge or Judge(engine)
        homogeneous = engine.options.algorithm == "homogeneous"
        self.kind: type[Loop] = Homogeneous if homogeneous else PathFollowing
        #: What the user should know besides the status.
        self.note = ""

    def conclude(
        self,
        start: WarmStart | None = None,
        pause: Pause | None = None,
        only: Container[Remedy] | None = None,
    ) -> Conclusion:
        """Run until there is a verified status, a limit is reached or no remedy is left."""
        judge, method = self.judge, self.engine.method.name
        try:
            ending = self.follow(self._first_run(start, pause), only)
            method = self.engine.method.name
        except Stopped as stop:
            ending = stop.status
            judge.best_point()
            self.engine.release()
        if ending is Ending.UNBOUNDED and judge.incumbent.best:
            return Conclusion(Status.UNBOUNDED, judge.incumbent.best, method, judge.certificate)
        best = judge.best_point()
        if judge.incumbent.optimal:
            return Conclusion(Status.OPTIMAL, best, method, note=self.note)
        if ending is Ending.INFEASIBLE:
            return Conclusion(Status.INFEASIBLE, best, method, judge.certificate)
        return Conclusion(ending if isinstance(ending, Status) else Status.INACCURATE, best, method)

    def follow(self, ending: Outcome, only: Container[Remedy] | None = None) -> Outcome:
        """Take the table's remedies, or `only` some of them, until none applies."""
        spent: set[Remedy] = set()
        while ending in self.table:
            if ending not in (Ending.PAUSED, Ending.OPTIMAL) and self.end_run():
                ending = Ending.OPTIMAL
            proven = ending in (Ending.OPTIMAL, Ending.INFEASIBLE)
            if not proven and (limit := self.monitor.limit()):
                return limit
            for remedy in self.table.get(ending, ()):
                allowed = remedy not in spent and (only is None or remedy in only)
                if allowed and (outcome := remedy(self)):
                    spent.add(remedy)
                    ending = outcome
                    break
            else:
                break
        return ending

    def _first_run(self, start: WarmStart | None, pause: Pause | None) -> Outcome:
        """From an earlier solution, from a sample or cold. Only the last two may `pause`."""
        engine, gap = self.engine, inf
        if start and not (engine.prepared.separable or engine.method.split):
            point = engine.prepared.scaled_point(start.point)
            if warm_start(engine.iterate, point, start.least_gap):
                gap, pause = engine.iterate.measures.gap, None
        if (
            gap > ROUGH_WARM_GAP
            and not engine.iterate.conic
            and sampled_start(engine, self.kind, gap)
        ):
            return self.run(pause, least_first_step=LEAST_SAMPLED_STEP)
        return self.cold_run(pause) if gap == inf else self.run()

    def cold_run(self, pause: Pause | None = None) -> Outcome:
        """From least squares."""
        return self.run(pause, cold_start(self.engine.iterate))

    def run(
        self,
        pause: Pause | None = None,
        effort: Effort | None = None,
        least_first_step: float = 0.0,
        bold: bool = True,
    ) -> Outcome:
        """From the iterate as it is, to which `effort` has led."""
        engine = self.engine
        self.monitor.start(engine.iterate.measures, effort or Effort(engine.method.name))
        kind = Conic if engine.iterate.conic and self.kind is Homogeneous else self.kind
        self._loop = kind(engine.iterate, engine.options, self.monitor, self.judge)
        self._loop.bold &= bold
        return self._loop.run(pause, least_first_step)

    def resume(self) -> Outcome:
        """Go on with a run that has paused."""
        return self._loop.run()

    def end_run(self) -> bool:
        """Keep the last run's best point and nothing that holds its arrays. Is that optimal?"""
        self.judge.best_point()
        vars(self).pop("_loop", None)
        return self.judge.incumbent.optimal
