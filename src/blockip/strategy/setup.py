"""All that is made of an arrowhead before the first iteration, and the way back from it."""

from __future__ import annotations

from dataclasses import replace
from math import inf

from blockip._kernels.stacks.over_blocks import bound_kinds, same_signs
from blockip.certify.incumbent import Incumbent
from blockip.certify.optimality import MeasuredPoint
from blockip.ipm.loop import PathFollowing
from blockip.ipm.parameters import DEAR_CHECK, LEAST_SAMPLED_STEP, ROUGH_WARM_GAP
from blockip.ipm.separable import SeparableTerms
from blockip.ipm.start import centre, cold_start, load_point, warm_start
from blockip.ipm.variables import Variables
from blockip.kkt.choice import Method, choose
from blockip.kkt.direct import DirectSolver
from blockip.kkt.elimination import BlockElimination
from blockip.kkt.parameters import USUAL_LENGTH, ColumnLength
from blockip.kkt.symbolic.analysis import Analysis
from blockip.model.arrowhead import VECTOR_FIELDS, Arrowhead, Point
from blockip.model.options import Options
from blockip.presolve import Presolved, leeway_of, presolve
from blockip.runtime.monitor import Monitor
from blockip.runtime.progress import Effort
from blockip.runtime.workers import using_threads
from blockip.strategy.description import describe_sizes
from blockip.strategy.sampled_start import sampled_start
from blockip.transform.scaling import Scaling, equilibrate, with_units
from blockip.transform.separable import SeparableFunction, with_own_costs


class Setup:
    """The presolved problem's scaling, method, Newton solver and variables.

    Nothing that it holds may refer back to it: a cycle would keep the arrays after the solve,
    until Python's next full collection.
    """

    original: Arrowhead
    presolved: Presolved
    incumbent: Incumbent
    scaling: Scaling
    method: Method
    newton: BlockElimination
    variables: Variables
    run: PathFollowing

    def __init__(self, options: Options, monitor: Monitor) -> None:
        self.options, self.monitor = options, monitor
        self.separable: SeparableFunction | None = None
        #: Whether the last `load` could keep the analysis and the memory.
        self.reused = self._built = False
        self._dear_check = False

    def load(self, original: Arrowhead, separable: SeparableFunction | None = None) -> Setup:
        """Take a problem, keeping all that the one before has in common with it."""
        monitor, comm, self.separable = self.monitor, self.monitor.comm, separable
        known = self._agree(self._built and original.same_matrices(self.original))
        before, self._built = self.presolved if self._built else None, False
        # Presolve is optional, so where it found nothing it can wait until bounds change in kind.
        idle = known and before and not before.stages and _same_signs(original, self.original)
        wanted = self.options.presolve and separable is None and not self._agree(bool(idle))
        self.original = original
        as_given = self._scaling_of(original, self.incumbent.scaling if known else None)
        self.presolved = Presolved(original)
        if wanted:
            self.presolved = presolve(original, comm, leeway_of(as_given, self.options.tol))
        reduced = self.presolved.arrow
        if monitor.recording and reduced is not original and monitor.talks:
            monitor.log.note(f"presolved   {describe_sizes(reduced, comm)}")

        alike = self._agree(before is not None and reduced.same_matrices(before.arrow))
        like = self.scaling if alike else None
        self.scaling = as_given if reduced is original else self._scaling_of(reduced, like)
        self.incumbent = Incumbent(original, as_given, self.options.tol, comm, separable)
        self._dear_check = self._agree(original.columns > DEAR_CHECK * reduced.columns)
        self.reused = alike and self._refill()
        if not self.reused:
            self._release()
            self.rebuild(self.analyse(self.scaling))
        self._built = True
        monitor.ready()
        return self

    def _agree(self, holds: bool) -> bool:
        """Whether something holds on every rank."""
        comm = self.monitor.comm
        return holds if comm.size == 1 else all(comm.gather(holds))

    def _scaling_of(self, arrow: Arrowhead, like: Scaling | None) -> Scaling:
        comm = self.monitor.comm
        return with_units(arrow, like.row, like.column, comm) if like else equilibrate(arrow, comm)

    def _refill(self) -> bool:
        """Put the new vectors into the Newton solver's arrays, if they suit its analysis."""
        if self.separable or self.method.split:
            return False
        system = self.newton.system
        scaled = self.scaling.apply(self.presolved.arrow, system.analysis.scaled.arrow)
        if not self._agree(system.suits(scaled)):
            return False
        system.load(scaled)
        self.newton.reset()
        self.variables.user_offset = self.original.offset
        if self.monitor.recording:
            self.monitor.log.note(f"method      {self.method.name}, as analysed before")
        return True

    def _release(self) -> None:
        """The old arrays go first, since memory is counted for one set only."""
        for name in ("run", "variables", "newton", "method"):
            vars(self).pop(name, None)

    def analyse(self, scaling: Scaling, longest: ColumnLength = USUAL_LENGTH) -> Method:
        """Choose the method for the presolved problem under a scaling."""
        scaled = scaling.apply(self.presolved.arrow)
        if self.separable is not None:
            scaled = replace(scaled, arrow=with_own_costs(scaled.arrow))
        return choose(Analysis(scaled, self.monitor.comm, longest=longest), self.options)

    def rebuild(self, method: Method) -> None:
        """Take the memory for a method."""
        self._release()
        monitor, self.method = self.monitor, method
        self.newton = method.build(lambda: monitor.stopped() is not None)
        if monitor.recording:
            monitor.log.note(f"method      {method.description}")
            monitor.log.note(f"kernels     {self.newton.system.description}")
        terms = None
        if self.separable is not None:
            terms = SeparableTerms(self.separable, self.scaling, method.split)
        self.variables = Variables(
            self.newton.system, self.original.offset, self.options.tol, terms
        )

    def start(self, point: Point | None = None, mu: float = 0.0) -> None:
        """Begin a run: from least squares, or near a scaled point with products of `mu`."""
        effort = Effort(self.method.name)
        if point is None:
            effort = cold_start(self.variables, self.newton)
        else:
            load_point(self.variables, point)
            centre(self.variables, mu)
        self._begin(effort)

    def start_warm(self, point: Point, least_gap: float) -> bool:
        """Begin a run near a point of the original problem, unless it fits too badly."""
        if self.separable or self.method.split:
            return False
        scaled = self.scaling.scaled_point(self.presolved.restricted(point))
        if not warm_start(self.variables, scaled, least_gap):
            return False
        gap = self.variables.measures.gap
        if not (gap > ROUGH_WARM_GAP and self.start_sampled(gap)):
            self._begin(Effort(self.method.name))
        return True

    def start_sampled(self, gap: float = inf) -> bool:
        """Begin a run from the iterate of a few of many scenarios, if that gets below `gap`."""
        if self.separable or not isinstance(self.newton, DirectSolver):
            return False
        if not sampled_start(self.variables, self.newton, self.monitor, gap):
            return False
        self._begin(Effort(self.method.name))
        self.run.least_first_step = LEAST_SAMPLED_STEP
        return True

    def _begin(self, effort: Effort) -> None:
        if self.monitor.history:
            self.monitor.pcg_iterations += effort.pcg_iterations
        else:
            self.monitor.record(self.variables.measures, 0.0, 0.0, effort)
        self.run = PathFollowing(self.variables, self.newton, self.options, self.monitor)

    def scaled_point(self, best: bool = False) -> Point:
        """The current or the best point, with the copies of a split first stage averaged."""
        point = self.variables.point(best)
        return point if self.method.split is None else self.method.split.undo(point)

    def point(self, best: bool = False) -> Point:
        """The current or the best point, in terms of the presolved problem."""
        return self.scaling.undo(self.scaled_point(best))

    def accept(self) -> bool:
        """Whether the current point is optimal for the original problem."""
        doubtful = self.variables.measures.primal > self.options.tol
        if self._dear_check and doubtful and not self.run.termination.idle:
            return False
        self._offer(self.point())
        return self.incumbent.optimal

    def best_point(self) -> MeasuredPoint:
        """The best point of all runs so far, measured on the original problem."""
        best = self.incumbent.best
        return best if best and self.incumbent.optimal else self._offer(self.point(best=True))

    def measure(self, point: Point) -> MeasuredPoint:
        """Measure a point of the presolved problem on the original."""
        return self.incumbent.measure(self.presolved.undo(point))

    def _offer(self, point: Point) -> MeasuredPoint:
        with using_threads(self.newton.system.threads):
            return self.incumbent.offer(self.presolved.undo(point))


def _same_signs(one: Arrowhead, other: Arrowhead) -> bool:
    """Whether the vectors are zero, positive, negative and infinite in the same places."""
    for mine, theirs in zip(one.parts, other.parts, strict=True):
        if not all(
            same_signs(getattr(mine, name), getattr(theirs, name)) for name in VECTOR_FIELDS
        ):
            return False
        fixed = (bound_kinds(part.lower, part.upper, 0.0)[2].tobytes() for part in (mine, theirs))
        if next(fixed) != next(fixed):
            return False
    return True
