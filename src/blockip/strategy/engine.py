"""The method, the Newton solver and the iterate for a prepared problem: all of a run's memory."""

from __future__ import annotations

from dataclasses import replace

from blockip.kkt.choice import Method, choose
from blockip.kkt.iterate import Iterate
from blockip.kkt.parameters import USUAL_LENGTH, ColumnLength
from blockip.kkt.separable import SeparableTerms
from blockip.kkt.symbolic.analysis import Analysis
from blockip.model.arrowhead import Arrowhead, Point
from blockip.model.options import Options
from blockip.runtime.monitor import Monitor
from blockip.strategy.preparation import Prepared, prepare
from blockip.transform.separable import SeparableFunction, with_own_costs


class Engine:
    """Takes one problem after another, and keeps the analysis and the memory where it can.

    Nothing that it holds may refer back to it: a cycle would keep the arrays after the solve,
    until Python's next full collection.
    """

    prepared: Prepared
    method: Method
    iterate: Iterate

    def __init__(self, options: Options, monitor: Monitor) -> None:
        self.options, self.monitor = options, monitor

    def load(self, arrow: Arrowhead, separable: SeparableFunction | None = None) -> Engine:
        """Presolve, scale and analyse a problem."""
        before = self.prepared if hasattr(self, "iterate") else None
        try:
            self.prepared = prepare(arrow, separable, self.options, self.monitor, before)
            if not (self.prepared.alike and self._refill()):
                self.release()
                self.rebuild(self.analyse(self.prepared))
        except BaseException:
            self.release()
            raise
        self.monitor.ready()
        return self

    def _refill(self) -> bool:
        """Put the new vectors into the Newton solver's arrays, if they suit its analysis."""
        prepared, system = self.prepared, self.iterate.system
        if prepared.separable or self.method.split:
            return False
        scaled = prepared.scaling.apply(prepared.presolved.arrow, system.analysis.scaled.arrow)
        if not self.monitor.comm.all(system.suits(scaled)):
            return False
        system.load(scaled)
        self.iterate.newton.reset()
        self.iterate.user_offset = prepared.original.offset
        if self.monitor.recording:
            self.monitor.log.note(f"method      {self.method.name}, as analysed before")
        return True

    def release(self) -> None:
        """Give up the arrays, as before new ones are taken: memory is counted for one set."""
        for name in ("iterate", "method"):
            vars(self).pop(name, None)

    def analyse(self, prepared: Prepared, longest: ColumnLength = USUAL_LENGTH) -> Method:
        """Choose the method for a problem."""
        scaled = prepared.scaling.apply(prepared.presolved.arrow)
        if prepared.separable is not None:
            scaled = replace(scaled, arrow=with_own_costs(scaled.arrow))
        self.monitor.stop_if_asked()
        self.monitor.doing("ordering", scaled.arrow.nonzeros)
        analysis = Analysis(scaled, self.monitor.comm, longest=longest)
        self.monitor.stop_if_asked()
        return choose(analysis, self.options)

    def rebuild(self, method: Method) -> None:
        """Take the memory for a method."""
        self.release()
        monitor, prepared = self.monitor, self.prepared
        monitor.stop_if_asked()
        newton = method.build(lambda: monitor.stopped() is not None)
        if monitor.recording:
            monitor.log.note(f"method      {method.description}")
            monitor.log.note(f"kernels     {newton.system.description}")
        terms = None
        if prepared.separable is not None:
            terms = SeparableTerms(prepared.separable, prepared.scaling, method.split)
        self.method = method
        self.iterate = Iterate(newton, prepared.original.offset, self.options.tol, terms)

    def joined(self, point: Point) -> Point:
        """A point of the iterate, with the copies of a split first stage averaged."""
        return point if self.method.split is None else self.method.split.undo(point)
