"""A plain problem under MPI: every rank holds all of it, and solves for a run of its blocks."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from blockip.model.arrowhead import Arrowhead, Layout, Placement, flat_view, indices
from blockip.model.errors import InputError
from blockip.model.types import Floats
from blockip.runtime.communicator import Communicator


def own_share(arrow: Arrowhead, layout: Layout, comm: Communicator) -> tuple[Arrowhead, Layout]:
    """This rank's part of an arrowhead. Neighbouring slices stay together."""
    if comm.size == 1:
        return arrow, layout
    if len(set(comm.gather(tuple((p.count, p.W.shape) for p in arrow.parts)))) > 1:
        raise InputError("the ranks found different blocks, as unlike processors can; give blocks=")
    sizes = [family.rows + family.columns for family in arrow.families]
    work = np.repeat(sizes, [family.count for family in arrow.families])
    owners = (np.cumsum(work) - work / 2) * comm.size // max(work.sum(), 1)
    families, columns, rows, first = [], layout.columns[:1], layout.rows[:1], 0
    for family, across, down in zip(
        arrow.families, layout.columns[1:], layout.rows[1:], strict=True
    ):
        own = np.flatnonzero(owners[first : first + family.count] == comm.rank)
        first += family.count
        if own.size:
            families.append(family.take(own))
            columns.append(indices(across, family.count, family.columns)[own])
            rows.append(indices(down, family.count, family.rows)[own])
    shared = replace(layout, columns=columns, rows=rows, whole=(arrow.rows, arrow.columns))
    return replace(arrow, families=tuple(families)), shared


def over_rows(parts: list[Floats], layout: Layout, comm: Communicator) -> Floats:
    """One vector in the user's order of rows, from an array for each part, which it may share."""
    return _gathered(parts, layout.rows, layout.whole and layout.whole[0], comm)


def over_columns(parts: list[Floats], layout: Layout, comm: Communicator) -> Floats:
    """The same for columns."""
    return _gathered(parts, layout.columns, layout.whole and layout.whole[1], comm)


def _gathered(
    parts: list[Floats], places: list[Placement], size: int | None, comm: Communicator
) -> Floats:
    if size is None:
        return flat_view(parts, places)
    flat = np.zeros(size)
    for part, place in list(zip(parts, places, strict=True))[comm.rank > 0 :]:
        flat[indices(place, *part.shape)] = part
    return comm.sum(flat)
