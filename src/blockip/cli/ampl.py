"""``blockip STUB -AMPL``: the protocol through which AMPL, JuMP and Pyomo run a solver."""

import os
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

import blockip
from blockip.bridges._options import LOG_FILE, assignments, parsed, translated
from blockip.bridges._shared import (
    contradiction,
    explained,
    has_point,
    is_rough_optimum,
    naming_places,
    solve_with_log,
)
from blockip.cli import console
from blockip.io.atomic import check_writable
from blockip.io.nl.reader import NlModel
from blockip.io.nl.solution import write_sol
from blockip.model.errors import InputError, located
from blockip.model.options import options_from
from blockip.model.result import Result, Status
from blockip.model.types import Floats

FLAG = "-AMPL"
VARIABLE = "blockip_options"
#: AMPL's ``solve_result_num``.
CODES = {
    Status.OPTIMAL: 0,
    Status.INFEASIBLE: 200,
    Status.UNBOUNDED: 300,
    Status.ITERATION_LIMIT: 400,
    Status.TIME_LIMIT: 401,
    Status.INTERRUPTED: 402,
    Status.INACCURATE: 500,
}
#: For an `inaccurate` point that is near an optimum.
ROUGH_OPTIMUM = 100
#: The names that AMPL's solvers and the Pyomo bridge have for three options.
ALIASES = {"outlev": "verbose", "timelim": "time_limit", "relax_integers": "relax"}


def run(arguments: Sequence[str]) -> int:
    """Solve ``STUB.nl`` and write ``STUB.sol``. Any status is a success: the file tells it."""
    words = [word for word in arguments if word not in (FLAG, "-s")]
    if not words:
        raise InputError(f"expected blockip STUB {FLAG} [NAME=VALUE ...]")
    stub, options = words[0].removesuffix(".nl"), _options(words[1:])
    model = NlModel(stub)
    check_writable(stub + ".sol")
    labels, result = model.labels, None
    why = contradiction(model.lower, model.upper, labels.column)
    why = why or contradiction(model.row_lower, model.row_upper, labels.row)
    if why is None:
        with located(stub + ".nl"), naming_places(labels.row, labels.column):
            problem = model.problem()
        result = solve_with_log(problem, options, [sys.stdout] * options["verbose"])
        why = explained(result, labels.row)
    status = Status.INFEASIBLE if result is None else result.status
    code, outcome, suffixes = CODES[status], status.value, {}
    x = row_duals = np.zeros(0)
    if result is not None and has_point(result):
        x, row_duals = result.x, result.row_duals
        code = ROUGH_OPTIMUM if status is Status.INACCURATE and is_rough_optimum(result) else code
        outcome += f", objective {result.objective:.10g}"
        suffixes = {} if model.is_binary else _bound_duals(result)
    message = console.printable(f"blockip {blockip.__version__}: {outcome}; {why}")
    write_sol(stub + ".sol", model.header, message, code, x, row_duals, suffixes)
    return console.DONE


def _options(words: list[str]) -> dict[str, Any]:
    """Those of the environment, and then those of the command line."""
    given = assignments(os.environ.get(VARIABLE, ""))
    if all(word.partition("=")[0].isidentifier() and word.partition("=")[2] for word in words):
        given |= {name: parsed(value) for name, _, value in (w.partition("=") for w in words)}
    else:
        given |= assignments(" ".join(words))
    given.pop("wantsol", None)
    spelt = {"true": True, "false": False}  # by Julia
    given = {
        ALIASES.get(name, name): spelt.get(value, value) if isinstance(value, str) else value
        for name, value in given.items()
    }
    options = {"verbose": True} | translated(given)
    options["verbose"] = options["verbose"] != 0
    options_from({name: value for name, value in options.items() if name != LOG_FILE})
    return options


def _bound_duals(result: Result) -> dict[str, Floats]:
    """Under the names that Pyomo and JuMP read. AMPL, which writes binary files, computes them."""
    duals = result.bound_duals
    at_lower = result.problem.sign * duals > 0
    return {"rc": duals, "ipopt_zL_out": duals * at_lower, "ipopt_zU_out": duals * ~at_lower}
