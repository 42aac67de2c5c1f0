"""The three measures of optimality in plain NumPy, from a result's x and duals alone."""

import numpy as np
import pytest

from support.arrowheads import hessian

#: The solver sums in another order, so a measure at the tolerance may come out a little above it.
ROUNDING = 1e-13


def _bound_terms(duals, lower, upper):
    """The duals' share of the dual objective. Each must have the sign of a finite bound."""
    bounds = np.where(duals > 0, lower, upper)[duals != 0]
    assert np.isfinite(bounds).all(), "a dual presses on a bound that is not there"
    return duals[duals != 0] @ bounds


def measures(problem, result):
    """The objective, and the primal, dual and gap measures, on the extensive form."""
    p = problem.extensive_form()
    sign = 1 if p.sense == "min" else -1
    x, y, z = result.x, sign * result.row_duals, sign * result.bound_duals
    A, c, Q = p.A, sign * p.c, sign * hessian(p)
    objective = c @ x + x @ (Q @ x) / 2
    if p.separable is not None:
        values, slopes, _ = p.separable(x.copy(), np.arange(x.size))
        objective, c = objective + sign * np.sum(values), c + sign * slopes

    # Duals of 1e11 would leave rounding errors above the tolerance in sums of doubles.
    x, y, z = (vector.astype(np.longdouble) for vector in (x, y, z))
    activity = A @ x
    v = np.maximum(np.maximum(p.row_lower - activity, activity - p.row_upper), 0)
    outside = np.maximum(p.lower - x, x - p.upper)
    primal = np.concatenate([v / (1 + abs(A) @ abs(x)), outside / (1 + abs(x)), [0]]).max()
    r = c + Q @ x - A.T @ y - z
    terms = abs(c) + abs(Q) @ abs(x) + abs(A).T @ abs(y) + abs(z)
    dual = (abs(r) / (1 + terms)).max(initial=0)
    bound_terms = _bound_terms(y, p.row_lower, p.row_upper) + _bound_terms(z, p.lower, p.upper)
    difference = (c + Q @ x) @ x - bound_terms
    size = min(abs(objective), abs(objective + sign * p.offset))
    gap = (abs(difference) + abs(y) @ v + abs(x) @ abs(r)) / (1 + size)
    return sign * objective + p.offset, float(primal), float(dual), float(gap)


def assert_optimal(problem, result, reference=None, tol=1e-8, agreement=1e-6):
    """The status, the measures and the objective all hold, and agree with a reference if given."""
    assert result.status == "optimal", result
    objective, *errors = measures(problem, result)
    assert max(errors) <= tol + ROUNDING * max(1, abs(result.x).max(initial=0)), errors
    assert result.objective == pytest.approx(objective, rel=1e-10, abs=1e-10)
    if reference is not None:
        assert abs(result.objective - reference) <= agreement * (1 + abs(reference))
