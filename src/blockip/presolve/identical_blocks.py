"""Identical scenarios become one, with the sum of their weights.

The problem is convex, so some optimum gives them all the same values. Blocks in linking rows are
left alone, and each rank merges only its own.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from blockip._kernels.stacks.sums import add_to_hashes
from blockip.model.arrowhead import MATRIX_FIELDS, VECTOR_FIELDS, Arrowhead, Family, Point
from blockip.model.types import Floats, Ints
from blockip.presolve.tolerances import MERGED_SHARE
from blockip.presolve.undo import Postsolve
from blockip.runtime.communicator import Communicator

#: So many entries of each field often tell the blocks apart already.
FIRST_ENTRIES = 8


@dataclass(frozen=True, eq=False)
class Merger:
    """For each merged part, by its index: the block that stands for each block, and the weights."""

    merged: dict[int, tuple[Ints, Floats]]

    def values(self, x: list[Floats], ray: bool) -> list[Floats]:
        return [v[self.merged[i][0]] if i in self.merged else v for i, v in enumerate(x)]

    def duals(self, y: list[Floats], x: list[Floats] | None) -> list[Floats]:
        """Share each dual by weight; equally where weights play no part or are all zero."""
        full = list(y)
        for index, (group, weight) in self.merged.items():
            claims = np.ones(group.size)
            if x is not None:
                claims = np.where(np.bincount(group, weight)[group] > 0, weight, claims)
            full[index] = y[index][group] * (claims / np.bincount(group, claims)[group])[:, None]
        return full

    def restricted(self, point: Point) -> Point:
        x, y = list(point.x), list(point.y)
        for index, (group, _) in self.merged.items():
            x[index] = x[index][np.unique(group, return_index=True)[1]]
            y[index] = np.zeros((len(x[index]), y[index].shape[1]))
            np.add.at(y[index], group, point.y[index])
        return Point(x, y)


def merge_identical_blocks(
    arrow: Arrowhead, comm: Communicator
) -> tuple[Arrowhead, Postsolve] | None:
    """The problem with fewer blocks and its undo, or None if no rank has enough to merge."""
    families, merged = list(arrow.families), {}
    for index, family in enumerate(arrow.families):
        if family.count > 1 and not family.L.nnz and (found := _groups(family)):
            first, group = found
            weight = np.bincount(group, family.weight).astype(np.float64, copy=False)
            families[index] = replace(family.take(first), weight=weight)
            merged[index + 1] = (group, family.weight)
    if not comm.max(np.array([float(len(merged))]))[0]:
        return None
    return replace(arrow, families=tuple(families)), Merger(merged)


def _groups(family: Family) -> tuple[Ints, Ints] | None:
    """The first block of each group of equal blocks, and each block's group."""
    fields = [getattr(family, name) for name in VECTOR_FIELDS]
    fields += [getattr(family, name).values for name in MATRIX_FIELDS]
    fields = [field for field in fields if len(field) > 1]
    hashes = np.zeros(family.count, np.uint64)
    for entries in (slice(FIRST_ENTRIES), slice(FIRST_ENTRIES, None)):
        for field in fields:
            add_to_hashes(field[:, entries], hashes)
        ordered = np.sort(hashes)
        if np.count_nonzero(ordered[1:] == ordered[:-1]) < MERGED_SHARE * family.count:
            return None
    _, first, group = np.unique(hashes, return_index=True, return_inverse=True)
    twins = first[group]
    for field in fields:
        collided = np.flatnonzero((field != field[twins]).any(axis=1))
        twins[collided] = collided
    is_first = twins == np.arange(family.count)
    return np.flatnonzero(is_first), (np.cumsum(is_first) - 1)[twins]
