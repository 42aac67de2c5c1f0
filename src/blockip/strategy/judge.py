"""Takes iterates back to the user's data, as optima or as certificates."""

from __future__ import annotations

from math import inf

from blockip.certify.certificates import check_farkas, check_ray
from blockip.certify.incumbent import Incumbent
from blockip.certify.optimality import MeasuredPoint
from blockip.ipm.termination import Ending
from blockip.kkt.newton import Tolerance
from blockip.model.arrowhead import Point
from blockip.model.types import Floats
from blockip.runtime.workers import using_threads
from blockip.strategy.engine import Engine

#: A column is put on its bound from this share of the tolerance, which then hides the move.
NEGLIGIBLE = 1e-2
#: That move is tiny, so a few right digits of it will do.
SETTLING_ACCURACY = 1e-3


class Judge:
    """Judges an engine's iterates. `incumbent` measures them, and keeps the best of all runs.

    The engine's problem may differ from the incumbent's in its rows' bounds.
    """

    def __init__(self, engine: Engine, incumbent: Incumbent | None = None) -> None:
        self.engine = engine
        prepared, monitor = engine.prepared, engine.monitor
        self.incumbent = incumbent or Incumbent(
            prepared.original,
            prepared.as_given,
            engine.options.tol,
            monitor.comm,
            prepared.separable,
        )
        #: The last Farkas vector or ray that held, for the problem that the engine was given.
        self.certificate: list[Floats] | None = None

    @property
    def satisfied(self) -> bool:
        """Whether some point has passed the test for `optimal`."""
        return self.incumbent.optimal

    def examine(self) -> tuple[tuple[float, float, float], bool]:
        """The measures of the iterate, settled on its bounds if that passes, and whether to end.

        An iterate that passes only as it is mostly settles one step later, so it gets that one.
        """
        iterate, incumbent = self.engine.iterate, self.incumbent
        if not iterate.has_moved or iterate.nonlinear or iterate.conic:
            return self.present_point().measures, self.satisfied
        waited, tol = self.satisfied, incumbent.tol
        tolerance = Tolerance(SETTLING_ACCURACY * tol, inf)
        settled = self._offer(iterate.settled(tolerance, NEGLIGIBLE * tol))
        if settled.error <= tol:
            incumbent.best = settled
        elif waited:
            incumbent.round_to_bounds(NEGLIGIBLE * tol)
        if settled.error <= tol or waited:
            return self.best_point().measures, True
        return min(settled, self.present_point(), key=lambda point: point.error).measures, False

    def best_point(self) -> MeasuredPoint:
        """The best point of all runs so far."""
        if not self.incumbent.optimal and hasattr(self.engine, "iterate"):
            self._offer(self.engine.iterate.point(best=True))
        return self.incumbent.best or self.incumbent.offer_origin()

    def present_point(self) -> MeasuredPoint:
        """The iterate itself."""
        return self._offer(self.engine.iterate.point())

    def _offer(self, scaled: Point) -> MeasuredPoint:
        engine = self.engine
        with using_threads(engine.iterate.system.threads):
            return self.incumbent.offer(engine.prepared.undo(engine.joined(scaled)))

    def refute(self, stalled: bool) -> Ending | None:
        """Without an optimum, the duals tend to a Farkas vector or the values to a ray.

        Their last move does so sooner where the conflict is small beside the costs.
        """
        iterate = self.engine.iterate
        return self._refuted_by(iterate.point()) or (
            self._refuted_by(iterate.last_move()) if stalled else None
        )

    def _refuted_by(self, scaled: Point) -> Ending | None:
        """A candidate is repaired on the presolved problem, and checked again on the original."""
        engine, prepared, comm = self.engine, self.engine.prepared, self.engine.monitor.comm
        presolved, original = prepared.presolved, prepared.original
        point = prepared.scaling.undo(engine.joined(scaled))
        proof = check_farkas(presolved.arrow, point.y, comm)
        if proof := proof and check_farkas(original, presolved.undo_farkas(proof), comm):
            self.certificate = proof
            return Ending.INFEASIBLE if self.is_certain(proof) else Ending.NEARLY_FEASIBLE
        ray = None if prepared.separable else check_ray(presolved.arrow, point.x, comm)
        if ray := ray and check_ray(original, presolved.undo_ray(ray), comm):
            self.certificate = ray
            return Ending.RAY
        return None

    def is_certain(self, proof: list[Floats]) -> bool:
        """Whether no point that meets the rows within the tolerance escapes a Farkas vector."""
        wider = self.incumbent.widened(self.best_point().point.x)
        return check_farkas(wider, proof, self.engine.monitor.comm) is not None
