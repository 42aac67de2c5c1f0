"""Remedies that solve another form of the problem. Each returns None where it does not apply."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from math import inf

import numpy as np

from blockip.certify.certificates import check_farkas
from blockip.certify.explanation import row_weights
from blockip.certify.optimality import MeasuredPoint
from blockip.ipm.termination import Ending
from blockip.model.arrowhead import Arrowhead, Point
from blockip.model.errors import InputError
from blockip.model.result import Status
from blockip.model.types import Floats
from blockip.runtime.stopping import Stopped
from blockip.strategy.attempt import Attempt, Outcome
from blockip.strategy.engine import Engine
from blockip.strategy.judge import Judge
from blockip.strategy.restarts import RESTARTS
from blockip.transform.orthogonalization import orthogonalized
from blockip.transform.pieces import linking_rows
from blockip.transform.relaxations import admitting, widened, without_objective
from blockip.transform.translation import Translation, large_values, translated

#: With measures this small, a stalled run has found where the solution lies.
NEARLY_THERE = 1e-4
#: Blocks with these shares of the heaviest block's weight in a proof are tried on their own.
SUSPECT_SHARES = (0.5, 0.01)
BEFORE_ROUNDING = "they are those of x before it is rounded, since its terms cancel"
#: The share of their tolerance by which rows are widened. It is four digits above rounding, and
#: moves the objective by less than the tolerance unless the duals' terms are 10,000 times as large.
ROOM = 1e-4


def orthogonalize(attempt: Attempt) -> Outcome | None:
    """Along nearly collinear free columns, a tiny dual residual can leave the objective far off."""
    prepared = attempt.engine.prepared
    if prepared.separable or not (found := orthogonalized(prepared.original, attempt.monitor.comm)):
        return None
    attempt.monitor.log.note("     again, with orthogonal free columns")
    incumbent = attempt.judge.incumbent
    incumbent.doubted = True  # and it stays so if a limit cuts the second opinion short
    outcome = _in_other_variables(attempt, *found)
    incumbent.doubted = isinstance(outcome, Status)
    return outcome


def move_origin(attempt: Attempt) -> Outcome | None:
    """Large values that cancel in the rows or the objective leave only their rounding errors."""
    prepared, comm = attempt.engine.prepared, attempt.monitor.comm
    at = attempt.engine.iterate.measures
    if prepared.separable or not max(at.gap, at.dual) <= NEARLY_THERE:
        return None
    units = [prepared.as_given.primal * column for column in prepared.as_given.column]
    origin = large_values(prepared.original, attempt.judge.present_point().point.x, units, comm)
    if origin is None:
        return None
    attempt.monitor.log.note("     again, from the large values found")
    undo = partial(Translation(origin).values, ray=False)
    return _in_other_variables(attempt, translated(prepared.original, origin, comm), undo)


def _in_other_variables(
    attempt: Attempt, arrow: Arrowhead, undo: Callable[[list[Floats]], list[Floats]]
) -> Outcome:
    """The problem is the same one, but its x may miss the tolerance once it is rounded."""
    incumbent = attempt.judge.incumbent
    ending, other = _solved(attempt, arrow)
    if other and ending is Ending.OPTIMAL:
        exact = other.best_point()
        point = Point(undo(exact.point.x), exact.point.y)
        given = incumbent.measure(point)
        if given.error > incumbent.tol:
            given = incumbent.measure(point, most_excused=inf)
            given = replace(given, objective=exact.objective, gap=exact.gap)
            attempt.note = BEFORE_ROUNDING if given.error <= incumbent.tol else attempt.note
        if given.error <= incumbent.tol:
            incumbent.best = given
            return Ending.OPTIMAL
    return _unresolved(ending)


def widen_rows(attempt: Attempt) -> Outcome | None:
    """Rows that leave no interior drive the duals up for ever, and the gap with them.

    So they get a little room, and rows that conflict within the tolerance are first moved to meet
    at a point. What is then found is measured on the rows as given.
    """
    judge, monitor = attempt.judge, attempt.monitor
    incumbent, arrow = judge.incumbent, judge.incumbent.arrow
    if arrow.conic:
        return None
    nearest = min(judge.present_point(), judge.best_point(), key=lambda point: point.primal)
    if not (judge.certificate or nearest.primal <= NEARLY_THERE):
        return None
    if judge.certificate and not nearest.primal <= incumbent.tol:
        found = _feasible_point(attempt)
        if isinstance(found, MeasuredPoint):
            nearest = found
        elif found is not Ending.STALLED:
            return found
    if nearest.primal <= incumbent.tol:
        arrow = admitting(arrow, nearest.point.x, monitor.comm)
    monitor.log.note("     again, with the rows widened within the tolerance")
    ending, other = _solved(attempt, widened(arrow, incumbent.scaling, incumbent.tol, ROOM), True)
    if ending is Ending.OPTIMAL:
        attempt.note = "solved with the rows widened within the tolerance"
    elif other and ending is Ending.RAY:
        judge.certificate = other.certificate
    else:
        return _unresolved(ending)
    return ending


def find_feasible_point(attempt: Attempt) -> Outcome:
    """A ray leaves two possibilities, and the iterate is too large to tell them apart."""
    found = _feasible_point(attempt)
    if not isinstance(found, MeasuredPoint):
        return found
    attempt.judge.incumbent.best = found
    return Ending.UNBOUNDED


def _feasible_point(attempt: Attempt) -> MeasuredPoint | Outcome:
    """A point that meets the rows within the tolerance, or else how the search for one ended."""
    judge, incumbent = attempt.judge, attempt.judge.incumbent
    attempt.monitor.log.note("     looking for a feasible point, or a proof that there is none")
    with attempt.monitor.auxiliary():
        arrow = incumbent.arrow if incumbent.arrow.conic else incumbent.widened()
        ending, other = _solved(attempt, without_objective(arrow))
    if other is None:
        return ending
    point = incumbent.measure(other.best_point().point)
    # The largest violation passes over a NaN, but the sums in the gap do not.
    if point.primal <= incumbent.tol and point.error < inf:
        return point
    if other.certificate and judge.is_certain(other.certificate):
        judge.certificate = other.certificate
        return Ending.INFEASIBLE
    return _unresolved(ending)


def narrow_conflict(attempt: Attempt) -> Outcome | None:
    """A proof that needs only the heaviest blocks of this one, if there is one.

    An interior point spreads weight over every scenario that can bear any, innocent ones too.
    """
    judge, comm = attempt.judge, attempt.monitor.comm
    arrow, proof = judge.incumbent.arrow, judge.certificate
    if proof is None or linking_rows(arrow, comm).any():
        return None
    weights = [rows.sum(axis=1) for rows in row_weights(arrow, proof, comm)[1:]]
    heaviest = comm.max(np.array([max((w.max(initial=0.0) for w in weights), default=0.0)]))[0]
    shares = (*SUSPECT_SHARES, 0)
    counts = [sum(np.count_nonzero(w > share * heaviest) for w in weights) for share in shares]
    *sizes, carriers = comm.sum(np.array(counts, float))
    for share, size, tried in zip(SUSPECT_SHARES, sizes, (0, *sizes), strict=False):
        if size in (tried, carriers):
            continue
        chosen = {i: np.flatnonzero(w > share * heaviest) for i, w in enumerate(weights, start=1)}
        chosen = {i: blocks for i, blocks in chosen.items() if blocks.size}
        few = replace(arrow, families=tuple(arrow.parts[i].take(b) for i, b in chosen.items()))
        smaller = check_farkas(few, [proof[0], *(proof[i][b] for i, b in chosen.items())], comm)
        if smaller is None:
            attempt.monitor.log.note("     looking for the conflict in fewer scenarios")
            with suppress(Stopped), attempt.monitor.auxiliary():  # the first proof still stands
                other = _solved(attempt, without_objective(few))[1]
                smaller = other.certificate if other else None
        if smaller is not None:
            spread = [smaller[0], *map(np.zeros_like, proof[1:])]
            for (i, blocks), values in zip(chosen.items(), smaller[1:], strict=True):
                spread[i][blocks] = values
            if judge.is_certain(spread):
                judge.certificate = spread
                break
    return Ending.INFEASIBLE


def _solved(
    attempt: Attempt, arrow: Arrowhead, as_given: bool = False
) -> tuple[Outcome, Judge | None]:
    """Solve another form, with restarts but no further forms. There is no judge without memory.

    `as_given` has its points measured on the attempt's own problem, whose objective it shares.
    Presolve would take its narrow ranges for equations again.
    """
    own, monitor = attempt.engine, attempt.monitor
    terms = own.prepared.separable if as_given else None
    options = replace(own.options, presolve=False) if as_given else own.options
    try:
        engine = Engine(options, monitor).load(arrow, terms and terms.on(arrow))
    except InputError:
        return Ending.STALLED, None
    except MemoryError:
        if monitor.comm.size > 1:  # the other ranks cannot know
            raise
        return Ending.STALLED, None
    judge = Judge(engine, attempt.judge.incumbent if as_given else None)
    other = Attempt(engine, attempt.table, judge)
    ending = other.follow(other.cold_run(), RESTARTS)
    other.end_run()
    return ending, judge


def _unresolved(ending: Outcome) -> Outcome:
    return ending if isinstance(ending, Status) else Ending.STALLED
