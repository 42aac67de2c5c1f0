"""Sifting must give the whole problem's answer, whatever the sample suggests."""

from dataclasses import replace

import numpy as np
import pytest
from support.arrowheads import optimality_error

import blockip
from blockip import instances
from blockip.presolve import undo
from blockip.runtime import workers
from blockip.strategy import sifting
from blockip.strategy.sampling import picks


@pytest.fixture(autouse=True)
def on_small_problems(monkeypatch):
    monkeypatch.setattr(sifting, "SAMPLE_SHARE", 1.0)


def planning(seed=0):
    return instances.power(24, technologies=150, modes=3, seed=seed)


def assert_whole_optimum(problem, result):
    assert result.status == "optimal"
    whole = blockip.solve(problem, method="direct")
    assert result.objective == pytest.approx(whole.objective, rel=1e-7)
    assert optimality_error(problem.extensive_form(), result.x, result.row_duals) < 1e-7


@pytest.mark.parametrize("seed", range(3))
def test_few_columns_stay_free(seed, capsys):
    result = blockip.solve(planning(seed), verbose=True)
    log = capsys.readouterr().err
    assert "of 150 linking columns are free" in log
    assert "does not pay" not in log
    assert [record.iteration for record in result.history] == list(range(result.iterations + 1))
    assert_whole_optimum(planning(seed), result)


def test_a_column_that_one_scenario_in_many_needs_comes_back(capsys):
    """The dearest plant runs for nothing in a scenario that is not among those sampled."""
    base = planning()
    data, rare = base.scenarios, np.setdiff1d(np.arange(24), picks(np.ones(24), sifting.SAMPLE))[0]
    plant = np.argmax(base.first_stage.c)
    own = data.W[0].toarray()[data.T[0].toarray()[:, plant] != 0].any(axis=0)
    costs = np.broadcast_to(data.c, (24, own.size)).copy()
    costs[rare, own] = -1000.0
    scenarios = blockip.Scenarios(costs, data.T, data.W, data.row_lower, data.row_upper)
    problem = blockip.TwoStageProblem(base.first_stage, scenarios)
    result = blockip.solve(problem, verbose=True)
    assert capsys.readouterr().err.count("linking columns are free") >= 2
    assert result.first_stage[plant] > 1
    assert_whole_optimum(problem, result)


def test_an_infeasible_scenario_outside_the_sample_is_still_named():
    problem = planning()
    data = problem.scenarios
    lower, upper = data.row_lower.copy(), data.row_upper.copy()
    demand = np.flatnonzero(lower[0] == upper[0])[0]
    lower[2, demand] = upper[2, demand] = 1e4
    scenarios = blockip.Scenarios(data.c, data.T, data.W, lower, upper)
    result = blockip.solve(blockip.TwoStageProblem(problem.first_stage, scenarios))
    assert result.status == "infeasible"
    assert "scenario 2" in result.message


def test_a_limit_reports_the_measures_of_the_whole_problem():
    result = blockip.solve(planning(), max_iterations=3)
    assert (result.status, result.iterations) == ("iteration_limit", 3)
    assert (result.bound_duals[:150] >= 0).all()  # no held column leans on a bound it lacks


def test_undo_and_verification_on_threads_give_the_same_answer(monkeypatch):
    alone = blockip.solve(planning(), threads=2)
    monkeypatch.setattr(workers, "WORTH_A_THREAD", 1)
    monkeypatch.setattr(undo, "PIECE", 1000)
    shared = blockip.solve(planning(), threads=2)
    assert_whole_optimum(planning(), shared)
    np.testing.assert_array_equal(shared.row_duals, alone.row_duals)
    np.testing.assert_allclose(shared.bound_duals, alone.bound_duals, atol=1e-12)
    assert shared.gap == pytest.approx(alone.gap, abs=1e-13)


def test_no_bound_or_gap_of_the_restricted_problem_is_shown(capsys):
    seen = []
    result = blockip.solve(planning(), callback=seen.append, verbose=True)
    assert "linking columns are free" in capsys.readouterr().err
    assert {(step.dual_objective, step.gap) for step in seen} == {(-np.inf, np.inf)}
    assert result.history[-1].dual_objective == pytest.approx(result.objective)


def network(quadratic=False):
    """Its border is most of the work, and too large for a sample to be quick."""
    return instances.supply_chain(12, quadratic=quadratic)


@pytest.mark.parametrize("quadratic", [False, True])
def test_an_early_iterate_chooses_the_columns(quadratic, monkeypatch, capsys):
    monkeypatch.setattr(sifting, "SAMPLE_SHARE", 0.0)
    result = blockip.solve(network(quadratic), verbose=True)
    log = capsys.readouterr().err
    assert log.index("   1 ") < log.index("of 620 linking columns are free")
    assert [record.iteration for record in result.history] == list(range(result.iterations + 1))
    assert_whole_optimum(network(quadratic), result)


def test_the_whole_run_goes_on_if_the_early_choice_is_infeasible(monkeypatch, capsys):
    monkeypatch.setattr(sifting, "SAMPLE_SHARE", 0.0)
    holding = sifting.holding

    def with_nothing_to_ship(arrow, held):
        short = [replace(f, upper=0 * f.upper.clip(max=1)) for f in arrow.families]
        return holding(replace(arrow, families=tuple(short)), held)

    monkeypatch.setattr(sifting, "holding", with_nothing_to_ship)
    result = blockip.solve(network(), verbose=True)
    assert "does not pay" in capsys.readouterr().err
    assert_whole_optimum(network(), result)


def test_re_solves_bring_back_the_columns_that_become_cheap(capsys):
    solver = blockip.Solver(planning(), verbose=True)
    costs, first = planning().first_stage.c.copy(), solver.solve().first_stage
    for column in np.argsort(first)[:3]:
        costs[column] /= 50
        solver.update(c=costs)
        capsys.readouterr()
        result = solver.solve()
        assert "linking columns are free" in capsys.readouterr().err
        assert_whole_optimum(solver.problem, result)
