"""Chains of periods: what is found, and that solving in slices gives the problem's own answer."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse
from support.chains import HOURS, dispatch, hourly, hours_of, production, short_of_power
from support.checks import assert_optimal
from support.recourse import peer_optimum
from support.shuffling import shuffled
from support.statuses import is_proven
from support.structures import checked

import blockip
from blockip.kkt.symbolic.counting import count_alone, least_alone
from blockip.structure import arrange, detect, in_slices
from blockip.structure.parallel_chains import side_by_side
from blockip.structure.periods import find_periods
from blockip.structure.verdict import pays

CHAINS = {
    "cyclic": (hourly, HOURS),
    "in each scenario": (lambda: hourly(3), 3 * HOURS),
    "open": (lambda: production(0), 240),
    "quadratic": (lambda: production(1, quadratic=True), 240),
}


@pytest.mark.parametrize("order", [lambda problem: problem, shuffled], ids=["as built", "shuffled"])
@pytest.mark.parametrize("name", CHAINS)
def test_a_chain_is_found_and_solved(name, order):
    make, periods = CHAINS[name]
    problem = order(make())
    found = detect(problem)
    slices = max(family.count for family in checked(problem, found).families)
    assert abs(found[1].periods - periods) <= 1
    assert slices >= 4
    result = blockip.solve(problem)
    assert result.structure.startswith(f"{found[1].periods} periods in ")
    assert_optimal(problem, result, peer_optimum(problem))


def test_the_ends_of_an_open_chain_share_the_lanes():
    problem, labels = production(0, periods=48, items=40), np.tile(np.arange(48).repeat(40), 3)
    arrow = checked(problem, arrange(problem, labels))
    (family,) = arrow.families
    assert arrow.border.columns == 0
    assert family.L.shared
    assert (family.link_rows[[0, -1]] < 0).any(axis=1).all()
    assert_optimal(problem, blockip.solve(problem, blocks=labels), peer_optimum(problem))


@pytest.mark.parametrize("seed", range(8))
def test_slices_with_rows_missing_or_added_are_padded_to_one_pattern(seed, capsys):
    problem, rng = production(seed, periods=96, items=16), np.random.default_rng(seed)
    labels, height = np.tile(np.arange(96).repeat(16), 3), problem.A.shape[0]
    rows = np.append(np.delete(np.arange(height), rng.choice(height, 2)), rng.choice(height, 2))
    bounds = problem.row_lower[rows], problem.row_upper[rows], problem.lower, problem.upper
    problem = blockip.Problem(problem.c, problem.A.tocsr()[rows], *bounds)
    assert len(checked(problem, arrange(problem, labels)).families) == 1
    result = blockip.solve(problem, blocks=labels, presolve=seed % 2 == 0, verbose=True)
    assert_optimal(problem, result, peer_optimum(problem))
    assert f" {problem.A.count_nonzero():,} nonzeros" in capsys.readouterr().err


def test_the_first_and_last_levels_of_stores_keep_their_own_periods():
    problem, hours = dispatch()
    assert_array_equal(detect(problem)[1].column_periods, hours)
    assert_optimal(problem, blockip.solve(problem), peer_optimum(problem))


def test_a_hub_whose_balance_looks_like_a_stores_keeps_its_regions_in_one_period():
    hours, hub = 1000, sparse.eye_array(1000)
    step = hub - sparse.eye_array(hours, k=-1)
    # A region's columns: production, charge, discharge, level, import and export.
    region = sparse.block_array(
        [[hub, -hub, hub, None, hub, -hub], [None, -0.9 * hub, 1.1 * hub, step, None, None]]
    )
    trade = sparse.kron([[0, 0, 0, 0, -1, 0.95, 0, 0, 0, 0, -1.01, 0.97]], hub, format="csr")
    A = sparse.vstack([sparse.block_diag([region, region]), trade], format="csc")
    A.eliminate_zeros()
    b = np.repeat([5.0, 0, 7, 0, 0], hours)
    labels = find_periods(blockip.Problem(np.ones(12 * hours), A, b, b).as_family()).labels
    assert_array_equal(labels[:hours], labels[6 * hours : 7 * hours])


@pytest.mark.parametrize("nodes", [80, 150])
def test_a_node_behind_a_line_of_many_cycles_is_in_the_periods_of_the_grid(nodes):
    periods = 100
    grid = blockip.instances.grid(nodes, periods=periods)
    labels, starts = find_periods(grid.as_family())
    assert_array_equal(starts, [0, periods])
    lengths = np.diff(grid.A.indptr)
    assert lengths[labels >= 0].max() > 12
    by_period = labels[np.count_nonzero(labels < 0) :].reshape(periods, -1)
    assert (by_period == by_period[:, :1]).all()


def test_the_long_states_of_committed_units_and_their_starts_get_their_periods():
    hours, units, segments = 200, 3, 12
    now, before = sparse.eye_array(hours), sparse.eye_array(hours, k=-1)
    window = sparse.diags_array([1.0] * 4, offsets=range(-3, 1), shape=now.shape)
    each = np.ones((segments, 1))
    # A unit's columns: its state, its starts and the output of each segment.
    unit = sparse.block_array(
        [
            [sparse.kron(-each, now), None, sparse.eye_array(segments * hours)],
            [now - before, -now, None],
            [-now, window, None],
        ]
    )
    outputs = np.tile(np.append([0, 0], np.ones(segments)), units)
    balance = [sparse.kron(outputs[None, :], now), now, -now, None]
    store = [None, 1.1 * now, -0.9 * now, now - before]
    A = sparse.block_array([[sparse.block_diag([unit] * units), None, None, None], balance, store])
    A = sparse.csc_array(A)
    A.eliminate_zeros()
    upper = np.repeat([0.0, 5.0, 0.0], [units * unit.shape[0], hours, hours])
    lower = np.where(np.arange(upper.size) < units * unit.shape[0], -np.inf, upper)
    problem = blockip.Problem(np.arange(A.shape[1]) // hours, A, lower, upper, upper=1)
    labels = find_periods(problem.as_family()).labels.reshape(-1, hours)[:, 10:-10]
    assert labels.min() >= 0 and (np.abs(np.diff(labels)) == 1).all()


def test_a_column_whose_row_spans_the_chain_has_no_period():
    problem = production(0, periods=48, items=40)
    A = sparse.lil_array(problem.A)
    A.resize(A.shape[0] + 1, A.shape[1] + 1)
    A[-1, [*range(0, 48 * 40, 40), -1]] = 1.0
    bounds = (problem.row_lower, problem.row_upper, problem.lower, problem.upper)
    bounds = map(np.append, bounds, (40, 40, 0, 40))
    problem = blockip.Problem(np.append(problem.c, 1), A, *bounds)
    assert detect(problem)[1].column_periods[-1] == -1
    assert_optimal(problem, blockip.solve(problem), peer_optimum(problem))


def test_slices_that_count_more_than_the_whole_are_refused():
    """With the periods out of order, every stock crosses a cut."""
    problem = production(0, periods=60, items=40)
    along = np.tile(np.arange(60).repeat(40), 3)
    assert in_slices(problem, problem.as_family(), along)
    order = np.random.default_rng(0).permutation(60)
    assert not in_slices(problem, problem.as_family(), order[along])


def test_the_verdict_is_the_count_of_the_whole():
    whole = blockip.instances.grid(10, periods=60).as_family()
    cycles, periods = count_alone(whole), find_periods(whole)
    assert least_alone(whole) < cycles
    assert pays(0.89 * cycles, whole, periods)
    assert not pays(1.2 * cycles, whole, periods)


@pytest.mark.parametrize("shift", [0, 1])
def test_chains_that_trade_in_every_period_are_one(shift):
    """Three chains of eight periods, and one alone; with a shift, the trade goes round in time."""
    time, starts = np.arange(8), np.array([0, 8, 16, 24, 32], np.int32)
    pairs = [(time, 23 - time), (8 + time, 23 - time), (time, 8 + (time + shift) % 8)]
    columns = np.column_stack([np.concatenate(side) for side in zip(*pairs, strict=True)]).ravel()
    A = sparse.csc_array((np.ones(48), (np.arange(24).repeat(2), columns)), shape=(24, 33))
    labels = np.append(np.arange(32), -1).astype(np.int32)
    found = side_by_side(blockip.Problem(np.ones(33), A, 0).as_family(), labels, starts)
    joined = np.r_[time, time, time[::-1], 8 + time, -1]
    assert_array_equal(found[0], labels if shift else joined)
    assert_array_equal(found[1], starts if shift else [0, 8, 16])


def test_the_periods_are_the_models_own():
    problem = hourly(3)
    hours = hours_of(problem)
    found = detect(problem)[1].column_periods
    assert_array_equal(found, np.where(hours < 0, -1, hours % HOURS))


def test_labels_need_not_be_consecutive():
    problem = hourly()
    labels = np.where(hours_of(problem) < 0, -1, 10**6 + 3600 * hours_of(problem))
    found = arrange(problem, labels)
    checked(problem, found)
    assert found[1].periods == HOURS
    result = blockip.solve(short_of_power(5), blocks=labels, detect_structure=False)
    assert result.message.endswith(f"period {10**6 + 3600 * 5}")


@pytest.mark.parametrize("seed", range(4))
def test_wrong_labels_cost_only_time(seed):
    problem, rng = hourly(), np.random.default_rng(seed)
    labels = hours_of(problem)
    wrong = rng.choice(labels.size, 5**seed, replace=False)
    labels[wrong] = rng.integers(-1, HOURS, wrong.size)
    assert_optimal(problem, blockip.solve(problem, blocks=labels), peer_optimum(problem))


def test_few_long_scenarios_are_sliced_and_updated():
    problem = blockip.instances.energy(2, nodes=2, periods=HOURS)
    solver = blockip.Solver(problem)
    for factor in (1.0, 1.02):
        solver.update_scenarios(c=problem.scenarios.c * factor)
        result = solver.solve()
        assert result.structure.startswith(f"{2 * HOURS} periods in ")
        assert_optimal(solver.problem, result, peer_optimum(solver.problem.extensive_form()))


def test_the_log_does_not_count_the_padding(capsys):
    problem = hourly()
    problem.A.eliminate_zeros()
    blockip.solve(problem, verbose=True, max_iterations=1)
    assert f" {problem.A.nnz:,} nonzeros" in capsys.readouterr().err


def test_a_certificate_names_the_period():
    problem = short_of_power(123)
    result = blockip.solve(problem)
    assert result.status == "infeasible"
    assert is_proven(problem, result)
    assert result.message.endswith("above all in period 123")


def test_an_unbounded_chain():
    problem = hourly()
    problem.c[0] = -1.0
    result = blockip.solve(problem)
    assert (result.status, "slices" in result.structure) == ("unbounded", True)
    assert is_proven(problem, result)


@pytest.mark.parametrize(
    "options", [{"method": "pcg"}, {"presolve": False}, {"threads": 3}, {"vertex": True}], ids=str
)
def test_other_options(options):
    problem = production(2)
    assert_optimal(problem, blockip.solve(problem, **options), peer_optimum(problem))
