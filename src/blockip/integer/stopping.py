"""How a search ends before it is complete."""

from math import inf

from blockip.model.result import Status
from blockip.runtime.monitor import Monitor


class SearchEnded(Exception):
    """Raised on all ranks at once, at a point where the bracket's bound is valid."""

    def __init__(self, status: Status) -> None:
        self.status = status


def check_limits(monitor: Monitor) -> None:
    """End the search if time is up or the user has asked for it."""
    if status := monitor.stopped():
        raise SearchEnded(status)


def seconds_left(monitor: Monitor) -> float:
    """By this rank's clock alone, so that any thread may ask. None are left after Ctrl-C."""
    if monitor.interrupted:
        return 0.0
    limit = monitor.options.time_limit
    return inf if limit is None else max(limit - monitor.elapsed, 0.0)
