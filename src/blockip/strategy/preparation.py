"""A problem presolved and scaled, and the way back to it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from blockip._kernels.stacks.over_blocks import bound_kinds, same_signs
from blockip.model.arrowhead import VECTOR_FIELDS, Arrowhead, Family, Point
from blockip.model.options import Options
from blockip.model.types import Mask
from blockip.presolve import Presolved, leeway_of, presolve
from blockip.runtime.monitor import Monitor
from blockip.strategy.description import describe_sizes
from blockip.transform.scaling import Scaling, equilibrate, with_units
from blockip.transform.separable import SeparableFunction


@dataclass(frozen=True, eq=False)
class Prepared:
    """`scaling` equilibrates the presolved problem, and `as_given` the original."""

    original: Arrowhead
    separable: SeparableFunction | None
    presolved: Presolved
    scaling: Scaling
    as_given: Scaling
    #: Whether the presolved matrices, and their factors, are those of the problem before.
    alike: bool

    def undo(self, scaled: Point) -> Point:
        """The original problem's point. The arrays given are used up."""
        return self.presolved.undo(self.scaling.undo(scaled))

    def scaled_point(self, point: Point) -> Point:
        """The point of the iteration that goes with one of the original problem."""
        return self.scaling.scaled_point(self.presolved.restricted(point))


def prepare(
    original: Arrowhead,
    separable: SeparableFunction | None,
    options: Options,
    monitor: Monitor,
    before: Prepared | None = None,
) -> Prepared:
    """Presolve and scale, keeping what the problem `before` has in common with this one."""
    comm = monitor.comm

    def scaling_of(arrow: Arrowhead, like: Scaling | None, whole: Scaling | None = None) -> Scaling:
        monitor.stop_if_asked()
        if like is None:
            return equilibrate(arrow, comm, whole=whole)
        return with_units(arrow, like.row, like.column, comm, whole=whole)

    same = comm.all(before is not None and original.same_matrices(before.original))
    known = before if same else None
    as_given = scaling_of(original, known.as_given if known else None)
    # Presolve is optional, so where it found nothing it can wait until bounds change in kind.
    idle = known and not known.presolved.stages and _same_kinds(original, known.original)
    presolved = Presolved(original)
    if options.presolve and separable is None and not comm.all(bool(idle)):
        monitor.stop_if_asked()
        monitor.doing("presolving", original.nonzeros)
        presolved = presolve(original, comm, leeway_of(as_given, options.tol))
    reduced = presolved.arrow
    if monitor.recording and reduced is not original and monitor.talks:
        monitor.log.note(f"presolved   {describe_sizes(reduced, comm)}")

    alike = comm.all(before is not None and reduced.same_matrices(before.presolved.arrow))
    like = before.scaling if before and alike else None
    scaling = as_given if reduced is original else scaling_of(reduced, like, as_given)
    return Prepared(original, separable, presolved, scaling, as_given, alike)


def _same_kinds(one: Arrowhead, other: Arrowhead) -> bool:
    """Whether the vectors have the same signs and infinities, and the same columns are fixed."""
    return all(
        all(same_signs(getattr(mine, name), getattr(theirs, name)) for name in VECTOR_FIELDS)
        and np.array_equal(_fixed(mine), _fixed(theirs))
        for mine, theirs in zip(one.parts, other.parts, strict=True)
    )


def _fixed(part: Family) -> Mask:
    fixed: Mask = bound_kinds(part.lower, part.upper, 0.0)[2]
    return fixed
