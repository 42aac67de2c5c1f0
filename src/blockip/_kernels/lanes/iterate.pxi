# The iterate: its start and its steps.

cdef double FAR = 1e3  # on scaled data, a bound this far off says nothing about the solution's size


cdef inline lanes bound_of(const Group* g, Py_ssize_t side) noexcept nogil:
    """A lower bound, or minus an upper bound: -inf where absent, as both are when fixed."""
    cdef lanes lower = at(values_of(g, g.batch.lower), side // 2)
    cdef lanes upper = at(values_of(g, g.batch.upper), side // 2)
    if side % 2:
        return if_less(lower, upper, -upper, splat(-INFINITY))
    return if_less(lower, upper, lower, splat(-INFINITY))


cdef void place(const Group* g) noexcept nogil:
    """Take the least-squares point from the two direction buffers, and total it for the shifts."""
    cdef const Batch* b = g.batch
    cdef Py_ssize_t i, j, side, simple = b.simple
    cdef Values q = values_of(g, b.q)
    cdef const lanes* primal_move = part(g, b.dx[0], b.columns)
    cdef const lanes* dual_move = part(g, b.dx[1], b.columns)
    cdef lanes* x = part(g, b.x[g.sweep.iterate], b.columns)
    cdef lanes* z = part(g, b.z, simple + sides_of(b))
    cdef lanes zero = splat(0.0), one = splat(1.0), none = splat(-INFINITY), cost, s, m, near
    cdef lanes sum_s = zero, sum_z = zero
    cdef lanes pairs = splat(simple), near_pairs = splat(simple)
    cdef double sign
    copy(part(g, b.y[g.sweep.iterate], b.nodes), part(g, b.dy[1], b.nodes), b.nodes)
    for j in range(b.columns):
        x[j] += primal_move[j]
        cost = -dual_move[j] * (at(q, j) + g.sweep.rho)
        for side in range(1 if j < simple else 2):
            if j < simple:
                s = x[j]
                m = cost
                z[j] = m
            else:
                sign = 1 - 2 * side
                i = 2 * (j - simple) + side
                s = sign * x[j] - bound_of(g, i)
                m = if_less(none, bound_of(g, i ^ 1), larger(sign * cost, zero), sign * cost)
                z[simple + i] = m
                near = if_less(s, splat(FAR), one, zero)
                pairs += if_less(none, bound_of(g, i), one, zero)
                near_pairs += near
                s = if_less(s, splat(FAR), s, zero)
                m *= near
            sum_s += magnitude(s)
            sum_z += magnitude(m)
    add_total(g, SLACKS, sum_s)
    add_total(g, MULTIPLIERS, sum_z)
    add_total(g, PAIRS, pairs)
    add_total(g, NEAR_PAIRS, near_pairs)


cdef inline lanes reflected(lanes slack) noexcept nogil:
    return larger(slack, -0.5 * slack)


cdef void shift(const Group* g) noexcept nogil:
    """Move slacks and multipliers into the interior; if asked, x into its bounds as well."""
    cdef const Batch* b = g.batch
    cdef const Sweep* sweep = g.sweep
    cdef Py_ssize_t i, j, simple = b.simple
    cdef Values lower = values_of(g, b.lower), upper = values_of(g, b.upper)
    cdef lanes* x = part(g, b.x[sweep.iterate], b.columns)
    cdef lanes* z = part(g, b.z, simple + sides_of(b))
    cdef lanes* slack = part(g, b.slack, sides_of(b))
    cdef lanes* slack_residual = part(g, b.slack_residual, sides_of(b))
    cdef lanes zero = splat(0.0), none = splat(-INFINITY), margin, distance, s, m
    cdef double sign
    for j in range(simple):
        x[j] = reflected(x[j]) + sweep.primal
        z[j] = magnitude(z[j]) + sweep.dual
    for i in range(sides_of(b)):
        j = simple + i // 2
        sign = 1 - 2 * (i % 2)
        if sweep.interior and i % 2 == 0:
            margin = smaller(splat(sweep.primal), 0.25 * (at(upper, i // 2) - at(lower, i // 2)))
            x[j] = smaller(larger(x[j], at(lower, i // 2) + margin), at(upper, i // 2) - margin)
        distance = sign * x[j] - bound_of(g, i)
        s = distance
        if not sweep.interior:
            s = reflected(s) + sweep.primal
        m = if_less(distance, splat(FAR), magnitude(z[simple + i]) + sweep.dual,
                    splat(sweep.dual * (FAR + sweep.primal)) / s)
        slack[i] = if_less(none, bound_of(g, i), s, splat(1.0))
        slack_residual[i] = if_less(none, bound_of(g, i), distance - s, zero)
        z[simple + i] = if_less(none, bound_of(g, i), m, zero)


cdef struct Pair:
    lanes slack, multiplier


cdef inline Pair centred_pair(lanes distance, lanes cost, double centre) noexcept nogil:
    """s and z with s z = centre: the larger of the two is kept, if it is large enough."""
    cdef lanes kept = larger(larger(distance, cost), root(splat(centre)))
    cdef lanes other = splat(centre) / kept
    return Pair(if_less(cost, distance, kept, other), if_less(cost, distance, other, kept))


cdef inline lanes misfit(lanes distance, lanes cost) noexcept nogil:
    cdef lanes wrong = smaller(smaller(distance, cost), splat(0.0))
    return magnitude(distance * cost) + wrong * wrong


cdef void recentre(const Group* g) noexcept nogil:
    """Choose s and z for x and y, after RESIDUALS with z = 0. With no centre, only total."""
    cdef const Batch* b = g.batch
    cdef Py_ssize_t i, j, simple = b.simple
    cdef const lanes* cost = part(g, b.dual_residual, b.columns)
    cdef const lanes* residual = part(g, b.residual, b.nodes)
    cdef const lanes* y = part(g, b.y[g.sweep.iterate], b.nodes)
    cdef lanes* x = part(g, b.x[g.sweep.iterate], b.columns)
    cdef lanes* z = part(g, b.z, simple + sides_of(b))
    cdef lanes* slack = part(g, b.slack, sides_of(b))
    cdef lanes* slack_residual = part(g, b.slack_residual, sides_of(b))
    cdef lanes zero = splat(0.0), one = splat(1.0), none = splat(-INFINITY)
    cdef lanes total = zero, pairs = splat(simple), bound, distance, pressure
    cdef double sign, centre = g.sweep.centre
    cdef Pair pair
    for j in range(simple):
        total += misfit(x[j], cost[j])
        if centre:
            pair = centred_pair(x[j], cost[j], centre)
            x[j], z[j] = pair.slack, pair.multiplier
    for i in range(sides_of(b)):
        j, sign, bound = simple + i // 2, 1 - 2 * (i % 2), bound_of(g, i)
        distance = if_less(none, bound, sign * x[j] - bound, one)
        # A cost that presses on the column's other bound says nothing about this one.
        pressure = if_less(none, bound_of(g, i ^ 1), larger(sign * cost[j], zero), sign * cost[j])
        total += if_less(none, bound, misfit(smaller(distance, splat(FAR)), pressure), zero)
        pairs += if_less(none, bound, one, zero)
        if centre:
            pair = centred_pair(distance, pressure, centre)
            slack[i] = if_less(none, bound, pair.slack, one)
            slack_residual[i] = if_less(none, bound, distance - pair.slack, zero)
            z[simple + i] = if_less(none, bound, pair.multiplier, zero)
    for i in range(b.nodes):
        if b.column_of[i] < 0:
            total += magnitude(residual[i]) * (magnitude(y[i]) + magnitude(residual[i]))
    add_total(g, MISFIT, total)
    add_total(g, PAIRS, pairs)


cdef inline lanes held_back(double kept, double bounce, lanes value, lanes move) noexcept nogil:
    """max(value + move, kept * value, -bounce * (value + move)), for a slack or multiplier."""
    cdef lanes moved = value + move
    return larger(larger(moved, kept * value), -bounce * moved)


cdef inline void follow_slacks(const Group* g, lanes* x) noexcept nogil:
    """x = bound + slack + residual, wherever that sum cannot cancel.

    Added up apart, x would keep the rounding errors of its largest steps, and end outside a bound.
    """
    cdef const Batch* b = g.batch
    cdef const lanes* z = part(g, b.z, b.simple + sides_of(b)) + b.simple
    cdef const lanes* slack = part(g, b.slack, sides_of(b))
    cdef const lanes* slack_residual = part(g, b.slack_residual, sides_of(b))
    cdef lanes bound, value
    cdef Py_ssize_t i, j
    cdef double sign
    for i in range(sides_of(b)):
        j, sign, bound = b.simple + i // 2, 1 - 2 * (i % 2), bound_of(g, i)
        value = sign * (bound + (slack[i] + slack_residual[i]))
        value = if_less(magnitude(bound), 2.0 * magnitude(x[j]), value, x[j])
        x[j] = if_less(splat(0.0), z[i], value, x[j])


cdef void step(const Group* g) noexcept nogil:
    cdef const Batch* b = g.batch
    cdef const Sweep* sweep = g.sweep
    cdef Py_ssize_t i, j, simple = b.simple, pairs = simple + sides_of(b)
    cdef const lanes* dx = part(g, b.dx[sweep.source], b.columns)
    cdef const lanes* dy = part(g, b.dy[sweep.source], b.nodes)
    cdef const lanes* dz = part(g, b.dz[sweep.source], pairs)
    cdef const lanes* x = part(g, b.x[sweep.iterate], b.columns)
    cdef const lanes* y = part(g, b.y[sweep.iterate], b.nodes)
    cdef lanes* next_x = part(g, b.x[sweep.next_iterate], b.columns)
    cdef lanes* next_y = part(g, b.y[sweep.next_iterate], b.nodes)
    cdef lanes* z = part(g, b.z, pairs)
    cdef lanes* slack = part(g, b.slack, sides_of(b))
    cdef lanes* slack_residual = part(g, b.slack_residual, sides_of(b))
    cdef lanes zero = splat(0.0), move, wanted
    cdef double primal = sweep.primal, dual = sweep.dual, sign
    cdef double kept = sweep.kept, bounce = sweep.bounce
    for j in range(0 if sweep.stages & RESIDUALS else simple):
        next_x[j] = held_back(kept, bounce, x[j], primal * dx[j])
        z[j] = held_back(kept, bounce, z[j], dual * dz[j])
    for j in range(simple, b.columns):
        next_x[j] = x[j] + primal * dx[j]
    for i in range(sides_of(b)):
        sign = 1 - 2 * (i % 2)
        move = if_less(zero, z[simple + i],
                       sign * dx[simple + i // 2] + sweep.removed * slack_residual[i], zero)
        wanted = slack[i] + primal * move
        slack[i] = held_back(kept, bounce, slack[i], primal * move)
        z[simple + i] = held_back(kept, bounce, z[simple + i], dual * dz[simple + i])
        slack_residual[i] = (1.0 - primal * sweep.removed) * slack_residual[i] + (wanted - slack[i])
    for i in range(b.nodes):
        next_y[i] = y[i] + dual * dy[i]
    follow_slacks(g, next_x)
    for j in range(b.eliminated, b.columns):
        next_y[b.node_of[j - b.eliminated]] = next_x[j]
