"""Limits, the callback, the log and the result."""

import gc
import pickle
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support.checks import assert_optimal
from support.random_problems import METHODS, random_block_angular, random_two_stage

import blockip
from blockip.kkt.system import System

LANDS = blockip.instances.lands()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("options", "status", "iterations"),
    [
        ({"max_iterations": 0}, "iteration_limit", 0),
        ({"max_iterations": 3}, "iteration_limit", 3),
        ({"time_limit": 0}, "time_limit", 0),
        ({"callback": lambda step: step.iteration == 2}, "interrupted", 2),
    ],
)
def test_a_limit_returns_the_best_point(method, options, status, iterations):
    result = blockip.solve(LANDS, **METHODS[method], **options)
    assert (result.status, result.iterations) == (status, iterations)
    assert result.objective == pytest.approx(LANDS.extensive_form().c @ result.x)
    assert max(result.primal_residual, result.dual_residual, result.gap) > 1e-8
    assert "best point" in result.message


def test_the_tolerance_decides_when_to_stop():
    results = [blockip.solve(LANDS, tol=tol) for tol in (1e-2, 1e-11)]
    assert_optimal(LANDS, results[0], tol=1e-2)
    assert_optimal(LANDS, results[1], 381 + 64 / 75, tol=1e-11, agreement=1e-11)
    assert results[0].iterations < results[1].iterations


def test_a_tolerance_out_of_reach_is_inaccurate():
    result = blockip.solve(random_two_stage(4), tol=1e-30)
    assert result.status == "inaccurate"
    assert max(result.primal_residual, result.dual_residual, result.gap) < 1e-9


def test_the_callback_sees_the_history():
    seen = []
    problem = blockip.Problem([1, 2], [[1, 1], [1, 3]], row_upper=[4, 6], offset=10, sense="max")
    result = blockip.solve(problem, callback=seen.append, presolve=False)
    assert tuple(seen) == result.history
    assert [step.iteration for step in seen] == list(range(result.iterations + 1))
    assert (seen[-1].objective, seen[-1].dual_objective) == pytest.approx((15, 15))
    timings = result.timings
    assert 0 < timings["setup"] <= seen[0].time <= seen[-1].time <= timings["total"]


def test_an_error_in_the_callback_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        blockip.solve(LANDS, callback=lambda _: 1 / 0)


@pytest.mark.parametrize("method", METHODS)
def test_the_library_is_silent(capfd, recwarn, method):
    blockip.solve(LANDS, **METHODS[method])
    assert capfd.readouterr() == ("", "")
    assert not recwarn


@pytest.mark.parametrize("method", ["direct", "chain"])
def test_the_log(capsys, method):
    result = blockip.solve(LANDS, verbose=True, **METHODS[method])
    out, log = capsys.readouterr()
    table = re.findall(r"^(?:iter| +\d+) .*", log, re.MULTILINE)
    assert not out
    assert len(table) == result.iterations + 2
    assert len(set(map(len, table))) == 1
    for words in ("23 rows, 40 columns", "3 blocks of 7 x 12", "as asked", "optimal", "381.8533"):
        assert words in log


@pytest.mark.parametrize(
    "problem", [random_two_stage(4), random_block_angular(1, shared=True)], ids=["stages", "blocks"]
)
def test_blocks_follow_the_first_stage(problem):
    result = blockip.solve(problem)
    pieces = [result.node(0), *map(result.block, range(problem.block_count))]
    x, row_duals, bound_duals = map(np.concatenate, zip(*pieces, strict=True))
    assert_array_equal(result.first_stage, pieces[0].x)
    assert_array_equal([x, bound_duals], [result.x, result.bound_duals])
    assert_array_equal(row_duals, result.row_duals[: row_duals.size])
    assert_array_equal(result.block(-1).x, pieces[-1].x)
    for index in (problem.block_count, 0.5):
        with pytest.raises(IndexError, match="does not exist"):
            result.block(index)


def test_duals_are_weighted_by_probability():
    scenarios = blockip.Scenarios([4], [[1]], [[1]], [[3], [5]], np.inf, probabilities=[0.9, 0.1])
    result = blockip.solve(blockip.TwoStageProblem(blockip.Problem([1]), scenarios))
    assert_allclose(result.first_stage, [3], atol=1e-6)
    assert_allclose(result.row_duals, [0.6, 0.4], atol=1e-6)


def test_probabilities_are_used_as_written():
    scenarios = blockip.Scenarios([4], [[1]], [[1]], [[3], [5]], np.inf, probabilities=[0.1, 0.1])
    with pytest.warns(UserWarning, match="sum to 0.2"):
        result = blockip.solve(blockip.TwoStageProblem(blockip.Problem([1]), scenarios))
    assert result.objective == pytest.approx(3.2)


def test_a_result_is_short_to_show_and_can_be_pickled():
    result = pickle.loads(pickle.dumps(blockip.solve(LANDS)))
    assert result.status is blockip.Status.OPTIMAL
    assert str(result.status) == "optimal"
    assert result.certificate is None
    assert_allclose(result.first_stage, [8 / 3, 4, 10 / 3, 2], atol=1e-5)
    assert len(repr(result)) < 200
    assert "381.8533" in result._repr_html_()


@pytest.mark.parametrize("method", METHODS)
def test_a_solve_frees_its_arrays_without_the_garbage_collector(method):
    def systems():
        return sum(type(item) is System for item in gc.get_objects())

    gc.disable()
    try:
        before = systems()
        blockip.solve(LANDS, **METHODS[method])
        assert systems() == before
    finally:
        gc.enable()
