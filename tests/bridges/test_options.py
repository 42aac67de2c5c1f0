"""Other solvers' options, and libraries that are too old."""

import subprocess
import sys

import pytest

from blockip import InputError
from blockip.bridges._options import assignments, translated

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({"TimeLimit": 60, "MIPGap": 0.01}, {"time_limit": 60, "mip_gap": 0.01}),
        ({"mip_rel_gap": "0.01", "Threads": "2"}, {"mip_gap": 0.01, "threads": 2}),
        ({"threads": 0, "mipgap": None, "LogFile": "", "run_crossover": "off"}, {}),
        ({"presolve": "off"}, {"presolve": False}),
        ({"presolve": False}, {"presolve": False}),
        ({"Presolve": 2}, {"presolve": True}),
        ({"presolve": "choose", "Crossover": -1}, {}),
        ({"LogToConsole": 0, "OutputFlag": 1}, {"verbose": False}),
        ({"BarConvTol": 1e-4, "FeasibilityTol": 1e-6}, {"tol": 1e-6}),
        ({"tol": 1e-9, "BarConvTol": 1e-4}, {"tol": 1e-9}),
        ({"method": "direct", "toll": 1}, {"method": "direct", "toll": 1}),
    ],
)
def test_translations(given, expected):
    assert translated(given) == expected


def test_the_rest_get_one_warning():
    given = {"method": 2, "Crossover": 1, "simplex_strategy": 4, "FeasibilityTol": 1e-4}
    with pytest.warns(UserWarning) as caught:
        assert translated(given) == {}
    assert len(caught) == 1 and all(name in str(caught[0].message) for name in given)


def test_a_switch_is_on_or_off():
    with pytest.raises(InputError, match="presolve is 'maybe'"):
        translated({"presolve": "maybe"})


def test_options_as_text():
    text = r'tol = 1e-6 method direct logfile="C:\a b.log"'
    found = assignments(text)
    assert found == {"tol": 1e-6, "method": "direct", "logfile": r"C:\a b.log"}
    for bad in ("tol", 'logfile="a'):
        with pytest.raises(InputError):
            assignments(bad)


@pytest.mark.parametrize(
    ("bridge", "setting", "message"),
    [
        ("pyomo", "pyomo.version.version = '6.4.4'", "Pyomo 6.7 or newer, but this is 6.4.4"),
        ("pulp", "pulp.__version__ = '2.7.0'", "PuLP 2.8 or newer, but this is 2.7.0"),
    ],
)
def test_a_release_that_is_too_old_is_named(bridge, setting, message):
    module = setting.split(" = ")[0].rpartition(".")[0]
    script = f"import {module}; {setting}; import blockip.bridges.{bridge}"
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert run.stderr.strip().endswith(f"ImportError: blockip needs {message}")
