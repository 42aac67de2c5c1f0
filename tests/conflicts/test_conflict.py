"""Conflicts, judged by HiGHS and in rational arithmetic."""

import json

import numpy as np
import pytest
from support.conflicts import (
    exact_violation,
    inequalities,
    is_exactly_irreducible,
    violation,
    violations,
)
from support.data import manifest, needs_data

import blockip
from blockip.cli import main
from blockip.conflicts import search
from blockip.model.problem import Problem

INFEASIBLE = manifest("infeasible")
#: Without some member these are feasible only at points too large for HiGHS.
HUGE_POINTS = ("klein1", "klein3")
#: The multipliers of its conflicts span twelve decades, so without some members no solve ends.
UNDECIDED = "qual"


def assert_irreducible(problem, found):
    whole, without_one = violations(problem, found)
    assert found.irreducible and whole > 1e-6 and without_one < 1e-8


@needs_data
@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.slow] * (name in ("gran", UNDECIDED)))
        for name in INFEASIBLE
    ],
)
def test_netlib(name, monkeypatch):
    def checked(part, **keywords):
        """Subsets of a conflict may be feasible only at huge points, where rounding misleads."""
        result = blockip.solve(part, **keywords)
        assert result.status != "optimal" or exact_violation(part, result.x) < 1e-6
        return result

    monkeypatch.setattr(search, "solve", checked)
    problem = blockip.read_mps(INFEASIBLE[name]["file"])
    found = blockip.conflict(problem, threads=1)
    G, h = inequalities(problem, found)
    assert violation(G, h) > 1e-6 and is_exactly_irreducible(problem, found)
    assert found.irreducible or name == UNDECIDED
    if name not in (UNDECIDED, *HUGE_POINTS) and h.size < 70:
        assert_irreducible(problem, found)


@pytest.mark.parametrize("seed", range(12))
def test_random_problems_with_ranges_and_equations(seed):
    rng = np.random.default_rng(seed)
    A = rng.normal(size=(16, 7)) * (rng.random((16, 7)) < 0.4) * 10 ** rng.uniform(-2, 2, (16, 1))
    lower = rng.normal(size=16) * np.abs(A).max(axis=1)
    upper = lower + rng.choice([0, 0.1, np.inf], 16)
    problem = Problem(np.ones(7), A, lower, upper, rng.choice([-np.inf, 0], 7), 2)
    found = blockip.conflict(problem)
    assert_irreducible(problem, found)
    assert blockip.solve(found.problem).status == "infeasible"


def short_of_capacity(demands):
    now = Problem([1], upper=100, column_names=["build"])
    lower = np.column_stack([demands, np.full(len(demands), -np.inf)])
    names = {"row_names": ["demand", "capacity"], "column_names": ["run"]}
    later = blockip.Scenarios([1], [[0], [-1]], [[1], [1]], lower, [np.inf, 0], **names)
    return blockip.TwoStageProblem(now, later)


def test_one_of_many_equal_conflicts_is_named():
    found = blockip.conflict(short_of_capacity([50.0] * 100 + [120.0] * 400))
    scenario = found.row_names[0].partition("@")[2]
    assert (
        found.row_names == (f"demand@{scenario}", f"capacity@{scenario}") and int(scenario) >= 100
    )
    assert (found.row_sides, found.column_names) == (("lower", "upper"), ("build",))
    assert str(found).endswith("bound  build <= 100")


def test_a_long_conflict_takes_few_solves(monkeypatch):
    solves = []
    monkeypatch.setattr(search, "solve", lambda *a, **k: solves.append(a) or blockip.solve(*a, **k))
    hours = 400
    upper = np.append(np.full(hours, np.inf), 0)
    store = np.eye(hours, hours + 1) - np.eye(hours, hours + 1, 1)
    found = blockip.conflict(Problem(np.zeros(hours + 1), -store, 1, 1, 0, upper + hours - 1))
    assert found.irreducible and (found.rows.size, found.columns.tolist()) == (hours, [0, hours])
    assert len(solves) < 10


def test_a_row_without_entries_is_a_conflict():
    found = blockip.conflict(Problem([1, 1], [[1, 1], [0, 0]], [1, 2]))
    assert (found.row_names, found.column_names, found.irreducible) == (("r1",), (), True)


def test_the_filter_alone_reduces_a_set(monkeypatch):
    monkeypatch.setattr(search.ConflictSearch, "_vertex", lambda self: None)
    problem = short_of_capacity([110.0, 50.0, 120.0, 130.0])
    assert_irreducible(problem, blockip.conflict(problem))


def test_a_stopped_search_returns_what_it_proved(monkeypatch):
    limits = iter([None, 0])
    monkeypatch.setattr(
        search, "solve", lambda *a, **k: blockip.solve(*a, **k, time_limit=next(limits))
    )
    problem = short_of_capacity([110.0, 50.0, 120.0])
    found = blockip.conflict(problem, presolve=False)
    assert not is_exactly_irreducible(problem, found)
    assert not found.irreducible and violation(*inequalities(problem, found)) > 1


@pytest.mark.parametrize(
    ("problem", "options", "message"),
    [
        (Problem([-1]), {}, "the problem is feasible"),
        (Problem([1], lower=-np.inf), {}, "the problem is feasible"),
        (Problem([1], [[2]], 1, 1, integer=True), {}, "relaxation is feasible"),
        (short_of_capacity([120.0]), {"time_limit": 0}, "ended as time_limit"),
        (short_of_capacity([120.0]), {"toll": 0}, "did you mean 'tol'"),
        ("model.mps", {}, "not str"),
    ],
)
def test_what_has_no_conflict_is_refused(problem, options, message):
    with pytest.raises(blockip.InputError, match=message):
        blockip.conflict(problem, **options)


def test_the_command_line(tmp_path, capsys):
    path = tmp_path / "tank.lp"
    path.write_text("min x\nst\n spare: y >= 1\n reserve: x >= 70\nbounds\n x <= 45\nend")
    assert main(["solve", str(path), "--conflict", "-q"]) == 1
    lines = capsys.readouterr().out.splitlines()
    assert (lines[0], lines[2:]) == ("infeasible", ["  row    reserve >= 70", "  bound  x <= 45"])
    assert main(["solve", str(path), "--conflict", "--json"]) == 1
    found = json.loads(capsys.readouterr().out)["conflict"]
    assert found["rows"] == [{"index": 1, "name": "reserve", "side": "lower", "limit": 70}]
    path.write_text("min x\nst\n reserve: x >= 70\nend")
    assert main(["solve", str(path), "--conflict", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["conflict"] is None
