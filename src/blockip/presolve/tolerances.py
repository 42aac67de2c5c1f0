"""Every threshold of presolve. Tolerances are relative to the terms of the sum in question."""

import numpy as np

from blockip.model.types import Floats
from blockip.transform.sums import Sums

#: Sums that differ by less are equal: a few hundred rounding errors.
ROUNDING = 1e-13

#: A row that cannot be met, but misses by less, is met. Values fixed from other rows carry their
#: rounding errors, and this is still far inside the tolerance of a solve.
FORGIVEN = 1e-11

#: Such a row may also take this share of the violation that the test for `optimal` allows it. It is
#: left with no free column, so the iteration adds nothing.
FORGIVEN_SHARE = 0.9
#: Terms that cancel to within this share of that violation leave nothing. The gap counts such
#: errors over all rows, so the share is small.
NOISE_SHARE = 0.01

#: Passes over the rules for one family, and exchanges with the border. Later ones find little.
PASSES = 30
EXCHANGES = 5

#: A shared field may become one row a block if that takes at most this many numbers, or if it
#: removes at least this share of as many rows as the field has entries.
SMALL_FIELD = 50_000
WORTHWHILE_SHARE = 0.1

#: Merging copies every field that differs by block, so it must remove this share of the blocks.
MERGED_SHARE = 0.02

#: Doubleton equations are substituted if they are this share of the rows, and their two entries
#: are within the second number of each other. Parallel columns must be within it too.
AGGREGATED_SHARE, LARGEST_MULTIPLE = 0.03, 1e3
#: With fewer entries than this, substitution takes longer than the iterations that it shortens.
FEWEST_AGGREGATED = 20_000
#: A column is not written as the difference of two numbers larger than this.
FARTHEST_ORIGIN = 1e6

#: The blocks fill the border, so it takes at most this many rows beyond one for each column.
EXTRA_BORDER_ROWS = 50

#: Tenders must cut the linking columns that a family meets to this share. They enlarge the border,
#: which it takes so many blocks to repay, and so many multiply-adds in their Schur complements.
TENDER_SHARE, FEWEST_TENDERED, TENDERED_PRODUCTS = 0.8, 4, 5e6


def difference(values: Floats, taken: Sums) -> Floats:
    """Subtract sums, with an exact zero where only rounding is left."""
    rest = values - taken.values
    rest[np.abs(rest) <= ROUNDING * taken.sizes] = 0.0
    return rest
