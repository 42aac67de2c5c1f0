"""The linopy and PyPSA bridge, against HiGHS through the same libraries."""

from functools import cache

import linopy
import numpy as np
import pandas as pd
import pypsa
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import blockip
from blockip.bridges import linopy as bridge
from blockip.bridges._linopy_blocks import dimension_blocks
from blockip.bridges._linopy_model import ModelArrays
from blockip.bridges._shared import release

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")
HIGHS = {"solver_name": "highs", "io_api": "direct", "log_to_console": False}
HOURS = 12
RELEASE = release(linopy.__version__)


def network(kind):
    """Seeded weather and a cost for every flow, so that capacities and prices are unique."""
    rng, n = np.random.default_rng(1), pypsa.Network(snapshots=range(HOURS))
    if kind == "periods":
        n.set_investment_periods([2030, 2040])
    size, built = len(n.snapshots), {"p_nom_extendable": True}
    n.add("Carrier", ["AC", "gas", "wind"], co2_emissions=[0, 0.4, 0])
    n.add("Bus", ["coast", "town"])
    n.add("Link", "cable", bus0="coast", bus1="town", efficiency=0.95, capital_cost=20, **built)
    n.add("Load", "demand", bus="town", p_set=rng.uniform(50, 150, size))
    wind = {"bus": "coast", "carrier": "wind", "p_max_pu": rng.random(size), **built}
    n.add("Generator", "wind", capital_cost=300, marginal_cost=0.1, **wind)
    n.add("Generator", "gas", bus="town", carrier="gas", capital_cost=90, marginal_cost=40, **built)
    losses = {"standing_loss": 0.01, "efficiency_store": 0.9, "cyclic_state_of_charge": True}
    n.add("StorageUnit", "battery", bus="town", capital_cost=35, max_hours=3, **losses, **built)
    n.add("GlobalConstraint", "co2", sense="<=", carrier_attribute="co2_emissions", constant=150)
    if kind == "periods":  # its dispatch is masked in the first period
        n.add("Generator", "later", capital_cost=100, build_year=2040, lifetime=20, **wind)
    if kind in ("scenarios", "cvar"):
        n.set_scenarios({"calm": 0.3, "windy": 0.7})
        n.generators_t.p_max_pu["calm", "wind"] = 0.7 * rng.random(size)
    if kind == "cvar":
        n.set_risk_preference(alpha=0.6, omega=0.4)
    return n


def keywords(n):
    constant = {"include_objective_constant": False} if release(pypsa.__version__) >= (1, 1) else {}
    return {"multi_investment_periods": n.has_periods, **constant}


@cache
def optimized(kind):
    n = network(kind)
    assert bridge.optimize(n, **keywords(n), tol=1e-9) == ("ok", "optimal")
    return n


@pytest.mark.parametrize("kind", ["storage", "scenarios", "periods"])
def test_a_network_has_highs_objective_capacities_and_prices(kind):
    ours, theirs = optimized(kind), network(kind)
    theirs.optimize(**keywords(theirs), **HIGHS)
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-8)
    assert ours.storage_units.p_nom_opt.min() > 1
    for read in (
        lambda n: n.generators.p_nom_opt,
        lambda n: n.storage_units.p_nom_opt,
        lambda n: n.buses_t.marginal_price.filter(like="town"),
        lambda n: n.global_constraints.mu,
        lambda n: n.statistics.capex(round=8).sum(),
    ):
        assert_allclose(read(ours), read(theirs), rtol=1e-5, atol=1e-4)


def scaled(factor):
    return {"scaling": factor} if RELEASE >= (0, 10) else {}


def record(m):
    return m.solver if RELEASE >= (0, 8) else m.solver_model


def model(sense="min", quadratic=False, **settings):
    """Masks, repeated and absent terms, rows without a limit, and variables that were removed."""
    rng, m = np.random.default_rng(0), linopy.Model(**settings)
    time, site = pd.RangeIndex(4, name="time"), pd.Index(["a", "b", "c"], name="site")
    m.add_variables(coords=[site], name="removed")
    mask = pd.DataFrame(np.arange(12).reshape(4, 3) != 4, time, site)
    x = m.add_variables(0, 9, coords=[time, site], name="x", mask=mask, **scaled(10))
    top = m.add_variables(name="top")
    m.remove_variables("removed")
    m.add_constraints(x.sum("site") + x.sel(site="a", drop=True) >= pd.Series([3, 8, 5, 7], time))
    m.add_constraints(x - top <= 0, name="peak", mask=mask, **scaled(0.5))
    m.add_constraints(x.shift(time=1) - x <= pd.Series([np.inf, 0.7, 1.1], site), name="ramp")
    m.add_constraints(x.sel(site="c").sum() == 6, name="contract")
    cost = (x * pd.DataFrame(rng.uniform(1, 3, (4, 3)), time, site)).sum() + 2 * top
    if quadratic:
        cost = cost + (x * x).sum() + top * top + top * x.sel(time=0, site="a", drop=True)
    m.add_objective(cost if sense == "min" else -cost, sense=sense)
    return m


@pytest.mark.parametrize("frozen", [{}] + [{"freeze_constraints": True}] * (RELEASE >= (0, 8)))
@pytest.mark.parametrize(("sense", "quadratic"), [("min", False), ("max", False), ("max", True)])
def test_a_model_has_highs_values_and_duals(sense, quadratic, frozen):
    ours, theirs = (model(sense, quadratic, **frozen) for _ in range(2))
    assert ours.solve("blockip", "direct", tol=1e-10) == theirs.solve(**HIGHS) == ("ok", "optimal")
    assert ours.objective.value == pytest.approx(theirs.objective.value, rel=1e-6)
    assert ours.solver_name == "blockip"
    for name in ours.variables:
        assert_allclose(ours.solution[name], theirs.solution[name], atol=1e-3)
    for name, rows in ours.constraints.items():
        assert rows.dual.dims == theirs.constraints[name].dual.dims
        assert_allclose(rows.dual.fillna(0), theirs.constraints[name].dual.fillna(0), atol=1e-3)


def test_other_endings_leave_nothing_of_an_earlier_solution(tmp_path):
    m = model()
    twin = m.copy(deep=False) if hasattr(m, "copy") else model()
    assert bridge.solve(m, max_iterations=1, log_fn=tmp_path / "log") == ("ok", "iteration_limit")
    assert "iteration_limit" in (tmp_path / "log").read_text()
    assert "solution" not in twin.variables["x"].data
    assert bridge.solve(m, callback=lambda _: True) == ("aborted", "user_interrupt")
    m.add_constraints(m["x"].sel(time=[2], site=["b"]) >= 20, name="wish")
    assert bridge.solve(m) == ("warning", "infeasible") == (m.status, m.termination_condition)
    assert "wish[2, b]" in record(m).message
    assert "solution" not in m.variables["x"].data and np.isnan(m.objective.value)
    twin.add_objective(-twin["top"], overwrite=True)
    assert bridge.solve(twin) == ("warning", "unbounded")
    twin.add_variables(2, 1, name="crossed")
    assert bridge.solve(twin) == ("warning", "infeasible") and "crossed" in record(twin).message


@pytest.mark.skipif(RELEASE < (0, 7), reason="this linopy has no semi-continuous variables")
def test_a_semi_continuous_variable_is_refused():
    m = model()
    m.add_variables(1, 2, semi_continuous=True, name="batch")
    with pytest.raises(blockip.InputError, match="batch is a semi-continuous variable"):
        bridge.solve(m)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_linopys_diagnosis_names_a_conflict(capsys, caplog):
    m = model()
    m.solve("blockip")
    with pytest.raises(ValueError, match="ended as optimal"):
        m.compute_infeasibilities()
    days = pd.RangeIndex(3, name="day")
    tank, spare = m.add_variables(0, 45, [days], "tank"), m.add_variables(name="spare")
    wish = m.add_constraints(tank + spare >= pd.Series([0, 0, 70], days), name="wish")
    cap = m.add_constraints(spare <= 5, name="cap")
    assert m.solve("blockip", time_limit=60)[1] == "infeasible"
    assert m.compute_infeasibilities() == [wish.labels[2].item(), cap.labels.item()]
    assert "1 bounds, such as tank[2] (upper)" in caplog.text
    m.print_infeasibilities()
    assert "wish[2]" in capsys.readouterr().out
    m.add_variables(2, 1, name="crossed")
    m.solve("blockip")
    assert m.compute_infeasibilities() == []


def test_a_conflict_that_rests_on_integers_is_explained(caplog):
    m = linopy.Model()
    count = m.add_variables(0, 9, integer=True, name="count")
    m.add_constraints(2 * count == 3)
    m.add_objective(1 * count)
    assert m.solve("blockip")[1] == "infeasible" and m.compute_infeasibilities() == []
    assert "relaxation is feasible" in caplog.text


def test_the_options_of_pypsa_eurs_configuration_are_taken():
    highs = {"threads": 1, "solver": "ipm", "run_crossover": "off", "small_matrix_value": 1e-6}
    highs |= {"primal_feasibility_tolerance": 1e-5, "ipm_optimality_tolerance": 1e-4}
    gurobi = {"threads": 32, "method": 2, "crossover": 0, "BarConvTol": 1e-5, "Seed": 123}
    gurobi |= {"AggFill": 0, "PreDual": 0, "GURO_PAR_BARDENSETHRESH": 200}
    for options in (highs, gurobi):
        n = network("storage")
        with pytest.warns(UserWarning, match="ignores these options") as caught:
            n.optimize(solver_name="blockip", solver_options=options, **keywords(n))
        assert sum("blockip ignores" in str(each.message) for each in caught) == 1
        assert n.objective == pytest.approx(optimized("storage").objective, rel=1e-4)


def test_a_row_of_small_coefficients_is_kept():
    m = linopy.Model()
    x, y = m.add_variables(0, name="x"), m.add_variables(0, 1, name="y")
    m.add_constraints(1e-11 * x >= 3e-11)
    m.add_constraints(1e-11 * x + y >= 0.5)
    m.add_objective(x + y)
    assert_array_equal(ModelArrays(m, True).A.toarray(), [[1e-11, 0], [0, 1]])
    bridge.solve(m)
    assert m.objective.value == pytest.approx(3.5)


def test_integers_are_passed_on_or_relaxed():
    m = linopy.Model()
    on, flow = m.add_variables(binary=True, name="on"), m.add_variables(0, 1, name="flow")
    count = m.add_variables(0, 2.5, integer=True, name="count")
    m.add_objective(-on - flow - count)
    assert_array_equal(ModelArrays(m, True).problem(False).integer, [True, False, True])
    bridge.solve(m, relax_integers=True)
    assert m.objective.value == pytest.approx(-4.5)


@pytest.mark.skipif(RELEASE < (0, 7), reason="linopy cannot reformulate yet")
def test_a_special_ordered_set_is_reformulated_on_request():
    site, year = pd.RangeIndex(3, name="site"), pd.RangeIndex(3, name="scenario")
    m = linopy.Model()
    size = m.add_variables(0, pd.Series([6.0, 12, 20], site), name="size")
    short = m.add_variables(0, coords=[year], name="short")
    m.add_sos_constraints(size, sos_type=1, sos_dim="site")
    m.add_constraints(size.sum() + short >= pd.Series([9.0, 14, 19], year))
    m.add_objective((size * pd.Series([1.0, 2, 3.5], site)).sum() + 3 * short.sum())
    assert m.solve("blockip", reformulate_sos=True) == ("ok", "optimal")
    assert m.objective.value == pytest.approx(51)
    assert_allclose(size.solution, [0, 12, 0], atol=1e-6)
    assert (list(m.variables), list(m.variables.sos)) == (["size", "short"], ["size"])


def town(hours, **gas):
    rng, t = np.random.default_rng(5), np.arange(hours)
    n = pypsa.Network(snapshots=t)
    n.snapshot_weightings["objective"] = 8760 / hours
    n.add("Bus", "town")
    n.add(
        "Load", "demand", bus="town", p_set=600 + 150 * np.sin(t / 3.8) + rng.uniform(0, 40, hours)
    )
    new = {"bus": "town", "p_nom_extendable": True}
    n.add("Generator", "gas", bus="town", marginal_cost=95, **gas)
    n.add(
        "Generator",
        "wind",
        **new,
        capital_cost=125e3,
        p_max_pu=rng.uniform(0, 0.75, hours),
        p_nom_mod=6,
    )
    n.add(
        "StorageUnit", "battery", **new, capital_cost=55e3, max_hours=4, cyclic_state_of_charge=True
    )
    return n


@pytest.mark.parametrize("method", ["auto", "pieces"])
def test_committable_units(method):
    unit = {
        "committable": True,
        "p_nom": 800,
        "p_min_pu": 0.4,
        "min_up_time": 3,
        "start_up_cost": 1e6,
    }
    ours, theirs = town(24, **unit), town(24, **unit)
    assert ours.optimize(solver_name="blockip", integer_method=method) == ("ok", "optimal")
    theirs.optimize(**HIGHS)
    assert ours.objective == pytest.approx(theirs.objective, rel=2e-4)
    assert set(ours.generators_t.status["gas"]) <= {0, 1}


@pytest.mark.parametrize(
    ("hours", "search"),
    [(48, "search by pieces"), (336, "search by pieces"), (672, "Benders search")],
)
def test_modules_over_a_short_chain_are_searched_without_highs_on_the_whole(hours, search):
    n = town(hours, p_nom_extendable=True, capital_cost=52e3, p_nom_mod=150)
    assert n.optimize(solver_name="blockip") == ("ok", "optimal")
    result = record(n.model).result
    # A chain too short to slice is one block, which the pieces search.
    assert result.message.endswith(search)
    assert result.iterations < 1000
    assert n.generators.p_nom_opt["gas"] / 150 == pytest.approx(
        round(n.generators.p_nom_opt["gas"] / 150)
    )
    if hours == 48:
        n.optimize(**HIGHS)
        assert result.objective == pytest.approx(n.objective, rel=2e-4)


def test_what_cannot_be_solved_is_refused_by_name():
    m, endless, unbounded = model(), model(), model()
    with pytest.raises(blockip.InputError, match="did you mean 'threads'"):
        bridge.solve(m, thread=1)
    m.add_sos_constraints(m.add_variables(0, 1, [pd.RangeIndex(2, name="i")], "batch"), 1, "i")
    endless.add_constraints(np.inf * endless["x"].sel(time=[2], site=["b"]) <= 1, name="permit")
    unbounded.add_variables(np.inf, name="far")
    for call, argument, message in [
        (bridge.solve, m, "batch is a special ordered set"),
        (bridge.solve, endless, r"coefficient of x\[2, b\] in permit\[2, b\] is inf"),
        (bridge.solve, unbounded, "lower bound of far is inf"),
        (bridge.solve, linopy.Model(), "no objective"),
        (bridge.solve, pypsa.Network(), "expected a linopy Model"),
        (bridge.optimize, m, "expected a PyPSA Network"),
    ]:
        with pytest.raises(blockip.InputError, match=message):
            call(argument)


def blocks_by_variable(m):
    blocks, labels = dimension_blocks(ModelArrays(m, True)), m.matrices.vlabels
    found = np.full(labels.max() + 2, -9)  # the last place serves masked labels
    found[labels] = blocks
    return {name: v.labels.copy(data=found[v.labels.values]) for name, v in m.variables.items()}


def test_blocks_run_through_snapshots_within_periods_and_scenarios():
    n = network("cvar")
    blocks = blocks_by_variable(n.optimize.create_model(**keywords(n)))
    in_order = np.arange(2 * HOURS).reshape(2, HOURS)
    assert_array_equal(blocks["Link-p"].squeeze().transpose("scenario", "snapshot"), in_order)
    assert_array_equal(blocks["CVaR-a"], in_order[:, -1])
    assert (blocks["Generator-p_nom"] == -1).all() and blocks["CVaR"] == -1
    dispatch = blocks_by_variable(optimized("periods").model)["Generator-p"]
    assert_array_equal(dispatch.sel(name="gas"), in_order.ravel())
    assert_array_equal(dispatch.sel(name="later"), [*[-9] * HOURS, *in_order[1]])


def test_the_solve_is_given_the_blocks(monkeypatch):
    given, solve = [], bridge.solve_with_log
    monkeypatch.setattr(bridge, "solve_with_log", lambda *a: given.append(a[1]) or solve(*a))
    m = linopy.Model()
    run = m.add_variables(1, coords=[pd.RangeIndex(3, name="snapshot")], name="run")
    m.add_constraints(run <= m.add_variables(name="size"))
    m.add_objective(run.sum() + m["size"])
    assert bridge.solve(m) == ("ok", "optimal") and m.objective.value == pytest.approx(4)
    assert_array_equal(given[0]["blocks"], [0, 1, 2, -1])


def test_blocks_of_variables_over_some_of_the_dimensions():
    m = linopy.Model()
    scenario, period = pd.Index(["x", "y"], name="scenario"), pd.Index([5, 3], name="period")
    snapshot = pd.RangeIndex(3, name="snapshot")
    run = m.add_variables(coords=[snapshot, period, scenario], name="run")
    m.add_variables(coords=[scenario[1:], period, snapshot[::2]], name="some")
    m.add_variables(coords=[snapshot], name="plan")
    m.add_constraints(run <= m.add_variables(coords=[scenario], name="size"))
    m.add_objective(run.sum())
    blocks = blocks_by_variable(m)
    assert_array_equal(blocks["run"].T.values.ravel(), np.arange(12))
    assert_array_equal(blocks["some"], [[[6, 8], [9, 11]]])
    assert (blocks["plan"] == -1).all() and (blocks["size"] == -1).all()
    assert dimension_blocks(ModelArrays(model(), True)) is None
