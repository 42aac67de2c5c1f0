"""Conic models through CVXPY: its own tests for solvers, and skfolio's risk measures."""

import numpy as np
import pytest

cp = pytest.importorskip("cvxpy", "1.9")

from cvxpy.tests import solver_test_helpers as helpers  # noqa: E402

import blockip.bridges.cvxpy  # noqa: E402, F401

STANDARD = [
    pytest.param(getattr(suite, name), id=name)
    for suite in (
        helpers.StandardTestSOCPs,
        helpers.StandardTestECPs,
        helpers.StandardTestPCPs,
    )
    for name in vars(suite)
    if name.startswith("test_") and "_mi_" not in name
]


@pytest.mark.parametrize("test", STANDARD)
def test_cvxpy_standard_problems(test):
    if "pcp" in test.__name__:
        pytest.importorskip("scs")  # with which CVXPY measures a power cone's violation
    test(solver="BLOCKIP")


def test_all_cones_with_a_quadratic_objective_and_a_parameter():
    x, limit = cp.Variable(3, bounds=[0.1, 5]), cp.Parameter(nonneg=True)
    rows = [cp.norm(x) <= limit, cp.log_sum_exp(x) <= 2, cp.PowCone3D(x[0], x[1], x[2], 0.3)]
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - np.array([1, 2, 4]))), rows)
    for limit.value in (1.0, 3.0):
        answers = []
        for solver in ("CLARABEL", "BLOCKIP"):
            problem.solve(solver=solver)
            duals = [np.ravel(row.dual_value) for row in rows]
            answers.append(np.concatenate([[problem.value], x.value, *duals]))
        np.testing.assert_allclose(*answers, atol=1e-3)


def test_a_geometric_program():
    x, y = cp.Variable(pos=True), cp.Variable(pos=True)
    problem = cp.Problem(cp.Maximize(x * y), [x + 2 * y <= 4])
    assert problem.solve(solver="BLOCKIP", gp=True) == pytest.approx(2)


def test_statuses_without_an_optimum():
    x = cp.Variable(2)
    assert cp.Problem(cp.Minimize(0), [cp.norm(x) <= 1, x[0] >= 2]).solve("BLOCKIP") == np.inf
    assert cp.Problem(cp.Minimize(x[0]), [cp.exp(x[0]) <= x[1]]).solve("BLOCKIP") == -np.inf


def test_integers_with_cones_are_refused():
    x = cp.Variable(2, integer=True)
    problem = cp.Problem(cp.Maximize(cp.sum(x)), [cp.norm(x) <= 2])
    with pytest.raises(cp.SolverError, match="cones cannot be combined with integer"):
        problem.solve(solver="BLOCKIP")
    assert problem.solve(solver="BLOCKIP", relax_integers=True) == pytest.approx(8**0.5)


@pytest.mark.parametrize("goal", ["MINIMIZE_RISK", "MAXIMIZE_RATIO"])
def test_skfolio_risk_measures(goal):
    skfolio = pytest.importorskip("skfolio")
    from skfolio.optimization import MeanRisk, ObjectiveFunction

    returns = np.random.default_rng(0).standard_t(5, (80, 6)) * np.linspace(0.01, 0.02, 6) + 0.004
    for measure in skfolio.RiskMeasure:
        if measure.name.startswith("ANNUALIZED"):
            continue
        theirs, ours = (
            MeanRisk(ObjectiveFunction[goal], measure, solver=solver).fit(returns).problem_values_
            for solver in ("CLARABEL", "BLOCKIP")
        )
        assert ours["objective"] == pytest.approx(theirs["objective"], rel=1e-4), measure
