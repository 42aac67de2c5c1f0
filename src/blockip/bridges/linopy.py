"""Solve linopy models and PyPSA networks. Importing this module adds ``solver_name="blockip"``."""

from __future__ import annotations

import logging
import math
import os
from dataclasses import dataclass, field
from enum import StrEnum
from functools import wraps
from inspect import signature
from typing import Any

from blockip.bridges._linopy_blocks import dimension_blocks
from blockip.bridges._linopy_model import ModelArrays, sos_as_binaries, spelled
from blockip.bridges._options import translated
from blockip.bridges._shared import (
    NAMED,
    explained,
    has_point,
    is_rough_optimum,
    log_files,
    solve_with_log,
)
from blockip.conflicts.conflict import Conflict, conflict
from blockip.model.errors import InputError, needs
from blockip.model.result import Result, Status
from blockip.model.types import Ints

with needs("linopy"):
    import linopy

__all__ = ["optimize", "solve"]

OUTCOMES = {
    Status.OPTIMAL: ("ok", "optimal"),
    Status.INFEASIBLE: ("warning", "infeasible"),
    Status.UNBOUNDED: ("warning", "unbounded"),
    Status.INACCURATE: ("ok", "imprecise"),
    Status.ITERATION_LIMIT: ("ok", "iteration_limit"),
    Status.TIME_LIMIT: ("ok", "time_limit"),
    Status.INTERRUPTED: ("aborted", "user_interrupt"),
}
#: Keywords of `linopy.Model.solve` that mean nothing without files, bases or licences.
IGNORED = (
    *("io_api", "explicit_coordinate_names", "set_names", "problem_fn", "solution_fn", "basis_fn"),
    *("warmstart_fn", "keep_files", "env", "sanitize_infinities", "slice_size", "progress"),
    *("remote", "mock_solve"),
)


class _Name(StrEnum):
    """linopy reads a solver's name as a member of an enumeration."""

    BLOCKIP = "blockip"


@dataclass
class SolveRecord:
    """What a model holds of its solver after a solve, with the members that linopy asks of it.

    `labels` are linopy's for the rows and for the columns, and `options` those of the solve.
    """

    result: Result | None
    message: str
    labels: tuple[Ints, Ints] | None = field(default=None, repr=False)
    options: dict[str, Any] = field(default_factory=dict, repr=False)
    conflict: Conflict | None = None
    solver_name: _Name = _Name.BLOCKIP
    solver_model: None = None

    def close(self) -> None:
        """There is nothing to release."""


def solve(
    model: Any,
    *,
    relax_integers: bool = False,
    log_fn: str | os.PathLike[str] | None = None,
    log_to_console: bool = False,
    sanitize_zeros: bool = True,
    reformulate_sos: bool | str = False,
    **options: Any,
) -> tuple[str, str]:
    """Solve a linopy model, and write its solution, duals and objective value back.

    Parameters
    ----------
    model : linopy.Model
    relax_integers : bool
        Solve the continuous relaxation of a model with integer or binary variables.
    log_fn : str or path, optional
        Write the log to this file.
    log_to_console : bool
        The same as `verbose`.
    sanitize_zeros : bool
        As in linopy, leave out coefficients of at most 1e-10. The model is not changed.
    reformulate_sos : bool or "auto"
        Have linopy write special ordered sets with binary variables for the length of the solve.
    **options
        As in `blockip.solve`, or common options of HiGHS and Gurobi.

    Returns
    -------
    status, condition : str
        As from `linopy.Model.solve`. ``model.solver.result`` is blockip's own `Result`.

    Examples
    --------
    >>> import blockip.bridges.linopy, linopy
    >>> model = linopy.Model()
    >>> x = model.add_variables(lower=2, name="x")
    >>> _ = model.add_objective(3 * x)
    >>> blockip.bridges.linopy.solve(model), round(model.objective.value, 6)
    (('ok', 'optimal'), 6.0)
    """
    if reformulate_sos and getattr(getattr(model, "variables", None), "sos", None):
        given = {"relax_integers": relax_integers, "sanitize_zeros": sanitize_zeros}
        with sos_as_binaries(model):
            return solve(model, log_fn=log_fn, log_to_console=log_to_console, **given, **options)
    options = translated({name: value for name, value in options.items() if name not in IGNORED})
    options = {"verbose": True} | options if log_to_console else options
    arrays = ModelArrays(model, sanitize_zeros)
    if contradiction := arrays.contradiction():
        return _conclude(model, OUTCOMES[Status.INFEASIBLE], SolveRecord(None, contradiction))
    problem = arrays.problem(relax_integers)
    with log_files(log_fn) as logs:
        result = solve_with_log(problem, {"blocks": dimension_blocks(arrays)} | options, logs)
    outcome = OUTCOMES[result.status]
    rough = result.status != Status.INACCURATE or is_rough_optimum(result)
    if outcome[0] == "ok" and not (rough and has_point(result)):
        outcome = ("warning", outcome[1] if rough else "other")
    record = SolveRecord(result, explained(result, arrays.row_name))
    if result.status is Status.INFEASIBLE:
        record.labels = arrays.row_labels, arrays.column_labels
        record.options = {name: options.get(name) for name in ("time_limit", "threads")}
    _conclude(model, outcome, record)
    if outcome[0] == "ok":
        arrays.load(result.x, result.row_duals)
        model.objective.set_value(result.objective)
    return outcome


def _conclude(model: Any, outcome: tuple[str, str], record: SolveRecord) -> tuple[str, str]:
    """Replace what the model holds of an earlier solve."""
    model.reset_solution()
    model.objective.set_value(math.nan)
    model.status, model.termination_condition = outcome
    if hasattr(type(model), "solver"):  # from linopy 0.8
        model.solver = record
    else:
        model.solver_model, model.solver_name = record, record.solver_name.value
        model.matrices.clean_cached_properties()
    if outcome[1] != "optimal":
        logging.getLogger(__name__).warning("%s: %s", outcome[1], record.message)
    return outcome


def optimize(network: Any, **options: Any) -> tuple[str, str]:
    """Optimise a PyPSA network, as ``network.optimize`` would with another solver.

    Parameters
    ----------
    network : pypsa.Network
    **options
        Keywords of ``network.optimize``, such as `snapshots` and `multi_investment_periods`, and
        those of `solve`.

    Returns
    -------
    status, condition : str
    """
    if not callable(getattr(network, "optimize", None)):
        raise InputError(f"expected a PyPSA Network, not {type(network).__name__}")
    if options.pop("solver_name", _Name.BLOCKIP) != _Name.BLOCKIP:
        raise InputError("optimize solves with blockip, and takes no other solver_name")
    status, condition = network.optimize(solver_name=_Name.BLOCKIP.value, **options)
    return status, condition


def _conflicting_labels(model: Any, record: SolveRecord) -> list[int]:
    """The constraints of a conflict. linopy has no place for its bounds, so they are logged."""
    if model.termination_condition != "infeasible":
        raise InputError(f"the last solve ended as {model.termination_condition}, not infeasible")
    if record.result is None or record.labels is None:  # crossed bounds, which the message names
        return []
    rows, columns = record.labels
    if record.conflict is None:
        log = logging.getLogger(__name__)
        try:
            found = record.conflict = conflict(record.result.problem, **record.options)
        except InputError as error:  # the caller is reporting a failure already
            log.warning("no conflict was found: %s", error)
            return []
        if found.columns.size:
            shown = zip(columns[found.columns[:NAMED]], found.column_sides, strict=False)
            bounds = ", ".join(f"{spelled(model.variables, at)} ({side})" for at, side in shown)
            log.warning("the conflict also holds %d bounds, such as %s", found.columns.size, bounds)
        if not found.irreducible:
            log.warning("the search ended early, so the conflict may hold more than it needs")
    labels: list[int] = rows[record.conflict.rows].tolist()
    return labels


def _extend_model() -> None:
    """linopy has no registry of solvers, so two methods are wrapped; other solvers pass through."""
    original, diagnose = linopy.Model.solve, linopy.Model.compute_infeasibilities

    @wraps(original)
    def solve_by_name(model: Any, solver_name: Any = None, *arguments: Any, **keywords: Any) -> Any:
        elsewhere = keywords.get("remote") is not None or keywords.get("mock_solve")
        if solver_name != _Name.BLOCKIP or elsewhere:
            return original(model, solver_name, *arguments, **keywords)
        names = list(signature(original).parameters)[2:]
        return solve(model, **dict(zip(names, arguments, strict=False)), **keywords)

    @wraps(diagnose)
    def compute_infeasibilities(model: Any) -> list[int]:
        record = getattr(model, "solver", None) or getattr(model, "solver_model", None)
        if isinstance(record, SolveRecord):
            return _conflicting_labels(model, record)
        return diagnose(model)

    for method in (solve_by_name, compute_infeasibilities):
        setattr(linopy.Model, method.__name__, method)


_extend_model()
