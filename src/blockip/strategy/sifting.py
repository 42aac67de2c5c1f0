"""Solve without the first-stage columns that seem to stay at their lower bounds.

Where most candidate investments are not made, holding them lets presolve remove much of every
scenario, and shrinks the Schur complement. The guess comes from the last solution, from a sample of
the scenarios, or from an early iterate. The answer stands only if every held column's reduced cost
says that it belongs there, which is the optimality test of the whole problem.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from blockip.ipm.path_following import PathFollowing
from blockip.kkt import costs
from blockip.model.arrowhead import Arrowhead, Point
from blockip.model.errors import InputError
from blockip.model.options import Options
from blockip.model.result import Status
from blockip.model.types import Mask
from blockip.presolve import presolve
from blockip.runtime.communicator import Communicator
from blockip.runtime.monitor import Monitor
from blockip.runtime.progress import Measures
from blockip.strategy.attempt import Attempt, Outcome, Pause
from blockip.strategy.conclusion import Conclusion, WarmStart
from blockip.strategy.engine import Engine
from blockip.strategy.recovery import RECOVERY
from blockip.strategy.restarts import go_back, start_cold
from blockip.strategy.sampling import picks, run_sample
from blockip.strategy.working_set import holdable, holding, least, price_shares
from blockip.transform.pieces import linking_rows

#: The scenarios that make a guess. It takes a set-up of its own, so they fill one group of lanes.
SAMPLE = 8
#: The sample may cost this share of the whole solve.
SAMPLE_SHARE = 0.25
#: With fewer columns than this to hold, the border is cheap anyway.
FEW_COLUMNS = 100
#: A sample's guess must promise to leave no more than this share: of the blocks' columns with all
#: held, and of the linking columns.
SHRUNK_SHARE = 0.25
#: An iterate's guess pays if forming and factoring the border take this share of an iteration.
DENSE_SHARE = 0.45
#: At an optimum, a column is in use if its reduced cost is below this share of its terms.
IN_USE = 1e-3
#: So many of the columns that are nearest to being used are left free too.
RUNNERS_UP = 16
#: From this gap, an iterate ranks the columns well.
TELLING_GAP = 3e-2
#: A column may be in use if its slack over its multiplier, each against its mean, is above this.
LIKELY = 0.1
#: The first iterates are still the start's, so sifting never begins at a wider gap than this.
EARLY_GAP = 0.5
#: Before the telling gap, it begins once this share of the columns can be held.
EARLY_SHARE = 0.55
#: A restricted problem is worth solving up to this share of the columns.
LARGEST_SHARE = 0.7
#: More rounds than this would cost more than the whole problem.
ROUNDS = 3
#: Freed columns move every scenario far more than the last round's misfit suggests, so the next
#: round begins at this gap or more.
FREED_GAP = 1e-3


class Sifting:
    """Remembers for later solves whether sifting pays, and the restricted problem's analysis."""

    def __init__(self, options: Options, monitor: Monitor) -> None:
        self._monitor, self._engine = monitor, Engine(options, monitor)
        self._allowed = options.presolve and options.method == "auto"
        self._pays: bool | None = None
        self._working: Mask | None = None

    def before_setup(self, arrow: Arrowhead, start: WarmStart | None) -> Conclusion | None:
        """The conclusion if sifting settles the solve; None to solve it whole."""
        comm = self._monitor.comm
        if not self._suits(arrow) or not (start or _sample_tells(arrow, comm)):
            return None
        if self._pays is None:
            self._pays = _shrinks(arrow, comm)
        if not self._pays:
            return None
        if start is not None:
            return self._rounds(arrow, self._near(arrow, start.point), start)
        working = _sampled_choice(arrow, self._engine.options, self._monitor)
        if working is None or working.mean() > SHRUNK_SHARE:
            return None
        return self._rounds(arrow, working, None)

    def _near(self, arrow: Arrowhead, solution: Point) -> Mask:
        """The last working set while it has room to spare, since its analysis can be kept."""
        closeness, last = price_shares(arrow, solution, self._monitor.comm), self._working
        used = np.sum(closeness < IN_USE)
        if last is None or last.size != closeness.size:
            return least(closeness, 2 * used + RUNNERS_UP)
        if last[least(closeness, used + RUNNERS_UP / 2)].all():
            return last
        wider = last | least(closeness, used + RUNNERS_UP)
        return wider if wider.mean() <= LARGEST_SHARE else least(closeness, used + 2 * RUNNERS_UP)

    def midway(self, whole: Engine) -> Pause | None:
        """A chance to finish a run on fewer columns, where the border is most of the work."""
        if not self._suits(whole.prepared.original) or whole.method.pcg:
            return None
        if whole.method.analysis.border_share < DENSE_SHARE:
            return None

        def reached(at: Measures) -> bool:
            early = EARLY_SHARE * whole.prepared.original.border.columns
            return at.gap < TELLING_GAP or (at.gap < EARLY_GAP and _unlikely(whole) > early)

        return reached

    def finish(self, whole: Attempt) -> Outcome | None:
        """Go on from where the whole run has paused, and hand it the answer."""
        point, working = _choice(whole.engine)
        start = WarmStart(point)
        with suppress(InputError):  # no memory for a second set of arrays
            if ended := self._rounds(whole.engine.prepared.original, working, start):
                whole.judge.incumbent.best = ended.point
                return ended.status
        return None

    def _suits(self, arrow: Arrowhead) -> bool:
        if not self._allowed or arrow.border.columns < FEW_COLUMNS:
            return False
        enough = holdable(arrow).sum() >= max(FEW_COLUMNS, LARGEST_SHARE * arrow.border.columns)
        return bool(enough) and not linking_rows(arrow, self._monitor.comm).any()

    def _rounds(
        self, arrow: Arrowhead, working: Mask, start: WarmStart | None
    ) -> Conclusion | None:
        """Solve on the working set, and add to it the columns whose reduced costs ask for that."""
        monitor, engine, working = self._monitor, self._engine, working | ~holdable(arrow)
        for _ in range(ROUNDS):
            if working.mean() > LARGEST_SHARE:
                break
            monitor.log.note(
                f"sifting     {working.sum()} of {working.size} linking columns are free"
            )
            with monitor.restricting():
                attempt = Attempt(engine.load(holding(arrow, ~working)), RECOVERY)
                ended = attempt.conclude(start, only=(start_cold, go_back))
            self._allowed = ended.status not in (Status.INACCURATE, Status.INFEASIBLE)
            if not self._allowed:
                break
            if ended.status is not Status.OPTIMAL:
                return ended._replace(
                    point=attempt.judge.incumbent.measure(ended.point.point, arrow)
                )
            # A held column pressing on its lower bound is just what the whole problem asks of it.
            if (ended.point.bound_duals[0][0, ~working] >= 0).all():
                monitor.confirm()
                self._pays, self._working = True, working
                return ended
            rank = np.where(working, np.inf, price_shares(arrow, ended.point.point, monitor.comm))
            working = working | least(rank, min(np.sum(rank < 0), working.sum()) + RUNNERS_UP)
            start = WarmStart(ended.point.point, least_gap=FREED_GAP)
        monitor.log.note("sifting     does not pay here")
        self._pays, self._engine = False, Engine(engine.options, monitor)
        return None


def _unlikely(engine: Engine) -> int:
    """How many of the presolved border's columns the present iterate would hold."""
    s, z = engine.iterate.border_pairs()
    return max(int(np.sum(s * z.sum() < LIKELY * z * s[z > 0].sum())) - RUNNERS_UP // 2, 0)


def _choice(engine: Engine) -> tuple[Point, Mask]:
    """The present iterate, and the working set that it suggests.

    The linking columns are put where their slacks say, since x itself lags behind.
    """
    arrow, point, (s, z) = (
        engine.prepared.original,
        engine.iterate.point(),
        engine.iterate.border_pairs(),
    )
    np.copyto(point.x[0], engine.method.analysis.scaled.arrow.border.lower + s, where=z > 0)
    point = engine.prepared.undo(point)
    values = (point.x[0] - arrow.border.lower)[0] / engine.prepared.as_given.column[0]
    values[~holdable(arrow)] = np.inf
    return point, ~least(values, _unlikely(engine) + np.sum(values == 0))


def _sample_tells(arrow: Arrowhead, comm: Communicator) -> bool:
    """Whether a few scenarios are quick to solve, and have rows enough to use the columns."""
    sizes = [(f.count, f.count * f.rows, f.count * f.columns) for f in arrow.families]
    count, rows, columns = comm.sum(np.sum([(0.0, 0.0, 0.0), *sizes], axis=0))
    whole, share = costs.VERTEX_IN_LANE * (rows + columns), SAMPLE / max(count, 1)
    sample = whole * share + costs.dense_factor(arrow.border.columns)
    return bool(sample <= SAMPLE_SHARE * whole and rows * share >= arrow.border.columns)


def _shrinks(arrow: Arrowhead, comm: Communicator) -> bool:
    """Whether this is an LP of which presolve leaves little once the first stage is held."""
    if any(comm.gather(any(part.Q.nnz or part.q.any() for part in arrow.parts))):
        return False
    few = holding(_sample(arrow, comm), holdable(arrow))
    left = presolve(few, comm).arrow
    before, after = comm.sum(np.array([few.columns, left.columns], float))
    return bool(after < SHRUNK_SHARE * before)


def _sampled_choice(arrow: Arrowhead, options: Options, monitor: Monitor) -> Mask | None:
    """The choice of a few scenarios. Their iterations are not the problem's, and are not shown."""
    with monitor.uncounted(monitor.options):
        engine = Engine(options, monitor).load(_sample(arrow, monitor.comm))
    if engine.method.pcg:
        return None
    told = run_sample(engine.iterate, engine, PathFollowing, lambda at: at.gap < TELLING_GAP)
    return _choice(engine)[1] if told else None


def _sample(arrow: Arrowhead, comm: Communicator) -> Arrowhead:
    """A few blocks, which together weigh what all did."""
    weights = comm.gather(np.concatenate([np.zeros(0), *(f.weight for f in arrow.families)]))
    chosen, weight = picks(np.concatenate(weights), SAMPLE), sum(map(np.sum, weights)) / SAMPLE
    start, families = sum(map(len, weights[: comm.rank])), []
    for family in arrow.families:
        own = chosen[(chosen >= start) & (chosen < start + family.count)] - start
        start += family.count
        if own.size:
            families.append(replace(family.take(own), weight=np.full(own.size, weight)))
    return replace(arrow, families=tuple(families))
