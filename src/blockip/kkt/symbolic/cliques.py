"""Symmetric patterns as sets of nodes that all meet."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from blockip.model.types import Indices, Ints, Mask

NO_INDICES = np.zeros(0, np.int32)


class Cliques(NamedTuple):
    """Clique i is ``members[start[i]:start[i + 1]]``."""

    start: Indices
    members: Indices

    @classmethod
    def of_rows(cls, members: Indices | Ints) -> Cliques:
        """A clique for each row of an array, of its entries that are not negative."""
        flat, size = members.ravel().astype(np.int32, copy=False), members.shape[1]
        whole = cls(np.arange(len(members) + 1, dtype=np.int32) * np.int32(size), flat)
        return whole.among(flat >= 0) if flat.min(initial=0) < 0 else whole

    @classmethod
    def joined(cls, parts: list[Cliques]) -> Cliques:
        """The cliques of several patterns, in that order."""
        starts, before = [np.zeros(1, np.int32)], 0
        for part in parts:
            starts.append(part.start[1:] + np.int32(before))
            before += part.members.size
        return cls(
            np.concatenate(starts), np.concatenate([NO_INDICES, *(p.members for p in parts)])
        )

    def among(self, kept: Mask) -> Cliques:
        """Only the marked entries of `members`."""
        before = np.zeros(kept.size + 1, np.int32)
        np.cumsum(kept, out=before[1:])
        return Cliques(before[self.start], self.members[kept])

    def chosen(self, kept: Mask) -> Cliques:
        """Only the marked cliques."""
        sizes = np.diff(self.start)
        start = np.append(0, np.cumsum(sizes[kept])).astype(np.int32)
        return Cliques(start, self.members[kept.repeat(sizes)])

    def renumbered(self, numbers: Indices) -> Cliques:
        """Each member under its new number."""
        return Cliques(self.start, numbers.take(self.members))
