"""Removes the rows, columns and blocks that the iteration does not need.

A rule applies to a family only where it holds in every block, so blocks keep sharing their pattern.
Presolve never decides a status: what looks infeasible or unbounded is left for the iteration.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from blockip._kernels.lanes.optimality import confine
from blockip.model.arrowhead import Arrowhead, Family, Point
from blockip.model.options import Options
from blockip.model.types import Floats
from blockip.presolve import tolerances as tuned
from blockip.presolve.first_stage_rows import move_first_stage_rows
from blockip.presolve.identical_blocks import merge_identical_blocks
from blockip.presolve.leeway import Leeway, leeway_of
from blockip.presolve.reduction import reduce
from blockip.presolve.substitution import substitute_in_blocks, substitute_in_border
from blockip.presolve.tenders import add_tenders
from blockip.presolve.undo import Postsolve, Smaller
from blockip.runtime.communicator import SERIAL, Communicator
from blockip.runtime.stopping import stop_if_asked
from blockip.transform.scaling import equilibrate
from blockip.transform.translation import translate_to_bounds

__all__ = ["Presolved", "leeway_of", "presolve"]

Transform = Callable[[Arrowhead, Communicator], tuple[Arrowhead, Postsolve] | None]
Stage = Callable[[Arrowhead, Communicator, list[Leeway]], Smaller | None]


@dataclass(frozen=True, eq=False, repr=False)
class Presolved:
    """A smaller problem with the same optimal value, and the way back.

    The undo methods leave their arguments unchanged, though they may return some of the same
    arrays. Under MPI every rank must call them together.
    """

    arrow: Arrowhead
    stages: tuple[Postsolve, ...] = ()

    def undo(self, point: Point) -> Point:
        """The original problem's point, as near to optimal as this one is.

        An iterate may lie a little outside its bounds, and the test for `optimal` moves it inside.
        That is done first, so that what is computed from it still fits afterwards.
        """
        if not self.stages:
            return point
        x, y = [values.copy() for values in point.x], [duals.copy() for duals in point.y]
        for part, values, duals in zip(self.arrow.parts, x, y, strict=True):
            confine(part, values, duals)
        for stage in reversed(self.stages):
            x = stage.values(x, ray=False)
            y = stage.duals(y, x)
        return Point(x, y)

    def restricted(self, point: Point) -> Point:
        """The smaller problem's point that goes with one of the original."""
        for stage in self.stages:
            point = stage.restricted(point)
        return point

    def undo_farkas(self, y: list[Floats]) -> list[Floats]:
        """The original problem's proof of infeasibility."""
        for stage in reversed(self.stages):
            y = stage.duals(y, None)
        return y

    def undo_ray(self, x: list[Floats]) -> list[Floats]:
        """The original problem's improving ray."""
        for stage in reversed(self.stages):
            x = stage.values(x, ray=True)
        return x


def presolve(
    arrow: Arrowhead, comm: Communicator = SERIAL, leeway: list[Leeway] | None = None
) -> Presolved:
    """Reduce an unsplit problem. If no rank changes anything, the result holds `arrow` itself."""
    stages: list[Postsolve] = []
    left = leeway or leeway_of(equilibrate(arrow, comm), Options.tol)
    # With profits, what tiny capacities earn may be all of the objective. They are then no noise.
    if not comm.all(not any(map(_may_profit, arrow.parts))):
        left = [own._replace(noise_share=0.0) for own in left]

    def rewrite(transform: Transform) -> None:
        nonlocal arrow
        if outcome := transform(arrow, comm):
            arrow = outcome[0]
            stages.append(outcome[1])

    def shrunk(stage: Stage) -> bool:
        nonlocal arrow, left
        stop_if_asked()
        if outcome := stage(arrow, comm, left):
            arrow, left = outcome.arrow, outcome.leeway
            stages.append(outcome.undo)
        return outcome is not None

    rewrite(merge_identical_blocks)
    shrunk(reduce)
    if arrow.conic:  # the other stages would take the rows of cones for plain equations
        return Presolved(arrow, tuple(stages))
    while sum(map(shrunk, (substitute_in_blocks, move_first_stage_rows, substitute_in_border))):
        rows = arrow.rows
        shrunk(reduce)
        if comm.all(rows - arrow.rows <= tuned.ELIMINATED_SHARE * rows):
            break
    rewrite(translate_to_bounds)
    rewrite(add_tenders)
    return Presolved(arrow, tuple(stages))


def _may_profit(part: Family) -> bool:
    gains = part.c.min(axis=0, initial=0.0) < 0
    return bool((part.upper[:, gains] > 0).any())
