"""The instruction sets and threads that the kernels may use."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import Any, NamedTuple

from blockip._kernels.lanes import sweep
from blockip.model.errors import InputError
from blockip.model.memory import control_groups
from blockip.runtime.address_space import threads_with_room

ISA_VARIABLE = "BLOCKIP_ISA"
#: Narrowest first.
INSTRUCTION_SETS = tuple(
    name
    for name in ("scalar", "baseline", "avx2", "avx512")
    if sweep.PROCESSOR.get(name, True) and find_spec(f"blockip._kernels.lanes.lanes_{name}")
)


class Kernels(NamedTuple):
    """The lane kernels of one instruction set."""

    name: str
    lanes: int
    #: The addresses of the functions that run a sweep, run a top, and measure optimality.
    runner: int
    top_runner: int
    measurer: int


@cache
def _load(name: str) -> Kernels:
    module = import_module(f"blockip._kernels.lanes.lanes_{name}")
    return Kernels(name, module.WIDTH, module.RUNNER, module.TOP_RUNNER, module.MEASURER)


def kernels_for(count: int) -> Kernels:
    """The widest kernels that `count` blocks fill more than half, or those the user forces."""
    forced = os.environ.get(ISA_VARIABLE)
    if forced and forced not in INSTRUCTION_SETS:
        known = ", ".join(INSTRUCTION_SETS)
        raise InputError(f"{ISA_VARIABLE} is {forced!r}; this machine has {known}")
    if forced and count > 1:
        return _load(forced)
    if count == 1 and "avx2" in INSTRUCTION_SETS and forced not in ("scalar", "baseline"):
        return _load("single")._replace(name=forced or INSTRUCTION_SETS[-1])
    return next(k for k in map(_load, reversed(INSTRUCTION_SETS)) if k.lanes < 2 * count)


class _Process:
    """What concurrent solves share, and what a fork must reset."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.solves = 0
        self.limit: Any = None
        self.threaded = False
        self.may_thread = sweep.OPENMP

    def forked(self) -> None:
        # GNU OpenMP hangs in a child whose parent has had a team of threads.
        self.may_thread = self.may_thread and not self.threaded
        self.lock = threading.Lock()


_PROCESS = _Process()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_PROCESS.forked)


def usable_cores(processes: int = 1) -> int:
    """The cores that this process may run on, within its share of the machine's.

    A container's CPU quota lowers the number, and so does OMP_NUM_THREADS.
    """
    total = _machine_cores()
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else total
    # The variable lists a positive number for each level of nesting, the outermost first.
    outer = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip().removeprefix("+")
    asked = int(outer) if outer.isdecimal() and len(outer) < 10 else 0
    return max(1, min(cores, total // processes, asked or 1024))


@cache
def _machine_cores() -> int:
    """The machine's cores, or the least CPU quota of this process's control groups, rounded up."""
    counts = [os.cpu_count() or 1]
    for group in control_groups("cpu"):
        for files in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):  # no quota is "max" in version 2, -1 in version 1
                quota, period = map(int, " ".join((group / f).read_text() for f in files).split())
                if quota > 0 and period > 0:
                    counts.append(-(-quota // period))
    return min(counts)


def grant_threads(wanted: int) -> int:
    """How many of the wanted threads can be had."""
    if wanted <= 1 or not _PROCESS.may_thread:
        return 1
    _PROCESS.threaded = True
    return threads_with_room(wanted)


@cache
def _controller() -> Any:
    from threadpoolctl import ThreadpoolController  # scans the loaded libraries, so only once

    _load("scalar")
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def serial_blas() -> Iterator[None]:
    """Hold BLAS to one thread, from the first solve that starts to the last that ends."""
    with _PROCESS.lock:
        if _PROCESS.solves == 0:
            _PROCESS.limit = _controller().limit(limits=1)
        _PROCESS.solves += 1
    try:
        yield
    finally:
        with _PROCESS.lock:
            _PROCESS.solves -= 1
            if _PROCESS.solves == 0:
                _PROCESS.limit.restore_original_limits()
