"""Choose between the direct method and PCG from counted operations and memory."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from blockip.kkt import parameters as tuned
from blockip.kkt.direct import DirectSolver
from blockip.kkt.elimination import BlockElimination
from blockip.kkt.pcg.solver import PcgSolver
from blockip.kkt.symbolic.analysis import Analysis
from blockip.model.options import Options
from blockip.model.validation import LARGEST_INDEX
from blockip.runtime.machine import usable_cores
from blockip.transform.splitting import Split


@dataclass(frozen=True, eq=False)
class Method:
    """A method for an analysed problem, and the reason for it."""

    analysis: Analysis
    options: Options
    threads: int
    pcg: bool
    split: Split | None
    reason: str

    @property
    def name(self) -> str:
        """As in `Result.method`."""
        return "pcg" if self.pcg else "direct"

    @property
    def description(self) -> str:
        """For the log."""
        if not self.pcg:
            return f"direct, {self.reason}"
        tied = "no" if self.split is None else "chain" if self.split.chain else "star"
        return f"PCG with {tied} splitting, {self.reason}"

    @property
    def direct_fits(self) -> bool:
        """Whether the border's factor can be held."""
        return self.analysis.border.tree.entries < LARGEST_INDEX / 2 and self.analysis.fits(
            2 * self.analysis.border_bytes(self.threads)
        )

    def build(self, should_stop: Callable[[], bool]) -> BlockElimination:
        """Take the memory. A long solve asks `should_stop` now and then."""
        analysis = self.analysis
        if not self.pcg:
            return DirectSolver(analysis, self.threads)
        fallback = None
        if self.options.switch_to_direct and self.direct_fits:
            fallback = analysis.border_cycles
        if self.split is not None:
            longest = tuned.SERIES_LENGTH if self.options.power_series_terms else analysis.longest
            analysis = Analysis(self.split.scaled, analysis.comm, True, longest)
        return PcgSolver(analysis, self.threads, self.options, self.split, fallback, should_stop)


def choose(analysis: Analysis, options: Options) -> Method:
    """What the options ask for, with "auto" resolved."""
    comm = analysis.comm
    worthwhile = int(
        (analysis.solve_cycles + analysis.direct_cycles / 10) / comm.size / tuned.CYCLES_PER_THREAD
    )
    threads = options.threads or max(1, min(usable_cores(comm.neighbours), worthwhile))

    def choice(pcg: bool, reason: str) -> Method:
        two_stage = analysis.linking_columns > 0 and analysis.linking_rows == 0
        split = None
        if pcg and two_stage and options.splitting in ("chain", "star"):
            # A star's hub would have to talk with every rank.
            split = Split(analysis.scaled, options.splitting == "chain" or comm.size > 1, comm)
        return Method(analysis, options, threads, pcg, split, reason)

    if analysis.size == 0:
        return choice(False, "since nothing couples the blocks")
    if analysis.sliced:
        return choice(False, "since each slice meets few others")
    if analysis.scaled.arrow.conic:
        return choice(False, "since there are cones")
    if options.method != "auto":
        return choice(options.method == "pcg", "as asked")
    if not choice(False, "").direct_fits:
        size = analysis.border_bytes(threads) / 2**30
        return choice(True, f"since factoring the linking part would take {size:.1f} GiB")
    if analysis.direct_cycles < tuned.QUICK_CYCLES:
        return choice(False, "since the linking part is quick to factor")
    iterative = analysis.factor_cycles + tuned.EXPECTED_PCG * analysis.product_cycles
    ratio = analysis.direct_cycles / iterative
    other = "the direct method" if ratio > 1 else "PCG"
    return choice(
        ratio > 1, f"since {other} is estimated {max(ratio, 1 / ratio):.3g} times as slow"
    )
