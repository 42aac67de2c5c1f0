"""Whether an arrowhead is worth having. Costs are shares of an iteration without one."""

import numpy as np

from blockip.model.types import Indices
from blockip.structure.graph import Blocks, Graph

#: Below this many entries a whole solve takes about as long as setting up a few families.
FEWEST_ENTRIES = 2000
#: Fewer equal blocks than this leave most SIMD lanes idle.
FEWEST_BLOCKS = 4
#: Below this many entries, the search and the set-up are repaid only by twice as many blocks.
SMALL_ENTRIES = 20_000
#: What a block costs in a lane, against the same block alone.
LANE_COST = 0.4
#: Dense operations that take as long as an iteration spends on one matrix entry.
OPERATIONS_PER_ENTRY = 2000
#: A border that costs no more than this is cheap even where sparsity could have been used in it.
CHEAP_BORDER = 0.2
#: A dearer one pays only if this share of the work is in lanes.
REGULAR = 0.9
#: A border with no more than this share of the vertices is affordable at any size: PCG can take it.
THIN_BORDER = 0.05
#: The cube of a column's length that costs a block as much as one entry, by timing supply chains.
CUBE_PER_ENTRY = 20
#: The least length of a lone row that is worth a lane.
DENSE_ROW = 8
#: An estimate at which the search for a better border stops.
GOOD = 0.7
#: From this many entries, blocks of unlike patterns pay too, since threads can share them out.
THREADED_ENTRIES = 100_000

# Chains of periods.
#: Below this many entries, slices do not repay the search.
FEWEST_CHAIN_ENTRIES = 10_000
#: A longer column may be a capacity that meets every period, so it is set aside at first.
LONGEST_LOCAL_COLUMN = 12
#: A longer row says nothing about which periods are neighbours.
LONGEST_JOINING_ROW = 64
#: A chain has at least this many periods.
FEWEST_PERIODS = 6
#: From this many, scenarios fill the lanes as they are.
MOST_SLICED_SCENARIOS = 16
#: The rising limits on a component's columns.
SIZE_LIMITS = (256, 4096, 65536)
#: A component with this share of the usual core's columns is a core too.
CORE_SHARE = 0.75
#: What a lone column weighs in the choice of the usual core.
LONE_COLUMN = 0.05
#: Small components further than this many rows from any core are left to the border.
SPREADING_ROUNDS = 8
#: The longest run of periods that is tried as the unit that repeats.
LONGEST_REPEAT = 200
#: Cycles an iteration for a column or row: in a lane, in a single block, and for its share of the
#: analysis, which only one slice needs.
LANE_VERTEX, SINGLE_VERTEX, ANALYSED_VERTEX = 70.0, 170.0, 100.0
#: A slice of more columns and rows than the first number leaves the cache, and each doubling then
#: costs the second share more. None has more than the third.
CACHED_SLICE, CACHE_SLOWDOWN, LARGEST_SLICE = 2500, 0.2, 300_000
#: Cycles for a cut: each entry of a slice's front, a multiply-add in the border, and each row.
FRONT_ENTRY, BORDER_PRODUCT, CUT_ROW = 3.0, 0.1, 400.0
#: And what slices save of a multiply-add with the rows that would cross a cut.
UNCUT_PRODUCT = 0.05
#: Slices must save this share of an iteration, and taking in a chain's ends the second share more.
LEAST_SAVING, LEAST_END_SAVING = 0.1, 0.02
#: To share a pattern, slices may get this multiple of their links plus the second number. So many
#: unlike patterns are tried.
MORE_LINKS, SPARE_LINKS, MOST_MERGED = 1.25, 4, 4
#: With more periods than this, those at the ends are too few to be worth a second search.
SHORT_CHAIN = 200


def _dense(graph: Graph, border: int) -> float:
    """The cost of factoring the border as a dense matrix."""
    return border**3 / 3 / (OPERATIONS_PER_ENTRY * max(graph.entries, 1))


def affordable(graph: Graph, border: int) -> bool:
    """Whether a border of this size may be worth having."""
    small = _dense(graph, border) <= 2 and border * FEWEST_BLOCKS <= graph.size
    return small or border <= THIN_BORDER * graph.size


def estimate(graph: Graph, border: int, sizes: Indices) -> float:
    """The cost of an iteration, taking blocks of one size to be of one pattern."""
    distinct, counts = np.unique(sizes, return_counts=True)
    # A lone row or column is a block only if it is dense, so that BLAS can take many at once.
    dense = border >= DENSE_ROW and 2 * graph.entries >= border * (graph.size - border)
    vertices = distinct * counts * ((counts >= FEWEST_BLOCKS) & ((distinct > 1) | dense))
    if graph.entries < SMALL_ENTRIES and vertices.size:
        # Only one family can pay, and the sizes in it occur equally often, or a multiple of that.
        usual = counts[vertices.argmax()]
        vertices *= (counts % usual == 0) & (usual >= 2 * FEWEST_BLOCKS)
    in_lanes = int(vertices.sum()) / graph.size
    if in_lanes < 0.5 and (graph.entries < THREADED_ENTRIES or distinct.max(initial=0) <= 1):
        return np.inf
    # Between near equals, a thin border is quicker to form and small blocks have less fill.
    extent = (border + int(distinct.max(initial=0)) / FEWEST_BLOCKS) / graph.size
    return 1 - (1 - LANE_COST) * in_lanes + _dense(graph, border) + extent


def fill(graph: Graph, columns: Indices) -> float:
    """The cost of having these columns inside blocks, where each makes its rows dense."""
    return float(np.power(graph.degrees[columns], 3.0).sum()) / (CUBE_PER_ENTRY * graph.entries)


def border_pays(blocks: Blocks) -> bool:
    """Whether the border is cheap, or else is one that any factorization would find dense.

    A long staircase fails this: each of its blocks touches a few of very many links.
    """
    if _dense(blocks.graph, blocks.border) <= CHEAP_BORDER:
        return True
    filled = np.square(blocks.contacts[1], dtype=float).sum()
    return affordable(blocks.graph, blocks.border) and bool(filled >= blocks.border**2)


def blocks_may_pay(blocks: Blocks) -> bool:
    """Whether they would at best, with one pattern for all the blocks of a size."""
    recurring = np.bincount(blocks.sizes)[blocks.sizes] >= FEWEST_BLOCKS
    return blocks_pay(blocks, 1, float(blocks.work[recurring].sum() / blocks.work.sum()))


def blocks_pay(blocks: Blocks, families: int, in_lanes: float) -> bool:
    """Whether these families are worth having, when this share of their work runs in lanes."""
    entries = blocks.graph.entries
    if entries < SMALL_ENTRIES * (families - 1) / 2:
        return False
    if _dense(blocks.graph, blocks.border) > CHEAP_BORDER:
        return in_lanes >= REGULAR
    return in_lanes >= 0.5 or entries >= THREADED_ENTRIES
