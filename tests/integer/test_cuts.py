"""A cut is below the recourse cost at every plan, whatever duals it is made from."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog
from support.integer_problems import by_highs, fixed_charge, with_bounds_as_rows

import blockip
from blockip.integer.benders.groups import groups_of, means
from blockip.integer.benders.stages import stages_of
from blockip.integer.benders.subproblem import Subproblem
from blockip.integer.benders.switches import _knapsacks
from blockip.model.arrowhead import Point
from blockip.model.edits import with_values
from blockip.runtime.communicator import SERIAL
from blockip.runtime.monitor import Monitor
from blockip.solver import ArrowheadSolver


def subproblem(problem, of_means=False):
    monitor = Monitor(blockip.Options(threads=1), SERIAL, problem.sign)
    stages = stages_of(problem, None, monitor)
    arrow = means(stages.arrow, groups_of(stages.arrow, None, SERIAL)) if of_means else stages.arrow
    return Subproblem(arrow, stages, ArrowheadSolver, monitor, True)


def recourse_costs(problem, most=12):
    """Some plans, and what each costs after the first stage as a minimisation, by HiGHS."""
    plans = np.array(list(product([0.0, 1.0], repeat=problem.first_stage.c.size)))
    plans, costs = plans[:: -(-len(plans) // most)], []
    for plan in plans:
        first = blockip.Problem(0 * plan, lower=plan, upper=plan, integer=True, sense=problem.sense)
        status, cost = by_highs(blockip.TwoStageProblem(first, problem.scenarios))
        costs.append(problem.sign * cost if status == "optimal" else np.inf)
    return plans, np.array(costs)


@pytest.mark.parametrize("seed", range(16))
def test_cuts_from_exact_rough_and_wrong_duals(seed):
    problem, rng = fixed_charge(seed), np.random.default_rng(seed)
    problem = with_values(problem, first_stage=with_values(problem.first_stage, upper=1))
    level, (plans, costs) = subproblem(problem, of_means=seed % 2), recourse_costs(problem)
    error = 1e-7 * np.abs(problem.scenarios.c).max()
    for x, accuracy in product([plans[-1], rng.random(plans.shape[1])], [0.0, 0.3]):
        ended = level.between_plans(x, accuracy)
        totals = np.array([level.cuts(ended).at(plan).sum() for plan in plans])
        if ended.status == "infeasible":
            assert level.cuts(ended).at(x).sum() > 0
            assert (totals[costs < np.inf] <= 1e-9).all()
            continue
        assert (totals <= costs + error).all()
        if ended.status == "optimal" and x is not plans[-1]:
            own = ended.point.objective - level.arrow.offset - level.arrow.border.c[0] @ x
            assert level.cuts(ended).at(x).sum() >= own - 10 * error
        point = ended.point.point
        y = [each * rng.uniform(0, 3, each.shape) for each in point.y]
        wrong = ended._replace(point=replace(ended.point, point=Point(point.x, y), dual=np.inf))
        assert (np.array([level.cuts(wrong).at(p).sum() for p in plans]) <= costs + error).all()


@pytest.mark.parametrize("written", [lambda problem: problem, with_bounds_as_rows])
def test_every_column_of_a_facility_location_gets_a_bound(written):
    problem = blockip.instances.facility_location(3, sites=3, customers=4)
    lagrangian = subproblem(written(problem)).lagrangian
    assert lagrangian.bounded and lagrangian.all_switched
    capacities = np.repeat(-problem.scenarios.T.values, 4)
    expected = np.minimum(np.tile(problem.scenarios.row_lower[:, :4], 3), capacities)
    np.testing.assert_allclose(lagrangian.switches[0].upper, expected)


def test_knapsacks_against_an_lp():
    rng = np.random.default_rng(0)
    owner, rate, size = rng.integers(9, size=40), -rng.random(40), rng.random(40) * 0.6
    expected = [
        linprog(rate * (owner == k), [owner == k], [1], bounds=np.c_[0 * size, size]).fun
        for k in range(10)
    ]
    np.testing.assert_allclose(_knapsacks(owner, rate, size, 10), expected, atol=1e-12)
