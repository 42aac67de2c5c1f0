"""The constants by which Newton systems are analysed and their solvers chosen.

Work is in the cycles of `costs`.
"""

from typing import NamedTuple


class ColumnLength(NamedTuple):
    """A column's entries in its own block's rows, and in linking rows."""

    own: int
    links: int


# Columns.
#: A column with more entries than this is a node, and the ordering decides when it is eliminated.
#: Shorter ones go into the normal equations, which is the more stable. So a second run, after a
#: stall, puts longer ones there. The power series needs every tied column there.
USUAL_LENGTH = ColumnLength(own=12, links=40)
CAUTIOUS_LENGTH = ColumnLength(own=100, links=40)
SERIES_LENGTH = ColumnLength(own=1000, links=2**31 - 1)
#: A row bound that leaves this much room, on scaled data, stays a bound on the row's slack: as a
#: right-hand side it would drag the starting point with it.
FAR_ROW_BOUND = 1e4

# Ordering.
#: A node in l cliques costs the ordering about l^2. The longest go last unordered, until the rest
#: cost at most this multiple of the pattern's size,
ORDERING_WORK = 40
#: plus this, which takes only milliseconds.
FREE_ORDERING_WORK = 1e6
#: The outer nodes' bits take at most so many words for a node, since each update reads them all,
OUTER_WORDS = 16
#: and so many in all, which is 32 MB.
ALL_OUTER_WORDS = 2**22
#: Nested dissection is tried where it costs less than this many factorizations, which it may save.
DISSECTION_GAIN = 8
#: It lists every edge. So many take little memory,
FEW_EDGES = 1e7
#: and so many for each member of a clique keep that in proportion to the problem.
EDGES_A_MEMBER = 50
#: Within parts of this share of the nodes, the greedy order does better than further dissection.
DISSECTED_SHARE = 1 / 128
#: The border's rows go after its columns if there are at most this many, or as many as columns: a
#: row taken first may have only the regularization as its pivot, which costs the columns accuracy.
LATE_ROWS = 200

# The Schur complement.
#: Z is stored for the solves if it has at most this multiple of the entries that doing so saves.
STORED_OUTER = 0.9
#: The same with several lane groups, where Z comes from memory but a second pass from the cache.
STREAMED_OUTER = 0.4
#: A column of Z goes to dsyrk from this length, times the square root of the lanes.
SHORTEST_STACKED = 16
#: The least share of a stack's width that a column in it must fill.
STACK_FILL = 0.6
#: Columns gathered for one dsyrk: enough for its full speed, few enough to stay in cache.
STACK_DEPTH = 240
#: A front with this share of its lower triangle in use is held whole, and needs no maps.
FULL_FRONT = 0.5

# The kernels' storage.
#: From this many entries in a column of the factor, a lane group's update leaves the cache.
TALL_COLUMN = 128
#: Panels are assembled in segments of about so many doubles, just before they are factored.
SEGMENT_DOUBLES = 8192
#: Panels hold about this multiple of a factor's entries.
PADDING = 1.3
#: With more lane groups than this, a matrix's varying entries may be stored apart,
MANY_GROUPS = 2
#: if they are less than this share of it, since each is then copied once a sweep.
VARYING_SHARE = 0.5

# The choice of method and threads.
#: PCG iterations that an interior-point iteration is expected to take, over all its solves.
EXPECTED_PCG = 600
#: The direct method is taken anyway if an iteration of it counts fewer cycles than this.
QUICK_CYCLES = 1e8
#: Cycles in a Newton solve for each thread that it takes to pay for waking one.
CYCLES_PER_THREAD = 1e5

# The direct method.
#: Cycles of the Schur products from which halving them in single precision is worth refinement.
WORTH_SINGLE_PRECISION = 1e6
#: The most steps of refinement that they may pay for.
MOST_SPARE_SOLVES = 4
#: The most steps of iterative refinement; each must at least halve the error.
REFINEMENTS = 6
#: After an error below this share of the tolerance, the next factorization's go unmeasured.
TRUSTED_ERROR = 1e-4
#: Unless a direction allows no longer a step than this, as after a pivot lost to cancellation.
SUSPECT_STEP = 1e-3

# PCG.
#: The first tolerance on 1 - cos(angle) for an LP.
FIRST_ANGLE_LP = 1e-2
#: For a QP, whose systems are better conditioned, so that accuracy is cheaper.
FIRST_ANGLE_QP = 1e-3
#: The last, which is that of the optimum.
LAST_ANGLE = 1e-8
#: Infeasibility that stays above this share of what it was shows that directions are too rough.
STILL_FALLING = 0.9
#: That tolerance is then divided by this.
TIGHTENING = 10.0
#: Below this gap only the residual stops PCG.
NEAR_OPTIMUM = 1e-2
#: Remembered directions may take this many bytes.
MEMORY_BYTES = 2**28
#: They may hold this many numbers for each cycle of a step, or a quarter of that if they cannot
#: span the whole space.
MEMORY_CYCLES = 2.0
#: Fewer than this save too few steps to pay for their upkeep.
FEW_DIRECTIONS = 60
#: With the direct method to fall back on, a solve may cost this many of its factorizations,
PATIENCE = 20
#: or take this many steps, where those are so cheap that the switch would be felt.
LEAST_STEPS = 500
#: Without it, a solve ends after this many steps.
MOST_STEPS = 10_000
#: Near the optimum, an iteration takes about this many times the steps of the one before.
GROWTH = 3
#: Steps between looks at the clock.
CLOCK_STEPS = 16

# PCG's linking rows.
#: Rows are dropped only once the gap is below this.
SMALL_GAP = 1e-2
#: A slack is large from this share of its row's terms, and its multiplier small below this share
#: of the slack, on scaled data.
LARGE_SLACK = 0.1
SMALL_MULTIPLIER = 1e-3
#: The most rows that are factored densely; their matrices take 0.4 GB on one thread.
MOST_ACTIVE_ROWS = 4000
