"""A round solves all scenarios, or all their means, at one point, and gives the master its cuts."""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import numpy as np

from blockip.integer.benders.cuts import Cuts
from blockip.integer.benders.groups import Groups, groups_of, means, means_pay
from blockip.integer.benders.master import Master
from blockip.integer.benders.stages import Stages
from blockip.integer.benders.subproblem import Subproblem, solved
from blockip.integer.bracket import Bracket
from blockip.integer.continuous import SolverFactory
from blockip.model.arrowhead import Point
from blockip.model.result import Status
from blockip.model.types import Floats
from blockip.runtime.monitor import Monitor
from blockip.strategy.conclusion import Conclusion

#: The relative gap at which a solve at a fractional point ends.
ACCURACY = 1e-4
#: The core point keeps this far from the plan's bounds.
INSIDE = 0.15
#: At a bound a column's duals are not unique. A point this share of the way to the core has those
#: that give the strongest cut (Magnanti and Wong).
NUDGE = 0.1
#: A smaller fraction of a column is a sliver that is slow to solve; presolve removes one of 0.
SLIVER = 1e-3
#: A round's set-up takes as long as so many nodes.
ROUND_NODES = 10
#: Its iterations take as long as one more node for so many rows and columns.
NODE_SIZE = 1100
#: The master's unit is the objective's size, or this share of the steepest slope if that is more.
SLOPE_SHARE = 1e-3


class Round(NamedTuple):
    """A solve, and its cuts for each block."""

    ended: Conclusion
    cuts: Cuts

    @property
    def infeasible(self) -> bool:
        """Whether the cuts are feasibility cuts."""
        return self.ended.status is Status.INFEASIBLE


class Rounds:
    """Holds the subproblems and the master, which `relax` builds."""

    master: Master
    #: The relaxation's plan, and a point near it that is inside the bounds.
    centre: Floats
    core: Floats
    #: How the recourse cost changes with the plan there.
    slopes: Floats

    def __init__(
        self, stages: Stages, factory: SolverFactory, monitor: Monitor, bracket: Bracket
    ) -> None:
        self._stages, self._factory, self._monitor = stages, factory, monitor
        self._bracket, self._comm = bracket, monitor.comm
        self.costs = stages.arrow.border.c[0, stages.columns]
        self._by_means = means_pay(stages.arrow, monitor.comm)
        # Lifting a cut costs as much as the solve. With means, theirs are the strong cuts.
        self.whole = Subproblem(stages.arrow, stages, factory, monitor, not self._by_means)
        self.means: Subproblem | None = None
        #: Periods stay tied under any plan, so a round gives one cut for a relaxation's price.
        self.over_a_chain = bool(stages.form.layout.periods)
        #: How many nodes take as long as the rounds so far.
        self.work = 0.0
        #: The scenarios' cuts, while they may yet be grouped anew.
        self._kept: list[tuple[Cuts, bool]] | None = [] if self._by_means else None

    @property
    def cheapest(self) -> Subproblem:
        """The means if there are any."""
        return self.means or self.whole

    def cost(self) -> float:
        """How many nodes take as long as the cheapest round."""
        return _cost(self.cheapest)

    def relax(self) -> Conclusion:
        """Solve the relaxation. Unless it has no optimum, seed a master with its cuts."""
        stages = self._stages
        if self._by_means and (relaxed := self._relax_means(None)):
            return relaxed
        relaxed = self.whole.within(stages.lower, stages.upper)
        if relaxed.status not in (Status.INFEASIBLE, Status.UNBOUNDED):
            self._seed(
                self.whole, relaxed, groups_of(stages.arrow, relaxed.point.point, self._comm)
            )
        return relaxed

    def regroup(self, solution: Point | None) -> None:
        """Start the master again, with the scenarios grouped by their duals in a solution."""
        kept, self._kept = self._kept, None
        if self.means and kept and solution and self._relax_means(solution):
            for cuts, feasibility in kept:
                self._to_master(self.whole, cuts, feasibility)

    def _relax_means(self, solution: Point | None) -> Conclusion | None:
        stages = self._stages
        groups = groups_of(stages.arrow, solution, self._comm)
        level = Subproblem(means(stages.arrow, groups), stages, self._factory, self._monitor, True)
        if not solved(relaxed := level.within(stages.lower, stages.upper, ACCURACY)):
            return None
        self.means = level
        self._seed(level, relaxed, groups)
        return relaxed

    def _seed(self, level: Subproblem, relaxed: Conclusion, groups: Groups) -> None:
        stages, cuts = self._stages, level.cuts(relaxed)
        if stages.coupled:
            self._labels = dict.fromkeys((self.means, self.whole), np.zeros(1, np.int64))
        else:
            self._labels = {
                self.means: groups.of_means(stages.arrow),
                self.whole: groups.of_blocks(),
            }
        self.slopes = self._comm.sum(cuts.slopes.sum(axis=0))
        size = abs(relaxed.point.objective - stages.arrow.offset)
        size = max(size, SLOPE_SHARE * np.abs([self.slopes, self.costs]).max(initial=0.0))
        count = 1 if stages.coupled else groups.total
        self.master = Master(stages, count, size if 0 < size < inf else 1.0, self._monitor)
        self._to_master(level, cuts, False)
        x = np.nan_to_num(relaxed.point.point.x[0][0, stages.columns])
        margin = np.where(stages.lower < stages.upper, INSIDE, 0.0)
        self.centre, self.core = x, x.clip(stages.lower + margin, stages.upper - margin)
        self._bracket.rounds += 1

    def _to_master(self, level: Subproblem, cuts: Cuts, feasibility: bool) -> None:
        master = self.master
        master.add(cuts.grouped(self._labels[level], master.groups, self._comm), feasibility)

    def add(self, level: Subproblem, ended: Conclusion) -> Round:
        """Give the master the cuts of a solve."""
        done = Round(ended, level.cuts(ended))
        self._bracket.rounds += 1
        self.work += _cost(level)
        self._to_master(level, done.cuts, done.infeasible)
        if self._kept is not None and level is self.whole:
            self._kept.append((done.cuts, done.infeasible))
        return done

    def bound_at(self, done: Round, x: Floats) -> float:
        """What a round's optimality cuts say of the objective at x."""
        if done.infeasible:
            return -inf
        total = self._comm.sum(np.array([done.cuts.at(x).sum()]))[0] + self.costs @ x
        return float(np.fmax(total + self._stages.arrow.offset, -inf))

    def between_plans(self, x: Floats) -> Round:
        """The cheapest round, at a fractional point."""
        x = np.where(np.abs(x - x.round()) < SLIVER, x.round(), x)
        return self.add(self.cheapest, self.cheapest.between_plans(x, ACCURACY))

    def near(self, x: Floats) -> Round:
        """The same, a little towards the core unless the lifting of switches does better."""
        share = 0.0 if self.cheapest.lagrangian.all_switched else NUDGE
        return self.between_plans(x + share * (self.core - x))


def _cost(level: Subproblem) -> float:
    return ROUND_NODES + level.size / NODE_SIZE
