# The measures of optimality, a lane for each block. They read none of the iteration's arrays.

cdef extern from "lanes.h" nogil:
    lanes load_across(const double*, Py_ssize_t)
    void store_across(double*, Py_ssize_t, lanes)

cdef double EPSILON = 1e-16  # a row's rounding error, as a share of its terms

cdef struct Tally:
    lanes objective, terms, net, slip, primal, dual, noisy


cdef inline lanes across(Rows rows, Py_ssize_t first, Py_ssize_t i) noexcept nogil:
    """One entry of each of the blocks from `first` on."""
    if rows.stride == 0:
        return splat(rows.data[i])
    return load_across(rows.data + first * rows.stride + i, rows.stride)


cdef inline void add_both_products(
    Entries m, Py_ssize_t first, Py_ssize_t j, lanes x, const lanes* y, lanes* activity,
    lanes* price,
) noexcept nogil:
    """Add column j times x to the activities, and its product with y to the price."""
    cdef lanes entry, term
    cdef Py_ssize_t i, k
    for k in range(m.start[j], m.start[j + 1]):
        i, entry = m.index[k], across(m.values, first, k)
        term = entry * x
        activity[2 * i] += term
        activity[2 * i + 1] += magnitude(term)
        term = entry * y[i]
        price[0] += term
        price[1] += magnitude(term)


cdef void measure_columns(const Measured* given, Py_ssize_t first, Tally* result) noexcept nogil:
    cdef Measured m = given[0]
    cdef Tally t = result[0]
    cdef lanes zero = splat(0.0), weight = across(m.weight, first, 0)
    cdef lanes x, c, value, size, term, distance, unbounded
    cdef lanes price[2]
    cdef Py_ssize_t j, k
    for j in range(m.columns):
        x, c = across(m.x, first, j), across(m.c, first, j)
        price[0] = splat(-m.border_columns[2 * j] if m.is_border else 0.0)
        price[1] = splat(m.border_columns[2 * j + 1] if m.is_border else 0.0)
        if m.W.columns:
            add_both_products(m.W, first, j, x, <lanes*>m.duals, <lanes*>m.activity, price)
        if m.L.columns:
            add_both_products(
                m.L, first, j, x, <lanes*>m.duals_of_links, <lanes*>m.link_activity, price)
        value = across(m.q, first, j) * x
        size = magnitude(value) + magnitude(c)
        if m.Q.columns:
            for k in range(m.Q.start[j], m.Q.start[j + 1]):
                term = across(m.Q.values, first, k) * across(m.x, first, m.Q.index[k])
                value += term
                size += magnitude(term)
        t.objective += (c + 0.5 * value) * x
        t.terms += size * magnitude(x)
        value = weight * (c + value) - price[0]
        size = m.cost_floor * m.column_floor[j] + price[1] + weight * size
        distance = x - if_less(zero, value, across(m.lower, first, j), across(m.upper, first, j))
        # Noise charged to a distant bound would swell the gap, so it stays a residual.
        unbounded = if_less(2.0 * magnitude(x), magnitude(distance), splat(1.0), zero)
        unbounded = if_less(m.negligible * size, magnitude(value), zero, unbounded)
        unbounded = if_less(magnitude(distance), splat(INFINITY), unbounded, splat(1.0))
        term = if_less(zero, unbounded, value, zero)
        store_across(m.z.data + first * m.z.stride + j, m.z.stride, value - term)
        t.dual = raised(t.dual, magnitude(term), size)
        t.net += value * if_less(zero, unbounded, x, distance)
        t.slip += magnitude(x * term)
    t.objective *= weight
    t.terms *= weight
    result[0] = t


cdef void measure_rows(const Measured* m, Py_ssize_t first, Tally* t) noexcept nogil:
    cdef const lanes* activity = <lanes*>m.activity
    cdef lanes zero = splat(0.0), y, value, lower, upper, violation, size
    cdef double cap
    cdef Py_ssize_t i
    for i in range(m.rows):
        y, cap = (<lanes*>m.duals)[i], m.row_cap[i]
        value, size = activity[2 * i], activity[2 * i + 1]
        lower, upper = across(m.row_lower, first, i), across(m.row_upper, first, i)
        store_across(m.Ax.data + first * m.Ax.stride + i, m.Ax.stride, value)
        violation = larger(zero, larger(value - upper, lower - value))
        t.noisy = if_less(
            splat(m.row_floor[i] + m.most_excused * cap), m.noise * size, splat(1.0), t.noisy)
        t.slip += magnitude(y) * (violation + EPSILON * size)
        size = smaller(size, cap + smaller(m.rounding * size, splat(m.most_excused * cap)))
        t.primal = raised(t.primal, violation, m.row_floor[i] + size)
        t.net += if_less(zero, magnitude(y), y * (value - if_less(zero, y, lower, upper)), zero)


cdef void send_link_activity(const Measured* m, Py_ssize_t first, int done) noexcept nogil:
    """The lanes before `done` hold blocks that have been counted."""
    cdef Py_ssize_t i, k, row
    for k in range(done, LANES):
        for i in range(m.links):
            row = i if m.link_rows == NULL else m.link_rows[(first + k) * m.links + i]
            if row >= 0:
                m.border_rows[2 * row] += m.link_activity[2 * i * LANES + k]
                m.border_rows[2 * row + 1] += m.link_activity[(2 * i + 1) * LANES + k]


cdef void measure_group(Measured* m, Py_ssize_t first, int done) noexcept nogil:
    cdef lanes* activity = <lanes*>m.activity
    cdef lanes* prices = <lanes*>m.prices
    cdef lanes zero = splat(0.0), new = splat(1.0)
    cdef lanes price[2]
    cdef Tally t = Tally(zero, zero, zero, zero, splat(m.primal), splat(m.dual), splat(m.noisy))
    cdef Py_ssize_t i, j
    memset(&new, 0, done * sizeof(double))
    for i in range(m.rows):
        (<lanes*>m.duals)[i] = across(m.y, first, i)
    for i in range(2 * m.rows):
        activity[i] = splat(m.border_rows[i] if m.is_border else 0.0)
    for i in range(m.links):
        (<lanes*>m.duals_of_links)[i] = across(m.link_duals, first, i)
    clear(<lanes*>m.link_activity, 2 * m.links)
    for j in range(m.T.columns):
        price[0] = price[1] = zero
        add_both_products(m.T, first, j, splat(m.x0[j]), <lanes*>m.duals, activity, price)
        prices[2 * j] -= new * price[0]
        prices[2 * j + 1] += new * price[1]
    measure_columns(m, first, &t)
    measure_rows(m, first, &t)
    send_link_activity(m, first, done)
    m.objective += lane_sum(new * t.objective)
    m.terms += lane_sum(new * t.terms)
    m.net += lane_sum(new * t.net)
    m.slip += lane_sum(new * t.slip)
    m.primal, m.dual, m.noisy = lane_max(t.primal), lane_max(t.dual), lane_max(t.noisy)


cdef void measure_family(Measured* m) noexcept nogil:
    """There are no fewer blocks than lanes. The last group overlaps the one before."""
    cdef Py_ssize_t j, first, counted = 0
    while counted < m.blocks:
        first = min(counted, m.blocks - <int>LANES)
        measure_group(m, first, counted - first)
        counted = first + LANES
    for j in range(2 * m.T.columns):
        m.border_columns[j] += lane_sum((<lanes*>m.prices)[j])
