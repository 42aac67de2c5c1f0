# A sparse matrix in which entries come and go. Each entry has one value, or one for each block.

cdef enum:
    ROW = 0
    COLUMN = 1

cdef struct Entry:
    # Each by ROW and COLUMN. A free entry has the row -1, and the next free one after it.
    int line[2]
    int after[2]
    int before[2]

cdef struct Line:
    int first, size

cdef struct Matrix:
    Entry* entries
    Line* lines[2]
    double* values
    Py_ssize_t width
    int used, free


cdef inline double value(const Matrix* A, int e, Py_ssize_t block) noexcept nogil:
    return A.values[e if A.width == 1 else e * A.width + block]


cdef inline void attach(Matrix* A, int e, int axis) noexcept nogil:
    cdef Line* line = &A.lines[axis][A.entries[e].line[axis]]
    A.entries[e].before[axis], A.entries[e].after[axis] = -1, line.first
    if line.first >= 0:
        A.entries[line.first].before[axis] = e
    line.first = e
    line.size += 1


cdef inline void detach(Matrix* A, int e, int axis) noexcept nogil:
    """Take an entry out of its row or column. It still knows which came after it."""
    cdef Line* line = &A.lines[axis][A.entries[e].line[axis]]
    cdef int before = A.entries[e].before[axis], after = A.entries[e].after[axis]
    if before >= 0:
        A.entries[before].after[axis] = after
    else:
        line.first = after
    if after >= 0:
        A.entries[after].before[axis] = before
    line.size -= 1


cdef inline int insert(Matrix* A, int row, int column) noexcept nogil:
    """A new entry of zeros. The caller has made sure of the room."""
    cdef int e = A.free
    cdef Py_ssize_t block
    if e >= 0:
        A.free = A.entries[e].after[ROW]
    else:
        e = A.used
        A.used += 1
    A.entries[e].line[ROW], A.entries[e].line[COLUMN] = row, column
    attach(A, e, ROW)
    attach(A, e, COLUMN)
    for block in range(A.width):
        A.values[e * A.width + block] = 0.0
    return e


cdef inline void erase(Matrix* A, int e) noexcept nogil:
    detach(A, e, ROW)
    detach(A, e, COLUMN)
    A.entries[e].line[ROW], A.entries[e].after[ROW] = -1, A.free
    A.free = e


cdef inline int find(const Matrix* A, int row, int column) noexcept nogil:
    """The entry there, or -1. The row and the column are searched in step."""
    cdef int across = A.lines[ROW][row].first, down = A.lines[COLUMN][column].first
    while across >= 0 and down >= 0:
        if A.entries[across].line[COLUMN] == column:
            return across
        if A.entries[down].line[ROW] == row:
            return down
        across, down = A.entries[across].after[ROW], A.entries[down].after[COLUMN]
    return -1


cdef inline void bring_forward(Matrix* A, int e) noexcept nogil:
    """Every period may add to one entry of a long row and column, which is then found at once."""
    detach(A, e, ROW)
    attach(A, e, ROW)
