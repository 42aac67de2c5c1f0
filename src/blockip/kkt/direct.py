"""The direct method: form the border's matrix, and factor it."""

from __future__ import annotations

from math import inf

from blockip._kernels.lanes import codes
from blockip.kkt import parameters as tuned
from blockip.kkt.elimination import BlockElimination
from blockip.kkt.newton import Aim, Direction, Tolerance
from blockip.kkt.regularization import Regularization
from blockip.kkt.symbolic.analysis import Analysis
from blockip.kkt.symbolic.supernodes import OuterUse
from blockip.kkt.system import System
from blockip.model.types import Ints
from blockip.runtime.progress import Effort, Measures


class DirectSolver(BlockElimination):
    """Costs the same for every block, plus the border's factorization."""

    def __init__(self, analysis: Analysis, threads: int) -> None:
        linked = f"the direct method, with {analysis.size} linking columns and rows,"
        what = linked if analysis.size else "this problem"
        analysis.require_memory(analysis.border_bytes(threads), what)
        self.system = System(analysis, analysis.border, OuterUse.SCHUR)
        self.system.bind(threads)
        products = analysis.total([b.form.supernodes.stacked_cycles for b in self.system.blocks])
        saved = round(products / 2 / max(analysis.solve_cycles, 1.0))
        self._first_spare_solves = min(saved, tuned.MOST_SPARE_SOLVES) * (
            products > tuned.WORTH_SINGLE_PRECISION
        )
        #: While positive, the border's matrix is summed in single precision, which saves the time
        #: of this many steps of refinement.
        self._spare_solves, self._last_error = self._first_spare_solves, inf
        self._factor_cost = analysis.direct_cycles / max(analysis.solve_cycles, 1.0)
        self._factor_stages = codes.THETA | codes.FACTOR | codes.SCHUR

    def keep(self, picks: list[Ints | None]) -> DirectSolver:
        """Make a copy of a solver work on a sample of the blocks, in the other's border."""
        self.system = self.system.sampled(picks)
        self._spare_solves, self._last_error = 0, inf
        return self

    def reset(self) -> None:
        self._spare_solves, self._last_error = self._first_spare_solves, inf

    def update(self, regularization: Regularization, at: Measures | None = None) -> float:
        self._renew(regularization)
        self._single = self._spare_solves > 0
        self._trusted, self._last_error = self._last_error < tuned.TRUSTED_ERROR, inf
        return self._factor_cost

    def solve_into(
        self, aim: Aim, tolerance: Tolerance, source: int, target: int, also: int = 0
    ) -> Direction:
        if self._trusted and aim.mode != codes.REFINE:
            also &= ~codes.CHECK
        direction = super().solve_into(aim, tolerance, source, target, also)
        self._last_buffer = target
        if also & codes.CHECK and aim.mode != codes.REFINE:
            self._last_error = direction.error
        if min(direction.primal_limit, direction.dual_limit) < tuned.SUSPECT_STEP:
            self._trusted = False
        return direction

    def refined(self, direction: Direction, tolerance: Tolerance) -> Direction:
        """Iterative refinement. Single precision is given up once it costs more than it saves."""
        if direction.error > 1 and direction.buffer != self._last_buffer:
            # Only the last solve has left its residual. With an endless range this repeats it.
            same = Aim(codes.CENTER, low=-inf, high=inf, removed=direction.removed)
            direction = self.solve(same, tolerance, direction)
        steps, aim = 0, Aim(codes.REFINE, removed=direction.removed)
        while direction.error > 1 and steps < tuned.REFINEMENTS:
            steps, before, source = steps + 1, direction.error, direction.buffer
            trial = self.solve_into(aim, tolerance, source, 1 - source, codes.CHECK)
            if trial.error < before:
                direction = trial
            if not trial.error < before / 2:
                break
        if self._single and not (steps < self._spare_solves and direction.error <= 1):
            self._spare_solves = 0
            if not direction.error <= 1:
                self.update(self.system.regularization)
                return direction._replace(superseded=True)
        return direction

    def _effort(self) -> Effort:
        return Effort("direct")

    def _factor_border(self) -> None:
        self.system.sweep_border(codes.FACTOR)

    def _solve_border(self, source: int, target: int, tolerance: Tolerance) -> None:
        self.system.sweep_border(codes.EXPAND, target=target)
