"""A huge bound on an integer column, however it is written, gives no false optimum."""

import numpy as np
import pytest
from scipy.sparse import bmat, eye_array
from support.integer_problems import assert_agrees, assert_integer_point, by_highs, lot_sizing_tree

import blockip
from blockip import Problem
from blockip.model.edits import with_values

INF = np.inf


def unlimited(seed):
    problem = lot_sizing_tree(seed).extensive_form()
    return with_values(problem, upper=np.where(problem.integer, INF, problem.upper))


def with_rows(p, side=0.0, entry=0.0, upper=1.0, cost=0.0, integer=False):
    """Each integer column is at most `side` plus `entry` times one more column."""
    picked = eye_array(p.c.size, format="csr")[np.flatnonzero(p.integer)]
    ones = np.ones(picked.shape[0])
    return Problem(
        np.append(p.c, cost),
        bmat([[p.A, None], [picked, -entry * ones[:, None]]]),
        np.append(p.row_lower, -INF * ones),
        np.append(p.row_upper, side * ones),
        upper=np.append(p.upper, upper),
        integer=np.append(p.integer, integer),
    )


FORMS = {
    "bounds": lambda p, size: with_values(p, upper=np.where(p.integer, size, p.upper)),
    "rows": lambda p, size: with_rows(p, side=size),
    "another column": lambda p, size: with_rows(p, entry=1.0, upper=size),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("seed", "size"), [(21, 1e9), (39, 1e12), (39, 1e16)])
def test_an_idle_bound_changes_nothing(seed, size, form):
    problem = FORMS[form](unlimited(seed), size)
    result = blockip.solve(problem, integer_method="highs")
    assert_agrees(problem, result, by_highs(unlimited(seed)))


def test_a_big_m_gives_the_optimum_and_a_valid_bound():
    problem = with_rows(unlimited(21), entry=1e9, cost=1e-3, integer=True)
    optimum = by_highs(unlimited(21))[1] + 1e-3
    result = blockip.solve(problem, integer_method="highs")
    assert_integer_point(problem, result)
    assert result.bound - 1e-7 <= optimum == pytest.approx(result.objective, rel=1e-4)


@pytest.mark.parametrize("row_upper", [INF, 9e7])
def test_a_bound_that_binds_is_kept(row_upper):
    """Without it the model is unbounded, or has an optimum beyond it."""
    A, upper = [[1, 1], [0, 2]], [2e7, INF]
    problem = Problem([-1, -1e7], A, row_upper=[row_upper, 3], upper=upper, integer=True)
    result = blockip.solve(problem, integer_method="highs", mip_gap=0)
    assert (result.status, result.x.tolist()) == ("optimal", [2e7, 1])
