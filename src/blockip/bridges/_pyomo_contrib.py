"""blockip behind the interface of `pyomo.contrib.solver`."""

from __future__ import annotations

import time
from collections.abc import Sequence
from datetime import UTC, datetime
from io import StringIO
from typing import Any

from blockip.bridges._pyomo_model import fresh_values
from blockip.bridges._pyomo_run import ModelRun, run
from blockip.bridges._shared import version
from blockip.model.errors import needs
from blockip.model.result import Result, Status
from blockip.model.types import Floats

with needs("pyomo"):
    from pyomo.common.collections import ComponentMap
    from pyomo.contrib.solver.common import solution_loader
    from pyomo.contrib.solver.common.base import Availability, SolverBase
    from pyomo.contrib.solver.common.config import BranchAndBoundConfig
    from pyomo.contrib.solver.common.factory import SolverFactory
    from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
    from pyomo.contrib.solver.common.util import (
        NoFeasibleSolutionError,
        NoOptimalSolutionError,
        NoSolutionError,
    )

#: It was renamed in Pyomo 6.10.1.
Loader: Any = getattr(solution_loader, "SolutionLoader", None) or solution_loader.SolutionLoaderBase
#: The status of a point that may not be feasible; Pyomo 6.9.2 has no "unknown".
UNCHECKED = getattr(SolutionStatus, "unknown", SolutionStatus.infeasible)

CONDITIONS = {
    Status.OPTIMAL: TerminationCondition.convergenceCriteriaSatisfied,
    Status.INFEASIBLE: TerminationCondition.provenInfeasible,
    Status.UNBOUNDED: TerminationCondition.unbounded,
    Status.INACCURATE: TerminationCondition.minStepLength,
    Status.ITERATION_LIMIT: TerminationCondition.iterationLimit,
    Status.TIME_LIMIT: TerminationCondition.maxTimeLimit,
    Status.INTERRUPTED: TerminationCondition.interrupted,
}


class ContribSolver(SolverBase):  # type: ignore[misc]
    """The solver that ``SolverFactory("blockip")`` of `pyomo.contrib.solver` returns."""

    CONFIG = BranchAndBoundConfig()

    def available(self) -> Any:
        """There is no licence and no executable to find."""
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        """blockip's version."""
        return version()

    def solve(self, model: Any, **keywords: Any) -> Any:
        """Solve a model and return `Results`. `solver_options` holds blockip's options."""
        started, clock = datetime.now(UTC), time.perf_counter()
        config = self.config(value=keywords, preserve_implicit=True)
        common = {"threads": config.threads or None, "time_limit": config.time_limit}
        common["mipgap"] = config.rel_gap
        log = StringIO()
        ended = run(model, common | config.solver_options.value(), [log, *config.tee])

        results, solution = Results(), ended.solution
        results.solver_name, results.solver_version = self.name, version()
        results.solver_config, results.solver_log = config, log.getvalue()
        results.termination_condition = CONDITIONS[ended.status]
        results.extra_info.message, results.extra_info.result = ended.message, ended.result
        results.solution_loader = ResultLoader(ended)
        if solution is not None:
            results.solution_status = UNCHECKED
            results.incumbent_objective, results.objective_bound = ended.bounds
            if ended.status == Status.OPTIMAL:
                results.solution_status = SolutionStatus.optimal
            elif results.incumbent_objective is not None:
                results.solution_status = SolutionStatus.feasible
        results.timing_info.start_timestamp = started
        results.timing_info.wall_time = time.perf_counter() - clock
        if config.raise_exception_on_nonoptimal_result and ended.status != Status.OPTIMAL:
            raise NoOptimalSolutionError
        if config.load_solutions:
            if solution is None:
                raise NoFeasibleSolutionError
            with fresh_values():
                ended.compiled.load(solution.x, solution.row_duals, solution.bound_duals)
        return results


def register(doc: str) -> None:
    """Add the solver to the factory of `pyomo.contrib.solver`."""
    SolverFactory.register("blockip", doc=doc)(ContribSolver)


class ResultLoader(Loader):  # type: ignore[misc]
    """A result's values and duals, by the model's components."""

    def __init__(self, ended: ModelRun) -> None:
        self._pyomo_model, self._compiled, self._ended = ended.compiled.model, ended.compiled, ended

    @property
    def _result(self) -> Result:
        if self._ended.solution is None:
            raise NoSolutionError(self._ended.message)
        return self._ended.solution

    def get_number_of_solutions(self) -> int:
        """One or none."""
        return int(self._ended.solution is not None)

    def get_vars(self, vars_to_load: Sequence[Any] | None = None) -> Any:
        """The values of some variables, or of all that were solved for."""
        return _by_component(self._compiled.variables, self._result.x, vars_to_load)

    get_primals = get_vars  # its name before Pyomo 6.10.1

    def get_reduced_costs(self, vars_to_load: Sequence[Any] | None = None) -> Any:
        """Their reduced costs."""
        return _by_component(self._compiled.variables, self._result.bound_duals, vars_to_load)

    def get_duals(self, cons_to_load: Sequence[Any] | None = None) -> Any:
        """The duals of some constraints, or of all."""
        return dict(_by_component(self._compiled.constraints, self._result.row_duals, cons_to_load))


def _by_component(parts: list[Any], values: Floats, wanted: Sequence[Any] | None) -> Any:
    """A wanted component that was not part of the solve is left out."""
    found = ComponentMap(zip(parts, values.tolist(), strict=True))
    return found if wanted is None else ComponentMap((p, found[p]) for p in wanted if p in found)
