"""Pyomo's own keywords for passing options."""

import pyomo.environ as pyo

import blockip.bridges.pyomo  # noqa: F401

m = pyo.ConcreteModel()
m.x = pyo.Var(bounds=(1, 4))
m.o = pyo.Objective(expr=m.x)
for keywords in ({"options_string": "tol=1e-6"}, {"solver_options": {"tol": 1e-6}}):
    pyo.SolverFactory("blockip").solve(m, **keywords)
