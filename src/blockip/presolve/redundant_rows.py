"""A row that holds throughout the bounds of its columns has a dual of zero.

Empty rows and rows without bounds are cases of this.
"""

from blockip._kernels.presolve import searches
from blockip.presolve.part import Part


def remove_redundant_rows(part: Part) -> bool:
    """Apply the rule, and say whether it removed anything."""
    count = searches.redundant_rows(part.scan)
    if count:
        part.remove_rows(part.matches(count).row)
    return count > 0
