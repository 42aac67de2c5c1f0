"""Every threshold of presolve. Tolerances are relative to the terms of the sum in question."""

import numpy as np

from blockip.model.types import Floats
from blockip.transform.sums import Sums

# Accuracy.
#: Sums that differ by less are equal: a few dozen rounding errors.
ROUNDING = 1e-14
#: An entry or a cost that elimination leaves at this share of its terms is zero. Kept, it could
#: become a pivot, and it has the errors of every step before.
CANCELLED = 1e-12
#: A row that cannot be met may take this share of the violation that the test for `optimal` allows
#: it. It is left with no free column, so the iteration adds nothing.
FORGIVEN_SHARE = 0.9
#: What is within this share of that violation is noise. The gap adds such errors up over all rows.
NOISE_SHARE = 0.01
#: An entry is weak if its row's constants are this many times its own term. Four digits of a value
#: computed from it would be lost, and the row's dual would grow as much.
WEAK = 1e4
#: A bound computed from a weak entry moves outwards by this share of the constants, their rounding.
MARGIN = 1e-15

# Effort.
#: Passes over the rules for one family, and exchanges with the border. Later ones find little.
PASSES = 30

# Shared data.
#: A shared field may become one row a block if that removes this many rows for each entry.
WORTHWHILE_SHARE = 0.1
#: Merging copies every field that differs by block, so it must remove this share of the blocks.
MERGED_SHARE = 0.02

# Substitution.
#: It copies a family's matrices, so it must remove this share of the rows. It is tried again if the
#: other rules then remove as many.
ELIMINATED_SHARE = 0.02
#: Longer rows and columns are neither pivots nor searched for bounds, which keeps the work linear.
LONGEST_ROW = 32
#: A pivot is at least this share of the largest entry in its row, or of that in its column.
LEAST_PIVOT = 1e-2
#: A column is not written as the difference of two numbers larger than this, since a row of small
#: terms is held to an absolute tolerance.
FARTHEST_ORIGIN = 1e6
#: The factors and what is left have room for this many times the entries that there were.
ROOM = 3

# The border.
#: The blocks fill the border, so it takes at most this many rows beyond one for each column.
EXTRA_BORDER_ROWS = 50
#: Tenders must cut the linking columns that a family meets to this share.
TENDER_SHARE = 0.8
#: With fewer multiply-adds than this in the blocks' Schur complements, there is little to save.
TENDERED_PRODUCTS = 5e6


def difference(values: Floats, taken: Sums) -> Floats:
    """Subtract sums, with an exact zero where only rounding is left."""
    rest = values - taken.values
    rest[np.abs(rest) <= ROUNDING * taken.sizes] = 0.0
    return rest
