"""Deal blocks into few families, since each family has a cost of its own."""

from typing import NamedTuple

import numpy as np

from blockip.model.types import Floats, Ints
from blockip.structure import parameters as limits
from blockip.structure.alignment import Alignment
from blockip.structure.graph import Blocks

#: A family with less than this share of the work is not worth its set-up.
SMALLEST_FAMILY = 0.02
#: Blocks that fit no family join the border when they have no more than this share of the work.
BORDER_SHARE = 0.1
#: Otherwise they are lumped into at most this many blocks, for threads to share.
LUMPS = 8
#: And into fewer where a lump would have less work than this.
SMALLEST_LUMP = 50_000


class Grouping(NamedTuple):
    """The vertices of the border and of each family, with one row for each block."""

    border: Ints
    families: list[Ints]
    #: The share of the blocks' work that is in families of equal blocks.
    in_lanes: float


def group(blocks: Blocks, alignment: Alignment, scales: Floats) -> Grouping:
    """Make one family of all the kinds that occur equally often.

    A scenario often falls apart into several components. Taking one of each kind puts such
    scenarios together again; which go together matters only to the weights, so they are matched
    by `scales`, the magnitudes of their costs.
    """
    kinds = alignment.kinds
    counts = np.bincount(kinds)[kinds]
    work = blocks.work / blocks.work.sum()
    # A kind that occurs twice in each scenario goes with those that occur once.
    usual = int(np.argmax(np.bincount(counts, work)))
    lanes = (
        np.where(counts % usual == 0, usual, counts) if usual >= limits.FEWEST_BLOCKS else counts
    )
    regular = (lanes > 1) & (np.bincount(lanes, work)[lanes] >= SMALLEST_FAMILY)

    ordered = np.empty(blocks.graph.size, np.int64)
    inside = np.arange(blocks.border, blocks.graph.size)
    ordered[np.repeat(blocks.starts[:-1], blocks.sizes) + alignment.place[blocks.border :]] = inside
    families = []
    for count in np.unique(lanes[regular]):
        members = np.flatnonzero(lanes == count)
        members = members[np.lexsort((scales[members], kinds[members]))]
        rank = np.arange(members.size) - np.searchsorted(kinds[members], kinds[members])
        members = members[np.argsort(rank * count // counts[members], kind="stable")]
        families.append(ordered[blocks.vertices(members)].reshape(count, -1))

    border, odd = np.arange(blocks.border), np.flatnonzero(~regular)
    if work[odd].sum() <= max(BORDER_SHARE, _first_stage_share(blocks, odd, work)):
        border = np.concatenate([border, blocks.vertices(odd)])
    else:
        families += [blocks.vertices(lump)[None, :] for lump in _lumps(blocks, odd)]
    return Grouping(border, families, float(work[regular & (lanes >= limits.FEWEST_BLOCKS)].sum()))


def _first_stage_share(blocks: Blocks, odd: Ints, work: Floats) -> float:
    """With few scenarios, the first stage's own rows may be as much work as two of them."""
    return 0.0 if odd.size == blocks.count else min(2 * np.delete(work, odd).max(), 0.3)


def _lumps(blocks: Blocks, odd: Ints) -> list[Ints]:
    work = blocks.work[odd]
    lump = (np.cumsum(work) - work) // max(work.sum() // LUMPS + 1, SMALLEST_LUMP)
    return np.split(odd, np.flatnonzero(np.diff(lump)) + 1)
