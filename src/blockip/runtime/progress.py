"""What is known of an iterate, for the iteration's own rules and for the record."""

from math import inf, isfinite
from typing import NamedTuple

#: A violation of this share of a row's terms may be rounding error.
ROW_ROUNDING = 4e-15
#: A dual residual counts against at most this multiple of the objective's size, for a typical move
#: of x. Where penalties go unused, the costs that matter are far below the typical one.
COST_FLOOR = 10.0


class Measures(NamedTuple):
    """An iterate's quality. The objectives are in the user's units, as a minimisation."""

    objective: float
    dual_objective: float
    primal: float
    dual: float
    gap: float
    mu: float
    #: What the gap is relative to, in scaled units.
    gap_unit: float
    #: The part of the gap that is complementarity, and would remain at a feasible point.
    complementarity: float
    #: The last direction's size. Times a proximal term, it is that term's effect on the dual or
    #: the primal residual, and on the gap.
    x_move: float
    y_move: float
    x_move_in_gap: float
    y_move_in_gap: float
    largest_x: float
    largest_y: float

    @property
    def error(self) -> float:
        """The largest of the three measures; infinite if any is not a number."""
        measures = (self.primal, self.dual, self.gap)
        return max(measures) if isfinite(sum(measures)) else inf


class Effort(NamedTuple):
    """What the Newton solves since the last factorization took."""

    method: str
    pcg_iterations: int = 0
    spectral_radius: float | None = None
    dropped_rows: int = 0
