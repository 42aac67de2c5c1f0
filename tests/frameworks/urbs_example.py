"""urbs is in no package registry. These are its pins and its calls, on a model of ours."""

import numpy as np
import pyomo.environ as pyo

import blockip.bridges.pyomo  # noqa: F401


def objective(solver):
    sun, demand = np.random.default_rng(0).random((2, 168))
    m, hours = pyo.ConcreteModel(), range(168)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    m.size = pyo.Var(["solar", "store"], within=pyo.NonNegativeReals)
    m.bought, m.level = (pyo.Var(hours, within=pyo.NonNegativeReals) for _ in range(2))

    @m.Constraint(hours)
    def balance(m, t):
        stored = m.level[t] - 0.99 * m.level[(t - 1) % len(hours)]
        return float(sun[t]) * m.size["solar"] + m.bought[t] - stored >= float(demand[t])

    m.room = pyo.Constraint(hours, rule=lambda m, t: m.level[t] <= m.size["store"])
    m.cost = pyo.Objective(expr=40 * m.size["solar"] + 5 * m.size["store"] + sum(m.bought.values()))
    name = "appsi_highs" if solver == "highs" else solver
    result = pyo.SolverFactory(name).solve(m, tee=True, report_timing=True)
    assert str(result.solver.termination_condition) == "optimal" and len(m.dual) == 2 * len(hours)
    return pyo.value(m.cost)
