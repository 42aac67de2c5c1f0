"""The weight of each block's barrier terms."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from blockip.model.arrowhead import Arrowhead, Family
from blockip.model.types import Floats
from blockip.runtime.communicator import Communicator

#: The least barrier weight, as a share of the mean: a block that is all but impossible still has
#: to be feasible, and its duals must stay in range.
LEAST_WEIGHT = 1e-2
#: Weighted by probability alone, the scenarios' barrier is too weak against the first stage's, and
#: steps are short. It is raised by this times the root of the border's size over a block's.
EMPHASIS = 10.0
#: More would unbalance the start. The border's terms are lowered instead, at most to this weight,
#: which its products reach within a few steps.
LEAST_BORDER_WEIGHT = 1e-2


class BarrierWeights(NamedTuple):
    """A block weighs ``emphasis * max(probability, LEAST_WEIGHT * mean)`` in the barrier."""

    mean: float
    emphasis: float

    @classmethod
    def of(cls, arrow: Arrowhead, comm: Communicator) -> BarrierWeights:
        """The weights for a problem, which on average are at most 1."""
        sums = [(f.weight.sum(), f.count, f.count * (f.rows + f.columns)) for f in arrow.families]
        total, count, size = comm.sum(np.array([(0.0, 0.0, 0.0), *sums]).sum(axis=0)).tolist()
        mean = total / count if total else 1.0
        border_share = (arrow.border.rows + arrow.border.columns) * count / max(size, 1.0)
        return cls(mean, max(1.0, min(EMPHASIS * border_share**0.5, 1 / mean)))

    @property
    def border(self) -> float:
        """The weight of the border's terms, which is no less than a mean block's."""
        return min(1.0, max(self.mean * self.emphasis, LEAST_BORDER_WEIGHT))

    def of_family(self, family: Family) -> tuple[Floats, Floats | float]:
        """Each block's weight in the barrier, and what its costs are then multiplied by."""
        weight = np.maximum(family.weight, LEAST_WEIGHT * self.mean)
        share = 1.0 if (weight == family.weight).all() else (family.weight / weight)[:, None]
        return weight * self.emphasis, share / self.emphasis
