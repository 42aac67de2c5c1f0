"""Find the blocks that share a pattern, and an order of their vertices that shows it.

Hashes only propose. The families are built from the entries themselves, over the union of their
patterns, so a collision could cost time but never an entry.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from blockip._kernels.structure import colouring
from blockip.model.types import Floats, Indices, Ints, Mask
from blockip.structure.graph import Blocks

Hashes = NDArray[np.uint64]

#: Sets of the kernel's traits: a block's own pattern, and that with the links it touches.
PATTERN, PATTERN_AND_LINKS = 0b01, 0b11
#: Blocks may be padded with zeros to this many times their entries to share a pattern.
PADDING = 1.5
#: Blocks of one shape with less than this share of the work are not worth padding.
SMALLEST_SHARE = 0.05


class Alignment:
    """`kinds` numbers the blocks' patterns; `place` is each vertex's place in its block.

    `numbers` gives each vertex's cost, lower bound and upper bound. Where these or the matrix
    values are the same in all blocks of a pattern they settle its symmetries, so that they come
    out aligned too and can be stored once.
    """

    def __init__(self, blocks: Blocks, numbers: Callable[[], Floats]) -> None:
        self._blocks = blocks
        graph, is_row = blocks.graph, blocks.is_row.view(np.uint8)
        first = np.repeat(blocks.starts[:-1], blocks.sizes)
        self._given = np.arange(graph.size, dtype=np.int32)
        self._given[: blocks.border] -= blocks.border
        self._given[blocks.border :] -= first
        self.place = self._given.copy()
        rows = np.add.reduceat(is_row, blocks.starts[:-1], dtype=np.int64)
        self._shapes = _numbered(rows << 32 | blocks.sizes)
        signatures = self._signatures()
        if _unanimous(self._shapes, signatures).all():  # as in most models that a program wrote
            self.kinds = _numbered(signatures)
            return
        entries = graph.indptr, graph.indices, graph.data
        self._arguments = (*entries, numbers(), is_row, blocks.starts)
        self._summary = np.zeros((blocks.count, colouring.TRAIT_COUNT), np.uint64)
        colouring.summarize(*self._arguments, self._summary)
        self.kinds = self._equal_patterns(signatures)
        self._pad()

    def _equal_patterns(self, signatures: Hashes) -> Ints:
        """Try the order given, then a colouring with the values that agree, then without."""
        alike = _numbered(self._summary[:, 0] + self._summary[:, 1])
        agreed = sum(
            _unanimous(alike, hashes).astype(np.int32) << trait
            for trait, hashes in enumerate(self._summary.T)
        )
        for traits in (agreed, PATTERN_AND_LINKS):
            unsettled = ~_unanimous(alike, signatures)
            if unsettled.any():
                self._reorder(unsettled * traits, self.place)
                signatures = self._signatures()
        return _numbered(signatures)

    def _pad(self) -> None:
        """Give one kind to blocks of one shape whose patterns differ in a few entries."""
        blocks, shapes = self._blocks, self._shapes
        heavy = np.bincount(shapes, blocks.work)[shapes] >= SMALLEST_SHARE * blocks.work.sum()
        for shape in np.unique(shapes[heavy & ~_unanimous(shapes, self.kinds)]):
            members = np.flatnonzero(shapes == shape)
            place = self._given
            if not self._compact(members, place):
                if not (self._summary[members, 0] == self._summary[members[0], 0]).all():
                    continue
                place = self._given.copy()
                self._reorder((shapes == shape) * PATTERN, place)
                if not self._compact(members, place):
                    continue
            vertices = blocks.vertices(members)
            self.place[vertices] = place[vertices]
            self.kinds[members] = self.kinds[members[0]]

    def _compact(self, members: Ints, place: Indices) -> bool:
        """Whether the union of these blocks' patterns is little more than each of them."""
        # A few blocks are enough to show most failures.
        for some in (members[:8], members):
            vertices = self._blocks.vertices(some)
            lists = self._blocks.graph.lists(vertices, place)
            owners = np.repeat(place[vertices].astype(np.int64), lists.degrees)
            # Sorted, since np.unique's hash table takes ten times as long on such keys.
            union = 1 + np.count_nonzero(np.diff(np.sort((owners << 32) + lists.indices)))
            if union * some.size > PADDING * owners.size:
                return False
        return True

    def _reorder(self, traits: Ints | Indices, place: Indices) -> None:
        largest = int(self._blocks.sizes.max())
        work, keys = np.empty((11, largest), np.int32), np.empty((3, largest), np.uint64)
        colouring.reorder(*self._arguments, traits.astype(np.int32), place, work, keys)

    def _signatures(self) -> Hashes:
        graph, signatures = self._blocks.graph, self._shapes.astype(np.uint64)
        colouring.sign(graph.indptr, graph.indices, self._blocks.starts, self.place, signatures)
        return signatures


def _numbered(keys: Hashes | Ints) -> Ints:
    """Number the distinct keys from 0."""
    return np.unique(keys, return_inverse=True)[1].astype(np.int64)


def _unanimous(classes: Ints, values: Hashes | Ints) -> Mask:
    """For each block, whether all blocks of its class have one value."""
    sample = np.empty(classes.max() + 1, values.dtype)
    sample[classes] = values
    return np.asarray(np.bincount(classes, values != sample[classes])[classes] == 0)
