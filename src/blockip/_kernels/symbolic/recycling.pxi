# Places in a block's scratch memory, which pass from a finished panel to a later one.

cdef enum:
    SIZE_CLASSES = 128

cdef struct Pool:
    int64_t used
    int free[SIZE_CLASSES]  # the panel that last left a place of each class; -1 for none
    int* earlier  # for each of those, the one before it


cdef inline int size_class(int64_t* size) noexcept:
    """Round a size up to one of four in each doubling, and number it."""
    cdef int shift = 0
    while (size[0] - 1) >> shift >= 8:
        shift += 1
    size[0] = (((size[0] - 1) >> shift) + 1) << shift
    return 4 * shift + (size[0] >> shift)


cdef int take_place(Pool* pool, Panel* panels, int k) except -1:
    """The place that was left last is the likeliest to be in cache."""
    cdef int64_t size = <int64_t>panels[k].width * panels[k].height
    if size > MOST_VALUES:
        raise OverflowError(size)
    cdef int kind = size_class(&size), former = pool.free[kind]
    if former >= 0:
        panels[k].values, pool.free[kind] = panels[former].values, pool.earlier[former]
    else:
        panels[k].values = pool.used
        pool.used += size
        if pool.used > MOST_VALUES:
            raise OverflowError(pool.used)
    return 0


cdef void leave_place(Pool* pool, const Panel* panels, int k) noexcept:
    cdef int64_t size = <int64_t>panels[k].width * panels[k].height
    cdef int kind = size_class(&size)
    pool.earlier[k], pool.free[kind] = pool.free[kind], k
