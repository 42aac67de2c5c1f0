"""From a problem with integer columns to its result."""

from __future__ import annotations

from dataclasses import replace
from math import inf

import numpy as np

from blockip.certify.optimality import MeasuredPoint
from blockip.integer.benders.plans import Plans
from blockip.integer.benders.root import first_plan, strengthen
from blockip.integer.benders.rounds import Rounds
from blockip.integer.benders.search import TreeSearch
from blockip.integer.benders.stages import Stages, stages_of
from blockip.integer.benders.subproblem import SolverFactory
from blockip.integer.bracket import Bracket
from blockip.integer.highs.calls import own_scheduler, require_highs
from blockip.integer.highs.crossover import at_vertex, check_crossover
from blockip.integer.stopping import SearchEnded
from blockip.model.arrowhead import Arrowhead, Point
from blockip.model.problem import AnyProblem
from blockip.model.result import Result, Status
from blockip.model.types import Floats, Ints
from blockip.runtime.monitor import Monitor
from blockip.strategy.conclusion import Conclusion
from blockip.strategy.description import describe_sizes, describe_structure
from blockip.strategy.results import result_of
from blockip.structure.arrowhead_form import starting_point
from blockip.transform.scaling import equilibrate

_MESSAGES = {
    Status.OPTIMAL: "the integer point is verified, and within mip_gap of the bound",
    Status.INFEASIBLE: "branching proved that no point has whole values in the integer columns",
    Status.INACCURATE: "a part of the search could not be solved to the tolerance",
    Status.ITERATION_LIMIT: "one of the continuous solves reached the iteration limit",
    Status.TIME_LIMIT: "the time limit was reached",
    Status.INTERRUPTED: "the solve was interrupted",
}


def branch_and_cut(
    problem: AnyProblem,
    blocks: Ints | None,
    start: Result | None,
    factory: SolverFactory,
    monitor: Monitor,
) -> Result:
    """Solve with integer columns. The first stage of `start` is the first plan to be tried."""
    comm, stages = monitor.comm, stages_of(problem, blocks, monitor)
    with comm.together():
        require_highs("a problem with integer columns")
        point = None if start is None else starting_point(start, stages.arrow, stages.layout, 1.0)
    if monitor.options.vertex:
        check_crossover(problem, stages.arrow, monitor)
    hint = comm.gather(None if point is None else point.x[0][0, stages.columns])[0]
    structure = describe_structure(stages.arrow, comm, stages.layout.periods)
    if monitor.talks:
        later = "" if stages.recourse is None else ", and integer recourse"
        monitor.log.note(f"problem     {describe_sizes(stages.arrow, comm)}")
        monitor.log.note(f"structure   {structure}")
        monitor.log.note(f"integers    {stages.columns.size:,} in the first stage{later}")
    with own_scheduler():
        ended, bracket = _searched(stages, hint, factory, monitor)
        if ended.status is Status.UNBOUNDED:
            ended, bracket = _unbounded_if_feasible(ended, stages, factory, monitor)
    if monitor.options.vertex:
        ended = at_vertex(ended, _held(stages, ended.point.point), stages.layout, monitor)
    result = result_of(ended, problem, stages.arrow, stages.layout, structure, monitor)
    if ended.certificate is not None:
        return replace(result, nodes=bracket.nodes)
    if ended.status is Status.INFEASIBLE:
        return replace(result, nodes=bracket.nodes, message=_MESSAGES[ended.status])
    found = "this is the best plan so far" if bracket.best else "no plan was found"
    words = _MESSAGES.get(ended.status), ended.note or ("" if bracket.proven else found)
    return replace(
        result,
        bound=monitor.sign * min(bracket.bound, ended.point.objective if bracket.best else inf),
        gap=bracket.gap,
        nodes=bracket.nodes,
        message="; ".join(filter(None, words)),
    )


def _searched(
    stages: Stages, hint: Floats | None, factory: SolverFactory, monitor: Monitor
) -> tuple[Conclusion, Bracket]:
    arrow = stages.arrow
    bracket = Bracket(monitor, arrow.offset, equilibrate(arrow, monitor.comm).objective_floor)
    if (stages.lower > stages.upper).any():
        return _without_a_plan(Status.INFEASIBLE, arrow), bracket
    rounds, status = Rounds(stages, factory, monitor, bracket), Status.INACCURATE
    try:
        relaxed = rounds.relax()
        if relaxed.status is Status.INFEASIBLE and not stages.bounds_as_given:
            return _without_a_plan(relaxed.status, arrow), bracket
        if relaxed.status in (Status.INFEASIBLE, Status.UNBOUNDED):
            return relaxed, bracket
        monitor.ready()
        plans = Plans(stages, rounds, bracket, monitor)
        first_plan(rounds, plans, bracket, hint)
        strengthen(rounds, bracket)
        TreeSearch(rounds, plans, bracket, monitor).run()
    except SearchEnded as end:
        status = end.status
    if status is Status.INACCURATE and rounds.whole.limited:
        status = Status.ITERATION_LIMIT
    if bracket.proven or bracket.bound == inf:
        status = Status.OPTIMAL if bracket.best else Status.INFEASIBLE
    bracket.record(last=True)
    if bracket.best is None:
        return _without_a_plan(status, arrow), bracket
    return bracket.best._replace(status=status), bracket


def _unbounded_if_feasible(
    relaxed: Conclusion, stages: Stages, factory: SolverFactory, monitor: Monitor
) -> tuple[Conclusion, Bracket]:
    """With rational data, a ray of the relaxation is one of the integer problem (Meyer)."""
    monitor.log.note("the relaxation is unbounded; looking for any integer point")
    parts = [
        replace(p, c=0 * p.c[:1], q=0 * p.q[:1], Q=p.Q.empty(*p.Q.shape))
        for p in stages.arrow.parts
    ]
    costless = replace(stages, arrow=Arrowhead(parts[0], tuple(parts[1:])))
    ended, bracket = _searched(costless, None, factory, monitor)
    if bracket.best is None:
        bracket.close(-inf)
        return ended, bracket
    return relaxed._replace(point=ended.point), bracket


def _without_a_plan(status: Status, arrow: Arrowhead) -> Conclusion:
    x = [np.full((part.count, part.columns), np.nan) for part in arrow.parts]
    y = [np.full((part.count, part.rows), np.nan) for part in arrow.parts]
    return Conclusion(status, MeasuredPoint(Point(x, y), x, np.nan, inf, inf, inf), "direct")


def _held(stages: Stages, point: Point) -> Arrowhead:
    """The problem with every integer column fixed at its value."""
    first = np.isin(np.arange(stages.arrow.border.columns), stages.columns)[None, :]
    parts = list(stages.arrow.parts)
    for i, mask in enumerate([first, *(stages.recourse or ())]):
        lower, upper = (np.where(mask, point.x[i], b) for b in (parts[i].lower, parts[i].upper))
        parts[i] = replace(parts[i], lower=lower, upper=upper)
    return Arrowhead(parts[0], tuple(parts[1:]), stages.arrow.offset)
