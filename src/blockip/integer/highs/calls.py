"""HiGHS, from the extra [highs]."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from math import inf
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csc_array

from blockip.model.errors import InputError
from blockip.model.types import Floats, Mask
from blockip.runtime.monitor import Monitor

#: The least that HiGHS allows; it drops smaller entries of a matrix.
SMALLEST_ENTRY = 1e-12


class LinearModel(NamedTuple):
    """Minimise ``c'x`` within bounds on ``Ax`` and ``x``."""

    c: Floats
    A: csc_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Mask | None = None


def require_highs(user: str = "this") -> Any:
    """The module `highspy`."""
    try:
        import highspy
    except ImportError:
        raise InputError(
            f"{user} needs HiGHS: install blockip's extra [highs], or run 'pip install highspy'"
        ) from None
    return highspy


@contextmanager
def own_scheduler() -> Iterator[None]:
    """HiGHS refuses a number of threads unlike that of the last run, which may be the user's."""
    reset = require_highs().Highs.resetGlobalScheduler
    reset(True)
    try:
        yield
    finally:
        reset(True)


def new_highs(**options: object) -> Any:
    """A silent HiGHS on one thread."""
    # The compiled class: its Python subclass prints a banner before any option can be set.
    highs = require_highs().Highs.__base__()
    common = {"output_flag": False, "threads": 1, "small_matrix_value": SMALLEST_ENTRY}
    for name, value in (common | options).items():
        highs.setOptionValue(name, value)
    return highs


def load(highs: Any, model: LinearModel) -> None:
    """Replace the model."""
    A, (m, n) = model.A, model.A.shape
    kinds = np.zeros(n, np.int32) if model.integer is None else model.integer.astype(np.int32)
    by_column, minimise = 1, 1
    status = highs.passModel(
        *(n, m, A.nnz, by_column, minimise, 0.0, model.c, model.lower, model.upper),
        *(model.row_lower, model.row_upper, A.indptr, A.indices, A.data, kinds),
    )
    if status.name == "kError":
        largest = np.abs(A.data).max(initial=0.0)
        raise InputError(f"HiGHS refuses the model, whose largest matrix entry is {largest:g}")


def run(highs: Any, monitor: Monitor | None = None) -> str:
    """Solve, in the time that `monitor` has left, and return the status's name."""
    if monitor is not None and (limit := monitor.options.time_limit) is not None and limit < inf:
        highs.setOptionValue("time_limit", max(limit - monitor.elapsed, 0.0))
    highs.run()
    name: str = highs.getModelStatus().name
    return name
