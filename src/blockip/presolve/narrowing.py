"""Rows that only restate the bounds of something else: of a column, or of another row."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from blockip.model.types import Floats, Ints, Mask
from blockip.presolve import tolerances as tuned
from blockip.presolve.leeway import denoised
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


class Restated(NamedTuple):
    """Rows that are `factors` times their targets, as bounds in the targets' units."""

    rows: Ints
    targets: Ints
    factors: Floats
    low: Floats
    high: Floats
    #: The magnitude of the constants in the bounds, the room between bounds that counts as none,
    #: and by how much the bounds may be missed where they cross others.
    terms: Floats
    noise: Floats
    forgiven: Floats

    def take(self, marked: Mask) -> Restated:
        """Some of the rows."""
        return Restated._make(field[..., marked] for field in self)


def restated(
    part: Part, rows: Ints, targets: Ints, factors: Floats, base: Sums, unit: Floats | float
) -> Restated:
    """`base` is the constant within each row's target, and `unit` its typical value.

    An entry is weak if the row's constants dwarf it. Their rounding then matters, so its bounds
    move outwards by that, and a better row or none decides the value.
    """
    fixed, scale, leeway = part.fixed_activity(rows), np.abs(factors), part.leeway
    lower, upper = (bound[:, rows] - fixed.values for bound in (part.row_lower, part.row_upper))
    rest = np.minimum(np.abs(lower), np.abs(upper))
    rest[rest == np.inf] = 0.0
    reach, terms = rest + scale * unit, fixed.sizes + rest + scale * base.sizes
    weak = fixed.sizes > tuned.WEAK * reach
    harmless = tuned.ROUNDING * terms + leeway.noise_share * leeway.tol * reach
    noise = np.where(weak, 0.0, np.minimum(leeway.noise(rows, terms), harmless))
    margin = weak * tuned.MARGIN * terms
    low, high = divided(denoised(lower, noise) - margin, denoised(upper, noise) + margin, factors)
    sizes = (values / scale for values in (fixed.sizes, noise, leeway.forgiven(rows, terms)))
    return Restated(rows, targets, factors, low + base.values, high + base.values, *sizes)


def narrow(part: Part, names: tuple[str, str], given: Restated) -> Narrowing | None:
    """Move the bounds of some rows into the fields `names` at their targets, which are sorted.

    Rows stay where the bounds would cross, for the iteration to prove it, and where a shared field
    would grow for too little.
    """
    targets, low, high = given.targets, given.low, given.high
    first = np.concatenate([[True], targets[1:] != targets[:-1]])
    starts, group = np.flatnonzero(first), np.cumsum(first) - 1
    distinct = targets[starts]

    def greatest(values: Floats) -> Floats:
        return np.maximum.reduceat(values, starts, axis=1)

    old_lower, old_upper = (getattr(part, name)[:, distinct] for name in names)
    lower, upper = np.maximum(old_lower, greatest(low)), np.minimum(old_upper, -greatest(-high))
    sets_lower = (low == lower[:, group]) & (low > old_lower[:, group])
    sets_upper = (high == upper[:, group]) & (high < old_upper[:, group])
    closed = upper - lower <= greatest((sets_lower | sets_upper) * given.noise)
    refused = np.zeros(distinct.size, bool)
    if closed.any():
        # The row that is forgiven more takes the error.
        slack = given.forgiven
        from_below = greatest(slack * sets_lower) <= greatest(slack * sets_upper)
        point = np.clip(np.where(from_below, lower, upper), old_lower, old_upper)
        lower, upper = np.where(closed, point, lower), np.where(closed, point, upper)
        missed = (low - slack > upper[:, group]) | (high + slack < lower[:, group])
        refused = np.logical_or.reduceat(missed.any(axis=0), starts)
    for name, bound in zip(names, (lower, upper), strict=True):
        if len(bound) > 1:
            varies = (bound != bound[0]).any(axis=0)
            if not part.may_vary(name, int(varies[group].sum())):
                refused |= varies

    if refused.any():
        return None if refused.all() else narrow(part, names, given.take(~refused[group]))
    part.assign(names[0], distinct, lower)
    part.assign(names[1], distinct, upper)
    part.remove_rows(given.rows)
    if names[0] == "lower" and closed.any():
        setting = closed[:, group] & (sets_lower | sets_upper)
        part.inherit(distinct, greatest(setting * given.terms).max(axis=0))
    return Narrowing(given.rows, given.factors, distinct, group, starts, sets_lower, sets_upper)
