"""The same problem with wider bounds."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from blockip.model.arrowhead import Arrowhead, Family
from blockip.model.stack import MatrixStack
from blockip.model.types import Floats
from blockip.model.validation import shared_if_equal
from blockip.runtime.communicator import Communicator
from blockip.runtime.progress import ROW_ROUNDING
from blockip.transform.scaling import Floors, Scaling
from blockip.transform.scaling.units import LARGE_BOUND
from blockip.transform.translation import translated

_SIDES = {"lower": -1.0, "upper": 1.0, "row_lower": -1.0, "row_upper": 1.0}


def widened(
    arrow: Arrowhead, scaling: Scaling, tol: float, share: float, terms: list[Floats] | None = None
) -> Arrowhead:
    """Widen each row by a share of what `optimal` allows it anywhere, or with these `terms`."""

    def wider(part: Family, floors: Floors, sizes: Floats) -> Family:
        bound = np.minimum(np.abs(part.row_lower), np.abs(part.row_upper))
        bound[bound == np.inf] = 0.0
        size = np.maximum(bound, np.fmin(sizes, floors.row_cap))
        allowed = tol * floors.row + np.minimum(
            tol * size, tol * floors.row_cap + ROW_ROUNDING * size
        )
        return replace(
            part,
            row_lower=shared_if_equal(part.row_lower - share * allowed),
            row_upper=shared_if_equal(part.row_upper + share * allowed),
        )

    terms = terms or [np.zeros((1, part.rows)) for part in arrow.parts]
    border, *families = map(wider, arrow.parts, scaling.user_floors(), terms)
    return replace(arrow, border=border, families=tuple(families))


def admitting(arrow: Arrowhead, x: list[Floats], comm: Communicator) -> Arrowhead:
    """Move each row that x violates just so far that x meets it."""

    def moved(part: Family, from_x: Family) -> Family:
        move = np.minimum(-from_x.row_lower, 0.0) + np.maximum(-from_x.row_upper, 0.0)
        lower, upper = (shared_if_equal(side + move) for side in (part.row_lower, part.row_upper))
        return replace(part, row_lower=lower, row_upper=upper)

    border, *families = map(moved, arrow.parts, translated(arrow, x, comm).parts)
    return replace(arrow, border=border, families=tuple(families))


def without_objective(arrow: Arrowhead) -> Arrowhead:
    """The problem of finding a feasible point, in which all blocks weigh alike."""

    def flat(part: Family) -> Family:
        zero, none = np.zeros((1, part.columns)), MatrixStack.empty(part.columns, part.columns)
        return replace(part, weight=np.ones(part.count), c=zero, q=zero, Q=none)

    return Arrowhead(flat(arrow.border), tuple(map(flat, arrow.families)))


def without_large_bounds(arrow: Arrowhead, comm: Communicator) -> Arrowhead | None:
    """Drop the bounds that may stand in for none, if there are any."""
    parts, dropped = [], False
    for part in arrow.parts:
        fields: dict[str, Any] = {}
        for name, sign in _SIDES.items():
            room = sign * getattr(part, name)
            if ((room >= LARGE_BOUND) & (room < np.inf)).any():
                fields[name] = sign * np.where(room >= LARGE_BOUND, np.inf, room)
                dropped = True
        parts.append(replace(part, **fields))
    if not comm.max(np.array([float(dropped)]))[0]:
        return None
    return replace(arrow, border=parts[0], families=tuple(parts[1:]))
