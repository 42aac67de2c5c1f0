"""Sort slices by their patterns. Those at the ends of a chain may differ in their links.

The first slice has no rows to a predecessor, or has them as its own. Any row can be made a link,
and a family's link can be absent from a block, so such slices still share the lanes.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from blockip.model.types import Indices, Ints
from blockip.structure import parameters as limits

Keys = NDArray[np.uint64]


class SliceKind(NamedTuple):
    """Slices of one pattern: for each its number, columns, own rows and links (-1 for none)."""

    numbers: Ints
    columns: Indices
    rows: Indices
    links: Indices


def merged(kinds: list[SliceKind], keys: Keys, patterns: Keys) -> list[SliceKind]:
    """Put the kinds that differ in a few rows into the most frequent one of their width.

    `patterns` is a hash of the places of each row's columns, and `keys` of its finite bounds too.
    """
    result = []
    kinds = sorted(kinds, key=lambda kind: -kind.numbers.size)
    for width in dict.fromkeys(kind.columns.shape[1] for kind in kinds):
        joined, *others = (kind for kind in kinds if kind.columns.shape[1] == width)
        most = limits.MORE_LINKS * joined.links.shape[1] + limits.SPARE_LINKS
        for kind in others[: limits.MOST_MERGED]:
            if both := _united(joined, kind, keys, patterns, most):
                joined = both
            else:
                result.append(kind)
        result += [joined, *others[limits.MOST_MERGED :]]
    return result


def _united(
    one: SliceKind, other: SliceKind, keys: Keys, patterns: Keys, most: float
) -> SliceKind | None:
    """Rows that only one has become links. None if there would be more than `most` links."""
    twins = _matches(keys[one.rows[0]], keys[other.rows[0]])
    common = twins >= 0
    own = np.hstack([one.links, one.rows[:, ~common]])
    theirs = np.hstack([other.links, np.delete(other.rows, twins[common], axis=1)])
    places = _matches(patterns[theirs[0]], patterns[own.max(axis=0)])
    new = np.count_nonzero(places < 0)
    if own.shape[1] + new > most:
        return None
    places[places < 0] = own.shape[1] + np.arange(new)
    numbers = np.append(one.numbers, other.numbers)
    links = np.full((numbers.size, own.shape[1] + new), -1, np.int32)
    links[: len(own), : own.shape[1]], links[len(own) :, places] = own, theirs
    rows = np.vstack([one.rows[:, common], other.rows[:, twins[common]]])
    along, columns = np.argsort(numbers), np.vstack([one.columns, other.columns])
    return SliceKind(numbers[along], columns[along], rows[along], links[along])


def _matches(keys: Keys, among: Keys) -> Ints:
    """Where each key is among the others, or -1. Equal keys are paired off in their order."""
    order, their_order = (np.argsort(some, kind="stable") for some in (keys, among))
    keys, among = keys[order], among[their_order]
    at = np.searchsorted(among, keys) + np.arange(keys.size) - np.searchsorted(keys, keys)
    found = at < np.searchsorted(among, keys, "right")
    matches = np.full(keys.size, -1)
    matches[order[found]] = their_order[at[found]]
    return matches
