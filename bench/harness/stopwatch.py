"""Time a solve inside its own process, and end the process when the time is up."""

import resource
import signal
import sys
import time
from pathlib import Path

#: The timers' signals are left unhandled, so they end a process even inside compiled code.
TIMERS = {"wall": signal.ITIMER_REAL, "cpu": signal.ITIMER_PROF}
TIME_OUT_CODES = (-signal.SIGALRM, -signal.SIGPROF)
#: A run is repeated unless it is long: at least three times, and until the runs fill half a second.
LONG_SECONDS, LEAST_SECONDS, MOST_RUNS = 5.0, 0.5, 50


class Stopwatch:
    """A context that measures `seconds` on the "wall" or the "cpu" clock."""

    def __init__(self, clock="wall", limit=None):
        self.now = time.perf_counter if clock == "wall" else time.process_time
        self.timer, self.limit, self.seconds = TIMERS[clock], limit, None

    def __enter__(self):
        if self.limit:
            signal.setitimer(self.timer, self.limit)
        self.start = self.now()
        return self

    def __exit__(self, *exception):
        self.seconds = self.now() - self.start
        if self.limit:
            signal.setitimer(self.timer, 0)


def enough(times):
    """Whether the least of these runs' times can stand."""
    filled = sum(times) >= LEAST_SECONDS or len(times) >= MOST_RUNS
    return min(times, default=0) >= LONG_SECONDS or (len(times) >= 3 and filled)


def peak_memory():
    """This process's peak resident bytes."""
    status = Path("/proc/self/status")
    if status.exists():  # Linux's getrusage would count the parent's peak too
        return 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else 1024 * peak
