"""`linprog` against SciPy's own."""

import subprocess
import sys

import numpy as np
import pytest
from scipy import optimize, sparse

import blockip


def random_arguments(seed):
    """Feasible and bounded, and with probability 1 not degenerate."""
    rng = np.random.default_rng(seed)
    x, A_ub, A_eq = rng.random(8), rng.normal(size=(5, 8)), rng.normal(size=(2, 8))
    bounds = [(None, None), (-1, None), (None, 2), *[(0, 1)] * 5]
    A_ub = np.vstack([A_ub, np.eye(3, 8), -np.eye(3, 8)])
    b_ub = A_ub @ x + rng.uniform(0.1, 4, 11)
    return rng.normal(size=8), A_ub, b_ub, sparse.csr_array(A_eq), A_eq @ x, bounds


@pytest.mark.parametrize("seed", range(10))
def test_fields_and_marginals_are_scipys(seed):
    ours, theirs = (f(*random_arguments(seed)) for f in (blockip.linprog, optimize.linprog))
    assert isinstance(ours, optimize.OptimizeResult)
    assert (ours.status, ours.success) == (0, True) and ours.nit > 0
    assert {name for name in theirs if not name.startswith("mip")} <= set(ours)
    for name in ("x", "fun", "slack", "con"):
        np.testing.assert_allclose(ours[name], theirs[name], atol=1e-5)
    for part in ("ineqlin", "eqlin", "lower", "upper"):
        for name in ("residual", "marginals"):
            np.testing.assert_allclose(ours[part][name], theirs[part][name], atol=1e-5)


@pytest.mark.parametrize(
    "arguments",
    [
        {"c": [1, 1], "A_ub": [[1, 1]], "b_ub": [-1]},
        {"c": [-1, 0], "A_eq": [[1, -1]], "b_eq": 1},
        {"c": [1, 1], "bounds": [(0, 1), (3, 2)]},
        {"c": [1, -1], "bounds": (-2, 3)},
        {"c": [1, -1], "bounds": [(-2, 3)]},
        {"c": [[1, 2]], "bounds": None, "A_ub": [[-1, -1]], "b_ub": [[-1]], "method": "highs"},
        {"c": [1, -1], "bounds": np.array([[1, np.inf], [-np.inf, 5]])},
        {"c": 2, "bounds": (1, None)},
    ],
)
def test_statuses_and_forms_of_arguments(arguments):
    ours, theirs = blockip.linprog(**arguments), optimize.linprog(**arguments)
    assert (ours.status, ours.success) == (theirs.status, theirs.success)
    assert ours.fun == pytest.approx(theirs.fun, abs=1e-6)
    assert (ours.x is None) == (theirs.x is None)


def test_a_bounds_object():
    assert blockip.linprog([1, -1], bounds=optimize.Bounds(1, [2, 3])).fun == pytest.approx(-2)


def test_options(capsys):
    limited = blockip.linprog(*random_arguments(0), options={"maxiter": 1, "disp": True})
    assert (limited.status, limited.nit) == (1, 1)
    assert capsys.readouterr().err
    with pytest.warns(optimize.OptimizeWarning, match="maxiters.*did you mean 'maxiter'"):
        blockip.linprog([1], options={"maxiters": 1})


def test_an_integer_first_stage_agrees_with_scipy():
    p = blockip.instances.facility_location(3, sites=4, customers=3).extensive_form()
    signs = np.where(np.isfinite(p.row_upper), 1, -1)
    rows = signs[:, None] * p.A.toarray(), np.where(signs > 0, p.row_upper, -p.row_lower)
    keywords = {"bounds": np.c_[p.lower, p.upper], "integrality": p.integer.astype(int)}
    keywords |= {"options": {"mip_rel_gap": 1e-7}}
    ours, theirs = (module.linprog(p.c, *rows, **keywords) for module in (blockip, optimize))
    assert (ours.status, ours.fun) == (0, pytest.approx(theirs.fun))
    assert ours.mip_dual_bound == pytest.approx(theirs.fun) and ours.mip_gap <= 1e-7
    assert blockip.linprog(p.c, *rows, **keywords, time_limit=0).x is None
    with pytest.raises(blockip.InputError, match=r"integrality\[0\] is 2.*relax_integers"):
        blockip.linprog([1], bounds=(2, 3), integrality=2)


def test_integers_without_structure_are_solved_or_relaxed():
    arguments = {"c": [-1, -1], "A_ub": [[2, 2]], "b_ub": [3], "integrality": [0, 1]}
    assert blockip.linprog(**arguments).x[1] in (0, 1)
    assert blockip.linprog(**arguments, relax_integers=True).fun == pytest.approx(-1.5)
    semi = blockip.linprog([1], bounds=(2, 3), integrality=2, relax_integers=True)
    assert semi.fun == pytest.approx(0, abs=1e-7)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"A_ub": [[1, 2, 3]], "b_ub": [1]}, "A_ub has shape"),
        ({"A_ub": [[1, 2]]}, "b_ub has shape"),
        ({"b_eq": [1]}, "b_eq has shape"),
        ({"A_eq": [[1, 2]], "b_eq": [np.inf]}, r"b_eq\[0\] is inf"),
        ({"A_ub": [[1, np.nan]], "b_ub": [1]}, r"A_ub\[0, 1\] is NaN"),
        ({"bounds": [(0, 1)] * 3}, "bounds has shape"),
        ({"tolerance": 1e-6}, "unknown option"),
        ({"method": "barrier"}, "method is 'barrier'"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(blockip.InputError, match=message):
        blockip.linprog([1, 1], **arguments)


def test_libraries_load_only_when_used():
    script = """
import sys, blockip
blockip.linprog, blockip.bridges
assert not {"scipy.optimize", "cvxpy", "pyomo", "mpisppy"} & set(sys.modules)
sys.modules["cvxpy"] = None
try:
    blockip.bridges.cvxpy
except ModuleNotFoundError as error:
    print(error)
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert "extra [cvxpy]" in run.stdout


def test_a_starting_point_is_ignored_with_a_warning():
    with pytest.warns(optimize.OptimizeWarning, match="'x0' is ignored"):
        assert blockip.linprog([1], x0=[3]).fun == pytest.approx(0, abs=1e-7)


def test_rounding_is_no_infeasibility():
    hair = 0.3 - (0.1 + 0.2)
    rows = {"A_ub": [[0, 0]], "b_ub": [hair], "A_eq": [[0, 0], [1, 1]], "b_eq": [hair, 0.3]}
    assert blockip.linprog([1, 1], **rows, bounds=[(0.1, 0.1), (0.2, 0.2)]).status == 0
