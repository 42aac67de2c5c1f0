"""What the analyses ask of their arguments and of a solve."""

from collections.abc import Mapping
from typing import Any

from blockip.model.cones import no_cones
from blockip.model.edits import revalidated, with_values
from blockip.model.errors import InputError
from blockip.model.options import Options, options_from
from blockip.model.problem import AnyProblem
from blockip.model.result import Result, Status
from blockip.model.two_stage import TwoStageProblem
from blockip.solve import solve

#: Keywords for `solve`.
Keywords = Mapping[str, Any]


class SolveError(RuntimeError):
    """A solve that an analysis rests on did not give an optimum.

    Attributes
    ----------
    result : Result
        That solve's result.
    """

    def __init__(self, message: str, result: Result) -> None:
        super().__init__(message, result)
        self.result = result

    def __str__(self) -> str:
        return str(self.args[0])


def require_optimal(result: Result, what: str) -> Result:
    """Pass on an optimal result, and raise for any other."""
    if result.status != Status.OPTIMAL:
        reason = f" ({result.message})" if result.message else ""
        raise SolveError(f"the solve of {what} ended as {result.status.value}{reason}", result)
    return result


def optimum(problem: AnyProblem, what: str, options: Keywords) -> Result:
    """Solve, and raise unless the status is optimal."""
    return require_optimal(solve(problem, **options), what)


def checked_options(options: Keywords) -> Options:
    """Refuse what `solve` would, and a communicator."""
    if options.get("comm", getattr(options.get("options"), "comm", None)) is not None:
        raise InputError("an analysis runs in one process and takes no comm")
    return options_from(dict(options))


def as_solved(problem: TwoStageProblem, options: Keywords) -> TwoStageProblem:
    """A checked problem without its integer marks, if the options relax them."""
    if not (checked_options(options).relax and problem.has_integers):
        return problem
    first, second = (with_values(s, integer=None) for s in (problem.first_stage, problem.scenarios))
    return with_values(problem, first_stage=first, scenarios=second)


def checked_problem(problem: object, name: str = "the problem") -> TwoStageProblem:
    """Refuse anything but a two-stage problem whose scenarios have some probability."""
    if not isinstance(problem, TwoStageProblem):
        raise InputError(f"{name} must be a TwoStageProblem, not a {type(problem).__name__}")
    problem = revalidated(problem)
    no_cones(problem.flat_cones(), "an analysis")
    if problem.separable is not None:
        raise InputError(f"{name} has separable terms, which belong to no scenario's cost")
    if not problem.scenarios.weights().any():
        raise InputError(f"{name} has no scenario with a positive probability")
    return problem
