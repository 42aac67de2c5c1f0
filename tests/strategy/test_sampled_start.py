"""A start from a few scenarios saves iterations where all are alike, and changes no answer."""

import numpy as np
import pytest
from support.checks import assert_optimal
from support.random_problems import FIELDS, HESSIANS, random_two_stage
from support.recourse import peer_optimum

import blockip
from blockip import instances
from blockip.strategy import sampling


@pytest.fixture
def starts(monkeypatch):
    """Sampled starts pay at any size; the list gets the measures of each."""
    seen, mean_start = [], sampling.mean_start

    def noted(whole, sample):
        mean_start(whole, sample)
        pairs = sum(
            np.vdot(batch.weight, np.count_nonzero(part.z, axis=1))
            for batch, part in zip(whole.system.batches, whole.arrays.parts, strict=True)
        )
        assert whole.pairs == pytest.approx(pairs)
        seen.append(whole.measures)

    monkeypatch.setattr(sampling, "SAMPLE_SHARE", 10.0)
    monkeypatch.setattr(sampling, "mean_start", noted)
    return seen


def newsvendors(demand):
    """Stock six goods, then sell each or make up for its shortage."""
    eye, none = np.eye(6), np.full_like(demand, -np.inf)
    scenarios = blockip.Scenarios(
        np.r_[np.zeros(6), 3.0 + np.arange(6)],
        np.vstack([0 * eye, -eye]),
        np.block([[eye, eye], [eye, 0 * eye]]),
        np.hstack([demand, none]),
        np.hstack([demand, 0 * demand]),
    )
    return blockip.TwoStageProblem(blockip.Problem(np.ones(6), upper=5.0), scenarios)


def demands(count=200):
    return np.random.default_rng(0).uniform(9, 11, (count, 6))


def test_alike_scenarios_take_fewer_iterations(starts, monkeypatch, instruction_set, threads):
    problem = newsvendors(demands())
    sampled = blockip.solve(problem, presolve=False, threads=threads)
    assert len(starts) == 1
    assert_optimal(problem, sampled, peer_optimum(problem.extensive_form()))
    assert [step.iteration for step in sampled.history] == list(range(sampled.iterations + 1))
    monkeypatch.setattr(sampling, "SAMPLE_SHARE", 0.0)
    assert sampled.iterations <= blockip.solve(problem, presolve=False).iterations - 2


@pytest.mark.parametrize("seed", range(24))
def test_whatever_differs_by_scenario(seed, starts):
    varying = FIELDS if seed < 6 else None
    problem = random_two_stage(seed, count=37, hessian=HESSIANS[seed % 3], varying=varying)
    result = blockip.solve(problem, presolve=False)
    assert_optimal(problem, result)
    assert [np.isfinite(at.error) for at in starts] == [True]


def test_bounds_that_the_sample_lacks(starts):
    data, outside = newsvendors(demands()).scenarios, unsampled()
    lower, upper = np.zeros((200, 12)), np.full((200, 12), np.inf)
    upper[outside[0], 6], upper[outside[1], 7], lower[outside[2], 0] = 7.0, 1e15, -np.inf
    lower[outside[3], 1] = upper[outside[3], 1] = 4.0
    rows = data.row_lower, data.row_upper
    scenarios = blockip.Scenarios(data.c, data.T, data.W, *rows, lower, upper)
    problem = blockip.TwoStageProblem(blockip.Problem(np.ones(6), upper=5.0), scenarios)
    result = blockip.solve(problem, presolve=False)
    assert starts
    assert_optimal(problem, result, peer_optimum(problem.extensive_form()))


def unsampled():
    return np.setdiff1d(np.arange(200), sampling.picks(np.ones(200), sampling.SAMPLE))


def test_a_scenario_far_from_the_sample_gets_a_cold_start(starts, monkeypatch, capsys):
    base = newsvendors(demands())
    data, costs = base.scenarios, np.tile(base.scenarios.c, (200, 1))
    costs[unsampled()[0], :6] = 1e6
    scenarios = blockip.Scenarios(costs, data.T, data.W, data.row_lower, data.row_upper)
    problem = blockip.TwoStageProblem(base.first_stage, scenarios)
    result = blockip.solve(problem, presolve=False, verbose=True)
    assert starts
    assert "starting cold" in capsys.readouterr().err
    assert_optimal(problem, result)
    monkeypatch.setattr(sampling, "SAMPLE_SHARE", 0.0)
    assert result.iterations == blockip.solve(problem, presolve=False).iterations


@pytest.mark.parametrize("inside", [False, True])
def test_an_infeasible_scenario_is_named(inside, starts):
    demand = demands()
    scenario = sampling.picks(np.ones(200), sampling.SAMPLE)[3] + (not inside)
    demand[scenario, 0] = -1.0
    result = blockip.solve(newsvendors(demand), presolve=False)
    assert inside or starts
    assert result.status == "infeasible"
    assert f"scenario {scenario}" in result.message


def test_a_sample_that_is_unbounded_alone(starts, capsys):
    """One scenario, outside the sample, is all that limits the stock."""
    limit = np.zeros((200, 1, 1))
    limit[unsampled()[0]] = 1.0
    room = np.random.default_rng(0).uniform(1, 2, (200, 1))
    scenarios = blockip.Scenarios([0.0], limit, [[1.0]], room, room)
    problem = blockip.TwoStageProblem(blockip.Problem([-1.0]), scenarios)
    assert_optimal(
        problem, blockip.solve(problem, presolve=False, verbose=True), -room[unsampled()[0], 0]
    )
    assert "on a few of the scenarios" in capsys.readouterr().err


def test_the_samples_iterations_meet_no_limit_and_no_callback(starts):
    seen = []
    problem = instances.power(40, technologies=10, modes=3)
    result = blockip.solve(problem, max_iterations=1, callback=seen.append)
    assert starts
    assert (result.status, result.iterations, len(seen)) == ("iteration_limit", 1, 2)


def test_a_rough_warm_start_gives_way_to_the_sample(starts):
    solver = blockip.Solver(newsvendors(demands()), presolve=False)
    solver.solve()
    solver.update(c=np.full(6, 1.0001))
    assert_optimal(solver.problem, solver.solve())
    assert len(starts) == 1
    other = newsvendors(demands()[::-1] * 1.2).scenarios
    solver.update_scenarios(row_lower=other.row_lower, row_upper=other.row_upper)
    assert_optimal(solver.problem, solver.solve())
    assert len(starts) == 2


def test_picks_follow_the_weights():
    weight = np.r_[np.full(100, 3.0), np.zeros(50), np.ones(100)]
    picks = sampling.picks(weight, 16)
    assert np.histogram(picks, [0, 100, 150, 250])[0].tolist() == [12, 0, 4]


def test_picks_do_not_fall_in_step_with_combinations_of_outcomes():
    outcomes = sampling.picks(np.ones(2**12), 16)[:, None] >> np.arange(12) & 1
    assert (outcomes.any(axis=0) & ~outcomes.all(axis=0)).all()
