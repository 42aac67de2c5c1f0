# The cones' part in each stage. Their arithmetic is in ../cones.

cdef enum:
    CACHED_DOUBLES = 2000000  # a family with fewer in the arrays to fetch stays in cache anyway
    FETCHED_DOUBLES = 32000  # and a group with more would push the present one out


cdef inline ConeAim cone_aim(const Sweep* s) noexcept nogil:
    cdef int mode = AIM_START
    if s.mode == PREDICT:
        mode = AIM_PREDICT
    elif s.mode == AFFINE:
        mode = AIM_AFFINE
    elif s.mode == CORRECT:
        mode = AIM_CORRECT
    elif s.mode == CENTER:
        mode = AIM_CENTER
    elif s.mode == REFINE:
        mode = AIM_REFINE
    return ConeAim(mode, s.source, s.target, s.centre, s.follow, s.low, s.high, s.primal, s.dual)


cdef inline lanes* present_duals(const Group* g) noexcept nogil:
    return part(g, g.batch.y[g.sweep.iterate], g.batch.nodes)


cdef void add_at_members(const Group* g, double* values, lanes* out) noexcept nogil:
    cdef const Cones* cones = &g.batch.cones
    cdef const lanes* own = part(g, values, cones.members)
    cdef Py_ssize_t i
    for i in range(cones.members):
        out[cones.node[i]] += own[i]


cdef void cone_start(const Group* g) noexcept nogil:
    cdef lanes sums[3]
    place_cones(&g.batch.cones, g.number, present_duals(g), sums)
    add_total(g, PAIRS, sums[0])
    add_total(g, NEAR_PAIRS, sums[0])
    add_total(g, SLACKS, sums[1])
    add_total(g, MULTIPLIERS, sums[2])


cdef void cone_step(const Group* g) noexcept nogil:
    cdef const Cones* cones = &g.batch.cones
    cdef lanes* s = part(g, cones.s, cones.members)
    cdef const lanes* ds = part(g, cones.ds[g.sweep.source], cones.members)
    cdef Py_ssize_t i
    for i in range(cones.members):
        s[i] += g.sweep.primal * ds[i]


cdef void cone_residuals(
    const Group* g, const lanes* y, lanes* activity, lanes* terms, lanes* products
) noexcept nogil:
    cdef const Cones* cones = &g.batch.cones
    cdef const lanes* s = part(g, cones.s, cones.members)
    cdef Py_ssize_t i, node
    for i in range(cones.members):
        node = cones.node[i]
        activity[node] -= s[i]
        terms[node] += magnitude(s[i])
        products[0] += s[i] * y[node]


cdef inline Py_ssize_t add_ahead(
    const Group* g, Ahead* ahead, double* array, Py_ssize_t size
) noexcept nogil:
    ahead.start[ahead.count] = <double*>(part(g, array, size) + size)
    ahead.size[ahead.count] = size * LANES
    ahead.count += 1
    return size * LANES


cdef void next_group(const Group* g, Ahead* ahead) noexcept nogil:
    """A solve reads these out of order, so the cones' arithmetic hides the wait for them."""
    cdef const Batch* b = g.batch
    cdef Py_ssize_t size
    ahead.count = 0
    if g.number + 1 < b.groups:
        size = add_ahead(g, ahead, b.y[g.sweep.iterate], b.nodes)
        size += add_ahead(g, ahead, b.dy[g.sweep.target], b.nodes)
        size += add_ahead(g, ahead, b.inverse_pivot, b.nodes)
        size += add_ahead(g, ahead, b.factor, b.stored_size)
        size += add_ahead(g, ahead, b.cones.scaling, b.cones.scaling_size)
        size += add_ahead(g, ahead, b.cones.s, b.cones.members)
        size += add_ahead(g, ahead, b.cones.ds[g.sweep.target], b.cones.members)
        if size * b.groups < CACHED_DOUBLES or size > FETCHED_DOUBLES:
            ahead.count = 0


cdef void cone_rhs(const Group* g, lanes* v) noexcept nogil:
    cdef const Batch* b = g.batch
    cdef ConeAim aim = cone_aim(g.sweep)
    cdef const lanes* old_dy = part(g, b.dy[aim.source], b.nodes)
    cdef Ahead ahead
    next_group(g, &ahead)
    aim_cones(&b.cones, g.number, &aim, present_duals(g), old_dy, v, &ahead)


cdef void cone_direction(const Group* g, const lanes* v, void* ratios) noexcept nogil:
    cdef const Batch* b = g.batch
    cdef ConeAim aim = cone_aim(g.sweep)
    cdef const lanes* old_dy = part(g, b.dy[aim.source], b.nodes)
    cdef Ahead ahead
    next_group(g, &ahead)
    direct_cones(&b.cones, g.number, &aim, present_duals(g), v, old_dy, ratios, &ahead)
