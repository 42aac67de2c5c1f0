"""vertex=True gives a basic solution that passes the test for `optimal`."""

import subprocess
import sys

import numpy as np
import pytest
from support.checks import assert_optimal

import blockip
from blockip import instances
from blockip.integer.highs import crossover


def is_vertex(problem, x):
    whole = problem.extensive_form()
    A = np.vstack([whole.A.toarray(), np.eye(x.size)])
    lower, upper = np.r_[whole.row_lower, whole.lower], np.r_[whole.row_upper, whole.upper]
    active = np.minimum(A @ x - lower, upper - A @ x) <= 1e-12 * (1 + abs(A) @ abs(x))
    return active.any() and np.linalg.matrix_rank(A[active]) == x.size


@pytest.mark.parametrize(
    "problem",
    [
        blockip.Problem([1, 1], [[1, 1]], 1, 3),
        blockip.Problem([1, 1, 0], [[1, 1, 0]], 1, 3, upper=5, sense="max", offset=2),
        blockip.Problem([1, 0], upper=1),
        instances.lands(),
        instances.supply_chain(5, suppliers=2, plants=3, customers=4),
        blockip.BlockAngularProblem([blockip.Problem([-1], upper=4)] * 2, [[1]], 0, 6),
    ],
)
def test_the_solution_is_an_optimal_vertex(problem):
    interior, result = blockip.solve(problem), blockip.solve(problem, vertex=True)
    assert_optimal(problem, result, interior.objective)
    assert is_vertex(problem, result.x)


def test_without_crossover_a_tie_stays_inside_its_face():
    tie = blockip.Problem([1, 1], [[1, 1]], 1, 3, upper=[2, 3])
    assert not is_vertex(tie, blockip.solve(tie, presolve=False).x)


def test_crossover_leaves_the_simplex_method_nothing_to_do(monkeypatch):
    pivots, run = [], crossover.run

    def counted(highs, monitor):
        status = run(highs, monitor)
        pivots.append(highs.getInfo().simplex_iteration_count)
        return status

    monkeypatch.setattr(crossover, "run", counted)
    assert blockip.solve(instances.supply_chain(5), vertex=True).status == "optimal"
    assert sum(pivots) < 20


def test_a_vertex_that_is_not_found_is_not_claimed(monkeypatch):
    monkeypatch.setattr(crossover, "run", lambda *_: "kUnknown")
    result = blockip.solve(instances.lands(), vertex=True)
    assert result.status == "inaccurate"
    assert "no vertex" in result.message


def test_other_statuses_pass_through():
    assert blockip.solve(blockip.Problem([-1]), vertex=True).status == "unbounded"


def test_a_quadratic_objective_is_refused():
    with pytest.raises(blockip.InputError, match="linear objective"):
        blockip.solve(blockip.Problem([1], Q_diagonal=[1]), vertex=True)


def test_without_highs_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "highspy", None)
    assert blockip.solve(instances.lands()).status == "optimal"
    with pytest.raises(blockip.InputError, match=r"vertex=True needs HiGHS.*\[highs\]"):
        blockip.solve(instances.lands(), vertex=True)


def test_highs_is_silent_and_leaves_the_users_own_runs_alone():
    program = """
import blockip, highspy
def own(threads):
    highs = highspy.Highs.__base__()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", threads)
    assert highs.run() == highspy.HighsStatus.kOk
own(2)
assert blockip.solve(blockip.instances.lands(), vertex=True).status == "optimal"
own(2)
"""
    process = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (process.returncode, process.stdout, process.stderr) == (0, "", "")


@pytest.mark.parametrize(
    ("build", "sign"),
    [(instances.lands, 1), (lambda: blockip.Problem([1], upper=4, sense="max"), -1)],
)
def test_a_continuous_optimum_has_its_dual_bound(build, sign):
    exact, result = blockip.solve(build(), vertex=True), blockip.solve(build(), tol=1e-4)
    assert 0 <= sign * (exact.objective - result.bound) <= 2e-4 * abs(exact.objective)
