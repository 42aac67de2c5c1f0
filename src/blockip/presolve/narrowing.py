"""Rows that only restate the bounds of something else: of a column, or of another row."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from blockip.model.types import Floats, Ints, Mask
from blockip.presolve.part import Part
from blockip.transform.sums import Sums


@dataclass(frozen=True, eq=False)
class Narrowing:
    """Removed rows, sorted by target; `group` numbers the targets and `starts` marks their runs.

    A row's live entries are `factors` times its target. In each block, the masks mark the rows
    that set the target's new lower and upper bound.
    """

    rows: Ints
    factors: Floats
    targets: Ints
    group: Ints
    starts: Ints
    sets_lower: Mask
    sets_upper: Mask

    def hand_back(self, multipliers: Floats, y: Floats) -> Floats:
        """Give each target's multiplier to the rows that set the bound it presses on.

        Returns what is left for the targets' own bounds.
        """
        pressing = multipliers[:, self.group]
        takes = np.where(pressing > 0, self.sets_lower, self.sets_upper)
        takers = np.add.reduceat(takes, self.starts, axis=1, dtype=np.int32)
        y[:, self.rows] = takes * pressing / (np.maximum(takers, 1)[:, self.group] * self.factors)
        return np.where(takers > 0, 0.0, multipliers)


def divided(lower: Floats, upper: Floats, factors: Floats) -> tuple[Floats, Floats]:
    """The bounds of ``s`` where ``factors * s`` lies between `lower` and `upper`."""
    one, other = lower / factors, upper / factors
    return np.minimum(one, other), np.maximum(one, other)


def narrow(
    part: Part, names: tuple[str, str], rows: Ints, targets: Ints, factors: Floats, base: Sums
) -> Narrowing | None:
    """Move the bounds of `rows` into the fields `names` at `targets`, which must be sorted.

    `base` is the constant within each row's target. Rows stay where the bounds would cross, for
    the iteration to prove it, and where a shared field would grow for too little.
    """
    fixed = part.fixed_activity(rows)
    low, high = (bound + base.values for bound in divided(*part.bounds_less(rows, fixed), factors))
    first = np.concatenate([[True], targets[1:] != targets[:-1]])
    starts, group = np.flatnonzero(first), np.cumsum(first) - 1
    distinct = targets[starts]

    old_lower, old_upper = (getattr(part, name)[:, distinct] for name in names)
    lower = np.maximum(old_lower, np.maximum.reduceat(low, starts, axis=1))
    upper = np.minimum(old_upper, np.minimum.reduceat(high, starts, axis=1))
    sets_lower = (low == lower[:, group]) & (low > old_lower[:, group])
    sets_upper = (high == upper[:, group]) & (high < old_upper[:, group])
    width, scale = upper - lower, np.abs(factors)
    value = np.where(width < np.inf, np.minimum(np.abs(lower), np.abs(upper)), 0.0)
    terms = fixed.sizes + scale * (base.sizes + value[:, group])
    noise = (sets_lower | sets_upper) * part.leeway.noise(rows, terms) / scale
    closed = width <= np.maximum.reduceat(noise, starts, axis=1)
    refused = np.zeros(distinct.size, bool)
    if closed.any():
        # Bounds meet where the row that has more leeway takes the error.
        slack = part.leeway.forgiven(rows, terms) / scale
        below, above = (
            np.maximum.reduceat(slack * sets, starts, axis=1) for sets in (sets_lower, sets_upper)
        )
        point = np.clip(np.where(below <= above, lower, upper), old_lower, old_upper)
        lower, upper = np.where(closed, point, lower), np.where(closed, point, upper)
        missed = (low - slack > upper[:, group]) | (high + slack < lower[:, group])
        refused = np.logical_or.reduceat(missed.any(axis=0), starts)
    for name, bound in zip(names, (lower, upper), strict=True):
        if len(bound) > 1:
            varies = (bound != bound[0]).any(axis=0)
            if not part.may_vary(name, int(varies[group].sum())):
                refused |= varies

    if refused.all():
        return None
    if refused.any():
        kept = ~refused[group]
        rest = Sums(base.both[:, :, kept])
        return narrow(part, names, rows[kept], targets[kept], factors[:, kept], rest)
    part.assign(names[0], distinct, lower)
    part.assign(names[1], distinct, upper)
    part.remove_rows(rows)
    return Narrowing(rows, factors, distinct, group, starts, sets_lower, sets_upper)
