# What the sweep driver and the lane kernels both know.
#
# A batch is a family of blocks in standard form, A x + G v = b, interleaved so that one array
# element holds the same quantity for each block of a lane group.
#
# Columns: [0, simple) have only the bound x >= 0; the others have any bounds, held as two sides
# each with a slack and a multiplier (0 for a bound that is absent). Columns [0, eliminated) are
# folded into the normal equations; the rest are kept as nodes of the factorization.
#
# Nodes: the rows and the kept columns in elimination order, then the outer nodes, which stand for
# the border: first its columns, then its rows (the links). A vector over the nodes holds a dual for
# a row and a value for a column.

from .codes cimport *  # no-cython-lint
from ..factor.panel cimport Panel


cdef extern from "../factor/tiles.h" nogil:
    enum: CHUNK, MOST_LANE_TILE_COLUMNS
    ctypedef struct Tiles:
        void (*factor)(
            double*, int, int, double*, double*, double, double, double*, double*) noexcept nogil
        void (*update)(
            const double*, int, int, const double*, int, int, const int*, const int*, const int*,
            double*, const double*, double*) noexcept nogil
    const Tiles* AVX2_TILES
    const Tiles* AVX512_TILES
    Py_ssize_t packed_size(Py_ssize_t, Py_ssize_t)
    Py_ssize_t chunk_size(Py_ssize_t, Py_ssize_t)

cdef extern from "../cones/cones.h" nogil:
    enum: MOST_MEMBERS, NONSYMMETRIC_SCALING, CONE_ROTATED, CONE_POWER
    enum: AIM_START, AIM_PREDICT, AIM_AFFINE, AIM_CORRECT, AIM_CENTER, AIM_REFINE
    ctypedef struct Cones:
        int count, members, pairs, scaling_size
        const int* kind
        const int* start
        const int* node
        const int* place
        const double* alpha
        double* s
        double* ds[2]
        double* scaling
        double* diagonal
        double* entries
    ctypedef struct ConeAim:
        int mode, source, target
        double centre, follow, low, high, primal, dual
    enum: MOST_AHEAD
    ctypedef struct Ahead:
        int count
        const double* start[MOST_AHEAD]
        long size[MOST_AHEAD]
    void place_cones(const Cones*, long, const void*, void*)
    void shift_cones(const Cones*, long, double, double, void*)
    void scale_cones(const Cones*, long, bint, const void*)
    void aim_cones(
        const Cones*, long, const ConeAim*, const void*, const void*, void*, const Ahead*)
    void direct_cones(
        const Cones*, long, const ConeAim*, const void*, const void*, const void*, void*,
        const Ahead*)

cdef enum:
    TOP_FACTOR = 1
    TOP_FORWARD = 2
    TOP_BACKWARD = 4

ctypedef void (*TopRunner)(const Batch*, const Sweep*, Workspace*, int, int) noexcept nogil

cdef struct Field:
    double* data
    Py_ssize_t stride  # doubles from one group to the next; 0 for plain numbers shared by all

cdef struct Sparse:
    int* start
    int* index
    int* column
    int* slot  # each entry's place among the panels; NULL if it has none
    Field values
    # Where few entries differ by block, `values` holds only those. Each thread has a whole matrix
    # in `expanded`, into which it writes a group's.
    int* varying
    int varying_count, count
    double* expanded

cdef struct Stack:
    int width
    int rows  # where the targets and maps of its outer nodes begin
    int depth  # columns of Z from each group
    int layers  # groups gathered before dsyrk runs
    int values
    int sign

cdef struct Batch:
    int lanes, groups, columns, simple, eliminated, nodes, outer, links
    bint is_border
    Sparse A  # eliminated columns by nodes, links included
    int* own_end  # where each column's links begin
    int* linked
    int linked_count
    Sparse G  # the strictly lower entries among the nodes
    Sparse T  # for each node, its entries at the linking columns, counted from 0
    bint long_rows_of_T
    Sparse C  # for each kept column's node, its entries at the links
    Cones cones
    Sparse K  # the strictly lower entries of their scalings
    int* node_of  # for each kept column
    int* column_of  # for each node; -1 for a row
    int shared_outer  # the outer nodes that are the same for all blocks
    int* outer_map  # their nodes in the border
    int* link_map  # those of the others, for each lane; -1 for none

    Panel* panels
    int panel_count, tallest, widest
    const Tiles* tiles  # for a single block's large panels; NULL to leave them to BLAS
    int* rows
    int* target
    int* map
    int* maps
    int segments
    int* segment_start  # among the panels
    int* assembled_start  # and among the columns of A, as they are listed in `assembled`
    int* assembled
    int* assembled_end  # where the entries of each column of A that have places end
    int* pair_slot  # the places of their products off the diagonal
    int* diagonal_slot
    Py_ssize_t factored_size, stored_size, front_size
    bint in_place  # the panels are stored as they are factored
    bint stores_outer  # and the solves use their outer rows

    Batch* top  # as in factor/top.pxi; NULL if the panels hold every node
    TopRunner run_top
    int leaves_lanes  # for a top: the lanes of its leaves' front,
    int* leaves_slot  # each entry's place among its own panels,
    int* leaves_start  # and where those of each segment, and then of its own front, begin

    int front_start[4]  # the front's entries with no link, with one and with two
    int front_shared  # those that have the same place in the border for all blocks
    int* front_slot
    int* front_place
    int* lane_place
    Stack* stacks
    int stack_count
    Py_ssize_t stack_size
    int* stack_of  # for each node
    int* stack_row
    int* stack_maps
    int* stack_target  # as for a panel's update, but of the border's panels
    int* stack_border_map
    int* border_maps
    int* coupling_slot

    Field c, q, b, lower, upper
    double* column_floor
    double* bound_floor
    double* row_floor
    double* row_cap
    double* weight  # 0 in the lanes that pad the last group
    double* inverse_weight
    double* x[2]
    double* y[2]
    double* z
    double* slack
    double* slack_residual
    double* dual_residual
    double* residual
    double* residual_scale
    double* error
    double* theta
    double* dx[2]
    double* dy[2]
    double* dz[2]
    double* factor
    double* inverse_pivot
    double* diagonal

cdef struct Sweep:
    int stages, mode
    int iterate, next_iterate, source, target  # which of the two buffers
    int first_sent  # the sums for the border before this one are left as they are
    bint interior
    bint single  # the stacks are multiplied in single precision
    bint backward  # stretches of groups are taken last first
    double primal, dual  # step lengths, the starting shifts, or what SETTLE takes for no distance
    double centre, low, high, follow, removed  # as in the modes
    double kept, bounce  # of a step, as in held_back
    double rounding  # the share of a row's terms that counts in its size beyond row_cap
    double cost_floor  # multiplies column_floor
    double rho, delta, quadratic, relative, pivot_floor, pivot_fix
    double* border  # what blocks read at their outer nodes; for the border, what the blocks sent
    Py_ssize_t border_size
    void (*ask)(void*) noexcept nogil  # sets `stopped` if the owner wants a factorization to end
    void* owner
    bint stopped

cdef struct Workspace:
    int thread
    int helpers  # threads for the updates of a single block
    double* nodes
    double* magnitudes
    double* pivots
    double* panels  # all zero between factorizations
    double* front
    double* stacks
    double* dense
    double* outer
    double* sums
    double* sent[SENT_SUMS]  # over the border's nodes
    double* totals
    double* schur  # laid out as the border's panels
    double unasked  # multiply-adds since the first thread last asked whether to stop
    Workspace* top
    const double* leaves_front  # in a top's workspace: the block's lane of that front,
    int done  # the blocks that came before it in the thread's run,
    bint last  # and whether it ends the run

ctypedef void (*Runner)(const Batch*, const Sweep*, Workspace*, int, int) noexcept nogil
