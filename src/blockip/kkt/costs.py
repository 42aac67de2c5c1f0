"""The one cost model: what the parts of a solve take, in processor cycles.

The figures are measured roughly, on one machine. Decisions use only their ratios.
"""

from typing import NamedTuple


class FactorCosts(NamedTuple):
    """What the parts of a supernode cost a lane group in one iteration."""

    #: The loops over a panel, in the factorization and in the solves.
    panel: float
    #: An entry of an update, found through its map.
    scatter: float
    #: What each entry beyond the first `cached` adds, since it comes from memory.
    far_scatter: float
    cached: float
    #: A multiply-add.
    product: float
    #: An entry of the factor while it is formed.
    entry: float
    #: An entry of the factor in the solves.
    stored: float
    #: Wider panels would not stay in cache.
    widest: int


IN_LANES = FactorCosts(
    panel=90,
    scatter=1.4,
    far_scatter=20.0,
    cached=16_000,
    product=0.6,
    entry=2.0,
    stored=5.0,
    widest=16,
)
ALONE = FactorCosts(
    panel=90,
    scatter=0.9,
    far_scatter=0.0,
    cached=0,
    product=0.085,
    entry=0.8,
    stored=2.4,
    widest=128,
)
#: A multiply-add inside dsyrk.
STACKED_PRODUCT = 0.11
#: Taking one block's node of the top out of the lanes and back, in all the solves of an iteration.
TOP_NODE = 100.0
#: One column of a lane group in the passes around one solve; memory traffic sets it.
COLUMN = 30.0
#: An entry at a linking column in those passes.
LINKING_ENTRY = 4.0
#: The Newton solves of an iteration.
SOLVES = 3
#: Setting a family up, whatever its size.
FAMILY = 5e6
