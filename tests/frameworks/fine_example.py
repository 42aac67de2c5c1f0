"""The small system of FINE's own tests. Its larger examples are not distributed with it."""

import ast
import sys
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd

import blockip.bridges.pyomo  # noqa: F401


def imported():
    """FINE 2.7.1 calls itself `fine` but installs as `FINE`, which Linux tells apart."""
    if not find_spec("fine"):
        Path("fine").symlink_to(Path(find_spec("FINE").origin).parent)
        sys.path.append(str(Path.cwd()))
    return import_module("fine")


def objective(solver):
    # The file around this fixture imports one of those examples.
    fixtures = ast.parse(Path("source/test/conftest.py").read_text(encoding="utf-8")).body
    fixture = next(node for node in fixtures if getattr(node, "name", "") == "minimal_test_esM")
    fixture.decorator_list, names = [], {"fn": imported(), "np": np, "pd": pd}
    exec(ast.unparse(fixture), names)
    system = names[fixture.name]()
    system.optimize(solver=solver)
    assert system.solverSpecs["terminationCondition"] == "optimal"
    return system.objectiveValue
