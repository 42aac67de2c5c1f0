"""What both Newton solvers share: eliminate the blocks, solve for the border, recover them."""

from __future__ import annotations

from abc import abstractmethod

from blockip._kernels.lanes import codes
from blockip.kkt.newton import Direction, NewtonSolver, RightHandSide, Tolerance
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

    def _solve_once(self, rhs: RightHandSide, tolerance: Tolerance, check: bool) -> Direction:
        system = self.system
        recipe, solution = rhs._asdict(), system.dy0[rhs.target]
        first = self._factor_stages if self._stale else 0
        refining = rhs.mode == codes.REFINE
        last = codes.DIRECTION | (codes.CHECK if check and not refining else 0)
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
        self._solve_border(rhs, tolerance)
        system.sweep_blocks(codes.EXPAND | last, solution, **recipe)
        system.sweep_border(last, **recipe)
        totals = errors = system.totals()
        if check and refining:  # only now has the border's correction been added to its direction
            system.sweep_blocks(codes.CHECK, solution, **recipe)
            system.sweep_border(codes.CHECK, **recipe)
            errors = system.totals()
        error = max(
            errors[codes.ERROR_SUM] / tolerance.summed, errors[codes.ERROR] / tolerance.largest
        )
        return Direction(
            rhs.target,
            1.0 / max(totals[codes.PRIMAL_BLOCKING], 1e-30),
            1.0 / max(totals[codes.DUAL_BLOCKING], 1e-30),
            totals[codes.SLACK_DMULTIPLIER],
            totals[codes.MULTIPLIER_DSLACK],
            totals[codes.DSLACK_DMULTIPLIER],
            error if check else 0.0,
            self._effort(),
        )

    @abstractmethod
    def _factor_border(self) -> None:
        """Prepare the border's solves from what the blocks' factorization left."""

    @abstractmethod
    def _solve_border(self, rhs: RightHandSide, tolerance: Tolerance) -> None:
        """Overwrite the border's right-hand side, in the target buffer, with its solution."""

    @abstractmethod
    def _effort(self) -> Effort:
        """What the solves since the last update took."""
