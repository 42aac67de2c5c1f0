"""A breakdown near the optimum must not throw the iterate away, or start a search in vain."""

import numpy as np
import pytest
from support.data import manifest, needs_data

import blockip
from blockip._kernels.lanes import codes
from blockip.ipm.directions import Directions
from blockip.ipm.regularization import Regularizer
from blockip.ipm.steps import StepRule
from blockip.ipm.termination import Termination, TerminationTest
from blockip.kkt.newton import Direction
from blockip.runtime.progress import Effort, Measures


def measures(**fields):
    return Measures(**dict.fromkeys(Measures._fields, 1.0) | fields)


@pytest.mark.parametrize(("error", "bold"), [(0.5, True), (1e30, False), (np.nan, False)])
def test_only_a_direction_with_right_digits_gets_a_bold_step(error, bold):
    blocked = Direction(0, 1e-6, 1e-6, 0.0, 0.0, 0.0, error, Effort("direct"))
    step = StepRule(second_order=True, equal=False).along(blocked, measures())
    assert (step.primal > blocked.primal_limit) == (step.dual > blocked.dual_limit) == bold


def test_a_wild_direction_gets_no_long_step():
    wild = Direction(0, 1e-10, 1e-10, 0.0, 0.0, 0.0, 0.5, Effort("direct"))
    step = StepRule(second_order=True, equal=False).along(wild, measures())
    assert max(step.primal, step.dual) < 1e-6


@pytest.mark.parametrize(("gap", "diverging"), [(0.5, True), (1e-8, False)])
def test_a_lagging_residual_is_no_divergence_while_the_objectives_agree(gap, diverging):
    test, at = TerminationTest(1e-8), measures(gap=gap, complementarity=1e-8)
    endings = [test.check(at, lambda: False) for _ in range(6)]
    assert (Termination.DIVERGING in endings) == diverging


def test_a_setback_after_the_objectives_have_agreed_is_no_divergence():
    test = TerminationTest(1e-8)
    gaps = [1e-7, *[0.5] * 6]
    endings = [test.check(measures(gap=gap, complementarity=1e-8), lambda: False) for gap in gaps]
    assert Termination.DIVERGING not in endings


class FullSteps:
    """A Newton solver whose predictor would bring mu to zero. It keeps the corrector's target."""

    def update(self, regularization, at):
        return 0.0

    def solve(self, rhs, tolerance, check=False):
        if rhs.mode == codes.CORRECT:
            self.centre = rhs.centre + rhs.follow
        return Direction(0, 1.0, 1.0, -0.5, -0.5, 0.0, 0.0, Effort("direct"))


@pytest.mark.parametrize(
    ("gap", "cautious", "centre"), [(1e-4, False, 1), (1e-8, False, 0), (1e-4, True, 0)]
)
def test_mu_waits_for_the_residuals_that_bold_steps_leave(gap, cautious, centre):
    newton, at = FullSteps(), measures(gap=gap, complementarity=1e-8)
    directions = Directions(newton, 1.0, 1e-8, StepRule(second_order=True, equal=False))
    directions.find(at, Regularizer(False, 1e-8), cautious)
    assert newton.centre == pytest.approx(centre, abs=1e-3)


@pytest.mark.parametrize(("primal", "centre"), [(0.1, 1), (1e-7, 0)])
def test_mu_waits_below_the_tolerance_for_a_row_that_is_far_from_met(primal, centre):
    newton, at = FullSteps(), measures(gap=1e-11, complementarity=1e-11, primal=primal)
    Directions(newton, 1.0, 1e-8, StepRule(True, False)).find(at, Regularizer(False, 1e-8), False)
    assert newton.centre == pytest.approx(centre, abs=1e-3)


class UselessCorrectors:
    """A Newton solver whose correctors shorten the step. It can refine only its last solve."""

    def update(self, regularization, at):
        return 1.0

    def solve(self, rhs, tolerance, check=False):
        if rhs.mode == codes.REFINE:
            return self.last._replace(error=0.0)
        length = 0.1 if rhs.mode == codes.CENTER and rhs.high < np.inf else 0.5
        self.last = Direction(rhs.target, length, length, -0.5, -0.5, 0.0, 5.0, Effort("direct"))
        return self.last


def test_a_refused_corrector_is_not_what_gets_refined():
    directions = Directions(UselessCorrectors(), 1.0, 1e-8, StepRule(True, equal=False))
    assert directions.find(measures(), Regularizer(False, 1e-8), True).lengths == (0.5, 0.5)


@pytest.mark.parametrize(
    ("dual", "move_in_gap", "falls"), [(1e-7, 1.0, True), (1.0, 1.0, False), (1.0, 1e4, True)]
)
def test_the_primal_term_falls_only_where_it_would_show(dual, move_in_gap, falls):
    regularizer = Regularizer(False, 1e-8)
    at = measures(complementarity=1e-7, dual=dual, x_move=1e4, x_move_in_gap=move_in_gap)
    before = regularizer.next(at).primal
    regularizer.learn(0.0, at)
    assert (regularizer.next(at).primal < before) == falls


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
