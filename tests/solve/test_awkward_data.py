"""Rounded data, stand-in bounds, penalties and stray numbers, against exact arithmetic."""

from fractions import Fraction

import numpy as np
import pytest
from support.awkward_problems import awkward_case, exact_answer, fault
from support.exact import exact_optimum

import blockip


def assert_families_hold(seeds, scenarios):
    faults, inaccurate = {}, 0
    for seed in seeds:
        problem, family, *answer = awkward_case(seed, scenarios)
        result = blockip.solve(problem, threads=1)
        inaccurate += result.status == "inaccurate"
        wrong = fault(result, *answer)
        # A stray entry in a row that forces its columns does change the exact answer.
        if wrong and family == "stray_entry":
            wrong = fault(result, *exact_answer(problem), answer[-1])
        if wrong:
            faults[seed] = f"{family}: {wrong}"
    assert not faults
    assert inaccurate < 0.005 * len(seeds)


# With four scenarios the probabilities are exact, so the oracle sees the same costs.
@pytest.mark.parametrize(("count", "scenarios"), [(480, 1), (240, 4)])
def test_the_families(count, scenarios):
    assert_families_hold(range(count), scenarios)


@pytest.mark.slow
@pytest.mark.parametrize(("count", "scenarios"), [(20_000, 1), (3_000, 4)])
def test_the_families_at_length(count, scenarios):
    assert_families_hold(range(10_000, 10_000 + count), scenarios)


def test_the_oracle_on_known_answers():
    free = np.full(2, np.inf)
    A = np.array([[1.0, 1], [1, 3]])
    assert exact_optimum([-1, -2], A, -free, [4, 6], [0, 0], free) == ("optimal", -5)
    assert exact_optimum([-1, -2], A, [4, 6], free, [0, 0], free)[0] == "unbounded"
    assert exact_optimum([1, 2], A, [4, -np.inf], [4, 3], [0, 0], free)[0] == "infeasible"


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("other", [0.0, 3.0])
def test_an_empty_row_that_misses_by_rounding(other, presolve):
    noise = 0.3 - 0.1 - 0.2
    problem = blockip.Problem([2, 5], [[0, 0], [1, 1]], [noise, other], [noise, np.inf])
    result = blockip.solve(problem, presolve=presolve)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(2 * other, abs=1e-7)


@pytest.mark.parametrize(("by", "status"), [(1e-9, "optimal"), (1e-6, "infeasible")])
def test_a_conflict_counts_from_the_tolerance_on(by, status):
    problem = blockip.Problem([1, 2, 1], [[1, 1, 2], [2, 2, 4]], [7 + by, -np.inf], [np.inf, 14])
    result = blockip.solve(problem)
    assert result.status == status
    assert status == "infeasible" or result.objective == pytest.approx(3.5)


def least_squares(X, y):
    """The least sum of squares, by exact elimination."""
    rows = np.vectorize(Fraction)(np.column_stack([X, y]))
    gram = rows.T @ rows
    while len(gram) > 1:
        gram = gram[1:, 1:] - np.outer(gram[1:, 0], gram[0, 1:]) / gram[0, 0]
    return float(gram[0, 0])


@pytest.mark.parametrize("form", ["L1", "L1 by scenario", "L2"])
def test_a_regression_on_a_cubic_in_years(form):
    m, free = 14, np.full(4, -np.inf)
    X, y = np.vander(1998.0 + np.arange(m), 4), np.random.default_rng(0).integers(0, 30, m) * 1.0
    eye, c = np.eye(m), np.r_[np.zeros(4), np.ones(2 * m)]
    absolute = c, np.c_[X, eye, -eye], y, y, np.r_[free, np.zeros(2 * m)], np.full(c.size, np.inf)
    problem, optimum = blockip.Problem(*absolute), exact_optimum(*absolute)[1]
    if form == "L1 by scenario":
        years = blockip.Scenarios([m, m], X[:, None, :], [[1, -1]], y[:, None], y[:, None])
        problem = blockip.TwoStageProblem(blockip.Problem(np.zeros(4), lower=free), years)
    elif form == "L2":
        q = 2 * c[: 4 + m]
        problem = blockip.Problem(0 * q, np.c_[X, eye], y, y, -np.inf, Q_diagonal=q)
        optimum = least_squares(X, y)
    result = blockip.solve(problem)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum, rel=1e-6)
    misses = X @ (result.first_stage if "scenario" in form else result.x[:4]) - y
    assert (abs(misses) ** (1 + (form == "L2"))).sum() == pytest.approx(optimum, rel=1e-5)


@pytest.mark.parametrize("first", [1e5, 1e7])
def test_a_line_fitted_on_timestamps_has_an_optimum(first):
    X, y = np.c_[np.ones(12), first + np.arange(12)], np.random.default_rng(1).integers(0, 30, 12)
    result = blockip.solve(blockip.Problem(-2 * y @ X, lower=-np.inf, Q=2 * X.T @ X, offset=y @ y))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(least_squares(X, y * 1.0), rel=1e-6)


@pytest.mark.parametrize(("more", "status"), [(2.0**-40, "optimal"), (0.0, "unbounded")])
def test_only_a_singular_hessian_has_a_ray(more, status):
    result = blockip.solve(blockip.Problem([1, -1], lower=-np.inf, Q=[[1, 1], [1, 1 + more]]))
    assert result.status == status
    assert not more or result.objective == pytest.approx(-2 / more)
