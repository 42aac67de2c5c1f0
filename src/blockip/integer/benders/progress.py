"""Whether the Benders search still earns its work, which is counted in the time of small nodes."""

from __future__ import annotations

from math import inf

from blockip.integer.benders.master import PROGRAM_NODES, PROGRAM_SIZE
from blockip.integer.benders.plans import Plans
from blockip.integer.benders.rounds import Rounds
from blockip.integer.bracket import Bracket
from blockip.integer.stopping import SearchEnded, check_limits
from blockip.model.result import Status
from blockip.runtime.monitor import Monitor

#: The search gets the time of so many nodes, which is about half a second, and that of HiGHS's root
#: on the whole model. It must have a plan after half of that.
FIRST_TRIAL = 1000
#: From then on, each doubling of the work must leave at most this share of the gap.
PROGRESS = 0.5


class Trials:
    """Ends the search as `inaccurate` when it stalls, unless it is the `last_resort`."""

    def __init__(
        self, rounds: Rounds, plans: Plans, bracket: Bracket, monitor: Monitor, last_resort: bool
    ) -> None:
        self._rounds, self._plans, self._bracket, self._monitor = rounds, plans, bracket, monitor
        size = monitor.comm.size * rounds.whole.size
        #: The work at which the gap is next looked at, and the gap at half of that.
        self._trial = inf if last_resort else (FIRST_TRIAL + size / PROGRAM_SIZE) / 2
        self._gap = inf

    def check(self) -> None:
        """Raise `SearchEnded` at a limit too."""
        check_limits(self._monitor)
        rounds, gap = self._rounds, self._bracket.gap
        work = rounds.master.work + rounds.work + PROGRAM_NODES * self._plans.programs
        if work >= self._trial:
            if not gap < PROGRESS * self._gap:
                raise SearchEnded(Status.INACCURATE)
            self._trial, self._gap = 2 * work, gap
