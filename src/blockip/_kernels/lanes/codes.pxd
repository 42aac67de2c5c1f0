# The one definition of the numbers that Python and the lane kernels exchange.
#
# Below, s are the slacks of the bounds and z their multipliers; r = b - Ax is the primal residual,
# d = c + Qx - A'y - z the dual one, and e = (distance of x from a bound) - s that of a slack.

# Stages of a sweep, in the order in which a lane group passes through them.
cpdef enum:
    PLACE = 1  # take the least-squares point from the direction buffers
    SHIFT = 2  # move s and z into the interior
    STEP = 4  # move along a direction
    RESIDUALS = 8  # r, d and their totals
    THETA = 16  # theta = 1 / (q + z / s + rho)
    FACTOR = 32  # LDL' of a block
    SCHUR = 64  # with FACTOR: add -C' K^-1 C to the border's matrix
    DIAGONAL = 128  # with FACTOR: the diagonal of the border's matrix, for a preconditioner
    COUPLING = 256  # add L theta L' to the border's matrix
    RHS = 512  # the right-hand side at the nodes
    REDUCE = 1024  # eliminate the block from the right-hand side
    EXPAND = 2048  # solve for the block's nodes, given the border's
    DIRECTION = 4096  # dx and dz from the nodes, and the ratio tests
    CHECK = 8192  # the residual of the Newton equations
    MULTIPLY = 16384  # the blocks' share of the border's matrix, times a vector
    MULTIPLY_OWN = 32768  # the border's own share
    RECENTRE = 65536  # give each pair s z = centre, from x and the reduced costs
    SLOPE = 131072  # the total GAP_SLOPE of a direction

# Right-hand sides. A Newton direction removes the share `removed` of r, d and e.
cpdef enum:
    PREDICT = 0  # s z = centre + follow s z
    CORRECT = 1  # Mehrotra's: s z = centre + min(follow s z, high) - ds dz, after AFFINE
    CENTER = 2  # Gondzio's: the products after a trial step lie in [low, high]
    REFINE = 3  # the residual that CHECK left
    START_PRIMAL = 4  # the least dx with A dx = r
    START_DUAL = 5  # the y that makes c - A'y least
    AFFINE = 6  # s z = follow s z; of the direction only ds dz is kept, in the place of dz
    SETTLE = 7  # the point near x with A x = b and s = 0 wherever s < z, in the place of dx

# Totals over all blocks. Sums are weighted by block; the maxima begin at PRIMAL.
cpdef enum:
    OBJECTIVE = 0  # c'x + x'Qx / 2
    PRODUCTS = 1  # s'z
    GAP_SIGNED = 2  # x'd - y'r + z'e: with s'z, the primal less the dual objective
    GAP_SLIP = 3  # the same terms by magnitude, which bounds the objective's error from residuals
    SLACK_DMULTIPLIER = 4  # s'dz
    MULTIPLIER_DSLACK = 5  # z'ds
    DSLACK_DMULTIPLIER = 6  # ds'dz
    ERROR_SUM = 7  # each Newton equation's residual times its multiplier, by magnitude
    X_MOVE_SUM = 8  # |x|'|dx|
    Y_MOVE_SUM = 9  # |y|'|dy|
    PAIRS = 10  # the number of finite bounds
    NEAR_PAIRS = 11  # those that are not far from the least-squares point
    SLACKS = 12  # the sum of |s| over the near ones
    MULTIPLIERS = 13  # and of |z|
    MISFIT = 14  # how far x and y are from complementary and feasible, in units of the objective
    GAP_SLOPE = 15  # dx'd - dy'r + dz'e
    PRIMAL = 16  # |r| or -e, relative to its terms
    DUAL = 17  # |d|, relative to its terms
    PRIMAL_BLOCKING = 18  # -ds / s: the inverse of the longest primal step
    DUAL_BLOCKING = 19  # -dz / z
    ERROR = 20  # a Newton equation's residual, relative to its terms
    X_MOVE = 21  # |dx|, relative to the terms of d
    Y_MOVE = 22  # |dy|, relative to the terms of r
    LARGEST_X = 23
    LARGEST_Y = 24
    TOTALS = 25

# The sums that blocks send to each node of the border.
cpdef enum:
    SENT_ACTIVITY = 0  # their entries times their values
    SENT_TERMS = 1  # the same by magnitude
    SENT_REDUCED = 2  # their share of a right-hand side, a product or a residual
    SENT_SUMS = 3
