"""One integer program by HiGHS: scaled, within the limits, and with what it found if cut short."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from math import inf
from typing import Any

import numpy as np

from blockip.integer.highs.calls import ABANDONED, LinearModel, load, new_highs, require_highs, run
from blockip.integer.highs.huge_bounds import HugeBounds, wide_integers
from blockip.integer.highs.units import Units
from blockip.model.types import Floats
from blockip.runtime.monitor import Monitor

#: The endings after which HiGHS's bound and solution mean something.
_ORDERLY = ("kOptimal", "kTimeLimit", "kInterrupt", "kSolutionLimit")
#: A point refutes a bound if it is better by this share, which is HiGHS's tolerance.
REFUTED = 1e-6


@dataclass
class Found:
    """What HiGHS has found, in the model's own units. None of it has been verified."""

    status: str = ABANDONED
    bound: float = -inf
    objective: float = inf
    #: Its integer columns are whole only to HiGHS's tolerance.
    x: Floats | None = None
    nodes: int = 0


def solve_program(
    model: LinearModel,
    monitor: Monitor,
    settings: Mapping[str, object],
    gap: float = 0.0,
    share: float = 0.0,
    units: Units | None = None,
    start: Floats | None = None,
    watch: Callable[[Found], None] = lambda _: None,
) -> Found:
    """Solve to an absolute `gap` or a relative `share`. `watch` is called while it takes long."""
    if not wide_integers(model).any():
        return _solve(monitor, settings, gap, share, units or Units.of(model), model, start, watch)
    huge = HugeBounds(model)
    relaxed = huge.relaxed()
    units = units or Units.of(relaxed)
    solve = partial(_solve, monitor, settings, gap, share, units)
    found = solve(relaxed, start, watch)
    while (found.x is not None or "Unbounded" in found.status) and huge.restore(found.x):
        found = solve(huge.relaxed(), start, watch)
    if found.x is not None and (narrow := huge.narrowed(found.x)):
        near = solve(narrow, None, lambda _: watch(found))
        refuted = near.objective < found.bound - REFUTED * (units.objective + abs(found.bound))
        if refuted and not huge.restore(near.x):
            return replace(found, bound=-inf, objective=near.objective, x=near.x)
    return found


def _solve(
    monitor: Monitor,
    settings: Mapping[str, object],
    gap: float,
    share: float,
    units: Units,
    model: LinearModel,
    start: Floats | None,
    watch: Callable[[Found], None],
) -> Found:
    unit, column, so_far = units.objective, units.column, Found()

    def listen(report: Any, better: bool) -> None:
        if better:
            so_far.x = column * np.array(report.mip_solution)
            so_far.objective = unit * report.objective_function_value
        else:
            so_far.bound, so_far.nodes = unit * report.mip_dual_bound, report.mip_node_count

    highs = new_highs(**settings, mip_abs_gap=gap / unit, mip_rel_gap=share)
    load(highs, units.applied(model))
    if start is not None:
        given = require_highs().HighsSolution()
        given.col_value, given.value_valid = start / column, True
        highs.setSolution(given)
    status = run(highs, monitor, listen, lambda: watch(so_far))
    if status == ABANDONED:
        return Found(status, so_far.bound, so_far.objective, so_far.x, so_far.nodes)
    if status == "kModelEmpty":
        return Found("kOptimal", 0.0, 0.0, np.zeros(0))
    info, solution = highs.getInfo(), highs.getSolution()
    found = Found(status, inf if status == "kInfeasible" else -inf)
    found.nodes = max(info.mip_node_count, 0)
    searched = model.integer is not None and model.integer.any()
    if status == "kOptimal" or (searched and status in _ORDERLY):
        found.bound = unit * (info.mip_dual_bound if searched else info.objective_function_value)
        if solution.value_valid:
            found.x = column * np.array(solution.col_value)
            found.objective = unit * info.objective_function_value
    return found
