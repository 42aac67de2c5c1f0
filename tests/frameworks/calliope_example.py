"""Calliope's national-scale example."""

import calliope
import pyomo.environ as pyo

import blockip.bridges.pyomo  # noqa: F401


def objective(solver):
    model = calliope.examples.national_scale()
    model.build()
    if solver == "highs":  # Pyomo's HiGHS takes no kernel model, so it gets Calliope's file
        import highspy

        model.backend.to_lp("model.lp")
        engine = highspy.Highs()
        engine.readModel("model.lp")
        engine.run()
        return engine.getObjectiveValue()
    model.solve(solver=solver)
    assert model.results.flow_cap.notnull().any()
    return pyo.value(model.backend.objectives.min_cost_optimisation.item())
