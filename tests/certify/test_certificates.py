"""Candidates become proofs when the claim is true, and never when it is false."""

import numpy as np
import pytest
from support.arrowheads import (
    by_columns,
    by_rows,
    flat,
    interior_point,
    proves_infeasible,
    proves_unbounded,
    random_arrowhead,
    true_status,
    whole,
)
from support.elastic import elastic
from support.ranks import collected, dealt, on_ranks, shares, united

from blockip import BlockAngularProblem, Problem, Scenarios, TwoStageProblem
from blockip.certify.certificates import check_farkas, check_ray
from blockip.certify.explanation import describe_farkas
from blockip.transform.recession import recession

INF = np.inf


def farkas(problem, y):
    arrow = problem.arrowhead()[0]
    proof = check_farkas(arrow, by_rows(arrow, y))
    return proof and flat(proof)


def ray(problem, direction):
    arrow = problem.arrowhead()[0]
    proof = check_ray(arrow, by_columns(arrow, direction))
    return proof and flat(proof)


def test_the_auxiliary_problems_decide_every_status():
    rng = np.random.default_rng(0)

    def noisy(parts):
        return [part + 1e-8 * rng.normal(size=part.shape) for part in parts]

    for seed in range(200):
        arrow = random_arrowhead(seed, quadratic=seed % 3 == 0, solvable=False)
        problem, relaxed = whole(arrow), elastic(arrow)
        status, point = true_status(problem), relaxed.undo(interior_point(relaxed.arrow))
        y = check_farkas(arrow, noisy(point.y))
        assert (y is not None) == (status == "infeasible"), seed
        if y is not None:
            assert proves_infeasible(problem, flat(y), rounding=2e-12)
            continue
        activity = problem.A @ flat(point.x)
        assert np.all(
            (problem.row_lower - 1e-7 <= activity) & (activity <= problem.row_upper + 1e-7)
        )
        direction = check_ray(arrow, noisy(interior_point(recession(arrow)).x))
        assert (direction is not None) == (status == "unbounded"), seed
        assert direction is None or proves_unbounded(problem, flat(direction), rounding=2e-12)


def test_a_rough_candidate_is_repaired_to_rounding_level():
    problem = Problem([0, 0], [[1, -3], [-2, 6], [1, 1]], [1, 1, -5], INF, lower=-INF)
    np.testing.assert_allclose(farkas(problem, [2 + 1e-6, 1, 1e-7]), [1, 0.5, 0], rtol=1e-14)


def test_a_feasible_problem_with_huge_solutions_is_not_infeasible():
    problem = Problem([0, 0], [[1, -1], [-1, 1 + 1e-10]], [1, 0], INF)
    assert farkas(problem, [1, 1]) is None


def test_a_bounded_problem_with_a_huge_optimum_is_not_unbounded():
    problem = Problem([-1, 0], [[1, -1], [-1, 1 + 1e-10]], -INF, [0, 1])
    assert ray(problem, [1, 1]) is None


@pytest.mark.parametrize("noise", [1e-13, 1e-17])
def test_noise_behind_large_terms_is_no_margin(noise):
    feasible = Problem([0, 0], [[1, -1], [-1, 1], [1, 0]], [0, 0, 1], INF)
    assert farkas(feasible, [1, 1, noise]) is None
    bounded = Problem([0, 0, -1], [[1, -1, 1], [-1, 1, 0]], -INF, [1, 0])
    assert ray(bounded, [1, 1, noise]) is None


def test_rounding_in_the_bounds_is_no_margin():
    assert farkas(Problem([0], [[1], [1]], [0.1 + 0.2, -INF], [INF, 0.3]), [1, -1]) is None


@pytest.mark.parametrize("value", [0.0, np.nan, INF, -1.0])
def test_useless_candidates_are_refused(value):
    assert farkas(Problem([0], [[-1]], 1), [value]) is None
    assert ray(Problem([-1]), [value]) is None


def test_curvature_stops_a_ray():
    Q = [[1, -1], [-1, 1]]
    assert ray(Problem([-1, 0], Q=Q), [1, 0]) is None
    np.testing.assert_allclose(ray(Problem([-1, 0], Q=Q), [2, 2 + 1e-7]), [1, 1])
    assert ray(Problem([-1], Q_diagonal=[1e-30]), [1]) is None


def test_ranks_reach_one_verdict():
    for seed in range(40):
        arrows = dealt(random_arrowhead(seed, solvable=False))
        problem = whole(united(arrows))
        relaxed = on_ranks(elastic, arrows)
        stretched = [each.arrow for each in relaxed]
        duals = shares(interior_point(united(stretched)).y, stretched)
        jobs = [(arrow, y[: len(arrow.parts)]) for arrow, y in zip(arrows, duals, strict=True)]
        proofs = on_ranks(lambda job, comm: check_farkas(*job, comm), jobs)
        if true_status(problem) == "infeasible":
            assert proves_infeasible(problem, flat(collected(proofs)))
        else:
            assert proofs == [None] * 3


def described(problem, y, comm=None):
    arrow, layout = problem.arrowhead()
    parts = [
        np.reshape(np.array(y, float)[at], (p.count, -1))
        for at, p in zip(layout.rows, arrow.parts, strict=True)
    ]
    return describe_farkas(problem, arrow, layout, parts, *filter(None, [comm]))


def shortage(demands, **names):
    first = Problem([1], [[1]], row_upper=4, row_names=["budget"] if names else None)
    lower = np.column_stack([np.zeros(len(demands)), demands])
    return TwoStageProblem(first, Scenarios([1], [[1], [0]], [[-1], [1]], lower, INF, **names))


def test_the_description_names_scenarios_and_rows():
    problem = shortage([3, 5], row_names=["supply", "demand"], names=["mild", "cold"])
    assert described(problem, [-1, 0, 1e-9, 1, 1]) == (
        "the conflict is in scenario 1 'cold' (rows 'demand' and 'supply')"
        " and first-stage row 'budget'"
    )


def test_the_description_counts_what_it_does_not_name():
    text = described(shortage([5, 6, 7, 8, 9]), [-5, *[1] * 10])
    assert text.startswith("the conflict is in scenario 4 (rows 1 and 0), scenario 3 ")
    assert text.endswith(", 2 more scenarios and first-stage row 0")


def test_the_description_numbers_scenarios_over_all_ranks():
    jobs = [(shortage([1, 2]), [-1, 0, 0, 0, 0]), (shortage([3, 5]), [-1, 0, 0, 1, 1])]
    texts = on_ranks(lambda job, comm: described(*job, comm), jobs)
    assert texts == ["the conflict is in scenario 3 (rows 1 and 0) and first-stage row 0"] * 2


def test_the_description_of_other_problems():
    block = Problem([1], [[1]], row_lower=2)
    angular = BlockAngularProblem([Problem([1]), block], [[1]], -INF, 1)
    assert described(angular, [1, -1]) == "the conflict is in block 1 (row 0) and linking row 0"
    plain = Problem([1], [[1]], row_lower=2, upper=1, row_names=["need"])
    assert described(plain, [1]) == "no point satisfies row 'need' within the bounds"
