"""What follows each way that a run can end."""

from __future__ import annotations

from blockip.ipm.termination import Ending
from blockip.strategy.attempt import Table
from blockip.strategy.other_forms import (
    find_feasible_point,
    move_origin,
    narrow_conflict,
    orthogonalize,
    widen_rows,
)
from blockip.strategy.restarts import go_back, start_cold, start_homogeneous, switch_to_direct

#: The first remedy that applies is taken, and the table is then read again for how its run ended.
#: None is taken twice. With none left, OPTIMAL, INFEASIBLE and UNBOUNDED are the status, and all
#: other endings are `inaccurate`. A limit ends the solve at once.
RECOVERY: Table = {
    Ending.BLOCKED: (start_cold,),
    Ending.NEWTON_FAILED: (switch_to_direct,),
    Ending.SETBACK: (switch_to_direct, go_back),
    Ending.STALLED: (
        switch_to_direct,
        orthogonalize,
        move_origin,
        go_back,
        start_homogeneous,
        widen_rows,
    ),
    Ending.NEARLY_FEASIBLE: (widen_rows,),
    Ending.RAY: (find_feasible_point,),
    Ending.INFEASIBLE: (narrow_conflict,),
    Ending.OPTIMAL: (orthogonalize,),
}
