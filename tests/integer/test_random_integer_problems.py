"""Seeded problems agree with HiGHS on the extensive form, and no bound passes the optimum."""

import pytest
from support.integer_problems import (
    assert_agrees,
    by_enumeration,
    by_highs,
    dense_recourse,
    fixed_charge,
    in_other_units,
    integers_in_blocks,
    random_integer_problem,
    with_bounds_as_rows,
)

import blockip


def check(problem, oracle=by_highs, **options):
    result = blockip.solve(problem, **{"threads": 1, "integer_method": "benders"} | options)
    assert_agrees(problem, result, oracle(problem), options.get("mip_gap", 1e-4))
    return result


@pytest.mark.parametrize("seed", range(40))
def test_linear(seed):
    check(random_integer_problem(seed))


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, 2000, 100))
def test_two_thousand(first):
    for seed in range(first, first + 100):
        check(random_integer_problem(seed))


def check_in_blocks(seed):
    """By pieces, and every fourth by HiGHS in other units too."""
    problem, blocks = integers_in_blocks(seed)
    status, optimum = by_highs(problem)
    check(problem, lambda _: (status, optimum), integer_method="pieces", blocks=blocks)
    if seed % 4 == 0:
        other, money = in_other_units(problem, seed)
        check(other, lambda _: (status, money * optimum), integer_method="highs")


@pytest.mark.parametrize("seed", range(30))
def test_integers_in_blocks(seed):
    check_in_blocks(seed)


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, 2000, 100))
def test_two_thousand_with_integers_in_blocks(first):
    for seed in range(first, first + 100):
        check_in_blocks(seed)


@pytest.mark.parametrize("method", ["auto", "pieces", "highs"])
@pytest.mark.parametrize("seed", range(60, 70))
def test_each_method_takes_what_the_benders_search_does(seed, method):
    check(random_integer_problem(seed), integer_method=method)


@pytest.mark.parametrize("seed", range(4))
def test_quadratic_recourse(seed):
    check(fixed_charge(seed, curved=True), by_enumeration)


@pytest.mark.parametrize(("seed", "hessian"), [(3, "diagonal"), (11, "full"), (119, "full")])
def test_quadratic_in_both_stages(seed, hessian):
    check(dense_recourse(seed, hessian), by_enumeration)


@pytest.mark.parametrize("seed", [0, 1, 2, 5, 6, 7, 8])
def test_bounds_written_as_rows(seed):
    check(with_bounds_as_rows(random_integer_problem(seed)))


@pytest.mark.parametrize("seed", [47, 145])
def test_an_overflow_with_a_limit(seed):
    check(fixed_charge(seed))


@pytest.mark.parametrize(
    "options",
    [
        {"mip_gap": 0.0},
        {"mip_gap": 0.2},
        {"presolve": False},
        {"method": "pcg"},
        {"threads": 2},
        {"vertex": True},
    ],
    ids=str,
)
@pytest.mark.parametrize("seed", [61, 66, 78])
def test_options(seed, options):
    method = "pieces" if seed == 66 else "benders"
    check(random_integer_problem(seed), integer_method=method, **options)
