"""Single kernels on each instruction set, at a mid-run iterate of the power LP."""

import os
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple
from unittest import mock

import numpy as np

from blockip import Options, instances
from blockip._kernels.lanes import codes, copies
from blockip.kkt.newton import Aim, Tolerance
from blockip.runtime.communicator import SERIAL
from blockip.runtime.machine import INSTRUCTION_SETS, ISA_VARIABLE, serial_blas
from blockip.runtime.monitor import Monitor
from blockip.strategy.attempt import Attempt
from blockip.strategy.engine import Engine
from blockip.structure.arrowhead_form import arrowhead_of

#: The iterations that lead to the measured point.
ITERATIONS = 8


class Kernel(NamedTuple):
    stage: int
    #: The batch's arrays that it streams; one that it both reads and writes is named twice.
    streams: str
    #: Its multiply-adds, by their names in `MidRun.multiply_adds`.
    arithmetic: str
    #: Stages that restore its input, which it overwrites.
    before: int = 0


KERNELS = {
    "block factor": Kernel(codes.FACTOR, "A T theta factor inverse_pivot", "assembly factor Z"),
    "block solve": Kernel(codes.EXPAND, "T factor inverse_pivot dy dy", "T L L", codes.RHS),
    "factor and Schur sum": Kernel(
        codes.FACTOR | codes.SCHUR, "A T theta factor inverse_pivot", "assembly factor Z ZZ"
    ),
    "right-hand side": Kernel(codes.RHS, "A x z dual_residual residual dz dy", "A"),
    "direction and ratio test": Kernel(
        codes.DIRECTION, "A x z dual_residual dy dx dz dz", "A", codes.RHS | codes.EXPAND
    ),
    "residuals": Kernel(
        codes.RESIDUALS, "A T c q b x y z dual_residual residual residual_scale", "A A T T"
    ),
}


class MidRun:
    """A solve stopped with its blocks factored and a predictor in buffer 0."""

    def __init__(self, instruction_set, scenarios):
        options = Options(method="direct", threads=1, max_iterations=ITERATIONS)
        arrow, _ = arrowhead_of(instances.power(scenarios), options, SERIAL, 1.0)
        with mock.patch.dict(os.environ, {ISA_VARIABLE: instruction_set}), serial_blas():
            engine = Engine(replace(options, presolve=False), Monitor(options, SERIAL, 1.0))
            Attempt(engine.load(arrow), {}).conclude()
            newton = engine.iterate.newton
            newton.update(newton.system.regularization)
            newton.solve(Aim(codes.AFFINE), Tolerance(1.0, 1.0))
        self.system, self.scenarios = newton.system, scenarios
        (self.batch,) = self.system.blocks

    def sweep(self, stages):
        """Run stages as for a corrector, which leaves the predictor as it is."""
        system = self.system
        border = system.point.y0 if stages & codes.RESIDUALS else system.dy0[0]
        system.sweep_blocks(stages, border, mode=codes.CORRECT, source=0, target=1)

    def ready(self, kernel):
        """A function that runs the kernel, and may be called once."""
        self.sweep(kernel.before)
        return partial(self.sweep, kernel.stage)

    def bytes_moved(self, kernel):
        held = vars(self.batch) | vars(self.system.point.parts[1])
        arrays = (held[name] for name in kernel.streams.split())
        return sum((array[0] if isinstance(array, tuple) else array).nbytes for array in arrays)

    def multiply_adds(self, kernel):
        """Those of the matrix products; arithmetic on single entries is left out."""
        form = self.batch.form
        A, tree = np.diff(form.A.indptr).astype(float), form.graph.tree
        L, Z = tree.own.astype(float), tree.outer.astype(float)
        counts = {"A": A.sum(), "T": form.T.nnz, "L": L.sum(), "Z": Z @ L, "ZZ": Z @ (Z + 1) / 2}
        counts |= {"assembly": A @ (A + 1) / 2, "factor": L @ (L + 1) / 2}
        return self.scenarios * float(sum(counts[name] for name in kernel.arithmetic.split()))


class Chain:
    """The ties of a chain: a copy of the first stage for each scenario, with the blocks' theta."""

    def __init__(self, run):
        form = run.batch.form
        self.theta = run.batch.read(run.batch.theta, form.column_places[: form.outer])
        self.pivots, self.vector = np.ones((2, len(self.theta) - 1, form.outer))

    def factor(self):
        copies.chain_factor(self.theta, 1e-9, self.pivots)

    def solve(self):
        self.vector[:] = 1.0
        copies.chain_forward(self.theta, self.pivots, self.vector)
        self.vector[-1] *= self.pivots[-1]
        copies.chain_backward(self.theta, self.pivots, self.vector)


@cache
def _mid_run(instruction_set):
    return MidRun(instruction_set, 64)


class Lanes:
    params = (tuple(KERNELS), INSTRUCTION_SETS)
    param_names = ("kernel", "instruction set")
    # Some kernels overwrite their input, so `setup` must precede every call.
    number, repeat, warmup_time = 1, 20, 0

    def setup(self, kernel, instruction_set):
        self.blas = serial_blas()
        self.blas.__enter__()
        self.call = _mid_run(instruction_set).ready(KERNELS[kernel])

    def teardown(self, kernel, instruction_set):
        self.blas.__exit__(None, None, None)

    def time_kernel(self, kernel, instruction_set):
        self.call()


class ShiftedTridiagonal:
    """These kernels are compiled once, for the baseline instruction set."""

    def setup(self):
        self.chain = Chain(_mid_run(INSTRUCTION_SETS[-1]))
        self.chain.factor()

    def time_factor(self):
        self.chain.factor()

    def time_solve(self):
        self.chain.solve()
