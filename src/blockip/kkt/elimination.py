"""What both Newton solvers share: eliminate the blocks, solve for the border, recover them."""

from __future__ import annotations

from abc import abstractmethod

from blockip._kernels.lanes import codes
from blockip.kkt.newton import Aim, Direction, NewtonSolver, Tolerance
from blockip.kkt.regularization import Regularization
from blockip.kkt.system import System
from blockip.runtime.progress import Effort


class BlockElimination(NewtonSolver):
    """A subclass solves for the border."""

    system: System
    #: What the blocks compute in the first solve after an update.
    _factor_stages: int
    _single = _stale = False

    @abstractmethod
    def reset(self) -> None:
        """Forget what earlier runs have shown."""

    def _renew(self, regularization: Regularization) -> None:
        """The blocks are factored within the next solve, while they are in cache anyway."""
        self.system.regularize(regularization)
        self._stale = True

    def solve(
        self,
        aim: Aim,
        tolerance: Tolerance,
        after: Direction | None = None,
        with_slope: bool = False,
    ) -> Direction:
        source = after.buffer if after else 0
        target = 1 - source if aim.mode == codes.CENTER else source
        check = codes.CHECK if aim.mode != codes.AFFINE else 0
        return self.solve_into(aim, tolerance, source, target, check | codes.SLOPE * with_slope)

    def gap_slope(self, aim: Aim, tolerance: Tolerance, after: Direction | None = None) -> float:
        source = after.buffer if after else 0
        return self.solve_into(aim, tolerance, source, 1 - source, codes.SLOPE).slope

    def solve_into(
        self, aim: Aim, tolerance: Tolerance, source: int, target: int, also: int = 0
    ) -> Direction:
        """Solve from and into given buffers, and run the stage CHECK and SLOPE if in `also`."""
        system, recipe = self.system, aim._asdict()
        recipe["source"], recipe["target"] = source, target
        solution, check = system.dy0[target], also & codes.CHECK
        first = self._factor_stages if self._stale else 0
        refining = aim.mode == codes.REFINE
        last = codes.DIRECTION | (0 if refining else also)
        system.sweep_blocks(
            first | codes.RHS | codes.REDUCE,
            solution,
            single=self._single,
            **recipe,
        )
        system.sweep_border((first & codes.THETA) | codes.RHS, **recipe)
        if self._stale:
            self._factor_border()
            self._stale = False
        self._solve_border(source, target, tolerance)
        system.sweep_blocks(codes.EXPAND | last, solution, **recipe)
        system.sweep_border(last, **recipe)
        totals = errors = system.totals()
        products = totals[codes.SLACK_DMULTIPLIER] + totals[codes.MULTIPLIER_DSLACK]
        if check and refining:  # only now has the border's correction been added to its direction
            system.sweep_blocks(codes.CHECK, solution, **recipe)
            system.sweep_border(codes.CHECK, **recipe)
            errors = system.totals()
        error = max(
            errors[codes.ERROR_SUM] / tolerance.summed, errors[codes.ERROR] / tolerance.largest
        )
        return Direction(
            target,
            1.0 / max(totals[codes.PRIMAL_BLOCKING], 1e-30),
            1.0 / max(totals[codes.DUAL_BLOCKING], 1e-30),
            totals[codes.SLACK_DMULTIPLIER],
            totals[codes.MULTIPLIER_DSLACK],
            totals[codes.DSLACK_DMULTIPLIER],
            error if check else 0.0,
            self._effort(),
            aim.removed,
            slope=products + totals[codes.GAP_SLOPE],
        )

    @abstractmethod
    def _factor_border(self) -> None:
        """Prepare the border's solves from what the blocks' factorization left."""

    @abstractmethod
    def _solve_border(self, source: int, target: int, tolerance: Tolerance) -> None:
        """Overwrite the border's right-hand side, in the target buffer, with its solution."""

    @abstractmethod
    def _effort(self) -> Effort:
        """What the solves since the last update took."""
