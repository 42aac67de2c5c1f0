"""A structure that was found in a plain problem must be that problem."""

import numpy as np
from scipy import sparse

from blockip import Problem
from blockip.model.arrowhead import indices
from blockip.model.extensive import assembled
from blockip.structure import detect


def hessian(problem):
    if problem.Q is not None:
        return problem.Q
    diagonal = np.zeros(problem.c.size) if problem.Q_diagonal is None else problem.Q_diagonal
    return sparse.diags_array(diagonal, format="csc")


def checked(problem, found):
    """The arrowhead, once it has been written out again and compared with the problem."""
    assert found is not None
    arrow, layout = found
    for places, side, size in zip(
        (layout.rows, layout.columns), ("rows", "columns"), problem.A.shape, strict=True
    ):
        parts = zip(places, arrow.parts, strict=True)
        used = np.concatenate([indices(at, p.count, getattr(p, side)).ravel() for at, p in parts])
        np.testing.assert_array_equal(np.sort(used), np.arange(size))
    assert arrow.border.T.nnz == arrow.border.L.nnz == 0
    assert arrow.offset == problem.sign * problem.offset
    again = Problem(**assembled(arrow, layout, problem.sign), sense=problem.sense)
    assert (again.A != problem.A).nnz == 0
    for name in ("lower", "upper", "row_lower", "row_upper"):
        np.testing.assert_array_equal(getattr(again, name), getattr(problem, name))
    np.testing.assert_allclose(again.c, problem.c, rtol=1e-14)
    error = abs(hessian(again) - hessian(problem)) - 1e-14 * abs(hessian(problem))
    assert error.max() <= 0
    return arrow


def found_in(problem):
    return checked(problem, detect(problem))
