"""Whole values for the linking integers, with the others still relaxed."""

from __future__ import annotations

import numpy as np

from blockip.integer.highs.calls import LinearModel
from blockip.integer.pieces.programs import Programs
from blockip.integer.pieces.tree import LinkingTree
from blockip.integer.pieces.windows import neighbours
from blockip.integer.relaxation import Relaxation, Relaxed
from blockip.model.types import Floats, Mask

#: Up to so many fractional columns are rounded one by one, at one or two solves for each. With
#: more, the first choices spoil the last.
FEW_FRACTIONAL = 8


def dived(at: Relaxed, tree: LinkingTree, relaxation: Relaxation, gap: float) -> Relaxed | None:
    """Fix each in turn at its nearer neighbour, or the better if that loses its share of `gap`."""
    for left in range(FEW_FRACTIONAL, -1, -1):
        if not (count := tree.fractional(at).size):
            return at
        if count > left:
            break
        column, tries = tree.weightiest(at), []
        near = at.x[column].round()
        for whole in (near, near + np.sign(at.x[column] - near)):
            lower, upper = at.lower.copy(), at.upper.copy()
            lower[column] = upper[column] = whole
            if (fixed := relaxation.within(lower, upper)).solved:
                tries.append(fixed)
                if fixed.objective <= at.objective + gap / count:
                    break
        if not tries:
            break
        at = min(tries, key=lambda each: each.objective)
    return None


def rounded_by_highs(at: Relaxed, linking: Mask, programs: Programs, gap: float) -> Floats | None:
    """The best point that HiGHS finds with each linking integer at one of its neighbours."""
    lower, upper = np.where(linking, neighbours(at.x), (at.lower, at.upper))
    rows, columns = map(np.arange, programs.model.A.shape)

    def solve(near: LinearModel) -> Floats | None:
        return programs.solve(near, rows, columns, gap).x

    return programs.each(
        solve, [programs.model._replace(lower=lower, upper=upper, integer=linking)]
    )[0]
