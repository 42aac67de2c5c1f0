"""Solve without the first-stage columns that seem to stay at their lower bounds.

Where most candidate investments are not made, holding them lets presolve remove much of every
scenario, and shrinks the Schur complement. The guess comes from the last solution, from a sample of
the scenarios, or from an early iterate. The answer stands only if every held column's reduced cost
says that it belongs there, which is the optimality test of the whole problem.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import SupportsInt

import numpy as np

from blockip.ipm.termination import Termination
from blockip.model.arrowhead import Arrowhead, Point
from blockip.model.errors import InputError
from blockip.model.options import Options
from blockip.model.result import Status
from blockip.model.types import Floats, Mask
from blockip.presolve import presolve
from blockip.runtime.communicator import Communicator
from blockip.runtime.monitor import Monitor
from blockip.runtime.progress import Measures
from blockip.strategy.restarts import Checkpoint, Conclusion, WarmStart, run_to_end
from blockip.strategy.setup import Setup
from blockip.transform.pieces import linking_rows
from blockip.transform.sums import Sums

SAMPLE, SAMPLE_ITERATIONS = 8, 40
#: The sample may cost this share of the whole solve, counted at so many cycles for each row and
#: column of a block, and for each multiply-add of the border's factorization.
SAMPLE_SHARE, BLOCK_CYCLES, BORDER_CYCLES = 0.25, 100.0, 0.2
#: With fewer columns than this to hold, or a smaller share, the border is cheap anyway.
FEW_COLUMNS, HOLDABLE_SHARE = 100, 0.75
#: Sifting pays if holding every column leaves less than this share of the blocks, or if forming
#: and factoring the border take more than the second share of an iteration.
SHRUNK_SHARE, DENSE_SHARE = 0.25, 0.45
#: At an optimum, a column is in use if its reduced cost is below this share of its terms.
IN_USE = 1e-3
#: The working set is this multiple of the columns in use, and so many more that are nearest to it.
MARGIN, RUNNERS_UP = 2, 16
#: From this gap, an iterate ranks the columns well. One may be in use if its slack over its
#: multiplier, each against its mean, is above the second number.
TELLING_GAP, LIKELY = 3e-2, 0.1
#: Sifting begins at this gap already, once the second share of the columns can be held.
EARLY_GAP, EARLY_SHARE = 0.5, 0.55
#: A restricted problem is worth solving up to this share of the columns, in so many rounds. A
#: sample's guess fails more often, and must promise more.
LARGEST_SHARE, ROUNDS, SAMPLED_SHARE = 0.7, 3, 0.25
#: Freed columns move every scenario far more than the last round's misfit suggests, so the next
#: round begins at this gap or more.
FREED_GAP = 1e-3


class Sifting:
    """Remembers for later solves whether sifting pays, and the restricted problem's analysis."""

    def __init__(self, options: Options, monitor: Monitor) -> None:
        self._monitor, self._setup = monitor, Setup(options, monitor)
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
        working = _sampled_choice(arrow, self._monitor)
        if working is None or working.mean() > SAMPLED_SHARE:
            return None
        return self._rounds(arrow, working, None)

    def _near(self, arrow: Arrowhead, solution: Point) -> Mask:
        """The last working set while it has room to spare, since its analysis can be kept."""
        closeness, last = _closeness(arrow, solution, self._monitor.comm), self._working
        used = np.sum(closeness < IN_USE)
        if last is None or last.size != closeness.size:
            return _first(closeness, MARGIN * used + RUNNERS_UP)
        if last[_first(closeness, used + RUNNERS_UP / 2)].all():
            return last
        wider = last | _first(closeness, used + RUNNERS_UP)
        return wider if wider.mean() <= LARGEST_SHARE else _first(closeness, used + 2 * RUNNERS_UP)

    def midway(self, whole: Setup) -> Checkpoint | None:
        """A chance to finish a run on fewer columns, where the border is most of the work."""
        if not self._suits(whole.original) or whole.method.pcg:
            return None
        if whole.method.analysis.border_share < DENSE_SHARE:
            return None

        def reached(at: Measures) -> bool:
            early = EARLY_SHARE * whole.original.border.columns
            return at.gap < TELLING_GAP or (at.gap < EARLY_GAP and _unlikely(whole) > early)

        def finish() -> Conclusion | None:
            point, working = _choice(whole)
            start = WarmStart(point, self._monitor.options.max_iterations)
            with suppress(InputError):  # no memory for a second set of arrays
                return self._rounds(whole.original, working, start)
            return None

        return Checkpoint(reached, finish)

    def _suits(self, arrow: Arrowhead) -> bool:
        if not self._allowed or arrow.border.columns < FEW_COLUMNS:
            return False
        enough = _holdable(arrow).sum() >= max(FEW_COLUMNS, HOLDABLE_SHARE * arrow.border.columns)
        return bool(enough) and not linking_rows(arrow, self._monitor.comm).any()

    def _rounds(
        self, arrow: Arrowhead, working: Mask, start: WarmStart | None
    ) -> Conclusion | None:
        """Solve on the working set, and add to it the columns whose reduced costs ask for that."""
        monitor, setup, working = self._monitor, self._setup, working | ~_holdable(arrow)
        for _ in range(ROUNDS):
            if working.mean() > LARGEST_SHARE:
                break
            monitor.log.note(
                f"sifting     {working.sum()} of {working.size} linking columns are free"
            )
            with monitor.restricting():
                ended = run_to_end(
                    setup.load(_holding(arrow, ~working)), persist=False, start=start
                )
            self._allowed = ended.status is not Status.INACCURATE
            if not self._allowed:
                break
            if ended.status is not Status.OPTIMAL:
                return ended._replace(point=setup.incumbent.measure(ended.point.point, arrow))
            # A held column pressing on its lower bound is just what the whole problem asks of it.
            if (ended.point.bound_duals[0][0, ~working] >= 0).all():
                monitor.confirm()
                self._pays, self._working = True, working
                return ended
            rank = np.where(working, np.inf, _closeness(arrow, ended.point.point, monitor.comm))
            working = working | _first(rank, min(np.sum(rank < 0), working.sum()) + RUNNERS_UP)
            start = WarmStart(ended.point.point, monitor.options.max_iterations, FREED_GAP)
        monitor.log.note("sifting     does not pay here")
        self._pays, self._setup = False, Setup(setup.options, monitor)
        return None


def _first(rank: Floats, count: SupportsInt) -> Mask:
    chosen = np.zeros(rank.size, bool)
    chosen[np.argsort(rank, kind="stable")[: int(count)]] = True
    return chosen


def _unlikely(setup: Setup) -> int:
    """How many of the presolved border's columns the present iterate would hold."""
    s, z = setup.variables.border_pairs()
    return max(int(np.sum(s * z.sum() < LIKELY * z * s[z > 0].sum())) - RUNNERS_UP // 2, 0)


def _choice(setup: Setup) -> tuple[Point, Mask]:
    """The present iterate, and the working set that it suggests.

    The linking columns are put where their slacks say, since x itself lags behind.
    """
    arrow, point, (s, z) = setup.original, setup.scaled_point(), setup.variables.border_pairs()
    np.copyto(point.x[0], setup.method.analysis.scaled.arrow.border.lower + s, where=z > 0)
    point = setup.presolved.undo(setup.scaling.undo(point))
    values = (point.x[0] - arrow.border.lower)[0] / setup.incumbent.scaling.column[0]
    values[~_holdable(arrow)] = np.inf
    return point, ~_first(values, _unlikely(setup) + np.sum(values == 0))


def _sample_tells(arrow: Arrowhead, comm: Communicator) -> bool:
    """Whether a few scenarios are quick to solve, and have rows enough to use the columns."""
    sizes = [(f.count, f.count * f.rows, f.count * f.columns) for f in arrow.families]
    count, rows, columns = comm.sum(np.sum([(0.0, 0.0, 0.0), *sizes], axis=0))
    whole, share = BLOCK_CYCLES * (rows + columns), SAMPLE / max(count, 1)
    sample = whole * share + BORDER_CYCLES * arrow.border.columns**3 / 6
    return bool(sample <= SAMPLE_SHARE * whole and rows * share >= arrow.border.columns)


def _shrinks(arrow: Arrowhead, comm: Communicator) -> bool:
    """Whether this is an LP of which presolve leaves little once the first stage is held."""
    if any(comm.gather(any(part.Q.nnz or part.q.any() for part in arrow.parts))):
        return False
    few = _holding(_sample(arrow, comm), _holdable(arrow))
    left = presolve(few, comm).arrow
    before, after = comm.sum(np.array([few.columns, left.columns], float))
    return bool(after < SHRUNK_SHARE * before)


def _sampled_choice(arrow: Arrowhead, monitor: Monitor) -> Mask | None:
    """The choice of a few scenarios. Their iterations are not the problem's, and are not shown."""
    options = replace(monitor.options, max_iterations=SAMPLE_ITERATIONS)
    with monitor.uncounted(options):
        setup = Setup(options, monitor).load(_sample(arrow, monitor.comm))
        if setup.method.pcg:
            return None
        setup.start()
        ending = setup.run.run(lambda: False, pause=lambda at: at.gap < TELLING_GAP)
    return _choice(setup)[1] if ending is Termination.PAUSED else None


def _closeness(arrow: Arrowhead, point: Point, comm: Communicator) -> Floats:
    """Each linking column's reduced cost as a share of its terms."""
    border, prices = arrow.border, Sums.zeros(1, arrow.border.columns)
    for family, y in zip(arrow.families, point.y[1:], strict=True):
        prices.add_transposed(family.T, y, family.count)
    comm.sum(prices.both.reshape(-1))
    x, cost = point.x[0], Sums.zeros(1, border.columns).add_product(border.Q, point.x[0], 1).values
    cost += border.c + border.q * x
    prices.add_transposed(border.W, point.y[0], 1)
    shares: Floats = ((cost - prices.values) / np.maximum(np.abs(cost) + prices.sizes, 1e-300))[0]
    return shares


def _holdable(arrow: Arrowhead) -> Mask:
    lower, upper = arrow.border.lower[0], arrow.border.upper[0]
    holdable: Mask = np.isfinite(lower) & (lower < upper)
    return holdable


def _holding(arrow: Arrowhead, held: Mask) -> Arrowhead:
    border = arrow.border
    return replace(arrow, border=replace(border, upper=np.where(held, border.lower, border.upper)))


def _sample(arrow: Arrowhead, comm: Communicator) -> Arrowhead:
    """Evenly spaced blocks, which together weigh what all did."""
    counts = comm.gather(sum(family.count for family in arrow.families))
    picks = ((np.arange(SAMPLE) + 0.5) * sum(counts) / SAMPLE).astype(np.int64)
    start, families = sum(counts[: comm.rank]), []
    weight = comm.sum(np.array([float(sum(f.weight.sum() for f in arrow.families))]))[0] / SAMPLE
    for family in arrow.families:
        own = picks[(picks >= start) & (picks < start + family.count)] - start
        start += family.count
        if own.size:
            families.append(replace(family.take(own), weight=np.full(own.size, weight)))
    return replace(arrow, families=tuple(families))
