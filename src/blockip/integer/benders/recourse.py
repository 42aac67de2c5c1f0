"""The scenarios' own integer programs at a plan, by HiGHS."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from math import inf, isfinite
from typing import NamedTuple

import numpy as np

from blockip.integer.benders.stages import Stages, bounded
from blockip.integer.form import whole_bounds
from blockip.integer.highs.calls import LinearModel
from blockip.integer.highs.programs import solve_program
from blockip.integer.highs.units import Units
from blockip.integer.stopping import check_limits
from blockip.model.arrowhead import Arrowhead
from blockip.model.types import Floats
from blockip.runtime.machine import usable_cores
from blockip.runtime.monitor import Monitor
from blockip.runtime.workers import share_out
from blockip.transform.sums import Sums

#: The programs together may leave this share of `mip_gap`.
GAP_SHARE = 0.25
#: The relative gap of each program where the aim is only to have a first plan soon.
ROUGH_GAP = 0.1
#: Each thread gets so many programs between two looks at the bound.
BATCH = 4
#: Scenarios are small and many, so restarts and sub-MIPs do not pay. The tolerance is tight since
#: the solution must pass our own test with its integer columns rounded.
SETTINGS: dict[str, object] = {
    "mip_feasibility_tolerance": 1e-8,
    "mip_allow_restart": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


class ScenarioOptimum(NamedTuple):
    """A bound on one block's weighted cost, +inf if it is infeasible, and its solution."""

    bound: float
    values: Floats | None = None


class RecourseProgress(NamedTuple):
    """At one plan: a bound on each block's weighted cost, and the solutions of those that ran."""

    bounds: Floats
    solutions: dict[int, Floats | None]


class ScenarioPrograms:
    """The blocks of this rank, numbered through all families."""

    def __init__(self, stages: Stages, monitor: Monitor) -> None:
        assert stages.recourse is not None
        self._stages, self._integer, self._monitor = stages, stages.recourse, monitor
        self._families = families = stages.arrow.families
        self._places = [(i, block) for i, f in enumerate(families) for block in range(f.count)]
        self._weight = monitor.comm.sum(np.array([float(sum(f.weight.sum() for f in families))]))[0]
        self._threads = monitor.options.threads or usable_cores(monitor.comm.neighbours)
        #: By how much each block has exceeded its relaxation so far.
        self._excess = np.zeros(len(self._places))
        self.solved = 0
        self._units: dict[tuple[int, int], Units] = {}

    def advance(
        self, plan: Floats, progress: RecourseProgress, target: float, rough: bool = False
    ) -> tuple[float, bool]:
        """Solve blocks until the plan's bound passes `target`; those that have added most go first.

        Returns that bound, and whether any block is still waiting.
        """
        arrow, monitor, comm = self._stages.arrow, self._monitor, self._monitor.comm
        bounds, own = progress.bounds, float(arrow.border.c[0] @ plan)
        total = own + comm.sum(np.array([bounds.sum()]))[0]
        size = min(abs(total), abs(total + arrow.offset)) if isfinite(total) else 0.0
        gap = GAP_SHARE * monitor.options.mip_gap * size / max(self._weight, 1e-300)
        solve = partial(self._solve, plan, gap, ROUGH_GAP if rough else 0.0)
        order = np.argsort(-self._excess, kind="stable").tolist()
        waiting = [block for block in order if block not in progress.solutions]
        step = 1 if self._threads == 1 else BATCH * self._threads
        while True:
            some, waiting = waiting[:step], waiting[step:]
            with comm.together():
                optima = share_out(solve, some, self._threads)
            check_limits(monitor)
            for block, (bound, values) in zip(some, optima, strict=True):
                if -inf < bounds[block] < bound < inf:
                    self._excess[block] += bound - bounds[block]
                bounds[block], progress.solutions[block] = max(bounds[block], bound), values
            infeasible = np.isposinf(bounds).any()
            sums = [0.0 if infeasible else bounds.sum(), len(waiting), infeasible, len(some)]
            total, left, anywhere, done = comm.sum(np.array(sums, float))
            self.solved += int(done)
            total = inf if anywhere else own + total + arrow.offset
            if total >= target or not left:
                return float(total), bool(left)

    def _solve(self, plan: Floats, gap: float, share: float, block: int) -> ScenarioOptimum:
        """To an absolute gap or a relative one. Time or Ctrl-C may leave it without a solution."""
        i, s = self._places[block]
        model, weight = self._model(i, s, plan), float(self._families[i].weight[s])
        if (model.lower > model.upper).any():
            return ScenarioOptimum(inf)
        model = model._replace(c=model.c * (weight > 0))
        # Blocks that share their matrix and costs share the units of the first, on any thread.
        alike = self._families[i].W.shared and len(self._families[i].c) == 1
        key = (i, 0 if alike else s)
        if key not in self._units:
            self._units[key] = Units.of(self._model(*key, plan))
        found = solve_program(model, self._monitor, SETTINGS, gap, share, self._units[key])
        if found.status in ("kInfeasible", "kUnboundedOrInfeasible"):  # the relaxation is bounded
            return ScenarioOptimum(inf)
        if found.status != "kOptimal" or found.x is None:
            return ScenarioOptimum(-inf)
        values = np.where(self._integer[i][s], found.x.round() + 0.0, found.x)
        return ScenarioOptimum(weight * found.bound, values)

    def _model(self, i: int, s: int, plan: Floats) -> LinearModel:
        family, integer = self._families[i].take(slice(s, s + 1)), self._integer[i][s]
        shift = Sums.zeros(1, family.rows).add_product(family.T, plan[None, :], 1).values[0]
        given = family.lower[0], family.upper[0]
        lower, upper = np.where(integer, whole_bounds(*given), given)
        rows = family.row_lower[0] - shift, family.row_upper[0] - shift
        return LinearModel(family.c[0], family.W[0], *rows, lower, upper, integer)

    def fixed(self, plan: Floats, progress: RecourseProgress) -> Arrowhead | None:
        """The problem with all its integer columns fixed, if every block has a solution."""
        solutions = [progress.solutions.get(block) for block in range(len(self._places))]
        if any(self._monitor.comm.gather(any(values is None for values in solutions))):
            return None
        families, rest = [], iter(solutions)
        for family, integer in zip(self._families, self._integer, strict=True):
            values = np.array([next(rest) for _ in range(family.count)])
            lower, upper = (np.where(integer, values, b) for b in (family.lower, family.upper))
            families.append(replace(family, lower=lower, upper=upper))
        arrow = replace(self._stages.arrow, families=tuple(families))
        return bounded(arrow, self._stages.columns, plan, plan)
