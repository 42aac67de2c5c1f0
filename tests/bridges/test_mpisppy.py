"""The mpi-sppy bridge, against HiGHS on mpi-sppy's own extensive form."""

import numpy as np
import pyomo.environ as pyo
import pytest
from mpisppy.scenario_tree import ScenarioNode
from mpisppy.tests.examples import aircond, farmer
from mpisppy.utils import sputils
from support.farmer import ACRES, OPTIMUM

import blockip
import blockip.bridges.pyomo
from blockip.bridges.mpisppy import ExtensiveForm

YEARS = ["scen0", "scen1", "scen2"]


def their_form(names, creator, keywords=None, solver="highs"):
    whole = sputils.create_EF(names, creator, keywords, suppress_warnings=True)
    whole.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    pyo.assert_optimal_termination(pyo.SolverFactory(solver).solve(whole))
    return whole


def assert_loaded_optimum(form, whole):
    """The values in the models are feasible there, and cost what the other solver found."""
    best = pyo.value(whole.EF_Obj)
    assert form.solve().objective == pytest.approx(best, rel=1e-6)
    total = 0.0
    for name, model in form.scenarios.items():
        for row in model.component_data_objects(pyo.Constraint, active=True):
            assert row.slack() >= -1e-5
        (cost,) = model.component_data_objects(pyo.Objective, active=True)
        total += whole.component(name)._mpisppy_probability * pyo.value(cost)
    assert total / whole._mpisppy_probability == pytest.approx(best, rel=1e-6)


def test_the_farmer_has_highs_duals():
    form = ExtensiveForm(YEARS, farmer.scenario_creator)
    for model in form.scenarios.values():
        model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    result, whole = form.solve(), their_form(YEARS, farmer.scenario_creator)
    assert result.objective == pytest.approx(OPTIMUM, rel=1e-7)
    np.testing.assert_allclose(sorted(result.first_stage), sorted(ACRES), atol=1e-3)
    assert isinstance(form.problem, blockip.TwoStageProblem)
    assert form.problem.scenarios.W.shared and not form.problem.scenarios.T.shared
    land = sum(whole.dual[whole.component(name).ConstrainTotalAcreage] for name in YEARS)
    for name, model in form.scenarios.items():
        assert model.DevotedAcreage["WHEAT0"].value == pytest.approx(170, abs=1e-3)
        assert model.dual[model.ConstrainTotalAcreage] == pytest.approx(land, abs=1e-3)
        for crop in ("WHEAT0", "CORN0"):
            theirs = whole.dual[whole.component(name).EnforceCattleFeedRequirement[crop]]
            ours = model.dual[model.EnforceCattleFeedRequirement[crop]]
            assert ours == pytest.approx(theirs, abs=1e-3)


def test_a_maximum_and_the_relaxation():
    keywords = {"sense": pyo.maximize, "use_integer": True}
    whole = ExtensiveForm(YEARS, farmer.scenario_creator, keywords)
    assert whole.solve(mip_gap=0).objective == pytest.approx(-OPTIMUM)
    assert sorted(v.value for v in whole.scenarios["scen1"].DevotedAcreage.values()) == sorted(
        ACRES
    )
    form = ExtensiveForm(YEARS, farmer.scenario_creator, keywords, relax_integers=True)
    assert form.solve().objective == pytest.approx(-OPTIMUM)


def test_integer_recourse_under_a_continuous_first_stage():
    def creator(name, only=YEARS):
        model = farmer.scenario_creator(name)
        model.QuantityPurchased.domain = (
            pyo.NonNegativeIntegers if name in only else pyo.NonNegativeReals
        )
        return model

    result = ExtensiveForm(YEARS, creator).solve()
    assert (result.status, result.objective) == ("optimal", pytest.approx(OPTIMUM, rel=1e-4))
    with pytest.raises(blockip.InputError, match=r"scen1: Quan.* is continuous, where another"):
        ExtensiveForm(YEARS, creator, {"only": ["scen0"]})


def test_mpisppy_can_use_the_pyomo_solver_itself():
    whole = their_form(YEARS, farmer.scenario_creator, solver="blockip")
    assert pyo.value(whole.EF_Obj) == pytest.approx(OPTIMUM)


def test_mpisppys_multistage_example():
    keywords = {name: default for name, (_, default) in aircond.parms.items()}
    keywords |= {"branching_factors": [3, 2, 2], "start_seed": 0}
    names = aircond.scenario_names_creator(12)
    form = ExtensiveForm(names, aircond.scenario_creator, keywords)
    assert [len(stage) for stage in form.problem.stages] == [3, 6, 12]
    assert_loaded_optimum(form, their_form(names, aircond.scenario_creator, keywords))


def uneven(name, stages=2, square=0.0):
    """Scenarios that differ in size, in the first stage's costs, bounds and rows, and in weight."""
    s, model = int(name[1:]), pyo.ConcreteModel()
    x = model.x = pyo.Var(range(3), bounds=(0, 9 - s))
    w = model.w = pyo.Var(range(1 + s // 2), bounds=(0, 2))
    y = model.y = pyo.Var(range(2 + s), bounds=(0, None))
    if s == 1:
        x[2].fix(1)
    model.same = pyo.Constraint(expr=x[0] + x[1] <= 7)
    model.differs = pyo.Constraint(expr=x[0] - x[1] <= 3 - s)
    model.middle = pyo.Constraint(expr=sum(w.values()) <= x[0] - s // 2)
    model.need = pyo.Constraint(y.index_set(), rule=lambda _, i: y[i] + x[i % 3] + w[0] >= 4 + i)
    cost = s + sum((1 + s + i) * x[i] for i in x) + 4 * sum(y.values()) - sum(w.values())
    model.cost = pyo.Objective(expr=cost + square * ((1 + s) * (x[0] + x[1]) ** 2 + y[0] ** 2))
    model._mpisppy_probability = 1 + s
    sputils.attach_root_node(model, 0, [x[0], x[1]], nonant_ef_suppl_list=[x[2]])
    if stages == 3:
        node = ScenarioNode(f"ROOT_{s // 2}", 0.5, 2, 0, [w], model, parent_name="ROOT")
        model._mpisppy_node_list.append(node)
    return model


@pytest.mark.parametrize("square", [0.0, 0.1])
@pytest.mark.parametrize("stages", [2, 3])
def test_uneven_scenarios(stages, square):
    names, keywords = ["s0", "s2", "s1", "s3"], {"stages": stages, "square": square}
    form = ExtensiveForm(names, uneven, keywords)
    assert_loaded_optimum(form, their_form(names, uneven, keywords))
    assert form.problem.first_stage.A.shape == (1, 3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: delattr(m, "_mpisppy_node_list"), "s1 has no _mpisppy_node_list"),
        (lambda m: setattr(m, "_mpisppy_probability", -1), "s1 has the probability -1"),
        (lambda m: m.cost.set_sense(pyo.maximize), "differ in root or sense"),
        (lambda m: m.cost.set_value((m.x[0] + m.y[0]) ** 2), r"multiplies x\[0\] by y\[0\]"),
        (lambda m: m.same.set_value(m.x[0] ** 2 <= 1), "s1: constraint same must be linear"),
        (lambda m: m.x[2].fix(10), r"bounds on x\[2\] leave no value"),
        (lambda m: sputils.attach_root_node(m, 0, [m.x[0]]), "number of nonanticipative"),
    ],
)
def test_bad_scenarios_are_named(change, message):
    def creator(name):
        model = uneven(name)
        if name == "s1":
            change(model)
        return model

    with pytest.raises(blockip.InputError, match=message):
        ExtensiveForm(["s0", "s1"], creator)


def test_only_its_own_result_is_loaded():
    one, other = (ExtensiveForm(["s0"], uneven) for _ in range(2))
    with pytest.raises(blockip.InputError, match="this form's problem"):
        one.load(other.solve())


def test_progressive_hedging_with_logs_and_a_gap(tmp_path):
    from mpisppy.opt.ph import PH

    options = {"solver_name": "blockip", "PHIterLimit": 3, "defaultPHrho": 1, "convthresh": 0}
    options |= {"verbose": False, "display_progress": False, "display_timing": False}
    options |= {f"iter{k}_solver_options": {"mipgap": 0.01} for k in "0k"}
    options["solver_log_dir"] = str(tmp_path / "logs")
    bound = PH(options, YEARS, farmer.scenario_creator).ph_main()[2]
    assert bound == pytest.approx(-115405.556)  # each scenario's own optimum, on average
    logs = list((tmp_path / "logs").iterdir())
    assert len(logs) == 12 and all("optimal" in log.read_text() for log in logs)


def test_values_fixed_in_several_scenarios_may_differ_by_rounding():
    def creator(name):
        model = farmer.scenario_creator(name)
        model.DevotedAcreage["WHEAT0"].fix(170 if name == YEARS[0] else np.nextafter(170, 171))
        return model

    assert ExtensiveForm(YEARS, creator).solve().objective == pytest.approx(OPTIMUM)


def test_an_edited_form_is_solved_and_loaded():
    form = ExtensiveForm(YEARS, farmer.scenario_creator)
    form.problem.first_stage.upper = 100
    form.solve()
    assert form.scenarios[YEARS[0]].DevotedAcreage["WHEAT0"].value == pytest.approx(100)
