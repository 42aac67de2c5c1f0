"""A column that its cost pushes towards a finite bound, with no row in the way, sits there.

Empty columns are a case of this. The signs of the rows' duals can only add to the push, so the
reduced cost is admissible with nothing to undo.
"""

import numpy as np

from blockip._kernels.presolve import searches
from blockip.presolve.part import Part


def remove_dominated_columns(part: Part) -> bool:
    """Apply the rule, and say whether it removed anything."""
    count = searches.dominated_columns(part.scan, part.family.c, part.family.q, part.outside_locks)
    if count:
        found = part.matches(count)
        columns, side = found.column, found.side
        wanted = np.array([0.0, np.inf, -np.inf])[side]
        values = np.minimum(np.maximum(wanted, part.lower[:, columns]), part.upper[:, columns])
        part.remove_columns(columns, values)
    return count > 0
