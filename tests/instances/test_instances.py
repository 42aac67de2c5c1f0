import runpy
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support.data import ROOT
from support.integer_problems import assert_agrees, by_highs
from support.recourse import fields, peer_optimum

import blockip
from blockip.instances import (
    energy,
    facility_location,
    farmer,
    grid,
    lands,
    multicommodity,
    portfolio,
    power,
    supply_chain,
)
from blockip.instances._grid import _network

small_chain = partial(supply_chain, suppliers=2, plants=3, customers=4)
STOCHASTIC = {
    "power LP": partial(power, technologies=5, modes=3),
    "power QP": partial(power, technologies=5, modes=3, quadratic=True),
    "supply LP": small_chain,
    "supply QP": partial(small_chain, quadratic=True),
    "loose supply LP": partial(small_chain, tight=False),
    "energy": partial(energy, nodes=3, periods=6),
    "energy without storage": partial(energy, nodes=2, periods=4, storage=False),
    "portfolio": partial(portfolio, assets=4),
}
INTEGER = {
    "facility location": partial(facility_location, sites=4, customers=5),
    "binary supply chain": partial(small_chain, binary=True),
}
GENERATORS = STOCHASTIC | {
    "flow LP": partial(multicommodity, width=4, height=3),
    "flow QP": partial(multicommodity, width=4, height=3, quadratic=True),
}


def dense(value):
    return value.toarray() if hasattr(value, "toarray") else value


@pytest.mark.parametrize(("make", "optimum"), [(farmer, -108390), (lands, 381.853333)])
def test_textbook_optima(make, optimum):
    assert peer_optimum(make().extensive_form()) == pytest.approx(optimum, rel=1e-8)


def test_the_smps_example_is_lands():
    read, built = blockip.read_smps(ROOT / "examples" / "lands.cor"), lands()
    for name in ("c", "A", "row_lower", "row_upper", "lower", "upper"):
        assert_allclose(*(dense(getattr(p.extensive_form(), name)) for p in (read, built)))


def test_the_farmer_example(capsys):
    runpy.run_path(str(ROOT / "examples" / "farmer.py"))
    assert "optimal: expected profit 108,390" in capsys.readouterr().out


@pytest.mark.parametrize("name", GENERATORS)
def test_solves_to_a_peers_optimum(name):
    problem = GENERATORS[name](5, seed=1)
    result = blockip.solve(problem)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(peer_optimum(problem.extensive_form()), rel=1e-6)


@pytest.mark.parametrize(("nodes", "periods"), [(1, 1), (2, 2), (3, 5), (12, 40)])
def test_a_grid_solves_to_a_peers_optimum(nodes, periods):
    problem = grid(nodes, periods=periods, hours=6, seed=nodes)
    result = blockip.solve(problem)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(peer_optimum(problem), rel=1e-6)


def test_a_grids_flows_come_from_voltage_angles():
    ends, lengths, cycles = _network(np.random.default_rng(0).random((30, 2)))
    angles = np.random.default_rng(1).random(30)
    assert len({frozenset(line) for line in ends.tolist()}) == len(lengths) == 51
    assert np.linalg.matrix_rank(cycles) == 51 - 29
    assert_allclose(cycles @ (angles[ends[:, 0]] - angles[ends[:, 1]]), 0, atol=1e-12)


@pytest.mark.parametrize("name", INTEGER)
def test_solves_to_a_peers_integer_optimum(name):
    problem = INTEGER[name](5, seed=1)
    assert_agrees(problem, blockip.solve(problem), reference := by_highs(problem))
    assert blockip.solve(problem, relax=True).objective < 0.999 * reference[1]


@pytest.mark.parametrize("seed", range(12))
def test_the_smallest_sizes_are_feasible(seed):
    for problem in (
        power(2, technologies=1 + seed % 2, modes=1 + seed % 3, seed=seed),
        supply_chain(1, suppliers=1, plants=1, customers=1, seed=seed),
        portfolio(1, assets=1, factors=1, risk_aversion=0, seed=seed),
        multicommodity(1 + seed, width=2 + seed % 3, height=2 + seed % 4, shipments=3, seed=seed),
    ):
        assert np.isfinite(peer_optimum(problem.extensive_form()))


@pytest.mark.parametrize("ranks", [2, 3, 7])
@pytest.mark.parametrize("name", STOCHASTIC | INTEGER)
def test_shares_make_up_the_whole(name, ranks):
    make = (STOCHASTIC | INTEGER)[name]
    whole = make(5, seed=3)
    shares = [make(5, seed=3, share=(rank, ranks)) for rank in range(ranks)]
    gathered = [fields(share, i) for share in shares for i in range(len(share.scenarios))]
    assert_array_equal(np.concatenate([s.scenarios.probabilities for s in shares]), [0.2] * 5)
    for index, scenario in enumerate(gathered):
        for field, value in fields(whole, index).items():
            assert_array_equal(dense(scenario[field]), dense(value))
    for share in shares:
        for field, value in vars(whole.first_stage).items():
            assert_array_equal(dense(getattr(share.first_stage, field)), dense(value))


def test_shares_of_commodities_make_up_the_whole():
    whole, shares = multicommodity(3), [multicommodity(3, share=(rank, 4)) for rank in range(4)]
    for mine, block in zip([b for s in shares for b in s.blocks], whole.blocks, strict=True):
        assert_array_equal(np.r_[mine.c, mine.row_lower], np.r_[block.c, block.row_lower])
    for share in shares:
        assert_array_equal(share.link_upper, whole.link_upper)


@pytest.mark.parametrize("name", GENERATORS)
def test_the_seed_decides(name):
    first, again, other = (GENERATORS[name](3, seed=s).extensive_form().c for s in (1, 1, 2))
    assert_array_equal(first, again)
    assert (first != other).any()


def test_benchmark_data_is_stored_once_and_within_its_ranges():
    problem = power(30)
    data = problem.scenarios
    assert [len(field) for field in (data.c, data.T, data.W, data.upper)] == [1, 1, 1, 1]
    peak = data.row_upper.sum(axis=1).max()
    assert_allclose(problem.first_stage.row_lower[0], 0.8 * peak)
    assert_allclose(problem.first_stage.row_upper[1], 10 * peak)
    assert_array_equal(np.flatnonzero(np.ptp(data.row_upper, axis=0)), [600])
    assert power(1, quadratic=True).first_stage.c.size == 100
    data = supply_chain(30).scenarios
    assert [len(field) for field in (data.T, data.W, data.row_upper)] == [1, 1, 1]
    assert data.W.shape == (680, 650)
    assert 550 <= data.row_lower[:, 10:60].min() < data.row_lower[:, 10:60].max() <= 800


@pytest.mark.parametrize(("tight", "least", "most"), [(True, 0.8, 1), (False, 0, 0.2)])
def test_share_of_demand_served(tight, least, most):
    problem = small_chain(5, tight=tight)
    shortfall = blockip.solve(problem).block(0).x[-4:].sum()
    assert least - 1e-6 <= 1 - shortfall / problem.scenarios.row_lower[0, 3:7].sum() <= most + 1e-6


def test_some_capacities_bind_and_most_do_not():
    problem = multicommodity()
    prices = blockip.solve(problem).row_duals[-problem.link_upper.size :]
    assert 0.05 < np.mean(prices < -1e-3) < 0.5


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: power(0), "scenarios is 0"),
        (lambda: power(2, modes=2.5), "modes is 2.5"),
        (lambda: power(2, seed=-1), "seed is -1"),
        (lambda: power(2, share=(2, 2)), "share is"),
        (lambda: power(10**12), "at most"),
        (lambda: supply_chain(2, plants=10**7, customers=10**7), "MB of memory"),
        (lambda: portfolio(2, fee=1), "fee is 1"),
        (lambda: multicommodity(width=1), "width is 1"),
    ],
)
def test_bad_arguments(make, message):
    with pytest.raises(blockip.InputError, match=message):
        make()
