"""The analyses honour integer columns, or refuse by name."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support.integer_problems import assert_agrees, by_highs, fixed_charge

import blockip
from blockip import Problem, Scenarios, TwoStageProblem, analysis
from blockip.analysis._foresight import mean_problem
from blockip.analysis._reduction import subset
from blockip.model.edits import with_values

SITES = blockip.instances.facility_location(4, sites=4, customers=3, seed=1)
WHOLE_RECOURSE = fixed_charge(69, integer_recourse=True)


def fixed(problem, plan):
    return with_values(
        problem, first_stage=with_values(problem.first_stage, lower=plan, upper=plan)
    )


def each_alone(problem):
    count = problem.scenarios.count
    return [by_highs(subset(problem, np.array([s]), np.ones(1)))[1] for s in range(count)]


@pytest.mark.parametrize("problem", [SITES, WHOLE_RECOURSE])
def test_the_report_is_that_of_the_integer_problems(problem):
    found = analysis.report(problem, mip_gap=0)
    best, informed = by_highs(problem)[1], each_alone(problem)
    assert found.result.objective == pytest.approx(best)
    assert_allclose(found.wait_and_see_costs, informed, rtol=1e-6)
    assert found.evpi == pytest.approx(
        abs(best - problem.scenarios.weights() @ informed), abs=1e-6 * abs(best)
    )
    assert_agrees(mean := mean_problem(problem), found.expected_value, by_highs(mean))
    plan = found.result.first_stage
    assert_allclose(
        analysis.evaluate(problem, plan).costs, each_alone(fixed(problem, plan)), rtol=1e-4
    )


def test_vss_and_the_relaxation():
    plan = blockip.solve(mean_problem(SITES)).first_stage
    expected = by_highs(fixed(SITES, plan))[1] - by_highs(SITES)[1]
    assert analysis.vss(SITES) == pytest.approx(expected, abs=1e-2)
    continuous = with_values(SITES, first_stage=with_values(SITES.first_stage, integer=None))
    assert analysis.evpi(SITES, relax=True) == analysis.evpi(continuous)


def test_a_decision_must_be_whole():
    with pytest.raises(blockip.InputError, match=r"first_stage\[1\] is 0.5: it must be whole"):
        analysis.evaluate(SITES, [1, 0.5, 0, 0])
    assert np.isfinite(analysis.evaluate(SITES, [1, 0.5, 0, 0], relax=True).expected)


def test_integer_recourse_that_is_infeasible_or_unbounded():
    low = np.array([[0.5], [1.2], [20], [1.2], [2.5]])
    high, costs = low + np.c_[[1, 0.5, 1, 0.5, 1]], [[1, 0], [1, 0], [1, 0], [1, -1], [1, -1]]
    second = Scenarios(costs, [[0]], [[1, 0]], low, high, upper=[9, np.inf], integer=[1, 0])
    outcome = analysis.evaluate(TwoStageProblem(Problem([0]), second), [0.3])
    assert_array_equal(outcome.costs, [1, np.inf, np.inf, np.inf, -np.inf])
    assert np.isnan(outcome.duals).all() and np.isnan(outcome.subgradient).all()


def test_cvar_keeps_the_first_stage_whole():
    cautious = analysis.cvar(SITES, 0.5, 0.8)
    assert_array_equal(cautious.first_stage.integer, [1, 1, 1, 1, 0])
    assert_agrees(cautious, blockip.solve(cautious), by_highs(cautious))


def test_samples_and_reductions_keep_their_marks():
    assert analysis.reduce_scenarios(WHOLE_RECOURSE, 2).problem.scenarios.integer is not None
    found = analysis.sample_average(SITES, 3, batches=2)
    assert set(found.candidate) <= {0, 1}
    assert (found.optima <= found.candidate_costs * (1 + 1e-7)).all()
    assert (found.optima > analysis.sample_average(SITES, 3, batches=2, relax=True).optima).all()


def test_cvar_keeps_integer_recourse():
    cautious = analysis.cvar(WHOLE_RECOURSE, 0.5)
    assert_array_equal(cautious.scenarios.integer, [*WHOLE_RECOURSE.scenarios.integer, False])
    assert_agrees(cautious, blockip.solve(cautious), by_highs(cautious))


def test_what_is_refused():
    with pytest.raises(blockip.InputError, match="integer columns and a quadratic cost"):
        analysis.evpi(fixed_charge(0, curved=True))
