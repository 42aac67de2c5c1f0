"""After an infeasible solve, linopy's diagnosis names the rows."""

import linopy

import blockip.bridges.linopy  # noqa: F401

m = linopy.Model()
tank = m.add_variables(lower=0, name="tank")
m.add_constraints(tank >= 70, name="reserve")
m.add_constraints(tank <= 45, name="volume")
m.add_objective(3 * tank)
assert m.solve("blockip")[1] == "infeasible"
assert sorted(m.compute_infeasibilities()) == [0, 1]
