"""The seam between the iteration and the ways of solving its Newton systems."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple

from blockip.kkt.regularization import Regularization
from blockip.runtime.progress import Effort, Measures


class RightHandSide(NamedTuple):
    """A recipe, so that each lane group builds its right-hand side while it is in cache.

    It may read the direction in buffer `source`; the solution goes to buffer `target`. The mode
    REFINE asks for the direction in `source` again, as accurate as the solver can make it. AFFINE
    leaves only the second-order term that CORRECT reads.
    """

    mode: int
    source: int
    target: int
    #: The wanted product of a slack and its multiplier.
    centre: float = 0.0
    #: For a centrality corrector: the trial step lengths, and the range wanted for the products.
    primal: float = 0.0
    dual: float = 0.0
    low: float = 0.0
    high: float = 0.0
    #: For CORRECT: the wanted product is `centre` plus this share of the present one, up to `high`.
    follow: float = 0.0


class Tolerance(NamedTuple):
    """What a direction may leave of the Newton equations."""

    #: In any equation, relative to its terms.
    largest: float
    #: Summed over the equations, each times its multiplier: the effect on the gap.
    summed: float


class Direction(NamedTuple):
    """What the iteration needs to know of a direction, which itself stays in a buffer."""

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
    #: The solver has changed to a more accurate factorization, and should be asked again.
    superseded: bool = False
    #: The solver falls so far short of the tolerance that another should take over.
    failed: bool = False

    @property
    def lengths(self) -> tuple[float, float]:
        """The primal and the dual limit, up to a whole step."""
        return min(1.0, self.primal_limit), min(1.0, self.dual_limit)


class NewtonSolver(ABC):
    """Solves ``[-1/theta, A'; A, delta] [dx; dy] = rhs`` at the point bound to its system."""

    @abstractmethod
    def update(self, regularization: Regularization, at: Measures | None = None) -> float:
        """The point has moved. Return what a factorization costs, counted in solves."""

    @abstractmethod
    def solve(self, rhs: RightHandSide, tolerance: Tolerance, check: bool = False) -> Direction:
        """Solve one Newton system. With `check` its error is measured, so it can be refined."""
