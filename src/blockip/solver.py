"""The one driver: set up, update, solve."""

from __future__ import annotations

from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from blockip.integer.continuous import dual_bound
from blockip.integer.driver import solve_integer
from blockip.integer.highs.crossover import at_vertex, check_crossover
from blockip.model.arrowhead import Arrowhead, Layout
from blockip.model.edits import Fingerprint, revalidated
from blockip.model.options import Options, options_from
from blockip.model.problem import AnyProblem, Problem
from blockip.model.result import Result, Status
from blockip.model.updates import with_first_stage, with_scenarios
from blockip.runtime.address_space import refusing_when_short, reserve_blas_buffers
from blockip.runtime.machine import serial_blas
from blockip.runtime.monitor import Monitor
from blockip.runtime.session import CtrlC, communicator, opened
from blockip.runtime.stopping import Stopped
from blockip.strategy.arrowhead_solver import ArrowheadSolver
from blockip.strategy.conclusion import Conclusion, WarmStart
from blockip.strategy.conic import ConicSolver
from blockip.strategy.description import describe_sizes, describe_structure
from blockip.strategy.results import result_of
from blockip.structure import arrowhead_form as forms
from blockip.transform.separable import SeparableFunction


class Solver:
    """Solve a problem again and again, with new values in between.

    It keeps the structure found, the ordering, the symbolic analysis and the memory, and starts
    each solve near the last solution. Under MPI all ranks make the same calls.

    Parameters
    ----------
    problem : Problem, TwoStageProblem, MultistageProblem or BlockAngularProblem
        It is never changed: an update makes a copy that shares the other arrays.
    options : Options, optional
    blocks : array_like, optional
        As in `solve`.
    **keywords
        Fields of `Options`, which override those of `options`.

    Examples
    --------
    >>> import blockip
    >>> solver = blockip.Solver(blockip.Problem(c=[1, 2], A=[[1, 1]], row_lower=3))
    >>> round(solver.solve().objective, 6)
    3.0
    >>> solver.update(c=[4, 2])
    >>> round(solver.solve().objective, 6)
    6.0
    """

    def __init__(
        self,
        problem: AnyProblem,
        *,
        options: Options | None = None,
        blocks: ArrayLike | None = None,
        **keywords: Any,
    ) -> None:
        self._comm = comm = communicator(keywords.get("comm", getattr(options, "comm", None)))
        with opened(comm), comm.together():
            self._options = options_from(keywords | {"options": options})
            forms.check_problem(problem, comm)
            self._blocks = None if blocks is None else forms.checked_blocks(blocks, problem)
        #: The user's object, which may yet be edited, and its valid form.
        self._given = self._problem = problem
        self._fingerprint: Fingerprint | None = None
        self._monitor = Monitor(self._options, comm, 1.0)
        self._forget()

    def _forget(self) -> None:
        self._continuous = ArrowheadSolver(self._options, self._monitor)
        self._conic: ConicSolver | None = None
        self._form: tuple[Arrowhead, Layout] | None = None
        self._structure, self._cut_short = "", False
        self._start: WarmStart | None = None
        #: With integer columns, the last optimal result.
        self._plan: Result | None = None

    def __getstate__(self) -> dict[str, Any]:
        """A copy keeps the problem and the last solution, and makes its own analysis."""
        continuous = ArrowheadSolver(self._options, self._monitor)
        return vars(self) | {"_continuous": continuous, "_conic": None}

    @property
    def problem(self) -> AnyProblem:
        """The problem with all updates so far."""
        return self._given

    def update(
        self,
        *,
        c: ArrayLike | None = None,
        row_lower: ArrayLike | None = None,
        row_upper: ArrayLike | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        Q_diagonal: ArrayLike | None = None,
    ) -> None:
        """Give new values to a plain problem, or to the first stage or linking columns of another.

        Raises
        ------
        InputError
            For values that `Problem` would refuse. The solver is then as it was.
        """
        fields = {"c": c, "row_lower": row_lower, "row_upper": row_upper, "lower": lower}
        self._update(with_first_stage, fields | {"upper": upper, "Q_diagonal": Q_diagonal})

    def update_scenarios(
        self,
        *,
        c: ArrayLike | None = None,
        row_lower: ArrayLike | None = None,
        row_upper: ArrayLike | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        Q_diagonal: ArrayLike | None = None,
        probabilities: ArrayLike | None = None,
    ) -> None:
        """Give new values to the second stage of a two-stage problem.

        Raises
        ------
        InputError
            For values that `Scenarios` would refuse. The solver is then as it was.
        """
        fields = {"c": c, "row_lower": row_lower, "row_upper": row_upper, "lower": lower}
        fields |= {"upper": upper, "Q_diagonal": Q_diagonal, "probabilities": probabilities}
        self._update(with_scenarios, fields)

    def _update(self, changed: Any, fields: dict[str, Any]) -> None:
        with opened(self._comm):
            self._notice_edits()
            with self._comm.together():
                problem = changed(self._problem, {k: v for k, v in fields.items() if v is not None})
            forms.require_agreement(problem, self._options, self._comm)
        self._given = self._problem = problem
        self._fingerprint = problem.fingerprint

    def _notice_edits(self) -> None:
        """Arrays changed in place may be any, so nothing that was derived from them is kept."""
        with self._comm.together():
            self._problem = revalidated(self._given)
        if any(self._comm.gather(self._problem.fingerprint != self._fingerprint)):
            self._monitor.sign = forms.common_sign(self._problem, self._comm)
            if self._blocks is not None and self._fingerprint is not None:
                forms.checked_blocks(self._blocks, self._problem)
            self._fingerprint = self._problem.fingerprint
            self._forget()

    def solve(self, start: Result | None = None) -> Result:
        """Solve the problem as it is now.

        Parameters
        ----------
        start : Result, optional
            A result of a problem of the same shape to start from, in place of the last solution.
        """
        return self._solve(start, again=True)

    def _solve(self, start: Result | None, again: bool) -> Result:
        monitor, comm = self._monitor, self._comm
        monitor.reset()
        ctrl_c = CtrlC(monitor)
        with refusing_when_short(), opened(comm), serial_blas(), ctrl_c:
            with comm.together():
                reserve_blas_buffers()
            self._notice_edits()
            own = self._problem.has_cones, self._problem.has_integers and not self._options.relax
            conic, integer = map(any, zip(*comm.gather(own), strict=True))
            if conic:
                self._conic = self._conic or ConicSolver(self._options, monitor)
                result = self._conic.solve(self._problem, dual_bound)
            elif integer:
                start = start or self._plan
                result = solve_integer(self._problem, self._blocks, start, ArrowheadSolver, monitor)
                self._plan = result if result.status is Status.OPTIMAL else None
            else:
                arrow, layout = self._arrowhead()
                warm = self._warm_start(start, arrow, layout)
                ended = self._continuous.solve(arrow, warm, self._separable(arrow, layout))
                if not again:
                    del self._continuous
                elif ended.status is Status.OPTIMAL:  # the result may take over its arrays
                    self._start = WarmStart(deepcopy(ended.point.point))
                result = self._result(ended, arrow, layout)
        monitor.log.summary(result)
        if ctrl_c.pressed and result.status is not Status.INTERRUPTED:
            raise KeyboardInterrupt
        return result

    def _result(self, ended: Conclusion, arrow: Arrowhead, layout: Layout) -> Result:
        monitor = self._monitor
        if self._options.vertex:
            ended = at_vertex(ended, arrow, layout, monitor)
        result = result_of(ended, self._problem, arrow, layout, self._structure, monitor)
        if result.status is not Status.OPTIMAL:
            return result
        return replace(result, bound=monitor.sign * dual_bound(ended))

    def _separable(self, arrow: Arrowhead, layout: Layout) -> SeparableFunction | None:
        if (terms := self._problem.separable) is None:
            return None
        return SeparableFunction(terms, self._monitor.sign, arrow, layout, self._comm)

    def _arrowhead(self) -> tuple[Arrowhead, Layout]:
        problem, comm, monitor = self._problem, self._comm, self._monitor
        if self._form is not None and isinstance(problem, Problem) and not self._cut_short:
            self._form = forms.with_new_vectors(*self._form, problem), self._form[1]
        else:
            before = self._form
            self._form = self._searched()
            if before and not all(comm.gather(before[0].same_shape(self._form[0]))):
                self._start, before = None, None
            if before is None:
                self._structure = describe_structure(self._form[0], comm, self._form[1].periods)
        if self._options.vertex:
            check_crossover(problem, self._form[0], monitor)
        if monitor.talks:
            monitor.log.note(f"problem     {describe_sizes(self._form[0], comm)}")
            monitor.log.note(f"structure   {self._structure}")
        return self._form

    def _searched(self) -> tuple[Arrowhead, Layout]:
        """The problem with the structure found in it, or as it is if the search must stop."""
        problem, comm, monitor = self._problem, self._comm, self._monitor
        self._cut_short = False
        if isinstance(problem, Problem) and self._options.detect_structure:
            monitor.doing("searching for structure", problem.A.nnz)
        with suppress(Stopped), monitor.stoppable():
            return forms.arrowhead_of(problem, self._options, comm, monitor.sign, self._blocks)
        self._cut_short, plain = True, replace(self._options, detect_structure=False)
        return forms.arrowhead_of(problem, plain, comm, monitor.sign)

    def _warm_start(
        self, start: Result | None, arrow: Arrowhead, layout: Layout
    ) -> WarmStart | None:
        if not any(self._comm.gather(start is not None)):
            return self._start
        with self._comm.together():
            return WarmStart(forms.starting_point(start, arrow, layout, self._monitor.sign))


def solve_once(solver: Solver, start: Result | None) -> Result:
    """Solve for the last time: the iteration's memory goes before the result takes its own."""
    return solver._solve(start, again=False)  # noqa: SLF001
