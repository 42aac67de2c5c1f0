"""Put the conclusion of a solve in the user's terms."""

from __future__ import annotations

import numpy as np

from blockip.certify.explanation import describe_farkas
from blockip.model.arrowhead import Arrowhead, Layout
from blockip.model.problem import AnyProblem
from blockip.model.result import Result, Status
from blockip.runtime.monitor import Monitor
from blockip.strategy.conclusion import Conclusion
from blockip.transform.sharing import over_columns, over_rows

_MESSAGES = {
    Status.OPTIMAL: "the three measures are within the tolerance on the problem as given",
    Status.UNBOUNDED: "the certificate is an improving ray from the feasible point x",
    Status.INACCURATE: "the iteration stalled short of the tolerance; this is its best point",
    Status.ITERATION_LIMIT: "the iteration limit was reached; this is the best point so far",
    Status.TIME_LIMIT: "the time limit was reached; this is the best point so far",
    Status.INTERRUPTED: "the solve was interrupted; this is the best point so far",
}


def result_of(
    ended: Conclusion,
    problem: AnyProblem,
    arrow: Arrowhead,
    layout: Layout,
    structure: str,
    monitor: Monitor,
) -> Result:
    """The result in extensive-form order and in the problem's own sense."""
    status, best, sign, certificate = ended.status, ended.point, monitor.sign, None
    comm = monitor.comm
    objective, message = sign * best.objective, _MESSAGES.get(status, "")
    if ended.certificate is not None and status is Status.INFEASIBLE:
        objective, certificate = np.nan, over_rows(ended.certificate, layout, comm)
        message = describe_farkas(problem, arrow, layout, ended.certificate, comm)
    elif ended.certificate is not None:
        objective, certificate = -sign * np.inf, over_columns(ended.certificate, layout, comm)
    duals = over_rows(best.point.y, layout, comm), over_columns(best.bound_duals, layout, comm)
    row_duals, bound_duals = duals if sign > 0 else (0.0 - duals[0], 0.0 - duals[1])
    x = over_columns(best.point.x, layout, comm)
    total = monitor.elapsed
    setup = total if monitor.setup_time is None else monitor.setup_time
    return Result(
        status=status,
        objective=objective,
        x=x,
        row_duals=row_duals,
        bound_duals=bound_duals,
        primal_residual=best.primal,
        dual_residual=best.dual,
        gap=best.gap,
        certificate=certificate,
        iterations=monitor.iterations,
        pcg_iterations=monitor.pcg_iterations,
        method=ended.method,
        structure=structure,
        timings={"setup": setup, "iterations": total - setup, "total": total},
        history=tuple(monitor.history),
        message="; ".join(filter(None, (message, ended.note))),
        _problem=problem,
        _activities=over_rows(best.activities or [y * np.nan for y in best.point.y], layout, comm),
    )
