"""A row that holds throughout the bounds of its columns has a dual of zero.

Empty rows and rows without bounds are cases of this.
"""

import numpy as np

from blockip._kernels.presolve import searches
from blockip._kernels.stacks.sums import add_range
from blockip.presolve.part import Part
from blockip.presolve.tolerances import ROUNDING
from blockip.runtime.communicator import Communicator


def remove_redundant_rows(part: Part) -> bool:
    """Apply the rule, and say whether it removed anything."""
    count = searches.redundant_rows(part.scan)
    if count:
        part.remove_rows(part.matches(count).row)
    return count > 0


def remove_redundant_links(border: Part, parts: list[Part], comm: Communicator) -> None:
    """Apply the rule to the linking rows, whose ranges add up over all blocks and ranks."""
    if border.eligible_rows.all():
        return
    ranges = np.zeros((4, border.family.rows))
    for part in parts:
        L, count = part.family.L, part.family.count
        rows = (
            np.zeros((0, 0), np.int64) if part.family.link_rows is None else part.family.link_rows
        )
        add_range(L.indptr, L.indices, L.values, part.lower, part.upper, count, rows, ranges)
    comm.sum(ranges.reshape(-1))
    W = border.family.W
    add_range(
        W.indptr,
        W.indices,
        W.values,
        border.lower,
        border.upper,
        1,
        np.zeros((0, 0), np.int64),
        ranges,
    )
    low, high = ranges[:2]
    low_slack, high_slack = ROUNDING * np.nan_to_num(ranges[2:], posinf=0.0)
    holds = (low + low_slack >= border.row_lower[0]) & (high - high_slack <= border.row_upper[0])
    if holds.any():
        border.remove_rows(np.flatnonzero(holds))
