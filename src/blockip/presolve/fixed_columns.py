"""A column with equal bounds is a constant. Its reduced cost may have either sign."""

from blockip._kernels.presolve import searches
from blockip.presolve.part import Part


def remove_fixed_columns(part: Part) -> bool:
    """Apply the rule, and say whether it removed anything."""
    count = searches.fixed_columns(part.scan)
    if count:
        part.remove_columns(part.matches(count).column)
    return count > 0
