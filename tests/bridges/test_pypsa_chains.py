"""Size a network, fix its capacities, and dispatch it: at once and by a rolling horizon."""

import numpy as np
import pypsa
import pytest

import blockip.bridges.linopy  # noqa: F401
from blockip.bridges._shared import release

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")
HOURS = 48
KEYWORDS = {"include_objective_constant": False} if release(pypsa.__version__) >= (1, 1) else {}
SOLVERS = {
    "blockip": {"solver_name": "blockip"},
    "highs": {"solver_name": "highs", "io_api": "direct", "log_to_console": False},
}


def sized():
    """A ring of three buses, where many of the plants on offer are too dear."""
    rng, n = np.random.default_rng(0), pypsa.Network(snapshots=range(HOURS))
    buses, built = ["north", "east", "south"], {"p_nom_extendable": True}
    n.add("Carrier", "AC")
    n.add("Bus", buses)
    for bus, other in zip(buses, np.roll(buses, 1), strict=True):
        n.add("Load", bus, bus=bus, p_set=rng.uniform(500, 1500, HOURS))
        n.add("Link", bus, bus0=bus, bus1=other, p_min_pu=-1, capital_cost=15, **built)
        n.add("Generator", f"{bus} gas", bus=bus, capital_cost=90, marginal_cost=40, **built)
        for k, cost in enumerate(rng.uniform(200, 2000, 4)):
            wind = {"p_max_pu": rng.random(HOURS), "marginal_cost": 0.1, "capital_cost": cost}
            n.add("Generator", f"{bus} wind {k}", bus=bus, **wind, **built)
        store = {"capital_cost": rng.uniform(30, 900), "max_hours": 3, "efficiency_store": 0.9}
        n.add("StorageUnit", bus, bus=bus, **store, **built)
    assert n.optimize(**SOLVERS["blockip"], **KEYWORDS) == ("ok", "optimal")
    return n


def running_cost(n):
    return float((n.generators_t.p * n.generators.marginal_cost).to_numpy().sum())


@pytest.mark.parametrize("solver", SOLVERS)
def test_dispatch_at_the_optimal_capacities(solver):
    n = sized()
    capacities, cost, iterations = n.generators.p_nom_opt, running_cost(n), iterations_of(n)
    assert (capacities == 0).sum() >= 5
    assert (capacities[capacities != 0] > 1).all()
    n.optimize.fix_optimal_capacities()
    assert n.optimize(**SOLVERS[solver], **KEYWORDS) == ("ok", "optimal")
    assert running_cost(n) == pytest.approx(cost, rel=1e-6)
    assert solver == "highs" or iterations_of(n) <= 2 * iterations


def iterations_of(n):
    record = getattr(n.model, "solver", None) or n.model.solver_model
    return record.result.iterations


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_rolling_horizon_at_the_optimal_capacities(solver):
    """Each window starts from the stores that the last one left. Load may be shed, at a price."""
    n = sized()
    least = running_cost(n)
    n.optimize.fix_optimal_capacities()
    n.add("Generator", n.buses.index, " shed", bus=n.buses.index, p_nom=2000, marginal_cost=1e4)
    n.generators_t.p *= np.nan
    n.optimize.optimize_with_rolling_horizon(horizon=24, overlap=8, **SOLVERS[solver], **KEYWORDS)
    served = n.generators_t.p.sum(axis=1, skipna=False) + n.storage_units_t.p.sum(axis=1)
    np.testing.assert_allclose(served, n.loads_t.p_set.sum(axis=1), rtol=1e-7)
    assert least * (1 - 1e-6) <= running_cost(n)
