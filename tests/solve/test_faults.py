"""Too little memory, Ctrl-C, and solves beside other threads and processes."""

import multiprocessing
import signal
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support.random_problems import METHODS, random_two_stage
from threadpoolctl import threadpool_info

import blockip
from blockip.kkt.pcg.krylov import ConjugateGradients
from blockip.model import memory
from blockip.runtime import limits

LANDS = blockip.instances.lands()
MEGABYTE = 2**20


@pytest.fixture
def small_machine(monkeypatch):
    monkeypatch.setattr(limits, "memory_limit", lambda: 200 * MEGABYTE)
    tracemalloc.start()
    yield
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200 * MEGABYTE


@pytest.mark.usefixtures("small_machine")
def test_a_dense_border_that_does_not_fit_is_refused_or_avoided():
    problem = blockip.instances.power(2, technologies=6000, modes=2, quadratic=True)
    with pytest.raises(
        blockip.InputError, match=r"600\d linking columns and rows, would need about"
    ):
        blockip.solve(problem, method="direct")
    assert blockip.solve(problem, max_iterations=1).method == "pcg"


@pytest.mark.usefixtures("small_machine")
@pytest.mark.parametrize("method", METHODS)
def test_scenarios_that_do_not_fit_are_refused_before_memory_is_taken(method):
    demand = np.arange(50_000.0)[:, None]
    scenarios = blockip.Scenarios(np.arange(1, 2001), [[1]], np.ones((1, 2000)), demand, demand + 1)
    problem = blockip.TwoStageProblem(blockip.Problem([1]), scenarios)
    with pytest.raises(blockip.InputError, match=r"would need about \d+\.\d GiB .* may use 0\.2"):
        blockip.solve(problem, **METHODS[method])


@pytest.mark.parametrize(
    ("membership", "file"),
    [("0::/job/step", "job/memory.max"), ("4:memory:/job", "memory/job/memory.limit_in_bytes")],
)
def test_a_container_limit_counts(tmp_path, monkeypatch, membership, file):
    (tmp_path / file).parent.mkdir(parents=True)
    for name, text in {file: "123456789\n", "memory.max": "max\n", "own": membership}.items():
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(memory, "_CONTROL_GROUPS", tmp_path)
    monkeypatch.setattr(memory, "_MEMBERSHIP", tmp_path / "own")
    assert memory.memory_limit() == 123456789


@pytest.fixture
def ctrl_c():
    """A test run in the background inherits a handler that ignores Ctrl-C."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda: signal.raise_signal(signal.SIGINT)
    assert signal.signal(signal.SIGINT, inherited) is signal.default_int_handler


def test_ctrl_c_returns_the_best_point(ctrl_c):
    result = blockip.solve(LANDS, callback=lambda step: step.iteration == 3 and ctrl_c())
    assert (result.status, result.iterations) == ("interrupted", 3)
    assert_array_equal(result.x, blockip.solve(LANDS, max_iterations=3).x)


def test_a_ctrl_c_that_the_result_does_not_report_raises(ctrl_c):
    last = blockip.solve(LANDS).iterations
    with pytest.raises(KeyboardInterrupt):
        blockip.solve(LANDS, callback=lambda step: step.iteration == last and ctrl_c())


def test_a_second_ctrl_c_raises(ctrl_c):
    with pytest.raises(KeyboardInterrupt):
        blockip.solve(LANDS, callback=lambda _: (ctrl_c(), ctrl_c()))


def test_ctrl_c_cuts_a_long_pcg_solve_short(ctrl_c, monkeypatch):
    solve, steps = ConjugateGradients.solve, []

    def interrupted_once_it_is_long(self, solution, residual, done, *arguments):
        def watched(step):
            if steps or step == 40:
                steps.append(steps or ctrl_c())
            return done(step)

        return solve(self, solution, residual, watched, *arguments)

    monkeypatch.setattr(ConjugateGradients, "solve", interrupted_once_it_is_long)
    problem = blockip.instances.supply_chain(8)
    assert blockip.solve(problem, **METHODS["star"], pcg_tol=1e-14).status == "interrupted"
    assert 0 < len(steps) < 100


def test_solves_in_several_threads_do_not_disturb_each_other():
    jobs = [(random_two_stage(seed, count=17), method) for seed, method in enumerate(METHODS)] * 2

    def run(job):
        return blockip.solve(job[0], threads=2, max_iterations=4, **METHODS[job[1]]).x

    alone, pools = list(map(run, jobs[:4])) * 2, threadpool_info()
    with ThreadPoolExecutor(4) as pool:
        for together, expected in zip(pool.map(run, jobs, timeout=120), alone, strict=True):
            assert_array_equal(together, expected)
    assert threadpool_info() == pools


WORKERS = """
import multiprocessing, sys
import blockip

def objective(_=None):
    return blockip.solve(blockip.instances.power(40, technologies=5), threads=2).objective

if __name__ == "__main__":
    print(objective())
    with multiprocessing.get_context(sys.argv[1]).Pool(1) as pool:
        print(*pool.map_async(objective, range(2)).get(timeout=100), objective())
"""


@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_workers_after_a_threaded_solve(tmp_path, start):
    if start not in multiprocessing.get_all_start_methods():
        pytest.skip(f"this platform cannot {start}")
    (tmp_path / "workers.py").write_text(WORKERS)
    command = [sys.executable, tmp_path / "workers.py", start]
    process = subprocess.run(command, capture_output=True, text=True, timeout=200)
    assert process.returncode == 0, process.stderr
    first, *others = map(float, process.stdout.split())
    assert others == pytest.approx([first] * 3, rel=1e-7)
