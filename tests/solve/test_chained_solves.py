"""An answer can be fed back: part of it fixed, the rest is solved to the same optimum."""

from collections import Counter

import numpy as np
import pytest
from support.chained_solves import FAMILIES, fixed_at, model
from support.checks import assert_optimal
from support.data import manifest, needs_data
from support.recourse import peer_optimum

import blockip


@pytest.mark.parametrize(
    "seeds", [range(200), pytest.param(range(10_000, 12_000), marks=pytest.mark.slow)]
)
def test_a_model_with_part_of_its_solution_fixed(seeds):
    counts = Counter()
    for seed in seeds:
        problem = model(seed)
        first = blockip.solve(problem, threads=1)
        second = blockip.solve(fixed_at(problem, first.x, seed), threads=1)
        assert {first.status, second.status} <= {"optimal", "inaccurate"}, seed
        assert second.objective == pytest.approx(first.objective, rel=1e-6, abs=0), seed
        counts["optimal"] += first.status == second.status == "optimal"
        counts["quick"] += second.iterations <= 2 * first.iterations
    assert counts["optimal"] >= 0.995 * len(seeds)
    assert counts["quick"] >= 0.95 * len(seeds)


@pytest.mark.parametrize("seed", range(4 * len(FAMILIES)))
def test_values_with_the_noise_of_another_solver_can_be_fixed_too(seed):
    """Zeros come back as 1e-13 of the typical value, and the others with twelve digits."""
    problem, rng = model(seed), np.random.default_rng(seed)
    first = blockip.solve(problem, threads=1)
    typical, x = (
        np.median(first.x[first.x > 0]),
        first.x * (1 + 1e-12 * rng.normal(size=first.x.size)),
    )
    x += (x == 0) * 1e-13 * min(typical, 1e3) * rng.random(x.size)
    second = blockip.solve(fixed_at(problem, np.minimum(x, problem.upper), seed), threads=1)
    assert second.status == "optimal"
    assert second.objective == pytest.approx(first.objective, rel=1e-6, abs=0)


@pytest.mark.parametrize("algorithm", ["auto", "homogeneous"])
@pytest.mark.parametrize(
    "problem",
    [
        blockip.instances.power(30, technologies=40, modes=3),
        blockip.instances.supply_chain(10, suppliers=4, plants=4, customers=8),
        blockip.instances.energy(nodes=4, periods=96),
    ],
)
def test_a_column_that_presses_on_its_bound_is_on_it(problem, algorithm):
    whole, result = problem.extensive_form(), blockip.solve(problem, algorithm=algorithm)
    assert_optimal(problem, result)
    pressing = abs(result.bound_duals) > 1e-3 * np.median(abs(whole.c[whole.c != 0]))
    assert pressing.any()
    bounds = np.where(result.bound_duals > 0, whole.lower, whole.upper)
    np.testing.assert_array_equal(result.x[pressing], bounds[pressing])


@pytest.mark.parametrize("seed", range(6))
def test_a_qp_has_no_tiny_values_either(seed):
    problem = blockip.instances.power(10, technologies=20, modes=3, quadratic=True, seed=seed)
    result = blockip.solve(problem)
    assert_optimal(problem, result)
    assert (result.x == 0).any()
    assert result.x[result.x > 0].min() > 1e-11


@pytest.mark.parametrize("tiny", [1, 3, 40])
@pytest.mark.parametrize(("by", "status"), [(1e-10, "optimal"), (1e-5, "infeasible")])
def test_tiny_bounds_do_not_move_the_tolerance(tiny, by, status):
    A = np.ones((2, 2 + tiny)) * np.r_[1, 1, np.zeros(tiny)]
    upper = np.r_[np.inf, np.inf, 1e-12 * (1 + np.arange(tiny))]
    problem = blockip.Problem(np.ones(2 + tiny), A, [5 + by, -np.inf], [np.inf, 5], upper=upper)
    for presolve in (True, False):
        assert blockip.solve(problem, presolve=presolve).status == status


@pytest.mark.parametrize("size", [1e3, 1e7, 1e9])
def test_tiny_bounds_are_noise_beside_large_ones_too(size):
    A = [[1, 1, 0, 0], [1, 3, 0, 0], [0, 0, 1, 1], [1, 0, -1, 0]]
    upper, lower = [size, 2 * size, 0, size], [0, 0, 1e-12, 2e-12]
    result = blockip.solve(blockip.Problem([-1, -2, 1, 1], A, row_upper=upper, lower=lower))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(-1.5 * size)


@pytest.mark.parametrize("huge", [1e5, 1e9, 1e14])
def test_a_few_huge_numbers_do_not_move_it_either(huge):
    """Two rows of a model in millionths conflict by a thousandth of their size."""
    rng = np.random.default_rng(0)
    A = np.vstack([np.eye(21), np.eye(21)[0]])
    lower = np.r_[1e-6 * rng.uniform(1, 2, 20), huge, -np.inf]
    upper = np.r_[np.full(21, np.inf), 0.999 * lower[0]]
    assert blockip.solve(blockip.Problem(np.ones(21), A, lower, upper)).status == "infeasible"


def planted(seed, rows=150, columns=240):
    """Entries from 0.003 to 300, equations of two entries, and no interior."""
    rng = np.random.default_rng(seed)
    pattern = np.vstack([rng.random((rows, columns)) < 4 / columns, np.zeros((80, columns), bool)])
    for row in pattern[rows:]:
        row[rng.choice(columns, 2, replace=False)] = True
    A = pattern * rng.choice([-1, 1], pattern.shape) * 10 ** rng.uniform(-2.5, 2.5, pattern.shape)
    x, size = (rng.random(columns) > 0.4) * rng.uniform(0, 10, columns), len(A)
    equal = (rng.random(size) < 0.3) | (np.arange(size) >= rows)
    slack = ~equal * (rng.random(size) < 0.5) * rng.uniform(0, 5, size)
    y = np.where(equal, rng.uniform(-5, 5, size), (slack == 0) * rng.uniform(0, 5, size))
    c = A.T @ y + (x == 0) * rng.uniform(0, 5, columns)
    return blockip.Problem(c, A, A @ x - slack, np.where(equal, A @ x, np.inf)), c @ x


@pytest.mark.parametrize(
    "seeds", [range(60), pytest.param(range(60, 1100), marks=pytest.mark.slow)]
)
def test_entries_over_five_decades(seeds):
    stalled = []
    for seed in seeds:
        problem, optimum = planted(seed)
        result = blockip.solve(problem, threads=1)
        if result.status == "inaccurate":
            stalled.append(seed)
        else:
            assert_optimal(problem, result, optimum, agreement=1e-7)
    assert len(stalled) <= 0.005 * len(seeds), stalled


def test_highs_takes_the_capacities_of_a_two_stage_model():
    problem = blockip.instances.energy(2, nodes=3, periods=48)
    result, whole = blockip.solve(problem), problem.extensive_form()
    lower, upper, first = whole.lower.copy(), whole.upper.copy(), result.first_stage
    lower[: first.size] = upper[: first.size] = first
    fixed = blockip.Problem(whole.c, whole.A, whole.row_lower, whole.row_upper, lower, upper)
    assert peer_optimum(fixed) == pytest.approx(result.objective, rel=1e-7)


@needs_data
@pytest.mark.parametrize("name", ["urbs-672h", "pypsa-redispatch-15-73"])
def test_a_frameworks_model_ends_once_it_has_converged(name):
    row = manifest("frameworks")[name]
    problem = blockip.read_mps(row["file"])
    result = blockip.solve(problem)
    assert_optimal(problem, result, float(row["objective"]))
    assert result.iterations <= 60
