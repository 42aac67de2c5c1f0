"""The peers get a fair run, and their answers are checked."""

import json
import os
import sys

import numpy as np
import pytest

import blockip
import peers
import resolving
from blockip.transform import forms
from harness import check, contest, problems, runs, suites
from harness.markdown import outcome
from harness.solvers import SOLVERS, SPECIALISED
from harness.stopwatch import Stopwatch
from harness.suites import Case

PIQP = {"solver": "PIQP", "form": "extensive"}
UNKNOWN = {"status": "crashed", "reference": None}


@pytest.mark.parametrize("form", [forms.split, forms.dual])
@pytest.mark.parametrize("solver", sorted(SOLVERS.keys() - set(SPECIALISED)))
def test_peers_answers_map_back(solver, form):
    lands = blockip.instances.lands()
    rewritten = form(lands)
    answer = SOLVERS[solver][0](runs.peer_model(rewritten.problem), Stopwatch())
    restored = rewritten.restore(answer.x, answer.row_duals * rewritten.problem.sign)
    measures = check.measures(lands.extensive_form(), *restored)
    assert answer.claimed
    assert answer.iterations > 0
    assert measures.pop("objective") == pytest.approx(381.853333)
    assert max(measures.values()) < 1e-6


def test_piqp_returns_the_duals_of_rows_that_it_got_as_bounds():
    A = [[2, 0], [1, 0], [0, -4], [0, -4], [1, 1]]
    problem = blockip.Problem([1, -1], A, [6, 1, -8, -8, 0], np.inf)
    answer = SOLVERS["PIQP"][0](runs.peer_model(problem), Stopwatch())
    assert answer.x == pytest.approx([3, 2])
    assert answer.row_duals == pytest.approx([0.5, 0, 0.25, 0, 0], abs=1e-6)


def _demand_must_be_met():
    """The sample misses the greatest of each demand, so feasibility cuts are needed."""
    demand = np.random.default_rng(0).uniform(1, 9, (300, 2))
    low, high = np.c_[demand, np.full((300, 2), -np.inf)], [np.inf, np.inf, 0, 0]
    T, W = -np.eye(4, 2, k=-2), np.vstack([np.eye(2)] * 2)
    return blockip.TwoStageProblem(
        blockip.Problem([1, 2]), blockip.Scenarios([1, 1], T, W, low, high)
    )


@pytest.mark.parametrize(
    "build",
    [
        blockip.instances.lands,
        blockip.instances.farmer,
        _demand_must_be_met,
        lambda: blockip.instances.supply_chain(12, suppliers=2, plants=2, customers=3),
        lambda: problems.load("cvar-40x5"),
    ],
)
def test_the_l_shaped_method_agrees_with_simplex(build):
    problem = build()
    whole = problem.extensive_form()
    model = runs.peer_model(whole)
    model.first_shape, model.probabilities = (
        problem.first_stage.A.shape,
        problem.scenarios.weights(),
    )
    stopwatch = Stopwatch()
    simplex, answer = (SOLVERS[name][0](model, stopwatch) for name in ("HiGHS simplex", "L-shaped"))
    assert check.error(model.c @ answer.x, model.c @ simplex.x) <= 1e-6
    assert check.measures(whole, answer.x, answer.row_duals)["primal"] <= 1e-7
    assert 0 < answer.highs_seconds < stopwatch.seconds


def test_the_portfolios_minimise_their_risk_measures():
    cvar, minimax = (
        problems.load(f"{name}-200x6").extensive_form() for name in ("cvar", "minimax")
    )
    for problem, worst in ((cvar, 10), (minimax, 1)):
        result = blockip.solve(problem)
        losses = -(problem.A[2:, :6] @ result.x[:6])
        assert result.x[:6].sum() == pytest.approx(1)
        assert result.objective == pytest.approx(np.sort(losses)[-worst:].mean(), abs=1e-7)


def test_a_run_past_its_limit_is_cut_off():
    report = contest.Contest(Case("power-lp-2", suites.SCENARIOS), UNKNOWN).run(PIQP, limit=1e-5)
    assert (report["status"], report["seconds"]) == ("time_limit", 1e-5)


def test_an_answer_off_the_reference_is_rejected():
    trials = contest.Contest(Case("lands", suites.SCENARIOS), UNKNOWN | {"reference": 381.0})
    assert trials.run(PIQP, limit=30)["status"] == "rejected"


def test_a_crash_is_no_time_out_and_keeps_its_text():
    command = [sys.executable, "-c", "raise MemoryError('no room')"]
    report = runs.report_of(command, {"folder": "", "limit": 1}, threads=1)
    assert (report["status"], report["error"]) == ("crashed", "exit code 1: MemoryError: no room")


def test_a_peer_that_fails_its_trial_solve_is_not_raced(monkeypatch, tmp_path):
    (tmp_path / "piqp.py").write_text("import a_library_that_is_missing")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setattr(contest, "fault", contest.fault.__wrapped__)
    row = contest.Contest(Case("power-lp-2", suites.SCENARIOS), UNKNOWN).run(PIQP, limit=30)
    assert row["status"] == "not run" and "a_library_that_is_missing" in row["error"]


@pytest.mark.parametrize(
    ("most", "expected"),
    [
        (
            600,
            {
                "PIQP": ("time_limit", 160),
                "Clarabel": ("optimal", 100),
                "HiGHS IPX": ("time_limit", 110),
            },
        ),
        (60, dict.fromkeys(("PIQP", "Clarabel", "HiGHS IPX"), ("time_limit", 60))),
    ],
)
def test_a_class_runs_until_one_of_it_finishes(monkeypatch, most, expected):
    needs = {"PIQP": 500, "Clarabel": 100, "HiGHS IPX": 120, "L-shaped": 3}
    assert raced(monkeypatch, needs, 10, most) == expected | {"L-shaped": ("optimal", 3)}


@pytest.mark.parametrize(
    ("l_shaped", "expected"),
    [
        (3, [("time_limit", 10), ("time_limit", 10), ("optimal", 3)]),
        (50, [("time_limit", 110), ("optimal", 100), ("optimal", 50)]),
        (200, [("time_limit", 110), ("optimal", 100), ("time_limit", 110)]),
    ],
)
def test_patience_lasts_until_any_peer_finishes(monkeypatch, l_shaped, expected):
    needs = {"PIQP": 500, "Clarabel": 100, "L-shaped": l_shaped}
    found = raced(monkeypatch, needs, 10, 10, 600, ["Clarabel"])
    assert [found[solver] for solver in needs] == expected


def raced(monkeypatch, needs, *limits):
    """How the trials end, among peers that need so many seconds."""
    monkeypatch.setattr(contest, "ENTRIES", [(solver, "extensive") for solver in needs])

    def run(_, entry, limit):
        seconds = needs[entry["solver"]]
        status = "optimal" if seconds <= limit else "time_limit"
        return entry | {"status": status, "seconds": round(min(seconds, limit))}

    monkeypatch.setattr(contest.Contest, "run", run)
    rows = contest.Contest(Case("lands", suites.SCENARIOS), UNKNOWN).trials(*limits)
    return {row["solver"]: (row["status"], row["seconds"]) for row in rows}


def test_runs_take_turns_and_give_their_median():
    order, times = [], {"a": iter([5, 1, 9, 2, 3]), "b": iter([7, 7, 8, 6, 7])}

    def run(name):
        order.append(name)
        return {"status": "optimal", "seconds": next(times[name])}

    first, second = runs.interleaved([lambda: run("a"), lambda: run("b")])
    assert "".join(order) == "ab" * 5 and second["seconds"] == 7
    assert outcome(first) == "3.00 s (1.00 s to 9.00 s)"


def test_a_chain_gives_blocks_of_periods():
    trials = contest.Contest(Case("energy-3x1000", suites.TIME_COUPLED), UNKNOWN)
    assert {"solver": "PIPS-IPM++", "form": "grouped"} in trials.entries()
    blocks, A = trials._hints("grouped")["blocks"], trials.whole.A.tocsr()
    own = np.where(blocks > 0, blocks, np.nan)[A.indices]
    spans = np.fmax.reduceat(own, A.indptr[:-1]) - np.fmin.reduceat(own, A.indptr[:-1])
    assert 25 <= blocks.max() <= 40 and np.mean(spans > 0) < 0.02


def test_without_the_public_problems_the_generated_ones_run(monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(problems, "DATA", tmp_path)
    generated = set(suites.KINDS) - {suites.UNSTRUCTURED, suites.FRAMEWORKS}
    assert {case.kind for case in suites.chosen([])} == generated
    said = capsys.readouterr().out
    assert "stormg2-1000" in said
    assert "energy models" in said


def test_the_record_tells_a_second_run_from_the_first(monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(contest, "ENTRIES", (("PIQP", "dual"), ("PIPS-IPM++", "blocks")))
    monkeypatch.setattr(contest, "fault", lambda solver: None if solver == "PIQP" else "no MPI")
    monkeypatch.setattr(runs, "ROUNDS", 2)

    def run(*flags):
        monkeypatch.setattr(sys, "argv", ["peers.py", "--results", str(tmp_path), "lands", *flags])
        peers.main()
        return json.loads((tmp_path / "peers.json").read_text())["rows"], capsys.readouterr().out

    first, said = run()
    assert [row["status"] for row in first] == ["optimal", "optimal", "not run"]
    assert "of one run" in said and "PIPS-IPM++, not run on lands: `no MPI`" in said
    assert [len(row["times"]) for row in first[:2]] == [2, 2]
    second, said = run("--blockip-only")
    assert second[1:] == first[1:]
    assert "of 2 runs" in said


@pytest.mark.parametrize(
    ("instance", "change"),
    [
        ("lands", resolving.costs),
        ("lands", resolving.right_hand_sides),
        ("cvar-40x5", resolving.frontier),
    ],
)
def test_three_ways_of_re_solving_agree(monkeypatch, instance, change):
    monkeypatch.setattr(resolving, "enough", bool)
    row = resolving.measure(instance, change, count=3)
    assert [run["status"] for run in (row, row["cold"], row["peer"])] == ["optimal"] * 3
