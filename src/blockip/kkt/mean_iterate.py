"""A start for all blocks from the mean iterate of a sample of them."""

from __future__ import annotations

from math import inf, sqrt

import numpy as np

from blockip.kkt.batch import Batch
from blockip.kkt.iterate import Iterate
from blockip.kkt.point import PointArrays
from blockip.model.types import Floats, Mask

#: A bound this much further off than in a sample's blocks is given a slack of its own.
FAR_SLACK = 1e3


def spread(sample: Iterate, whole: Iterate) -> float:
    """How much more complementarity the mean point would have than the sample has, on this rank."""
    total, which = 0.0, sample.arrays.current
    parts = zip(sample.system.batches, sample.arrays.parts, whole.system.batches, strict=True)
    for batch, part, original in parts:
        if batch is not original:
            simple = batch.form.simple
            sides = (
                (part.x[which][:, :simple], part.z[:, :simple]),
                (part.slack, part.z[:, simple:]),
            )
            for s, z in sides:
                total += batch.weight[0] * (np.vdot(_mean(s, z > 0), _sum(z)) - np.vdot(s, z))
    return float(total)


def mean_start(whole: Iterate, sample: Iterate) -> None:
    """Begin at the sample's iterate, with its mean in every block of a sampled family."""
    other_pairs = []
    which, theirs = whole.arrays.current, sample.arrays.current
    batches = zip(whole.system.batches, sample.system.batches, strict=True)
    for (batch, sampled), part, few in zip(
        batches, whole.arrays.parts, sample.arrays.parts, strict=True
    ):
        part.claim(batch, which)
        if sampled is batch:
            part.x[which][:], part.y[which][:], part.z[:] = few.x[theirs], few.y[theirs], few.z
            part.slack[:], part.slack_residual[:] = few.slack, few.slack_residual
            continue
        part.x[which][:], part.y[which][:] = _mean(few.x[theirs]), _mean(few.y[theirs])
        z, simple = _mean(few.z, few.z > 0), batch.form.simple
        part.z[:, :simple] = z[:simple]
        if batch.form.sides:
            slacks = _mean(few.slack, few.z[:, simple:] > 0)
            _place_bounds(batch, part, which, slacks, z[simple:], sample.measures.mu)
            other_pairs.append(_bounds(batch, part) - _bounds(sampled, few))
    whole.pairs = sample.pairs + whole.system.analysis.total(other_pairs)
    whole.begin()


def _place_bounds(
    batch: Batch, part: PointArrays, which: int, slacks: Floats, multipliers: Floats, mu: float
) -> None:
    """A block may lack a bound that the sample has, or have one that it lacks or has far nearer."""
    simple, lower, upper = batch.form.simple, *map(batch.lanewise, (batch.lower, batch.upper))
    mean_x = part.x[which][:1, simple:, :1]
    x = part.x[which][:, simple:] = np.where(lower < upper, mean_x, lower)
    for side, distance in enumerate((x - lower, upper - x)):
        s, z = slacks[side::2], multipliers[side::2]
        bounded = (lower < upper) & (distance < inf)
        unlike = (z == 0) | (distance > s + FAR_SLACK)
        s = np.where(bounded, np.where(unlike, np.maximum(np.abs(distance), sqrt(mu)), s), 1.0)
        part.slack[:, side::2] = s
        part.z[:, simple + side :: 2] = np.where(bounded, np.where(unlike, mu / s, z), 0.0)
        part.slack_residual[:, side::2] = np.where(bounded, distance - s, 0.0)


def _bounds(batch: Batch, part: PointArrays) -> float:
    """The weighted number of the other columns' finite bounds."""
    return float(np.vdot(batch.weight, np.count_nonzero(part.z[:, batch.form.simple :], axis=1)))


def _sum(array: Floats | Mask) -> Floats:
    """Over the blocks of an interleaved array, in a shape that broadcasts against it."""
    total: Floats = array.sum(axis=0) @ np.ones((array.shape[2], 1))
    return total


def _mean(array: Floats, among: Mask | None = None) -> Floats:
    if among is None or among.all():
        return np.asarray(_sum(array) / (len(array) * array.shape[2]))
    return np.asarray(_sum(array * among) / np.maximum(_sum(among), 1.0))
