"""Which integer models the Benders search finds, which go to HiGHS, and which are refused."""

import sys

import numpy as np
import pytest
from support.data import manifest, needs_data
from support.integer_problems import assert_agrees, assert_integer_point, by_highs, fixed_charge

import blockip
from blockip import BlockAngularProblem, MultistageProblem, Problem, Scenarios, TwoStageProblem
from blockip.instances import energy, facility_location, supply_chain
from blockip.integer.highs import calls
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
    result = blockip.solve(flat, integer_method="benders")
    assert_agrees(flat, result, by_highs(flat))
    assert "Benders" in result.message
    assert not result.structure.startswith("1 block")


@pytest.mark.parametrize(("unit", "most"), [(5000, 3), (300, INF)])
def test_integer_capacities_over_a_chain_of_periods(unit, most):
    given = energy(nodes=2, periods=240)
    first = with_values(given.first_stage, c=unit * given.first_stage.c, upper=most, integer=True)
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
    for method in ("benders", "highs"):
        result = blockip.solve(flat, blocks=labels, integer_method=method)
        assert_agrees(flat, result, by_highs(flat))
        assert method in result.message.lower()


def test_unused_first_stage_columns_are_held_and_set_free():
    problem = supply_chain(6, suppliers=3, plants=6, customers=14, binary=True, seed=1)
    assert_agrees(problem, blockip.solve(problem, integer_method="benders"), by_highs(problem))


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


@pytest.mark.parametrize("method", ["auto", "benders", "pieces", "highs"])
@pytest.mark.parametrize(
    "problem",
    [
        TwoStageProblem(Problem([1]), cover(True)),
        TwoStageProblem(Problem([1], integer=True), cover(True)),
        MultistageProblem.independent(BINARY, [cover(), cover()]),
        BlockAngularProblem([WHOLE_BLOCK] * 2, [[1]], 0, 5),
        Problem([-3, -4, -5], [[2, 3, 4]], row_upper=6, upper=1, integer=True),
        Problem([1, 2, 3], [[1, 1, 1], [1, 2, 1]], 1.5, integer=[1, 0, 0]),
        Problem([4, -5], lower=[2.2, 0], upper=[INF, 2.7], integer=True),
        TwoStageProblem(Problem([1]), cover(True)).extensive_form(),
    ],
)
def test_no_linear_model_is_refused(problem, method):
    assert_agrees(problem, blockip.solve(problem, integer_method=method), by_highs(problem))


def test_the_log_and_the_result_say_that_highs_searched(capsys):
    problem = TwoStageProblem(Problem([1]), cover(True))
    result = blockip.solve(problem, integer_method="benders", verbose=True)
    log = capsys.readouterr().err
    assert "takes no integer recourse under a continuous first stage" in log
    assert "HiGHS searches the whole model" in log
    assert "HiGHS searched the whole model" in result.message


@pytest.mark.parametrize(
    ("problem", "method", "words"),
    [
        (TwoStageProblem(BINARY, cover(True, Q_diagonal=[1])), "auto", "no integer recourse"),
        (Problem([1, 2], [[1, 1]], 1.5, Q_diagonal=[1, 1], integer=True), "auto", "no structure"),
        (TwoStageProblem(BINARY, cover(Q_diagonal=[1])), "highs", 'integer_method="highs"'),
    ],
)
def test_other_quadratic_models_are_refused_by_name(problem, method, words):
    with pytest.raises(blockip.InputError, match=f"quadratic.*{words}.*relax=True"):
        blockip.solve(problem, integer_method=method)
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


@pytest.mark.parametrize("method", ["benders", "pieces", "highs"])
@pytest.mark.parametrize("unit", [1e-12, 1e-10, 1e10])
def test_the_unit_of_a_column_does_not_move_the_optimum(unit, method):
    later = Scenarios(
        [1, unit], [[2]], [[1, unit]], [[2], [2]], INF, upper=[1, INF], integer=[1, 0]
    )
    problem = TwoStageProblem(Problem([10], upper=1, integer=True), later)
    result = blockip.solve(problem, integer_method=method)
    assert result.status == "optimal"
    assert result.bound <= result.objective == pytest.approx(2)


@pytest.mark.parametrize(("entry", "zero"), [(1e-3, 1e-9), (1e-10, 1e-12)])
def test_highs_keeps_its_own_zero_unless_it_would_drop_an_entry(entry, zero):
    p, highs = Problem([1, 1], [[1, entry]], [1], INF), calls.new_highs()
    calls.load(highs, calls.LinearModel(p.c, p.A, p.row_lower, p.row_upper, p.lower, p.upper))
    assert highs.getNumNz() == 2
    assert highs.getOptionValue("small_matrix_value")[1] == zero
