"""Groups of similar scenarios, and the small problem that has one mean scenario for each.

Where scenarios share their costs and W, the recourse is convex in all their other data. By Jensen's
inequality a group then costs at least what its mean does, so the mean's cuts hold for the group.
The two are equal where the group's scenarios share their duals, which is what similar means here.
"""

from __future__ import annotations

from dataclasses import replace
from heapq import heappop, heappush
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from blockip.model.arrowhead import Arrowhead, Family, Point
from blockip.model.types import Floats, Ints
from blockip.runtime.communicator import Communicator

#: The master has a variable for each group. More give better cuts, and slower nodes: the count is
#: this multiple of the square root of the blocks'.
GROUPS_FACTOR = 0.5
#: Fewer groups than this would speed no node.
FEWEST_GROUPS = 12
#: With more, the master's rows grow faster than its bound.
MOST_GROUPS = 32
#: Means are worth solving if they make the problem this many times smaller.
SMALLER = 4
#: For grouping, no block weighs less than this against the heaviest.
LIGHTEST = 1e-9
#: Steps of the power method for a principal axis.
POWER_STEPS = 5
#: The weight of a block's load against its duals, as a feature.
LOAD_WEIGHT = 0.3


class Groups(NamedTuple):
    """For each family of this rank, a label from 0 for each block; and the count over all ranks."""

    labels: list[Ints]
    #: What makes each family's labels those of the master.
    offsets: list[int]
    total: int

    def of_blocks(self) -> Ints:
        """Each block's group in the master."""
        return self._joined(self.labels)

    def of_means(self, arrow: Arrowhead) -> Ints:
        """The same for the blocks of `means`."""
        pairs = zip(arrow.families, self.labels, strict=True)
        return self._joined([np.unique(own) if _convex(f) else own for f, own in pairs])

    def _joined(self, labels: list[Ints]) -> Ints:
        shifted = [own + offset for own, offset in zip(labels, self.offsets, strict=True)]
        return np.asarray(np.concatenate([np.zeros(0, np.int64), *shifted]) % self.total)


def means_pay(arrow: Arrowhead, comm: Communicator) -> bool:
    """Whether a round over the means is much cheaper than one over the scenarios."""
    sizes = np.zeros(2)
    for family, wanted in zip(arrow.families, _shares(arrow, comm), strict=True):
        blocks = min(wanted, family.count) if _convex(family) else family.count
        sizes += np.array([blocks, family.count]) * (family.rows + family.columns)
    small, whole = comm.sum(sizes)
    return bool(0 < SMALLER * small <= whole)


def groups_of(arrow: Arrowhead, solution: Point | None, comm: Communicator) -> Groups:
    """Group the blocks by their data, and by their duals if there is a solution."""
    labels = []
    for i, (family, wanted) in enumerate(zip(arrow.families, _shares(arrow, comm), strict=True)):
        duals = None if solution is None else solution.y[i + 1]
        labels.append(_bisected(family, duals, wanted))
    sizes = [int(own.max()) + 1 for own in labels]
    totals = comm.gather(sum(sizes))
    offsets = sum(totals[: comm.rank]) + np.cumsum([0, *sizes])[:-1]
    return Groups(labels, offsets.tolist(), min(max(sum(totals), 1), 2 * MOST_GROUPS))


def means(arrow: Arrowhead, groups: Groups) -> Arrowhead:
    """The relaxation in which each group is its mean, weighted by probability."""
    families = []
    for family, labels in zip(arrow.families, groups.labels, strict=True):
        families.append(_means(family, labels) if _convex(family) else family)
    return replace(arrow, families=tuple(families))


def _means(family: Family, labels: Ints) -> Family:
    totals = np.bincount(labels, family.weight).astype(np.float64)
    shares = np.where(totals[labels] > 0, family.weight, 1.0)
    mean = csr_array(
        (shares / np.bincount(labels, shares)[labels], (labels, np.arange(labels.size)))
    )
    mean.eliminate_zeros()  # 0 times an infinite bound
    fields: dict[str, Any] = {}
    for name in ("lower", "upper", "row_lower", "row_upper"):
        values = getattr(family, name)
        fields[name] = values if len(values) == 1 else _averaged(mean, values)
    T = family.T if family.T.shared else family.T.with_values(_averaged(mean, family.T.values))
    return replace(family, weight=totals, T=T, **fields)


def _averaged(mean: csr_array, values: Floats) -> Floats:
    """What is the same in all blocks stays exactly so."""
    same = (values == values[0]).all(axis=0)
    return np.ascontiguousarray(np.where(same, values[0], mean @ values))


def _convex(family: Family) -> bool:
    shared = len(family.c) == len(family.q) == len(family.W) == len(family.Q) == 1
    return shared and not family.L.nnz


def _shares(arrow: Arrowhead, comm: Communicator) -> list[int]:
    """How many groups each family gets."""
    sizes = np.array([f.count * (f.rows + f.columns) for f in arrow.families], float)
    total, blocks = comm.sum(np.array([sizes.sum(), sum(f.count for f in arrow.families)], float))
    groups = min(max(GROUPS_FACTOR * np.sqrt(blocks), FEWEST_GROUPS), MOST_GROUPS)
    return [max(round(groups * size / max(total, 1.0)), 1) for size in sizes.tolist()]


def _bisected(family: Family, duals: Floats | None, wanted: int) -> Ints:
    """Split the most scattered group along its principal axis, until there are enough."""
    if family.count <= wanted:
        return np.arange(family.count)
    features, labels = _features(family, duals), np.zeros(family.count, np.int64)
    weight = _weights(family)

    def entry(label: int) -> tuple[float, int]:
        own, mass = features[labels == label], weight[labels == label]
        return -float(mass @ np.square(own - mass @ own / mass.sum()).sum(axis=1)), label

    heap = [entry(0)]
    while heap and (new := int(labels.max()) + 1) < wanted:
        label = heappop(heap)[1]
        members = np.flatnonzero(labels == label)
        mass = weight[members]
        centred = features[members] - mass @ features[members] / mass.sum()
        along = centred @ centred[np.argmax(np.square(centred).sum(axis=1))]
        for _ in range(POWER_STEPS):
            along = centred @ ((mass * along / max(np.abs(along).max(), 1e-300)) @ centred)
        if 0 < np.count_nonzero(along > 0) < members.size:
            labels[members[along > 0]] = new
            heappush(heap, entry(label))
            heappush(heap, entry(new))
    return labels


def _weights(family: Family) -> Floats:
    """Relative to the largest, and safe to divide by."""
    return np.maximum(family.weight / (family.weight.max() or 1.0), LIGHTEST)


def _features(family: Family, duals: Floats | None) -> Floats:
    """A row for each block, such that near rows mean little loss from taking the mean."""
    count, low, high = family.count, family.row_lower, family.row_upper
    sides = np.where(np.isfinite(low), low, np.where(np.isfinite(high), high, 0.0))
    if duals is None:
        vary = [v for v in (sides, family.T.values, family.lower, family.upper) if len(v) > 1]
        return _normalised(np.hstack([np.zeros((count, 1)), *vary]))
    prices = duals / _weights(family)[:, None] * (family.weight > 0)[:, None]
    # The second feature is the load, at the mean prices: it tells who is next to run short.
    load = np.broadcast_to(sides @ prices.mean(axis=0), count)[:, None]
    spread = np.where(sides.std(axis=0).any(), sides.std(axis=0), 1.0)
    return np.hstack([_normalised(prices * spread), LOAD_WEIGHT * _normalised(load)])


def _normalised(values: Floats) -> Floats:
    """The columns that vary, centred, with a mean squared length of 1."""
    values = np.nan_to_num(values, posinf=0.0, neginf=0.0)
    values = values[:, (values != values[0]).any(axis=0)]
    values = np.hstack([values - values.mean(axis=0), np.zeros((len(values), 1))])
    values /= max(np.abs(values).max(), 1e-300)
    return np.asarray(values / max(np.sqrt(np.square(values).sum(axis=1).mean()), 1e-300))
