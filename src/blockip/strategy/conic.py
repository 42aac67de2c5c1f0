"""The solve of a problem with cones: lift them to rows, find the blocks, iterate, and go back."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from blockip.certify.flat_matrix import FlatMatrix
from blockip.model.arrowhead import Arrowhead, Layout, Point
from blockip.model.cones import Cones
from blockip.model.errors import InputError
from blockip.model.options import Options
from blockip.model.problem import AnyProblem, Problem
from blockip.model.result import Result, Status
from blockip.model.two_stage import TwoStageProblem
from blockip.model.types import Floats
from blockip.runtime.communicator import SERIAL
from blockip.runtime.monitor import Monitor
from blockip.strategy.arrowhead_solver import ArrowheadSolver
from blockip.strategy.conclusion import Conclusion
from blockip.strategy.description import describe_sizes, describe_structure
from blockip.strategy.results import result_of
from blockip.structure import arrowhead_form as forms
from blockip.structure.detection import detect_with_cones
from blockip.transform.lifting import LiftedPart, lifted
from blockip.transform.sharing import over_columns, over_rows, own_share

NO_ROWS = "no point within the bounds lies in the cones"


class ConicSolver:
    """Solves one problem after another, each from a cold start, keeping the analysis if it can."""

    def __init__(self, options: Options, monitor: Monitor) -> None:
        self._options, self._monitor = options, monitor
        loop = "homogeneous" if options.algorithm == "auto" else options.algorithm
        self._lifted = ArrowheadSolver(replace(options, method="direct", algorithm=loop), monitor)

    def solve(self, problem: AnyProblem, bound: Callable[[Conclusion], float]) -> Result:
        """Iterate until there is a verified status or a limit is reached."""
        monitor, comm = self._monitor, self._monitor.comm
        given, layout, first, later = self._without_cones(problem)
        with comm.together():
            arrow, parts = lifted(given, first, later)
        found = self._searched(arrow) if isinstance(problem, Problem) else None
        solved = found[0] if found else arrow
        structure = describe_structure(solved, comm, 0)
        if monitor.talks:
            monitor.log.note(f"problem     {describe_sizes(solved, comm)}")
            monitor.log.note(f"structure   {structure}")
        ended = self._lifted.solve(solved, None)
        if found:
            ended = self._as_one_block(ended, found[1])
        ended = self._unlifted(ended, arrow, parts, whole=found is not None)
        result = result_of(ended, problem, given, layout, structure, monitor)
        if ended.status is Status.INFEASIBLE:
            rows = result.certificate is not None and any(comm.gather(result.certificate.any()))
            where = f"{result.message}, given the cones" if rows else NO_ROWS
            # The cones' share of a proof does not depend on the objective's sense.
            return replace(result, message=where, bound_duals=monitor.sign * result.bound_duals)
        if ended.status is Status.OPTIMAL:
            return replace(result, bound=monitor.sign * bound(ended))
        return result

    def _without_cones(self, problem: AnyProblem) -> tuple[Arrowhead, Layout, Cones, Cones]:
        options, comm = self._options, self._monitor.comm
        refused = {
            "integer columns": problem.has_integers and not options.relax,
            "separable terms": problem.separable is not None,
            "method='pcg'": options.method == "pcg",
            "vertex=True": options.vertex,
        }
        with comm.together():
            for what in (what for what, present in refused.items() if present):
                raise InputError(f"cones cannot be combined with {what}")
        assert isinstance(problem, Problem | TwoStageProblem)
        plain = problem.without_cones()
        first: Cones = ()
        if isinstance(problem, Problem):
            later = problem.cones
            forms.require_agreement(problem, options, comm)
            form = plain.arrowhead()
        else:
            first, later = problem.first_stage.cones, problem.scenarios.cones
            as_given = replace(options, detect_structure=False)
            form = forms.arrowhead_of(plain, as_given, comm, self._monitor.sign)
        shared = later if isinstance(problem, Problem) else first
        if len(set(comm.gather(tuple(cone.digest for cone in shared)))) > 1:
            raise InputError("the ranks differ in the cones of what they share")
        return *form, first, later

    def _searched(self, arrow: Arrowhead) -> tuple[Arrowhead, Layout]:
        """This rank's share of the blocks of a plain problem."""
        whole, comm, found = arrow.families[0], self._monitor.comm, None
        with comm.together():
            if self._options.detect_structure:
                found = detect_with_cones(whole, arrow.offset)
        columns, rows = slice(0, whole.columns), slice(0, whole.rows)
        alone = arrow, Layout([slice(0, 0), columns], [slice(0, 0), rows])
        return own_share(*(found or alone), comm)

    def _as_one_block(self, ended: Conclusion, layout: Layout) -> Conclusion:
        comm, best, proof = self._monitor.comm, ended.point, ended.certificate

        def columns(parts: list[Floats]) -> list[Floats]:
            return [np.zeros((1, 0)), over_columns(parts, layout, comm)[None, :]]

        def rows(parts: list[Floats]) -> list[Floats]:
            return [np.zeros((1, 0)), over_rows(parts, layout, comm)[None, :]]

        assert best.activities is not None
        best = replace(
            best,
            point=Point(columns(best.point.x), rows(best.point.y)),
            bound_duals=columns(best.bound_duals),
            activities=rows(best.activities),
        )
        proof = proof and (rows if ended.status is Status.INFEASIBLE else columns)(proof)
        return ended._replace(point=best, certificate=proof)

    def _unlifted(
        self, ended: Conclusion, arrow: Arrowhead, parts: list[LiftedPart], whole: bool
    ) -> Conclusion:
        """In the given columns and rows. With `whole`, every rank has all of them."""
        best, proof, comm = ended.point, ended.certificate, SERIAL if whole else self._monitor.comm
        assert best.activities is not None
        z, y = best.bound_duals, best.point.y
        if proof and ended.status is Status.INFEASIBLE:
            z, y = [np.zeros_like(own) for own in z], proof
            proof = list(map(LiftedPart.row_duals, parts, proof))
        elif proof:
            matrix = FlatMatrix(arrow, comm)
            image = matrix.target.split(matrix.times(matrix.source.join(proof))[0])
            proof = [p.values(d, w, ray=True) for p, d, w in zip(parts, proof, image, strict=True)]
        z = list(map(LiftedPart.bound_duals, parts, z, y))
        if proof:
            largest = max(comm.gather(max(np.abs(own).max(initial=0.0) for own in proof))) or 1.0
            proof = [own / largest for own in proof]
            z = [own / largest for own in z] if ended.status is Status.INFEASIBLE else z
        x = list(map(LiftedPart.values, parts, best.point.x, best.activities))
        best = replace(
            best,
            point=Point(x, list(map(LiftedPart.row_duals, parts, best.point.y))),
            bound_duals=z,
            activities=list(map(LiftedPart.activities, parts, best.activities)),
        )
        return ended._replace(point=best, certificate=proof)
