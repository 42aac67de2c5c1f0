"""Solving under a limit on the address space, as ``ulimit -v`` sets.

Where BLAS finds no room for its buffer it tries again for ever, and where OpenMP finds none for a
thread it ends the process. So neither is left to find out.
"""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np

from blockip.model.errors import InputError
from blockip.model.memory import spare_address_space

#: What a thread may map: its stack, its heap, and a buffer for each of NumPy's and SciPy's BLAS.
THREAD_BYTES = 320 * 2**20


def threads_with_room(wanted: int) -> int:
    """How many of the wanted threads the address space has room for, besides the first."""
    return min(wanted, 1 + spare_address_space() // THREAD_BYTES)


@contextmanager
def refusing_when_short() -> Iterator[None]:
    """Within, a lack of memory is an `InputError`."""
    try:
        yield
    except MemoryError as error:
        raise InputError("the solve needs more memory than this process may use") from error


def reserve_blas_buffers() -> None:
    """Under a limit, have BLAS take its buffers before the solve takes what is left."""
    if spare_address_space() < sys.maxsize:
        _map_blas_buffers()


@cache
def _map_blas_buffers() -> None:
    """BLAS keeps the buffer that it takes at its first large product."""
    if spare_address_space() < THREAD_BYTES:
        raise InputError(
            f"a solve needs at least {THREAD_BYTES >> 20} MiB of memory, and the limit on this "
            f"process's address space leaves {spare_address_space() >> 20} MiB"
        )
    from scipy.linalg.blas import dgemm

    square = np.ones((256, 256))
    dgemm(1.0, square @ square, square)
