"""A boiler and a heat pump, in a data set of ours: ZEN-garden's own are a separate download."""

import json
from pathlib import Path

import zen_garden

import blockip.bridges.linopy  # noqa: F401

#: Names of attributes, by their value and unit.
SYSTEM = {
    ("inf", "kilotons"): "carbon_emissions_annual_limit carbon_emissions_budget",
    (0, "kilotons"): "carbon_emissions_cumulative_existing",
    (0, "kiloEuro/kilotons"): "price_carbon_emissions",
    ("inf", "kiloEuro/kilotons"): (
        "price_carbon_emissions_budget_overshoot price_carbon_emissions_annual_overshoot"
    ),
    (
        0.05,
        "1",
    ): "discount_rate knowledge_depreciation_rate knowledge_spillover_rate market_share_unbounded",
}
CARRIER = {
    (0, "kilotons/GWh"): "carbon_intensity_carrier_import carbon_intensity_carrier_export",
    (0, "GW"): "demand availability_import availability_export",
    ("inf", "GWh"): "availability_import_yearly availability_export_yearly",
    (0, "kiloEuro/GWh"): "price_import price_export",
    ("inf", "kiloEuro/GWh"): "price_shed_demand",
}
TECHNOLOGY = {
    (0, "GW"): (
        "capacity_addition_min capacity_addition_unbounded capacity_existing "
        "capacity_investment_existing capacity_lower_limit"
    ),
    ("inf", "GW"): "capacity_addition_max capacity_limit",
    (0, "1"): "min_load construction_time min_full_load_hours_fraction",
    (1, "1"): "max_load",
    (20, "1"): "lifetime",
    ("inf", "1"): "max_diffusion_rate",
    (0, "kiloEuro/GWh"): "opex_specific_variable",
    (0, "kiloEuro/GW"): "opex_specific_fixed",
    (0, "kilotons/GWh"): "carbon_intensity_technology",
}


def entry(value, unit):
    return {"default_value": value, "unit": unit}


def attributes(table, **more):
    return {name: entry(*key) for key, names in table.items() for name in names.split()} | more


def fuel(price):
    prices = {
        "price_import": entry(price, "kiloEuro/GWh"),
        "availability_import": entry("inf", "GW"),
    }
    return attributes(CARRIER, **prices)


def heater(carrier, use, price):
    return attributes(
        TECHNOLOGY,
        reference_carrier={"default_value": ["heat"]},
        input_carrier={"default_value": [carrier]},
        output_carrier={"default_value": ["heat"]},
        conversion_factor=[{carrier: entry(use, "GWh/GWh")}],
        capex_specific_conversion=entry(price, "kiloEuro/GW"),
    )


def write_data_set():
    hours, heaters = 48, "set_technologies/set_conversion_technologies"
    system = {"set_conversion_technologies": ["boiler", "pump"], "set_nodes": ["hill", "vale"]}
    system |= dict.fromkeys(
        ("unaggregated_time_steps_per_year", "aggregated_time_steps_per_year"), hours
    )
    files = {
        "system.json": system,
        "energy_system/attributes.json": attributes(SYSTEM),
        "energy_system/base_units.json": {"unit": ["hour", "GW", "km", "kilotons", "kiloEuro"]},
        "energy_system/unit_definitions.txt": "Euro = [currency] = EUR\n",
        "energy_system/set_nodes.csv": "node,lon,lat\nhill,8,47\nvale,9,48\n",
        "energy_system/set_edges.csv": "edge,node_from,node_to\n"
        "hill-vale,hill,vale\nvale-hill,vale,hill\n",
        "set_carriers/gas/attributes.json": fuel(40),
        "set_carriers/power/attributes.json": fuel(90),
        "set_carriers/heat/attributes.json": attributes(CARRIER),
        "set_carriers/heat/demand.csv": "time,hill,vale\n"
        + "".join(f"{hour},{1 + hour % 7},{2 + hour % 5}\n" for hour in range(hours)),
        f"{heaters}/boiler/attributes.json": heater("gas", 1.1, 2e5),
        f"{heaters}/pump/attributes.json": heater("power", 0.3, 9e5),
    }
    for name, content in files.items():
        Path("town", name).parent.mkdir(parents=True, exist_ok=True)
        Path("town", name).write_text(content if isinstance(content, str) else json.dumps(content))
    for kind in ("storage", "transport"):
        Path(f"town/set_technologies/set_{kind}_technologies").mkdir(exist_ok=True)


def objective(solver):
    write_data_set()
    config = {"analysis": {"dataset": "town"}, "solver": {"name": solver, "run_diagnostics": True}}
    Path("config.json").write_text(json.dumps(config))
    zen_garden.run("config.json", folder_output=Path(solver).resolve())
    (report,) = Path(solver).rglob("benchmarking.json")
    return json.loads(report.read_text())["objective_value"]
