"""An interior-point solver for block-structured linear and convex quadratic programs."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from blockip import cones as cones
from blockip.bridges._linprog import linprog
from blockip.conflicts.conflict import Conflict, conflict
from blockip.io.cbf.reader import read_cbf
from blockip.io.lp.reader import read_lp
from blockip.io.mps.reader import read_mps
from blockip.io.mps.writer import write_mps
from blockip.io.smps import read_smps, write_smps
from blockip.model.block_angular import BlockAngularProblem
from blockip.model.errors import InputError
from blockip.model.multistage import MultistageProblem
from blockip.model.options import Options
from blockip.model.problem import Problem
from blockip.model.result import Iteration, Result, Status
from blockip.model.two_stage import Scenarios, TwoStageProblem
from blockip.solve import solve
from blockip.solver import Solver
from blockip.transform.forms import dual_form, split_form

__version__ = "0.1.0"

__all__ = [
    "BlockAngularProblem",
    "Conflict",
    "InputError",
    "Iteration",
    "MultistageProblem",
    "Options",
    "Problem",
    "Result",
    "Scenarios",
    "Solver",
    "Status",
    "TwoStageProblem",
    "conflict",
    "dual_form",
    "linprog",
    "read_cbf",
    "read_lp",
    "read_mps",
    "read_smps",
    "solve",
    "split_form",
    "write_mps",
    "write_smps",
]

# These load on first use, to keep `import blockip` quick.
_SUBPACKAGES = ("analysis", "bridges", "instances")

if _TYPE_CHECKING:
    from blockip import analysis as analysis
    from blockip import bridges as bridges
    from blockip import instances as instances
else:

    def __getattr__(name: str) -> object:
        if name in _SUBPACKAGES:
            return _import_module(f"blockip.{name}")
        raise AttributeError(f"module 'blockip' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *_SUBPACKAGES})
