"""The seam between the iteration and the ways of solving its Newton systems."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple

from blockip._kernels.lanes.codes import AFFINE, CENTER, CORRECT, PREDICT
from blockip.kkt.regularization import Regularization
from blockip.runtime.progress import Effort, Measures

__all__ = [
    "AFFINE",
    "CENTER",
    "CORRECT",
    "PREDICT",
    "Aim",
    "Direction",
    "NewtonSolver",
    "Tolerance",
]


class Aim(NamedTuple):
    """What a direction should make of the product of each slack s and its multiplier z.

    It is a recipe, so that each lane group builds its right-hand side while it is in cache.

    - PREDICT: ``centre + follow s z``.
    - AFFINE: ``follow s z``. Only the second-order term ``ds dz`` is kept, for a CORRECT after it.
    - CORRECT: ``centre + min(follow s z, high) - ds dz``.
    - CENTER: within [low, high], after steps of `primal` and `dual` along the direction before.
    """

    mode: int
    centre: float = 0.0
    follow: float = 0.0
    low: float = 0.0
    high: float = 0.0
    primal: float = 0.0
    dual: float = 0.0
    #: The share of the residuals that a whole step removes.
    removed: float = 1.0


class Tolerance(NamedTuple):
    """What a direction may leave of the Newton equations."""

    #: In any equation, relative to its terms.
    largest: float
    #: Summed over the equations, each times its multiplier: the effect on the gap.
    summed: float


class Direction(NamedTuple):
    """What the iteration needs to know of a direction, whose vectors stay with the solver."""

    #: Where the solver keeps them.
    buffer: int
    #: The longest steps that keep the slacks and the multipliers nonnegative.
    primal_limit: float
    dual_limit: float
    #: The weighted sums of s dz, z ds and ds dz.
    s_dz: float
    z_ds: float
    ds_dz: float
    #: What more regularization might mend, as a multiple of the tolerance; 0 unless checked.
    error: float
    effort: Effort
    #: As in its `Aim`.
    removed: float = 1.0
    #: The solver has changed to a more accurate factorization, and should be asked again.
    superseded: bool = False
    #: The solver falls so far short of the tolerance that another should take over.
    failed: bool = False
    #: As from `NewtonSolver.gap_slope`, where it was asked for.
    slope: float = 0.0

    @property
    def lengths(self) -> tuple[float, float]:
        """The primal and the dual limit, up to a whole step."""
        return min(1.0, self.primal_limit), min(1.0, self.dual_limit)


class NewtonSolver(ABC):
    """Solves ``[-1/theta, A'; A, delta] [dx; dy] = rhs`` at the iterate bound to its system.

    It holds two directions: the last one, and the one that this came `after`, unless that was an
    AFFINE one and has been corrected.
    """

    @abstractmethod
    def update(self, regularization: Regularization, at: Measures | None = None) -> float:
        """The iterate has moved. Return what a factorization costs, counted in solves.

        Given its measures, a solver may be less exact than a tolerance asks while the gap is wide.
        """

    @abstractmethod
    def solve(
        self,
        aim: Aim,
        tolerance: Tolerance,
        after: Direction | None = None,
        with_slope: bool = False,
    ) -> Direction:
        """Solve one Newton system."""

    @abstractmethod
    def gap_slope(self, aim: Aim, tolerance: Tolerance, after: Direction | None = None) -> float:
        """``s'dz + z'ds + dx'd - dy'r + dz'e`` of a direction that is not kept.

        That is the gap's slope along it, but for the fall of the residuals d, r and e.
        """

    @abstractmethod
    def refined(self, direction: Direction, tolerance: Tolerance) -> Direction:
        """The same direction, as accurate as the solver can make it."""
