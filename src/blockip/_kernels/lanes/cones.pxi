# The cones' part in each stage. Their arithmetic is in ../cones.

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


cdef void cone_rhs(const Group* g, lanes* v) noexcept nogil:
    cdef const Batch* b = g.batch
    cdef ConeAim aim = cone_aim(g.sweep)
    aim_cones(&b.cones, g.number, &aim, present_duals(g), part(g, b.dy[aim.source], b.nodes), v)


cdef void cone_direction(const Group* g, const lanes* v, void* ratios) noexcept nogil:
    cdef const Batch* b = g.batch
    cdef ConeAim aim = cone_aim(g.sweep)
    cdef const lanes* old_dy = part(g, b.dy[aim.source], b.nodes)
    direct_cones(&b.cones, g.number, &aim, present_duals(g), v, old_dy, ratios)
