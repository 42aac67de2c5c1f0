"""Presolve keeps the optimum, and its undo turns a peer's answer into one for the original."""

import tracemalloc
from copy import deepcopy

import numpy as np
import pytest
from scipy.sparse import csc_array
from support.arrowheads import (
    flat,
    interior_point,
    objective,
    optimality_error,
    proves_infeasible,
    proves_unbounded,
    random_arrowhead,
    rescaled,
    true_status,
    vertex_point,
    whole,
)
from support.elastic import elastic
from support.ranks import collected, dealt, on_ranks, shares, united

from blockip import Problem, Scenarios, TwoStageProblem, instances, solve
from blockip.certify.certificates import check_farkas, check_ray
from blockip.model.arrowhead import Point
from blockip.model.edits import revalidated
from blockip.presolve import leeway_of, presolve, tolerances
from blockip.transform.recession import recession
from blockip.transform.scaling import equilibrate

INF = np.inf


@pytest.fixture(autouse=True)
def add_tenders_however_small(monkeypatch):
    monkeypatch.setattr(tolerances, "TENDERED_PRODUCTS", 1)
    monkeypatch.setattr(tolerances, "TENDER_SHARE", 1.0)


def assert_round_trip(arrow, presolved, point):
    restored = presolved.undo(point)
    original, x = whole(arrow), flat(restored.x)
    assert optimality_error(original, x, flat(restored.y)) < 1e-7
    reduced_value = objective(whole(presolved.arrow), flat(point.x))
    assert objective(original, x) == pytest.approx(reduced_value, rel=1e-9, abs=1e-9)


def reduced(problem):
    """The presolved arrowhead, once its undo has been checked."""
    arrow = problem.arrowhead()[0]
    presolved = presolve(arrow)
    assert_round_trip(arrow, presolved, interior_point(presolved.arrow))
    return presolved.arrow


def with_core(c, A, row_lower, row_upper, lower=0.0, upper=INF, **more):
    """The given rows under two, over the first two columns, that no rule touches."""
    core = np.zeros((2, len(c)))
    core[:, :2] = [[1, 2], [2, 1]]
    bounds = ([3, 3, *row_lower], [50, 50, *row_upper], lower, upper)
    return Problem(c, np.vstack([core, *A]), *bounds, **more)


ONE_RULE = {
    "fixed column": with_core([1, 1, 5], [[1, -1, 2]], [4.5], [9], [0, 0, 2], [INF, INF, 2]),
    "empty row": with_core([1, 1], [[0, 0], [1, -1]], [-1, 1], [0, 2]),
    "row without bounds": with_core([1, 1], [[1, 5], [1, -1]], [-INF, 1], [INF, 2]),
    "slack row": with_core([1, 1], [[1, 5], [1, -1]], [-1, 1], [INF, 2]),
    "singleton rows": with_core([1, 1], [[0, -2], [0, 1], [1, -1]], [-INF, 1, 1], [-4, 9, 2]),
    "forcing row": with_core([1, 1, -1, -3], [[0, 0, 1, 2], [1, -1, 1, 1]], [-9, 1], [0, 2]),
    "duplicate row": with_core([1, 1], [[1, -1], [-3, 3]], [0, -9], [2, -3]),
    "empty column": with_core([1, 1, -2], [[1, -1, 0]], [1], [2], upper=[INF, INF, 4]),
    "dominated column": with_core([1, 1, 2], [[-1, 1, 1]], [-INF], [-1]),
    "free singleton": with_core(
        [1, 1, 0.5], [[1, 1, 2], [1, -1, 0]], [4, 1], [4, 2], lower=[0, 0, -INF]
    ),
    "implied free singleton": with_core([1, 1, 3], [[1, 1, -1], [1, -1, 0]], [-2, 1], [-2, 2]),
    "doubleton equation": with_core(
        [1, 1, -1], [[3, 0, 2], [1, -1, 3]], [9, 5], [9, 8], upper=[INF, INF, 4]
    ),
    "parallel columns": Problem(
        [1, 1, 3, -2],
        [[1, 2, 3, -4], [2, 1, 6, -2], [1, -1, 3, 2]],
        [3, 3, 1],
        [50, 50, 2],
        [0, 0, 0.25, -0.5],
        [0.5, INF, 1, 0],
    ),
    "fixed column of a Hessian": with_core(
        [1, 1, 0], [[1, -1, 0]], [1], [2], [0, 0, 3], [9, 9, 3], Q=np.ones((3, 3)) + np.eye(3)
    ),
}


@pytest.mark.parametrize("name", ONE_RULE)
def test_each_rule_leaves_only_the_core(name):
    arrow = reduced(ONE_RULE[name])
    assert (arrow.rows, arrow.columns) == (3, 2)


@pytest.mark.parametrize(
    "problem",
    [
        with_core([1, 1], [[0, 0]], [1e-3], [INF]),
        with_core([1, 1], [[1, 0]], [-INF], [-1]),
        with_core([1, 1], [[2, 4]], [-INF], [5]),
        with_core([1, 1, -1], [], [], []),
        with_core([1, 1, -1], [[1, 1, 1]], [0], [INF], lower=[0, 0, -INF]),
    ],
    ids=["empty row", "singleton row", "duplicate row", "empty column", "free singleton"],
)
def test_infeasibility_and_unboundedness_are_left_for_the_iteration(problem):
    arrow = problem.arrowhead()[0]
    assert presolve(arrow).arrow is arrow


def test_rounding_neither_hides_a_forcing_row_nor_crosses_bounds():
    A = [[0, 0, 0.1, 0.2], [0, 3, 0, 0], [0, 1, 0, 0]]
    problem = with_core([1, 1, -1, -1], A, [-INF, 0.1 * 3, -INF], [0.3, INF, 0.1], [0, 0, 1, 1])
    assert reduced(problem).columns == 0


def test_tiny_numbers_are_not_mistaken_for_zero():
    problem = with_core([1, 1, -1, -2], [[0, 0, 1e-14, 1e-14]], [-INF], [1e-14])
    arrow = problem.arrowhead()[0]
    assert presolve(arrow).arrow is arrow


def with_leeway(problem, tol=1e-8):
    arrow = problem.arrowhead()[0]
    return presolve(arrow, leeway=leeway_of(equilibrate(arrow), tol)).arrow


def fixed_at(value, A, row_lower, row_upper):
    """The third column is fixed, and the fourth helps to meet the first row."""
    problem = with_core([1, 1, 0, 0], A, row_lower, row_upper, [0, 0, value, 0], [9, 9, value, 9])
    problem.A = problem.A + csc_array(([1.0], ([0], [3])), shape=problem.A.shape)
    return revalidated(problem)


@pytest.mark.parametrize(
    "problem",
    [
        fixed_at(1 + 5e-9, [[0, 0, 1, 0], [0, 0, 0, 1]], [1, -INF], [1, 0]),
        fixed_at(1 + 5e-9, [[0, 0, 1, 1]], [-INF], [1]),
        fixed_at(1 - 1e-11, [[0, 0, 1, 1]], [-INF], [1]),
        fixed_at(1e-12, [[0, 0, 1, 1]], [0], [0]),
        fixed_at(1e-12, [[0, 0, -1, 1]], [-INF], [0]),
        Problem([1, 1, 0], [[1, 2, 1], [2, 1, 0]], 3, 50, upper=[9, 9, 1e-12]),
    ],
    ids=["empty row", "conflict", "cancellation", "tiny conflict", "tiny capacity", "tiny bound"],
)
def test_the_errors_of_an_earlier_solution_leave_nothing_behind(problem):
    arrow = with_leeway(problem)
    assert (arrow.rows, arrow.columns) == (2, 2)


def test_a_conflict_beyond_the_tolerance_stays():
    problem = fixed_at(1 + 1e-7, [[0, 0, 1, 1]], [-INF], [1])
    assert with_leeway(problem).rows == 3
    assert with_leeway(problem, tol=1e-6).rows == 2


@pytest.mark.parametrize("capacity", [1e-13, 1e-11, 1e-9])
def test_a_tiny_capacity_may_earn_the_whole_objective(capacity):
    """Sales are limited by the capacity, and with what is left unsold they add up to 100."""
    prices, hours = np.linspace(-1e4, 1e4, 24), np.eye(24)
    A = np.block([[hours, 0 * hours, -np.ones((24, 1))], [hours, hours, np.zeros((24, 1))]])
    rows = np.repeat([-INF, 100], 24), np.repeat([0, 100], 24)
    bounds = (np.append(np.full(48, bound), capacity) for bound in (0, INF))
    result = solve(Problem(np.append(prices, np.zeros(25)), A, *rows, *bounds))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(capacity * prices.clip(max=0).sum(), rel=1e-2)


def test_a_point_outside_its_bounds_is_moved_inside_before_others_are_computed_from_it():
    problem = with_core([1, 1, 0], [[1e6, 1e6, -1]], [0], [0], lower=[0, 0, -INF])
    presolved = presolve(problem.arrowhead()[0])
    none = np.zeros((1, 0))
    point = Point([none, np.array([[-1e-9, 3]])], [none, np.zeros((1, 2))])
    assert flat(presolved.undo(point).x).tolist() == [0, 3, 3e6]


def recourse(rows, T, row_lower, row_upper, **more):
    """Two first-stage and two recourse columns; the given rows follow two that stay."""
    row_lower = np.hstack([np.full((len(row_lower), 2), 3.0), row_lower])
    W, T = [[1, 2], [2, 1], *rows], [[1, 0], [0, 1], *T]
    scenarios = Scenarios([3, 3], T, W, row_lower, [50, 50, *row_upper], **more)
    return TwoStageProblem(Problem([1, 1], upper=40), scenarios)


def test_identical_scenarios_merge_and_add_their_weights():
    demands = [[1], [2], [1], [1], [2], [0.5]]
    weights = [0.1, 0.0, 0.3, 0.2, 0.0, 0.4]
    (family,) = reduced(recourse([[1, -1]], [[0, 0]], demands, [9], probabilities=weights)).families
    np.testing.assert_allclose(family.weight, [0.6, 0.0, 0.4])


def test_rows_only_in_T_become_one_first_stage_row_or_bound():
    arrow = reduced(recourse([[0, 0]] * 2, [[1, -1], [0, 2]], [[1, 9], [3, 8], [2, 7]], [20, INF]))
    assert arrow.families[0].rows == 2
    # The second column is at least 4.5, and is measured from there.
    assert arrow.border.row_lower.tolist() == [[3 + 4.5]]
    assert arrow.border.lower.tolist() == [[0, 0]]


def test_the_two_signs_of_a_free_value_merge_and_one_of_them_ends_at_zero():
    problem = Problem([1, 1, -1], [[1, 2, -2], [2, 1, -1], [1, -1, 1]], [-3, 3, 1], [50, 50, 6])
    arrow = problem.arrowhead()[0]
    presolved = presolve(arrow)
    assert presolved.arrow.families[0].lower.tolist() == [[0, -INF]]
    x = flat(presolved.undo(interior_point(presolved.arrow)).x)
    np.testing.assert_allclose(x, [3, 0, 3], atol=1e-7)


def net_capacities(factors):
    """Two capacities are each what is built less what is retired, and a budget limits their sum."""
    T = [[[-a, a, 0, 0], [0, 0, -b, b], [0, 0, 0, 0]] for a, b in factors]
    first = Problem([3, -1, 4, -2], [[1, -1, 1, -1]], row_upper=9, upper=[8, 1, 8, 1])
    W, demands = [[1, 0], [0, 1], [1, 1]], [[-INF, -INF, 2 + i] for i in range(len(factors))]
    return TwoStageProblem(first, Scenarios([1, 2], T, W, demands, [0.5, 0.5, INF]))


@pytest.mark.parametrize("factors", [[(1, 2)] * 3, [(0, 0.7), (0.3, 1.1), (0.9, 0)]])
def test_scenarios_meet_one_tender_for_each_sum(factors):
    arrow = reduced(net_capacities(factors))
    assert (arrow.border.rows, arrow.border.columns) == (3, 6)
    assert sorted(arrow.families[0].T.columns) == [4, 5]


def test_sums_that_differ_in_the_tenth_digit_do_not_share_a_tender():
    T = [[1, 1, 1], [1, 1 + 1e-10, 1], [2, 2, 2]]
    scenarios = Scenarios([1, 2, 3], T, np.eye(3) + 0.1, [[4, 5, 9], [6, 3, 7]], INF)
    arrow = reduced(TwoStageProblem(Problem([1, 2, 3], upper=1), scenarios))
    assert np.bincount(arrow.families[0].T.indices).tolist() == [1, 3, 1]


def test_an_optimum_of_the_original_is_restricted_to_one_of_the_smaller_problem():
    problems = [net_capacities([(0, 0.7), (0.3, 1.1), (0.9, 0)]), ONE_RULE["parallel columns"]]
    for problem in problems:
        arrow = problem.arrowhead()[0]
        presolved = presolve(arrow)
        point = presolved.restricted(interior_point(arrow))
        assert optimality_error(whole(presolved.arrow), flat(point.x), flat(point.y)) < 1e-7


def test_a_rule_must_hold_in_every_block():
    arrow = recourse([[1, 1]], [[0, 0]], [[-1], [-2], [1]], [INF]).arrowhead()[0]
    assert presolve(arrow).arrow is arrow


def test_shared_fields_stay_shared():
    (family,) = reduced(
        recourse([[0, 2], [1, -1]], [[0, 0]] * 2, [[1, 1], [1, 2]], [9, 9])
    ).families
    assert family.rows == 3
    assert family.W.shared
    assert family.lower.shape == family.upper.shape == family.c.shape == (1, 2)


def test_one_row_does_not_unshare_the_bounds_of_a_large_family():
    count, size = 2000, 50
    W = [np.ones(size), np.eye(size)[0]]
    lower = np.column_stack([np.full(count, 5.0), np.linspace(1, 2, count)])
    problem = TwoStageProblem(Problem([1]), Scenarios(1 + np.arange(size), [[1], [0]], W, lower, 9))
    arrow = problem.arrowhead()[0]
    assert presolve(arrow).arrow is arrow


def test_finding_nothing_takes_no_memory_of_the_problems_size():
    arrow = instances.power(400, technologies=100).arrowhead()[0]
    tracemalloc.start()
    presolved = presolve(arrow)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert presolved.arrow is arrow
    assert peak < arrow.columns


@pytest.mark.parametrize("kind", ["vertex", "interior", "quadratic"])
def test_undo_gives_an_optimum_of_the_original(kind):
    for seed in range(150):
        arrow = random_arrowhead(seed, quadratic=kind == "quadratic")
        presolved = presolve(arrow)
        peer = vertex_point if kind == "vertex" else interior_point
        assert_round_trip(arrow, presolved, peer(presolved.arrow))


def test_scaling_hardly_changes_what_is_removed():
    """Only exact ties in the costs, which scaling breaks by rounding, can make a difference."""
    arrows = [random_arrowhead(seed) for seed in range(150)]
    same = [
        presolve(arrow).arrow.rows == presolve(rescaled(arrow, seed)).arrow.rows
        for seed, arrow in enumerate(arrows)
    ]
    assert np.mean(same) > 0.95


def test_neither_presolve_nor_undo_changes_its_input():
    for seed in range(40):
        arrow = random_arrowhead(seed, quadratic=True)
        before = whole(arrow)
        presolved, rng = presolve(arrow), np.random.default_rng(seed)
        parts = presolved.arrow.parts
        point = Point(
            [rng.normal(size=(part.count, part.columns)) for part in parts],
            [rng.normal(size=(part.count, part.rows)) for part in parts],
        )
        kept = deepcopy(point)
        first, second = presolved.undo(point), presolved.undo(point)
        np.testing.assert_array_equal(flat(first.x + first.y), flat(second.x + second.y))
        np.testing.assert_array_equal(flat(point.x + point.y), flat(kept.x + kept.y))
        after = whole(arrow)
        for name in ("c", "lower", "upper", "row_lower", "row_upper"):
            np.testing.assert_array_equal(getattr(after, name), getattr(before, name))


def test_the_status_and_its_certificate_survive():
    seen = set()
    for seed in range(150):
        arrow = random_arrowhead(seed, quadratic=seed % 3 == 0, solvable=False)
        presolved, status = presolve(arrow), true_status(whole(arrow))
        small = presolved.arrow
        assert true_status(whole(small)) == status
        seen.add(status)
        if status == "infeasible":
            relaxed = elastic(small)
            y = check_farkas(small, relaxed.undo(interior_point(relaxed.arrow)).y)
            assert proves_infeasible(whole(arrow), flat(presolved.undo_farkas(y)))
        if status == "unbounded":
            ray = check_ray(small, interior_point(recession(small)).x)
            assert proves_unbounded(whole(arrow), flat(presolved.undo_ray(ray)))
    assert len(seen) == 3


def test_ranks_agree_on_the_border_and_restore_an_optimum():
    for seed in range(60):
        arrows = dealt(random_arrowhead(seed, quadratic=seed % 3 == 0))
        results = on_ranks(presolve, arrows)
        small = [result.arrow for result in results]
        assert len({new is old for new, old in zip(small, arrows, strict=True)}) == 1
        assert len({arrow.offset for arrow in small}) == 1
        for name in ("c", "lower", "upper", "row_lower", "row_upper"):
            collected([[getattr(arrow.border, name)] for arrow in small])
        point = interior_point(united(small))
        points = map(Point, shares(point.x, small), shares(point.y, small))
        restored = on_ranks(
            lambda job, _: job[0].undo(job[1]), [*zip(results, points, strict=True)]
        )
        x, y = (flat(collected([getattr(p, name) for p in restored])) for name in "xy")
        original = whole(united(arrows))
        assert optimality_error(original, x, y) < 1e-7
        value = objective(whole(united(small)), flat(point.x))
        assert objective(original, x) == pytest.approx(value, abs=1e-8)
