"""PyPSA-Eur's pins, options and diagnosis, on a network of ours."""

import numpy as np
import pypsa

import blockip.bridges.linopy  # noqa: F401

OPTIONS = {"threads": 1, "solver": "ipm", "run_crossover": "off", "random_seed": 123}


def network(permit):
    rng, n = np.random.default_rng(0), pypsa.Network(snapshots=range(96))
    n.add("Carrier", ["AC", "gas", "wind"], co2_emissions=[0, 0.4, 0])
    buses, built = ["north", "middle", "south"], {"p_nom_extendable": True}
    n.add("Bus", buses, carrier="AC")
    lines = {"x": 0.1, "r": 0.01, "s_nom_extendable": True, "capital_cost": 50}
    n.add("Line", buses, bus0=buses, bus1=np.roll(buses, 1), **lines)
    for bus in buses:
        n.add("Load", bus, bus=bus, p_set=rng.uniform(50, 150, 96))
        wind = {"carrier": "wind", "capital_cost": 1500, "p_max_pu": rng.random(96)}
        n.add("Generator", f"{bus} wind", bus=bus, p_nom_max=150, **wind, **built)
        gas = {"carrier": "gas", "capital_cost": 400, "marginal_cost": 40}
        n.add("Generator", f"{bus} gas", bus=bus, **gas, **built)
        n.add("StorageUnit", bus, bus=bus, capital_cost=300, cyclic_state_of_charge=True, **built)
    n.add("GlobalConstraint", "co2", sense="<=", carrier_attribute="co2_emissions", constant=permit)
    return n


def objective(solver):
    if solver == "blockip":
        n = network(permit=1)
        assert n.optimize(solver_name=solver, solver_options=OPTIONS)[1] == "infeasible"
        permit = n.model.constraints["GlobalConstraint-co2"].labels.item()
        assert permit in n.model.compute_infeasibilities()
        n.model.print_infeasibilities()
    n = network(permit=4000)
    assert n.optimize(solver_name=solver, solver_options=OPTIONS) == ("ok", "optimal")
    n.export_to_netcdf(f"{solver}.nc")
    return n.objective
