"""What follows each way that a run can end, and how a solve stops in every phase."""

import copy
import signal
import subprocess
import sys

import numpy as np
import pytest
from support.checks import assert_optimal
from support.data import manifest, needs_data

import blockip
from blockip.kkt.direct import DirectSolver
from blockip.kkt.iterate import Iterate
from blockip.strategy import engine, preparation
from blockip.structure import arrowhead_form

PLANTS = blockip.instances.power(6, technologies=8, modes=3)
OPTIMUM = blockip.solve(PLANTS).objective


def assert_every_iteration_is_shown(result):
    assert [step.iteration for step in result.history] == list(range(result.iterations + 1))


def sabotaged(monkeypatch, when, harm):
    """Replace the steps from iterates for which `when` holds."""
    move = Iterate.move

    def wrongly(iterate, direction, step):
        return move(iterate, direction, harm(step) if when(iterate.measures) else step)

    monkeypatch.setattr(Iterate, "move", wrongly)


@pytest.mark.parametrize("algorithm", ["auto", "path_following"])
def test_a_step_that_makes_things_far_worse_is_undone(algorithm, monkeypatch, capsys):
    usual, once = blockip.solve(PLANTS, algorithm=algorithm).iterations, iter([True])

    def wild(step):
        return step._replace(primal=1e5, dual=1e5, kept=0.5, bounce=0.3)

    sabotaged(monkeypatch, lambda at: at.gap < 1e-5 and next(once, False), wild)
    result = blockip.solve(PLANTS, algorithm=algorithm, verbose=True)
    assert "back to the best iterate" in capsys.readouterr().err
    assert_optimal(PLANTS, result, OPTIMUM)
    assert_every_iteration_is_shown(result)
    assert result.iterations <= usual + 6


def test_the_homogeneous_loop_takes_over_after_a_stall(monkeypatch, capsys):
    first = []

    def stuck(iterate, direction, step, move=Iterate.move):
        first.append(iterate)
        halted = iterate is first[0] and iterate.measures.gap < 0.1
        return move(iterate, direction, step._replace(primal=0.0, dual=0.0) if halted else step)

    monkeypatch.setattr(Iterate, "move", stuck)
    result = blockip.solve(PLANTS, verbose=True)
    assert "with the homogeneous loop" in capsys.readouterr().err
    assert_optimal(PLANTS, result, OPTIMUM)
    assert_every_iteration_is_shown(result)


def test_path_following_alone_never_takes_the_other_loop(monkeypatch, capsys):
    sabotaged(monkeypatch, lambda at: at.gap < 0.1, lambda s: s._replace(primal=0.0, dual=0.0))
    result = blockip.solve(PLANTS, algorithm="path_following", verbose=True)
    assert "homogeneous" not in capsys.readouterr().err
    assert result.status == "inaccurate"
    assert_every_iteration_is_shown(result)


def test_the_search_for_a_feasible_point_is_shown_without_an_objective():
    result = blockip.solve(blockip.Problem([-1, 0, 1], [[1, -1, 1], [1, -1, 2]], [1, 0], [2, 9]))
    assert result.status == "unbounded"
    assert_every_iteration_is_shown(result)
    assert (result.history[-1].objective, result.history[-1].gap) == (np.inf, np.inf)


def test_rows_that_conflict_within_the_tolerance_are_measured_as_given():
    flows = np.array([[1.23456789123, 2.34567891234], [3.45678912345, 4.56789123456]])
    totals = np.r_[flows.sum(axis=1), flows.sum(axis=0).round(8)]
    A = np.vstack([np.kron(np.eye(2), np.ones(2)), np.kron(np.ones(2), np.eye(2))])
    problem = blockip.Problem([1, 4, 3, 2], A, totals, totals)
    result = blockip.solve(problem, presolve=False)
    assert_optimal(problem, result)
    assert result.primal_residual > 1e-11
    assert_every_iteration_is_shown(result)


def test_the_log_shows_the_check_where_that_is_in_the_way():
    """The presolved problem is soon solved, but at these values the objective is all rounding."""
    origin = np.full(3, 1e9)
    A = np.array([[3.0, 7, 1], [1, -2, 5]])
    c = np.array([2.0, 3, 4])
    problem = blockip.Problem(c, A, A @ origin + [1, 2], lower=origin, offset=-c @ origin)
    result = blockip.solve(problem)
    assert result.status == "optimal"
    errors = [max(s.primal_residual, s.dual_residual, s.gap) for s in result.history]
    assert errors[-1] <= 1e-8 < min(errors[:-1])


def test_a_limit_never_lets_a_doubtful_optimum_pass():
    """Two columns differ by 1e-10, so the first run passes the measures with a wrong objective."""
    rng, eye = np.random.default_rng(0), np.eye(20)
    a, y = rng.normal(size=(2, 20))
    A = np.c_[a, a + 1e-10 * rng.normal(size=20), eye, -eye]
    free = np.r_[True, True, np.zeros(40, bool)]
    problem = blockip.Problem(1.0 * ~free, A, y, y, np.where(free, -np.inf, 0))
    whole = blockip.solve(problem)
    assert whole.status == "optimal"
    for limit in range(whole.iterations):
        result = blockip.solve(problem, max_iterations=limit)
        assert result.status != "optimal" or result.objective == pytest.approx(whole.objective)


@needs_data
def test_a_lost_pivot_near_the_optimum_needs_no_restart():
    row, random = manifest("smps")["stormg2-125"], np.random.default_rng(0)
    problem = blockip.read_smps(row["core"], row["time"], row["stoch"])
    for _ in range(6):
        for stage in (problem.first_stage, problem.scenarios):
            stage.c = stage.c * (1 + 0.01 * random.uniform(-1, 1, stage.c.shape))
        result = blockip.solve(problem, threads=1)
        assert result.status == "optimal"
        assert result.iterations < 60


PHASES = [
    (arrowhead_form, "detect"),
    (preparation, "equilibrate"),
    (preparation, "presolve"),
    (engine, "Analysis"),
    (DirectSolver, "_factor_border"),
]


@pytest.mark.parametrize("phase", range(len(PHASES)))
def test_ctrl_c_ends_a_set_up_after_the_phase_that_it_is_in(phase, monkeypatch):
    problem, begun = PLANTS.extensive_form(), []

    def noted(index, work):
        def call(*arguments, **keywords):
            begun.append(index)
            if index == phase and begun.count(index) == 1:
                signal.raise_signal(signal.SIGINT)
            return work(*arguments, **keywords)

        return call

    for index, (owner, name) in enumerate(PHASES):
        monkeypatch.setattr(owner, name, noted(index, getattr(owner, name)))
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        solver = blockip.Solver(problem)
        result = solver.solve()
    finally:
        signal.signal(signal.SIGINT, inherited)
    assert (result.status, result.iterations, max(begun)) == ("interrupted", 0, phase)
    assert ((problem.lower <= result.x) & (result.x <= problem.upper)).all()
    assert_optimal(problem, solver.solve(), OPTIMUM)


def test_a_copy_of_a_solver_starts_near_the_last_solution():
    solver = blockip.Solver(PLANTS)
    cold = solver.solve()
    again = copy.deepcopy(solver).solve()
    assert_optimal(PLANTS, again, OPTIMUM)
    assert again.iterations < cold.iterations
    assert_optimal(PLANTS, solver.solve(), OPTIMUM)


UNDER_A_LIMIT = """
import resource, sys
import blockip

problem = blockip.instances.power(1000)
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + (int(sys.argv[1]) << 20),) * 2)
try:
    print(blockip.solve(problem, method="direct", threads=2, max_iterations=1).status)
except blockip.InputError as error:
    print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's count of mapped pages")
@pytest.mark.parametrize(
    ("megabytes", "says"), [(5, "memory"), (100, "memory"), (330, "memory"), (3000, "limit")]
)
def test_a_tight_address_space_gives_an_error_or_an_answer(megabytes, says):
    command = [sys.executable, "-c", UNDER_A_LIMIT, str(megabytes)]
    process = subprocess.run(command, capture_output=True, text=True, timeout=200)
    assert process.returncode == 0, process.stderr
    assert says in process.stdout
