"""The PuLP bridge, against answers worked out by hand."""

import pulp
import pytest

import blockip
from blockip.bridges.pulp import BLOCKIP

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


def variable(lp, *arguments, **keywords):
    return getattr(lp, "add_variable", pulp.LpVariable)(*arguments, **keywords)


def row(lp, name):
    return lp.get_constraint_by_name(name) if callable(lp.constraints) else lp.constraints[name]


def status(lp, solver):
    """PuLP 4 returns statistics, and earlier releases the code."""
    outcome = lp.solve(solver)
    return int(getattr(outcome, "status", outcome))


def bakery(sense=pulp.LpMaximize):
    lp = pulp.LpProblem("bakery", sense)
    bread, cake = variable(lp, "bread", 0), variable(lp, "cake", 0, 3)
    lp += -sense * (2 * bread + 5 * cake + 7)
    lp += bread + 2 * cake + 1 <= 11, "oven"
    lp += bread - cake >= -2, "mix"
    return lp, bread, cake


@pytest.mark.parametrize("sense", [pulp.LpMaximize, pulp.LpMinimize])
def test_values_duals_and_slacks(sense, capsys):
    (lp, bread, cake), solver = bakery(sense), BLOCKIP(msg=False, threads=1)
    assert status(lp, solver) == 1 and capsys.readouterr() == ("", "")
    assert (bread.value(), cake.value(), cake.dj) == pytest.approx((4, 3, -sense))
    assert pulp.value(lp.objective) == pytest.approx(-sense * 30) == solver.result.objective
    rows = row(lp, "oven"), row(lp, "mix")
    found = [number for each in rows for number in (each.pi, each.slack)]
    assert found == pytest.approx([-2 * sense, 0, 0, -3], abs=1e-6)


def test_other_endings():
    lp, bread, cake = bakery()
    assert status(lp, BLOCKIP(msg=False, timeLimit=0)) in (0, -4)
    lp += bread >= 50, "order"
    solver = BLOCKIP(msg=False).copy()
    assert status(lp, solver) == -1 and "order" in solver.message
    cake.lowBound = 4
    assert status(lp, solver) == -1 and "lower bound of cake" in solver.message
    lp = pulp.LpProblem("endless")
    lp += variable(lp, "x") + 0
    assert status(lp, solver) == -2


def test_integers_are_solved_or_relaxed():
    lp = pulp.LpProblem("news")
    order = variable(lp, "order", 0, 10, pulp.LpInteger)
    short = [variable(lp, f"short{day}", 0) for day in range(4)]
    lp += 1.2 * order + pulp.lpSum(short)
    for day, missing in enumerate(short):
        lp += order + missing >= 1.5 + day
    assert status(lp, BLOCKIP(msg=False, gapRel=1e-6)) == 1 and order.value() == 4
    assert status(lp, BLOCKIP(msg=False, mip=False)) == 1 and order.value() == pytest.approx(3.5)


def test_a_model_without_an_objective_and_the_log(tmp_path, capsys):
    lp = pulp.LpProblem("any")
    x = variable(lp, "x")
    lp += 2 * x == 3
    assert status(lp, BLOCKIP(logPath=tmp_path / "a.log")) == 1 and x.value() == pytest.approx(1.5)
    assert "optimal" in capsys.readouterr().out == (tmp_path / "a.log").read_text()


def test_errors_name_the_place():
    lp, bread, _ = bakery()
    with pytest.raises(blockip.InputError, match="did you mean 'tol'"):
        lp.solve(BLOCKIP(toll=1e-6))
    lp += 1e200 * bread <= 1, "permit"
    with pytest.raises(blockip.InputError, match="coefficient of bread in permit"):
        lp.solve(BLOCKIP())
