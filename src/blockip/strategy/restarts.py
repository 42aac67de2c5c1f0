"""Remedies that run again on the same problem. Each returns None where it does not apply."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from math import inf

from blockip.ipm.homogeneous import Homogeneous
from blockip.ipm.starts import restart_near
from blockip.kkt.parameters import CAUTIOUS_LENGTH
from blockip.model.errors import InputError
from blockip.strategy.attempt import Attempt, Outcome
from blockip.transform.scaling import with_units
from blockip.transform.scaling.units import FAR


def start_cold(attempt: Attempt) -> Outcome:
    """Give up a start from a sample or from an earlier solution."""
    attempt.monitor.log.note("     the start does not help; starting cold")
    return attempt.cold_run()


def switch_to_direct(attempt: Attempt) -> Outcome | None:
    """Go on from PCG's best iterate, with the copies of a split first stage averaged."""
    engine = attempt.engine
    if not (engine.method.pcg and engine.options.switch_to_direct and engine.method.direct_fits):
        return None
    at, point = engine.iterate.best_measures, engine.joined(engine.iterate.point(best=True))
    reason = "since PCG stopped converging"
    engine.rebuild(replace(engine.method, pcg=False, split=None, reason=reason))
    if at.error == inf:
        return attempt.cold_run()
    restart_near(engine.iterate, point, at)
    return attempt.run()


def go_back(attempt: Attempt) -> Outcome | None:
    """Undo the steps since the best iterate, and go on with steps that stay within the bounds."""
    iterate = attempt.engine.iterate
    if iterate.conic:  # a cone cannot be centred at a given point
        return None
    attempt.monitor.log.note("     back to the best iterate")
    restart_near(iterate, iterate.point(best=True), iterate.best_measures)
    if attempt.engine.options.algorithm != "path_following":
        attempt.kind = Homogeneous
    return attempt.run(bold=False)


def start_homogeneous(attempt: Attempt) -> Outcome | None:
    """Start again, with the more robust loop and the more accurate factorization."""
    engine, comm = attempt.engine, attempt.monitor.comm
    if engine.options.algorithm == "path_following":
        return None
    prepared, method = engine.prepared, engine.method
    if not engine.iterate.measures.largest_x < FAR:
        # Large bounds were taken to mean none. They may have been what sets the solution's size.
        factors = prepared.scaling.row, prepared.scaling.column
        scaling = with_units(prepared.presolved.arrow, *factors, comm, True, prepared.as_given)
        prepared = replace(prepared, scaling=scaling)
    kept = sum(graph.columns - graph.eliminated for graph in method.analysis.graphs)
    if prepared.scaling.primal != engine.prepared.scaling.primal or method.analysis.total([kept]):
        with suppress(InputError):  # longer columns in the normal equations may not fit
            other = engine.analyse(prepared, CAUTIOUS_LENGTH)
            border = 0.0 if method.pcg else other.analysis.border_bytes(other.threads)
            other.analysis.require_memory(border, "this problem")
            engine.prepared = prepared
            method = replace(other, pcg=method.pcg, split=other.split if method.pcg else None)
    elif engine.iterate.conic:  # it would only repeat its first run
        return None
    engine.rebuild(replace(method, reason="again, with the homogeneous loop"))
    attempt.kind = Homogeneous
    return attempt.cold_run()


RESTARTS = (start_cold, switch_to_direct, go_back, start_homogeneous)
