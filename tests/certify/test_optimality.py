"""The test for `optimal` is not misled by its own rounding errors."""

from itertools import permutations

import numpy as np
import pytest
from support.arrowheads import hessian
from support.random_problems import FIELDS, random_block_angular, random_two_stage

import blockip
from blockip.certify.optimality import measure
from blockip.model.arrowhead import Point, flatten
from blockip.runtime.communicator import SERIAL
from blockip.transform.scaling import equilibrate


@pytest.mark.parametrize(("small", "met"), [(0.0, True), (1.5, False)])
def test_a_violation_that_huge_terms_swallow_still_counts(small, met):
    problem = blockip.Problem([0, 0, 0], [[1, 1, 1]], row_upper=1, lower=-1e17, upper=1e17)
    arrow = problem.arrowhead()[0]
    x, y = [np.zeros((1, 0)), np.array([[1e17, small, -1e17]])], [np.zeros((1, m)) for m in (0, 1)]
    measured = measure(arrow, Point(x, y), equilibrate(arrow), 1e-8, SERIAL)
    assert measured.activities[1].tolist() == [[0]]
    assert (measured.primal <= 1e-8) == met


@pytest.mark.parametrize("size", [1e10, 1e13, 6e16, 1e25])
def test_no_huge_point_meets_rows_in_conflict(size):
    """``x + y + w >= 1`` and ``x + y + w <= 0.99``, with x and y free to cancel."""
    problem = blockip.Problem([0] * 3, [[1] * 3] * 2, [1, -np.inf], [np.inf, 0.99], -np.inf)
    arrow, y = problem.arrowhead()[0], [np.zeros((1, m)) for m in (0, 2)]
    for values in permutations([size, -size, 0.995]):
        point = Point([np.zeros((1, 0)), np.array([values])], y)
        assert measure(arrow, point, equilibrate(arrow), 1e-8, SERIAL).primal > 1e-8


@pytest.mark.parametrize("count", [1, 3, 8, 13])
@pytest.mark.parametrize("linked", [False, True])
def test_lanes_count_every_block_once(count, linked, instruction_set):
    problem = random_two_stage(5, count=count, hessian="full", varying=FIELDS[:6])
    problem = random_block_angular(1, count=count, shared=True) if linked else problem
    (arrow, layout), whole = problem.arrowhead(), problem.extensive_form()
    rng, sign = np.random.default_rng(0), 1 if problem.sense == "min" else -1
    x = [rng.normal(size=(part.count, part.columns)) for part in arrow.parts]
    y = [rng.normal(size=(part.count, part.rows)) for part in arrow.parts]
    measured = measure(arrow, Point(x, y), equilibrate(arrow), 1e-8, SERIAL)
    x, z = (flatten(parts, layout.columns) for parts in (measured.point.x, measured.bound_duals))
    y, Ax = (flatten(parts, layout.rows) for parts in (measured.point.y, measured.activities))
    slope = sign * hessian(whole) @ x
    reduced = sign * whole.c + slope - whole.A.T @ y
    pressed = np.isfinite(np.where(reduced > 0, whole.lower, whole.upper))
    np.testing.assert_allclose(Ax, whole.A @ x, atol=1e-12)
    np.testing.assert_allclose(z, pressed * reduced, atol=1e-12)
    assert measured.objective == pytest.approx((sign * whole.c + slope / 2) @ x + arrow.offset)


@pytest.mark.parametrize("block", range(13))
@pytest.mark.parametrize("fault", ["row", "dual", "nan"])
def test_a_fault_in_any_lane_is_seen(block, fault, instruction_set):
    scenarios = blockip.Scenarios([1.0, 2.0], [[0.0]], [[1.0, 1.0]], 1.0, np.inf, count=13)
    arrow = blockip.TwoStageProblem(blockip.Problem([1.0]), scenarios).arrowhead()[0]
    x = [np.zeros((1, 1)), np.tile([1.0, 0.0], (13, 1))]
    y = [np.zeros((1, 0)), np.full((13, 1), 1 / 13)]
    assert measure(arrow, Point(x, y), equilibrate(arrow), 1e-8, SERIAL).error < 1e-14
    (y if fault == "dual" else x)[1][block, 0] *= {"row": 0.99, "dual": 1.01, "nan": np.nan}[fault]
    measured = measure(arrow, Point(x, y), equilibrate(arrow), 1e-8, SERIAL)
    assert {"row": measured.primal, "dual": measured.dual, "nan": measured.error}[fault] > 1e-4
