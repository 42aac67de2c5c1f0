"""From an interior optimum of an LP to an optimal vertex, by HiGHS."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csc_array, eye_array, hstack

from blockip.certify.incumbent import Incumbent
from blockip.integer.highs.calls import (
    LinearModel,
    load,
    new_highs,
    obey_limits,
    own_scheduler,
    require_highs,
    run,
)
from blockip.model.arrowhead import Arrowhead, Layout, Point, distribute, flatten
from blockip.model.errors import InputError
from blockip.model.extensive import assembled
from blockip.model.problem import AnyProblem
from blockip.model.result import Status
from blockip.model.types import Floats
from blockip.runtime.monitor import Monitor
from blockip.strategy.conclusion import Conclusion
from blockip.transform.scaling import equilibrate

#: HiGHS's tolerances on the equilibrated problem. The second is tried if a vertex fails our test.
TOLERANCES = (1e-8, 1e-10)


def check_crossover(problem: AnyProblem, arrow: Arrowhead, monitor: Monitor) -> None:
    """Refuse before the solve what has no vertex to move to."""
    if monitor.comm.size > 1:
        raise InputError("vertex=True needs the whole problem in one process, so it takes no comm")
    if problem.separable or any(part.q.any() or part.Q.values.any() for part in arrow.parts):
        raise InputError("vertex=True is for a linear objective; this optimum may be at no vertex")
    require_highs("vertex=True")


def at_vertex(ended: Conclusion, arrow: Arrowhead, layout: Layout, monitor: Monitor) -> Conclusion:
    """An optimal conclusion with a basic solution that has passed the test for `optimal`."""
    if ended.status is not Status.OPTIMAL or not arrow.columns:
        return ended
    monitor.log.note("crossover   by HiGHS")
    scaling = equilibrate(arrow)
    scaled, interior = scaling.apply(arrow).arrow, scaling.scaled_point(ended.point.point)
    model = LinearModel(**assembled(scaled, layout, 1.0))
    # Costs times small probabilities would slip under HiGHS's absolute dual tolerance.
    sizes = np.abs(model.c[model.c != 0])
    unit = 2.0 ** np.floor(np.log2(np.median(sizes))) if sizes.size else 1.0
    x, y = flatten(interior.x, layout.columns), flatten(interior.y, layout.rows) / unit
    x, model = np.concatenate([x, model.A @ x]), _with_slacks(model._replace(c=model.c / unit))
    checked = Incumbent(arrow, scaling, monitor.options.tol, monitor.comm)
    with own_scheduler():
        highs, start = new_highs(solver="simplex"), require_highs().HighsSolution()
        highs.run()  # starts the scheduler, without which crossover crashes
        load(highs, model)
        start.col_value, start.col_dual = _complementary(model, x, model.c - model.A.T @ y)
        start.row_value, start.row_dual = np.zeros(y.size), y
        start.value_valid = start.dual_valid = True
        if y.size and not monitor.stopped():
            obey_limits(highs, monitor)
            highs.crossover(start)
        for tolerance in TOLERANCES:
            if monitor.stopped():
                break
            highs.setOptionValue("primal_feasibility_tolerance", tolerance)
            highs.setOptionValue("dual_feasibility_tolerance", tolerance)
            if run(highs, monitor) != "kOptimal":
                continue
            found = highs.getSolution()
            values = distribute(np.array(found.col_value), layout.columns, arrow)
            duals = distribute(unit * np.array(found.row_dual), layout.rows, arrow)
            vertex = checked.offer(scaling.undo(Point(values, duals)))
            if checked.optimal:
                return ended._replace(point=vertex, note="it is a vertex")
    note = "it is optimal, but crossover gave no vertex within the tolerance"
    return ended._replace(status=monitor.stopped() or Status.INACCURATE, note=note)


def _with_slacks(model: LinearModel) -> LinearModel:
    """``Ax - s = 0``: crossover takes a slack to be at its bound only if it is exactly there."""
    zeros = np.zeros(model.A.shape[0])
    return LinearModel(
        np.concatenate([model.c, zeros]),
        csc_array(hstack([model.A, -eye_array(zeros.size)], format="csc")),
        zeros,
        zeros,
        np.concatenate([model.lower, model.row_lower]),
        np.concatenate([model.upper, model.row_upper]),
    )


def _complementary(model: LinearModel, x: Floats, z: Floats) -> tuple[Floats, Floats]:
    """Of each distance to a bound and its reduced cost, set the smaller to zero."""
    x = np.clip(x, model.lower, model.upper)
    bound = np.where(z > 0, model.lower, model.upper)
    active = np.abs(x - bound) <= np.abs(z)
    return np.where(active, bound, x), np.where(active, z, 0.0)
