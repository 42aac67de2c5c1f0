"""The CVXPY bridge, against CVXPY's own solver tests and its other solvers."""

import pickle
import subprocess
import sys
from importlib.util import find_spec

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.tests import solver_test_helpers as standard
from support import farmer

import blockip
from blockip.bridges.cvxpy import RELEASE, BlockIP

# test_lp_7 runs only with SDPA's arbitrary-precision build, whichever solver it is given.
STANDARD = {
    name: getattr(suite, name)
    for suite in (
        standard.StandardTestLPs,
        standard.StandardTestQPs,
        getattr(standard, "StandardTestInfeasibleProblems", None),
    )
    for name in dir(suite)
    if name.startswith(("test_lp", "test_qp")) and name != "test_lp_7"
}


@pytest.mark.parametrize("name", STANDARD)
def test_cvxpys_standard_tests(name):
    STANDARD[name](solver=BlockIP())


def farmer_problem():
    acres = cp.Variable(3, nonneg=True)
    bought, sold = cp.Variable((3, 2), nonneg=True), cp.Variable((3, 4), nonneg=True)
    harvest = farmer.YIELDS @ cp.diag(acres)
    constraints = [
        cp.sum(acres) <= farmer.LAND,
        harvest[:, :2] + bought - sold[:, :2] >= np.tile(farmer.FEED, (3, 1)),
        sold[:, 2] + sold[:, 3] <= harvest[:, 2],
        sold[:, 2] <= farmer.QUOTA,
    ]
    cost = farmer.PLANTING @ acres + cp.mean(bought @ farmer.BUYING - sold @ farmer.SELLING)
    return cp.Problem(cp.Minimize(cost), constraints), acres


def test_the_farmer_has_highs_duals():
    (ours, acres), (theirs, _) = farmer_problem(), farmer_problem()
    assert ours.solve(solver=BlockIP()) == pytest.approx(farmer.OPTIMUM, rel=1e-7)
    theirs.solve(solver=cp.HIGHS)
    np.testing.assert_allclose(acres.value, farmer.ACRES, atol=1e-3)
    for one, other in zip(ours.constraints, theirs.constraints, strict=True):
        np.testing.assert_allclose(one.dual_value, other.dual_value, atol=1e-3)
    statistics = ours.solver_stats
    assert statistics.solver_name == "BLOCKIP" and statistics.solve_time > 0
    assert statistics.num_iters == statistics.extra_stats.iterations > 0


def test_a_concave_maximum_with_a_constant_has_clarabels_duals():
    rng = np.random.default_rng(0)
    x, root = cp.Variable(6), rng.normal(size=(6, 6))
    gain = 7 + rng.normal(size=6) @ x - cp.quad_form(x, root @ root.T) - cp.norm1(x - 0.1)
    problem = cp.Problem(cp.Maximize(gain), [cp.sum(x) == 3, x <= 0.6])
    answers = []
    for solver in (BlockIP(), cp.CLARABEL):
        value = problem.solve(solver=solver)
        answers.append(np.hstack([value, x.value, *(c.dual_value for c in problem.constraints)]))
    np.testing.assert_allclose(*answers, atol=1e-4)


@pytest.mark.parametrize("bounds_as_rows", [False, True])
def test_scenarios_are_found(arrowheads, bounds_as_rows):
    rng = np.random.default_rng(0)
    build, run = rng.uniform(2, 20, 40), np.outer(rng.uniform(2, 6, 40), rng.uniform(1, 10, 4))
    x = cp.Variable(40, nonneg=True)
    cost, constraints = build @ x, [cp.sum(x) >= 20]
    for demand in rng.uniform(2, 10, (24, 4)):
        y = cp.Variable((40, 4), nonneg=not bounds_as_rows)
        cost += cp.sum(cp.multiply(run, y)) / 24
        constraints += [cp.sum(y, axis=1) <= x, cp.sum(y, axis=0) == demand]
        constraints += [y >= 0] * bounds_as_rows
    problem = cp.Problem(cp.Minimize(cost), constraints)
    assert problem.solve(solver=BlockIP()) == pytest.approx(problem.solve(solver=cp.HIGHS))
    ((border, family),) = arrowheads
    assert (border[2], family[0]) == (40, 24)


def test_options_reach_the_solver(capsys):
    problem, _ = farmer_problem()
    with pytest.warns(UserWarning, match="inaccurate"):
        problem.solve(solver=BlockIP(max_iterations=5), max_iterations=2, solver_verbose=True)
    assert (problem.status, problem.solver_stats.num_iters) == (cp.USER_LIMIT, 2)
    assert capsys.readouterr().err
    problem.solve(solver=BlockIP())
    assert problem.status == cp.OPTIMAL
    with pytest.raises(blockip.InputError, match="did you mean 'tol'"):
        problem.solve(solver=BlockIP(), toll=1e-6)


def newsvendor(price, **kind):
    order, short = cp.Variable(**kind), cp.Variable(4)
    limits = [order + short >= [1.5, 2.5, 3.5, 4.5], short >= 0, order >= 0]
    return cp.Problem(cp.Minimize(price * order + cp.sum(short)), limits), order


def test_an_integer_first_stage_is_solved():
    problem, order = newsvendor(1.2, integer=True)
    assert problem.solve(solver=BlockIP()) == pytest.approx(5.3)
    assert (problem.status, order.value) == (cp.OPTIMAL, 4)
    with pytest.raises(cp.SolverError, match="no plan was found"):
        problem.solve(solver=BlockIP(), time_limit=0)


@pytest.mark.parametrize("in_matrix", [False, True])
def test_parameters_are_resolved_warm(in_matrix, monkeypatch):
    made, construct = [], blockip.Solver.__init__
    monkeypatch.setattr(blockip.Solver, "__init__", lambda *a, **k: made.append(construct(*a, **k)))
    rng, level, x = np.random.default_rng(0), cp.Parameter(), cp.Variable(30, nonneg=True)
    activity = rng.random((20, 30)) @ x
    limit = level * activity >= 1 if in_matrix else activity >= level
    problem, steps = cp.Problem(cp.Minimize(rng.random(30) @ x), [limit]), []
    for level.value in (1.0, 1.01, 1.02):
        value = problem.solve(solver=BlockIP())
        steps.append(problem.solver_stats.num_iters)
    assert len(made) == (3 if in_matrix else 1)
    assert max(steps[1:]) < steps[0]
    assert pickle.loads(pickle.dumps(problem._solver_cache))["BLOCKIP"].options == blockip.Options()
    assert problem.solve(solver=BlockIP(), warm_start=False) == pytest.approx(value)
    assert problem.solver_stats.num_iters > steps[-1]
    assert problem.solve(solver=cp.HIGHS) == pytest.approx(value)


def test_integers_without_structure_are_solved_or_relaxed():
    on, count = cp.Variable(boolean=True), cp.Variable(integer=True)
    problem = cp.Problem(cp.Maximize(on + count), [2 * count <= 3])
    assert problem.solve(solver=BlockIP()) == 2
    with pytest.raises(cp.SolverError, match=r"2 integer variables.*quadratic.*relax_integers"):
        cp.Problem(cp.Minimize(cp.square(on + count - 0.4))).solve(solver=BlockIP())
    assert problem.solve(solver=BlockIP(relax_integers=True)) == pytest.approx(2.5)
    assert problem.solve(solver=BlockIP(), relax_integers=True) == pytest.approx(2.5)


def test_semidefinite_cones_are_refused_by_name():
    X = cp.Variable((2, 2), PSD=True)
    with pytest.raises(
        blockip.InputError, match="semidef" if RELEASE >= (1, 9) else "needs a cone"
    ):
        cp.Problem(cp.Minimize(cp.trace(X)), [X[0, 1] == 1]).solve(solver=BlockIP())


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "loss", [cp.pos, cp.abs, lambda m: cp.maximum(m, -2 * m), cp.max, cp.huber]
)
def test_derived_bounds_do_not_cut_off_the_optimum(loss, seed):
    rng = np.random.default_rng(seed)
    X, labels = rng.normal(size=(30, 3)) * (rng.random((30, 3)) < 0.8), rng.choice([-1, 1], 30)
    w = cp.Variable(3, **[{}, {"nonneg": True}, {"bounds": [None, 1]}, {"bounds": [-1, 1]}][seed])
    margins = 1 - cp.multiply(labels, X @ w + cp.Variable())
    problem = cp.Problem(cp.Minimize(cp.sum(loss(margins)) + cp.sum_squares(w)))
    assert problem.solve(solver=BlockIP()) == pytest.approx(problem.solve(solver=cp.CLARABEL), 1e-6)


@pytest.mark.skipif(RELEASE < (1, 9), reason="this CVXPY takes no parameter as a bound")
def test_declared_bounds_stay_bounds_and_other_solvers_keep_theirs():
    x, top = cp.Variable(3, nonneg=True), cp.Parameter(value=2.0)
    y = cp.Variable(bounds=[-1, top])
    problem = cp.Problem(cp.Minimize(cp.sum(x) - y), [cp.sum(x) >= y / 2])
    for top.value in (2.0, 4.0):
        assert problem.solve(solver="BLOCKIP") == pytest.approx(-top.value / 2)
        assert problem.solver_stats.extra_stats.row_duals.size == 1
    problem.solve(solver=cp.HIGHS)
    assert problem.solver_context.solver_supports_bounds is True


def test_errors_name_the_variable():
    stock = cp.Variable((2, 3), name="stock")
    with pytest.raises(blockip.InputError, match=r"coefficient of stock\[1, 2\] in the constraint"):
        cp.Problem(cp.Minimize(0), [stock >= 0, 1e200 * stock[1, 2] <= 1]).solve(solver="BLOCKIP")


def test_by_name_but_never_by_default():
    problem, _ = farmer_problem()
    assert "BLOCKIP" in cp.installed_solvers()
    assert problem.solve(solver="blockip", tol=1e-9) == pytest.approx(farmer.OPTIMUM)
    problem.solve()
    assert problem.solver_stats.solver_name != "BLOCKIP"


def test_skfolios_cvar_has_clarabels_weights_though_imported_first():
    if not find_spec("skfolio"):
        pytest.skip("skfolio is not installed")
    script = """
import numpy as np
from skfolio import RiskMeasure
from skfolio.optimization import MeanRisk
import blockip.bridges.cvxpy

rng = np.random.default_rng(0)
returns = 0.01 * (rng.standard_t(4, (500, 10)) + rng.normal(size=(500, 1))) + 5e-4
models = [MeanRisk(risk_measure=RiskMeasure.CVAR, solver=name) for name in ("BLOCKIP", "CLARABEL")]
np.testing.assert_allclose(*(model.fit(returns).weights_ for model in models), atol=1e-6)
few = {"risk_measure": RiskMeasure.CVAR, "cardinality": 3, "scale_objective": 1e3}
ours, theirs = (MeanRisk(**few, solver=name).fit(returns[:200]) for name in ("BLOCKIP", "HIGHS"))
assert np.count_nonzero(ours.weights_ > 1e-7) == 3
np.testing.assert_allclose(ours.weights_, theirs.weights_, atol=1e-4)
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr


def test_rounding_is_no_infeasibility():
    x = cp.Variable()
    rows = [x >= 0.1 + 0.2, x <= 0.3, 0 * x + 0.1 + 0.2 == 0.3, cp.Constant(0.1) + 0.2 <= 0.3]
    assert cp.Problem(cp.Minimize(x), rows).solve(solver="BLOCKIP") == pytest.approx(0.3)
