"""The cost of a plan, in steps of rising price. Most plans are cut off by the first."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from math import inf

import numpy as np

from blockip.integer.benders.recourse import RecourseProgress, ScenarioPrograms
from blockip.integer.benders.rounds import Rounds
from blockip.integer.benders.stages import Stages
from blockip.integer.benders.subproblem import Subproblem
from blockip.integer.bracket import Bracket
from blockip.integer.continuous import dual_bound
from blockip.integer.stopping import SearchEnded
from blockip.model.result import Status
from blockip.model.types import Floats
from blockip.runtime.monitor import Monitor
from blockip.strategy.conclusion import Conclusion

#: The relative gap at which a solve over the means ends: a tenth of the usual `mip_gap`.
OF_MEANS = 1e-5
#: The same over the scenarios, once the plan has proved no better than the best.
OF_SCENARIOS = 1e-3
#: The search ends after so many plans in a row whose solves stall.
MOST_FAILURES = 20


class Check(IntEnum):
    """The steps, in their order."""

    NEARBY = 0
    MEANS = 1
    SCENARIOS = 2
    INTEGER_RECOURSE = 3
    DONE = 4


@dataclass
class PlanState:
    """What is known of a plan."""

    next: Check
    bound: float = -inf
    recourse: RecourseProgress | None = None


class Plans:
    """Remembers every plan that it has seen, and offers those that it verifies to the bracket."""

    def __init__(self, stages: Stages, rounds: Rounds, bracket: Bracket, monitor: Monitor) -> None:
        self._rounds, self._bracket = rounds, bracket
        self._programs = None if stages.recourse is None else ScenarioPrograms(stages, monitor)
        self._states: dict[bytes, PlanState] = {}
        self._failures = 0

    @property
    def programs(self) -> int:
        """How many of the scenarios' integer programs have been solved, over all ranks."""
        return 0 if self._programs is None else self._programs.solved

    def state(self, plan: Floats) -> PlanState:
        """What is known of a plan."""
        first = Check.MEANS if self._rounds.means else Check.SCENARIOS
        first = first if self._rounds.cheapest.lagrangian.all_switched else Check.NEARBY
        return self._states.setdefault((plan + 0.0).tobytes(), PlanState(first))

    def refine(self, plan: Floats, rival: float) -> None:
        """Take the next step. Integer recourse pauses when the plan's bound passes `rival`."""
        state, rounds = self.state(plan), self._rounds
        if state.next is Check.NEARBY:
            state.bound = max(state.bound, rounds.bound_at(rounds.near(plan), plan))
            state.next = Check.MEANS if rounds.means else Check.SCENARIOS
        elif state.next is Check.MEANS:
            self.over_means(plan)
        elif state.next is Check.SCENARIOS:
            self.over_scenarios(plan)
        elif state.next is Check.INTEGER_RECOURSE:
            self._over_programs(plan, rival)
        if state.bound >= self._bracket.cutoff:
            state.next, state.recourse = Check.DONE, None
        self._bracket.record()

    def over_means(self, plan: Floats) -> float:
        """Returns the plan's bound."""
        self._round(self._rounds.cheapest, plan, OF_MEANS, -inf)
        state = self.state(plan)
        state.next = max(state.next, Check.SCENARIOS)
        return state.bound

    def over_scenarios(self, plan: Floats) -> Conclusion:
        """Verify the plan, or its relaxed recourse, unless it passes the cutoff first."""
        state, whole, cutoff = self.state(plan), self._rounds.whole, self._bracket.cutoff
        ended, blocks = self._round(whole, plan, OF_SCENARIOS, cutoff)
        if ended.status is Status.INTERRUPTED and state.bound < cutoff:
            ended, blocks = self._round(whole, plan, 0.0, -inf)
        state.next = Check.DONE
        if self._programs is None:
            self._offer(plan, ended)
        elif state.bound < cutoff:
            state.next, state.recourse = Check.INTEGER_RECOURSE, RecourseProgress(blocks, {})
            if self._bracket.best is None:
                self._roughly(plan, RecourseProgress(blocks, {}))
        return ended

    def _round(
        self, level: Subproblem, plan: Floats, accuracy: float, cutoff: float
    ) -> tuple[Conclusion, Floats]:
        rounds, state = self._rounds, self.state(plan)
        done = rounds.add(level, level.within(plan, plan, accuracy, cutoff))
        state.bound = inf if done.infeasible else max(state.bound, rounds.bound_at(done, plan))
        if done.ended.status is Status.OPTIMAL and level is rounds.whole:
            state.bound = max(state.bound, dual_bound(done.ended))
        return done.ended, np.fmax(done.cuts.at(plan), -inf)

    def _roughly(self, plan: Floats, progress: RecourseProgress) -> None:
        state, programs = self.state(plan), self._programs
        assert programs is not None
        state.bound = max(state.bound, programs.advance(plan, progress, inf, rough=True)[0])
        if state.bound == inf:
            state.next, state.recourse = Check.DONE, None
        elif fixed := programs.fixed(plan, progress):
            self._offer(plan, self._rounds.whole.solve(fixed))

    def _over_programs(self, plan: Floats, rival: float) -> None:
        state, programs = self.state(plan), self._programs
        progress = state.recourse
        assert programs is not None and progress is not None
        bound, paused = programs.advance(plan, progress, min(rival, self._bracket.cutoff))
        state.bound = max(state.bound, bound)
        if not paused:
            state.next, state.recourse = Check.DONE, None
            fixed = programs.fixed(plan, progress) if bound < self._bracket.objective else None
            self._offer(plan, None if fixed is None else self._rounds.whole.solve(fixed))

    def _offer(self, plan: Floats, ended: Conclusion | None) -> None:
        if ended and self._bracket.offer(ended):
            self._failures = 0
        elif self.state(plan).bound < self._bracket.cutoff:
            self._failures += 1
            if self._failures >= MOST_FAILURES:
                raise SearchEnded(Status.INACCURATE)
