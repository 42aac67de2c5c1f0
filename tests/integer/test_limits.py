"""The time limit and Ctrl-C hold in every call of HiGHS. No test here reads a clock."""

import threading

import highspy
import numpy as np
import pytest
import scipy.sparse as sp

import blockip
from blockip.integer.benders import master
from blockip.integer.highs import calls, crossover, programs
from blockip.runtime.communicator import SERIAL
from blockip.runtime.monitor import Monitor

LIMIT = 1e6
STOPS = ["time_limit", "interrupted"]


def stop(monitor, how):
    """As if the time had run out, or Ctrl-C been pressed."""
    if how == "time_limit":
        monitor.began -= 2 * LIMIT
    else:
        monitor.interrupted = True


def assignment(k=30):
    """A first stage that is hard to round, with its eight knapsack rows."""
    rng, n, eye, ones = np.random.default_rng(0), k * k, sp.eye(k), np.ones((1, k))
    A = sp.vstack([sp.kron(eye, ones), sp.kron(ones, eye), rng.integers(1, 100, (8, n))])
    rows = np.r_[np.ones(2 * k), np.full(8, -np.inf)], np.r_[np.ones(2 * k), np.full(8, 40.0 * k)]
    first = blockip.Problem(rng.random(n), A, *rows, upper=1, integer=True)
    later = blockip.Scenarios([1], rng.random((1, n)), [[1]], rng.uniform(10, 50, (20, 1)), np.inf)
    return blockip.TwoStageProblem(first, later)


def stop_as_it_starts(monkeypatch, module, how):
    """The statuses with which HiGHS ends, if the stop comes as `module` calls it."""
    statuses, run = [], module.run

    def stopped(highs, monitor, *rest):
        stop(monitor, how)
        statuses.append(run(highs, monitor, *rest))
        return statuses[-1]

    monkeypatch.setattr(module, "run", stopped)
    monkeypatch.setattr(calls, "GRACE", 60)
    return statuses


@pytest.mark.parametrize("how", STOPS)
def test_the_rounding_stops(how, monkeypatch):
    statuses = stop_as_it_starts(monkeypatch, programs, how)
    result = blockip.solve(assignment(), integer_method="benders", time_limit=LIMIT)
    assert result.status == how
    assert statuses in (["kTimeLimit"], ["kInterrupt"])


@pytest.mark.parametrize("how", STOPS)
def test_the_masters_simplex_stops(how, monkeypatch):
    statuses = stop_as_it_starts(monkeypatch, calls, how)
    monkeypatch.setattr(calls, "UNWATCHED_PIVOTS", 5)
    monkeypatch.setattr(master.Master, "rounded", None)
    result = blockip.solve(assignment(), integer_method="benders", time_limit=LIMIT)
    assert result.status == how
    assert statuses in (["kTimeLimit"], ["kInterrupt"])


def test_a_master_of_many_pivots_goes_on(monkeypatch):
    problem = blockip.instances.facility_location(20, sites=6, customers=5)
    expected = blockip.solve(problem).objective
    monkeypatch.setattr(calls, "UNWATCHED_PIVOTS", 1)
    result = blockip.solve(problem, integer_method="benders", time_limit=LIMIT)
    assert (result.status, result.objective) == ("optimal", pytest.approx(expected, rel=1e-4))


@pytest.mark.parametrize("how", STOPS)
def test_the_crossover_stops(how, monkeypatch):
    bases, obey = [], crossover.obey_limits

    def stopped(highs, monitor):
        """Ctrl-C comes only after HiGHS has been given its time."""
        if how == "time_limit":
            stop(monitor, how)
        obey(highs, monitor)
        stop(monitor, how)
        bases.append(highs)

    monkeypatch.setattr(crossover, "obey_limits", stopped)
    problem = blockip.instances.energy(nodes=2, periods=100)
    result = blockip.solve(problem, vertex=True, time_limit=LIMIT)
    assert (result.status, "no vertex" in result.message) == (how, True)
    assert not bases[0].getBasis().valid


def test_a_run_that_does_not_listen_is_left_behind(monkeypatch):
    monitor, release = Monitor(blockip.Options(), SERIAL, 1.0), threading.Event()

    class Deaf(highspy.Highs.__base__):
        def run(self):
            monitor.interrupted = True
            release.wait()

    monkeypatch.setattr(calls, "GRACE", 0)
    assert calls.run(Deaf(), monitor) == calls.ABANDONED
    release.set()


def test_one_solve_at_its_iteration_limit_does_not_end_the_search(monkeypatch):
    problem = blockip.instances.facility_location(20, sites=6, customers=5)
    expected, seen = blockip.solve(problem).objective, []

    def limit(monitor):
        if monitor.iterations == 3 and not seen:
            seen.append(blockip.Status.ITERATION_LIMIT)
            return seen[0]
        return monitor.stopped()

    monkeypatch.setattr(Monitor, "limit", limit)
    result = blockip.solve(problem, integer_method="benders")
    assert seen
    assert (result.status, result.objective) == ("optimal", pytest.approx(expected, rel=1e-4))
