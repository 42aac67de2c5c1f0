"""The limits of the search for structure. What it weighs is costed in `kkt.costs`."""

# Blocks.
#: Below this many entries a whole solve takes about as long as setting up a few families.
FEWEST_ENTRIES = 2000
#: Fewer equal blocks than this leave most SIMD lanes idle.
FEWEST_BLOCKS = 4
#: Below this many entries, the search and the set-up are repaid only by twice as many blocks.
SMALL_ENTRIES = 20_000
#: A border with no more than this share of an iteration is cheap even if it is taken as dense.
CHEAP_BORDER = 0.2
#: Blocks or periods are regular if this share of them is alike.
REGULAR = 0.9
#: A border with no more than this share of the vertices is affordable at any size: PCG can take it.
THIN_BORDER = 0.05
#: The least length of a lone row that is worth a lane.
DENSE_ROW = 8
#: An estimate at which the search for a better border stops.
GOOD = 0.7
#: From this many entries, blocks of unlike patterns pay too, since threads can share them out.
THREADED_ENTRIES = 100_000
#: Fewer declared families than this are set up in a few hundredths of a second, and are kept.
MANY_FAMILIES = 16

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
#: With more periods than this, those at the ends are too few to be worth a second search.
SHORT_CHAIN = 200

# Slices.
#: A slice has at most this many columns and rows, since its ordering is not shared among threads.
LARGEST_SLICE = 300_000
#: Slices must save this share of an iteration, since presolve finds more in a whole problem.
LEAST_SAVING = 0.1
#: With less than this share of the columns, they would not repay being counted.
LEAST_SLICED = 0.6
#: Another way to slice must save this share more, to be worth assembling.
LEAST_FURTHER_SAVING = 0.02
#: To share a pattern, slices may get this multiple of their links,
MORE_LINKS = 1.25
#: and this many more, for a chain with hardly any.
SPARE_LINKS = 4
#: So many unlike patterns are tried.
MOST_MERGED = 4
#: Shares of the periods whose counts, as problems of their own, bound the unsliced order's.
WINDOWS = (1 / 16, 1 / 4)
