# A (blocks, size) array of any strides, in which a single row stands for every block.

cdef struct Field:
    char* data
    Py_ssize_t block_stride
    Py_ssize_t stride


cdef inline Field field(const double[:, :] values) noexcept nogil:
    cdef Field view
    view.data = <char*>&values[0, 0] if values.shape[0] and values.shape[1] else NULL
    view.block_stride = values.strides[0] if values.shape[0] > 1 else 0
    view.stride = values.strides[1]
    return view


cdef inline double* place(Field view, Py_ssize_t block, Py_ssize_t index) noexcept nogil:
    return <double*>(view.data + block * view.block_stride + index * view.stride)


cdef inline double at(Field view, Py_ssize_t block, Py_ssize_t index) noexcept nogil:
    return place(view, block, index)[0]
