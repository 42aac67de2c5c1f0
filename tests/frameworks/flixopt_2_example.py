"""The minimal, simple and complex examples, which the source of flixopt 2.1.0 still has."""

import runpy
from unittest import mock

import flixopt as fx

import blockip.bridges.linopy  # noqa: F401

EXAMPLES = ("00_Minmal/minimal", "01_Simple/simple", "02_Complex/complex")


def solved(example, solver):
    solve = fx.FullCalculation.solve

    def without_a_gap(calculation, settings):
        settings.name, settings.mip_gap = solver, 0
        solve(calculation, settings)
        assert calculation.model.solver_name == solver
        assert calculation.model.termination_condition == "optimal"

    with (
        mock.patch.object(fx.FullCalculation, "solve", without_a_gap),
        mock.patch.object(fx.FlowSystem, "plot_network"),
        mock.patch("plotly.offline.plot"),  # which opens a browser
    ):
        names = runpy.run_path(f"source/examples/{example}_example.py", run_name="__main__")
    return names["calculation"].model.objective.value


def objective(solver):
    return [solved(example, solver) for example in EXAMPLES]
