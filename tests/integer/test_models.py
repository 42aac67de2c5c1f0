"""Which integer models are found and solved, and which are refused by name."""

import sys

import numpy as np
import pytest
from support.data import manifest, needs_data
from support.integer_problems import assert_agrees, assert_integer_point, by_highs, fixed_charge

import blockip
from blockip import BlockAngularProblem, MultistageProblem, Problem, Scenarios, TwoStageProblem
from blockip.instances import energy, facility_location, supply_chain
from blockip.model.edits import with_values

INF = np.inf


def cover(integer=None, **more):
    return Scenarios([4], [[1]], [[1]], [[0.5], [2.5]], INF, integer=integer, **more)


def shuffled(problem):
    whole, rng = problem.extensive_form(), np.random.default_rng(0)
    down, across = map(rng.permutation, whole.A.shape)
    rows = whole.row_lower[down], whole.row_upper[down]
    columns = {name: getattr(whole, name)[across] for name in ("lower", "upper", "integer")}
    flat = Problem(whole.c[across], whole.A[down][:, across], *rows, **columns, sense=whole.sense)
    return flat, across


MODELS = {
    "facilities": lambda: facility_location(60, sites=5, customers=4),
    "two scenarios": lambda: facility_location(2, sites=3, customers=2),
    "mixed first stage": lambda: supply_chain(5, suppliers=2, plants=2, customers=3, binary=True),
    "mixed, larger": lambda: supply_chain(24, suppliers=2, plants=3, customers=4, binary=True),
    "integer recourse": lambda: fixed_charge(149, integer_recourse=True),
}


@pytest.mark.parametrize("name", MODELS)
def test_the_blocks_of_a_flat_model_are_found(name):
    flat = shuffled(MODELS[name]())[0]
    result = blockip.solve(flat)
    assert_agrees(flat, result, by_highs(flat))
    assert not result.structure.startswith("1 block")


def test_integer_capacities_over_a_chain_of_periods():
    given, unit = energy(nodes=2, periods=240), 5000
    first = with_values(given.first_stage, c=unit * given.first_stage.c, upper=3, integer=True)
    T = given.scenarios.T
    later = with_values(given.scenarios, T=T.with_values(unit * T.values))
    stages = with_values(given, first_stage=first, scenarios=later)
    reference = by_highs(stages)
    for problem in (stages, shuffled(stages)[0]):
        result = blockip.solve(problem)
        assert_agrees(problem, result, reference)
        assert "240 periods in" in result.structure


@pytest.mark.parametrize("name", ["two scenarios", "mixed first stage", "integer recourse"])
def test_blocks_can_be_given(name):
    problem = MODELS[name]()
    (flat, order), count = shuffled(problem), problem.scenarios.count
    sizes = [problem.first_stage.c.size] + [problem.scenarios.c.shape[1]] * count
    labels = np.repeat(np.arange(-1, count), sizes)[order]
    assert_agrees(flat, blockip.solve(flat, blocks=labels), by_highs(flat))


def test_unused_first_stage_columns_are_held_and_set_free():
    problem = supply_chain(6, suppliers=3, plants=6, customers=14, binary=True, seed=1)
    assert_agrees(problem, blockip.solve(problem), by_highs(problem))


def test_a_quadratic_cost_across_the_stages():
    Q = np.eye(5) + np.diag([0.5, 0, 0, 0], 1) + np.diag([0.5, 0, 0, 0], -1)
    A = np.c_[np.ones(4), np.eye(4)]
    flat = Problem(np.zeros(5), A, [1, 2, 3, 4], Q=Q, integer=[1, 0, 0, 0, 0])
    fixed = [with_values(flat, lower=[x, 0, 0, 0, 0], upper=[x, *[INF] * 4]) for x in range(5)]
    best = min(blockip.solve(each, relax=True).objective for each in fixed)
    assert_agrees(flat, blockip.solve(flat), ("optimal", best))


def test_a_tree_of_two_stages_is_solved():
    tree = MultistageProblem.independent(Problem([1], integer=True), [cover()])
    assert blockip.solve(tree).first_stage == [3]


BINARY = Problem([1], upper=1, integer=True)
WHOLE_BLOCK = Problem([-1], upper=4, integer=True)


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (TwoStageProblem(Problem([1]), cover(True)), "under a continuous first stage"),
        (TwoStageProblem(Problem([1], integer=True), cover(True)), "general integers"),
        (TwoStageProblem(BINARY, cover(True, Q_diagonal=[1])), "quadratic objective"),
        (MultistageProblem.independent(BINARY, [cover(), cover()]), "two stages, not several"),
        (BlockAngularProblem([WHOLE_BLOCK] * 2, [[1]], 0, 5), "linking rows"),
        (Problem([-3, -4, -5], [[2, 3, 4]], row_upper=6, upper=1, integer=True), "no structure"),
        (Problem([1, 2, 3], [[1, 1, 1], [1, 2, 1]], 1.5, integer=[1, 0, 0]), "no structure"),
        (
            TwoStageProblem(Problem([1]), cover(True)).extensive_form(),
            "no structure|continuous first stage",
        ),
    ],
)
def test_other_models_are_refused_by_name(problem, words):
    with pytest.raises(blockip.InputError, match=f"({words}).*HiGHS or SCIP.*relax=True"):
        blockip.solve(problem)
    assert blockip.solve(problem, relax=True).status == "optimal"


def test_separable_terms_are_refused():
    problem = TwoStageProblem(BINARY, cover(), separable=lambda x, _: (x * x, 2 * x, 2 + 0 * x))
    with pytest.raises(blockip.InputError, match="separable"):
        blockip.solve(problem)


def test_without_highs_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "highspy", None)
    with pytest.raises(blockip.InputError, match=r"integer columns needs HiGHS.*\[highs\]"):
        blockip.solve(TwoStageProblem(BINARY, cover()))
    assert blockip.solve(TwoStageProblem(BINARY, cover()), relax=True).status == "optimal"


@needs_data
@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("sslp_5_25-50", -121.6),
        ("sslp_5_25-100", -127.37),
        pytest.param("sslp_10_50-50", -364.64, marks=pytest.mark.slow),
    ],
)
def test_server_location(name, optimum):
    problem = blockip.read_smps(manifest("smps")[name]["core"], integers=True)
    result = blockip.solve(problem)
    assert result.status == "optimal"
    assert_integer_point(problem, result)
    assert result.bound - 1e-6 <= optimum == pytest.approx(result.objective, rel=1e-4)


@pytest.mark.parametrize("unit", [1e-12, 1e-10, 1e10])
def test_the_unit_of_a_column_does_not_move_the_optimum(unit):
    later = Scenarios(
        [1, unit], [[2]], [[1, unit]], [[2], [2]], INF, upper=[1, INF], integer=[1, 0]
    )
    result = blockip.solve(TwoStageProblem(Problem([10], upper=1, integer=True), later))
    assert result.status == "optimal"
    assert result.bound <= result.objective == pytest.approx(2)
