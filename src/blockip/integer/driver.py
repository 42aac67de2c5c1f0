"""From a problem with integer columns to its result: our own search first, and HiGHS's after it."""

from __future__ import annotations

from dataclasses import replace
from math import inf

import numpy as np

from blockip.certify.optimality import MeasuredPoint
from blockip.integer.benders.driver import branch_and_cut
from blockip.integer.bracket import Bracket
from blockip.integer.choice import Choice, choose
from blockip.integer.continuous import SolverFactory
from blockip.integer.form import WholeForm
from blockip.integer.highs.calls import own_scheduler, require_highs
from blockip.integer.highs.crossover import at_vertex, check_crossover
from blockip.integer.highs.whole import WholeSearch
from blockip.integer.pieces.search import PiecesSearch
from blockip.integer.relaxation import Relaxation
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
    Status.ITERATION_LIMIT: "continuous solves reached the iteration limit",
    Status.TIME_LIMIT: "the time limit was reached",
    Status.INTERRUPTED: "the solve was interrupted",
}
_ENDED_BY = {
    "benders": "it ended in the Benders search",
    "pieces": "it ended in the search by pieces",
    "highs": "HiGHS searched the whole model",
}


def solve_integer(
    problem: AnyProblem,
    blocks: Ints | None,
    start: Result | None,
    factory: SolverFactory,
    monitor: Monitor,
) -> Result:
    """Solve with integer columns. Their values in `start` are the first plan to be tried."""
    comm, choice = monitor.comm, choose(problem, blocks, monitor)
    arrow, layout = choice.form.arrow, choice.form.layout
    with comm.together():
        require_highs("a problem with integer columns")
        hint = None if start is None else starting_point(start, arrow, layout, 1.0).x
    if monitor.options.vertex:
        check_crossover(problem, arrow, monitor)
    structure = describe_structure(arrow, comm, layout.periods)
    if monitor.talks:
        first, *later = (float(mask.sum()) for mask in choice.form.integer)
        inside = comm.sum(np.array([sum(later)], float))[0]
        monitor.log.note(f"problem     {describe_sizes(arrow, comm)}")
        monitor.log.note(f"structure   {structure}")
        monitor.log.note(f"integers    {first:,.0f} in the border, {inside:,.0f} in the blocks")
    with own_scheduler():
        search = Search(choice, factory, monitor)
        ended = search.run(hint)
        if ended.status is Status.UNBOUNDED:
            ended, search = _unbounded_if_feasible(ended, choice, factory, monitor)
    if monitor.options.vertex:
        x = ended.point.point.x
        ended = at_vertex(ended, choice.form.within(x, x), layout, monitor)
    result, bracket = result_of(ended, problem, arrow, layout, structure, monitor), search.bracket
    if ended.certificate is not None:
        return replace(result, nodes=bracket.nodes)
    if ended.status is Status.INFEASIBLE:
        message = f"{_MESSAGES[ended.status]}; {_ENDED_BY[search.method]}"
        return replace(result, nodes=bracket.nodes, message=message)
    found = "this is the best plan so far" if bracket.best else "no plan was found"
    words = _MESSAGES.get(ended.status), ended.note or ("" if bracket.proven else found)
    return replace(
        result,
        bound=monitor.sign * min(bracket.bound, ended.point.objective if bracket.best else inf),
        gap=bracket.gap,
        nodes=bracket.nodes,
        message="; ".join(filter(None, (*words, _ENDED_BY[search.method]))),
    )


class Search:
    """The searches share one bracket, so each goes on from the plan and the bound of the last."""

    def __init__(self, choice: Choice, factory: SolverFactory, monitor: Monitor) -> None:
        self._choice, self._factory, self._monitor = choice, factory, monitor
        arrow = choice.form.arrow
        floor = equilibrate(arrow, monitor.comm).objective_floor
        self.bracket = Bracket(monitor, arrow.offset, floor)
        #: The search that is under way, or was the last.
        self.method = choice.method

    def run(self, hint: list[Floats] | None) -> Conclusion:
        """The best plan with the status of the search, or the relaxation with its certificate."""
        bracket = self.bracket
        try:
            if certified := self._benders(hint) or self._on_extensive_form(hint):
                return certified
            status = Status.ITERATION_LIMIT if bracket.limited else Status.INACCURATE
        except SearchEnded as end:
            status = end.status
        if bracket.settled:
            status = Status.OPTIMAL if bracket.best else Status.INFEASIBLE
        bracket.record(show=True)
        if bracket.best is None:
            return _without_a_plan(status, self._choice.form.arrow)
        return bracket.best._replace(status=status)

    def _benders(self, hint: list[Floats] | None) -> Conclusion | None:
        choice, monitor = self._choice, self._monitor
        if choice.note:
            monitor.log.note(f"search      {choice.note}")
        if (stages := choice.stages) is None:
            return None
        monitor.log.note("search      Benders: branch and cut over the first stage")
        plan = monitor.comm.gather(None if hint is None else hint[0][0, stages.columns])[0]
        return branch_and_cut(stages, plan, self._factory, self.bracket, monitor, not choice.linear)

    def _on_extensive_form(self, hint: list[Floats] | None) -> Conclusion | None:
        choice, bracket, monitor = self._choice, self.bracket, self._monitor
        if bracket.settled or not choice.linear:
            return None
        whole = WholeForm(choice.form, monitor.comm)
        if (whole.model.lower > whole.model.upper).any():
            bracket.begin(inf)
            return None
        relaxation = Relaxation(whole, self._factory, bracket, monitor)
        root = relaxation.within(whole.model.lower, whole.model.upper)
        if root.ended.certificate is not None and (whole.bounds_as_given or root.bound < inf):
            return root.ended
        bracket.begin(root.bound)
        bracket.record()
        monitor.ready()
        if all(monitor.comm.gather(hint is not None)) and not bracket.settled and not bracket.best:
            assert hint is not None
            if np.isfinite(x := whole.over_columns(hint)).all():
                relaxation.verify(x, overtime=False)
        parts = [root]
        if self.method == "pieces" and root.solved and not bracket.settled:
            parts = PiecesSearch(root, choice.blocks, relaxation, bracket, monitor).run()
        if not bracket.settled:
            self.method = "highs"
            bracket.begin()
            WholeSearch(relaxation, bracket, monitor).run(parts)
        return None


def _unbounded_if_feasible(
    relaxed: Conclusion, choice: Choice, factory: SolverFactory, monitor: Monitor
) -> tuple[Conclusion, Search]:
    """With rational data, a ray of the relaxation is one of the integer problem (Meyer)."""
    monitor.log.note("the relaxation is unbounded; looking for any integer point")
    form = choice.form.costless()
    stages = choice.stages and replace(choice.stages, form=form)
    search = Search(Choice(choice.method, form, stages=stages), factory, monitor)
    ended = search.run(None)
    if search.bracket.best is None:
        search.bracket.forget_bound()
        return ended, search
    return relaxed._replace(point=ended.point), search


def _without_a_plan(status: Status, arrow: Arrowhead) -> Conclusion:
    x = [np.full((part.count, part.columns), np.nan) for part in arrow.parts]
    y = [np.full((part.count, part.rows), np.nan) for part in arrow.parts]
    return Conclusion(status, MeasuredPoint(Point(x, y), x, np.nan, inf, inf, inf), "direct")
