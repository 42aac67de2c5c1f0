"""A column with equal bounds is a constant. Its reduced cost may have either sign."""

import numpy as np

from blockip._kernels.presolve import searches
from blockip.presolve.part import Part


def remove_fixed_columns(part: Part) -> bool:
    """Apply the rule, and say whether it removed anything."""
    count = searches.fixed_columns(part.scan, part.leeway.thin())
    if count:
        columns = part.matches(count).column
        part.remove_columns(columns, np.clip(0.0, part.lower[:, columns], part.upper[:, columns]))
    return count > 0
