"""blockip as a solver for PuLP."""

from __future__ import annotations

import math
import os
import sys
import time
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from blockip.bridges._options import translated
from blockip.bridges._shared import (
    contradiction,
    explained,
    has_point,
    log_files,
    naming_places,
    require_release,
    solve_with_log,
)
from blockip.model.errors import InputError, needs
from blockip.model.problem import Problem
from blockip.model.result import Result, Status

with needs("pulp"):
    import pulp

require_release("PuLP", pulp.__version__, (2, 8))

__all__ = ["BLOCKIP"]

#: The members of PuLP 4's `LpSolveStatus`. Earlier releases have only the first three.
STATUSES = {
    Status.OPTIMAL: "Optimal",
    Status.INFEASIBLE: "Infeasible",
    Status.UNBOUNDED: "Unbounded",
    Status.INACCURATE: "Undefined",
    Status.ITERATION_LIMIT: "IterationLimit",
    Status.TIME_LIMIT: "TimeLimit",
    Status.INTERRUPTED: "Interrupted",
}


class BLOCKIP(pulp.LpSolver):  # type: ignore[misc]
    """The solver to pass to `pulp.LpProblem.solve`.

    Parameters
    ----------
    mip : bool
        False solves the continuous relaxation.
    msg : bool
        Print the log to standard output.
    timeLimit : float, optional
        Seconds.
    gapRel : float, optional
        The same as `mip_gap`.
    logPath : str or path, optional
        Write the log to this file.
    **options
        Fields of `Options`.

    Attributes
    ----------
    result : Result or None
        blockip's own result of the last solve.
    message : str
        Why it ended, with the model's names.

    Examples
    --------
    >>> import blockip.bridges.pulp, pulp
    >>> solver = blockip.bridges.pulp.BLOCKIP(msg=False, tol=1e-7)
    >>> solver.available()
    True
    """

    name = "BLOCKIP"

    def __init__(
        self,
        mip: bool = True,
        msg: bool = True,
        timeLimit: float | None = None,
        gapRel: float | None = None,
        logPath: str | os.PathLike[str] | None = None,
        **options: Any,
    ) -> None:
        super().__init__(mip=mip, msg=msg, timeLimit=timeLimit)
        given = {"gapRel": gapRel, "logPath": logPath, **options}
        self.optionsDict = {name: value for name, value in given.items() if value is not None}
        self.result: Result | None = None
        self.message = ""

    def available(self) -> bool:
        """There is no licence and no executable to find."""
        return True

    def copy(self) -> BLOCKIP:
        """A solver with the same settings."""
        return BLOCKIP(self.mip, self.msg, self.timeLimit, **self.optionsDict)

    def actualSolve(self, lp: Any, **keywords: Any) -> Any:
        """Solve, set the values, duals and slacks, and report as this release of PuLP does."""
        started, self.result = (time.time(), time.process_time()), None
        status, result = self._solved(lp, self.optionsDict | keywords)
        is_plan = result is not None and result.problem.has_integers and has_point(result)
        if hasattr(self, "buildStats"):  # from PuLP 4
            bound = result.bound if result and math.isfinite(result.bound) else None
            code, found = pulp.LpSolveStatus[STATUSES[status]], status is Status.OPTIMAL or is_plan
            return self.buildStats(lp, code, found, start=started, best_bound=bound)
        if is_plan and status is not Status.OPTIMAL:
            lp.assignStatus(pulp.LpStatusOptimal, pulp.LpSolutionIntegerFeasible)
        else:
            lp.assignStatus(getattr(pulp, f"LpStatus{STATUSES[status]}", pulp.LpStatusNotSolved))
        return lp.status

    def _solved(self, lp: Any, given: dict[str, Any]) -> tuple[Status, Result | None]:
        for name in ("keepFiles", "warmStart"):  # they mean nothing without files or bases
            given.pop(name, None)
        log, common = given.pop("logPath", None), {"mipgap": given.pop("gapRel", None)}
        options = translated(common | {"timelimit": self.timeLimit} | given)
        model = _Arrays(lp)
        if crossing := contradiction(model.lower, model.upper, model.column_name):
            self.message = crossing
            return Status.INFEASIBLE, None
        with log_files(log) as logs, naming_places(model.row_name, model.column_name):
            logs += [sys.stdout] * bool(self.msg)
            self.result = result = solve_with_log(model.problem(self.mip), options, logs)
        self.message = explained(result, model.row_name)
        if has_point(result):
            model.load(result)
        return result.status, result


class _Arrays:
    """A PuLP problem's variables and constraints, in the order of blockip's columns and rows."""

    def __init__(self, lp: Any) -> None:
        if lp.has_sos() if hasattr(lp, "has_sos") else lp.sos1 or lp.sos2:
            raise InputError("the model has a special ordered set, which blockip does not solve")
        self._lp = lp
        self._variables = list(getattr(lp, "exported_variables", lp.variables)())
        if callable(lp.constraints):
            self._rows = [(row.name, row) for row in lp.constraints()]
        else:
            self._rows = list(lp.constraints.items())
        self._column_of = {variable.name: at for at, variable in enumerate(self._variables)}
        for at, variable in enumerate(self._variables):
            if self._column_of[variable.name] != at:
                raise InputError(f"two variables are named {variable.name}")
        self.lower = _limits([variable.lowBound for variable in self._variables], -np.inf)
        self.upper = _limits([variable.upBound for variable in self._variables], np.inf)

    def row_name(self, row: int) -> str:
        return str(self._rows[row][0] or f"_C{row + 1}")

    def column_name(self, column: int) -> str:
        return str(self._variables[column].name)

    def problem(self, integers: bool) -> Problem:
        objective, rows = self._lp.objective, [row for _, row in self._rows]
        columns, values, ends = [], [], [0]
        for expression in (*rows, objective):
            for variable, value in expression.items():
                columns.append(self._column_of[variable.name])
                values.append(value)
            ends.append(len(values))
        shape = (len(rows) + 1, len(self._variables))
        matrix = csr_array((np.array(values, float), np.array(columns, np.int64), ends), shape)
        return Problem(
            matrix[-1:].toarray()[0],
            matrix[:-1],
            _limits([row.getLb() for row in rows], -np.inf),
            _limits([row.getUb() for row in rows], np.inf),
            self.lower,
            self.upper,
            integer=np.array([integers and v.cat == pulp.LpInteger for v in self._variables], bool),
            offset=objective.constant,
            sense="max" if self._lp.sense == pulp.LpMaximize else "min",
        )

    def load(self, result: Result) -> None:
        columns = zip(self._variables, result.x.tolist(), result.bound_duals.tolist(), strict=True)
        for variable, value, cost in columns:
            variable.varValue, variable.dj = value, cost
        duals, activities = result.row_duals.tolist(), result.row_activities.tolist()
        for (_, row), dual, activity in zip(self._rows, duals, activities, strict=True):
            row.pi, row.slack = dual, -row.constant - activity


def _limits(values: list[float | None], absent: float) -> Any:
    return np.array([absent if value is None else value for value in values], float)
