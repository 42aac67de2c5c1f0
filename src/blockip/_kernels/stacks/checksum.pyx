"""A checksum at the speed of memory, which zlib's CRC is far from."""

include "../hashing.pxi"

from cpython.buffer cimport PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer


def checksum(data):
    """64 bits from a contiguous buffer. A change within any one word always changes them."""
    cdef Py_buffer view
    cdef uint64_t[4] state = [1, 2, 3, 4]
    cdef uint64_t[4] words
    cdef Py_ssize_t at, i
    PyObject_GetBuffer(data, &view, PyBUF_SIMPLE)
    for at in range(0, view.len, 32):
        if at + 32 <= view.len:
            memcpy(words, <char*>view.buf + at, 32)
        else:
            words[:] = [0, 0, 0, 0]
            memcpy(words, <char*>view.buf + at, view.len - at)
        for i in range(4):
            state[i] = mix(state[i] ^ words[i])
    PyBuffer_Release(&view)
    return state[0] + state[1] + state[2] + state[3]
