"""The benchmark must not flatter blockip: its checks of answers."""

import signal

import numpy as np
import pytest

import blockip
import integer
import manifests
from harness import check, integer_process, integer_tables
from harness.stopwatch import Stopwatch

PLAN = blockip.Problem([3, 5], [[3, 2]], row_upper=18, upper=[4, 6], sense="max", offset=1)


def test_check_accepts_the_optimum():
    measures = check.measures(PLAN, np.array([2.0, 6.0]), np.array([1.0]))
    assert measures == {"objective": 37, "primal": 0, "dual": 0, "gap": 0}


@pytest.mark.parametrize(
    ("x", "y", "z", "measure"),
    [([3, 6], 1, [0, 3], "primal"), ([2, 6], 1, [1, 3], "dual"), ([4, 3], 1, [0, 3], "gap")],
)
def test_check_sees_each_fault(x, y, z, measure):
    assert check.measures(PLAN, np.array(x), np.array([y]), np.array(z))[measure] > 0.1


@pytest.mark.parametrize(
    ("objective", "options", "verdict"),
    [(37.0, {}, "ok"), (37.1, {}, "WRONG"), (37.0, {"max_iterations": 0, "presolve": 0}, "missed")],
)
def test_manifest_verdicts(tmp_path, objective, options, verdict):
    blockip.write_mps(PLAN, tmp_path / "plan.mps")
    row = {"file": tmp_path / "plan.mps", "status": "optimal", "objective": objective}
    assert manifests.judge(row, options, allowed=1e-6, recheck=True)[1] == verdict


@pytest.mark.parametrize(
    ("peer", "ratio"),
    [
        ({}, "25.0"),
        ({"status": "time_limit", "objective": 2.0, "bound": 0.5}, "> 25.0"),
        ({"objective": 0.9, "bound": 0.9}, "fails the check"),
    ],
)
def test_an_integer_ratio_needs_consistent_bounds(peer, ratio):
    own = {"instance": "a", "solver": "blockip", "status": "optimal", "seconds": 2.0}
    own |= {"objective": 1.0, "clock": "wall", "bound": 1.0}
    rows = [own, own | {"solver": "SCIP", "seconds": 50.0} | peer]
    assert f"| {ratio} |\n" in integer_tables.integer(rows)


def test_integer_runs_that_are_kept_from_an_earlier_day_are_marked():
    own = {"instance": "a", "solver": "blockip", "status": "optimal", "seconds": 2.0}
    own |= {"objective": 1.0, "clock": "wall", "bound": 1.0}
    old, new = [own, own | {"solver": "HiGHS"}], own | {"day": "2026-01-02", "seconds": 1.0}
    text = integer_tables.integer(integer.merged(old, [new, new | {"mip_gap": 1e-3}]))
    assert [line.split(" | ")[:2] for line in text.splitlines()[2:5]] == [
        ["| a", "blockip"],
        ["| ", "HiGHS †"],
        ["| a, to 0.1%", "blockip"],
    ]
    assert "1.00 s" in text.splitlines()[2] and "† marks" in text


def test_simplex_rounds_reach_the_same_optimum(monkeypatch):
    problem, job = integer_process.load("facility-4-50-0"), {"clock": "cpu", "limit": None}
    own = integer_process.own(problem, job)
    monkeypatch.setattr(blockip.solver, "ArrowheadSolver", blockip.solver.ArrowheadSolver)
    other = integer_process.simplex_rounds(problem, job)
    assert (own["status"], other["status"]) == ("optimal", "optimal")
    assert other["objective"] == pytest.approx(own["objective"], rel=1e-4)


def test_a_stopwatch_without_a_limit_leaves_another_one_s_limit_alone():
    with Stopwatch("cpu", 1000):
        with Stopwatch("cpu"):
            pass
        assert signal.getitimer(signal.ITIMER_PROF)[0] > 0
    assert signal.getitimer(signal.ITIMER_PROF)[0] == 0
