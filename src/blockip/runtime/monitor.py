"""One solve's clock, history and limits, shared by every run of the iteration within it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from math import inf
from time import perf_counter
from typing import Any

import numpy as np

from blockip.model.options import Options
from blockip.model.result import Iteration, Status
from blockip.runtime.communicator import Communicator
from blockip.runtime.log import Log
from blockip.runtime.progress import Effort, Measures
from blockip.runtime.stopping import Stopped, stopping_when

_STOPS = (None, Status.TIME_LIMIT, Status.INTERRUPTED)
#: From this many matrix entries, set-up takes about a second.
MANY_ENTRIES = 10**6
#: Seconds of set-up after which a user wonders what it is doing.
WAIT = 5.0


class Monitor:
    """Hands each iteration's record to the history, the log and the callback."""

    def __init__(self, options: Options, comm: Communicator, sign: float) -> None:
        self.options, self.comm, self.sign = options, comm, sign
        self.reset()

    def reset(self) -> None:
        """A solve begins."""
        self.log = Log(self.options.verbose and self.comm.rank == 0)
        self.history: list[Iteration] = []
        self.began = perf_counter()
        self.setup_time: float | None = None
        #: Steps taken and PCG iterations spent, by auxiliary problems too.
        self.iterations = self.pcg_iterations = 0
        #: Set by Ctrl-C and by the callback.
        self.interrupted = False
        self.recording = True
        self._unknown: dict[str, Any] = {}
        self._withheld: Iteration | None = None

    @property
    def elapsed(self) -> float:
        """Seconds since the solve began."""
        return perf_counter() - self.began

    @contextmanager
    def unrecorded(self) -> Iterator[None]:
        """The steps within count against the limits, but are not the problem's and not shown."""
        before, self.recording = self.recording, False
        try:
            yield
        finally:
            self.recording = before

    @contextmanager
    def uncounted(self, options: Options) -> Iterator[None]:
        """Count the steps within against the limits in `options`, and then forget them."""
        before = self.options, self.iterations, self.pcg_iterations, self.setup_time
        self.options, self.iterations = options, 0
        try:
            with self.unrecorded():
                yield
        finally:
            self.options, self.iterations, self.pcg_iterations, self.setup_time = before

    @contextmanager
    def restricting(self) -> Iterator[None]:
        """Within, a restriction is solved: its bound and gap say nothing of the whole problem."""
        with self._hiding(dual_objective=-self.sign * inf, dual_residual=inf, gap=inf):
            yield

    @contextmanager
    def auxiliary(self) -> Iterator[None]:
        """Within, only feasibility is in question, so the objective says nothing either."""
        with self.restricting(), self._hiding(objective=self.sign * inf):
            yield

    @contextmanager
    def _hiding(self, **unknown: float) -> Iterator[None]:
        before, self._unknown = self._unknown, self._unknown | unknown
        try:
            yield
        finally:
            self._unknown = before

    def confirm(self) -> None:
        """The restriction's last iterate has proved optimal for the whole problem."""
        if self._withheld is not None:
            self.history[-1] = self._withheld

    @property
    def talks(self) -> bool:
        """Whether to work out a line of the log. Under MPI all ranks must, or none."""
        return self.options.verbose or self.comm.size > 1

    def doing(self, phase: str, entries: int) -> None:
        """Name a phase of set-up before it begins, if the user may have to wait for it."""
        if self.recording and not self.history and (entries >= MANY_ENTRIES or self.elapsed > WAIT):
            self.log.note(f"set-up      {phase}, at {self.elapsed:.1f} s")

    def ready(self) -> None:
        """Set-up is over."""
        if self.setup_time is None:
            self.setup_time = self.elapsed

    def start(self, at: Measures, effort: Effort) -> None:
        """Take note of a run's starting point. Only the solve's first gets a record."""
        if self.history:
            self.pcg_iterations += effort.pcg_iterations
        else:
            self.record(at, 0.0, 0.0, effort)

    def record(self, at: Measures, primal: float, dual: float, effort: Effort) -> None:
        """Take note of an iterate and the step lengths that led to it."""
        self.pcg_iterations += effort.pcg_iterations
        if not self.recording:
            return
        record = Iteration(
            iteration=self.iterations,
            objective=self.sign * at.objective,
            dual_objective=self.sign * at.dual_objective,
            primal_residual=at.primal,
            dual_residual=at.dual,
            gap=at.gap,
            mu=at.mu,
            primal_step=primal,
            dual_step=dual,
            time=self.elapsed,
            **effort._asdict(),
        )
        if self._unknown:
            self._withheld, record = record, replace(record, **self._unknown)
        self.history.append(record)
        self.log.iteration(record)
        with self.comm.together():
            if self.options.callback is not None and self.options.callback(record):
                self.interrupted = True

    def stopped(self) -> Status | None:
        """Whether time is up or the user has asked to stop, on any rank."""
        limit = self.options.time_limit
        reason = 2 if self.interrupted else int(limit is not None and self.elapsed >= limit)
        if self.comm.size > 1:
            reason = int(self.comm.max(np.array([float(reason)]))[0])
        return _STOPS[reason]

    def stoppable(self) -> AbstractContextManager[None]:
        """Within, long work stops by itself. Ranks would not stop together, so theirs goes on."""
        return stopping_when(self.stopped if self.comm.size == 1 else None)

    def stop_if_asked(self) -> None:
        """End a set-up, on all ranks together."""
        if status := self.stopped():
            raise Stopped(status)

    def limit(self) -> Status | None:
        """Why no further step may be taken, if so."""
        spent = self.iterations >= self.options.max_iterations
        return self.stopped() or (Status.ITERATION_LIMIT if spent else None)
