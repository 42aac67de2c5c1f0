"""From a certificate of infeasibility to an irreducible set of inequalities.

An interior-point certificate mixes all the conflicts of a problem. With random costs over the
certificates, the optimum is one vertex, which is one conflict. A set is kept only with multipliers
that prove it infeasible, so the search can be stopped at any time.
"""

from __future__ import annotations

import time
from dataclasses import replace

import numpy as np

from blockip.conflicts.inequalities import Inequalities
from blockip.model.options import Options
from blockip.model.problem import Problem
from blockip.model.result import Result, Status
from blockip.model.types import Floats, Mask
from blockip.solve import solve

#: A multiplier under this share of the largest may be what the solver's tolerance left of a zero.
NOISE = 1e-6
#: Two solves that agree this closely on every multiplier above the noise found the same vertex.
AGREEMENT = 1e-3
#: A multiplier is known only to the rounding of the largest.
TINY = float(np.finfo(float).eps)


class StoppedError(Exception):
    """A solve met the time limit, or was interrupted."""

    def __init__(self, status: Status) -> None:
        super().__init__(status)
        self.status = status


class ConflictSearch:
    """Holds the smallest set that is proved infeasible so far, and its multipliers."""

    def __init__(self, whole: Inequalities, options: Options) -> None:
        self._options, self._started = options, time.perf_counter()
        self._random = np.random.default_rng(0)
        self.members, self._y = whole, np.zeros(len(whole))
        #: Members without which the set, and so any subset, was not proved infeasible; and those
        #: of them without which it was not found feasible either.
        self._tested, self._undecided = np.zeros((2, len(whole)), bool)

    def try_only(self, kept: Mask) -> Status:
        """Solve some of the members, and go on with those alone if they are infeasible."""
        part = self.members.only(kept)
        result = self._solve(part.feasibility())
        if result.status is Status.INFEASIBLE and result.certificate is not None:
            self._keep(kept, part.multipliers(result.certificate))
        return result.status

    def _keep(self, kept: Mask, y: Floats) -> None:
        self.members, self._y = self.members.only(kept), y
        self._tested, self._undecided = self._tested[kept], self._undecided[kept]

    def reduce(self) -> bool:
        """Shrink the proved set. Return whether no member can be spared."""
        self._keep(self._y > 0, self._y[self._y > 0])  # the same certificate proves these
        self._keep_largest(self._weights(), self._y)
        while True:
            first = self._vertex()
            if first is not None and self._keep_largest(first, first * self._units()):
                continue
            size, doubtful = len(self.members), np.ones(len(self.members), bool)
            if first is not None and (second := self._vertex()) is not None:
                doubtful = first < NOISE * first.max()
                doubtful |= (np.abs(first - second) > AGREEMENT * first)[~doubtful].any()
            self._filter(doubtful)
            if len(self.members) == size or self._tested.all():
                return not self._undecided.any()

    def _weights(self) -> Floats:
        """The multipliers of the normalised inequalities, the largest being 1."""
        weights = self._y * self.members.norms()
        shares: Floats = np.maximum(weights / weights.max(), TINY)
        return shares

    def _units(self) -> Floats:
        return self._weights() / self.members.norms()

    def _vertex(self) -> Floats | None:
        """The cheapest certificate at random costs, in multiples of the present one.

        In those units a member stays near 1 or above however small its multiplier is.
        """
        units = self._units()
        if not self.members.h @ units < 0:
            return None
        costs = self._random.uniform(1, 2, units.size)
        result = self._solve(self.members.alternative(costs, units))
        # A solve that stalls below the noise has told the members apart all the same.
        measures = result.primal_residual, result.dual_residual, result.gap
        is_near = result.certificate is None and all(error <= NOISE for error in measures)
        return np.maximum(result.x, 0.0) if is_near else None

    def _keep_largest(self, weights: Floats, y: Floats) -> bool:
        """Drop the members whose weights are noise, or fewer if that is too many.

        The multipliers `y` may prove the rest infeasible, where a solve of it could stall.
        """
        tried = 0
        for threshold in (NOISE, NOISE**1.5, NOISE**2):
            kept = (weights > threshold * weights.max()) | self._tested
            if tried < kept.sum() < kept.size:
                if self.members.only(kept).are_refuted(y[kept], self._options.tol):
                    self._keep(kept, y[kept])
                    return True
                if self.try_only(kept) is Status.INFEASIBLE:
                    return True
            tried = int(kept.sum())
        return False

    def _filter(self, doubtful: Mask) -> None:
        """The deletion filter (Chinneck and Dravnieks, 1991), on runs that grow while they go."""
        run = 1
        while (waiting := np.flatnonzero(doubtful & ~self._tested)).size:
            left_out = waiting[np.argsort(self._weights()[waiting], kind="stable")[:run]]
            kept = ~np.isin(np.arange(doubtful.size), left_out)
            status = self.try_only(kept) if kept.any() else Status.OPTIMAL
            if status is Status.INFEASIBLE:
                doubtful, run = doubtful[kept], 2 * run
            elif left_out.size > 1:
                run = left_out.size // 2
            else:
                self._tested[left_out] = True
                self._undecided[left_out] = status is not Status.OPTIMAL

    def _solve(self, problem: Problem) -> Result:
        options = self._options
        if options.time_limit is not None:
            left = options.time_limit - (time.perf_counter() - self._started)
            if left <= 0:
                raise StoppedError(Status.TIME_LIMIT)
            options = replace(options, time_limit=left)
        result = solve(problem, options=options)
        if result.status in (Status.TIME_LIMIT, Status.INTERRUPTED):
            raise StoppedError(result.status)
        return result
