"""Models on which a Benders search alone is slow, or would never end."""

import numpy as np
import pytest
from support.integer_problems import assert_agrees, by_highs, unit_commitment

import blockip
from blockip import Problem, Scenarios, TwoStageProblem
from blockip.integer.benders import progress, search
from blockip.integer.highs import whole
from blockip.model.edits import with_values

INF = np.inf
METHODS = pytest.mark.parametrize("method", ["auto", "benders", "pieces", "highs"])


def plants(big, n=20, count=20):
    """y <= big x, where y has a bound of its own. Without `big`, that bound is the M."""
    rng = np.random.default_rng(0)
    sizes = rng.uniform(20, 80, n)
    later = Scenarios(
        c=np.r_[rng.uniform(1, 10, n), 100],
        T=np.vstack([-(big or sizes) * np.eye(n), np.zeros(n)]),
        W=np.c_[np.vstack([np.eye(n), np.ones(n)]), np.r_[np.zeros(n), 1]],
        upper=np.r_[sizes, INF],
        row_lower=np.c_[np.full((count, n), -INF), rng.uniform(0.3, 0.5, count) * sizes.sum()],
        row_upper=np.r_[np.zeros(n), INF],
    )
    return TwoStageProblem(Problem(rng.uniform(100, 400, n), upper=1, integer=True), later)


@pytest.mark.parametrize("count", [20, 200])
def test_a_loose_big_m_is_tightened_from_the_columns_bound(count):
    tight, loose = (
        blockip.solve(plants(big, count=count), integer_method="benders") for big in (None, 1e6)
    )
    assert_agrees(plants(1e6, count=count), loose, by_highs(plants(None, count=count)))
    assert "Benders" in loose.message
    assert loose.nodes <= 3 * tight.nodes + 50


def markets(big):
    """Each is open to buy or sell, |y| <= big x, and the optimum is 20."""
    eye, demands = np.eye(3), [7, 8]
    trade = Scenarios(
        c=[[7, 6, 7, 30], [7, 1, 4, 30]],
        T=np.vstack([-big * eye, big * eye, np.zeros((3, 3))]),
        W=np.vstack([np.eye(3, 4), np.eye(3, 4), [[1, 1, 1, 1], [1, -1, 0, 0], [0, 1, -1, 0]]]),
        row_lower=[[-INF] * 3 + [0] * 3 + [d, -25, -15] for d in demands],
        row_upper=[[0] * 3 + [INF] * 3 + [d, 25, 15] for d in demands],
        lower=[-INF, -INF, -INF, 0],
    )
    return TwoStageProblem(Problem([11, 9, 32], upper=1, integer=True), trade)


@METHODS
@pytest.mark.parametrize("big", [1e3, 1e9, 1e12])
def test_a_big_m_on_both_sides_of_a_free_column(big, method):
    assert_agrees(markets(big), blockip.solve(markets(big), integer_method=method), ("optimal", 20))


@METHODS
def test_two_integers_that_matter_only_by_their_difference(method):
    short = Scenarios([6], [[20, -20]], [[1]], [[18], [33], [52]], INF)
    problem = TwoStageProblem(Problem([7, -7], integer=True), short)
    assert_agrees(problem, blockip.solve(problem, integer_method=method), ("optimal", 21))


@METHODS
def test_one_scenario_and_its_extensive_form(method):
    rent = Scenarios([11], [[25, 70]], [[1]], [[75]], INF)
    problem = TwoStageProblem(Problem([150, 340], upper=2, integer=True), rent)
    for form in (problem, problem.extensive_form()):
        assert_agrees(form, blockip.solve(form, integer_method=method), ("optimal", 395))


@pytest.mark.parametrize(("method", "search"), [("auto", "by pieces"), ("benders", "Benders")])
def test_a_short_chain_under_integer_capacities_has_a_first_stage(method, search):
    problem, hours = unit_commitment(1, hours=30)
    problem = with_values(problem, integer=hours < 0)
    result = blockip.solve(problem, integer_method=method)
    assert_agrees(problem, result, by_highs(problem))
    assert search in result.message


@METHODS
def test_binaries_that_enter_no_scenarios_row(method):
    """The least CVaR with three of eight assets."""
    returns, n = np.random.default_rng(0).standard_t(5, (60, 8)) + 0.05, 8
    kind = np.repeat([0, 1, 2], [n, n, 1])
    A = np.vstack([kind == 0, kind == 1, np.c_[np.eye(n), -np.eye(n), np.zeros(n)]])
    sides = np.r_[1, 0, np.full(n, -INF)], np.r_[1, 3, np.zeros(n)]
    bounds = np.where(kind == 2, -INF, 0), np.where(kind == 2, INF, 1)
    T = np.c_[returns, 0 * returns, np.ones(len(returns))][:, None, :]
    first = Problem(1.0 * (kind == 2), A, *sides, *bounds, integer=kind == 1)
    flat = TwoStageProblem(first, Scenarios([20.0], T, [[1.0]], 0, INF)).extensive_form()
    assert_agrees(flat, blockip.solve(flat, integer_method=method), by_highs(flat))


def test_a_search_without_progress_hands_its_plan_and_its_fixings_to_highs(monkeypatch, capsys):
    calls, solve = [], whole.solve_program

    def seen(model, *rest):
        calls.append((model, rest[5]))
        return solve(model, *rest)

    monkeypatch.setattr(whole, "solve_program", seen)
    monkeypatch.setattr(search.TreeSearch, "run", lambda _: None)
    problem = plants(None)
    result = blockip.solve(problem, integer_method="benders", verbose=True)
    assert_agrees(problem, result, by_highs(problem))
    assert "HiGHS searches the whole model, from the best plan" in capsys.readouterr().err
    assert "HiGHS searched the whole model" in result.message
    model, start = calls[0]
    assert (model.lower == model.upper).any()
    assert ((model.lower <= start) & (start <= model.upper)).all()


@pytest.mark.parametrize(("trial", "ending"), [(1000, "Benders search"), (0, "whole model")])
def test_roundings_without_a_plan_count_towards_the_trial(monkeypatch, trial, ending):
    """The scenarios leave a narrow band for a weighted sum of the plan."""
    monkeypatch.setattr(progress, "FIRST_TRIAL", trial)
    weights, sums = [[3, 5, 9, 17]], [[20.0], [20.1]]
    later = Scenarios([1], weights, [[1]], sums, sums, upper=0.5)
    problem = TwoStageProblem(Problem(np.ones(4), upper=1, integer=True), later)
    result = blockip.solve(problem, integer_method="benders")
    assert_agrees(problem, result, by_highs(problem))
    assert result.message.endswith(ending)


def test_a_bound_that_a_plan_refutes_is_dropped(monkeypatch):
    solve = whole.solve_program

    def boastful(*arguments):
        found = solve(*arguments)
        found.bound += 100
        return found

    monkeypatch.setattr(whole, "solve_program", boastful)
    result = blockip.solve(markets(1e3), integer_method="highs")
    assert (result.status, result.objective) == ("inaccurate", pytest.approx(20))
    assert result.bound < 20
