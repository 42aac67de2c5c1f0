"""Problems with cones, against planted answers and the public ones."""

import copy

import numpy as np
import pytest
from support.conic_problems import (
    check_certificate,
    check_optimum,
    least_squares,
    planted,
    planted_scenarios,
    random_cones,
    violation,
)

import blockip
from blockip import InputError, Problem, Scenarios, TwoStageProblem
from blockip.cones import Exponential, Power, RotatedSecondOrder, SecondOrder


def check_planted(seed):
    problem, status, objective = planted(seed)
    result = blockip.solve(problem)
    assert result.status == status, seed
    if status == "optimal":
        assert result.objective == pytest.approx(objective, rel=1e-6, abs=1e-6), seed
        check_optimum(problem, result)
    else:
        check_certificate(problem, result)


@pytest.mark.parametrize("first", range(0, 120, 20))
def test_planted_optima_and_certificates(first):
    for seed in range(first, first + 20):
        check_planted(seed)


@pytest.mark.slow
def test_no_wrong_status_among_two_thousand():
    for seed in range(2000):
        problem, status, _ = planted(seed)
        assert blockip.solve(problem).status in (status, "inaccurate"), seed


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("seed", range(4))
def test_scenarios_and_their_flat_form(seed, threads):
    problem, objective = planted_scenarios(seed, 37)
    for form in (problem, problem.extensive_form()):
        result = blockip.solve(form, threads=threads)
        assert result.status == "optimal"
        assert result.objective == pytest.approx(objective, rel=1e-6)
        assert int(result.structure.split()[0].replace(",", "")) >= 37
        check_optimum(problem, result)


def test_a_long_cone_goes_with_the_scenarios():
    problem, objective = least_squares(2000)
    result = blockip.solve(problem)
    assert result.structure.startswith("2,000 blocks")
    assert result.objective == pytest.approx(objective, rel=1e-7)
    check_optimum(problem, result)
    np.testing.assert_allclose(result.row_activities, problem.A @ result.x, atol=1e-9)


def test_blocks_that_differ_only_in_their_cones_keep_them():
    count, alpha = 800, np.linspace(0.1, 0.9, 800)
    columns = 1 + np.arange(3 * count).reshape(count, 3)
    A = np.c_[-np.ones(count), np.kron(np.eye(count), [1, 1, 0])]
    c = np.r_[0, np.tile([0, 0, -1], count)]
    upper = np.r_[1, np.full(3 * count, np.inf)]
    result = blockip.solve(Problem(c, A, 0, 0, upper=upper, cones=[Power(columns, alpha)]))
    assert -result.objective == pytest.approx((alpha**alpha * (1 - alpha) ** (1 - alpha)).sum())


def test_members_may_have_bounds_and_be_in_several_cones():
    cones = [SecondOrder([0, 1, 2]), RotatedSecondOrder([0, 3, 1]), Exponential([4, 1, 1])]
    problem = Problem([1, 0, 0, 1, 1], lower=[0, 3, 4, 0, 0], cones=cones)
    result = blockip.solve(problem)
    np.testing.assert_allclose(result.x, [5, 3, 4, 0.9, 3 * np.e], rtol=1e-5)
    np.testing.assert_allclose(result.bound_duals, problem.c, atol=1e-6)


def with_needless_rows(problem):
    """Bounds as rows before all others, each twice, and a fixed column in every row."""
    bounded, (m, n) = np.flatnonzero(problem.lower == 0).repeat(2), problem.A.shape
    A = np.block([[np.eye(n + 1)[bounded]], [problem.A.toarray(), np.ones((m, 1))]])
    return Problem(
        np.append(problem.c, 0),
        A,
        np.r_[np.zeros(bounded.size), problem.row_lower + 2],
        np.r_[np.full(bounded.size, np.inf), problem.row_upper + 2],
        np.r_[np.full(n, -np.inf), 2],
        np.r_[np.full(n, np.inf), 2],
        Q=None if problem.Q is None else np.pad(problem.Q.toarray(), (0, 1)),
        sense=problem.sense,
        cones=problem.cones,
    )


@pytest.mark.parametrize("seed", range(12))
def test_presolve_removes_rows_around_the_cones(seed, capsys):
    problem, status, objective = planted(seed)
    padded = with_needless_rows(problem)
    result = blockip.solve(padded, verbose=True)
    assert result.status == status and "presolved" in capsys.readouterr().err
    if status == "optimal":
        assert result.objective == pytest.approx(objective, rel=1e-6, abs=1e-6)
        gradient = padded.c + (0 if padded.Q is None else padded.Q @ result.x)
        prices = padded.A.T @ result.row_duals + result.bound_duals
        np.testing.assert_allclose(prices, gradient, atol=1e-5)


def test_presolve_keeps_the_rows_of_a_cone_that_look_like_bounds():
    """Two of its rows are alike, and the last is empty once its column is fixed."""
    bounds = [-np.inf, 2, 1], [np.inf, np.inf, 1]
    problem = Problem([1, 0, 0], None, 0, 0, *bounds, cones=[SecondOrder([0, 1, 1, 2])])
    np.testing.assert_allclose(blockip.solve(problem).x, [3, 2, 1], rtol=1e-6)


def test_a_regression_on_collinear_columns():
    points = np.linspace(2000, 2020, 30)
    X, b = np.vander(points, 4), np.sin(points / 3)
    A, cones = np.c_[np.zeros(30), np.eye(30), X], [SecondOrder(np.arange(31))]
    result = blockip.solve(Problem(np.arange(35) == 0, A, b, b, -np.inf, cones=cones))
    least = np.linalg.lstsq(np.vander(points - 2010, 4), b, rcond=None)[1][0] ** 0.5
    assert result.status == "optimal"
    assert result.objective == pytest.approx(least, rel=1e-5)


def test_bounds_alone_can_conflict_with_a_cone():
    result = blockip.solve(Problem([0, 0], lower=[0, 2], upper=[1, 3], cones=[SecondOrder([0, 1])]))
    assert result.status == "infeasible"
    assert result.message == "no point within the bounds lies in the cones"
    z = result.bound_duals
    assert z[0] >= abs(z[1])
    assert z @ [1, 2] < 0


@pytest.mark.parametrize("exponent", [10, 20, 30])
def test_a_huge_solution_is_not_called_infeasible(exponent):
    bounds = [0, 1, exponent], [np.inf, 1, exponent]
    result = blockip.solve(Problem([1, 0, 0], None, 0, 0, *bounds, cones=[Exponential([0, 1, 2])]))
    assert result.status in ("optimal", "inaccurate", "iteration_limit")
    if result.status == "optimal":
        assert result.objective == pytest.approx(np.exp(exponent), rel=1e-5)


def test_a_distant_optimum_is_not_called_unbounded():
    """The least of ``x / 50 - x**0.9`` is at 3e16."""
    bounds = [0, 1, 0], [np.inf, 1, np.inf]
    problem = Problem([0.02, 0, -1], None, 0, 0, *bounds, cones=[Power([0, 1, 2], 0.9)])
    assert blockip.solve(problem).status != "unbounded"


def test_a_ray_may_leave_members_constant():
    bounds = [0, 1, -np.inf], [np.inf, 1, np.inf]
    for cone in (RotatedSecondOrder([0, 1, 2]), Exponential([0, 1, 2]), Power([0, 1, 2], 0.3)):
        assert (
            blockip.solve(Problem([-1, 0, 0], None, 0, 0, *bounds, cones=[cone])).status
            == "unbounded"
        )


def test_a_solver_follows_updates_and_edits():
    problem = Problem([1, 0, 0], lower=[0, 3, 4], cones=[SecondOrder([0, 1, 2])])
    solver = blockip.Solver(problem)
    assert solver.solve().objective == pytest.approx(5)
    problem.cones = [RotatedSecondOrder([0, 1, 2])]
    problem.upper[1] = 4
    assert solver.solve().objective == pytest.approx(2)
    solver.update(lower=[0, 3, 8])
    assert solver.solve().objective == pytest.approx(8)
    assert copy.deepcopy(solver).solve().objective == pytest.approx(8)


@pytest.mark.parametrize("dual", [False, True])
def test_nearby_points_are_members_and_near(dual):
    rng = np.random.default_rng(0)
    for cone in random_cones(rng, 24, longest=5)[0]:
        values = rng.normal(size=(200, 1, cone.size)) * (rng.random((200, 1, cone.size)) < 0.9)
        near = cone.nearby(values, dual)[:, 0]
        assert violation(cone, near, dual).max() <= 1e-11
        moved = np.abs(near - values[:, 0]).max(axis=1)
        assert (moved <= 10 * violation(cone, values[:, 0], dual) + 1e-12).all()


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: SecondOrder([0.5, 1]), "column numbers"),
        (lambda: SecondOrder([[0, 1], [2]]), "same size"),
        (lambda: RotatedSecondOrder([0]), "at least 2 columns"),
        (lambda: Exponential([0, 1, 2, 3]), "takes 3 columns"),
        (lambda: Power([0, 1, 2], 1), "strictly between"),
        (lambda: Power([0, 1, 2], [0.1, 0.2]), "one for each"),
        (lambda: Problem([1, 1], cones=[SecondOrder([0, 2])]), r"cones\[0\] has column 2"),
        (lambda: Problem([1, 1], cones=[SecondOrder([0, -1])]), "column -1"),
        (lambda: Problem([1, 1], cones=[[0, 1]]), "one of blockip.cones"),
    ],
)
def test_bad_cones_are_refused(build, message):
    with pytest.raises(InputError, match=message):
        build()


@pytest.mark.parametrize("stage", ["first", "second"])
def test_nothing_drops_a_cone(stage, tmp_path):
    cones = {stage: [SecondOrder([0, 1])]}
    first = Problem([1, 1], cones=cones.get("first"))
    second = Scenarios([1, 1], [[1, 0]], [[0, 1]], [[1], [2]], np.inf, cones=cones.get("second"))
    problem = TwoStageProblem(first, second)
    flat, analysis = problem.extensive_form(), blockip.analysis
    for call in (
        lambda: blockip.write_mps(problem, tmp_path / "a.mps"),
        lambda: blockip.write_smps(problem, tmp_path / "a"),
        lambda: blockip.dual_form(problem),
        lambda: blockip.split_form(problem),
        lambda: blockip.conflict(problem),
        lambda: blockip.MultistageProblem.independent(first, [second]),
        lambda: blockip.BlockAngularProblem([flat], [np.ones((1, 6))], 0, 1),
        lambda: analysis.cvar(problem, 0.5),
        lambda: analysis.evaluate(problem, [1, 1]),
        lambda: analysis.reduce_scenarios(problem, 1),
        lambda: blockip.solve(problem, method="pcg"),
        lambda: blockip.solve(problem, vertex=True),
        lambda: blockip.solve(Problem(flat.c, integer=True, cones=flat.cones)),
    ):
        with pytest.raises(InputError, match="cones"):
            call()
    assert not list(tmp_path.iterdir())
