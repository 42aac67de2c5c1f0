"""Calliope 0.7 builds pyomo.kernel blocks."""

import pyomo.environ as pyo
import pyomo.kernel as pmo

import blockip.bridges.pyomo  # noqa: F401

b = pmo.block()
b.x = pmo.variable(lb=1)
b.o = pmo.objective(b.x)
pyo.SolverFactory("blockip").solve(b)
assert abs(b.x.value - 1) < 1e-6
