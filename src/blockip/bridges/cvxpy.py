"""blockip as a solver for CVXPY. Importing this module lets ``solver="BLOCKIP"`` name it."""

from __future__ import annotations

import sys
from functools import partial
from textwrap import shorten
from typing import Any

import numpy as np
from scipy.sparse import vstack

from blockip.bridges._cvxpy_cones import TAKEN_CONES, conic_form, conic_problem
from blockip.bridges._options import LOG_FILE, translated
from blockip.bridges._shared import (
    is_rough_optimum,
    naming_places,
    refusing_integers,
    release,
    require_release,
)
from blockip.model.errors import InputError, needs, warn
from blockip.model.options import options_from
from blockip.model.problem import Problem
from blockip.model.result import Result, Status
from blockip.model.types import Floats
from blockip.resolver import Resolver

with needs("cvxpy"):
    import cvxpy
    from cvxpy.version import version

    require_release("CVXPY", version, (1, 6))

    from cvxpy import settings
    from cvxpy.error import SolverError
    from cvxpy.reductions.solution import Solution, failure_solution
    from cvxpy.reductions.solvers import defines, solving_chain
    from cvxpy.reductions.solvers.qp_solvers.qp_solver import QpSolver
    from cvxpy.reductions.solvers.utilities import extract_dual_value, get_dual_values

__all__ = ["BlockIP"]

RELEASE = release(version)

STATUSES = {
    Status.OPTIMAL: settings.OPTIMAL,
    Status.INFEASIBLE: settings.INFEASIBLE,
    Status.UNBOUNDED: settings.UNBOUNDED,
    Status.INACCURATE: settings.OPTIMAL_INACCURATE,
    Status.ITERATION_LIMIT: settings.USER_LIMIT,
    Status.TIME_LIMIT: settings.USER_LIMIT,
    Status.INTERRUPTED: settings.USER_LIMIT,
}
TAKEN = "blockip takes second-order, exponential and power cones, from CVXPY 1.9"


class _DeclaredBounds:
    """As `BOUNDED_VARIABLES`: take the bounds that variables declare, and no others.

    That one flag also makes CVXPY derive bounds for its auxiliary variables, and those can be
    false (0 times infinity, in a product), which cuts off the optimum. With the flag off, every
    declared bound becomes a constraint, which is slower to compile and to solve.
    """


def _solver_info(*arguments: Any, **keywords: Any) -> Any:
    """What CVXPY's reductions are told of a solver. Any other solver's is left as it is."""
    info = _ORIGINAL_INFO(*arguments, **keywords)
    if isinstance(info.solver_supports_bounds, _DeclaredBounds):
        info.solver_supports_bounds = False
    return info


_ORIGINAL_INFO: Any = vars(solving_chain).get("SolverInfo")
#: The two uses of the flag can be parted only where it is known how CVXPY passes it on.
_PARTED = RELEASE == (1, 9) and _ORIGINAL_INFO is not None
if _PARTED:
    vars(solving_chain)["SolverInfo"] = _solver_info


def _translated(options: dict[str, Any]) -> dict[str, Any]:
    """CVXPY's own `verbose` is the way to the log."""
    found = translated(options)
    if found.pop(LOG_FILE, None):
        warn("blockip writes no log file through CVXPY; verbose=True prints the log")
    return found


class RefusedError(InputError, SolverError):
    """A model that blockip does not solve; CVXPY's users catch it as a `SolverError`."""


class BlockIP(QpSolver):
    """The solver to pass to `cvxpy.Problem.solve`, for linear, quadratic and conic programs.

    Parameters
    ----------
    relax_integers : bool
        Solve the continuous relaxation of a model with integer or boolean variables.
    **options
        Fields of `Options`. Keywords of `cvxpy.Problem.solve` take precedence.

    Examples
    --------
    >>> import blockip, cvxpy as cp
    >>> x = cp.Variable(2, nonneg=True)
    >>> problem = cp.Problem(cp.Minimize(x[0] + 2 * x[1]), [cp.sum(x) >= 3])
    >>> print(f"{problem.solve(solver=blockip.bridges.cvxpy.BlockIP()):.4f}")
    3.0000
    """

    # Before 1.9, CVXPY derives no bounds.
    BOUNDED_VARIABLES: Any = RELEASE < (1, 9) or (_PARTED and _DeclaredBounds())
    # Lets integer models through to `solve_via_data`, the first place that sees the keywords.
    MIP_CAPABLE = True
    SUPPORTED_CONSTRAINTS: Any = QpSolver.SUPPORTED_CONSTRAINTS + TAKEN_CONES * (RELEASE >= (1, 9))

    def __init__(self, *, relax_integers: bool = False, **options: Any) -> None:
        options = _translated(options)
        options_from(options)
        self._options = {"relax_integers": relax_integers, **options}

    # CVXPY keeps a compiled problem for as long as the solver compares equal. Compiling does not
    # depend on the options, but the kept chain would solve with its own solver's.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, BlockIP) and self._options == other._options

    def __hash__(self) -> int:
        return hash(self.name())

    def name(self) -> str:
        """The name that CVXPY reports."""
        return "BLOCKIP"

    def import_solver(self) -> None:
        """There is nothing more to import."""

    def cite(self, data: Any) -> str:
        """A BibTeX entry."""
        title = "blockip: an interior-point solver for block-structured LPs and QPs"
        return f"@software{{blockip, title = {{{title}}}}}"

    def can_solve(self, problem_form: Any) -> bool:
        """Refuse a cone by name, where CVXPY would only say that the solver cannot be used."""
        if super().can_solve(problem_form):
            return True
        raise RefusedError(f"the model needs a semidefinite cone (PSD); {TAKEN}")

    def apply(self, problem: Any) -> Any:
        """CVXPY's standard form of a QP, or its conic one."""
        if any(type(constraint) in TAKEN_CONES for constraint in problem.constraints):
            data, inverse = conic_form(problem)
            return data, inverse | {"size": problem.x.size}
        as_qp: Any = super().apply
        return as_qp(problem)

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any] | None,
        solver_cache: Any = None,
    ) -> Result:
        """Solve CVXPY's standard form. With `warm_start`, the model's last solver does it."""
        options: dict[str, Any] = self._options | _translated(solver_opts or {})
        options |= {"verbose": True} if verbose else {}
        options.pop("use_quad_obj", None)  # CVXPY's own
        relaxed = options.pop("relax_integers")
        discrete = [] if relaxed else [*data[settings.BOOL_IDX], *data[settings.INT_IDX]]
        given = {name: options.pop(name, None) for name in ("start", "blocks")}
        checked, cache = options_from(options), solver_cache if warm_start else None
        cache = {} if cache is None else cache
        if self.name() not in cache or cache[self.name()].options != checked:
            cache[self.name()] = Resolver(checked)
        try:
            with refusing_integers(lambda: f"the model has {len(discrete)} integer variables"):
                with naming_places(partial(_row_name, data), partial(_column_name, data)):
                    problem = _problem(data, discrete)
                result: Result = cache[self.name()].solve(problem, **given)
        except InputError as error:
            raise RefusedError(str(error)) from None
        if result.status != Status.INFEASIBLE and np.isnan(result.objective):
            raise SolverError(f"blockip has no point to give: {result.message}")
        if result.status == Status.INACCURATE and not is_rough_optimum(result):
            raise SolverError(f"blockip stopped far from an optimum: {result.message}")
        return result

    def invert(self, solution: Result, inverse_data: Any) -> Solution:
        """Turn a result into CVXPY's values, duals and statistics."""
        status = STATUSES[solution.status]
        statistics = {
            settings.SETUP_TIME: solution.timings["setup"],
            settings.SOLVE_TIME: solution.timings["iterations"],
            settings.NUM_ITERS: solution.iterations,
            settings.EXTRA_STATS: solution,
        }

        def duals(y: Floats) -> Any:
            if RELEASE < (1, 8):
                return {self.DUAL_VAR_ID: -y}
            constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
            return get_dual_values(-y, extract_dual_value, constraints)

        proof = solution.certificate if solution.status == Status.INFEASIBLE else None
        if proof is not None and RELEASE >= (1, 9):
            return failure_solution(status, statistics, duals(proof))
        if status in settings.INF_OR_UNB:
            return failure_solution(status, statistics)
        value = solution.objective + inverse_data[settings.OFFSET]
        values = {inverse_data[self.VAR_ID]: solution.x[: inverse_data.get("size")]}
        return Solution(status, value, values, duals(solution.row_duals), statistics)


def _register(solver: BlockIP) -> None:
    """Let CVXPY find the solver by name. It never becomes a default."""
    defines.SOLVER_MAP_QP[solver.name()] = solver
    if solver.name() not in defines.MI_SOLVERS:
        defines.MI_SOLVERS.append(solver.name())
    if RELEASE >= (1, 9):
        conic: dict[str, Any] = defines.SOLVER_MAP_CONIC
        conic[solver.name()] = solver
    # skfolio copies the list of solvers when it is imported.
    listed = getattr(
        sys.modules.get("skfolio.optimization.convex._base"), "INSTALLED_SOLVERS", None
    )
    if isinstance(listed, list) and solver.name() not in listed:
        listed.append(solver.name())


def _register_before_1_9() -> None:
    """These releases take names only from the default solvers, so their search is wrapped."""
    method = "_find_candidate_solvers"
    original = getattr(cvxpy.Problem, method)

    def find(problem: Any, solver: Any = None, *arguments: Any, **keywords: Any) -> Any:
        solver = BlockIP() if isinstance(solver, str) and solver.upper() == "BLOCKIP" else solver
        if isinstance(solver, BlockIP) and problem.is_dcp() and not problem.is_qp():
            raise RefusedError(f"the model needs a cone; {TAKEN}")
        return original(problem, solver, *arguments, **keywords)

    setattr(cvxpy.Problem, method, find)


_register(BlockIP())
if RELEASE < (1, 9):
    _register_before_1_9()


def _column_name(data: dict[str, Any], column: int) -> str:
    program = data[settings.PARAM_PROB]
    start, key = max((at, key) for key, at in program.var_id_to_col.items() if at <= column)
    variable = program.id_to_var[key]
    index = np.unravel_index(column - start, variable.shape, order="F")
    return f"{variable.name()}[{', '.join(map(str, index))}]" if index else str(variable.name())


def _row_name(data: dict[str, Any], row: int) -> str:
    constraints = data[settings.PARAM_PROB].constraints
    ends = np.cumsum([constraint.size for constraint in constraints])
    text = str(constraints[np.searchsorted(ends, row, "right")])
    return f"the constraint {shorten(text, 80, placeholder=' ...')}"


def _problem(data: dict[str, Any], integer: list[int]) -> Problem:
    """``min x'Px/2 + q'x`` subject to ``Ax = b``, ``Fx <= G`` and bounds; or the conic form."""
    size = data[settings.PARAM_PROB].x.size
    lower, upper = (
        np.full(size, absent) if data[key] is None else np.array(data[key], dtype=float)
        for key, absent in ((settings.LOWER_BOUNDS, -np.inf), (settings.UPPER_BOUNDS, np.inf))
    )
    boolean = data[settings.BOOL_IDX]
    lower[boolean], upper[boolean] = np.maximum(lower[boolean], 0), np.minimum(upper[boolean], 1)
    if settings.G not in data:
        return conic_problem(data, lower, upper, integer)
    P, exact, most = data[settings.P], data[settings.B], data[settings.G]
    return Problem(
        data[settings.Q],
        vstack([data[settings.A], data[settings.F]], format="csc"),
        np.concatenate([exact, np.full(most.size, -np.inf)]),
        np.concatenate([exact, most]),
        lower,
        upper,
        Q=(P + P.T) / 2 if P.nnz else None,
        integer=np.isin(np.arange(size), integer),
    )
