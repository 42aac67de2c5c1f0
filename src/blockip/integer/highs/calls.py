"""HiGHS, from the extra [highs]."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from math import inf
from threading import Thread
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy.sparse import csc_array

from blockip.integer.stopping import check_limits, seconds_left
from blockip.model.errors import InputError
from blockip.model.types import Floats, Mask
from blockip.runtime.monitor import Monitor

#: HiGHS drops the entries of a matrix up to this size.
DROPPED_ENTRY = 1e-9
#: The least that it allows instead. Its integer search takes the same number for zero, in its cuts
#: and its presolve, so it is lowered only where needed.
SMALLEST_ENTRY = 1e-12
#: Seconds between two looks at the limits while HiGHS runs: too short for a user to notice.
POLL = 0.1
#: Seconds that HiGHS gets to stop, once it should.
GRACE = 0.5
#: So many pivots are over in a moment, and watching them would take as long again.
UNWATCHED_PIVOTS = 500
#: The status of a run that did not stop.
ABANDONED = "abandoned"

#: Gets the reports of a MIP's search, and whether each holds a better solution.
Listener: TypeAlias = Callable[[Any, bool], None]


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
    for name, value in ({"output_flag": False, "threads": 1} | options).items():
        highs.setOptionValue(name, value)
    return highs


def load(highs: Any, model: LinearModel) -> None:
    """Replace the model."""
    A, (m, n) = model.A, model.A.shape
    kinds = np.zeros(n, np.int32) if model.integer is None else model.integer.astype(np.int32)
    sizes, by_column, minimise = np.abs(A.data), 1, 1
    if ((sizes > 0) & (sizes <= DROPPED_ENTRY)).any():
        highs.setOptionValue("small_matrix_value", SMALLEST_ENTRY)
    status = highs.passModel(
        *(n, m, A.nnz, by_column, minimise, 0.0, model.c, model.lower, model.upper),
        *(model.row_lower, model.row_upper, A.indptr, A.indices, A.data, kinds),
    )
    if status.name == "kError":
        largest = sizes.max(initial=0.0)
        raise InputError(f"HiGHS refuses the model, whose largest matrix entry is {largest:g}")


def obey_limits(highs: Any, monitor: Monitor, listen: Listener | None = None) -> None:
    """Make HiGHS's next call end with the time limit, or at Ctrl-C."""
    # The monitor may have begun another solve by the time that an abandoned run asks.
    kinds, solve = require_highs().cb.HighsCallbackType, monitor.history

    def asked(kind: Any, text: str, report: Any, reply: Any, own: Any) -> None:
        found = int(kind) == int(kinds.kCallbackMipImprovingSolution)
        if listen is not None and (found or int(kind) == int(kinds.kCallbackMipInterrupt)):
            listen(report, found)
        reply.user_interrupt = not found and (monitor.interrupted or monitor.history is not solve)

    # Its clock adds up all the runs of one instance.
    highs.setOptionValue("time_limit", highs.getRunTime() + seconds_left(monitor))
    highs.setCallback(asked, None)
    for name in ("SimplexInterrupt", "IpmInterrupt", "MipInterrupt", "MipImprovingSolution"):
        highs.startCallback(getattr(kinds, f"kCallback{name}"))


def run(
    highs: Any,
    monitor: Monitor,
    listen: Listener | None = None,
    meanwhile: Callable[[], None] = lambda: None,
) -> str:
    """Solve within the limits, and return the status's name.

    HiGHS looks at neither its clock nor the callback for long stretches, so it gets a thread of its
    own. If it does not stop in time, it is left to do so by itself, and must not be used again.
    """
    obey_limits(highs, monitor, listen)
    outcome: Future[object] = Future()

    def work() -> None:
        try:
            outcome.set_result(highs.run())
        except Exception as error:
            outcome.set_exception(error)

    Thread(target=work, name="HiGHS", daemon=True).start()
    try:
        while not wait([outcome], POLL).done and seconds_left(monitor):
            meanwhile()
    except BaseException:
        monitor.interrupted = True
        raise
    finally:
        wait([outcome], GRACE)
    if not outcome.done():
        return ABANDONED
    outcome.result()
    return str(highs.getModelStatus().name)


def run_simplex(highs: Any, monitor: Monitor) -> str:
    """As `run`, for an LP that mostly needs a few pivots. All ranks call this together."""
    highs.setOptionValue("simplex_iteration_limit", UNWATCHED_PIVOTS)
    highs.run()
    if (status := str(highs.getModelStatus().name)) != "kIterationLimit":
        return status
    highs.setOptionValue("simplex_iteration_limit", require_highs().kHighsIInf)
    status = run(highs, monitor)
    check_limits(monitor)
    highs.setOptionValue("time_limit", inf)
    highs.stopCallback(require_highs().cb.HighsCallbackType.kCallbackSimplexInterrupt)
    return status
