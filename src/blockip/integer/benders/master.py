"""The master LP: the first stage, a variable for the cost of each group, and a pool of cuts."""

from __future__ import annotations

from math import inf
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csc_array, hstack, vstack

from blockip.integer.benders.cuts import Cuts
from blockip.integer.benders.stages import Stages
from blockip.integer.highs.calls import SMALLEST_ENTRY, LinearModel, load, new_highs, run_simplex
from blockip.integer.highs.programs import solve_program
from blockip.integer.highs.units import Units
from blockip.integer.stopping import check_limits
from blockip.model.types import Floats, Ints
from blockip.runtime.monitor import Monitor

#: HiGHS's tolerances are absolute, so the objective is scaled to about this size.
OBJECTIVE_SIZE = 1e3
#: A cut in the pool enters the LP when it is violated by this much, in those units.
VIOLATED = 1e-6
#: Every so many solves, the cuts that were not active in any of them return to the pool.
CLEANING = 40
#: A cut with an entry of this size is left out, since HiGHS would refuse it.
HUGE = 1e13
#: With an entry of this size, rounding may pass for infeasibility.
STEEP = 1e9
#: A solve takes as long as one small node for so many entries of the LP.
NODE_ENTRIES = 5000
#: An integer program takes HiGHS about as long as so many nodes,
PROGRAM_NODES = 20
#: and its root one more for so many rows and columns.
PROGRAM_SIZE = 8
#: The nodes that HiGHS may take to round a point within the rows.
ROUNDING_NODES = 200
#: Its costs are only preferences, so this relative gap will do.
ROUNDING_GAP = 0.01


class MasterPoint(NamedTuple):
    """A solution, in the user's units. The bound is +inf if there is none, and NaN if unknown."""

    bound: float
    x: Floats


class Master:
    """Its columns are the plan, its sum, the groups' costs, and the first stage's other columns.

    The sum is there to be branched on: where columns can stand in for each other, how many are
    built decides more than which. The other columns have no cost here. They keep the plan to what
    the first stage's own rows allow.
    """

    def __init__(self, stages: Stages, groups: int, size: float, monitor: Monitor) -> None:
        self.size, self.groups = stages.columns.size + 1, groups
        self._unit, self._offset = size / OBJECTIVE_SIZE, stages.arrow.offset
        self._branched = np.arange(self.size, dtype=np.int32)
        #: The bounds at the root.
        self.lower, self.upper = (np.append(b, b.sum()) for b in (stages.lower, stages.upper))
        self._highs = new_highs(
            presolve="off",
            solver="simplex",
            dual_feasibility_tolerance=1e-9,
            small_matrix_value=SMALLEST_ENTRY,  # for the cuts to come
            simplex_dual_edge_weight_strategy=1,  # Devex, which has nothing to set up
        )
        model = first_stage_model(stages, 1 + groups)
        model = Units.of(model)._replace(objective=1.0).applied(model)._replace(integer=None)
        model.c[: self.size - 1] /= self._unit
        model.c[self.size : self.size + groups] = 1.0
        load(self._highs, model)
        self._highs.addRow(0, 0, self.size, self._branched, np.append(np.ones(self.size - 1), -1))
        self._own_rows = model.A.shape[0] + 1
        # Cut i of the pool is ``rows[i] @ (plan, costs) >= levels[i]``.
        self._rows, self._levels = np.zeros((0, self.size + groups)), np.zeros(0)
        self._loaded, self._active = np.zeros(0, np.int64), np.zeros(0, bool)
        self._stages, self._monitor, self._solves = stages, monitor, 0
        #: How many small nodes take as long as the solves so far.
        self.work = 0.0

    def add(self, cuts: Cuts, feasibility: bool = False) -> None:
        """Put a cut for each group in the pool."""
        largest = np.abs(cuts.slopes).max(axis=1, initial=0.0)
        unit = np.full(largest.size, self._unit)
        if feasibility:
            unit = np.where(largest > 0, largest, np.abs(cuts.constants)) + 1e-300
        costs = np.eye(self.groups, 1 + self.groups, 1) * (not feasibility)
        rows = np.hstack([-cuts.slopes / unit[:, None], costs])
        levels = cuts.constants / unit
        usable = (np.abs(levels) < HUGE) & (largest < HUGE * unit)
        if feasibility:
            usable &= (largest > 0) | (levels > 0)
        known = self._levels.size
        self._rows = np.vstack([self._rows, rows[usable]])
        self._levels = np.concatenate([self._levels, levels[usable]])
        if not self._solves:
            self._load(np.arange(known, self._levels.size))

    def solve(self, lower: Floats, upper: Floats, cutoff: float = inf) -> MasterPoint:
        """The optimum over the whole pool, or over enough of it to pass `cutoff`."""
        highs, width = self._highs, self.size + self.groups
        self._solves += 1
        self.work += max(highs.getNumNz() / NODE_ENTRIES, 1.0)
        if self._solves % CLEANING == 0:
            self._clean()
        highs.changeColsBounds(self.size, self._branched, lower, upper)
        while True:
            status = self._run()
            if status == "kInfeasible":
                steep = np.abs(self._rows[self._loaded]).max(initial=0.0) > STEEP
                return MasterPoint(np.nan if steep else inf, lower)
            if status != "kOptimal":
                return MasterPoint(np.nan, lower)
            bound, solution = highs.getObjectiveValue() * self._unit, highs.getSolution()
            x = np.array(solution.col_value[:width])
            slack = self._rows @ x - self._levels
            self._active |= slack[self._loaded] <= VIOLATED
            slack[self._loaded] = 0.0
            violated = np.flatnonzero(slack < -VIOLATED)
            if bound + self._offset >= cutoff or not violated.size:
                return MasterPoint(bound + self._offset, x[: self.size].clip(lower, upper))
            self._load(violated[np.argsort(slack[violated])[: max(2 * self.groups, 8)]])

    def rounded(self, x: Floats, thresholds: Floats) -> Floats | None:
        """A plan next to x that meets the first stage's rows and the feasibility cuts.

        A column should be rounded up if its fractional part is above its threshold.
        """
        stages, n = self._stages, x.size
        x, optimality = x.clip(stages.lower, stages.upper), self._rows[:, self.size :].any(axis=1)
        below, costs = np.floor(x), thresholds - x % 1
        if not n or (optimality.all() and not stages.own_rows.any()):
            return below + (costs < 0)
        model, cuts = first_stage_model(stages, 0), self._rows[~optimality, :n]
        model.c[:n], model.lower[:n] = costs, below
        model.upper[:n] = np.minimum(below + 1, stages.upper)
        below_cuts = csc_array(np.pad(cuts, ((0, 0), (0, model.c.size - n))))
        model = model._replace(
            A=csc_array(vstack([model.A, below_cuts], format="csc")),
            row_lower=np.append(model.row_lower, self._levels[~optimality]),
            row_upper=np.append(model.row_upper, np.full(len(cuts), inf)),
        )
        settings = {"mip_max_nodes": ROUNDING_NODES, "mip_heuristic_run_feasibility_jump": False}
        found = solve_program(model, self._monitor, settings, share=ROUNDING_GAP).x
        self.work += PROGRAM_NODES + sum(model.A.shape) / PROGRAM_SIZE
        check_limits(self._monitor)
        return None if found is None else np.round(found[:n]) + 0.0

    def _run(self) -> str:
        """After a failure, once more: from nothing, and with the whole pool."""
        if (status := run_simplex(self._highs, self._monitor)) in ("kOptimal", "kInfeasible"):
            return status
        self._load(np.setdiff1d(np.arange(self._levels.size), self._loaded))
        self._highs.clearSolver()
        return run_simplex(self._highs, self._monitor)

    def _load(self, cuts: Ints) -> None:
        _add_rows(self._highs, self._rows[cuts], self._levels[cuts])
        self._loaded = np.concatenate([self._loaded, cuts])
        self._active = np.concatenate([self._active, np.ones(cuts.size, bool)])

    def _clean(self) -> None:
        idle = (self._own_rows + np.flatnonzero(~self._active)).astype(np.int32)
        if idle.size:
            self._highs.deleteRows(idle.size, idle)
        self._loaded = self._loaded[self._active]
        self._active = np.zeros(self._loaded.size, bool)


def _add_rows(highs: Any, rows: Floats, levels: Floats) -> None:
    row, column = np.nonzero(rows)
    starts = np.searchsorted(row, np.arange(levels.size)).astype(np.int32)
    entries = row.size, starts, column.astype(np.int32), rows[row, column]
    highs.addRows(levels.size, levels, np.full(levels.size, inf), *entries)


def first_stage_model(stages: Stages, spare: int) -> LinearModel:
    """The first stage's own rows over the plan, some spare columns, and its others."""
    border, rows, plan = stages.arrow.border, stages.own_rows, stages.columns
    A = border.W[0][np.flatnonzero(rows)]
    others = np.setdiff1d(np.flatnonzero(np.diff(A.indptr)), plan)
    A = csc_array(hstack([A[:, plan], csc_array((A.shape[0], spare)), A[:, others]], format="csc"))
    return LinearModel(
        np.concatenate([border.c[0, plan], np.zeros(spare + others.size)]),
        A,
        border.row_lower[0, rows],
        border.row_upper[0, rows],
        np.concatenate([stages.lower, np.full(spare, -inf), border.lower[0, others]]),
        np.concatenate([stages.upper, np.full(spare, inf), border.upper[0, others]]),
        np.arange(A.shape[1]) < plan.size,
    )
