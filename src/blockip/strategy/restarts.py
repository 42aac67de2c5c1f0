"""Run the iteration, and decide what follows when a run ends without an optimum."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from math import inf
from typing import NamedTuple

from blockip.certify.optimality import MeasuredPoint
from blockip.ipm import parameters as tuned
from blockip.ipm.termination import Termination
from blockip.kkt.parameters import CAUTIOUS_LENGTH
from blockip.model.arrowhead import Point
from blockip.model.errors import InputError
from blockip.model.result import Status
from blockip.model.types import Floats
from blockip.runtime.progress import Measures
from blockip.strategy.setup import Setup
from blockip.transform.scaling import equilibrate
from blockip.transform.scaling.units import FAR


class WarmStart(NamedTuple):
    """An earlier solution, and the iterations that a cold start is expected to take."""

    point: Point
    cold_iterations: int
    #: The run begins at no smaller a gap, however well the point fits.
    least_gap: float = tuned.LEAST_WARM_GAP


class Conclusion(NamedTuple):
    """How the solve of an arrowhead ended."""

    status: Status
    point: MeasuredPoint
    #: "direct" or "pcg".
    method: str
    #: A Farkas vector or a ray, for each part.
    certificate: list[Floats] | None = None
    #: What the user should know besides the status.
    note: str = ""


class Checkpoint(NamedTuple):
    """Once an iterate has `reached` it, `finish` may conclude the solve in another way."""

    reached: Callable[[Measures], bool]
    finish: Callable[[], Conclusion | None]


def run_to_end(
    setup: Setup,
    search: Callable[[bool], Conclusion | None] | None = None,
    persist: bool = True,
    start: WarmStart | None = None,
    checkpoint: Checkpoint | None = None,
) -> Conclusion:
    """Iterate until there is a status. Without `persist`, give up at the first sign of trouble.

    `search` looks for a certificate, and is told whether the run has stalled. Many problems with
    an optimum seem to diverge for a while, so that sign alone does not end a run.
    """
    monitor, may_restart, budget = setup.monitor, True, inf
    if start and setup.start_warm(start.point, start.least_gap):
        checkpoint = None
        budget = monitor.iterations + max(
            tuned.WARM_PATIENCE * start.cold_iterations, tuned.LEAST_WARM_BUDGET
        )
    elif not setup.start_sampled():
        setup.start()
    while True:
        ending = setup.run.run(setup.accept, budget, checkpoint.reached if checkpoint else None)
        if checkpoint and ending is Termination.PAUSED:
            if finished := checkpoint.finish():
                return finished
            checkpoint = None
            continue
        if ending is Termination.BLOCKED:
            monitor.log.note("     some scenario is unlike the sample; starting cold")
            budget = inf
            setup.start()
            continue
        stalled = ending is Termination.STALLED
        if budget < inf and (stalled or ending is Termination.DIVERGING):
            if search and (certified := search(False)):
                return certified
            monitor.log.note("     the warm start does not help; starting cold")
            budget = inf
            setup.best_point()
            setup.start()
            continue
        if (stalled or ending is Termination.NEWTON_FAILED) and _may_switch(setup):
            _switch_to_direct(setup)
            continue
        if not persist or not (stalled or ending is Termination.DIVERGING):
            break
        if search and (certified := search(stalled)):
            return certified
        if stalled:
            if not may_restart or monitor.limit():
                break
            may_restart = False
            _restart_cautiously(setup)
    best = setup.best_point()
    status = ending if isinstance(ending, Status) else monitor.limit() or Status.INACCURATE
    return Conclusion(
        Status.OPTIMAL if setup.incumbent.optimal else status, best, setup.method.name
    )


def _may_switch(setup: Setup) -> bool:
    return setup.method.pcg and setup.options.switch_to_direct and setup.method.direct_fits


def _switch_to_direct(setup: Setup) -> None:
    """Go on from the same iterate, with the copies of a split first stage averaged."""
    at, point = setup.variables.measures, setup.scaled_point()
    setup.best_point()
    setup.rebuild(
        replace(setup.method, pcg=False, split=None, reason="since PCG stopped converging")
    )
    # Leave room to mend whatever infeasibility PCG's errors have built up.
    mu = at.mu * min(max(at.gap / max(at.complementarity, 1e-300), 1.0), tuned.MOST_MU_GROWTH)
    setup.start(point if at.error < inf else None, max(mu, tuned.LEAST_SWITCH_MU))


def _restart_cautiously(setup: Setup) -> None:
    setup.best_point()
    # Large bounds were taken to mean none. They may have been what sets the solution's size.
    scaling = equilibrate(setup.presolved.arrow, setup.monitor.comm, large_bounds_bind=True)
    outgrown = not setup.variables.measures.largest_x < FAR
    scaling, method = scaling if outgrown else setup.scaling, setup.method
    kept = sum(graph.columns - graph.eliminated for graph in method.analysis.graphs)
    if scaling.primal != setup.scaling.primal or method.analysis.total([kept]):
        with suppress(InputError):  # longer columns in the normal equations may not fit
            other = setup.analyse(scaling, CAUTIOUS_LENGTH)
            other.analysis.require_memory(0.0, "this problem")
            setup.scaling, method = scaling, other
    setup.rebuild(replace(method, reason="again, with cautious steps"))
    setup.start()
    setup.run.be_cautious()
