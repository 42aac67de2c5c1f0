"""An efficiency of 0 makes a coefficient infinite. The error names the row or the variable."""

import pypsa

import blockip.bridges.linopy

n = pypsa.Network(snapshots=range(3))
n.add("Bus", "port")
n.add("Carrier", "oil", co2_emissions=0.27)
n.add("Load", "cranes", bus="port", p_set=[8, 11, 9])
n.add("Generator", "grid", bus="port", p_nom=10, marginal_cost=90)
n.add("Generator", "standby", bus="port", carrier="oil", p_nom=5, marginal_cost=240, efficiency=0)
n.add("GlobalConstraint", "permit", sense="<=", constant=40, carrier_attribute="co2_emissions")
try:
    n.optimize(solver_name="blockip")
except blockip.InputError as error:
    assert "permit" in str(error) or "standby" in str(error), error
else:
    raise AssertionError("an infinite coefficient was accepted")
