"""Before any branching: a first plan, the final groups, and a stronger bound."""

from __future__ import annotations

from math import inf, isnan

import numpy as np

from blockip.integer.benders.plans import Check, Plans
from blockip.integer.benders.progress import Trials
from blockip.integer.benders.rounds import Rounds
from blockip.integer.bracket import Bracket
from blockip.model.arrowhead import Point
from blockip.model.result import Status
from blockip.model.types import Floats

#: A column is rounded the way that lowers the recourse cost if it is this much of the way there:
#: to fall short usually costs more than to stand idle.
THRESHOLD = 0.25
#: Over the means, so many roundings are compared, each with one more column rounded up.
ROUNDINGS = 3
#: Rounding is tried again with the feasibility cuts of at most so many infeasible plans.
MOST_ROUNDINGS = 200
#: The rounds at the root may take as long as so many nodes.
ROOT_NODES = 500
#: They end sooner when the best point and the bound differ by this share of the gap.
CLOSE_ENOUGH = 0.1


def first_plan(
    rounds: Rounds, plans: Plans, bracket: Bracket, trials: Trials, hint: Floats | None
) -> None:
    """Round the relaxation, or a hint, and group the scenarios by their duals at that plan."""
    _raise_bound(rounds, bracket)
    solution: Point | None = None
    hint = hint if hint is not None and np.isfinite(hint).all() else None
    for _ in range(MOST_ROUNDINGS):
        x, hint = rounds.centre if hint is None else hint, None
        found = [rounds.master.rounded(x, threshold) for threshold in _thresholds(rounds, x)]
        new = {p.tobytes(): p for p in found if p is not None and plans.state(p).bound < inf}
        choice = [plan for plan in new.values() if plans.state(plan).next < Check.DONE]
        if not choice and x is rounds.centre:
            break
        if rounds.means and len(choice) > 1:
            choice.sort(key=plans.over_means)
        if choice and plans.state(choice[0]).bound < inf:
            ended = plans.over_scenarios(choice[0])
            if ended.status is not Status.INFEASIBLE:
                solution = ended.point.point if ended.status is Status.OPTIMAL else None
                break
        bracket.record()
        trials.check()
    rounds.regroup(solution)


def _thresholds(rounds: Rounds, x: Floats) -> list[Floats]:
    """The fractional parts above which to round up. The first over the means keeps the sum of x."""
    if not rounds.means:
        return [np.where(rounds.slopes < 0, THRESHOLD, 1 - THRESHOLD)]
    parts = np.concatenate([[1.0], np.sort(x % 1)[::-1], np.zeros(ROUNDINGS)])
    counts = int((x % 1).sum()) + np.arange(ROUNDINGS)
    return [np.full(x.size, (parts[up] + parts[up + 1]) / 2) for up in counts]


def strengthen(rounds: Rounds, bracket: Bracket) -> None:
    """Cuts at the master's own points (Kelley)."""
    best = inf
    for _ in range(int(ROOT_NODES / rounds.cost())):
        x, bound = _raise_bound(rounds, bracket), bracket.open
        gap = bracket.cutoff - bound
        if x is None or gap <= 0 or best - bound < CLOSE_ENOUGH * gap:
            return
        if (value := rounds.bound_at(rounds.between_plans(x), x)) > -inf:
            best = min(best, value)


def _raise_bound(rounds: Rounds, bracket: Bracket) -> Floats | None:
    """Solve the master, and return its plan if it has one."""
    at = rounds.master.solve(rounds.master.lower, rounds.master.upper)
    bracket.open = float(np.fmax(bracket.open, at.bound))
    bracket.record()
    return None if isnan(at.bound) or at.bound == inf else at.x[:-1]
