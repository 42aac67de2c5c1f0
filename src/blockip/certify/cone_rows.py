"""What the checks need of rows whose slacks, ``Ax - b``, lie in cones."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from blockip.model.arrowhead import Arrowhead, Family
from blockip.model.types import Floats
from blockip.runtime.communicator import Communicator


def confine_duals(arrow: Arrowhead, y: list[Floats]) -> None:
    """Move each cone's duals into the dual cone, in place."""
    for part, duals in zip(arrow.parts, y, strict=True):
        for cone in part.cones or ():
            duals[:, cone.columns] = cone.nearby(duals[:, cone.columns], dual=True)


def with_nearby_slacks(
    arrow: Arrowhead, activities: list[Floats], y: list[Floats], comm: Communicator
) -> tuple[Arrowhead, float]:
    """Plain equations, with each slack s fixed at a nearby point of its cone; and ``s'y``."""
    parts: list[Family] = []
    products = np.zeros(len(arrow.parts))
    for i, (part, own, duals) in enumerate(zip(arrow.parts, activities, y, strict=True)):
        slacks = np.zeros(own.shape if part.cones else (1, part.rows))
        for cone in part.cones or ():
            rows = cone.columns
            slacks[:, rows] = cone.nearby(own[:, rows] - part.row_lower[:, rows])
        products[i] = (slacks * duals).sum()
        lower, upper = part.row_lower + slacks, part.row_upper + slacks
        parts.append(replace(part, row_lower=lower, row_upper=upper, cones=None))
    total = products[0] + comm.sum(products[1:].sum(keepdims=True))[0]
    return Arrowhead(parts[0], tuple(parts[1:]), arrow.offset), float(total)


def free_cone_rows(arrow: Arrowhead, rates: list[Floats]) -> None:
    """Let the cones' rows take either sign in a ray's image, in place."""
    for part, own in zip(arrow.parts, rates, strict=True):
        for cone in part.cones or ():
            own[:, cone.columns] = 0.0


def add_excess(
    arrow: Arrowhead, rounding: float, image: list[Floats], sizes: list[Floats], wrong: list[Floats]
) -> None:
    """Put in `wrong` how far a ray's image is from the cones.

    What is `rounding` in one member is its square in another, which may have no terms of its own.
    """
    for part, values, terms, out in zip(arrow.parts, image, sizes, wrong, strict=True):
        for cone in part.cones or ():
            rows = cone.columns
            out[:, rows] = np.abs(cone.nearby(values[:, rows]) - values[:, rows])
            terms[:, rows] += rounding * terms[:, rows].max(axis=-1, keepdims=True)
