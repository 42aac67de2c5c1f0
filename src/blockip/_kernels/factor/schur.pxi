# What the blocks add to the border's matrix: E - Z D Z'.
#
# Most of it is in each block's front. Long columns of Z are instead padded to the pattern of a
# stack, in which those of several groups are gathered for one dsyrk.

from scipy.linalg.cython_blas cimport dsyrk, ssyrk


cdef void add_front(const Group* g, const lanes* front, bint first, bint last) noexcept nogil:
    """Entries are scaled by the weight for each column among their two nodes, less one."""
    cdef const Batch* b = g.batch
    cdef const int* slot = b.front_slot
    cdef const int* place = b.front_place
    cdef Py_ssize_t own = LANES * (b.front_start[3] - b.front_shared)
    cdef const int* lane_place = b.lane_place + g.number * own
    cdef lanes* sums = <lanes*>g.space.front
    cdef double* schur = g.space.schur
    cdef lanes scale, value
    cdef Py_ssize_t k, i
    cdef int links
    if first:
        clear(sums, b.front_shared)
    for links in range(3):
        scale = g.weight if links == 0 else live_lanes(g)
        if links == 2:
            scale *= part(g, b.inverse_weight, 1)[0]
        if b.front_start[links] < b.front_shared:
            for k in range(b.front_start[links], b.front_start[links + 1]):
                sums[k] += scale * front[slot[k]]
            continue
        for k in range(b.front_start[links], b.front_start[links + 1]):
            value = scale * front[slot[k]]
            if LANES == 1:
                fetch_above(<const lanes*>(schur + lane_place[0]), 1)
            for i in range(LANES):
                schur[lane_place[i]] += lane(value, i)
            lane_place += LANES
    for k in range(b.front_shared if last else 0):
        schur[place[k]] += lane_sum(sums[k])


cdef inline void stack_column(
    bint single, const lanes* column, const int* map, int count, lanes scale, lanes* into,
    Py_ssize_t at, Py_ssize_t stride,
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        if single:
            store_single(<float*>into + (map[i] * stride + at) * LANES, scale * column[i])
        else:
            into[map[i] * stride + at] = scale * column[i]


cdef void stack_panel(
    const Group* g, const Panel* p, const lanes* values, int done
) noexcept nogil:
    """Copy the outer rows of |D|^1/2 Z into the stacks, where each outer node's are contiguous."""
    cdef const Batch* b = g.batch
    cdef const int* map = b.stack_maps + p.stack_map
    cdef const lanes* pivots = <lanes*>g.space.pivots
    cdef const lanes* column
    cdef const Stack* stack
    cdef lanes* into
    cdef lanes scale
    cdef Py_ssize_t k, at, stride
    cdef int count = p.height - p.inner, columns = count
    while columns and b.rows[p.rows + p.inner + columns - 1] >= b.nodes + b.outer - b.links:
        columns -= 1
    for k in range(p.first, p.first + p.width):
        stack = b.stacks + b.stack_of[k]
        into, stride = <lanes*>g.space.stacks + stack.values, stack.depth * stack.layers
        at = done % stack.layers * stack.depth + b.stack_row[k]
        scale = root(magnitude(g.weight * pivots[k]))
        column = values + p.values + (k - p.first) * p.height + p.inner
        if g.sweep.single:
            stack_column(True, column, map, columns, scale, into, at, stride)
        else:
            stack_column(False, column, map, columns, scale, into, at, stride)
        stack_column(g.sweep.single, column + columns, map + columns, count - columns,
                     scale * part(g, b.inverse_weight, 1)[0], into, at, stride)


cdef void flush_stack(const Group* g, const Stack* stack, int layers) noexcept nogil:
    cdef const Batch* b = g.batch
    cdef int width = stack.width, depth = stack.depth * layers * LANES
    cdef int stride = stack.depth * stack.layers * LANES
    cdef double* values = g.space.stacks + <Py_ssize_t>stack.values * LANES
    cdef double* product = g.space.dense
    cdef double* into
    cdef const int* map
    cdef double sign = stack.sign, zero = 0.0
    cdef float single_sign = sign, single_zero = 0.0
    cdef Py_ssize_t i, j
    if g.sweep.single:
        ssyrk("L", "T", &width, &depth, &single_sign, <float*>values, &stride, &single_zero,
              <float*>product, &width)
    else:
        dsyrk("L", "T", &width, &depth, &sign, values, &stride, &zero, product, &width)
    for j in range(width):
        into = g.space.schur + b.stack_target[stack.rows + j]
        map = b.border_maps + b.stack_border_map[stack.rows + j]
        if map[width - 1] - map[j] == width - 1 - j:
            into += map[j] - j
            if g.sweep.single:
                for i in range(j, width):
                    into[i] += (<float*>product)[j * width + i]
            else:
                for i in range(j, width):
                    into[i] += product[j * width + i]
        elif g.sweep.single:
            for i in range(j, width):
                into[map[i]] += (<float*>product)[j * width + i]
        else:
            for i in range(j, width):
                into[map[i]] += product[j * width + i]


cdef void accumulate_schur(const Group* g, const lanes* front, int done, bint last) noexcept nogil:
    """Add a group's front, and multiply out the stacks that are full."""
    cdef const Batch* b = g.batch
    cdef const Stack* stack
    cdef Py_ssize_t n
    add_front(g, front, done == 0, last)
    for n in range(b.stack_count):
        stack = b.stacks + n
        if last or (done + 1) % stack.layers == 0:
            flush_stack(g, stack, done % stack.layers + 1)


cdef void accumulate_coupling(const Group* g) noexcept nogil:
    """Add L theta L' alone to the border's matrix."""
    cdef const Batch* b = g.batch
    cdef Matrix A = matrix_of(g, &b.A)
    cdef const lanes* theta = part(g, b.theta, b.columns)
    cdef const int* slot = b.coupling_slot
    cdef lanes scale = live_lanes(g) * part(g, b.inverse_weight, 1)[0], times
    cdef Py_ssize_t i, j, k, n
    for n in range(b.linked_count):
        j = b.linked[n]
        for i in range(b.own_end[j], A.start[j + 1]):
            times = scale * theta[j] * at(A.values, i)
            for k in range(i, A.start[j + 1]):
                g.space.schur[slot[0]] += lane_sum(times * at(A.values, k))
                slot += 1


cdef void begin_outer_diagonal(const Group* g) noexcept nogil:
    """Each block's share of the diagonal of E."""
    cdef const Batch* b = g.batch
    cdef Matrix A = matrix_of(g, &b.A)
    cdef const lanes* theta = part(g, b.theta, b.columns)
    cdef lanes* diagonal = part(g, b.diagonal, b.outer)
    cdef Py_ssize_t i, j, n
    clear(diagonal, b.outer)
    for n in range(b.linked_count):
        j = b.linked[n]
        for i in range(b.own_end[j], A.start[j + 1]):
            diagonal[A.index[i] - b.nodes] += theta[j] * at(A.values, i) * at(A.values, i)


cdef void subtract_from_outer_diagonal(
    const Group* g, const Panel* p, const lanes* values
) noexcept nogil:
    """A panel's share of the diagonal of Z D Z', if it holds Z."""
    cdef const Batch* b = g.batch
    cdef const lanes* pivots = <lanes*>g.space.pivots
    cdef const lanes* column
    cdef lanes* diagonal = part(g, b.diagonal, b.outer)
    cdef Py_ssize_t i, j
    for j in range(p.width):
        column = values + p.values + j * p.height
        for i in range(p.inner, p.height):
            diagonal[b.rows[p.rows + i] - b.nodes] -= column[i] * column[i] * pivots[p.first + j]


cdef void end_outer_diagonal(const Group* g) noexcept nogil:
    cdef const Batch* b = g.batch
    cdef lanes* diagonal = part(g, b.diagonal, b.outer)
    cdef lanes scale = live_lanes(g) * part(g, b.inverse_weight, 1)[0]
    cdef Py_ssize_t i
    for i in range(b.outer - b.links):
        diagonal[i] *= g.weight
    for i in range(b.outer - b.links, b.outer):
        diagonal[i] *= scale
