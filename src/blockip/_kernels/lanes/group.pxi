# One lane group's view of a batch, and the sparse products that every stage is built from.

from libc.math cimport INFINITY
from libc.string cimport memcpy, memset


cdef extern from "lanes.h" nogil:
    enum: LANES
    ctypedef double lanes
    lanes splat(double)
    lanes if_less(lanes, lanes, lanes, lanes)
    lanes magnitude(lanes)
    lanes larger(lanes, lanes)
    lanes smaller(lanes, lanes)
    lanes root(lanes)
    bint any_less(lanes, lanes)
    void fetch_below(const lanes*, int)
    void fetch_above(const lanes*, int)
    void store_single(float*, lanes)
    double lane(lanes, int)
    double lane_sum(lanes)
    double lane_max(lanes)

cdef extern from "../factor/dense.h" nogil:
    lanes sound_pivot(lanes, lanes, double, double)
    void subtract_one(lanes*, const lanes*, Py_ssize_t, lanes)
    void subtract_four(lanes*, const lanes*, Py_ssize_t, Py_ssize_t, lanes, lanes, lanes, lanes)
    void update_by_tiles(
        const lanes*, int, int, int, const lanes*, const int*, const int*, const int*, lanes*,
        lanes*)
    void forward_dense(const lanes*, Py_ssize_t, Py_ssize_t, const int*, lanes*, lanes*, lanes*)
    void backward_dense(
        const lanes*, Py_ssize_t, Py_ssize_t, const int*, const lanes*, lanes*, const lanes*,
        lanes*)

cdef struct Values:
    const double* data
    bint shared

cdef struct Matrix:
    const int* start
    const int* index
    Values values

cdef struct Group:
    const Batch* batch
    const Sweep* sweep
    Workspace* space
    Py_ssize_t number
    lanes weight
    lanes* totals


cdef inline lanes* part(const Group* g, double* array, Py_ssize_t size) noexcept nogil:
    return <lanes*>array + g.number * size


cdef inline Values values_of(const Group* g, Field field) noexcept nogil:
    cdef Values values
    values.data = field.data + g.number * field.stride
    values.shared = field.stride == 0
    return values


cdef inline Matrix matrix_of(const Group* g, const Sparse* sparse) noexcept nogil:
    cdef Matrix matrix
    matrix.start = sparse.start
    matrix.index = sparse.index
    matrix.values = values_of(g, sparse.values)
    if sparse.varying_count:
        matrix.values.data = sparse.expanded + <Py_ssize_t>g.space.thread * sparse.count * LANES
    return matrix


cdef inline void expand_entries(const Group* g, const Sparse* sparse) noexcept nogil:
    cdef lanes* whole = <lanes*>matrix_of(g, sparse).values.data
    cdef const lanes* own = <const lanes*>values_of(g, sparse.values).data
    cdef Py_ssize_t k
    for k in range(sparse.varying_count):
        whole[sparse.varying[k]] = own[k]


cdef inline lanes at(Values values, Py_ssize_t i) noexcept nogil:
    if values.shared:
        return splat(values.data[i])
    return (<const lanes*>values.data)[i]


cdef inline Py_ssize_t sides_of(const Batch* b) noexcept nogil:
    return 2 * <Py_ssize_t>(b.columns - b.simple)


cdef inline void clear(lanes* vector, Py_ssize_t size) noexcept nogil:
    memset(vector, 0, size * sizeof(lanes))


cdef inline void clear_links(const Batch* b, lanes* vector) noexcept nogil:
    if b.links:
        clear(vector + b.nodes + b.outer - b.links, b.links)


cdef inline void clear_nodes(const Batch* b, lanes* vector) noexcept nogil:
    clear(vector, b.nodes)
    clear_links(b, vector)


cdef inline void copy(lanes* target, const lanes* source, Py_ssize_t size) noexcept nogil:
    memcpy(target, source, size * sizeof(lanes))


cdef inline lanes gather(Matrix m, int first, int last, const lanes* v) noexcept nogil:
    """The product of some entries of a column with v."""
    cdef lanes total
    cdef Py_ssize_t k
    if last - first == 1:
        return at(m.values, first) * v[m.index[first]]
    if last - first == 2:
        return (at(m.values, first) * v[m.index[first]]
                + at(m.values, first + 1) * v[m.index[first + 1]])
    total = splat(0.0)
    for k in range(first, last):
        total += at(m.values, k) * v[m.index[k]]
    return total


cdef inline void scatter(Matrix m, int first, int last, lanes times, lanes* v) noexcept nogil:
    """Add a multiple of some entries of a column to v."""
    cdef Py_ssize_t k
    if last - first == 1:
        v[m.index[first]] += at(m.values, first) * times
        return
    if last - first == 2:
        v[m.index[first]] += at(m.values, first) * times
        v[m.index[first + 1]] += at(m.values, first + 1) * times
        return
    for k in range(first, last):
        v[m.index[k]] += at(m.values, k) * times


cdef inline void add_product(
    const Group* g, const Sparse* s, const int* down, const int* across, double sign,
    const lanes* v, lanes* out,
) noexcept nogil:
    """Add G or C, or with the indices swapped its transpose, times sign * v to out."""
    cdef Values values = values_of(g, s.values)
    cdef Py_ssize_t k
    for k in range(s.start[g.batch.nodes]):
        out[down[k]] += sign * at(values, k) * v[across[k]]


cdef void add_node_products(
    const Group* g, double sign, const lanes* v, lanes* out
) noexcept nogil:
    """Add sign * v times the symmetric matrix whose lower triangle is G and C to out."""
    cdef const Batch* b = g.batch
    add_product(g, &b.G, b.G.index, b.G.column, sign, v, out)
    add_product(g, &b.G, b.G.column, b.G.index, sign, v, out)
    add_product(g, &b.C, b.C.index, b.C.column, sign, v, out)
    add_product(g, &b.C, b.C.column, b.C.index, sign, v, out)


cdef inline lanes raised(lanes largest, lanes above, lanes below) noexcept nogil:
    """max(largest, above / below) for a positive denominator, dividing only when it matters."""
    if any_less(largest * below, above):
        return larger(largest, above / below)
    return largest


cdef inline lanes live_lanes(const Group* g) noexcept nogil:
    return if_less(splat(0.0), g.weight, splat(1.0), splat(0.0))


cdef inline void add_total(const Group* g, int which, lanes value) noexcept nogil:
    g.totals[which] += g.weight * value


cdef inline void raise_total(const Group* g, int which, lanes value) noexcept nogil:
    g.totals[which] = larger(g.totals[which], value)
