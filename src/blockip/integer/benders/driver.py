"""The Benders search, from the relaxation to the end of the tree."""

from __future__ import annotations

from math import inf

from blockip.integer.benders.plans import Plans
from blockip.integer.benders.progress import Trials
from blockip.integer.benders.root import first_plan, strengthen
from blockip.integer.benders.rounds import Rounds
from blockip.integer.benders.search import TreeSearch
from blockip.integer.benders.stages import Stages
from blockip.integer.bracket import Bracket
from blockip.integer.continuous import SolverFactory
from blockip.integer.stopping import SearchEnded
from blockip.model.result import Status
from blockip.model.types import Floats
from blockip.runtime.monitor import Monitor
from blockip.strategy.conclusion import Conclusion


def branch_and_cut(
    stages: Stages,
    hint: Floats | None,
    factory: SolverFactory,
    bracket: Bracket,
    monitor: Monitor,
    last_resort: bool,
) -> Conclusion | None:
    """Narrow the bracket, trying the plan `hint` first. Returns the relaxation's certificate."""
    if (stages.lower > stages.upper).any():
        bracket.begin(inf)
        return None
    rounds = Rounds(stages, factory, monitor, bracket)
    try:
        relaxed = rounds.relax()
        if relaxed.status is Status.INFEASIBLE and not stages.bounds_as_given:
            bracket.begin(inf)
            return None
        if relaxed.status in (Status.INFEASIBLE, Status.UNBOUNDED):
            return relaxed
        monitor.ready()
        plans = Plans(stages, rounds, bracket, monitor)
        trials = Trials(rounds, plans, bracket, monitor, last_resort)
        first_plan(rounds, plans, bracket, trials, hint)
        if not rounds.over_a_chain:
            strengthen(rounds, bracket)
        TreeSearch(rounds, plans, bracket, trials).run()
    except SearchEnded as end:
        if end.status is not Status.INACCURATE:
            raise
    bracket.limited |= rounds.whole.limited
    return None
