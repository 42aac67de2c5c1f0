"""How work that is not an iteration learns that time is up, or that the user has asked to stop."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from blockip.model.result import Status


class Stopped(Exception):
    """Ends a set-up or a factorization. What it had half made must not be used again."""

    def __init__(self, status: Status) -> None:
        self.status = status


_ASK: ContextVar[Callable[[], Status | None] | None] = ContextVar("ask", default=None)


@contextmanager
def stopping_when(ask: Callable[[], Status | None] | None) -> Iterator[None]:
    """Within, `stop_if_asked` raises once `ask` gives a status."""
    token = _ASK.set(ask)
    try:
        yield
    finally:
        _ASK.reset(token)


def stop_if_asked() -> None:
    """Call this between the pieces of any long work. It talks to no other rank."""
    if (ask := _ASK.get()) and (status := ask()):
        raise Stopped(status)
