"""The parts of the search by pieces: periods, windows, plans from them, and the bound."""

from itertools import combinations

import numpy as np
import pytest
from support.data import manifest, needs_data
from support.integer_problems import (
    assert_agrees,
    assert_integer_point,
    by_highs,
    capacity_assignment,
    integers_in_blocks,
    unit_commitment,
)

import blockip
from blockip.integer.bracket import Bracket
from blockip.integer.form import IntegerForm, WholeForm
from blockip.integer.highs.whole import WholeSearch
from blockip.integer.pieces.lagrangian import lagrangian_gain
from blockip.integer.pieces.programs import Programs
from blockip.integer.pieces.timeline import Timeline
from blockip.integer.relaxation import Relaxation
from blockip.runtime.communicator import SERIAL
from blockip.runtime.monitor import Monitor
from blockip.solver import ArrowheadSolver


def whole_of(problem):
    form = IntegerForm.of(*problem.arrowhead(), problem.flat_integer(), SERIAL)
    return WholeForm(form, SERIAL)


@pytest.fixture
def without_highs_on_the_whole(monkeypatch):
    monkeypatch.setattr(WholeSearch, "run", lambda *_: None)


@pytest.mark.parametrize("seed", [1, 5, 6])
def test_commitments_are_found_in_their_hours(seed):
    problem, hours = unit_commitment(seed, hours=96)
    labels = Timeline(whole_of(problem), None).labels
    assert labels[-1] == -1
    committed = problem.integer & (hours >= 0)
    for found in np.unique(labels[committed]):
        own = hours[committed & (labels == found)]
        assert found >= 0 and min(np.ptp(own), np.ptp((own + 48) % 96)) <= 4


@pytest.mark.parametrize("shifted", [False, True])
def test_cores_cover_the_integers_and_a_batch_shares_only_budgets(shifted):
    problem, hours = unit_commitment(0, hours=60)
    timeline = Timeline(whole_of(problem), hours)
    windows = timeline.windows(timeline.integers.sum() / 6, 1, shifted)
    assert len(windows) == 6
    assert sorted(np.concatenate([window.core for window in windows])) == list(range(60))
    batches = timeline.apart(windows)
    assert 1 < len(batches) <= 3
    for pair in (pair for batch in batches for pair in combinations(batch, 2)):
        one, other = (problem.A[:, timeline.columns(window.reach)].indices for window in pair)
        assert timeline.budgets[np.intersect1d(one, other)].all()


def test_the_pieces_raise_the_bound_and_never_past_the_optimum():
    closed = []
    for seed in range(15):
        problem, blocks = integers_in_blocks(seed)
        (status, optimum), whole = by_highs(problem), whole_of(problem)
        monitor, timeline = (
            Monitor(blockip.Options(threads=1), SERIAL, 1.0),
            Timeline(whole, blocks),
        )
        relaxation = Relaxation(whole, ArrowheadSolver, Bracket(monitor, 0.0, 1.0), monitor)
        root = relaxation.within(whole.model.lower, whole.model.upper)
        pieces = timeline.windows(max(timeline.integers.sum() / 3, 1), 1)
        if status == "optimal" and pieces:
            programs = Programs(whole.model, monitor)
            gain = lagrangian_gain(programs, timeline, root, pieces, len(pieces), 0.0)
            assert root.bound + gain <= problem.sign * optimum + 1e-7 * abs(optimum)
            closed.append(gain / (problem.sign * optimum - root.bound + 1e-6))
    assert len(closed) >= 10 and np.mean(closed) > 0.1


def test_windows_alone_give_a_good_plan_on_any_number_of_threads(without_highs_on_the_whole):
    problem = unit_commitment(5, hours=24)[0]
    one, two = (blockip.solve(problem, integer_method="pieces", threads=n) for n in (1, 2))
    assert_integer_point(problem, one)
    assert one.objective == pytest.approx(by_highs(problem)[1], rel=0.02)
    assert np.array_equal(one.x[problem.integer], two.x[problem.integer])


@pytest.mark.parametrize("method", ["pieces", "highs"])
def test_the_time_may_run_out_anywhere(method, monkeypatch):
    """The clock advances by a minute each time that it is read."""
    problem, seen = capacity_assignment(2), set()
    best = by_highs(problem)[1]
    for limit in [0, *(60 * 1.5 ** np.arange(5, 20))]:
        ticks = iter(range(0, 10**12, 60))
        monkeypatch.setattr(Monitor, "elapsed", property(lambda _, ticks=ticks: next(ticks)))
        result = blockip.solve(problem, time_limit=limit, threads=1, integer_method=method)
        seen.add((result.status, found := not np.isnan(result.objective)))
        assert result.bound <= best * (1 + 1e-7)
        if found:
            assert_integer_point(problem, result)
    assert (
        {("time_limit", False), ("optimal", True)}
        <= seen
        <= {("time_limit", False), ("time_limit", True), ("optimal", True)}
    )


@pytest.mark.parametrize("method", ["pieces", "highs"])
def test_a_start_is_the_first_plan(method):
    problem = capacity_assignment(2)
    first = blockip.solve(problem, integer_method=method)
    again = blockip.solve(problem, integer_method=method, start=first)
    assert_agrees(problem, again, by_highs(problem))
    found = [record.objective for record in again.history if record.objective < np.inf]
    assert found[0] == pytest.approx(first.objective)


@needs_data
@pytest.mark.slow
@pytest.mark.parametrize(("name", "best"), [("genx-1", 9150.4939), ("tulipa-1-672h", 1201041322.7)])
def test_energy_models_close_to_a_thousandth(name, best):
    problem = blockip.read_mps(manifest("energy")[name]["file"], integers=True)
    result = blockip.solve(problem, mip_gap=1e-3)
    assert (result.status, "pieces" in result.message) == ("optimal", True)
    assert result.bound <= best == pytest.approx(result.objective, rel=1e-3)
    assert_integer_point(problem, result)
