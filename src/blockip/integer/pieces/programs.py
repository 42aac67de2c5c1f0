"""The integer programs that are cut from the extensive form, solved on threads and MPI ranks."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from math import inf
from typing import TypeVar

import numpy as np
from scipy.sparse import csc_array

from blockip.integer.highs.calls import LinearModel
from blockip.integer.highs.programs import Found, solve_program
from blockip.integer.highs.units import Units
from blockip.integer.stopping import seconds_left
from blockip.model.types import Floats, Ints
from blockip.runtime.machine import usable_cores
from blockip.runtime.monitor import Monitor
from blockip.runtime.workers import share_out

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

#: The programs are many and each matters little, so restarts and strong branching do not pay.
SETTINGS: dict[str, object] = {
    "mip_allow_restart": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_pscost_minreliable": 0,
}
#: Nor do sub-MIPs, unless there is a plan to be beaten.
NO_SUB_MIPS = {f"mip_heuristic_run_{name}": False for name in ("rens", "rins", "root_reduced_cost")}
#: The nodes of one program. Nearly all that it gains, it gains at the root and in its first dives.
NODES = 100
#: But one poor window spoils a plan, so it gets all of HiGHS's means, and so many nodes.
THOROUGH_NODES = 1000


class Programs:
    """Every rank has the whole model, and solves its share of the programs."""

    def __init__(self, model: LinearModel, monitor: Monitor) -> None:
        self.model, self._monitor = model, monitor
        self.by_row, self._units = model.A.tocsr(), Units.of(model)
        self._threads = monitor.options.threads or usable_cores(monitor.comm.neighbours)

    def each(self, work: Callable[[Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
        """Every item's outcome, on every rank."""
        comm = self._monitor.comm
        with comm.together():
            own = share_out(work, items[comm.rank :: comm.size], self._threads)
        shares = comm.gather(own)
        return [shares[i % comm.size][i // comm.size] for i in range(len(items))]

    def rows_of(self, columns: Ints) -> tuple[Ints, csc_array]:
        """The rows in which these columns have entries, and those entries."""
        part = self.model.A[:, columns]
        rows, places = np.unique(part.indices, return_inverse=True)
        entries = part.data, places.astype(part.indptr.dtype), part.indptr
        return rows.astype(np.int64), csc_array(entries, shape=(rows.size, columns.size))

    def solve(
        self,
        part: LinearModel,
        rows: Ints,
        columns: Ints,
        gap: float,
        start: Floats | None = None,
        worst: float = inf,
    ) -> Found:
        """To an absolute `gap`, or within the nodes, unless those leave a gap above `worst`.

        Any columns after `columns` are each the slack of one row.
        """
        if not seconds_left(self._monitor):
            return Found()
        row, slack_rows = self._units.row[rows], part.A.indices[part.A.indptr[columns.size] :]
        column = np.append(self._units.column[columns], 1 / row[slack_rows])
        units = Units(row, column, self._units.objective)
        settings = SETTINGS | {"mip_max_nodes": NODES} | (NO_SUB_MIPS if start is None else {})
        found = solve_program(part, self._monitor, settings, gap, 0.0, units, start)
        if found.status != "kSolutionLimit" or found.objective - found.bound <= worst:
            return found
        settings = {"mip_max_nodes": THOROUGH_NODES}
        again = solve_program(part, self._monitor, settings, worst / 2, 0.0, units, found.x)
        return again if again.objective <= found.objective else found
