"""A boiler and a store, sized for the week of flixopt's tutorial on heat systems.

The model is ours, since this release is distributed without its examples.
"""

import flixopt as fx

import blockip.bridges.linopy  # noqa: F401


def objective(solver):
    week = fx.tutorials.get_data("heat_system")
    system = fx.FlowSystem(week["timesteps"])

    def sized(price):
        return fx.InvestParameters(
            minimum_size=0, maximum_size=900, mandatory=True, effects_of_investment_per_size=price
        )

    gas = fx.Flow("gas", "gas", size=900, effects_per_flow_hour=week["gas_price"])
    demand = fx.Flow("heat", "heat", size=1, fixed_relative_profile=week["heat_demand"])
    heat, fuel = fx.Flow("heat", "heat", size=sized(2)), fx.Flow("fuel", "gas")
    ends = fx.Flow("in", "heat", size=100), fx.Flow("out", "heat", size=100)
    system.add_elements(
        fx.Bus("gas"),
        fx.Bus("heat"),
        fx.Effect("costs", "EUR", is_standard=True, is_objective=True),
        fx.Source("grid", outputs=[gas]),
        fx.Sink("office", inputs=[demand]),
        fx.linear_converters.Boiler(
            "boiler", thermal_efficiency=0.9, fuel_flow=fuel, thermal_flow=heat
        ),
        fx.Storage("store", *ends, sized(0.1), prevent_simultaneous_charge_and_discharge=False),
    )
    settings = fx.solvers.HighsSolver()
    settings.name = solver
    system.optimize(settings)
    assert system.model.solver_name == solver
    return system.model.objective.value
