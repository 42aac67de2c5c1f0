"""blockip as a solver for Pyomo. Importing this module registers ``SolverFactory("blockip")``."""

from __future__ import annotations

import os
import sys
from collections.abc import Mapping
from importlib import import_module
from typing import Any

from blockip.bridges._options import assignments
from blockip.bridges._pyomo_model import CompiledModel, fresh_values
from blockip.bridges._pyomo_run import run
from blockip.bridges._pyomo_terms import imported, is_kernel
from blockip.bridges._shared import log_files, version
from blockip.model.errors import needs
from blockip.model.result import Result, Status

with needs("pyomo"):
    from pyomo.core import SymbolMap, maximize, minimize
    from pyomo.opt import (
        OptSolver,
        Solution,
        SolutionStatus,
        SolverFactory,
        SolverResults,
        TerminationCondition,
    )
    from pyomo.version import version_info

__all__ = ["BlockIP"]

CONDITIONS = {
    Status.OPTIMAL: TerminationCondition.optimal,
    Status.INFEASIBLE: TerminationCondition.infeasible,
    Status.UNBOUNDED: TerminationCondition.unbounded,
    Status.INACCURATE: TerminationCondition.other,
    Status.ITERATION_LIMIT: TerminationCondition.maxIterations,
    Status.TIME_LIMIT: TerminationCondition.maxTimeLimit,
    Status.INTERRUPTED: TerminationCondition.userInterrupt,
}
#: Keywords that Pyomo's users pass to every solver, and that mean nothing without files or bases.
IGNORED = (
    *("keepfiles", "symbolic_solver_labels", "file_determinism", "warmstart"),
    *("report_timing", "suffixes", "io_options", "solnfile", "skip_trivial_constraints"),
)


class BlockIP(OptSolver):  # type: ignore[misc]
    """The solver that ``SolverFactory("blockip")`` returns.

    Attributes
    ----------
    options : dict
        As in `solve`.
    result : Result or None
        blockip's own result of the last solve.

    Examples
    --------
    >>> import blockip.bridges.pyomo, pyomo.environ as pyo
    >>> model = pyo.ConcreteModel()
    >>> model.x = pyo.Var(bounds=(0, 4))
    >>> model.profit = pyo.Objective(expr=3 * model.x, sense=pyo.maximize)
    >>> results = pyo.SolverFactory("blockip").solve(model)
    >>> print(results.solver.termination_condition, round(model.x.value, 5))
    optimal 4.0
    """

    def __init__(self, **keywords: Any) -> None:
        super().__init__(**{"type": "blockip", **keywords})
        self.result: Result | None = None
        self._version = version()
        self._capabilities.linear = self._capabilities.quadratic_objective = True

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        load_solutions: bool = True,
        timelimit: float | None = None,
        logfile: str | os.PathLike[str] | None = None,
        options: Mapping[str, Any] | None = None,
        options_string: str = "",
        solver_options: Mapping[str, Any] | None = None,
        **keywords: Any,
    ) -> Any:
        """Solve a model and return Pyomo's `SolverResults`.

        Parameters
        ----------
        model : ConcreteModel, Block or pyomo.kernel.block
        tee : bool
            Print the log to standard output.
        load_solutions : bool
            Set the model's variables and suffixes. Otherwise the solution is put in the results,
            for ``model.solutions.load_from``.
        timelimit : float, optional
            Seconds.
        logfile : str or path, optional
            Write the log to this file.
        options, solver_options, **keywords
            Fields of `Options`, "relax_integers" and common options of HiGHS and Gurobi, over the
            solver's own `options`.
        options_string : str
            The same as text, such as ``"tol=1e-6 threads=1"``.
        """
        self.result = None
        given = {**self.options, **(options or {}), **(solver_options or {})}
        given |= assignments(options_string) | keywords
        settings = {name: value for name, value in given.items() if name not in IGNORED}
        settings |= {} if timelimit is None else {"time_limit": timelimit}
        with log_files(logfile) as logs:
            ended = run(model, settings, [*logs, *[sys.stdout] * bool(tee)])
        self.result = result = ended.result
        compiled = ended.compiled
        results = self._results(compiled, ended.status, ended.message)
        if result is None:
            return results
        results.solver.time = results.solver.wallclock_time = result.timings["total"]
        results.solver.iterations = result.iterations
        if None not in (bounds := ended.bounds):
            ordered = bounds if compiled.sense == "min" else bounds[::-1]
            results.problem.upper_bound, results.problem.lower_bound = ordered
        if ended.solution is None:
            return results
        if load_solutions:
            with fresh_values():
                compiled.load(result.x, result.row_duals, result.bound_duals)
        if is_kernel(model):  # its results hold the solution even when that is loaded
            solution, symbols = _solution(compiled, result, columns=True, rows=True)
            solution.symbol_map = symbols
            results.solution.insert(solution)
        elif load_solutions:
            _record_solution(compiled, result)
        else:
            solution, results._smap = _solution(compiled, result, columns=True, rows=True)
            results.solution.insert(solution)
        return results

    def _results(self, compiled: CompiledModel, status: Status, message: str) -> Any:
        results, condition = SolverResults(), CONDITIONS[status]
        solver, problem = results.solver, results.problem
        solver.name, solver.termination_condition = "blockip", condition
        solver.status = TerminationCondition.to_solver_status(condition)
        solver.termination_message = solver.message = message
        problem.name, problem.number_of_objectives = compiled.model.name, 1
        problem.sense = minimize if compiled.sense == "min" else maximize
        problem.number_of_constraints, problem.number_of_variables = compiled.A.shape
        problem.number_of_nonzeros = compiled.A.nnz
        return results


def _register() -> None:
    """With `pyomo.contrib.solver`, whose layout holds from 6.9.2, and with the classic factory."""
    doc = "Interior point for block-structured LPs and QPs"
    if version_info >= (6, 9, 2):
        import_module("blockip.bridges._pyomo_contrib").register(doc)
    SolverFactory.register("blockip", doc=doc)(BlockIP)


_register()


def _record_solution(compiled: CompiledModel, result: Result) -> None:
    """Tell ``model.solutions``, from which the `pyomo` command writes its results.

    It reads the values from the model, so only the duals that were asked for need symbols.
    """
    solutions = getattr(compiled.model, "solutions", None)
    if solutions is not None:
        rc, dual, slack = (imported(compiled.model, n) is not None for n in ("rc", "dual", "slack"))
        solution, symbols = _solution(compiled, result, columns=rc, rows=dual or slack)
        solutions.clear(clear_symbol_maps=False)
        solutions.add_symbol_map(symbols)
        solutions.add_solution(solution, id(symbols))


def _solution(
    compiled: CompiledModel, result: Result, columns: bool, rows: bool
) -> tuple[Any, Any]:
    """Pyomo's `Solution` with the columns, the rows or both, and its `SymbolMap`."""
    solution, symbols = Solution(), SymbolMap()
    optimal = result.status == Status.OPTIMAL
    solution.status = SolutionStatus.optimal if optimal else SolutionStatus.stoppedByLimit
    if columns:
        values = zip(
            compiled.variables, result.x.tolist(), result.bound_duals.tolist(), strict=True
        )
        for place, (variable, value, cost) in enumerate(values):
            symbols.addSymbol(variable, f"x{place}")
            solution.variable[f"x{place}"] = {"Value": value, "Rc": cost}
    if rows:
        slacks = compiled.slacks(result.x).tolist()
        duals = zip(compiled.constraints, result.row_duals.tolist(), slacks, strict=True)
        for place, (constraint, dual, slack) in enumerate(duals):
            symbols.addSymbol(constraint, f"r{place}")
            solution.constraint[f"r{place}"] = {"Dual": dual, "Slack": slack}
    return solution, symbols
