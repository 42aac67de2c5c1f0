"""The Pyomo bridge, against HiGHS through Pyomo."""

import json
import subprocess
import sys
import tomllib

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from pyomo.opt import TerminationCondition
from pyomo.version import version_info
from support import farmer
from support.data import ROOT

import blockip.bridges.pyomo
from blockip.bridges._pyomo_model import CompiledModel

HAS_CONTRIB = version_info >= (6, 9, 2)
needs_contrib = pytest.mark.skipif(
    not HAS_CONTRIB, reason="this Pyomo has no contrib.solver.common"
)
if HAS_CONTRIB:
    from pyomo.contrib.solver.common.factory import SolverFactory as NewFactory
    from pyomo.contrib.solver.common.util import (
        NoFeasibleSolutionError,
        NoOptimalSolutionError,
        NoSolutionError,
    )


def solved(model, **keywords):
    return pyo.SolverFactory("blockip").solve(model, **keywords)


def with_suffixes():
    model = pyo.ConcreteModel()
    model.dual, model.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    return model


def farmer_model(sense=pyo.minimize):
    model = with_suffixes()
    x = model.acres = pyo.Var(range(3), within=pyo.NonNegativeReals)
    model.land = pyo.Constraint(expr=sum(x.values()) <= farmer.LAND)

    @model.Block(range(3))
    def year(b, s):
        b.bought = pyo.Var(range(2), within=pyo.NonNegativeReals)
        b.sold = pyo.Var(range(4), bounds=lambda _, i: (0, farmer.QUOTA if i == 2 else None))
        crop = [farmer.YIELDS[s, i] * x[i] for i in range(3)]
        b.feed = pyo.Constraint(
            range(2), rule=lambda b, i: crop[i] + b.bought[i] - b.sold[i] >= farmer.FEED[i]
        )
        b.beets = pyo.Constraint(expr=b.sold[2] + b.sold[3] <= crop[2])
        b.cost = pyo.Expression(
            expr=pyo.sum_product(farmer.BUYING, b.bought) - pyo.sum_product(farmer.SELLING, b.sold)
        )

    cost = pyo.sum_product(farmer.PLANTING, x) + sum(b.cost for b in model.year.values()) / 3
    model.cost = pyo.Objective(expr=cost if sense == pyo.minimize else -cost, sense=sense)
    return model


def solution(model):
    variables = [v for v in model.component_data_objects(pyo.Var) if not v.fixed]
    duals = [model.dual[c] for c in model.component_data_objects(pyo.Constraint, active=True)]
    return [v.value for v in variables] + [model.rc[v] for v in variables] + duals


@pytest.mark.parametrize("load", [True, False])
@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_the_farmer_has_highs_values_duals_and_reduced_costs(arrowheads, sense, load):
    ours, theirs = farmer_model(sense), farmer_model(sense)
    results = solved(ours, load_solutions=load)
    if not load:
        assert ours.acres[0].value is None
        ours.solutions.load_from(results)
    pyo.assert_optimal_termination(results)
    assert not ours.acres[0].stale
    pyo.SolverFactory("appsi_highs").solve(theirs)
    assert pyo.value(ours.cost) * sense == pytest.approx(farmer.OPTIMUM, rel=1e-7)
    assert results.problem.upper_bound == pytest.approx(pyo.value(ours.cost))
    np.testing.assert_allclose(solution(ours), solution(theirs), atol=1e-2)
    assert arrowheads == [[(1, 1, 3), (3, 3, 6)]]


def test_a_quadratic_with_ranges_parameters_and_fixed_variables():
    model = with_suffixes()
    x = model.x = pyo.Var(range(4))
    model.unused = pyo.Var(within=pyo.Binary)
    model.top = pyo.Param(initialize=3, mutable=True)
    x[3].fix(2)
    model.range = pyo.Constraint(expr=(1, x[0] + x[1] + x[3], model.top))
    model.product = pyo.Constraint(expr=x[3] * x[2] == x[0])
    model.off = pyo.Constraint(expr=x[0] ** 3 <= -1)
    model.off.deactivate()
    model.cost = pyo.Objective(expr=(x[0] - 2) ** 2 + (x[1] - 2) ** 2 + x[0] * x[1] + 5)
    results = solved(model)
    np.testing.assert_allclose([v.value for v in x.values()], [0.5, 0.5, 0.25, 2], atol=1e-6)
    assert results.problem.lower_bound == pytest.approx(9.75)
    assert model.dual[model.range] == pytest.approx(-2.5, abs=1e-6)
    assert model.unused.value is None and model.unused.stale


def test_a_factor_before_squares_is_kept():
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(2))
    spread = model.spread = pyo.Expression(expr=(x[0] - x[1]) ** 2 + x[1] * x[0])
    model.gain = pyo.Objective(expr=6 * x[0] - 2 * spread - x[1] ** 2 / 2, sense=pyo.maximize)
    assert solved(model).problem.upper_bound == pytest.approx(5.625)
    assert pyo.value(model.gain) == pytest.approx(5.625)


def flat_model(count, size):
    """Capacity `x`, and output `y` in each scenario, with no Blocks."""
    model, rng = pyo.ConcreteModel(), np.random.default_rng(0)
    x = model.x = pyo.Var(range(size), bounds=(0, None))
    y = model.y = pyo.Var(range(count), range(size), bounds=(0, None))
    model.cap = pyo.Constraint(y.index_set(), rule=lambda _, s, i: y[s, i] <= x[i])
    model.demand = pyo.Constraint(range(count), rule=lambda _, s: sum(y[s, :]) >= 1 + s)
    running = sum(y[s, i] * (1 + i) for s, i in y) / count
    model.cost = pyo.Objective(expr=pyo.sum_product(rng.uniform(1, 9, size), x) + running)
    return model


@pytest.mark.parametrize("labelled", ["y", "cap", None])
def test_structure_comes_from_a_suffix_or_is_detected(arrowheads, labelled):
    count, size = (4, 5) if labelled else (80, 25)
    model = flat_model(count, size)
    if labelled:
        model.block = pyo.Suffix()
        parts = model.component(labelled).items()
        model.block.update((part, f"year {s}") for (s, _), part in parts)
    best = solved(model).problem.upper_bound
    pyo.SolverFactory("appsi_highs").solve(model)
    assert best == pytest.approx(pyo.value(model.cost))
    assert arrowheads == [[(1, 0, size), (count, size + 1, size)]]


def test_a_suffix_may_label_blocks(arrowheads):
    model = farmer_model()
    model.block = pyo.Suffix()
    model.block.update((model.year[s], s) for s in range(2))
    assert solved(model).problem.upper_bound == pytest.approx(farmer.OPTIMUM)
    assert arrowheads == [[(1, 4, 9), (2, 3, 6)]]


def test_termination_conditions():
    def ending(change, **keywords):
        model = farmer_model()
        change(model)
        return solved(model, **keywords).solver, model.acres[0].value

    solver, value = ending(lambda m: m.acres[1].setlb(600))
    assert (solver.termination_condition, value) == (TerminationCondition.infeasible, None)
    assert "land" in solver.termination_message
    solver, _ = ending(lambda m: m.acres[1].setub(-1))
    assert solver.termination_condition == TerminationCondition.infeasible
    assert "acres[1]" in solver.termination_message
    solver, value = ending(lambda m: m.land.deactivate())
    assert (solver.termination_condition, value) == (TerminationCondition.unbounded, None)
    solver, value = ending(lambda m: None, options={"max_iterations": 1})
    assert solver.termination_condition == TerminationCondition.maxIterations and value is not None
    solver, _ = ending(lambda m: None, timelimit=0)
    assert solver.termination_condition == TerminationCondition.maxTimeLimit


def test_options_and_the_log(capsys):
    solver = pyo.SolverFactory("blockip", options={"tol": 1e-6})
    assert solver.available() and solver.version()
    solver.options["max_iterations"] = 2
    solver.solve(farmer_model(), symbolic_solver_labels=True)
    assert solver.result.iterations == 2 and capsys.readouterr() == ("", "")
    solver.solve(farmer_model(), tee=True, options={"max_iterations": 50})
    assert "optimal" in capsys.readouterr().out
    with pytest.raises(blockip.InputError, match="did you mean 'threads'"):
        solver.solve(farmer_model(), options={"thread": 1})


@pytest.mark.parametrize(
    "keywords",
    [
        {"options_string": "tol=1e-6 max_iterations=2"},
        {"solver_options": {"max_iterations": 2}},
        {"options": {"BarIterLimit": "2", "Threads": 0, "Crossover": 0}},
        {"options": {"ipm_iteration_limit": 9}, "max_iterations": 2},
    ],
)
@pytest.mark.filterwarnings("error::UserWarning")
def test_each_way_to_pass_options(keywords):
    assert solved(farmer_model(), **keywords).solver.iterations == 2


def test_gurobis_log_file_is_written(tmp_path):
    solver = pyo.SolverFactory("blockip")
    solver.set_options({"logfile": str(tmp_path / "a.log"), "Method": 2})
    with pytest.warns(UserWarning, match="options of other solvers: Method$"):
        solver.solve(farmer_model())
    assert "optimal" in (tmp_path / "a.log").read_text()


@pytest.mark.parametrize("load", [True, False])
def test_slacks_are_bounds_less_activities(load):
    model = pyo.ConcreteModel()
    model.slack, model.x = pyo.Suffix(direction=pyo.Suffix.IMPORT), pyo.Var(bounds=(3, None))
    rows = [model.x + 1 <= 9, model.x >= 1, (2, model.x, 10), (-9, model.x, 4), 2 * model.x == 6]
    model.rows = pyo.Constraint(range(5), rule=lambda _, row: rows[row])
    results = solved(model, load_solutions=load)
    if not load:
        model.solutions.load_from(results)
    slacks = [model.slack[row] for row in model.rows.values()]
    assert slacks == pytest.approx([5, -2, 7, -12, 0], abs=1e-6)


def kernel_model():
    model = pmo.block()
    model.dual, model.price = pmo.suffix(direction=pmo.suffix.IMPORT), pmo.parameter(3.0)
    x = model.x = pmo.variable_dict({name: pmo.variable(lb=0, ub=4) for name in "abc"})
    x["c"].fix(1)
    model.parts = pmo.block_list([pmo.block(), pmo.block()])
    model.parts[0].need = pmo.constraint(x["a"] + x["b"] + x["c"] >= 7)
    model.parts[0].ratio = pmo.linear_constraint([x["a"], x["b"]], [1, -1], lb=-9, ub=1)
    model.parts[1].off = pmo.constraint(x["a"] ** 3 <= -1)
    model.parts[1].deactivate()
    model.spent = pmo.expression(2 * x["a"] + model.price * x["b"])
    model.cost = pmo.objective(-model.spent, sense=pmo.maximize)
    return model


@pytest.mark.parametrize("load", [True, False])
def test_a_kernel_model(load):
    model = kernel_model()
    results = solved(model, load_solutions=load)
    assert (model.x["a"].value is not None) == load
    model.load_solution(results.solution[0])  # as Calliope does, after the solver's own loading
    assert [each.value for each in model.x.values()] == pytest.approx([3.5, 2.5, 1])
    assert [model.dual[row] for row in model.parts[0].children()] == pytest.approx([-2.5, 0.5])
    assert results.problem.upper_bound == pytest.approx(-14.5)


def test_a_kernel_models_faults_are_named():
    model = kernel_model()
    model.x["b"].ub = 1
    assert "parts[0].need" in solved(model).solver.termination_message
    model.x["a"].domain_type = pmo.IntegerSet
    assert CompiledModel(model, False).first_integer() == "variable x[a] is integer"
    model.choice = pmo.sos1(model.x.values())
    with pytest.raises(blockip.InputError, match="choice is a"):
        solved(model)


def test_a_model_without_an_objective_or_without_anything():
    model = pyo.ConcreteModel()
    pyo.assert_optimal_termination(solved(model))
    model.x = pyo.Var()
    model.row = pyo.Constraint(expr=2 * model.x == 3)
    pyo.assert_optimal_termination(solved(model))
    assert model.x.value == pytest.approx(1.5)


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_an_integer_first_stage_is_solved(sense):
    ours, theirs = farmer_model(sense), farmer_model(sense)
    for model in (ours, theirs):
        model.fields = pyo.Var(range(3), within=pyo.NonNegativeIntegers)
        model.whole = pyo.Constraint(range(3), rule=lambda m, i: m.acres[i] == 37 * m.fields[i])
    del theirs.dual, theirs.rc
    pyo.SolverFactory("appsi_highs").solve(theirs)
    results = solved(ours, options={"mipgap": 1e-6})
    assert [v.value for v in ours.fields.values()] == [
        round(v.value) for v in theirs.fields.values()
    ]
    bounds = results.problem.lower_bound, results.problem.upper_bound
    assert bounds[0] <= bounds[1] and bounds == pytest.approx((pyo.value(theirs.cost),) * 2)
    if HAS_CONTRIB:
        bound = NewFactory("blockip").solve(ours).objective_bound
        assert bound == pytest.approx(bounds[0], rel=1e-4)
    assert solved(ours, timelimit=0).solver.termination_condition == "maxTimeLimit"
    assert ours.fields[0].value == round(theirs.fields[0].value)


def test_integers_in_linked_blocks_are_solved_or_relaxed():
    model = farmer_model()
    model.acres[2].domain = pyo.RangeSet(0, 1, 0.5)
    with pytest.raises(blockip.InputError, match=r"acres\[2\] has a discrete domain"):
        solved(model)
    model.acres[2].domain = pyo.Binary
    model.rotation = pyo.Constraint(
        expr=sum(year.sold[0] + year.sold[1] + year.sold[2] for year in model.year.values()) <= 1e5
    )
    for year in model.year.values():
        year.sold.domain = year.bought.domain = pyo.NonNegativeIntegers
    solved(model)
    assert all(sold.value % 1 == 0 for year in model.year.values() for sold in year.sold.values())
    solved(model, relax_integers=True)
    assert model.acres[2].value == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        (lambda x: pyo.Constraint(expr=x[0] * x[1] <= 1), "extra is not convex"),
        (lambda x: pyo.Constraint(expr=pyo.exp(x[0]) <= 1), r"extra must be linear.*exp"),
        (lambda x: pyo.Constraint(expr=float("nan") * x[0] <= 1), "constraint extra holds"),
        pytest.param(
            lambda x: pyo.Constraint(expr=x[0] <= float("nan")),
            "'extra' .* upper bound",
            marks=pytest.mark.skipif(version_info < (6, 8), reason="Pyomo refuses it first"),
        ),
        (lambda x: pyo.Constraint(expr=1e200 * x[1] <= 1), r"coefficient of acres\[1\] in extra"),
        (lambda x: pyo.SOSConstraint(var=x, sos=1), "extra is a SOSConstraint"),
        (lambda x: pyo.Objective(expr=x[0]), "cost and extra are both active"),
    ],
)
def test_what_cannot_be_solved_is_refused_by_name(extra, message):
    model = farmer_model()
    model.extra = extra(model.acres)
    with pytest.raises(blockip.InputError, match=message):
        solved(model)


def test_bad_bounds_objectives_and_models():
    model = farmer_model()
    model.acres[1].setub(float("nan"))
    with pytest.raises(blockip.InputError, match=r"acres\[1\].* upper bound"):
        solved(model)
    model = farmer_model()
    model.cost.expr = pyo.log(model.acres[0])
    with pytest.raises(blockip.InputError, match=r"objective cost must be .* log"):
        solved(model)
    model.cost.expr = -(model.acres[0] ** 2)
    with pytest.raises(blockip.InputError, match=r"at acres\[0\].*not convex"):
        solved(model)
    for bad, message in ((pyo.AbstractModel(), "create_instance"), ("farm.lp", "not str")):
        with pytest.raises(blockip.InputError, match=message):
            solved(bad)


@pytest.mark.parametrize(
    ("values", "condition"),
    [
        ((0.1, 0.2, 0.3), "optimal"),
        ((1e9 + 0.1, 0.2, 1e9 + 0.3), "optimal"),
        ((0.1, 0.2, 0.3001), "infeasible"),
        ((1e9, 0, 1e9 + 1), "infeasible"),
    ],
)
def test_rows_and_bounds_may_miss_by_rounding(values, condition):
    assert values[0] + values[1] != values[2]
    model = pyo.ConcreteModel()
    model.x, model.given = pyo.Var(bounds=(0.1 + 0.2, 0.3)), pyo.Var(range(3))
    for variable, value in zip(model.given.values(), values, strict=True):
        variable.fix(value)
    model.total = pyo.Expression(expr=model.given[0] + model.given[1])
    model.balance = pyo.Constraint(expr=3 * (model.total - model.given[2]) == 0)
    model.cost = pyo.Objective(expr=model.x)
    assert solved(model).solver.termination_condition == condition
    assert model.x.value == (pytest.approx(0.3) if condition == "optimal" else None)


def test_the_log_goes_to_a_file(tmp_path, capsys):
    solved(farmer_model(), logfile=tmp_path / "a.log", options={"mipgap": 0.01, "tol": "1e-6"})
    assert "optimal" in (tmp_path / "a.log").read_text() and capsys.readouterr() == ("", "")
    solved(farmer_model(), logfile=tmp_path / "a.log", tee=True)
    assert capsys.readouterr().out == (tmp_path / "a.log").read_text()
    with pytest.raises(blockip.InputError, match="the log cannot be written"):
        solved(farmer_model(), logfile=tmp_path / "absent" / "a.log")


@needs_contrib
@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_the_new_interface_gives_what_the_classic_one_does(sense):
    ours, classic, solver = farmer_model(sense), farmer_model(sense), NewFactory("blockip")
    results = solver.solve(ours, load_solutions=False, threads=1, solver_options={"tol": 1e-8})
    assert solver.available() and ours.acres[0].value is None and "optimal" in results.solver_log
    assert results.incumbent_objective == pytest.approx(int(sense) * farmer.OPTIMUM)
    assert list(results.solution_loader.get_duals([ours.land])) == [ours.land]
    pyo.assert_optimal_termination(solver.solve(ours))
    solved(classic)
    np.testing.assert_allclose(solution(ours), solution(classic), atol=1e-6)


@needs_contrib
def test_the_new_interface_without_an_optimum():
    model, solver = farmer_model(), NewFactory("blockip")
    lenient = {"raise_exception_on_nonoptimal_result": False}
    assert solver.solve(model, time_limit=0, **lenient).termination_condition.name == "maxTimeLimit"
    model.too_much = pyo.Constraint(expr=model.acres[0] >= 2 * farmer.LAND)
    with pytest.raises(NoOptimalSolutionError):
        solver.solve(model)
    with pytest.raises(NoFeasibleSolutionError):
        solver.solve(model, **lenient)
    results = solver.solve(model, load_solutions=False, **lenient)
    assert results.termination_condition.name == "provenInfeasible"
    with pytest.raises(NoSolutionError, match="too_much"):
        results.solution_loader.load_vars()


@pytest.mark.skipif(version_info < (6, 9, 5), reason="this Pyomo reads them through pkg_resources")
def test_the_pyomo_command_finds_the_entry_point(tmp_path):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    target = project["entry-points"]["pyomo.command"]["blockip"]
    # The metadata that an installation writes, so that this also holds for a source tree.
    (info := tmp_path / "entry-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: entry\nVersion: 1\n")
    (info / "entry_points.txt").write_text(f"[pyomo.command]\nblockip = {target}\n")
    (tmp_path / "plan.py").write_text(
        "from pyomo.environ import *\nmodel = ConcreteModel()\nmodel.x = Var()\n"
        "model.need = Constraint(expr=model.x >= 2)\nmodel.cost = Objective(expr=3 * model.x)\n"
    )
    command = [sys.executable, "-m", "pyomo.scripting.pyomo_main", "solve", "--solver=blockip"]
    command += ["--solver-options=tol=1e-7", "--solver-suffix=dual", "--json", "plan.py"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    found = json.loads((tmp_path / "results.json").read_text())["Solution"][1]
    values = found["Objective"]["cost"], found["Variable"]["x"], found["Constraint"]["need"]
    assert [number for part in values for number in part.values()] == pytest.approx([6, 2, 3])


def test_an_oemof_model_has_highs_objective_and_prices():
    solph = pytest.importorskip("oemof.solph")

    def answer(solve):
        rng, hours = np.random.default_rng(0), pd.date_range("2030", periods=24, freq="h")
        system, bus = (
            solph.EnergySystem(timeindex=hours, infer_last_interval=True),
            solph.Bus("bus"),
        )
        parts, Flow, Investment = solph.components, solph.Flow, solph.Investment
        wind = Flow(maximum=rng.random(24), nominal_capacity=Investment(ep_costs=200))
        ends = {"inputs": {bus: Flow()}, "outputs": {bus: Flow()}, "loss_rate": 0.02}
        system.add(
            bus,
            parts.Source("gas", outputs={bus: Flow(variable_costs=30)}),
            parts.Source("wind", outputs={bus: wind}),
            parts.Sink("demand", inputs={bus: Flow(fix=rng.random(24), nominal_capacity=100)}),
            parts.GenericStorage("battery", **ends, nominal_capacity=Investment(ep_costs=40)),
        )
        model = solph.Model(system)
        model.receive_duals()
        solve(model)
        prices = [model.dual[row] for row in model.BusBlock.balance.values()]
        built = [size.value for size in model.InvestmentFlowBlock.invest.values()]
        return [model.objective(), *built, *prices]

    ours = answer(lambda model: model.solve(solver="blockip", cmdline_options={"mipgap": "0.01"}))
    np.testing.assert_allclose(ours, answer(pyo.SolverFactory("highs").solve), rtol=1e-6, atol=1e-4)
