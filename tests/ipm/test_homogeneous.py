"""The homogeneous loop alone gives every status, on every path through the kernels."""

import numpy as np
import pytest
from support.arrowheads import proves_infeasible
from support.checks import assert_optimal
from support.data import manifest, needs_data
from support.random_problems import HESSIANS, METHODS, random_two_stage
from support.statuses import is_proven, random_case

import blockip

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def solve(problem, **options):
    return blockip.solve(problem, algorithm="homogeneous", **options)


def test_random_problems_get_the_status_that_highs_gives():
    seen = set()
    for seed in range(400, 550):
        problem, status = random_case(seed)
        result = solve(problem, threads=1)
        assert result.status == status, seed
        assert is_proven(problem, result), seed
        seen.add(status)
    assert seen == {"optimal", "infeasible", "unbounded"}


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("hessian", HESSIANS)
def test_on_lanes_and_threads(hessian, threads):
    problem = random_two_stage(3, count=19, hessian=hessian)
    assert_optimal(problem, solve(problem, threads=threads), blockip.solve(problem).objective)


@pytest.mark.parametrize("method", METHODS)
def test_with_every_newton_solver(method):
    problem = blockip.instances.power(12, technologies=8, modes=3)
    result = solve(problem, **METHODS[method])
    assert_optimal(problem, result, blockip.solve(problem).objective)


def test_with_separable_terms():
    def entropy(x, _):
        return x * np.log(x), np.log(x) + 1, 1 / x

    problem = blockip.Problem([0, 1, 2], [[1, 1, 1]], 1, 1, separable=entropy)
    weights = np.exp(-np.arange(3))
    np.testing.assert_allclose(solve(problem).x, weights / weights.sum(), atol=1e-6)


def test_residuals_and_products_fall_together():
    """Path following would remove the residuals at its first whole step."""
    problem = blockip.instances.supply_chain(3, suppliers=3, plants=3, customers=4)
    history = solve(problem, presolve=False).history
    assert all(step.primal_step == step.dual_step for step in history)
    lag = [step.primal_residual / step.mu for step in history[3:-1]]
    assert len(lag) > 3
    assert max(lag) < 100 * min(lag)


def rows_of(*folders):
    rows = [row for folder in folders for row in manifest(folder).values()]
    return [row for row in rows if row["status"] != "too_large" and row["name"] != "saphir-50"]


@needs_data
@pytest.mark.parametrize(
    "folder",
    ["infeasible", *(pytest.param(f, marks=pytest.mark.slow) for f in ("netlib", "qp", "smps"))],
)
def test_a_manifest(folder):
    rows, missed = rows_of(folder), []
    for row in rows:
        read = blockip.read_smps if "core" in row else blockip.read_mps
        problem = read(*(row[key] for key in ("core", "time", "stoch", "file") if key in row))
        result = solve(problem)
        if result.status != row["status"]:
            assert result.status not in ("optimal", "infeasible", "unbounded"), row["name"]
            missed.append(row["name"])
        elif result.status == "infeasible":
            assert proves_infeasible(problem, result.certificate, rounding=2e-12), row["name"]
        else:
            assert result.objective == pytest.approx(float(row["objective"]), rel=1e-5, abs=1e-5)
    assert len(missed) <= 0.03 * len(rows), missed
