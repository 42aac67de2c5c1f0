"""How a search ends, what it reports on the way, and re-solves."""

import signal

import numpy as np
import pytest
from support.arrowheads import proves_infeasible, proves_unbounded
from support.integer_problems import (
    assert_agrees,
    assert_integer_point,
    by_highs,
    cancelled,
    fixed_charge,
)

import blockip
from blockip import Problem, Scenarios, TwoStageProblem
from blockip.integer.benders import master
from blockip.runtime.monitor import Monitor

INF = np.inf
SITES = blockip.instances.facility_location(50, sites=10, customers=8, seed=2)

METHODS = pytest.mark.parametrize("method", ["benders", "pieces", "highs"])


@pytest.fixture(scope="module")
def optimum():
    return by_highs(SITES)[1]


def within(low, high, first=None, cost=0.0):
    """Every scenario needs low <= x <= high."""
    second = Scenarios([cost], [[1]], [[0]], [[low], [low - 1]], high)
    return TwoStageProblem(first or Problem([1], upper=9, integer=True), second)


@pytest.mark.parametrize(
    "problem",
    [
        within(1.2, 1.8),
        within(0, 9, Problem([1], [[2]], 3, 3, integer=True)),
        within(0, 9, Problem([1], lower=0.2, upper=0.8, integer=True)),
        within(1.2, 1.8, cost=-1.0),
    ],
)
@METHODS
def test_branching_proves_infeasibility(problem, method):
    result = blockip.solve(problem, integer_method=method)
    assert (result.status, result.certificate) == ("infeasible", None)
    assert "branching proved" in result.message
    assert np.isnan(result.objective)


@METHODS
def test_an_infeasible_relaxation_has_its_certificate(method):
    result = blockip.solve(problem := within(10, 11), integer_method=method)
    assert result.status == "infeasible"
    assert proves_infeasible(problem.extensive_form(), result.certificate)


@pytest.mark.parametrize(
    "problem", [within(1.2, 2.8, cost=-1.0), within(0.5, INF, Problem([-1], integer=True))]
)
@METHODS
def test_unbounded_comes_with_a_ray_and_an_integer_point(problem, method):
    result = blockip.solve(problem, integer_method=method)
    assert (result.status, result.objective) == ("unbounded", -INF)
    assert proves_unbounded(problem.extensive_form(), result.certificate)
    assert result.first_stage[0] in (1, 2)


@METHODS
def test_an_optimum_of_zero(method):
    second = Scenarios([1], [[1]], [[1]], [[-1], [0]], INF)
    result = blockip.solve(
        TwoStageProblem(Problem([2], integer=True), second), integer_method=method
    )
    assert result.status == "optimal"
    assert abs(result.objective) < 1e-8


def assert_stopped_with_a_plan(result, status, optimum):
    assert result.status == status
    assert "best plan so far" in result.message
    assert_integer_point(SITES, result)
    assert -INF < result.bound <= optimum <= result.objective * (1 + 1e-8)
    assert result.gap == pytest.approx(1 - result.bound / result.objective)


def test_a_callback_stops_it(optimum):
    result = blockip.solve(SITES, callback=lambda record: record.objective < INF)
    assert_stopped_with_a_plan(result, "interrupted", optimum)


def test_ctrl_c_returns_the_best_plan(optimum):
    pressed = []

    def press(record):
        if record.objective < INF and not pressed:
            pressed.append(signal.raise_signal(signal.SIGINT))

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert_stopped_with_a_plan(blockip.solve(SITES, callback=press), "interrupted", optimum)
    finally:
        signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize("problem", [SITES, fixed_charge(149, integer_recourse=True)])
def test_the_time_may_run_out_anywhere(problem, monkeypatch):
    """The clock advances by one each time that it is read."""
    (_, best), seen, sign = by_highs(problem), set(), problem.sign
    for limit in [0, *(1.8 ** np.arange(2, 16))]:
        ticks = iter(range(10**9))
        monkeypatch.setattr(Monitor, "elapsed", property(lambda _, ticks=ticks: next(ticks)))
        result = blockip.solve(problem, time_limit=limit, threads=1, integer_method="benders")
        seen.add((result.status, found := not np.isnan(result.objective)))
        assert sign * (result.bound - best) <= 1e-7 * abs(best)
        if found:
            assert_integer_point(problem, result)
        else:
            assert np.isnan(result.x).all() and "no plan was found" in result.message
    assert {("time_limit", False), ("optimal", True)} <= seen
    assert problem is not SITES or ("time_limit", True) in seen


def test_the_iteration_limit_is_that_of_each_solve():
    assert blockip.solve(SITES, max_iterations=2).status == "iteration_limit"
    result = blockip.solve(SITES, max_iterations=60)
    assert result.status == "optimal" and result.iterations > 60


def test_a_tolerance_out_of_reach_is_never_optimal():
    small = blockip.instances.facility_location(4, sites=3, customers=3)
    assert blockip.solve(small, tol=1e-18).status in ("inaccurate", "iteration_limit")


def test_a_master_that_fails_is_replaced_by_the_relaxation(monkeypatch):
    monkeypatch.setattr(master.Master, "_run", lambda _: "kUnknown")
    problem = blockip.instances.facility_location(4, sites=4, customers=3)
    result = blockip.solve(problem, integer_method="benders")
    assert_agrees(problem, result, by_highs(problem))
    assert "Benders" in result.message


def test_the_log(capsys):
    result = blockip.solve(SITES, verbose=True)
    out, log = capsys.readouterr()
    lines = [line.split() for line in log.splitlines()]
    assert not out
    assert ["nodes", "open", "rounds", "incumbent", "bound", "gap", "time"] in lines
    last = [line for line in lines if line[:1] == ["*"]][-1]
    assert float(last[4]) == pytest.approx(result.objective)
    assert result.history[-1].iteration == result.nodes > 0


def test_a_solver_takes_updates_and_starts_from_its_last_plan(optimum):
    solver = blockip.Solver(SITES)
    first = solver.solve()
    assert_agrees(SITES, first, ("optimal", optimum))
    for again in (solver.solve(), blockip.solve(SITES, start=first)):
        found = [record.objective for record in again.history if record.objective < INF]
        assert found[0] == pytest.approx(optimum, rel=1e-4)
    solver.update(upper=1 - first.first_stage * (np.arange(10) < 5))
    solver.update_scenarios(row_lower=1.2 * SITES.scenarios.row_lower)
    assert_agrees(solver.problem, solver.solve(), by_highs(solver.problem))


def test_a_start_without_a_plan_is_no_harm(optimum):
    empty = blockip.solve(SITES, time_limit=0)
    assert_agrees(SITES, blockip.solve(SITES, start=empty), ("optimal", optimum))


@pytest.mark.parametrize("seed", [5, 6, 8, 16])
@METHODS
def test_an_objective_that_cancels_is_solved_exactly(seed, method):
    problem = cancelled(fixed_charge(seed, integer_recourse=seed == 8))
    result = blockip.solve(problem, mip_gap=0, integer_method=method)
    assert result.status == "optimal"
    assert abs(result.objective) <= 1e-6 * np.abs(problem.first_stage.c).max()


def test_integer_columns_marked_in_place_are_noticed():
    solver = blockip.Solver(problem := within(1.2, 2.8, Problem([1])))
    assert solver.solve().objective == pytest.approx(1.2)
    problem.first_stage.integer = [True]
    assert solver.solve().objective == 2
