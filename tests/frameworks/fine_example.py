"""FINE's water supply example, in the form that its source has: a test, which checks the flows."""

import runpy
import sys
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from unittest import mock

import blockip.bridges.pyomo  # noqa: F401


def imported():
    """FINE 2.7.1 calls itself `fine` but installs as `FINE`, which Linux tells apart."""
    if not find_spec("fine"):
        Path("fine").symlink_to(Path(find_spec("FINE").origin).parent)
        sys.path.append(str(Path.cwd()))
    return import_module("fine")


def objective(solver):
    model = imported().EnergySystemModel
    import_module("fine.utils").ImplementedSolvers.STANDARD_SOLVER.value = solver
    with mock.patch.object(model, "optimize", autospec=True, side_effect=model.optimize) as call:
        runpy.run_path("source/test/test_watersupply.py")["test_watersupply"]()
    (system,) = call.call_args.args
    assert system.solverSpecs["terminationCondition"] == "optimal"
    return system.objectiveValue
