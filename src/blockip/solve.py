"""A single solve."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec

from numpy.typing import ArrayLike

from blockip.model.options import Options
from blockip.model.problem import AnyProblem
from blockip.model.result import Iteration, Result
from blockip.solver import Solver, solve_once

Arguments = ParamSpec("Arguments")


def _fields_of_options_as_defaults(
    function: Callable[Arguments, Result],
) -> Callable[Arguments, Result]:
    """Only here is a keyword that was left out told from one given its default value."""

    @wraps(function)
    def call(*problem: Any, **keywords: Any) -> Result:
        if isinstance(options := keywords.get("options"), Options):
            keywords = vars(options) | keywords
        return function(*problem, **keywords)

    return call


@_fields_of_options_as_defaults
def solve(
    problem: AnyProblem,
    *,
    tol: float = Options.tol,
    method: str = Options.method,
    splitting: str = Options.splitting,
    threads: int | None = None,
    time_limit: float | None = None,
    max_iterations: int = Options.max_iterations,
    verbose: bool = False,
    callback: Callable[[Iteration], object] | None = None,
    comm: Any = None,
    options: Options | None = None,
    start: Result | None = None,
    blocks: ArrayLike | None = None,
    **keywords: Any,
) -> Result:
    """Solve a problem by the interior-point method.

    Parameters
    ----------
    problem : Problem, TwoStageProblem, MultistageProblem or BlockAngularProblem
    tol, method, splitting, threads, time_limit, max_iterations, verbose, callback, comm
        As in `Options`.
    options : Options, optional
        Keywords override its fields.
    start : Result, optional
        An earlier result of a problem of the same shape, to start from.
    blocks : array_like, optional
        For a plain `Problem`: an integer for each column, its scenario or period, and -1 for a
        linking column. The solver may merge neighbouring labels.
    **keywords
        The other fields of `Options`.

    Returns
    -------
    Result
        Its status is `optimal`, `infeasible` or `unbounded` only after a check on `problem` itself.

    Raises
    ------
    InputError
        For a bad option, or a problem that would not fit in memory.

    Examples
    --------
    >>> import blockip
    >>> result = blockip.solve(blockip.Problem(c=[1, 2], A=[[1, 1]], row_lower=3))
    >>> print(result.status, round(result.objective, 6))
    optimal 3.0
    """
    keywords |= {"tol": tol, "method": method, "splitting": splitting, "threads": threads}
    keywords |= {"time_limit": time_limit, "max_iterations": max_iterations, "verbose": verbose}
    keywords |= {"callback": callback, "comm": comm}
    return solve_once(Solver(problem, options=options, blocks=blocks, **keywords), start)
