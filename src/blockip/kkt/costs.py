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
FAMILY = 1e7
#: Setting up one column or row of a family's pattern: presolve, ordering and layout.
VERTEX_SET_UP = 4000.0
#: The iterations over which set-up is spread.
ITERATIONS = 40
#: One block's column in an iteration, where a family's arrays come from memory.
STREAMED_COLUMN = 40.0
#: Adding an entry of a slice's front to the border.
FRONT_ENTRY = 6.0
#: Nested dissection, for each edge and node.
DISSECTED_EDGE = 5000.0
#: What Python adds to an iteration.
PYTHON_ITERATION = 3e5
#: What it adds to a step of PCG.
PYTHON_STEP = 1e5
#: Cycles in a second, for predictions of time alone.
SECOND = 2.5e9

# Estimates for an iteration, where nothing is counted yet.
#: A column or row of a block in a lane, and of a single block.
VERTEX_IN_LANE = 70.0
VERTEX_ALONE = 170.0
#: A matrix entry of a single block; there are about two for each column or row.
ENTRY = VERTEX_ALONE / 2
#: A column of length n inside a block costs this times n^3, by the fill among its rows.
LONG_COLUMN = ENTRY / 20
#: A block of more columns and rows than this leaves the cache,
CACHED_VERTICES = 2500
#: and each doubling then costs this share more.
CACHE_SLOWDOWN = 0.2
#: A row that crosses a cut between slices, in the border's passes.
CUT_ROW = 400.0


def dense_factor(size: float) -> float:
    """Factoring a dense matrix."""
    return ALONE.product * size**3 / 6


def set_up(vertices: float, families: int = 1) -> float:
    """An iteration's share of setting up patterns with so many columns and rows in all."""
    return (FAMILY * families + VERTEX_SET_UP * vertices) / ITERATIONS
