"""One solve of a Pyomo model, for both of Pyomo's solver interfaces."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TextIO

from blockip.bridges._options import LOG_FILE, parsed, translated
from blockip.bridges._pyomo_blocks import LINKING, declared_blocks
from blockip.bridges._pyomo_model import CompiledModel
from blockip.bridges._shared import explained, has_point, refusing_integers, solve_with_log
from blockip.integer.refusal import IntegerModelError
from blockip.model.options import options_from
from blockip.model.result import Result, Status


@dataclass(frozen=True)
class ModelRun:
    """How the solve of a model ended. Crossed bounds end it before there is a `result`."""

    compiled: CompiledModel
    status: Status
    message: str
    result: Result | None = None

    @property
    def solution(self) -> Result | None:
        """The result, if it has a point to load."""
        return self.result if self.result and has_point(self.result) else None

    @property
    def bounds(self) -> tuple[float | None, float | None]:
        """The objective of a feasible point, and a bound on the optimum, where they are known."""
        result = self.solution
        if result is not None and result.problem.has_integers:
            return result.objective, result.bound
        objective = result.objective if result and self.status == Status.OPTIMAL else None
        return objective, objective


def run(model: Any, settings: Mapping[str, Any], logs: Sequence[TextIO]) -> ModelRun:
    """Solve with options of blockip or another solver, and "relax_integers"."""
    options = translated({name: parsed(value) for name, value in settings.items()})
    relax_integers = options.pop("relax_integers", False)
    checked = options_from({name: value for name, value in options.items() if name != LOG_FILE})
    compiled = CompiledModel(model, checked.relax or relax_integers)
    if contradiction := compiled.contradiction():
        for log in logs:
            print(f"infeasible: {contradiction}", file=log)
        return ModelRun(compiled, Status.INFEASIBLE, contradiction)
    with refusing_integers(compiled.first_integer):
        result = compiled.own_part(_solved(compiled, options, logs))
    message = explained(result, compiled.row_name)
    return ModelRun(compiled, result.status, message, result)


def _solved(compiled: CompiledModel, options: dict[str, Any], logs: Sequence[TextIO]) -> Result:
    """Solve with the blocks that the model declares if they serve, or else with those detected."""
    problem, labels = compiled.problem(), declared_blocks(compiled)
    if labels is not None and not problem.cones:
        with suppress(IntegerModelError):
            return solve_with_log(problem, options | {"blocks": labels.clip(LINKING)}, logs)
    return solve_with_log(problem, options, logs)
