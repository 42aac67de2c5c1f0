"""Solves under a real mpiexec. Waiting ranks spin, so each launch does many things."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from support.arrowheads import proves_infeasible, proves_unbounded
from support.checks import assert_optimal
from support.data import ROOT
from support.integer_problems import assert_agrees, by_highs
from support.shares import CASES, INTEGER_CASES, chains, own_blocks, plain_integer_cases

import blockip

MPIEXEC = shutil.which("mpiexec", path=sysconfig.get_path("scripts"))
PROGRAM = Path(__file__).with_name("rank_program.py")
TIMEOUT = 300
#: MPICH ends its ranks itself at the timeout, and keeps any network traffic on this machine.
LOCAL = {"MPIEXEC_TIMEOUT": str(TIMEOUT), "FI_TCP_IFACE": "lo", "UCX_NET_DEVICES": "lo"}
#: Where ranks outnumber the cores, one that waits should give its core up.
PATIENT = {"MPIR_CVAR_ENABLE_HEAVY_YIELD": "1", "MPIR_CVAR_POLLS_BEFORE_YIELD": "10"}
TCP = {"MPIR_CVAR_NOLOCAL": "1", "MPIR_CVAR_CH4_NETMOD": "ofi", "FI_PROVIDER": "tcp"}
ON_LINUX = sys.platform == "linux"

pytestmark = pytest.mark.skipif(
    not (MPIEXEC and find_spec("mpi4py")) and not os.environ.get("CI"),
    reason="needs pip install mpi4py mpich",
)


def mpiexec(size, *arguments, environment=None):
    loopback = ["-iface", "lo"] if ON_LINUX else []
    command = [MPIEXEC, *loopback, "-n", str(size), sys.executable, *map(str, arguments)]
    settings = os.environ | PATIENT | (LOCAL if ON_LINUX else {}) | (environment or {})
    return subprocess.run(
        command, env=settings, capture_output=True, text=True, timeout=TIMEOUT + 9
    )


def seen_by_ranks(folder, size, tasks, environment=None):
    process = mpiexec(size, PROGRAM, folder, *tasks, environment=environment)
    assert process.returncode == 0, process.stderr
    return [json.loads((folder / f"{rank}.json").read_text()) for rank in range(size)]


@pytest.fixture(scope="module")
def launch(tmp_path_factory):
    """What each of so many ranks saw of a task, from one launch for all tasks."""
    launched = {}

    def seen(size, task):
        if size not in launched:
            tasks = [
                *CASES,
                *["failures", "updates", "integers", "plain integers", "chain", "strided"]
                * (size > 1),
                *["traffic"] * (size == 2 and ON_LINUX),
            ]
            launched[size] = None
            launched[size] = seen_by_ranks(tmp_path_factory.mktemp("ranks"), size, tasks)
        assert launched[size], "the launch failed in an earlier test"
        return [rank[task] for rank in launched[size]]

    return seen


def assembled(problem, ranks, name, over_rows):
    """The ranks' vectors as one, in the whole problem's extensive-form order."""
    top = problem.block_indices(None)[over_rows].size
    links = len(getattr(problem, "link_lower", ())) * over_rows
    vectors = [np.array(rank[name]) for rank in ranks]
    pieces = [np.split(vector, [top, vector.size - links]) for vector in vectors]
    for rank, (head, own, tail) in enumerate(pieces):
        blocks = own_blocks(problem, rank, len(ranks))
        assert own.size == sum(problem.block_indices(i)[over_rows].size for i in blocks)
        np.testing.assert_array_equal(head, pieces[0][0])
        np.testing.assert_array_equal(tail, pieces[0][2])
    return np.concatenate([pieces[0][0], *(own for _, own, _ in pieces), pieces[0][2]])


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("size", [1, 2, 3])
def test_ranks_agree_with_the_serial_solve(launch, size, name):
    ranks, problem = launch(size, name), CASES[name][0]()
    serial = blockip.solve(problem, threads=1, **CASES[name][1])
    assert [rank.get("status", rank) for rank in ranks] == [serial.status] * size
    assert len({str([rank[key] for key in ("objective", "first_stage")]) for rank in ranks}) == 1
    if name in ("infeasible", "unbounded"):
        proves = proves_infeasible if name == "infeasible" else proves_unbounded
        certificate = assembled(problem, ranks, "certificate", name == "infeasible")
        assert proves(problem.extensive_form(), certificate)
        assert {rank["message"] for rank in ranks} == {serial.message}
        return
    names = ("x", "row_duals", "bound_duals")
    vectors = {key: assembled(problem, ranks, key, key == "row_duals") for key in names}
    assert_optimal(problem, SimpleNamespace(**ranks[0] | vectors), serial.objective)
    assert {rank["method"] for rank in ranks} == {serial.method}


def test_arrays_that_are_not_contiguous_are_summed(launch):
    total = 3 * np.arange(12.0).reshape(3, 4)
    expected = [total.T.tolist(), total[:, ::2].tolist(), total[:, ::2].tolist()]
    assert launch(2, "strided") == [expected, expected]


@pytest.mark.parametrize("name", INTEGER_CASES)
@pytest.mark.parametrize("size", [2, 3])
def test_ranks_find_the_integer_optimum(launch, size, name):
    ranks, problem = [rank[name] for rank in launch(size, "integers")], INTEGER_CASES[name]()
    assert [rank.get("status", rank) for rank in ranks] == ["optimal"] * size
    assert len({(rank["objective"], rank["bound"]) for rank in ranks}) == 1
    whole = ranks[0] | {"x": assembled(problem, ranks, "x", False), "history": ()}
    assert_agrees(problem, SimpleNamespace(**whole), by_highs(problem))


@pytest.mark.parametrize("method", ["benders", "pieces", "highs"])
@pytest.mark.parametrize("name", plain_integer_cases())
@pytest.mark.parametrize("size", [2, 3])
def test_every_rank_gets_the_whole_plan_of_a_plain_problem(launch, size, name, method):
    first, *others = (rank[f"{name}, {method}"] for rank in launch(size, "plain integers"))
    assert "error" not in first, first
    assert all(other["x"] == first["x"] for other in others)
    problem, whole = plain_integer_cases()[name][0], {"x": np.array(first["x"]), "history": ()}
    assert_agrees(problem, SimpleNamespace(**first | whole), by_highs(problem))


@pytest.mark.parametrize(
    ("failure", "message"),
    [
        ("option", "tol is -1"),
        ("other option", "the option tol differs"),
        ("no problem", "solve needs a problem"),
        ("plain problem", "the kind of problem differs"),
        ("first stage", "the first stage differs"),
        ("sense", "differ in the objective's sense"),
        ("separable", "not convex"),
    ],
)
@pytest.mark.parametrize("size", [2, 3])
def test_bad_input_on_one_rank_is_raised_on_all(launch, size, failure, message):
    for rank in launch(size, "failures"):
        assert rank[failure].get("error") == "InputError"
        assert message in rank[failure]["message"]


@pytest.mark.parametrize("size", [2, 3])
def test_exceptions_interrupts_and_limits_on_one_rank_end_all(launch, size):
    ranks = launch(size, "failures")
    errors = [rank["callback"]["error"] for rank in ranks]
    assert errors == ["RuntimeError"] * (size - 1) + ["ZeroDivisionError"]
    for rank in ranks:
        assert "the callback broke" in rank["callback"]["message"]
        statuses = [rank[name]["status"] for name in ("stop", "ctrl-c", "time", "afterwards")]
        assert statuses == ["interrupted", "interrupted", "time_limit", "optimal"]
        demand = np.append(np.full(size, 3), 5 + np.arange(size))
        best = min(x + 4 * np.maximum(demand - x, 0).mean() for x in demand)
        assert rank["afterwards"]["objective"] == pytest.approx(best)


def test_an_error_inside_an_iteration_aborts_the_job(tmp_path):
    process = mpiexec(2, PROGRAM, tmp_path, "crash")
    assert process.returncode == 1
    assert "MemoryError: this rank ran out" in process.stderr


@pytest.mark.skipif(not ON_LINUX, reason="reads Linux's TCP counters")
def test_over_tcp_with_shared_memory_off(launch, tmp_path):
    serial = blockip.solve(blockip.instances.power(4, technologies=40, modes=2), threads=1)
    over_tcp = [rank["traffic"] for rank in seen_by_ranks(tmp_path, 2, ["traffic"], TCP)]
    for rank, usually in zip(over_tcp, launch(2, "traffic"), strict=True):
        assert rank["objective"] == pytest.approx(serial.objective, rel=1e-7)
        assert (rank["ranks sharing memory"], usually["ranks sharing memory"]) == (1, 2)
        assert rank["tcp bytes"] > rank["border bytes"] / 2 > 10 * usually["tcp bytes"]
        assert rank["peers"] == ["127.0.0.1"]


def test_the_command_line_logs_once_and_writes_one_file(tmp_path):
    command = ["-m", "blockip", "solve", ROOT / "examples" / "lands.cor", "--json", "--mpi"]
    process = mpiexec(2, *command, "--output", tmp_path / "out.json")
    assert process.returncode == 0, process.stderr
    assert json.loads(process.stdout)["objective"] == pytest.approx(381.853333)
    assert process.stderr.count("\nstatus ") == 1
    assert [path.name for path in tmp_path.iterdir()] == ["out.json"]


def test_a_solver_is_updated_on_every_rank(launch):
    """Demands of 3, 5, 3 and 6 are met now, or later at 4 a unit."""
    for objectives in launch(2, "updates"):
        assert objectives == pytest.approx([6, 14, 18, 18, 18], rel=1e-7)


@pytest.mark.parametrize("size", [2, 3])
def test_ranks_share_the_slices_of_a_plain_problem_and_each_gets_all_of_the_answer(launch, size):
    problems, ranks = chains(), launch(size, "chain")
    assert all(str(rank) == str(ranks[0]) for rank in ranks)
    for name in ("sliced", "one block"):
        found = {k: np.array(v) if isinstance(v, list) else v for k, v in ranks[0][name].items()}
        serial = blockip.solve(problems[name])
        assert_optimal(problems[name], SimpleNamespace(**found), serial.objective)
    assert proves_infeasible(problems["short"], np.array(ranks[0]["short"]["certificate"]))
    assert ranks[0]["short"]["message"].endswith("period 77")


def test_cones():
    process = mpiexec(2, "-m", "mpi4py", PROGRAM.with_name("conic_program.py"))
    assert process.returncode == 0, process.stderr
