"""How fast the kernels run, and where a solve's time goes, on one thread.

kernels   each kernel on each instruction set, beside memory bandwidth and dgemm
profile   whole solves, by stage and outside the kernels
"""

import sys
import time
from collections import Counter
from contextlib import ExitStack
from functools import partial
from unittest import mock

import numpy as np
from scipy.linalg.blas import dgemm

import blockip
from benchmarks.kernels import KERNELS, Chain, MidRun
from blockip._kernels.lanes import codes, sweep
from blockip.runtime.machine import INSTRUCTION_SETS, serial_blas
from harness import problems, records
from harness.kernel_tables import BORDER, OTHER, SWEEPS
from scaling import bandwidth

#: Enough for each lane kernel to stream more than 32 MB, the size of a large cache.
SCENARIOS = 512
PLAIN = ("energy-10x1000", "cvar-2000x500")
PROFILED = (
    *("power-lp-200", "power-qp-200", "supply-lp-200"),
    *("stormg2-1000", "env-8232", "rand0-2000", "assets-large", *PLAIN),
)
REPEATS = 5
DGEMM_SIZE = 1000
#: A sweep over the blocks counts as the first of `SWEEPS` whose stage it includes.
MARKS = (codes.FACTOR, codes.RHS, codes.DIRECTION, codes.RESIDUALS, codes.MULTIPLY)


def least_time(ready):
    """The least processor time of the functions that `ready` returns."""
    times = []
    for _ in range(REPEATS):
        call, start = ready(), time.process_time()
        call()
        times.append(time.process_time() - start)
    return min(times)


def kernels():
    rows = {name: {"kernel": name, "seconds": {}} for name in KERNELS}
    with serial_blas():
        square = np.ones((DGEMM_SIZE, DGEMM_SIZE), order="F")
        rate = 2 * DGEMM_SIZE**3 / least_time(lambda: partial(dgemm, 1.0, square, square))
        limits = {"bandwidth": bandwidth(1), "dgemm": rate, "scenarios": SCENARIOS}
        for instruction_set in INSTRUCTION_SETS:
            run = MidRun(instruction_set, SCENARIOS)
            for name, kernel in KERNELS.items():
                rows[name]["seconds"][instruction_set] = least_time(partial(run.ready, kernel))
                rows[name] |= {"bytes": run.bytes_moved(kernel)}
                rows[name] |= {"flops": 2 * run.multiply_adds(kernel)}
    chain = Chain(run)
    # For each tie: the doubles read and written, and the operations.
    for name, call, doubles, flops in (("LDL'", chain.factor, 5, 6), ("solve", chain.solve, 9, 6)):
        rows[name] = {
            "kernel": f"shifted-tridiagonal {name}",
            "seconds": {"baseline": least_time(lambda call=call: call)},
            "bytes": doubles * chain.vector.nbytes,
            "flops": flops * chain.vector.size,
        }
    return [row | limits for row in rows.values()]


def timed_kernels(seconds):
    """A context in which every call of compiled code adds its time to a key of `seconds`."""

    def timed(key, function, /, *args, **keywords):
        start = time.process_time()
        result = function(*args, **keywords)
        seconds[key] += time.process_time() - start
        return result

    class Sweeper(sweep.Sweeper):
        def __init__(self, tasks, helpers, border_nodes, schur, stop_if_asked):
            super().__init__(tasks, helpers, border_nodes, schur, stop_if_asked)
            self.names = [] if schur is None else list(zip(MARKS, SWEEPS, strict=True))
            self.otherwise = BORDER if schur is None else OTHER

        def run(self, stages, *args, **keywords):
            key = next((name for mark, name in self.names if stages & mark), self.otherwise)
            timed(key, super().run, stages, *args, **keywords)

    patches, compiled = ExitStack(), type(sweep.interleave)
    patches.enter_context(mock.patch("blockip.kkt.system.Sweeper", Sweeper))
    for module in [module for name, module in sys.modules.items() if name.startswith("blockip.")]:
        for name, value in list(vars(module).items()):
            if type(value) is compiled and not name.startswith("_"):
                patches.enter_context(mock.patch.object(module, name, partial(timed, OTHER, value)))
    return patches


def profile():
    blockip.solve(blockip.instances.power(8))  # the first solve loads the kernels
    runs = [(instance, "auto") for instance in problems.available(PROFILED)]
    for instance, method in (("power-lp-200", "direct"), *runs):
        problem, stages = problems.load(instance), Counter()
        if instance in PLAIN:
            problem = problem.extensive_form()
        with timed_kernels(stages):
            start = time.process_time()
            result = blockip.solve(problem, threads=1, method=method)
            seconds = time.process_time() - start
        yield {
            "instance": instance,
            "method": method,
            "status": str(result.status),
            "seconds": seconds,
            "iterations": result.iterations,
            "setup": result.timings["setup"] / result.timings["total"],
            "stages": dict(stages),
        }


if __name__ == "__main__":
    records.run_parts(__doc__, {"kernels": kernels, "profile": profile})
